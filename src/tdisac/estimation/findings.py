"""What the echoes of bodies say of an estimator's positions, whichever estimator it was."""

from weakref import WeakKeyDictionary

import numpy as np

from tdisac.arrays import Array
from tdisac.estimation.body_search import BodySearch, Finding
from tdisac.sensing.echoes import Observation

# A search judges its own positions on the way, so its finding is kept as long as the echoes are.
_FINDINGS: WeakKeyDictionary[Observation, Finding] = WeakKeyDictionary()


def locate_bodies(observation: Observation, far_field: bool) -> Array:
    """(K, D), their likeliest centres."""
    finding = BodySearch(observation, far_field).best()
    if not far_field:
        _FINDINGS[observation] = finding
    return finding.positions.copy()


def finding_at(observation: Observation, positions: Array) -> Finding:
    """For bodies at `positions` (K, D), in their order."""
    if (known := _FINDINGS.get(observation)) is not None:
        same = (np.abs(positions[:, None] - known.positions) < 1e-9).all(axis=2)
        if (same.sum(axis=0) == 1).all() and same.any(axis=1).all():
            return Finding(*(part[same.argmax(axis=1)] for part in known))
    finding = _FINDINGS[observation] = BodySearch(observation, far_field=False).at(positions)
    return finding
