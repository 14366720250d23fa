"""The Hydra configuration, installed as `tdisac.conf`."""
