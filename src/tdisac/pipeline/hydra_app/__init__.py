"""The Hydra app: its configuration, its jobs and its sweeps. Nothing else imports Hydra."""
