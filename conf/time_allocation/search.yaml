_target_: tdisac.Search
tolerance: 1.0e-6 # Relative, on the efficiency.
