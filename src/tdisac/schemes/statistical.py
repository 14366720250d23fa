"""Beams for any belief, with a promise at an outage target. This goes beyond the paper."""

from tdisac.arrays import Array
from tdisac.beamforming.anchored import anchored_beams
from tdisac.beamforming.downlink import Downlink
from tdisac.belief.base import Belief
from tdisac.model.seeds import Stream, random_stream
from tdisac.schemes.base import OutageScheme


class Statistical(OutageScheme):
    """Max-min SINR on the belief's mean, with κ times its covariance added to the interference.

    It works on any source. Each user is served by the APs that stay coherent for it. The promise
    does not rest on κ = ln(K/outage_target): it is a quantile of fresh draws.

    Args:
        outage_target: The largest probability with which some user may fall below the promise.

    Examples:
        Read `promised_efficiency`, since `efficiency` is the worst case over the error balls.

        >>> import tdisac
        >>> scheme = tdisac.Statistical(outage_target=0.05)
        >>> result = tdisac.design(tdisac.paper_scenario(), scheme, probe="focused")
        >>> print(f"{result.promised_efficiency:.0f} bit/s/Hz in 95 % of blocks")
        17 bit/s/Hz in 95 % of blocks
    """

    @property
    def belief_outage(self) -> float:
        return self.outage_target

    def beamform(self, link: Downlink) -> Array:
        rng = random_stream(link.location.seed if link.location else 0, Stream.MOMENTS)
        belief = link.belief or Belief(link.channels)
        return anchored_beams(link, belief, self.kappa(len(link.channels)), rng)

    def guess_eta(self, relative_error: float) -> float:
        # Sensing costs little once the beams no longer depend on the carrier's phase.
        return 0.997 if relative_error < 0.01 else 0.98

    def promised_sinr(self, link: Downlink, w: Array) -> float:
        return link.kept_sinr(w, outage_target=self.outage_target)
