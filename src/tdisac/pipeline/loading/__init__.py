"""Scenarios and stored runs as Python objects. Hydra loads only once they are asked for."""
