"""Whole designs, and the checks on what they deliver."""
