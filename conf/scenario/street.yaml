# @package _global_
# The outdoor radio in Sionna RT's scene simple_street_canyon; see docs/ray-tracing.md.
crlb_th: 1.0e-6
scenario:
  aps: [[-25, -7, 6], [0, 8, 6], [25, -7, 6]]
  ap_axis_deg: 0
  users: [[-20, 2, 1.5], [-6, -3, 1.5], [8, 1, 1.5], [21, 4, 1.5]]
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
