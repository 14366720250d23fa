"""The channels at the moment of measuring, from positions, from pilots, or from both.

Each link is h = ℓ + r: a line of sight ℓ that the positions describe, and a white rest r of
variance v. Pilots y = h + noise of variance σ² give the estimate

    ĥ = ℓ̂ + g·(y − ℓ̂),   g = v/(v + σ²),

and leave r the variance (1 − g)·v. Without pilots g = 0. Without a position ℓ = 0, and v is the
power that the pilots show. That holds too for a user whose pilots refute its position.

The rest has three shares, which age differently: diffuse multipath, the elements' calibration, and
a stray path of unknown direction. Without a position, the line of sight is such a path.
"""

from functools import cached_property

import numpy as np
from scipy.special import gammaincc

from tdisac.arrays import Array, energy, thin_svd
from tdisac.belief.base import Frames
from tdisac.belief.fusion import Fusion
from tdisac.belief.measurements import Measurements
from tdisac.belief.paths import Paths
from tdisac.model.channels import channels_at, path_gains
from tdisac.model.radio import chain_errors
from tdisac.model.seeds import Stream, random_stream

# Of a link's power: below it, what the position misses outweighs what it fits.
_LEAST_EXPLAINED = 0.5
_FALSE_ALARM = 1e-6  # For a link, so that 1,024 links raise one in about a thousand blocks.
_LEAST_POWER = 0.01  # Of the noise, for a link that shows none. Its g is then 1 %.


class Estimate:
    """It uses the pilots if there are any, and the positions if `geometric`.

    Attributes:
        placed: (K, 1), the users whose positions are used.
        direct: (K, M, N), ℓ̂.
        mean: (K, M, N), ĥ.
        rest: (K, M), v.
        power: (K, M), of each link at an antenna.
        noise: (K, M), σ², with the errors of the receive chains.
        unlike: (K, M), the variance that the transmit chains add to the downlink.
        trust: (K, M), g.
        diffuse, uneven, stray: (K, M), the shares of v.
        fusion: The update of ℓ by the pilots, if there is one.
    """

    def __init__(self, seen: Measurements, *, geometric: bool) -> None:
        self.seen, self.geometric = seen, geometric
        location, declared = seen.location, seen.impairments
        self.counts = location.geometry.counts
        self.fusion: Fusion | None = None
        self.placed = np.full((len(location.positions), 1), geometric)
        self.direct = geometric * channels_at(location.geometry, location.positions)
        power = np.abs(path_gains(location.geometry, location.positions)) ** 2
        self.rest = (declared.diffuse_share + declared.calibration_share) * power
        self.trust, self.mean = np.zeros_like(power), self.direct
        chain = chain_errors(seen.radio).calibration_share
        self.power = (
            power * (1 + declared.diffuse_share) if seen.pilots is None else self._heard_power
        )
        self.noise, self.unlike = seen.pilot_noise + chain * self.power, chain * self.power
        if seen.pilots is not None:
            if geometric and not location.exact:
                power = power * self._fuse(seen.pilots).scatter_gain
            self.rest = np.where(self.placed, self.rest, self._heard_power)
            self.trust = self.rest / (self.rest + self.noise)
            self.mean = self.direct + self.trust[..., None] * (seen.pilots - self.direct)
        rest, share = np.maximum(self.rest, 1e-300), declared.diffuse_share
        self.diffuse = np.where(
            self.placed, np.minimum(share * power / rest, 1), share / (1 + share)
        )
        uneven = self.placed * declared.calibration_share * power / rest
        self.uneven = np.minimum(uneven, 1 - self.diffuse)
        self.stray = 1 - self.diffuse - self.uneven

    @cached_property
    def paths(self) -> Paths:
        """The prior of ℓ."""
        return Paths(self.seen)

    @cached_property
    def basis(self) -> Array:
        """(K, M, N, ·): that of the `paths`, and then the pilots."""
        parts = [self.paths.basis] if self.geometric else []
        pilots = [] if self.seen.pilots is None else [self.seen.pilots[..., None]]
        return np.concatenate(parts + pilots, axis=3)

    @cached_property
    def frames(self) -> Frames:
        """The `basis`, factorised once for all the instants."""
        return Frames.of(self.basis)

    @cached_property
    def ranges(self) -> Array:
        """(K, M) in m. Where no position is used, a link's power gives its range."""
        seen, geometry = self.seen, self.seen.location.geometry
        ranges = geometry.polar(seen.location.positions)[0]
        if seen.pilots is None:
            return ranges
        power = self._heard_power / (1 + seen.impairments.diffuse_share)
        return np.where(self.placed, ranges, geometry.gain_at_1m / np.sqrt(power))

    @property
    def has_stray(self) -> Array:
        """(K, M), beyond rounding."""
        return (self.stray > 1e-9) & (self.rest > 0)

    @property
    def stray_doubt(self) -> Array:
        """(K, M): the factor on the error's variance for `stray_paths`, whose gains are estimates.

        After Morris, a shrinkage B that is estimated adds about B times that variance along the
        pilots themselves, which is where the beams lie.
        """
        return 1 + self.has_stray * (1 - self.trust * self.stray)

    @property
    def beside_stray(self) -> Array:
        """(K, M): the variance of what the pilots hold beside ℓ and the stray path."""
        return (1 - self.stray) * self.rest + self.noise

    @property
    def stray_error(self) -> Array:
        """(K, M): the variance of the error in `stray_paths`."""
        return self.has_stray * self.stray_doubt * self.trust * self.stray * self.beside_stray

    def stray_paths(self) -> Array:
        """(K, M, N): the stray paths, estimated jointly over the users of each AP.

        ĥ takes the users' paths as independent. But two users in one direction have nearly the
        same path, and their pilots differ only by multipath and noise. Beams that part them by that
        difference fail. So this is Efron and Morris's estimate: the K × N matrix of an AP's pilots
        is scaled to unit multipath and noise, and each singular value s is multiplied by
        1 − (|N − K| + 1)/s². Independent paths keep the gain that they have in ĥ, on average.
        """
        assert self.seen.pilots is not None
        spread = np.sqrt(self.beside_stray)[..., None]
        present = self.has_stray[..., None]
        scaled = present * (self.seen.pilots - self.direct) / spread
        left, singular, right = thin_svd(scaled.swapaxes(0, 1))
        freedom = np.abs(self.counts - present.sum(axis=0)[:, 0]) + 1
        kept = np.maximum(singular - freedom[:, None] / np.maximum(singular, 1e-150), 0)
        return spread * ((left * kept[:, None]) @ right).swapaxes(0, 1)

    @cached_property
    def _heard_power(self) -> Array:
        """(K, M): each link's power at an antenna, as its pilots show it."""
        pilots, noise = self.seen.pilots, self.seen.pilot_noise
        assert pilots is not None
        return np.maximum(energy(pilots, 2) / self.counts - noise, _LEAST_POWER * noise)

    def _fuse(self, pilots: Array) -> Fusion:
        """Update ℓ and v by the pilots, for the users whose positions they bear out."""
        seen = self.seen
        rng = random_stream(seen.location.seed, Stream.BELIEF, 1)
        fusion = self.fusion = Fusion(self.paths, pilots, self.noise, self.rest, rng)
        self.placed = (seen.location.sure & ~self._refuted(fusion.mean, pilots))[:, None]
        self.direct, self.rest = self.placed[..., None] * fusion.mean, fusion.rest
        return fusion

    def _refuted(self, direct: Array, pilots: Array) -> Array:
        """(K,): the users for whom the line of sight `direct` explains little of the `pilots`.

        What it does explain is then a stray part of the true path. As that user moves, the two
        would wrongly be taken to turn apart. A link counts against it only if more than noise is
        left.
        """
        declared, noise = self.seen.impairments, self.noise
        scattered = declared.diffuse_share + declared.calibration_share
        expected = self.counts * self._heard_power / (1 + scattered)
        votes = np.minimum(energy(direct, 2) / expected, 1) - _LEAST_EXPLAINED
        left = gammaincc(self.counts, energy(pilots - direct, 2) / noise) < _FALSE_ALARM
        return np.where(left, votes, np.maximum(votes, 0)).sum(axis=1) < 0
