"""Max-min beamforming on given channels, and proofs of what a beamformer guarantees."""
