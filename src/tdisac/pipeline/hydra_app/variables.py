"""The environment variables through which a command informs its sweep and its jobs."""

COMMAND = "TDISAC_COMMAND"
POINT_NUMBER = "TDISAC_POINT"
SWEEP_PID = "TDISAC_SWEEP_PID"
