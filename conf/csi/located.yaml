_target_: tdisac.Located
pilot_dbm: 23 # Each user's power.
pilot_slots: auto # The length with the best promise. null takes one for each user.
