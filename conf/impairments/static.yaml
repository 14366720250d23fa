defaults: [none, _self_]

antenna_offset_m: 0.02
phase_error_deg: 5
rician_k_db: 15
