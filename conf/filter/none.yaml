# Aims at the last estimate, and knows no velocity.
_target_: tdisac.LastEstimate
