"""How large a solve of Sionna RT is, and whether it fits in memory.

Its work is elements × rays × depth.
"""

from contextlib import suppress
from pathlib import Path

import psutil

from tdisac.errors import InputError

_MAX_BATCH = 64
_MAX_WORK = 4_000_000
_MIN_TABLE = 1_000_000  # Sionna's own.
_BASE_BYTES = 400e6


def batch_size(rays: int, depth: int) -> int:
    """The most elements in one solve."""
    return min(max(_MAX_WORK // (rays * max(depth, 1)), 1), _MAX_BATCH)


def table_size(rays: int, depth: int) -> int:
    """The slots in the table of candidate paths."""
    return max(_MIN_TABLE, rays * depth // 4)


def check_rays(rays: int, depth: int) -> int:
    """The rays that look for missed paths: more, or if those need more memory, merely others."""
    more = max(5 * rays, 100_000)
    return more if more * depth <= _MAX_WORK else rays * 9 // 10


def peak_bytes(rays: int, depth: int) -> float:
    """A bound on the worker's memory in a small scene, from measurements of Sionna RT 2.2."""
    work = max(rays * depth, _MAX_WORK)
    return _BASE_BYTES + 30 * work + table_size(rays, depth) * (40 * depth + 10)


def require_memory(rays: int, depth: int, free_bytes: float) -> None:
    """Raise `InputError`, with rays that would fit, unless these do."""
    needed = peak_bytes(rays, depth)
    if needed <= free_bytes:
        return
    fewer = (n * 10**power for power in range(6, 3, -1) for n in range(9, 0, -1))
    fitting = next((n for n in fewer if peak_bytes(n, depth) <= free_bytes), None)
    remedy = f"use --rays {fitting} or fewer" if fitting else "free some memory"
    raise InputError(
        f"--rays={rays} at --depth={depth} needs about {needed / 1e9:.1f} GB of memory, and "
        f"{free_bytes / 1e9:.1f} GB are free: {remedy}, or lower --depth."
    )


def free_memory() -> float:
    """In bytes, within the limits of a container and of `ulimit -v`."""
    free = psutil.virtual_memory().available
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", limit).read_bytes()))
    with suppress(AttributeError):  # Linux and FreeBSD have it.
        if (limit_bytes := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free = min(free, limit_bytes)
    return float(free)
