"""What the network believes about the channels, from its own measurements alone."""
