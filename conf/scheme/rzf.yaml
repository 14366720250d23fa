_target_: tdisac.RZF
regularisation: 1.0 # In units of the MMSE loading.
