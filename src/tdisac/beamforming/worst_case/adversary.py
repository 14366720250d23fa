"""The dual solution that the search for beams hands to the bounds."""

from dataclasses import dataclass

from tdisac.arrays import Array


@dataclass(frozen=True, eq=False)
class Adversary:
    """User k's weighted channels nominal[k, r]·h_k + errors[k, r]: a dual solution.

    Shapes (K, r) and (K, r, M, d). `power_duals` (M,) are the power limits' Lagrange multipliers.
    """

    nominal: Array
    errors: Array
    power_duals: Array

    @classmethod
    def of(
        cls, w: Array, gains: Array, multipliers: Array, load: Array, root: Array, duals: Array
    ) -> "Adversary":
        """From a `root` (U, K, r) of each N_k's multiplier, in the terms of `certificate`.

        Its column u stands for the channel (bᴴu/ν)·h − Λ⁻¹·W·u.
        """
        errors = (root.swapaxes(1, 2) @ w.reshape(len(w), -1)).reshape(len(root), -1, *w.shape[1:])
        nominal = (gains.conj()[:, None] @ root)[:, 0] / load[:, None]
        return cls(nominal, errors / -multipliers[:, None, :, None], duals)
