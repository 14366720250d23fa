# @package _global_
# The CRLB threshold, at two sensing powers.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scheme: main,ei,mrt
      p_s_dbm: 35,40
      crlb_th: 1e-11,2e-11,4e-11,6e-11,8e-11,1e-10
