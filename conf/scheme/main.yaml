_target_: tdisac.Main
