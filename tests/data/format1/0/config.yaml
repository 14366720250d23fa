scenario:
  aps:
  - - 30.0
    - 70.0
  - - 10.0
    - 20.0
  - - 60.0
    - 30.0
  users:
  - - 20.0
    - 30.0
  - - 25.0
    - 40.0
  - - 40.0
    - 30.0
  - - 35.0
    - 60.0
  ap_axis_deg:
  - 0.0
  - 90.0
  - 90.0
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
scheme:
  _target_: tdisac.Main
solver:
  name: scs
  tolerance: 1.0e-07
  max_iterations: 5000
time_allocation:
  _target_: tdisac.Search
  tolerance: 1.0e-06
p_s_dbm: 20.0
p_max_dbm: 30.0
crlb_th: 1.0e-11
eta0: 0.5
seed: 0
tracking: false
