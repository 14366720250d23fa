"""The Cramér–Rao bound of the users' positions, to the precision that the optimal probe needs.

`information` has the model, and forms J = Re Σ Dᴴ·D from Gram matrices, which is cheap but squares
the condition number. The optimal probe puts near-nulls on users, and its Newton steps need D
itself. So this module forms D as a least-squares residual, which loses half as many digits. Where
D is too large to hold, it falls back on the Gram matrices.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint, energy, thin_svd
from tdisac.errors import InputError
from tdisac.model.channels import echo_gains
from tdisac.model.geometry import Geometry
from tdisac.model.scenario import Scenario
from tdisac.sensing.information import EchoModel

RANK_TOLERANCE = 1e-10  # An echo this near the span of the others keeps only six digits beyond it.
_MOST_ENTRIES = 1 << 23  # Of the residuals, 128 MB.
_GRAM_TOLERANCE = 1e-13  # For each user: the rounding error of a scaled J, with a margin.


@dataclass(frozen=True, eq=False)
class Targets:
    """The users as the radar sees them, in d ≤ (Q + 1)·K coordinates an AP whatever N is.

    Q is the number of each user's coordinates that are estimated.

    Attributes:
        basis: (M, N, d), orthonormal, spanning the steering vectors, then their derivatives.
        steering: (M, d, K), a_km in that basis.
        slope: (M, d, K, Q), the derivative of a_km by those, in that basis.
        gains: (M, M, K), α for receiver l and transmitter m.
    """

    basis: Array
    steering: Array
    slope: Array
    gains: Array

    @classmethod
    def of(cls, scenario: Scenario) -> "Targets":
        """The scenario's users."""
        gains, size = echo_gains(scenario).transpose(1, 2, 0), scenario.coordinates
        steering, slope = scenario.geometry.steering_slope(scenario.user_positions)
        users, aps, antennas = steering.shape
        slope = slope[..., :size].transpose(1, 2, 0, 3).reshape(aps, antennas, -1)
        basis, reduced = np.linalg.qr(np.concatenate([steering.transpose(1, 2, 0), slope], axis=2))
        slope = reduced[..., users:].reshape(aps, -1, users, size)
        return cls(basis, reduced[..., :users], slope, gains)

    def reduce(self, factor: Array) -> Array:
        """(M, d, at most d): the part of the probe `factor` (M, N, r) that reaches the users."""
        reduced = adjoint(self.basis) @ factor
        if reduced.shape[2] <= reduced.shape[1]:
            return reduced
        return adjoint(np.asarray(np.linalg.qr(adjoint(reduced), mode="r")))

    @property
    def identity(self) -> Array:
        """(M, d, d): the factor of a probe with unit power in every coordinate."""
        aps, size, _ = self.steering.shape
        return np.tile(np.eye(size, dtype=complex), (aps, 1, 1))


def echo_terms(targets: Targets, factor: Array) -> tuple[Array, Array]:
    """The echoes vec(a_kl·a_kmᴴ·F_m), and α times their derivatives by the positions.

    Shapes (M, M, d·r, K) and (M, M, d·r, QK), for a probe `factor` (M, d, r) in the reduced basis.
    """
    steering, slope, transposed = targets.steering, targets.slope, factor.swapaxes(1, 2)
    aps, size, users, coordinates = slope.shape
    sent = transposed @ steering.conj()
    sent_slope = transposed @ slope.conj().reshape(aps, size, -1)
    sent_slope = sent_slope.reshape(aps, -1, users, coordinates)
    echoes = steering[:, None, :, None] * sent[None, :, None]
    slopes = slope[:, None, :, None] * sent[None, :, None, :, :, None]
    slopes += steering[:, None, :, None, :, None] * sent_slope[None, :, None]
    slopes *= targets.gains[:, :, None, None, :, None]
    return echoes.reshape(aps, aps, -1, users), slopes.reshape(aps, aps, -1, users * coordinates)


def informative_slopes(targets: Targets, factor: Array) -> tuple[Array, Array]:
    """D (M, M, d·r, QK), and an orthonormal basis (M, M, d·r, K) of what the gains explain.

    The basis has zero columns where users share an echo.
    """
    echoes, slopes = echo_terms(targets, factor)
    norms = np.sqrt(energy(echoes, axis=-2))[..., None, :]
    left, singular, _ = thin_svd(echoes / np.maximum(norms, 1e-150))
    nuisance = left * (singular > RANK_TOLERANCE)[..., None, :]
    return slopes - nuisance @ (adjoint(nuisance) @ slopes), nuisance


def information_rows(targets: Targets, factor: Array) -> Array:
    """Rows (..., QK) whose real Gram matrix is J, for the probe `factor` (M, d, r)."""
    aps, size, users, coordinates = targets.slope.shape
    if aps**2 * size * factor.shape[2] * users * coordinates <= _MOST_ENTRIES:
        return informative_slopes(targets, factor)[0]
    model = EchoModel.of(targets.steering, targets.slope, factor)
    information = model.information(targets.gains * model.norms)
    scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
    values, vectors = np.linalg.eigh(information / scale / scale[:, None])
    return np.sqrt(values * (values > _GRAM_TOLERANCE * users))[:, None] * vectors.T * scale


def information_root(slopes: Array) -> tuple[Array, Array]:
    """s (QK,) and V (QK, QK) with information V·diag(s²)·Vᵀ = Re Σ slopesᴴ·slopes."""
    rows = slopes.reshape(-1, slopes.shape[-1])
    triangle = np.linalg.qr(np.concatenate([rows.real, rows.imag]), mode="r")
    _, singular, right = np.linalg.svd(triangle)
    return np.pad(singular, (0, len(right) - len(singular))), right.T


def crlb_matrix(scenario: Scenario, psi_factor: Array) -> Array:
    """The Cramér–Rao lower bound (CRLB) on the users' positions, from one sensing slot.

    Its trace is a design's `crlb_bar`. Divided by the number of sensing slots, that is the paper's
    (2), with the exact Fisher information.

    Args:
        scenario: The layout.
        psi_factor: (M, N, r), the probe's factors F in √W. AP m sends the covariance Ψ_m =
            F_m·F_mᴴ.

    Returns:
        (QK, QK) in m², ordered x_1, y_1, z_1 if heights are estimated, x_2, …; infinite if a
        position cannot be found.

    Examples:
        A probe has 1 W an AP, so this is for 10 W:

        >>> import tdisac
        >>> scenario = tdisac.paper_scenario()
        >>> crlb = tdisac.crlb_matrix(scenario, 10**0.5 * tdisac.focused_probe(scenario).factor)
        >>> print(crlb.shape, f"{crlb.trace():.1e} m²")
        (8, 8) 9.8e-11 m²
    """
    targets = Targets.of(scenario)
    singular, vectors = information_root(information_rows(targets, targets.reduce(psi_factor)))
    if singular[-1] <= 1e-14 * singular[0]:
        return np.full(vectors.shape, np.inf)
    return (
        scenario.noise_w
        / scenario.budget.samples_per_slot
        / 2
        * (vectors / singular**2)
        @ vectors.T
    )


def check_arrays(geometry: Geometry) -> None:
    """Refuse to locate anyone without an array."""
    if not geometry.sides_m.any():
        raise InputError(
            "Single antennas alone cannot locate a user in this model, where each AP's path has an "
            "unknown gain and only the phases across an array show a position. Real ones can, if "
            "they are calibrated in phase. Use csi=pilots crlb_th=null, or give some APs several "
            "elements."
        )


def check_identifiable(scenario: Scenario, targets: Targets) -> None:
    """Refuse a layout in which no probe at all can locate some user."""
    check_arrays(scenario.geometry)
    slopes = information_rows(targets, targets.identity)
    # The slope that an echo of this strength would have if it moved by a radian per 1/k.
    scale = np.sqrt(energy(targets.gains, (0, 1))) * scenario.elements
    singular, vectors = information_root(
        slopes / np.repeat(scale * scenario.geometry.wavenumber, scenario.coordinates)
    )
    blind = vectors[:, singular < 1e-11]
    lost = energy(blind, 1).reshape(len(scale), -1)
    users = np.flatnonzero(lost.sum(axis=1) > 1e-3)
    if users.size:
        named = ", ".join(
            f"scenario.users[{k}]={scenario.user_positions[k].tolist()}" for k in users
        )
        if lost[:, 2:].sum() > 1e-3:
            raise InputError(
                f"{named}: the echoes cannot determine these heights. Set "
                "scenario.estimate_height=false if they are known, or add scenario.rows or an AP."
            )
        raise InputError(
            f"{named}: the echoes cannot determine these positions. Add an AP or antennas, "
            "turn an array (scenario.ap_axis_deg) so that it does not point at them, or do "
            "without positions: csi=pilots crlb_th=null."
        )


def user_blocks(covariance: Array, users: int) -> Array:
    """(K, Q, Q), the diagonal blocks of a CRLB (QK, QK)."""
    size = len(covariance) // users
    return np.einsum("kikj->kij", covariance.reshape(users, size, users, size))
