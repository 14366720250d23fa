_target_: tdisac.Position
outage_target: 0.01
