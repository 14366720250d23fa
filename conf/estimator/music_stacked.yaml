_target_: tdisac.StackedMusic
steering: near # Or far.
