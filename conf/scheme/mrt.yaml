_target_: tdisac.MRT
