"""The claims of the paper's numerical section, each as a measurement and a list of checks.

The paper's curves are not available, so only its words are tested. Where a word such as
"little" needs a number, the claim's `test` gives the one used here.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tdisac.figures.claim import Claim, Finding, UntestedError
from tdisac.figures.pilot_claims import PILOT_CLAIMS
from tdisac.figures.point_columns import COORDINATES
from tdisac.model.scenario import Scenario, paper_scenario
from tdisac.pipeline.reports.style import looks

CLAIMS: list[Claim] = []


def _claim(
    figures: str,
    text: str,
    test: str,
    cause: str = "",
    *,
    fitted: bool = False,
    exempt: Callable[[Scenario], str] = lambda _: "",
) -> Callable[[Callable[..., Finding]], None]:
    return lambda measure: CLAIMS.append(
        Claim(tuple(figures.split()), text, test, cause, fitted, exempt, measure)
    )


def _each(values: pd.Series, form: str) -> str:
    """ "Main +0.5, EI -0.2" from a series by scheme."""
    names = looks(list(values.index))
    return ", ".join(f"{names[name].label} {value:{form}}" for name, value in values.items())


def _curves(points: pd.DataFrame, x: str, other: str, y: str = "efficiency") -> pd.DataFrame:
    """One column for each scheme and each value of `other`, along `x`. Gaps are dropped."""
    return points.pivot_table(y, x, ["scheme", other], sort=False).sort_index().dropna()


def _by_scheme(values: pd.Series, how: str) -> pd.Series:
    return values.groupby("scheme", sort=False).agg(how)


def _other_arrays(scenario: Scenario) -> str:
    same = np.isclose(scenario.geometry.rayleigh_m, paper_scenario().geometry.rayleigh_m)
    return "" if same else "The 53 m belongs to the paper's arrays and carrier."


def _errors_in_height(scenario: Scenario) -> str:
    return "The paper's errors are level; these are in height too." * (scenario.coordinates == 3)


@_claim(
    "layout",
    "The near field reaches about 53 m, and holds every user.",
    "within 1 m; every link",
    exempt=_other_arrays,
)
def _near_field(points: pd.DataFrame) -> Finding:
    reach, farthest = points["near_field_m"].max(), points["farthest_ap_m"].max()
    return f"{reach:.1f} m; longest link {farthest:.1f} m", [abs(reach - 53) < 1, farthest < reach]


def _slopes(errors: pd.DataFrame) -> pd.Series:
    moved = errors[errors["position_error_mm"] > 0]
    return 1e3 * moved["channel_error"] / moved["channel_norm"] / moved["position_error_mm"]


@_claim(
    "channel_error",
    "Channel error is linear in position error and proportional to the channel norm, anywhere.",
    "the relative error per metre varies by under 5 % up to λ/10",
)
def _linear_error(errors: pd.DataFrame) -> Finding:
    spread = _slopes(errors).max() / _slopes(errors).min() - 1
    return f"varies by {100 * spread:.1f} %", [spread < 0.05]


@_claim(
    "channel_error",
    "α_e is 373 per metre.",
    "within 1 %",
    "α_e is 4/λ, so it follows the carrier.",
    exempt=_errors_in_height,
)
def _alpha_e(errors: pd.DataFrame) -> Finding:
    slope = _slopes(errors).max()
    return f"{slope:.1f} per metre", [abs(slope / 373 - 1) < 0.01]


@_claim(
    "crlb_vs_power",
    "Adding APs lowers √CRLB̄ much more steeply than adding power.",
    "each added AP gains more than the whole 15 dB of power",
    "The second AP brings triangulation in place of wavefront curvature; a third adds far less.",
)
def _more_aps(bounds: pd.DataFrame) -> Finding:
    curves = bounds.pivot_table("root_crlb_bar_m", "p_s_dbm", "aps")
    power, aps = curves.iloc[0, 0] / curves.iloc[-1, 0], (curves.shift(axis=1) / curves).iloc[0, 1:]
    added = ", ".join(f"÷{gain:.3g} to {count} APs" for count, gain in aps.items())
    return f"÷{power:.3g} by power; {added}", aps > power


def _peaks(points: pd.DataFrame, field: str) -> tuple[int, int, int]:
    """The users, those among the K highest peaks, and the other peaks at the red level."""
    part = points[points["field"] == field]
    users, peaks = (part[part["kind"] == kind] for kind in ("user", "peak"))
    offsets = peaks.filter(COORDINATES).to_numpy()[:, None] - users.filter(COORDINATES).to_numpy()
    near = np.linalg.norm(offsets, axis=2) < 0.1
    false = ((peaks["level_db"] >= 0) & ~near.any(axis=1)).sum()
    return len(users), int(near[: len(users)].any(axis=0).sum()), int(false)


def _music(stacked: pd.DataFrame, per_ap: pd.DataFrame, field: str) -> tuple[str, list[bool]]:
    """A description, and whether each form shows the users and nothing else."""
    users, found, _ = _peaks(per_ap, "near")
    if found < users:
        raise UntestedError(
            f"even per-AP near-field MUSIC finds only {found} of {users}; try probe=focused"
        )
    forms = {"stacked": _peaks(stacked, field), "per AP": _peaks(per_ap, field)}
    text = "; ".join(
        f"{k}: {hit} of {n} found, {false} false red peaks" for k, (n, hit, false) in forms.items()
    )
    return text, [hit == n and not false for n, hit, false in forms.values()]


@_claim(
    "music_stacked music",
    "Near-field MUSIC shows red at the users alone.",
    "for the paper's stacked form, and for the per-AP form",
    "Each AP sees a user with its own gain, so the stacked steering vector is not in the subspace.",
)
def _near_music(stacked: pd.DataFrame, per_ap: pd.DataFrame) -> Finding:
    return _music(stacked, per_ap, "near")


@_claim(
    "music_stacked music",
    "Far-field MUSIC has sidelobes at the red level, and misplaces users.",
    "for both forms",
    "Several APs triangulate plane waves too. The stacked form fails in either field.",
)
def _far_music(stacked: pd.DataFrame, per_ap: pd.DataFrame) -> Finding:
    text, clean = _music(stacked, per_ap, "far")
    return text, [not each for each in clean]


def _power_gains(points: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Every gain from 5 dB more of P_max, and of P_s, by scheme."""
    along = _curves(points, "p_max_dbm", "p_s_dbm"), _curves(points, "p_s_dbm", "p_max_dbm")
    communication, sensing = (curves.diff().iloc[1:].unstack() for curves in along)
    return communication, sensing


@_claim("rate_vs_power", "Either power raises every scheme's rate.", "at every step of 5 dB")
def _power_helps(points: pd.DataFrame) -> Finding:
    least = _by_scheme(pd.concat(_power_gains(points)), "min")
    return f"least gain (bit/s/Hz): {_each(least, '+.2g')}", least > 0


@_claim(
    "rate_vs_power",
    "Sensing power gains substantially more than communication power.",
    "the mean gain for 5 dB is 1.5 times as large, for each scheme",
    "Where noise rather than channel error limits the SINR, communication power is worth as much.",
)
def _sensing_helps_more(points: pd.DataFrame) -> Finding:
    communication, sensing = (_by_scheme(gains, "mean") for gains in _power_gains(points))
    text = f"by P_s: {_each(sensing, '.2f')}; by P_max: {_each(communication, '.2f')}"
    return text, sensing > 1.5 * communication


@_claim(
    "rate_vs_threshold",
    "At 35 dBm, doubling the tightest threshold raises every scheme's rate.",
    "for each scheme",
    fitted=True,
)
def _tight_threshold(points: pd.DataFrame) -> Finding:
    gain = _curves(points, "crlb_th", "p_s_dbm").xs(35, axis=1, level=1).diff().iloc[1]
    tightest = points[(points["p_s_dbm"] == 35) & (points["crlb_th"] == points["crlb_th"].min())]
    if free := list(tightest.loc[tightest["eta"] < tightest["eta_max"] - 1e-4, "scheme"]):
        names = " or ".join(look.label for look in looks(free).values())
        raise UntestedError(f"the tightest threshold does not bind {names}; lower crlb_th")
    return f"{_each(gain, '+.2f')} bit/s/Hz", gain > 0


def _beyond_that_step(points: pd.DataFrame) -> pd.DataFrame:
    curves = _curves(points, "crlb_th", "p_s_dbm")
    curves.iloc[0, curves.columns.get_level_values(1) == 35] = np.nan
    return curves


@_claim(
    "rate_vs_threshold",
    "Elsewhere the threshold has little effect on Main and MRT.",
    "under 3 %, for each",
    "MRT is limited by interference, so it takes whatever η the threshold allows.",
    fitted=True,
)
def _flat_in_threshold(points: pd.DataFrame) -> Finding:
    curves = _beyond_that_step(points)
    change = _by_scheme(100 * (curves.max() / curves.min() - 1), "max")[["main", "mrt"]]
    return f"{_each(change, '.1f')} %", change < 3


@_claim(
    "rate_vs_threshold",
    "Elsewhere a looser threshold lowers EI's rate.",
    "at every step",
    fitted=True,
)
def _ei_suffers(points: pd.DataFrame) -> Finding:
    steps = _beyond_that_step(points)["ei"].diff()
    total = ", ".join(f"{loss:+.2f} at {power:g} dBm" for power, loss in steps.sum().items())
    return f"{total} (bit/s/Hz)", steps.max() < 0


def _paths(steps: pd.DataFrame) -> dict[float, pd.DataFrame]:
    return dict(list(steps[steps["rule"] == "margin"].groupby("eta0")))


@_claim(
    "convergence",
    "The alternation converges within four iterations from each start.",
    "η is within 0.001 of its last value by then",
)
def _four_iterations(steps: pd.DataFrame) -> Finding:
    needed = {
        start: int(path.loc[abs(path["eta"] - path["eta"].iloc[-1]) < 1e-3, "iteration"].min())
        for start, path in _paths(steps).items()
    }
    return ", ".join(f"{n} from {start:g}" for start, n in needed.items()), [
        n <= 4 for n in needed.values()
    ]


@_claim(
    "convergence",
    "Every start ends at the same η and rate.",
    "η within 0.001; rate within 0.1 %",
    "The users' margins tie at the present η, so their minimum has a kink, where the rule stalls.",
)
def _same_end(steps: pd.DataFrame) -> Finding:
    ends = steps[steps["rule"] == "margin"].groupby("eta0").last()
    eta, rate, best = ends["eta"], ends["efficiency"], steps.iloc[-1]
    text = f"η {eta.min():.4f} to {eta.max():.4f}, rate {rate.min():.3f} to {rate.max():.3f}"
    text += f"; searched optimum {best['eta']:.4f} and {best['efficiency']:.3f}"
    return text, [np.ptp(eta) < 1e-3, np.ptp(rate) <= 1e-3 * rate.max()]


@_claim(
    "convergence",
    "The rate rises at every iteration, though η is not monotonic.",
    "from each start; η turns on some path",
)
def _monotonic(steps: pd.DataFrame) -> Finding:
    paths = _paths(steps).values()
    rising = sum(path["efficiency"].is_monotonic_increasing for path in paths)
    turning = sum(np.sign(path["eta"].diff()).nunique() > 1 for path in paths)
    return f"the rate rises on {rising} of {len(paths)} paths; η turns on {turning}", [
        rising == len(paths),
        turning > 0,
    ]


@_claim("eta_vs_sensing", "η rises with the sensing power.", "at every step, for each scheme")
def _eta_rises(points: pd.DataFrame) -> Finding:
    least = _by_scheme(_curves(points, "p_s_dbm", "p_max_dbm", "eta").diff().min(), "min")
    return f"least step: {_each(least, '+.3f')}", least > 0


@_claim(
    "eta_vs_sensing",
    "The communication power has little effect on η.",
    "under 0.02 for 10 dB, for each scheme",
    "With more power the channel error matters more, so Main senses for longer.",
)
def _eta_ignores_power(points: pd.DataFrame) -> Finding:
    most = _by_scheme(_curves(points, "p_max_dbm", "p_s_dbm", "eta").diff().abs().max(), "max")
    return f"largest change: {_each(most, '.3f')}", most < 0.02


@_claim(
    "eta_vs_sensing",
    "Main, MRT and EI choose different η.",
    "each pair differs by over 0.001 at some point",
    "Wherever the threshold binds, every scheme's optimum is η̄; for MRT that is almost everywhere.",
)
def _eta_differs(points: pd.DataFrame) -> Finding:
    eta = points.pivot_table("eta", ["p_s_dbm", "p_max_dbm"], "scheme")
    pairs = {"Main–EI": ("main", "ei"), "Main–MRT": ("main", "mrt"), "MRT–EI": ("mrt", "ei")}
    counts = {name: int((abs(eta[a] - eta[b]) > 1e-3).sum()) for name, (a, b) in pairs.items()}
    text = ", ".join(f"{name} {count}" for name, count in counts.items())
    return f"points that differ, of {len(eta)}: {text}", [count > 0 for count in counts.values()]


@_claim("eta_vs_sensing", "EI meets the threshold with equality.", "η = η̄, as EI is defined")
def _ei_at_the_bound(points: pd.DataFrame) -> Finding:
    ei = points[points["scheme"] == "ei"].dropna()
    gap = abs(ei["eta"] - ei["eta_max"])
    return f"largest difference {gap.max():.1g}", gap < 1e-9


CLAIMS += PILOT_CLAIMS
