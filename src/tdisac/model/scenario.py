"""Where the APs and users are, and what radio they use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value, check_choice, check_count, check_number
from tdisac.model.geometry import Geometry
from tdisac.model.seeds import MAX_SEED
from tdisac.model.units import SPEED_OF_LIGHT, dbm_to_w

MAX_APS = 16
MAX_USERS = 16
MAX_LINKS = 128
MAX_ANTENNAS = 4096
_MAX_COORDINATE_M = 1e7
_MIN_USER_SPACING_M = 1e-3

_RANGES = {
    "aperture_m": (1e-4, 1e3),
    "carrier_hz": (1e6, 1e13),
    "noise_dbm": (-200, 50),
    "echo_gain_db": (-200, 200),
    "block_s": (1e-9, 1e4),
    "slot_s": (1e-12, 1e4),
}


class _AutoAlpha(float):
    """An α_e that the user did not set, so that a copy of the scenario works it out afresh."""


def auto_alpha_e(carrier_hz: float) -> float:
    """α_e in 1/m: the paper's 373 at 28 GHz, in proportion to the carrier as 4/λ is."""
    return 373.0 * (carrier_hz / 28e9)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A layout and its radio parameters. The defaults are those of `scenario=paper`.

    Attributes:
        aps: (M, 2) array centres, in m.
        users: (K, 2) positions, in m.
        ap_axis_deg: (M,) array axes, anticlockwise from x; one number serves every AP.
        antennas: Elements N of each array.
        aperture_m: From the first element to the last.
        carrier_hz: Carrier frequency.
        noise_dbm: Noise power σ², at the users and at each AP antenna.
        echo_gain_db: Power gain on every echo. The default is fitted, not the paper's.
        rcs: "unit" (ρ = 1) or "rayleigh" (ρ ~ CN(0, 1) on each path).
        alpha_e: Relative channel error per metre of position error; None means 4/λ. "auto"
            becomes the number `auto_alpha_e(carrier_hz)`, and follows the carrier through
            `dataclasses.replace` too.
        block_s: Block length T.
        slot_s: Length of one sensing slot.
        area_m: (x_min, y_min, x_max, y_max) that estimators search; None encloses the layout.
        seed: Of every random draw.
    """

    aps: ArrayLike
    users: ArrayLike
    ap_axis_deg: ArrayLike
    antennas: int = 21
    aperture_m: float = 0.53
    carrier_hz: float = 28e9
    noise_dbm: float = -70.0
    echo_gain_db: float = 84.0
    rcs: str = "unit"
    alpha_e: float | str | None = "auto"
    block_s: float = 0.1
    slot_s: float = 1e-3
    area_m: ArrayLike | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        aps = check_points("scenario.aps", self.aps, MAX_APS)
        users = check_points("scenario.users", self.users, MAX_USERS)
        if len(aps) * len(users) > MAX_LINKS:
            raise InputError(
                f"scenario.aps has {len(aps)} APs and scenario.users {len(users)} users: "
                f"keep their product at or below {MAX_LINKS}."
            )
        clean: dict[str, Any] = {
            "aps": aps,
            "users": users,
            "ap_axis_deg": _axes(self.ap_axis_deg, len(aps)),
            "antennas": check_count("scenario.antennas", self.antennas, 2, MAX_ANTENNAS),
            "seed": check_count("seed", self.seed, 0, MAX_SEED),
            "rcs": check_choice("scenario.rcs", self.rcs, ("unit", "rayleigh")),
        }
        for name, (low, high) in _RANGES.items():
            clean[name] = check_number(f"scenario.{name}", getattr(self, name), low, high)
        clean["alpha_e"] = _alpha_e(self.alpha_e, clean["carrier_hz"])
        if self.area_m is not None:
            clean["area_m"] = check_area("scenario.area_m", self.area_m)
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if self.slot_s > self.block_s:
            remedy = f"use a slot no longer than scenario.block_s={self.block_s:g}"
            raise bad_value("scenario.slot_s", self.slot_s, remedy)
        self._check_placement()

    def _check_placement(self) -> None:
        geometry, users = self.geometry, self.user_positions
        offsets = np.append(geometry.offsets, 0.0)
        elements = geometry.centres[:, None] + offsets[:, None] * geometry.axes[:, None]
        for k, user in enumerate(users):
            field = f"scenario.users[{k}]"
            clearance = np.linalg.norm(elements - user, axis=-1).min(axis=1)
            if clearance.min() < geometry.wavelength_m:
                raise bad_value(
                    field,
                    user.tolist(),
                    f"the user is on an antenna of scenario.aps[{clearance.argmin()}]; "
                    f"move it at least a wavelength ({geometry.wavelength_m:.3g} m) away",
                )
            twins = np.flatnonzero(np.linalg.norm(users[:k] - user, axis=1) < _MIN_USER_SPACING_M)
            if twins.size:
                remedy = f"it coincides with scenario.users[{twins[0]}]; keep users 1 mm apart"
                raise bad_value(field, user.tolist(), remedy)
            if (user < self.search_area[:2]).any() or (user > self.search_area[2:]).any():
                remedy = f"it is outside scenario.area_m={self.area_m}; widen the area"
                raise bad_value(field, user.tolist(), remedy)

    @cached_property
    def geometry(self) -> Geometry:
        """The APs' arrays."""
        angles = np.deg2rad(np.asarray(self.ap_axis_deg))
        return Geometry(
            centres=np.asarray(self.aps),
            axes=np.stack([np.cos(angles), np.sin(angles)], axis=1),
            offsets=np.linspace(-0.5, 0.5, self.antennas) * self.aperture_m,
            wavelength_m=SPEED_OF_LIGHT / self.carrier_hz,
        )

    @property
    def user_positions(self) -> Array:
        """(K, 2), in m."""
        return np.asarray(self.users)

    @property
    def noise_w(self) -> float:
        """σ², in W."""
        return dbm_to_w(self.noise_dbm)

    @property
    def error_slope(self) -> float:
        """α_e in 1/m, with the default filled in."""
        return 4 / self.geometry.wavelength_m if self.alpha_e is None else float(self.alpha_e)

    @property
    def search_area(self) -> Array:
        """`area_m`, or else the area that encloses the APs and users."""
        if self.area_m is not None:
            return np.asarray(self.area_m)
        return enclosing_area(np.concatenate([self.geometry.centres, self.user_positions]))

    def slots(self, eta: float) -> float:
        """τ = (1 − η)·T/τ_s, the sensing slots in a block, not rounded."""
        return (1 - eta) * self.block_s / self.slot_s


def paper_scenario(**changes: Any) -> Scenario:
    """Son and Lee's layout, with any field replaced by `changes`."""
    layout: dict[str, Any] = {
        "aps": [(30, 70), (10, 20), (60, 30)],
        "ap_axis_deg": [0, 90, 90],
        "users": [(20, 30), (25, 40), (40, 30), (35, 60)],
    }
    return Scenario(**layout | changes)


def enclosing_area(points: Array) -> Array:
    """The points' bounding box, grown by 5 m and rounded out to multiples of 10 m."""
    low, high = (points.min(axis=0) - 5) / 10, (points.max(axis=0) + 5) / 10
    return 10 * np.concatenate([np.floor(low), np.ceil(high)])


def check_area(field: str, value: ArrayLike) -> tuple[float, ...]:
    """Return a rectangle (x_min, y_min, x_max, y_max)."""
    remedy = "use [x_min, y_min, x_max, y_max] in metres, each minimum below its maximum"
    area = _finite(field, value, remedy)
    if area.shape != (4,) or (area[:2] >= area[2:]).any():
        raise bad_value(field, value, remedy)
    return tuple(area.tolist())


def _alpha_e(value: object, carrier_hz: float) -> float | None:
    if value is None:
        return None
    if isinstance(value, _AutoAlpha) or (
        isinstance(value, str) and value.strip().casefold() == "auto"
    ):
        return _AutoAlpha(auto_alpha_e(carrier_hz))
    if isinstance(value, str):
        remedy = "use a number per metre, auto to follow the carrier, or null for 4/λ"
        raise bad_value("scenario.alpha_e", value, remedy)
    return check_number("scenario.alpha_e", value, 0, 1e9)


def _finite(field: str, value: ArrayLike, remedy: str) -> Array:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise bad_value(field, value, remedy) from None
    if not (np.abs(array) <= _MAX_COORDINATE_M).all():
        raise bad_value(field, value, f"use finite numbers within ±{_MAX_COORDINATE_M:g}")
    return array


def check_points(field: str, value: ArrayLike, most: int) -> tuple[tuple[float, ...], ...]:
    """Return up to `most` points (x, y)."""
    remedy = "use a list of [x, y] pairs in metres, such as [[20,30],[25,40]]"
    points = _finite(field, value, remedy)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise bad_value(field, value, remedy)
    if len(points) > most:
        raise InputError(f"{field} has {len(points)} positions: use at most {most}.")
    return tuple(map(tuple, points.tolist()))


def _axes(value: ArrayLike, count: int) -> tuple[float, ...]:
    remedy = f"give one angle in degrees for each of the {count} APs in scenario.aps"
    axes = _finite("scenario.ap_axis_deg", value, remedy)
    if axes.shape not in ((), (count,)):
        raise bad_value("scenario.ap_axis_deg", value, remedy)
    return tuple(np.broadcast_to(axes, count).tolist())
