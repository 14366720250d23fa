"""Whether true channels from outside agree with the scenario's line of sight."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from tdisac.arrays import Array, energy
from tdisac.model.channels import channels_at
from tdisac.model.scenario import Scenario

_KEY = "scenario.true_channels"
_ALIGNED = 0.3  # Share of a link's energy that lies along its line of sight.
_BETTER = 0.25  # Rise in the mean of that share which singles out another reading.
_BLOCKED = 0.2  # Amplitude of the direct path, against free space.
_WEAK, _STRONG = 0.3, 2.5  # The same, for the whole file.
_TURNED = np.deg2rad(80)  # One reflection, however strong, turns a link by under 90°.
_COHERENT = 0.75  # Mean resultant of a user's link phases: within about 40° of one another.
_MOST_NAMED = 8


def disagreements(scenario: Scenario, h: Array, *, traced: bool = False) -> list[str]:
    """Warnings about `h` (K, M, N). If it was `traced` for this scenario, only blocked links."""
    direct = channels_at(scenario.geometry, scenario.user_positions)
    gains = (direct.conj() * h).sum(axis=2) / energy(direct, 2)
    if traced:
        return _blocked(np.abs(gains))
    aligned = _alignment(direct, h) > _ALIGNED
    if misread := _misread(scenario, direct, h):
        return [misread]
    if 3 * aligned.sum() < h.any(axis=2).sum() or not aligned.any():
        return [
            f"{_KEY} follows the line of sight on only {aligned.sum()} of {aligned.size} links. "
            "Unless the others are blocked or swamped by reflections, it was made for another "
            "layout: check the positions, axes, tilts, spacing and carrier."
        ]
    level = float(np.median(np.abs(gains[aligned])))
    if level > _STRONG or np.abs(gains).max() < _WEAK:
        return [_scale(scenario, level), *_blocked(np.abs(gains) / level)]
    clear = aligned & (np.abs(gains) >= _BLOCKED)
    return [*_phases(gains, clear), *_blocked(np.abs(gains))]


def _alignment(direct: Array, h: Array) -> Array:
    """The share of each link's energy that lies along `direct`."""
    overlap = np.abs((direct.conj() * h).sum(axis=-1)) ** 2
    return overlap / np.maximum(energy(direct, -1) * energy(h, -1), 1e-300)


def _misread(scenario: Scenario, direct: Array, h: Array) -> str | None:
    """The warning if another convention explains `h` far better."""
    needed = _alignment(direct, h).mean() + _BETTER
    # In the far field a conjugated array looks like a reversed one, but for its carrier phase.
    scores = {
        text: fit + np.cos(np.angle((direct.conj() * other).sum(axis=2))).mean() / 4
        for text, other in _readings(scenario, direct, h)
        if (fit := _alignment(direct, other).mean()) >= needed
    }
    return f"{_KEY} {max(scores, key=scores.__getitem__)}." if scores else None


def _readings(scenario: Scenario, direct: Array, h: Array) -> Iterator[tuple[str, Array]]:
    """Each likely mistake with its remedy, and `h` with that undone."""
    yield (
        "looks conjugated: the line of sight here has the phase exp(−jkr), and a user receives "
        "hᴴx. Save conj(h)",
        h.conj(),
    )
    users, aps, _ = h.shape
    grid = h.reshape(users, aps, scenario.rows, scenario.antennas)
    layout = "has another layout than the scenario:"
    yield (
        f"{layout} each row's elements look reversed. Flip them, or turn scenario.ap_axis_deg by "
        "180",
        grid[..., ::-1].reshape(h.shape),
    )
    if scenario.rows > 1:
        order = "Column n of row i is element i·antennas + n, from the lowest row"
        by_column = h.reshape(users, aps, scenario.antennas, scenario.rows).swapaxes(2, 3)
        yield f"{layout} its elements look reversed. {order}", h[..., ::-1]
        yield f"{layout} its rows look reversed. {order}", grid[:, :, ::-1].reshape(h.shape)
        yield f"{layout} its elements look listed by column. {order}", by_column.reshape(h.shape)
    if users == aps:
        yield f"{layout} its first two axes look swapped. Put the users first", h.swapaxes(0, 1)
    for axis, name in enumerate(("users", "aps")):
        ours, theirs = direct.swapaxes(0, axis), h.swapaxes(0, axis)
        fits = np.array([_alignment(one, theirs).mean(axis=1) for one in ours])
        order = linear_sum_assignment(fits, maximize=True)[1].tolist()
        yield (
            f"{layout} scenario.{name} look like its entries {order}. List both in one order",
            h.take(order, axis),
        )


def _scale(scenario: Scenario, level: float) -> str:
    decibels = 20 * np.log10(level)
    papers_excess = 10 * np.log10(4 * np.pi / scenario.geometry.wavelength_m)
    other, expected = (
        ("physical", -papers_excess)
        if scenario.link_budget == "paper"
        else ("paper", papers_excess)
    )
    remedy = "Scale h to amplitude gains that include the path loss, and no power or antenna gain"
    if abs(decibels - expected) < 4:
        remedy = f"That fits scenario.link_budget={other}: set it, or scale h"
    elif level < 1:
        remedy += ", unless every link is blocked"
    return (
        f"The scale of {_KEY} is {abs(decibels):.0f} dB {'above' if level > 1 else 'below'} the "
        f"line of sight of scenario.link_budget={scenario.link_budget}. {remedy}."
    )


def _phases(gains: Array, clear: Array) -> list[str]:
    """A phase common to a user's links is harmless, since the user tracks it."""
    turns = np.where(clear, np.exp(1j * np.angle(gains)), 0)
    turned = int((np.abs(np.angle(gains[clear])) > _TURNED).sum())
    if 3 * turned <= clear.sum() or np.abs(turns.sum(axis=1)).sum() >= _COHERENT * clear.sum():
        return []
    return [
        f"{_KEY} has the directions of the line of sight, but on {turned} of {clear.sum()} links "
        "not its phase exp(−jkr). Check that the positions and the carrier are exactly the "
        "scenario's, and that delays were not normalised."
    ]


def _blocked(amplitudes: Array) -> list[str]:
    links = [f"users[{k}] from aps[{m}]" for k, m in np.argwhere(amplitudes < _BLOCKED)]
    if not links:
        return []
    more = f" and {len(links) - _MOST_NAMED} more" * (len(links) > _MOST_NAMED)
    return [
        f"In {_KEY} the line of sight is blocked, or faded by over "
        f"{-20 * np.log10(_BLOCKED):.0f} dB: {', '.join(links[:_MOST_NAMED])}{more}. Echoes stay "
        "line-of-sight, so the sensing there is too good."
    ]
