"""Many trials of a design, and their statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy.special import bdtr, betaincinv, stdtrit
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from tdisac.arrays import Array, energy
from tdisac.errors import check_count
from tdisac.estimation.base import Estimator
from tdisac.estimation.likelihood import MaximumLikelihood
from tdisac.evaluation.design import Design
from tdisac.evaluation.trial import Outcome, all_found, run_trial
from tdisac.network.policy import Policy
from tdisac.processes import tied_workers
from tdisac.sensing.echoes import MAX_SNAPSHOTS, MAX_TRIALS

_BATCH = 10
_TAIL = 0.025
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    """The outcome of each of n trials.

    Attributes:
        positions: (K, D), the truth, in m.
        covariance: (QK, QK) in m², the CRLB of the echoes, or of a fit to the pilots.
        promised_efficiency: The design's, in bit/s/Hz.
        estimates: (n, K, D) in m, matched to the users; NaN if nothing was estimated.
        covered: (n,), whether every true channel lay in its error ball.
        efficiency: (n,), the weakest user's, in bit/s/Hz; 0 in a lost block.
        user_efficiency: (n, K), each user's.
        needs_positions: Whether a missed user loses the block, as it does without pilots.
        places: (n, K, D), the truth in each trial. A fit to the pilots locates the antennas.
        bias: (QK, QK) in m², the covariance that the calibration adds to the CRLB.
    """

    positions: Array
    covariance: Array
    promised_efficiency: float
    estimates: Array
    covered: Array
    efficiency: Array
    user_efficiency: Array | None = None
    needs_positions: bool = True
    places: Array | None = None
    bias: Array | float = 0.0

    @property
    def found(self) -> Array:
        """(n,): whether every user was found within 0.1 m, or within 5 times its own √CRLB."""
        return all_found(self.estimates, self._places, self.covariance + self.bias)

    @property
    def _places(self) -> Array:
        return self.positions if self.places is None else self.places

    def summary(self) -> dict[str, float | None]:
        """The `monte_carlo` fields of docs/files.md, with 95 % limits as `_low` and `_high`."""
        count, found = len(self.efficiency), self.found
        squared = energy(self.estimates - self._places, (1, 2))
        short = self.efficiency < self.promised_efficiency * (1 - _ROUNDING)
        figures = {
            "found_all": (np.nan,) * 3 if np.isnan(squared).all() else _share(found),
            "mse_over_crlb": _mean(squared[found] / np.trace(self.covariance)),
            "coverage": _share(self.covered),
            "outage": _share(short | (~found & self.needs_positions)),
            "efficiency_q01": _lower_percentile(self.efficiency),
            "efficiency_mean": _mean(self.efficiency),
        }
        summary: dict[str, float | None] = {"trials": count}
        summary["rmse_m"] = None if np.isnan(squared).all() else float(squared.mean() ** 0.5)
        for name, values in figures.items():
            for suffix, value in zip(("", "_low", "_high"), values, strict=True):
                summary[name + suffix] = None if np.isnan(value) else float(value)
        return summary

    def __repr__(self) -> str:
        summary = self.summary()
        rows = {"promised_efficiency": self.promised_efficiency} | {
            name: summary[name] for name in ("efficiency_mean", "outage", "found_all", "rmse_m")
        }
        lines = [f"  {name}: {np.nan if x is None else x:.6g}" for name, x in rows.items()]
        return "\n".join([f"Trials, n={len(self.efficiency)}; summary() has the limits", *lines])


def monte_carlo(
    design: Design,
    trials: int,
    *,
    estimator: Estimator | None = None,
    snapshots: int | None = None,
    workers: int = 1,
    progress: bool = False,
) -> Trials:
    """Test a design's promise. Ψ, η and the RCS stay; the world and the beams are new each trial.

    Trial i depends only on the scenario's seed and on i, however many workers there are.

    Args:
        design: From `design`.
        trials: How many.
        estimator: `MaximumLikelihood()` by default.
        snapshots: Over which the sensing energy is spread; None takes 50, or more if needed.
        workers: Processes; -1 for one a core.
        progress: Show a bar.
    """
    check_count("trials", trials, 1, MAX_TRIALS)
    check_count("workers", 1 if workers == -1 else workers, 1, 1024)
    if snapshots is not None:
        check_count("snapshots", snapshots, 1, MAX_SNAPSHOTS)
    network, radar = design._tradeoff.network, design._tradeoff.radar
    policy = Policy(
        network=network,
        radar=radar,
        eta=design.eta,
        estimator=estimator or MaximumLikelihood(),
        snapshots=snapshots,
    )
    batches = [range(trials)[start : start + _BATCH] for start in range(0, trials, _BATCH)]
    trial = partial(run_trial, design.scenario, design._world, policy)
    jobs = (delayed(_run)(trial, batch) for batch in batches)
    outcomes = []
    with tqdm(total=trials, unit="trial", disable=not progress, mininterval=1) as bar:
        count = workers if len(batches) > 1 else 1
        for batch in Parallel(count, return_as="generator", **tied_workers())(jobs):
            outcomes += batch
            bar.update(len(batch))
    expected = design._tradeoff.measurements(design.eta).location
    estimates, places, covered, delivered = map(np.array, zip(*outcomes, strict=True))
    return Trials(
        positions=design.scenario.user_positions,
        covariance=expected.covariance,
        promised_efficiency=design.promised_efficiency,
        estimates=estimates,
        covered=covered,
        efficiency=delivered.min(axis=1),
        user_efficiency=delivered,
        needs_positions=network.pilots is None,
        places=places,
        bias=expected.bias,
    )


def _run(trial: Callable[[int], Outcome], batch: range) -> list[Outcome]:
    with threadpool_limits(1):
        return list(map(trial, batch))


def _share(hits: Array) -> tuple[float, float, float]:
    """With Clopper and Pearson's exact limits."""
    yes, no = int(hits.sum()), int((~hits).sum())
    low = betaincinv(yes, no + 1, _TAIL) if yes else 0.0
    return yes / len(hits), low, betaincinv(yes + 1, no, 1 - _TAIL) if no else 1.0


def _mean(values: Array) -> tuple[float, float, float]:
    """With Student's limits."""
    if len(values) < 2:
        return values[0] if len(values) else np.nan, np.nan, np.nan
    half = stdtrit(len(values) - 1, 1 - _TAIL) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean(), max(values.mean() - half, 0), values.mean() + half


def _lower_percentile(values: Array) -> tuple[float, float, float]:
    """The level met in 99 % of trials. Below 368 trials, no lower limit above 0 exists."""
    ordered, count = np.sort(values), len(values)
    below = bdtr(np.arange(count), count, 0.01)
    low, high = int((below <= _TAIL).sum()), int((below < 1 - _TAIL).sum())
    return ordered[count // 100], ordered[low - 1] if low else 0.0, ordered[min(high, count - 1)]
