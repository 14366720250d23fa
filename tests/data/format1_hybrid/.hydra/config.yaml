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
  ap_tilt_deg: 0
  antennas: 21
  rows: 1
  aperture_m: 0.53
  spacing_wavelengths: null
  estimate_height: true
  carrier_hz: 28000000000.0
  link_budget: paper
  noise_dbm: -70.0
  echo_gain_db: 84.0
  bandwidth_hz: 100000000.0
  noise_figure_db: 7.0
  rcs_dbsm: 0.0
  rcs: unit
  alpha_e: auto
  block_s: 0.1
  slot_s: 0.001
  area_m: null
  true_channels: null
  random_users: 0
  random_aps: 0
  clearance_m: 2.0
probe:
  name: optimal
impairments:
  _target_: tdisac.World
  antenna_offset_m: 0.02
  phase_error_deg: 5
  rician_k_db: 15
  speed_mps: 1
csi:
  _target_: tdisac.Hybrid
  pilot_dbm: 23
  pilot_slots: null
scheme:
  _target_: tdisac.Statistical
  outage_target: 0.01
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
trials: 2
snapshots: null
trial_workers: 1
tracking: false
