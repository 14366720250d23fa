"""The worst case over the error balls: its certificate, its ascent and its upper bound."""
