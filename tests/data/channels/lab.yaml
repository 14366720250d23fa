# The layout of sionna.npz and traced.npz, in Sionna's scene floor_wall.
aps: [[-1.8, -1.2, 2], [-0.4, 1.6, 1.8]]
ap_axis_deg: [120, 330] # Sionna's yaw + 90.
ap_tilt_deg: [-20, 0] # Minus its pitch.
users: [[-0.7, -0.4, 0.9], [-1.3, 0.5, 1.1]]
rows: 3
antennas: 4
spacing_wavelengths: 0.5
element_path_loss: true
carrier_hz: 3.5e+9
link_budget: physical
