_target_: tdisac.Hybrid
pilot_dbm: 23 # Each user's power.
pilot_slots: null # null takes one for each user, and auto the length with the best promise.
