# @package _global_
# Tilted planar arrays on the four walls of a 20 by 15 m hall. The users' heights are estimated.
crlb_th: 1.0e-10
scenario:
  aps: [[10, 0, 5], [20, 8, 5], [9, 15, 4], [0, 7, 4]]
  ap_axis_deg: [0, 90, 180, 270]
  ap_tilt_deg: 20
  users: [[5, 4, 1], [13, 6, 1.6], [8, 11, 2.2]]
  area_m: [1, 1, 0, 19, 14, 3]
  rows: 4
  antennas: 16
  aperture_m: 0.3
  element_path_loss: true
  carrier_hz: 28.0e+9
  link_budget: physical
  bandwidth_hz: 1.0e+8
  noise_figure_db: 7
  rcs_dbsm: 0
  block_s: 0.01
  slot_s: 1.0e-5
