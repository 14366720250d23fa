# @package _global_
# The paper's alternation from three starts, with a threshold that never binds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      time_allocation: margin
      eta0: 0.1,0.5,0.9
      crlb_th: '1e-6'
