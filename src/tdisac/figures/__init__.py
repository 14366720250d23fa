"""The paper's figures, and a verdict on each of its claims. `draw` is the public entry."""

from tdisac.figures.catalogue import draw

__all__ = ["draw"]
