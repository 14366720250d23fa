"""The scenario, its channels, and the limits under which a network is designed."""
