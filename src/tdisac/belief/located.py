"""The source that fits each user's position to its pilots."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from tdisac.belief.base import Belief
from tdisac.belief.csi import Pilots
from tdisac.belief.estimate import Estimate
from tdisac.belief.measurements import Location, Measurements
from tdisac.belief.posterior import Posterior
from tdisac.estimation.pilot_fit import PilotFitter
from tdisac.model.limits import MAX_FUSED_APS


class Located(Pilots):
    """The LMMSE estimate whose prior is the line of sight at a position fitted to the pilots.

    The position p maximises Σ_m |a_m(p)ᴴ·y_m|²/(‖a_m(p)‖²·σ_m²), for the steering vector a, the
    pilots y and their noise σ² at each AP. The estimate is then that of `Hybrid`, with this
    position and its CRLB in place of the echoes'.

    It reads no echo. Where the geometry fails, it falls back on the plain estimate of `Pilots`.

    Args:
        pilot_dbm: Each user's transmit power, in dBm.
        pilot_slots: The pilots' length, in slots of `scenario.slot_s`. None takes one slot for each
            user, and "auto" the length with the best promise.

    Examples:
        With weak pilots, the fitted position is worth much.

        >>> import tdisac
        >>> scenario, scheme = tdisac.load_scenario("outdoor"), tdisac.Statistical()
        >>> for source in tdisac.Pilots, tdisac.Located:
        ...     csi = source(pilot_dbm=-10, pilot_slots=4)
        ...     result = tdisac.design(scenario, scheme, csi=csi, crlb_th=None)
        ...     print(f"{csi.name}: {result.promised_efficiency:.0f} bit/s/Hz")
        pilots: 9 bit/s/Hz
        located: 13 bit/s/Hz
    """

    fits_pilots = True
    most_aps = MAX_FUSED_APS

    def __init__(
        self, *, pilot_dbm: float = 23.0, pilot_slots: float | Literal["auto"] | None = "auto"
    ) -> None:
        super().__init__(pilot_dbm=pilot_dbm, pilot_slots=pilot_slots)

    def believe(self, seen: Measurements) -> Belief:
        location = seen.location if seen.location.of_antennas else fitted_location(seen)
        belief = Posterior(Estimate(replace(seen, location=location), geometric=True))
        # Motion over part of a wavelength errs within bounds. Beams that take it for Gaussian
        # errors in its true directions null too deeply, and the plain estimate's may do better.
        moved = seen.impairments.speed_mps * seen.times_s[-1] / location.geometry.wavelength_m
        if 0 < moved < 0.5 and not belief.instants():
            belief.plainer = super().believe(seen)
        return belief


def pilot_fitter(seen: Measurements) -> PilotFitter:
    """Of `seen.location` it takes only the arrays, and the heights that are known."""
    assert seen.pilots is not None and seen.area_m is not None
    location = seen.location
    known = location.coordinates < location.geometry.dimensions
    return PilotFitter(
        geometry=location.geometry,
        pilots=seen.pilots,
        noise=seen.pilot_noise,
        declared=seen.impairments,
        area_m=seen.area_m,
        heights=location.positions[:, 2] if known else None,
        radio=seen.radio,
    )


def fitted_location(seen: Measurements, *, near: bool = False) -> Location:
    """Where the pilots put the antennas: anywhere in the area, or `near` to `seen.location`.

    The latter is for a design's noiseless pilots, so it asks what noise would do to the search.
    """
    fitter = pilot_fitter(seen)
    fit = fitter.near(seen.location.positions) if near else fitter.search()
    noise, multipath, calibration = fitter.errors(fit)
    return replace(
        seen.location,
        positions=fit.positions,
        covariance=block_diag(*(noise + multipath)),
        bias=block_diag(*calibration),
        of_antennas=True,
        glint=0.0,
        sure=np.array([x and (not near or fitter.unambiguous(k)) for k, x in enumerate(fit.clear)]),
    )
