"""The beams over which the search climbs, and for which a bound holds."""

from dataclasses import dataclass

from tdisac.arrays import Array, adjoint


@dataclass(frozen=True, eq=False)
class Family:
    """The beams w_j = directions[j]·z_j for real z_j, with `directions` (K, M·d, p).

    If z must be `nonnegative`, each user's directions are orthonormal.
    """

    directions: Array
    nonnegative: bool = False

    def amplitudes(self, w: Array) -> Array:
        """z (K, p) of the beams `w`, for orthonormal directions."""
        return (adjoint(self.directions) @ w.reshape(len(w), -1, 1))[..., 0].real
