"""TD-ISAC-Main."""

from tdisac.beamforming import robust
from tdisac.beamforming.downlink import Beams, Downlink
from tdisac.model.scenario import FEW_LINKS
from tdisac.schemes.base import Scheme


class Main(Scheme):
    """Free beams that maximise the worst-case SINR over the error balls."""

    most_aps, most_pairs = robust.MOST_APS, FEW_LINKS

    def beamform(self, link: Downlink) -> Beams:
        return robust.climb(link)

    def refine(self, link: Downlink, beams: Beams) -> Beams:
        return robust.tighten(link, beams)
