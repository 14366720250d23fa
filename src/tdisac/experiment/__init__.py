"""Runs and sweeps: configuration by Hydra, run folders, and tracking in MLflow."""
