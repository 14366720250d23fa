"""The worst case over the error balls: `search` raises it, and `bounds` limits it from above."""
