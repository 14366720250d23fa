"""Which of the figures in a `Beams` tdisac worked out itself.

A scheme may change the beams, solve another problem or write in figures of its own. So the
built-in solvers keep a record of their results, tied to the very problem and beams by a digest.
Only figures with a matching record are reported, or steer the choice of η.
"""

import hashlib
from dataclasses import replace

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Beams, Downlink, Record


def recorded(link: Downlink, beams: Beams, family: str, resume: object = None) -> Beams:
    """`beams`, with a record that a solver of this `family` found its figures for `link`."""
    figures = (beams.sinr, beams.sinr_bound, beams.history, beams.sinr_elasticity)
    return replace(beams, _record=Record(_digest(link, beams.w), family, *figures, resume))


def verified(link: Downlink, beams: Beams, family: str | None = None) -> Beams:
    """`beams` with the figures on record for this `link` (and `family`), or else with none."""
    record = beams._record
    if record and family in (None, record.family) and record.digest == _digest(link, beams.w):
        figures = (record.sinr, record.sinr_bound, record.history, record.sinr_elasticity)
        return Beams(beams.w, *figures, _record=record)
    return Beams(beams.w)


def _digest(link: Downlink, w: Array) -> bytes:
    digest = hashlib.sha256()
    for part in (link.channels, link.error_radius, link.noise_w, link.p_max_w, w):
        digest.update(np.ascontiguousarray(part, dtype=complex).data)
    return digest.digest()
