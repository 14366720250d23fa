# @package _global_
# The paper's layout with the APs on 6 m poles, handsets of known height, and a physical budget.
crlb_th: 1.0e-6
scenario:
  aps: [[30, 70, 6], [10, 20, 6], [60, 30, 6]]
  ap_axis_deg: [0, 90, 90]
  users: [[20, 30, 1.5], [25, 40, 1.5], [40, 30, 1.5], [35, 60, 1.5]]
  estimate_height: false
  antennas: 21
  aperture_m: 0.53
  element_path_loss: true
  carrier_hz: 28.0e+9
  link_budget: physical
  bandwidth_hz: 1.0e+8
  noise_figure_db: 7
  rcs_dbsm: 0
  block_s: 0.01
  slot_s: 1.0e-5
