"""True channels from Sionna RT, which runs in a process of its own."""
