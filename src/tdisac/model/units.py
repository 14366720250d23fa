"""Physical constants and unit conversions."""

import math

SPEED_OF_LIGHT = 299_792_458.0


def dbm_to_w(dbm: float) -> float:
    """Watts from dBm."""
    return 10 ** ((dbm - 30) / 10)


def w_to_dbm(watts: float) -> float:
    """dBm from watts."""
    return 10 * math.log10(watts) + 30
