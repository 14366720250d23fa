"""Conic solvers, and the interior-point steps that the Newton methods share."""
