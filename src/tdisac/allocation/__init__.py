"""Rules that choose η, the share of each block spent communicating."""
