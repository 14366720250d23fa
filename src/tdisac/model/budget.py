"""The limits that a design must keep."""

from dataclasses import dataclass

from tdisac.errors import check_number
from tdisac.model.units import dbm_to_w

DEFAULT_CRLB_TH = 1e-11


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Power limits and the required sensing accuracy.

    Attributes:
        p_s_dbm: Sensing power of each AP.
        p_max_dbm: Communication power of each AP.
        crlb_th: Largest CRLB allowed, in m², summed over the users; None for no requirement.
    """

    p_s_dbm: float = 40.0
    p_max_dbm: float = 30.0
    crlb_th: float | None = DEFAULT_CRLB_TH

    def __post_init__(self) -> None:
        check_number("p_s_dbm", self.p_s_dbm, -100, 150)
        check_number("p_max_dbm", self.p_max_dbm, -100, 100)
        if self.crlb_th is not None:
            check_number("crlb_th", self.crlb_th, 1e-30, 1e6)

    @property
    def p_s_w(self) -> float:
        """Sensing power of each AP, in W."""
        return dbm_to_w(self.p_s_dbm)

    @property
    def p_max_w(self) -> float:
        """Communication power of each AP, in W."""
        return dbm_to_w(self.p_max_dbm)
