"""How a path of unknown direction drifts across an array, as its user moves.

A user that moves by s at the angle φ to a path of length r changes the path's direction by
s·sin φ/r, and its curvature by s·cos φ/r². To an element at the offset d from the array's centre,
that adds the phase k·(d·s·sin φ/r + ‖d‖²·s·cos φ/(2r²)). The array is taken as broadside, where the
drift is largest. Across its rows, which are seldom level, half of that change counts.
"""

import numpy as np

from tdisac.arrays import Array, phasors
from tdisac.belief.paths import interpolation
from tdisac.model.geometry import Geometry

_SAMPLES = 48


class Drift:
    """The change of the paths `heard` (K, M, N), from users at `ranges` (K, M) that move by the
    distances `moved` (T, K, 1).

    Attributes:
        basis: (K, M, N, r), which gives a link's change from its `values`.
    """

    def __init__(self, geometry: Geometry, heard: Array, ranges: Array, moved: Array) -> None:
        self._wavelength_m, self._ranges, self._moved = geometry.wavelength_m, ranges, moved
        self._local = geometry.local
        angles = 2.4 * np.arange(_SAMPLES)[:, None, None]  # A spiral, from no motion to the most.
        shares = np.linspace(0, 1, _SAMPLES)[:, None, None]
        elements, basis = interpolation(self._factors(shares * moved[-1], angles))
        self._local = geometry.local[np.arange(len(geometry.centres))[:, None], elements]
        self.basis = heard[..., None] * basis

    def values(self, angles: Array) -> Array:
        """(count, T, K, M, r), for the `angles` φ (count, 1, K, M)."""
        return self._factors(self._moved, angles) - 1

    def _factors(self, moved: Array, angles: Array) -> Array:
        across, along = (moved / self._ranges * f(angles) for f in (np.sin, np.cos))
        row, rise = self._local[..., 0], self._local[..., 1]
        curved = (self._local**2).sum(axis=-1) / (2 * self._ranges[..., None])
        lengths = across[..., None] * row + along[..., None] * (rise / 2 + curved)
        return phasors(lengths / self._wavelength_m)
