"""Keeps the name `tdisac.experiment.hydra_hooks.CheckInput`, wherever the callback lives.

Stored runs and users' copies of conf/config.yaml hold that name, so it never changes.
"""

from tdisac.pipeline.hydra_app import callback as hydra_hooks

__all__ = ["hydra_hooks"]
