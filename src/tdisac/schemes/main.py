"""TD-ISAC-Main."""

from tdisac.beamforming import robust
from tdisac.beamforming.downlink import Beams, Downlink
from tdisac.model.scenario import FEW_APS
from tdisac.schemes.base import Scheme


class Main(Scheme):
    """Free beams that maximise the worst-case SINR over the error balls."""

    most_aps = FEW_APS

    def beamform(self, link: Downlink) -> Beams:
        return robust.climb(link)

    def refine(self, link: Downlink, beams: Beams) -> Beams:
        return robust.tighten(link, beams)
