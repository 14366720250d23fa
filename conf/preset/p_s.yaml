# @package _global_
# Sensing power, at two communication powers.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scheme: main,ei,mrt
      p_s_dbm: 30,32.5,35,37.5,40
      p_max_dbm: 20,30
      crlb_th: '2e-11'
