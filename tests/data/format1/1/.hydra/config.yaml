scenario:
  aps:
  - - 30
    - 70
  - - 10
    - 20
  - - 60
    - 30
  ap_axis_deg:
  - 0
  - 90
  - 90
  users:
  - - 20
    - 30
  - - 25
    - 40
  - - 40
    - 30
  - - 35
    - 60
  antennas: 21
  aperture_m: 0.53
  carrier_hz: 28000000000.0
  noise_dbm: -70.0
  echo_gain_db: 84.0
  rcs: unit
  alpha_e: 373.0
  block_s: 0.1
  slot_s: 0.001
  area_m: null
  random_users: 0
  clearance_m: 2.0
scheme:
  _target_: tdisac.Main
solver:
  name: scs
  tolerance: 1.0e-07
  max_iterations: 5000
time_allocation:
  _target_: tdisac.Search
  tolerance: 1.0e-06
estimator:
  _target_: tdisac.MaximumLikelihood
  steering: near
p_s_dbm: 40.0
p_max_dbm: 30.0
crlb_th: 1.0e-11
eta0: 0.5
seed: 0
trials: 0
snapshots: null
trial_workers: null
tracking: false
