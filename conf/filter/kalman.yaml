_target_: tdisac.Kalman
