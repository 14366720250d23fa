"""The wrong places that explain a user's echoes almost as well as its own.

Sparse arrays have grating lobes, and where lobes of several APs cross, a ghost leaves only a little
energy unexplained. Noise favours a ghost that leaves E noise powers with probability Q(√(E/2)).
The CRLB is local, and shows none of this.
"""

import numpy as np

from tdisac.arrays import Array
from tdisac.estimation.fitting import Fitter
from tdisac.sensing.echoes import Observation

_SOUGHT, _REFINED = 4, 6
# A rival keeps under this share of a steering vector of its user's, on the way between the two.
_VALLEY = 0.9


def rival_energies(exact: Observation, positions: Array) -> Array:
    """The energy that each of the users' best rivals leaves of the noiseless echoes `exact`."""
    fitter, geometry = Fitter(exact, far_field=False), exact.geometry
    truth, left = fitter.fit(positions), []
    for user, place in enumerate(positions):
        peaks = fitter.peaks(fitter.echo_of(truth, user), 1, _SOUGHT)
        others, taken = fitter.fit(np.delete(positions, user, axis=0)), [place]
        for start in fitter.choose(others, peaks, _REFINED, rivals=True):
            fit = fitter.refine(np.vstack([others.positions, start]))
            between = geometry.steering((fit.positions[-1] + np.array(taken)) / 2)
            ends = geometry.steering(np.array(taken))
            alike = (np.abs((between.conj() * ends).sum(axis=2)) / geometry.counts).min(
                axis=1
            ) > _VALLEY
            if not alike.any() and np.abs(fit.positions - place).sum(axis=1).min() > 1e-3:
                taken.append(fit.positions[-1])
                left.append(fit.cost)
    return np.array(left)
