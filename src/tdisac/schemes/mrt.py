"""TD-ISAC-MRT."""

from tdisac.beamforming import robust
from tdisac.beamforming.downlink import Beams, Downlink
from tdisac.schemes.base import Scheme


class MRT(Scheme):
    """w_km = p_km·h_km/‖h_km‖, with the amplitudes p ≥ 0 that maximise the worst-case SINR."""

    def beamform(self, link: Downlink) -> Beams:
        return robust.climb(link, maximum_ratio=True)

    def refine(self, link: Downlink, beams: Beams) -> Beams:
        return robust.tighten(link, beams, maximum_ratio=True)
