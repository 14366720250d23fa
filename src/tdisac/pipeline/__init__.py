"""Everything between the science and its users: Hydra, MLflow, files and reports."""
