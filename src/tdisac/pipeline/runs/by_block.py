"""Trials as curves against the block's number, short enough to draw and to track."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, energy


@dataclass(frozen=True)
class Windows:
    """At most `most` stretches of consecutive blocks, which together are all the `blocks`."""

    blocks: int
    most: int = 500

    @property
    def size(self) -> int:
        """Blocks in each; the last may have fewer."""
        return -(-self.blocks // self.most)

    @property
    def starts(self) -> Array:
        """The first block of each."""
        return np.arange(0, self.blocks, self.size)

    def mean(self, values: Array) -> Array:
        """Of `values` (n, B), over the trials and each window."""
        sums = np.add.reduceat(values.mean(axis=0), self.starts)
        return sums / np.diff(self.starts, append=self.blocks)

    def span(self, values: Array) -> tuple[Array, Array]:
        """Likewise, the lowest and the highest."""
        low = np.minimum.reduceat(values.min(axis=0), self.starts)
        return low, np.maximum.reduceat(values.max(axis=0), self.starts)

    def rmse_m(self, track: Array, true_positions: Array) -> Array:
        """Likewise, the error of `track` (n, B, K, D), with its squares summed over the users."""
        return np.sqrt(self.mean(energy(track - true_positions, (2, 3))))
