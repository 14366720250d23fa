"""The block step: a plan → echoes and pilots → a belief → beams → the SINR in the world."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.downlink import efficiency
from tdisac.beamforming.sinr import steady_sinr
from tdisac.belief.doubts import voids
from tdisac.errors import DesignError
from tdisac.model.radio import with_leakage
from tdisac.model.scenario import Scenario, started_at
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.policy import Knowledge, Policy
from tdisac.network.promises import block_promise
from tdisac.network.service import Service
from tdisac.schemes.base import Scheme
from tdisac.sensing.echoes import observe
from tdisac.sensing.fisher import user_blocks
from tdisac.world.base import Truth, World
from tdisac.world.chains import Chains
from tdisac.world.course import Course, Moment

_FOUND_WITHIN_M = 0.1  # Well under the distance to the next lobe, and less than a user's own size.
_FOUND_WITHIN_DEVIATIONS = 5  # An efficient estimator errs that far in under 1e-6 of trials.


class Outcome(NamedTuple):
    """One block.

    Attributes:
        estimates: (K, D) in m; NaN if the network locates nobody.
        places: (K, D), the true points that they are of.
        spread: (K, Q, Q) in m², the covariance that the network gives them.
        lost: Whether the network knows that it lacks some user.
        covered: Whether the balls held the truth.
        efficiency: (K,), each user's, in bit/s/Hz.
        promise: The block's own, for the weakest user; NaN if the block was given up.
    """

    estimates: Array
    places: Array
    spread: Array
    lost: bool
    covered: bool
    efficiency: Array
    promise: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """A trial between two blocks. The `scenario`, the `world`, its `course` and the `chains` are
    the truth, and the `policy` and its `prior` have none of it."""

    index: int
    scenario: Scenario
    world: World
    course: Course
    chains: Chains
    policy: Policy
    prior: Knowledge
    generators: dict[Stream, np.random.Generator]

    @classmethod
    def start(
        cls, scenario: Scenario, world: World, policy: Policy, index: int, start_s: float = 0.0
    ) -> "Trial":
        """Trial number `index`, which starts at this time of any paths."""
        scenario = started_at(scenario.in_trial(index), start_s)
        streams = (Stream.ECHOES, Stream.WORLD, Stream.PILOTS, Stream.COURSE, Stream.PRIOR)
        rng = {stream: random_stream(scenario.seed, stream, index) for stream in streams}
        said, size = scenario.user_positions, scenario.coordinates
        said[:, :size] += scenario.prior_m * rng[Stream.PRIOR].standard_normal((len(said), size))
        policy, prior = policy.started_at(said)
        first_s = scenario.first_start_s + (1 - policy.eta) * scenario.block_s
        return cls(
            index=index,
            scenario=scenario,
            world=world,
            course=Course.start(world.added(), scenario, rng[Stream.COURSE], first_s),
            chains=Chains.drawn(policy.network.radio, scenario, rng[Stream.COURSE]),
            policy=policy,
            prior=prior,
            generators=rng,
        )


def step(trial: Trial) -> tuple[Trial, Outcome]:
    """One block. Returns the trial with its new course and the posterior, and the outcome."""
    policy, prior, rng = trial.policy, trial.prior, trial.generators
    network, plan = policy.network, policy.plan(prior)
    times_s, blocks = network.instants(plan.eta), prior.blocks + 1 - plan.eta
    now_s = trial.scenario.first_start_s + blocks * trial.scenario.block_s
    course = trial.course.advanced(now_s, times_s, rng[Stream.COURSE])
    now = Moment.of(trial.scenario, course)
    drawn = _drawn(trial.world, now, times_s, rng[Stream.WORLD])
    truth = trial.chains.around(drawn)

    echoes, heard = None, [None]
    if plan.sent is not None:
        returned = _echoed(trial.world, now, drawn, trial.chains.sent(plan.sent), rng[Stream.WORLD])
        noisy = with_leakage(network.radio, now, network.budget.p_s_w)
        echoes = observe(noisy, plan.sent, rng[Stream.ECHOES], echoes=trial.chains.heard(returned))
    if pilots := network.pilots:
        shown = truth.downlink if pilots.each_instant else truth.uplink[None]
        heard = list(pilots.received(now.geometry, shown, rng[Stream.PILOTS]))
    posterior = policy.update(prior, plan, echoes, heard[0])
    location, trial = posterior.location, replace(trial, course=course, prior=posterior)

    estimates, places = location.positions, now.user_positions
    if network.csi.fits_pilots and truth.antennas is not None:
        places = truth.antennas
    if not (network.hears_echoes or network.csi.fits_pilots):
        estimates = np.full(places.shape, np.nan)
    age_s = prior.blocks * now.block_s
    seen = [network.measurements(plan.eta, location, y, age_s) for y in heard]
    error = location.covariance + location.bias
    # The paper's block is lost with a user, whatever its beams would do.
    if network.follows or network.pilots or all_found(estimates, places, error):
        block = trial.index * network.blocks + prior.blocks
        memories = prior.memories if network.follows else None
        services = [network.serve(x, memories=memories) for x in seen]
        links = [link for service in services for link in service.steps]
        rates, promise = _delivered(services, truth, network.scheme, block)
    else:
        links, rates = list(map(network.link, seen)), np.zeros(len(places))
        promise = 0.0 if voids(location.doubt, network.scheme.belief_outage) else np.nan
    hold, shares = network.csi.error_balls.hold, _shares(truth, len(links))
    return trial, Outcome(
        estimates=estimates,
        places=places,
        spread=location.blocks,
        lost=bool(posterior.losses.any()),
        covered=all(
            hold(h, x.channels, x.error_radius) for h, x in zip(shares, links, strict=True)
        ),
        efficiency=plan.eta * rates / np.log(2),
        promise=efficiency(plan.eta, promise),
    )


def _delivered(
    services: list[Service], truth: Truth, scheme: Scheme, block: int
) -> tuple[Array, float]:
    """Each user's mean of log(1 + SINR) in the `truth`, and the SINR that was promised."""
    beams, receiver = np.concatenate([x.w for x in services]), services[0].steps[0].receiver
    pairs = zip(_shares(truth, len(beams)), beams, strict=True)
    sinr = steady_sinr(receiver.capped(np.vstack([receiver.sinr_on(h, w) for h, w in pairs])))
    promises = np.array([[block_promise(scheme, service, block)] for service in services])
    return np.log1p(sinr), float(steady_sinr(promises)[0])


def _shares(truth: Truth, count: int) -> list[Array]:
    """The downlink for each of `count` steps. A world may give one for the whole data phase."""
    return np.split(truth.downlink, count) if len(truth.downlink) > 1 else [truth.downlink] * count


def _drawn(world: World, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Truth:
    truth, name = world.draw(scenario, times_s, rng), f"{type(world).__name__}.draw"
    if not isinstance(truth, Truth):
        raise DesignError(f"{name} gave a {type(truth).__name__}: return a tdisac.Truth.")
    shape = scenario.channel_shape
    downlink = [truth.downlink] if np.ndim(truth.downlink) < 4 else truth.downlink
    channels = [
        _checked(f"A channel from {name}", h, shape, complex) for h in (truth.uplink, *downlink)
    ]
    drawn = scenario.geometry.masked(np.array(channels))
    truth = replace(truth, uplink=drawn[0], downlink=drawn[1:])
    if truth.calibration is not None:
        factors = _checked(f"The calibration from {name}", truth.calibration, shape[1:], complex)
        truth = replace(truth, calibration=factors)
    if truth.antennas is not None:
        shape_m = scenario.user_positions.shape
        places = _checked(f"The antennas from {name}", truth.antennas, shape_m, float)
        truth = replace(truth, antennas=places)
    return truth


def _echoed(
    world: World, scenario: Scenario, truth: Truth, sent: Array, rng: np.random.Generator
) -> Array:
    echoes = world.echoes(scenario, truth, sent, rng)
    echoes = _checked(f"The answer of {type(world).__name__}.echoes", echoes, sent.shape, complex)
    return echoes * scenario.geometry.present[..., None]


def _checked(name: str, value: object, shape: tuple[int, ...], kind: type) -> Array:
    """What a world gave, as a finite array of this `shape`."""
    remedy = f"return finite {'complex' if kind is complex else 'real'} numbers of shape {shape}"
    try:
        array: Array = np.asarray(value).astype(kind, casting="same_kind")
    except (TypeError, ValueError):
        raise DesignError(f"{name} is not an array of such numbers: {remedy}.") from None
    if array.shape != shape:
        raise DesignError(f"{name} has shape {array.shape}: {remedy}.")
    if not (finite := np.isfinite(array)).all():
        raise DesignError(f"{name} holds {array[~finite][0]}: {remedy}.")
    return array


def all_found(estimates: Array, positions: Array, covariance: Array) -> Array:
    """An error that the CRLB itself predicts is no miss."""
    deviations = np.sqrt(np.einsum("kii->k", user_blocks(covariance, positions.shape[-2])))
    reach = np.maximum(_FOUND_WITHIN_M, _FOUND_WITHIN_DEVIATIONS * deviations)
    return (np.linalg.norm(estimates - positions, axis=-1) <= reach).all(axis=-1)
