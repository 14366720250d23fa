"""Copies of run folders in MLflow."""
