name: scs
tolerance: 1.0e-7
max_iterations: 5000
