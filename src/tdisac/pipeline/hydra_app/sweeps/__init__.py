"""Sweeps that resume, survive failed points, and close with a report."""
