"""The Hydra app, its jobs and its sweeps."""
