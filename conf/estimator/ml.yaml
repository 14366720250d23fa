_target_: tdisac.MaximumLikelihood
steering: near # Or far.
