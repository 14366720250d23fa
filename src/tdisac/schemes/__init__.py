"""Beamforming schemes, one a module. `base.Scheme` says what a new one must do."""
