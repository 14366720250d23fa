"""Estimators of the users' positions from echoes."""
