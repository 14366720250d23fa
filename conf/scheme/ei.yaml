_target_: tdisac.EI
