_target_: tdisac.Margin
tolerance: 1.0e-4 # Relative, on eta.
max_iterations: 30
