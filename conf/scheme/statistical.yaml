_target_: tdisac.Statistical
outage_target: 0.01
