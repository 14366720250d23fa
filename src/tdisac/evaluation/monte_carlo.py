"""Running many trials of a design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from tdisac.arrays import Array
from tdisac.errors import InputError, check_count
from tdisac.estimation.base import Estimator
from tdisac.estimation.likelihood import MaximumLikelihood
from tdisac.evaluation.block import Outcome, Trial, step
from tdisac.evaluation.cautions.outages import missed_targets
from tdisac.evaluation.cautions.trials import (
    astray,
    doubted_blocks,
    short_stretch,
    trial_cautions,
    undelivered,
)
from tdisac.evaluation.result import Design
from tdisac.evaluation.routes import trial_starts
from tdisac.evaluation.trials import Trials
from tdisac.model.scenario import bandwidth_mhz
from tdisac.network.following import policy_of
from tdisac.network.policy import Policy
from tdisac.network.steady import default_warmup
from tdisac.processes import children_deaf_to_ctrl_c, tied_workers
from tdisac.sensing.echoes import MAX_SNAPSHOTS, MAX_TRIALS

_JOB_BLOCKS = 10  # A job's work, in blocks of any trials: long enough to hide its own sending.
_JOBS_A_WORKER = 4  # Long trials under way at once: enough to even out the load, and few to hold.
_MOST_RECORDED = 64_000_000  # Trials × blocks × users, at about 100 bytes each.


def monte_carlo(
    design: Design,
    trials: int,
    *,
    estimator: Estimator | None = None,
    snapshots: int | None = None,
    warmup_blocks: int | None = None,
    workers: int = 1,
    progress: bool = False,
) -> Trials:
    """Test a design in trials of its `blocks`. Each has a new world, new noise and new beams.

    Trial i depends only on the scenario's seed and on i, however many workers there are. With
    `start_s="spread"`, its start depends on the number of trials too.

    Args:
        design: The `Design` to test.
        trials: The number of trials.
        estimator: What finds the users in the echoes; `MaximumLikelihood()` by default.
        snapshots: The number of simulated samples that share the sensing phase's energy. None takes
            50, or twice the probe's beams if that is more.
        warmup_blocks: The number of blocks at the start of each trial that the summary leaves out.
            None takes 10, or half the blocks if that is fewer.
        workers: The number of processes; -1 takes one for each core.
        progress: Whether to show a progress bar.

    Returns:
        What each trial and block delivered, in bit/s/Hz, and where the network put the users, in m.

    Examples:
        >>> import tdisac
        >>> result = tdisac.design(tdisac.paper_scenario(), tdisac.RZF())
        >>> trials = tdisac.monte_carlo(result, 5)
        >>> print(trials.estimates.shape, trials.summary()["found_all"])
        (5, 4, 2) 1.0
        >>> promised, delivered = result.promised_efficiency, trials.efficiency.mean()
        >>> print(f"{promised:.0f} promised, {delivered:.0f} delivered")
        17 promised, 18 delivered
    """
    check_count("trials", trials, 1, MAX_TRIALS)
    check_count("workers", 1 if workers == -1 else workers, 1, 1024)
    if snapshots is not None:
        check_count("snapshots", snapshots, 1, MAX_SNAPSHOTS)
    tradeoff, scenario = design._tradeoff, design.scenario
    network, blocks = tradeoff.network, tradeoff.network.blocks
    warmup = checked_warmup(warmup_blocks, blocks, trials, len(scenario.user_positions))
    policy = policy_of(
        network, tradeoff.radar, design.eta, estimator or MaximumLikelihood(), snapshots
    )
    starts = trial_starts(scenario, trials, blocks=blocks, delay_s=network.radio.delay_s)
    unit = "trial" if blocks == 1 else "block"
    with tqdm(total=trials * blocks, unit=unit, disable=not progress, mininterval=1) as bar:
        rows = [
            map(np.array, zip(*x, strict=True)) for x in _run(design, policy, starts, workers, bar)
        ]
    estimates, places, spread, lost, covered, rates, promises = map(
        np.array, zip(*rows, strict=True)
    )
    expected, delivered = tradeoff.measurements(design.eta).location, rates.min(axis=2)
    result = Trials(
        positions=scenario.user_positions,
        covariance=expected.covariance,
        promised_efficiency=design.promised_efficiency,
        bandwidth_mhz=bandwidth_mhz(scenario),
        estimates=estimates[:, -1],
        covered=np.asarray(covered[:, warmup:].all(axis=1)),
        efficiency=delivered[:, warmup:].mean(axis=1),
        user_efficiency=rates[:, warmup:].mean(axis=1),
        needs_positions=not (network.follows or network.pilots),
        bias=expected.bias,
        warmup_blocks=warmup,
        start_s=starts,
        block_efficiency=delivered,
        block_promise=np.where(np.isnan(promises), design.promised_efficiency, promises),
        block_covered=covered,
        block_lost=lost,
        true_positions=places,
        track=estimates,
        track_covariance=spread,
        warnings=trial_cautions(scenario, network, places, lost[:, warmup:]),
    )
    found = result.found.mean() if network.csi.reads_echoes else 1
    doubted = (promises == 0) & bool(network.trusts_echoes and network.scheme.belief_outage)
    messages = (
        *result.warnings,
        doubted_blocks(network, doubted[:, warmup:]),
        short_stretch(scenario, starts, blocks),
        network.follows
        and astray(
            network, places[:, -1], estimates[:, -1], spread[:, -1], (lost | doubted)[:, -1]
        ),
        undelivered(
            network, design.promised_efficiency, result.efficiency.mean(), found, estimator
        ),
        *missed_targets(design, result, estimator),
    )
    return replace(result, warnings=tuple(message for message in messages if message))


def checked_warmup(warmup_blocks: int | None, blocks: int, trials: int, users: int) -> int:
    """The blocks to leave out. It refuses more blocks than can be recorded."""
    if trials * blocks * users > _MOST_RECORDED:
        raise InputError(
            f"trials={trials} of blocks={blocks} for {users} users are too many to record: keep "
            f"their product at or below {_MOST_RECORDED:,}."
        )
    if warmup_blocks is None:
        return default_warmup(blocks)
    return check_count("warmup_blocks", warmup_blocks, 0, blocks - 1)


def _run(
    design: Design, policy: Policy, starts: Array, workers: int, bar: tqdm
) -> Iterator[list[Outcome]]:
    """Each trial's outcomes. Long trials go to the workers in stretches, so that the bar moves."""
    blocks, shared = policy.network.blocks, (design.scenario, design._world, policy)
    trials, together = len(starts), max(_JOB_BLOCKS // blocks, 1)
    batches = [range(trials)[first : first + together] for first in range(0, trials, together)]
    workers = min(effective_n_jobs(workers), len(batches))
    at_once = len(batches) if blocks <= _JOB_BLOCKS else _JOBS_A_WORKER * workers
    # Inside a sweep's worker, joblib's own choice would be threads.
    parallel = Parallel(workers, backend="loky", return_as="generator", **tied_workers())
    with children_deaf_to_ctrl_c(workers > 1), parallel:
        for first in range(0, len(batches), at_once):
            group = batches[first : first + at_once]
            pending = (
                [Trial.start(*shared, i, float(starts[i])) for i in batch] for batch in group
            )
            outcomes: dict[int, list[Outcome]] = {i: [] for batch in group for i in batch}
            for _ in range(0, blocks, _JOB_BLOCKS):
                going = []
                for ongoing, new in parallel(delayed(_advance)(batch) for batch in pending):
                    going.append(ongoing)
                    for index, some in new.items():
                        outcomes[index] += some
                        bar.update(len(some))
                pending = (batch for batch in going)
            yield from outcomes.values()


def _advance(trials: list[Trial]) -> tuple[list[Trial], dict[int, list[Outcome]]]:
    """The trials that go on after a stretch of blocks, and each one's outcomes by its index."""
    ongoing, outcomes = [], {trial.index: list[Outcome]() for trial in trials}
    with threadpool_limits(1):
        for trial in trials:
            left = trial.policy.network.blocks - trial.prior.blocks
            for _ in range(min(left, _JOB_BLOCKS)):
                trial, outcome = step(trial)
                outcomes[trial.index].append(outcome)
            ongoing += [trial] * (left > _JOB_BLOCKS)
    return ongoing, outcomes
