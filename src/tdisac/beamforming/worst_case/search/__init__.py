"""The search for beams: each method raises the SINR that `certificate` proves."""
