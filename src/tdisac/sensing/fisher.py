"""The exact multi-static Fisher information of the users' positions.

With Ψ_m = F_m·F_mᴴ, the echo of AP m at AP l has mean Σ_k α_klm·a_kl·a_kmᴴ·F_m. The gains
α are unknown, so only the part of a position derivative that no change of gains can imitate
carries information. That part is a least-squares residual, and the information is its Gram
matrix. This equals the Schur complement of the full FIM, loses half as many digits, and is
still defined when two users share a steering vector.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint, energy
from tdisac.errors import InputError
from tdisac.model.channels import echo_gains
from tdisac.model.geometry import Geometry
from tdisac.model.scenario import Scenario

_RANK_TOLERANCE = 1e-10
_MOST_ENTRIES = 1 << 23  # Of the residuals, 128 MB.
_GRAM_TOLERANCE = 1e-13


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
        gains = echo_gains(scenario).transpose(1, 2, 0)
        return cls.at(scenario.geometry, scenario.user_positions, scenario.coordinates, gains)

    @classmethod
    def at(cls, geometry: Geometry, positions: Array, size: int, gains: Array) -> "Targets":
        """Users at `positions` (K, D), whose first `size` coordinates are estimated."""
        steering, slope = geometry.steering_slope(positions)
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


def echo_atoms(steering: Array, factor: Array) -> Array:
    """vec(a_kl·a_kmᴴ·F_m), shape (M, M, d·r, K), from `steering` (M, d, K) and F (M, d, r)."""
    aps, _, users = steering.shape
    sent = factor.swapaxes(1, 2) @ steering.conj()
    return (steering[:, None, :, None] * sent[None, :, None]).reshape(aps, aps, -1, users)


def echo_slopes(steering: Array, slope: Array, factor: Array) -> Array:
    """The derivatives of `echo_atoms` by each user's position, shape (M, M, d·r, K, Q)."""
    aps, size, users, coordinates = slope.shape
    transposed = factor.swapaxes(1, 2)
    sent = transposed @ steering.conj()
    sent_slope = (transposed @ slope.conj().reshape(aps, size, -1)).reshape(
        aps, -1, users, coordinates
    )
    total = slope[:, None, :, None] * sent[None, :, None, :, :, None]
    total += steering[:, None, :, None, :, None] * sent_slope[None, :, None]
    return total.reshape(aps, aps, -1, users, coordinates)


def span(atoms: Array) -> Array:
    """An orthonormal basis of the columns, padded with zero columns where the rank is short."""
    norms = np.sqrt(energy(atoms, axis=-2))[..., None, :]
    left, singular, _ = np.linalg.svd(atoms / np.maximum(norms, 1e-150), full_matrices=False)
    return left * (singular > _RANK_TOLERANCE)[..., None, :]


def informative_slopes(targets: Targets, factor: Array) -> tuple[Array, Array]:
    """The position derivatives less what the gains explain, and a basis of what they explain.

    Shapes (M, M, d·r, QK) and (M, M, d·r, K), for a probe `factor` (M, d, r) in the reduced basis.
    """
    nuisance = span(echo_atoms(targets.steering, factor))
    slopes = echo_slopes(targets.steering, targets.slope, factor)
    slopes *= targets.gains[:, :, None, :, None]
    slopes = slopes.reshape(*slopes.shape[:3], -1)
    return slopes - nuisance @ (adjoint(nuisance) @ slopes), nuisance


def information_rows(targets: Targets, factor: Array) -> Array:
    """Rows (..., QK) whose real Gram matrix is the information of the probe `factor` (M, d, r).

    They are the residuals, unless those are too many to hold. An echo is an outer product, so inner
    products of echoes factor, and the Schur complement then needs only matrices of size (Q + 1)·K.
    """
    aps, size, users, coordinates = targets.slope.shape
    if aps**2 * size * factor.shape[2] * users * coordinates <= _MOST_ENTRIES:
        return informative_slopes(targets, factor)[0]
    heard = np.concatenate([targets.steering[..., None], targets.slope], axis=3)
    sent = (factor.swapaxes(1, 2) @ heard.conj().reshape(aps, size, -1)).reshape(
        aps, -1, users, coordinates + 1
    )
    (heard_norms, heard), (sent_norms, sent) = _unit_grams(heard), _unit_grams(sent)
    information = np.zeros((users * coordinates,) * 2)
    for receiver, (h, norms) in enumerate(zip(heard, heard_norms, strict=True)):
        gains = np.repeat(targets.gains[receiver] * norms * sent_norms, coordinates, axis=1)
        h0, s0 = h[:, :1, :, :1], sent[:, :, :1, :, :1]
        cross = h[:, :1, :, 1:] * s0 + h0 * sent[:, :, :1, :, 1:]
        mixed = h[:, 1:, :, :1] * sent[:, :, :1, :, 1:] + h[:, :1, :, 1:] * sent[:, :, 1:, :, :1]
        slopes = h[:, 1:, :, 1:] * s0 + h0 * sent[:, :, 1:, :, 1:] + mixed
        values, vectors = np.linalg.eigh((h0 * s0).reshape(aps, users, users))
        kept = (values > _GRAM_TOLERANCE * users) / np.sqrt(np.maximum(values, 1e-300))
        explained = kept[..., None] * (adjoint(vectors) @ cross.reshape(aps, users, -1))
        rest = slopes.reshape(aps, *information.shape) - adjoint(explained) @ explained
        information += (gains.conj()[:, :, None] * rest * gains[:, None]).real.sum(axis=0)
    scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
    values, vectors = np.linalg.eigh(information / scale / scale[:, None])
    return np.sqrt(values * (values > _GRAM_TOLERANCE * users))[:, None] * vectors.T * scale


def _unit_grams(columns: Array) -> tuple[Array, Array]:
    """The norms (M, K) of vectors with their slopes (M, ·, K, 1 + Q), and the scaled Gram matrices.

    A slope's part along its own vector only changes the gain, so it is left out.
    """
    norms = np.sqrt(energy(columns[..., :1], 1))[:, None] + 1e-150
    unit, slopes = columns[..., :1] / norms, columns[..., 1:] / norms
    slopes = slopes - unit * (unit.conj() * slopes).sum(axis=1, keepdims=True)
    flat = np.concatenate([unit, slopes], axis=3).reshape(*columns.shape[:2], -1)
    return norms[:, 0, :, 0], (adjoint(flat) @ flat).reshape(len(flat), *columns.shape[2:] * 2)


def information_root(slopes: Array) -> tuple[Array, Array]:
    """s (QK,) and V (QK, QK) with information V·diag(s²)·Vᵀ = Re Σ slopesᴴ·slopes."""
    rows = slopes.reshape(-1, slopes.shape[-1])
    triangle = np.linalg.qr(np.concatenate([rows.real, rows.imag]), mode="r")
    _, singular, right = np.linalg.svd(triangle)
    return np.pad(singular, (0, len(right) - len(singular))), right.T


def crlb_matrix(scenario: Scenario, psi_factor: Array) -> Array:
    """The Cramér–Rao lower bound (CRLB) on the users' positions, from one sensing slot.

    Its trace is a design's `crlb_bar`. Divide it by the number of slots for a whole sensing phase.

    Args:
        scenario: The layout.
        psi_factor: (M, N, r) in √W, such that AP m sends the covariance Ψ_m = F_m·F_mᴴ.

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
            "Single antennas alone cannot locate a user: in the paper's model each path has an "
            "unknown gain, so only the phases across an array show a position. Use csi=pilots "
            "crlb_th=null, or give some APs several elements."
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
