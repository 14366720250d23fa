"""Independent random streams from the one seed of a run."""

from enum import IntEnum

import numpy as np

MAX_SEED = 2**63 - 1


class Stream(IntEnum):
    """What is drawn. The numbers are fixed: changing one changes users' results."""

    RCS = 1
    USERS = 2
    ECHOES = 3
    PROMISE = 4
    CHANNEL_ERROR = 5
    OUTAGE = 6
    APS = 7
    WORLD = 8
    PILOTS = 9
    BELIEF = 10
    MOMENTS = 11
    REHEARSAL = 12
    COURSE = 13
    PRIOR = 14
    BLOCK_PROMISE = 15


def random_stream(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    """The generator for draw number `index` of one kind."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), index)))
