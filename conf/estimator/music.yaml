_target_: tdisac.Music
steering: near # Or far.
