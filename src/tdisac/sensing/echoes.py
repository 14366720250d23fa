"""Probing waveforms and their echoes, as in the paper's Section II-B.

At the optimal η the sensing phase has too few whole slots to realise Ψ. Its energy is spread
over L shorter snapshots instead, with S·Sᴴ = (its samples)·Ψ exactly and noise σ² in each. The
Fisher information is the same, for fractional τ too.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, complex_normal, energy
from tdisac.errors import bad_value
from tdisac.model.channels import echo_gains
from tdisac.model.geometry import Geometry
from tdisac.model.scenario import Scenario

MAX_TRIALS = 1_000_000
MAX_SNAPSHOTS = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """All that an estimator may know. The true positions are not here.

    Attributes:
        echoes: (M, N, L), what each AP's elements received in L snapshots, in √W.
        waveforms: (M, N, L), what they sent, in √W. Different APs' rows are orthogonal.
        geometry: The APs' arrays.
        area_m: (2·D,), the lowest corner of the area to search and then the highest, in m.
        users: K, the number of users to find.
        heights: (K,), the users' heights in m and in no particular order; None if they are unknown.
        calibration_share: The declared variance of each element's complex gain, from its
            calibration and one of its radio chains.
        expected: (K, D), the positions in m at which a filter expects the users; None unless it is
            sure to within a beam.
        gates: (K, Q + 1) in m, if there is a prior: for each user, the centre and then the radius
            of the ball that holds it, in the Q coordinates that are estimated.
        body_m: The declared standard deviation in m of a user's echoing points from its centre.
        gate_heights: (K,), the `heights` in the order of the `gates`, if both are known.
        suspected: The positions (K, D) in m from the last few searches, if those were in doubt.
    """

    echoes: Array
    waveforms: Array
    geometry: Geometry
    area_m: Array
    users: int
    heights: Array | None = None
    calibration_share: float = 0.0
    expected: Array | None = None
    gates: Array | None = None
    body_m: float = 0.0
    gate_heights: Array | None = None
    suspected: tuple[Array, ...] = ()


def waveforms(psi_factor: Array, samples: float, snapshots: int | None = None) -> Array:
    """S (M, N, L) with S_m·S_mᴴ = samples·Ψ_m and S_m·S_lᴴ = 0: a DFT row for each beam.

    With `snapshots` None, L is 50, or twice the number of beams if that is more.
    """
    used = energy(psi_factor, 1) > 0
    beams = int(used.sum())
    length = max(50, 2 * beams) if snapshots is None else snapshots
    if length < beams:
        remedy = f"the probe has {beams} orthogonal beams; use at least as many, or null"
        raise bad_value("snapshots", snapshots, remedy)
    tones = np.cumsum(used).reshape(used.shape)
    codes = np.exp(2j * np.pi * tones[..., None] * np.arange(length) / length)
    return np.sqrt(samples / length) * psi_factor @ codes


def echo_snr(scenario: Scenario, psi_factor: Array) -> Array:
    """(K, M): the SNR of each user's echo in one sample, summed over an AP's elements."""
    steering = scenario.geometry.steering(scenario.user_positions)
    lit = energy(steering.conj().swapaxes(0, 1) @ psi_factor, 2).T
    heard = np.einsum("klm,km->kl", np.abs(echo_gains(scenario)) ** 2, lit)
    return heard * scenario.geometry.counts / scenario.noise_w


def second_best(values: Array) -> Array:
    """(K,): each user's `values` (K, M) at its second-best AP, or at the only one.

    One AP gives only a direction, and the second must single out a point along it.
    """
    return np.sort(values, axis=1)[:, -2:][:, 0]


def point_echoes(
    scenario: Scenario,
    sent: Array,
    *,
    far_field: bool = False,
    calibration: Array | None = None,
    shares: Array | None = None,
) -> Array:
    """Y_l = Σ_k Σ_m α_klm·a_kl·a_kmᴴ·S_m, shape (M, N, L), for the waveforms S `sent` (M, N, L).

    `calibration` (M, N) multiplies every a, and `shares` (K,) each point's cross-section.
    """
    steering = scenario.geometry.steering(scenario.user_positions, far_field=far_field)
    if calibration is not None:
        steering = steering * calibration
    incident = np.einsum("kmn,mnt->kmt", steering.conj(), sent)
    if shares is not None:
        incident *= np.sqrt(shares)[:, None, None]
    return steering.transpose(1, 2, 0) @ (echo_gains(scenario) @ incident).swapaxes(0, 1)


def observe(
    scenario: Scenario, sent: Array, rng: np.random.Generator | None, *, echoes: Array | None = None
) -> Observation:
    """What the APs make of the `echoes` that reach them, by default the `point_echoes`.

    With `rng` None they add no noise.
    """
    echoes = point_echoes(scenario, sent) if echoes is None else echoes
    if rng:
        noise = np.sqrt(scenario.noise_w) * complex_normal(rng, echoes.shape)
        echoes = echoes + noise * scenario.geometry.present[..., None]
    known_heights = scenario.coordinates < scenario.geometry.dimensions
    return Observation(
        echoes=echoes,
        waveforms=sent,
        geometry=scenario.geometry,
        area_m=scenario.search_area,
        users=len(scenario.user_positions),
        heights=np.sort(scenario.user_positions[:, 2]) if known_heights else None,
    )
