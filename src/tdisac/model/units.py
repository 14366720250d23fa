"""Physical constants and unit conversions."""

SPEED_OF_LIGHT = 299_792_458.0


def dbm_to_w(dbm: float) -> float:
    """Watts from dBm."""
    return 10 ** ((dbm - 30) / 10)
