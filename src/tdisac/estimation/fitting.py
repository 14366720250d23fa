"""Least-squares fits of users to the echoes, the gains eliminated.

The model is that of `sensing.information`, so all the work is on K × K matrices.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint, energy, thin_svd
from tdisac.estimation.descent import moved
from tdisac.estimation.gates import gaps, vacant
from tdisac.estimation.heights import assign, free_coordinates, slide
from tdisac.estimation.spectrum import Spectrum
from tdisac.sensing.echoes import Observation, second_best
from tdisac.sensing.information import EchoModel, column_norms, whitener

_MAX_STEPS = 30  # From within a lobe the error falls quadratically, so this binds only on a ridge.
# An echo with less than this share of its energy outside the others' span adds nothing.
_FRESH = 1e-9
_FAINT_RANK = 8  # Directions, over which noise spreads an echo that is near its own level.
MOST_STRAY = 3  # Times its mean, the energy that calibration errors may scatter.
HEARD = 25  # In noise powers. Noise alone gives an AP as much at about one place in 1e8.


@dataclass(frozen=True, eq=False)
class Fit:
    """Users at `positions` (k, D), their echoes scaled to unit energy.

    Attributes:
        whitener: (M, M, k, k), W with Wᴴ·W the inverse of the echoes' Gram matrix.
        gains: (M, M, k).
        residual: (M, M, N, r), what is left.
        cost: Its energy.
    """

    positions: Array
    whitener: Array
    gains: Array
    residual: Array
    cost: float

    @property
    def worth(self) -> Array:
        """(k,): the rise in cost without each user."""
        return self.worth_by_ap.sum(axis=0)

    @property
    def worth_by_ap(self) -> Array:
        """(M, k): the same at each receiving AP."""
        return (np.abs(self.gains) ** 2 / energy(self.whitener, 2)).sum(axis=1)


class Fitter:
    """One observation after matched filtering: Z_lm = Y_l·V_m keeps all that AP m says at AP l.

    Attributes:
        factor: (M, N, r), what each AP sent, with S_m·S_mᴴ = F_m·F_mᴴ.
        streams: (M,), the columns of it that are used.
        samples: The number of entries of Z.
        spare: The number of the snapshots' other dimensions, which hold only noise.
        noise: Its power there, or 0 if there are none.
        empty: The fit of no users.
    """

    def __init__(self, observation: Observation, far_field: bool) -> None:
        self._observation, self._far_field = observation, far_field
        left, singular, right = thin_svd(observation.waveforms)
        used = singular > 1e-7 * singular[:, :1]
        rank = used.sum(axis=1).max()
        self.factor = (left * (singular * used)[:, None])[..., :rank]
        aps, antennas, snapshots = observation.echoes.shape
        codes = (right * used[..., None])[:, :rank].reshape(-1, snapshots)
        matched = observation.echoes @ adjoint(codes)
        self._data = matched.reshape(aps, antennas, aps, rank).swapaxes(1, 2).copy()

        elements = int(observation.geometry.counts.sum())
        self.streams = used.sum(axis=1)
        self.samples = elements * int(used.sum())
        self.spare = elements * snapshots - self.samples
        rest = float(energy(observation.echoes - matched @ codes))
        self.noise = rest / self.spare if self.spare else 0.0
        self.empty = self.fit(np.zeros((0, observation.geometry.dimensions)))

    def fit(self, positions: Array) -> Fit:
        """The best gains for users at `positions`."""
        heard, sent = self._echoes(positions)
        whitened = whitener((adjoint(heard) @ heard)[:, None] * (adjoint(sent) @ sent))
        matched = _correlate(heard, sent, self._data)[..., None]
        gains = (adjoint(whitened) @ (whitened @ matched))[..., 0]
        residual = self._data - heard[:, None] @ (gains[..., None] * sent.swapaxes(1, 2))
        return Fit(positions, whitened, gains, residual, float(np.vdot(residual, residual).real))

    def allowance(self, fit: Fit) -> float:
        """The most that the declared calibration errors add to the `fit`'s cost."""
        return float(MOST_STRAY * self.stray(fit).sum())

    def stray(self, fit: Fit) -> Array:
        """(k,): the energy of each user's echoes that the declared calibration errors scatter.

        On the way out they scatter a share of all that an AP sends, however little is aimed there.
        """
        if not (share := self._observation.calibration_share):
            return np.zeros(len(fit.positions))
        steering = self._observation.geometry.steering(fit.positions).transpose(1, 2, 0)
        lit = energy(self.factor.swapaxes(1, 2) @ steering.conj(), 1)
        outward = np.minimum(share * energy(self.factor, (1, 2))[:, None] / (lit + 1e-300), 1)
        return (np.abs(fit.gains) ** 2 * (share + outward)).sum(axis=(0, 1))

    def refine(self, positions: Array, steps: int = _MAX_STEPS) -> Fit:
        """Gauss-Newton on all the positions."""
        observation, fit = self._observation, self.fit(positions)
        size = free_coordinates(observation.geometry, observation.heights)
        for _ in range(steps):
            normal, pull = _normal_equations(self.model(fit, size), fit)
            step = _solve(normal, pull[:, None]).reshape(-1, size)
            for length in 0.25 ** np.arange(5):
                trial = self.fit(moved(fit.positions, length * step, observation.area_m))
                if trial.cost < fit.cost:
                    break
            else:
                break
            fit, last = trial, fit.cost
            if min(float(pull @ step.ravel()), last - fit.cost) < 0.01 * last / self.samples:
                break
        return fit

    def heard(self, fit: Fit) -> Array:
        """(k,): whether each user's echo stands clear of what is left, at its two best APs."""
        return second_best(fit.worth_by_ap.T) > HEARD * fit.cost / self.samples

    def model(self, fit: Fit, size: int) -> EchoModel:
        """The echoes near the `fit`, in each user's first `size` coordinates."""
        geometry = self._observation.geometry
        return EchoModel.at(geometry, fit.positions, size, self.factor, far_field=self._far_field)

    def at_heights(self, fit: Fit) -> Fit:
        """The best fit near this one that uses each known height once."""
        geometry, heights = self._observation.geometry, self._observation.heights
        if heights is None or np.ptp(heights) == 0:
            return fit
        for _ in heights:
            normal, pull = _normal_equations(self.model(fit, 3), fit)
            z = np.arange(len(pull)) % 3 == 2
            follow = _solve(normal[~z][:, ~z], normal[~z][:, z])
            stiffness = np.diag(normal[z][:, z] - normal[z][:, ~z] @ follow)
            chosen = assign(fit.positions, heights, stiffness, pull[z] - pull[~z] @ follow)
            if (chosen == fit.positions[:, 2]).all():
                break
            trial = self.refine(slide(geometry, fit.positions, chosen, self._observation.area_m))
            used = (np.sort(fit.positions[:, 2]) == np.sort(heights)).all()
            if used and trial.cost >= fit.cost:
                break
            fit = trial
        return fit

    def choose(
        self,
        fit: Fit,
        candidates: Array,
        count: int,
        *,
        each_alone: bool = False,
        gates: Array | None = None,
    ) -> Array:
        """`count` of the `candidates` (P, D), each explaining most of what those before it leave.

        With `each_alone`, only the `fit` comes before. With `gates`, each takes one of its own.
        It is a pivoted Cholesky factorisation.
        """
        points, known = np.vstack([fit.positions, candidates]), len(fit.positions)
        heard, sent = self._echoes(points)
        matched = _correlate(heard, sent, fit.residual)
        fresh = np.ones(matched.shape)
        rows = np.empty((*matched.shape[:2], known + count, len(points)), complex)
        picks = list(range(known))
        for n in range(known + count):
            if n >= known:
                gains = (np.abs(matched) ** 2 / np.maximum(fresh, _FRESH)).sum(axis=(0, 1))
                if gates is not None:
                    gains *= (gaps(points, gates[vacant(points[picks], gates)]) < 1e-9).any(axis=1)
                gains[picks] = -1
                if each_alone:
                    return points[np.argsort(-gains)[: min(count, len(candidates))]]
                picks.append(int(gains.argmax()))
            pick = slice(picks[n], picks[n] + 1)
            row = (adjoint(heard[..., pick]) @ heard)[:, None] * (adjoint(sent[..., pick]) @ sent)
            row -= adjoint(rows[:, :, :n, pick]) @ rows[:, :, :n]
            scale = (fresh[..., pick] > _FRESH) / np.sqrt(np.maximum(fresh[..., pick], _FRESH))
            rows[:, :, n] = scale * row[:, :, 0]
            matched -= rows[:, :, n].conj() * (scale * matched[..., pick])
            fresh -= np.abs(rows[:, :, n]) ** 2
        return points[picks[known:]]

    def brightest(self, fit: Fit, candidates: Array) -> float:
        """The most that the echo of one of the `candidates` (P, D) holds of the residual."""
        return float(energy(_correlate(*self._echoes(candidates), fit.residual), (0, 1)).max())

    def best_pairs(self, fit: Fit, candidates: Array, count: int) -> Array:
        """(count, 2, D): the pairs of `candidates` (P, D) that best explain what `fit` leaves."""
        known, size = len(fit.positions), len(candidates)
        heard, sent = self._echoes(np.vstack([fit.positions, candidates]))
        matched = _correlate(heard, sent, fit.residual)[..., known:]
        heard, sent, gains = adjoint(heard) @ heard, adjoint(sent) @ sent, np.zeros((size, size))
        for to, by in np.ndindex(matched.shape[:2]):
            gram, pull = heard[to] * sent[by], matched[to, by]
            shared = fit.whitener[to, by] @ gram[:known, known:]
            gram = gram[known:, known:] - adjoint(shared) @ shared
            fresh = np.maximum(np.diag(gram).real, _FRESH)[:, None]
            # The first of a pair takes its share, and the second works on what is then left.
            second = np.abs(pull - gram.conj() * (pull[:, None] / fresh)) ** 2
            second /= np.maximum(fresh.T - np.abs(gram) ** 2 / fresh, _FRESH**0.5)
            gains += np.abs(pull[:, None]) ** 2 / fresh + second
        best = np.argsort(-np.triu(gains, 1), axis=None)[:count]
        return candidates[np.column_stack(np.unravel_index(best, gains.shape))]

    def suspects(self, fit: Fit) -> Array:
        """The users' indices, first those whose own beams hold most of the residual.

        A wrong lobe's error arrives from about its direction, or was sent towards it.
        """
        heard, sent = self._echoes(fit.positions)
        arriving = energy(adjoint(heard)[:, None] @ fit.residual, (0, 1, 3))
        return np.argsort(-arriving - energy(fit.residual @ sent.conj(), (0, 1, 2)))

    def echo_of(self, fit: Fit, user: int) -> Array:
        """(M, M, N, r): the data less the other users' echoes."""
        heard, sent = self._echoes(fit.positions[[user]])
        own = fit.gains[..., user, None, None] * heard[:, None] * sent.swapaxes(1, 2)
        return fit.residual + own

    def peaks(self, data: Array, echoes: int, sought: int) -> Array:
        """Peaks of the strongest `echoes` in `data`, all those above the noise counting alike."""
        counts = self._observation.geometry.counts
        left, power = _by_receiver(data, min(echoes, counts.max() - 1))
        noise_edge = (
            self.noise * (counts[:, None] ** 0.5 + (self.samples / counts.sum()) ** 0.5) ** 2
        )
        return self._peaks(
            left, power / (power + noise_edge + 1e-12 * power[:, :1] + 1e-300), sought
        )

    def faint_peaks(self, data: Array, sought: int) -> Array:
        """Peaks of the energy that arrives from a point, for an echo that no subspace holds."""
        left, power = _by_receiver(data, _FAINT_RANK)
        power = power - power[:, -1:] * (power.shape[1] > 1)
        return self._peaks(left, power / (power.max() + 1e-300), sought)

    def _peaks(self, left: Array, weights: Array, sought: int) -> Array:
        observation, vectors = self._observation, left * np.sqrt(weights)[:, None]
        spectrum = Spectrum(
            observation.geometry,
            vectors,
            False,
            self._far_field,
            observation.heights,
            gates=observation.gates,
        )
        return spectrum.peaks(observation.area_m, sought)

    def _echoes(self, positions: Array) -> tuple[Array, Array]:
        """a (M, N, k) and s (M, r, k), in columns of unit norm."""
        geometry = self._observation.geometry
        heard = geometry.steering(positions, far_field=self._far_field).transpose(1, 2, 0)
        sent = self.factor.swapaxes(1, 2) @ heard.conj()
        return heard / column_norms(heard), sent / column_norms(sent)


def newton_step(model: EchoModel, fit: Fit) -> tuple[Array, Array]:
    """H⁻¹ (Qk, Qk), which σ²/2 makes the CRLB at the `fit`, and Gauss-Newton's step (k, Q)."""
    normal, pull = _normal_equations(model, fit)
    inverse = _solve(normal, np.eye(len(pull)))
    return inverse, (inverse @ pull).reshape(len(fit.positions), -1)


def _normal_equations(model: EchoModel, fit: Fit) -> tuple[Array, Array]:
    """H and g: a step δ in the coordinates of the `model` at the `fit` costs δᵀ·H·δ − 2·gᵀ·δ."""
    return model.information(fit.gains, fit.whitener), model.score(fit.gains, fit.residual)


def _by_receiver(data: Array, rank: int) -> tuple[Array, Array]:
    """Each receiving AP's strongest directions (M, N, rank) in `data`, and their energies."""
    aps, _, antennas, _ = data.shape
    left, singular, _ = thin_svd(data.swapaxes(1, 2).reshape(aps, antennas, -1))
    return left[..., :rank], singular[:, :rank] ** 2


def _correlate(heard: Array, sent: Array, data: Array) -> Array:
    """(M, M, k): each echo's inner product with `data` (M, M, N, r)."""
    return np.stack(
        [((adjoint(a) @ z) * adjoint(sent)).sum(axis=2) for a, z in zip(heard, data, strict=True)]
    )


def _solve(normal: Array, right: Array) -> Array:
    """Least squares for `right` (n, c), scaled so that a weak user counts like a strong one."""
    scale = 1 / np.sqrt(np.abs(np.diag(normal)) + 1e-300)[:, None]
    return scale * np.linalg.lstsq(scale * normal * scale.T, scale * right, 1e-13)[0]
