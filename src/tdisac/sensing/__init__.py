"""The sensing phase: what the echoes can tell, the best probe, and the echoes themselves."""
