"""The error that users' bodies leave in the echoes' positions, however strong the echoes.

The estimate is that of `cloud`, and errs in two ways. A body's few points have a centroid that is
off its centre, which stays. Their interference differs from path to path, and gives the glint. The
cloud's Fisher information J holds the glint and the noise, and knows nothing of the centroid.
"""

from dataclasses import dataclass, field

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.model.impairments import BODY_POINTS
from tdisac.model.scenario import Scenario
from tdisac.sensing.cloud import (
    MOST_NODES,
    Cloud,
    coordinates_of,
    grouped_echoes,
    leak_share,
    nearest_paths,
    noise_floor,
)

# J counts both senses of a path, though they fade alike, so the glint is up to twice J⁻¹.
GLINT = 1.5
# The fit weighs a body's outer points above its inner ones, so it errs by more than their mean.
_CENTROID = 1.3 / BODY_POINTS
_STEPS = 2  # Of the sensing time in each doubling, for which J is worked out.


def centroid_covariance(count: int, body_m: float) -> Array:
    """(count, count) in m², for so many coordinates."""
    return _CENTROID * body_m**2 * np.eye(count)


@dataclass(frozen=True, eq=False)
class Glint:
    """That of bodies at `scenario.users`, as a mean over their fading.

    Attributes:
        psi_factor: (M, N, r) in √W, of the probe.
        share: Of the power, which the elements' errors scatter in one pass.
    """

    scenario: Scenario
    psi_factor: Array
    body_m: float
    share: float
    _known: dict[int, Array] = field(default_factory=dict, repr=False)

    def after(self, slots: float) -> Array:
        """(QK, QK) in m², its covariance after so much sensing."""
        if (step := round(_STEPS * np.log2(slots))) not in self._known:
            information = self._information(self.scenario.samples(2 ** (step / _STEPS)))
            self._known[step] = GLINT * np.linalg.pinv(information, hermitian=True)
        return self._known[step]

    def _information(self, samples: float) -> Array:
        scenario, geometry, body_m = self.scenario, self.scenario.geometry, self.body_m
        places, size = scenario.user_positions, scenario.coordinates
        clouds = [Cloud.at(geometry, x, size, body_m, MOST_NODES) for x in places]
        parts = grouped_echoes(geometry, self.psi_factor, places, clouds, body_m)
        paths = nearest_paths(geometry, places[:, :size])
        gain = samples * (scenario.budget.echo_gain * geometry.gain_at_1m**2) ** 2
        streams = (energy(self.psi_factor, 1) > 0).sum(axis=1)
        entries = geometry.counts[paths[0]] * np.maximum(streams[paths[1]], 1)
        per_sample = gain * sum(echoes.energies(paths) for _, echoes in parts) / entries
        leak = leak_share(geometry, places, size, body_m)
        snr = gain / noise_floor(scenario.noise_w, per_sample, self.share, leak)
        information = np.zeros((len(places) * size,) * 2)
        for users, echoes in parts:
            own = coordinates_of(users, size)
            information[np.ix_(own, own)] = echoes.information(paths, snr)
        return information
