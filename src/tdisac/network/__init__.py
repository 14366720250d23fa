"""The network's side of a block. It knows its prior and its measurements, and never the world."""
