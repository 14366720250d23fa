_target_: tdisac.Fixed
