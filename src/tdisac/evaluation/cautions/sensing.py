"""Warnings about a sensing phase."""

import numpy as np

from tdisac.allocation.mistakes import Mistakes
from tdisac.allocation.tradeoff import Tradeoff
from tdisac.arrays import Array
from tdisac.belief.csi import Csi
from tdisac.errors import Caution
from tdisac.estimation.mirrors import mirror_images
from tdisac.evaluation.cautions.remedies import any_of, better_search, echo_remedy, surer_users
from tdisac.model.scenario import Scenario
from tdisac.network.network import Network
from tdisac.network.radar import Radar

_POOR_PROBE = 0.05  # 0.2 dB of sensing power, and 50 times the solver's own largest gap.
# In rad. An echo that turns so far loses 0.9 dB, and leaks into other streams.
_SMEARED = np.pi / 2
# A height is vague if its error is this many times that in x or y, since it then makes up over
# 99 % of the user's CRLB, or if it is as large as the range of heights at which handsets are held.
_VAGUE_RATIO, _VAGUE_M = 20, 1.0


def poor_probe(gap: float | None) -> Caution | None:
    """The warning for a probe whose CRLB is far above the optimum."""
    if gap is None or gap <= _POOR_PROBE:
        return None
    return Caution(
        "poor_probe",
        f"The probe's CRLB is {1 + gap:.3g} times the best for this scenario. If it was made for "
        "another layout, leave out probe= or pass optimal_probe(scenario).",
    )


def nulls(network: Network, radar: Radar) -> Caution | None:
    if radar.stretched:
        return Caution(
            "probe_nulls",
            "With echoes this faint, the probe's nulls mislead an estimator, so the promise may be "
            "missed more often than its target. "
            f"{any_of('raise crlb_th', *better_search(network, None))}.",
        )
    if not (radar.focused_share and radar.gap):
        return None
    return Caution(
        "filled_nulls",
        "With echoes this faint, the optimal probe's nulls would mislead an estimator, so "
        f"{100 * radar.focused_share:.0f} % of its power goes straight at the users. That raises "
        f"the CRLB by {100 * radar.gap:.0f} %.",
    )


def far_users(scenario: Scenario) -> Caution | None:
    ranges, _ = scenario.geometry.polar(scenario.user_positions)
    rayleigh = scenario.geometry.near_fields_m
    if not (far := ((ranges > rayleigh) & (rayleigh > 0)).any(axis=1).sum()):
        return None
    return Caution(
        "far_field",
        f"Beyond the Rayleigh distance ({rayleigh[rayleigh > 0].min():.3g} m) of some AP: {far} of "
        f"{len(ranges)} users.",
    )


def short_sensing(scenario: Scenario, slots: float) -> Caution | None:
    if scenario.samples(slots) >= 1:
        return None
    return Caution(
        "short_sensing",
        f"Sensing lasts {slots:.3g} slots, under one sensing slot. "
        "The CRLB assumes that a slot can be divided.",
    )


def faint_echoes(tradeoff: Tradeoff, eta: float) -> Caution | None:
    if tradeoff.finds_users(eta):
        return None
    result = "the promise assumes that all are found"
    if tradeoff.network.csi.without_echoes():
        result = "the promise rests on the pilots alone"
    longer = [f"keep eta below {tradeoff.eta_located:.4f}"] * int(tradeoff.eta_located > 0)
    return Caution(
        "faint_echoes",
        "Some echoes are so faint that an estimator may miss a user, which the CRLB does not show; "
        f"{result}. {any_of(*better_search(tradeoff.network, None), *longer)}.",
    )


def unused_echoes(asked: Csi, network: Network) -> Caution | None:
    """For a design whose `network` has another source than the one that was `asked` for."""
    used = network.csi
    if used.reads_echoes or not asked.reads_echoes:
        return None
    return Caution(
        "unused_echoes",
        f"csi={asked.name} does not use its echoes here, since the promise is highest with no "
        f"sensing phase. The design and its trials are those of csi={used.name}. To make it sense, "
        f"{echo_remedy(network)} or set crlb_th.",
    )


def smeared_echoes(scenario: Scenario, network: Network, slots: float) -> Caution | None:
    """Trials take the users as still while they are sensed."""
    declared, seconds = network.impairments, slots * scenario.slot_s
    speed = np.sqrt(
        declared.speed_mps**2 + 2 * declared.acceleration_psd * network.blocks * scenario.block_s
    )
    speed = scenario.paths.top_speed_mps if scenario.paths else speed
    turn = 2 * scenario.geometry.wavenumber * speed * seconds
    if turn <= _SMEARED:
        return None
    return Caution(
        "smeared_echoes",
        f"At {speed:.3g} m/s an echo turns by up to {np.rad2deg(turn):.0f} degrees while it is "
        "sensed, but the model takes the users as still then, so the sensing is too good. Keep the "
        f"sensing phase under {1e3 * seconds * _SMEARED / turn:.2g} ms, with a shorter "
        "scenario.block_s or a higher eta.",
    )


def vague_heights(tradeoff: Tradeoff, eta: float) -> Caution | None:
    scenario = tradeoff.scenario
    if scenario.coordinates < 3:
        return None
    variances = np.diag(tradeoff.radar.slot_crlb) / tradeoff.network.sensing_slots(eta)
    spread = np.sqrt(variances).reshape(-1, 3)
    vague = spread[:, 2] > np.minimum(_VAGUE_RATIO * spread[:, :2].max(axis=1), _VAGUE_M)
    if not vague.any():
        return None
    named = ", ".join(f"users[{k}] to {spread[k, 2]:.2g} m" for k in np.flatnonzero(vague))
    return Caution(
        "vague_heights",
        f"The echoes barely determine some heights: {named}. Set scenario.estimate_height=false "
        "if they are known, or add scenario.rows.",
    )


def mirrors(scenario: Scenario, psi_factor: Array, samples: float) -> Caution | None:
    if not (images := mirror_images(scenario, psi_factor, samples)):
        return None
    named = ", ".join(
        f"users[{k}] at ({', '.join(f'{x:.1f}' for x in image)})" for k, image in images.items()
    )
    return Caution(
        "mirror_images",
        "Arrays in one line or plane cannot tell its sides apart, and the search area holds "
        f"mirror images: {named}. An estimator may pick them, which the CRLB does not show. Set "
        "scenario.area_m to one side of it, or turn or move an AP off it.",
    )


def mistaken_users(network: Network, mistakes: Mistakes) -> Caution:
    """For a design that promises nothing, since too many trials start with these `mistakes`."""
    options = surer_users(network)
    if mistakes.swaps.sum() >= mistakes.lobes.sum():
        first, second = np.unravel_index(mistakes.swaps.argmax(), mistakes.swaps.shape)
        what = f"take users[{first}] and users[{second}] for each other, as their priors overlap"
    else:
        what = f"put users[{mistakes.lobes.argmax()}] on a wrong lobe of its body's echoes"
        options = ["space the elements more closely", "add an AP", *options]
    remedy = any_of(*options)
    return Caution(
        "mistaken_users",
        f"The design promises nothing: in about {100 * mistakes.chance:.2g} % of trials the echoes "
        f"may {what}. Blocks that are sure of their users still make their own promises. {remedy}.",
    )
