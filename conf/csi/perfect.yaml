_target_: tdisac.Perfect
