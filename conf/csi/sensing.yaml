_target_: tdisac.Sensing
