"""What runs and sweeps print."""

import math
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from tdisac.model.scenario import Scenario
from tdisac.pipeline.runs.folders import Run

_MAX_WARNINGS = 5
_PARTICULAR = r"(?:\w+\[\d+\]|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_PARTICULARS = re.compile(rf"{_PARTICULAR}(?:(?:, | and ){_PARTICULAR})*")


def warn(message: object) -> None:
    """One line on standard error."""
    print(f"warning: {message}", file=sys.stderr)


def describe(scenario: Scenario) -> str:
    """One line on what was read."""
    aps, users = len(scenario.geometry.centres), len(scenario.user_positions)
    antennas = f"{scenario.rows} x " * (scenario.rows > 1) + str(scenario.antennas)
    heights = f", 3-D with {'estimated' if scenario.estimate_height else 'known'} heights"
    return (
        f"{aps} AP{'s' * (aps > 1)} of {antennas} antennas, {users} user{'s' * (users > 1)}, "
        f"{scenario.carrier_hz / 1e9:g} GHz{heights * (scenario.geometry.dimensions == 3)}"
    )


def show_run(run: Run) -> None:
    """A single run's result; its message goes to standard error if it is not ok."""
    result = run.result
    if result["status"] != "ok":
        print(f"{result['status']}: {result['message']}", file=sys.stderr)
        print(f"files: {run.folder}", file=sys.stderr, flush=True)
        for message in result.get("warnings", ()):
            warn(message)
        return
    params, rows = run.record["params"], {}
    if result["promised_efficiency"] != result["efficiency"] or "scheme.outage_target" in params:
        rows["promised"] = f"{result['promised_efficiency']:.4f} bit/s/Hz {_promise(params)}"
    plain = not (rows or _is_impaired(params)) and _source(params) == "Sensing"
    rows["efficiency"] = f"{result['efficiency']:.4f} bit/s/Hz {_worst_case(params, plain=plain)}"
    if "efficiency_bound" in result:
        gap = max(result["efficiency_bound"] - result["efficiency"], 0)
        rows["bound"] = f"{result['efficiency_bound']:.4f} from the relaxation (gap {gap:.1e})"
    same = "" if plain else ", in that worst case"
    nominal = "with no error" if plain else "on the exact line of sight"
    rows |= {
        "rate": f"{result['rate']:.5f} bit/Hz a block{same}",
        "SINR": f"{_db(result['sinr'])} worst case, {_db(result['nominal_sinr'])} {nominal}",
        "eta": f"{result['eta']:.4f} (at most {result['eta_max']:.4f})",
    }
    rows |= _spending_rows(result)
    rows["budget"] = _budget(result["link_budget"])
    if "monte_carlo" in result:
        rows |= _trial_rows(result["monte_carlo"])
    rows["files"] = str(run.folder)
    print(f"{result['scheme']}: ok in {result['seconds']:.2f} s")
    print("\n".join(f"  {name:<11}{text}" for name, text in rows.items()), flush=True)
    for message in result["warnings"]:
        warn(message)


def show_sweep(root: Path, runs: list[Run], *, skipped: int) -> None:
    """The closing summary, with the failed jobs last."""
    runs = sorted(runs, key=lambda run: (len(str(run.folder)), run.folder))
    if runs:
        from tdisac.pipeline.reports.listing import listing

        print(listing(root, runs))
    counts = Counter(run.result["status"] for run in runs)
    tally = ", ".join(f"{counts[status]} {status}" for status in ("ok", "infeasible", "failed"))
    print(f"{tally}; {skipped} skipped as finished. Table and plots: {root / 'report'}", flush=True)
    show_warnings(runs)
    show_failures(runs)


def show_warnings(runs: list[Run]) -> None:
    """One line for each kind of warning, however its numbers and its users differ."""
    kinds: dict[str, dict[Path, str]] = defaultdict(dict)
    for run in runs:
        for message in run.result.get("warnings", ()):
            kinds[_PARTICULARS.sub("#", message)].setdefault(run.folder, message)
    for messages in sorted(kinds.values(), key=len, reverse=True)[:_MAX_WARNINGS]:
        folder, first = next(iter(messages.items()))
        varied = f"; this one is from {folder}" * (len(set(messages.values())) > 1)
        warn(f"{first} ({len(messages)} of {len(runs)} runs{varied})")
    if len(kinds) > _MAX_WARNINGS:
        warn("There are more; see the warnings column of summary.csv.")


def show_failures(runs: list[Run]) -> None:
    """A line on standard error for each run that failed."""
    for run in runs:
        if run.failed:
            where = run.folder / "traceback.txt"
            print(f"FAILED {run.name}: {run.result['message']} ({where})", file=sys.stderr)


def _source(params: dict[str, Any]) -> str:
    return str(params.get("csi._target_", "tdisac.Sensing")).removeprefix("tdisac.")


def _is_impaired(params: dict[str, Any]) -> bool:
    """Whether the true channels can differ from the line of sight."""
    sizes = ("antenna_offset_m", "phase_error_deg", "speed_mps")
    return (
        any(params.get(f"impairments.{name}") for name in sizes)
        or params.get("impairments.rician_k_db") is not None
        or _is_undeclared(params)
    )


def _is_undeclared(params: dict[str, Any]) -> bool:
    own_world = params.get("impairments._target_", "tdisac.World") != "tdisac.World"
    return own_world or params.get("scenario.true_channels") is not None


def _promise(params: dict[str, Any]) -> str:
    """What a scheme's own promise holds for."""
    target, scheme = params.get("scheme.outage_target"), params.get("scheme._target_")
    if not isinstance(target, float) or scheme not in ("tdisac.Position", "tdisac.Statistical"):
        return "by the scheme's own account"
    text = f"for every user in {100 * (1 - target):g} % of blocks"
    if scheme == "tdisac.Position":
        return f"{text}, under position errors alone"
    return f"{text}, {'only ' * _is_undeclared(params)}if the world is as declared"


def _worst_case(params: dict[str, Any], *, plain: bool) -> str:
    """What `efficiency` holds for."""
    if plain:
        return "for every user, while channel errors stay in the balls"
    source, impaired = _source(params), _is_impaired(params)
    if source == "Perfect":
        return "on the line of sight, known exactly" + "; true channels differ" * impaired
    if source == "Sensing":
        return "at worst over the position error's balls" + ", with no impairments" * impaired
    return "at worst over the belief's balls, in a line-of-sight block"


def _spending_rows(result: dict[str, Any]) -> dict[str, str]:
    """The time and the energy of sensing and of pilots."""
    rows = {"sensing": "no sensing phase"}
    if result["sensing_slots"]:
        threshold = f"threshold {result['crlb_th']:g}" if result["crlb_th"] else "no threshold"
        rows = {
            "CRLB": f"{result['crlb']:.4g} m^2 ({threshold})",
            "sensing": f"{_spent(result['sensing_slots'], result['sensing_energy_j'])} an AP",
        }
    if "pilot_energy_j" in result:
        rows["pilots"] = f"{_spent(result['pilot_slots'], result['pilot_energy_j'])} a user"
    return rows


def _spent(slots: float, energy_j: float) -> str:
    return f"{slots:.4g} slot{'s' * (slots != 1)} and {1e3 * energy_j:.3g} mJ"


def _budget(budget: dict[str, Any]) -> str:
    text = (
        "{name}: noise {noise_dbm:.1f} dBm, path loss {least_path_loss_db:.0f} to "
        "{most_path_loss_db:.0f} dB, echo gain {echo_gain_db:.3g} dB, "
        "samples a slot {samples_per_slot:g}"
    )
    return text.format(**budget)


def _trial_rows(trials: dict[str, Any]) -> dict[str, str]:
    def figure(name: str) -> str:
        low, high = trials[f"{name}_low"], trials[f"{name}_high"]
        limits = "" if low is None else f" ({low:.4g} to {high:.4g})"
        return "unknown" if trials[name] is None else f"{trials[name]:.4g}{limits}"

    located = {"found all": figure("found_all"), "MSE/CRLB": figure("mse_over_crlb")}
    return {
        "trials": f"{trials['trials']}, with 95 % confidence limits",
        **({} if trials["found_all"] is None else located),
        "coverage": figure("coverage"),
        "outage": figure("outage"),
        "delivered": f"{figure('efficiency_q01')} bit/s/Hz in 99 % of trials",
        "mean": f"{figure('efficiency_mean')} bit/s/Hz",
    }


def _db(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.2f} dB" if ratio > 0 else "0"
