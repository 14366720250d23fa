# @package _global_
# Communication power, at two sensing powers.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scheme: main,ei,mrt
      p_s_dbm: 35,40
      p_max_dbm: 20,25,30,35,40
