"""True channels from a .npz or .mat file."""

from pathlib import Path

import numpy as np

from tdisac.arrays import Array
from tdisac.errors import InputError
from tdisac.pipeline.inputs.named_arrays import read_arrays
from tdisac.pipeline.inputs.rows import shown

_LARGEST = 1e30  # Its powers must not overflow.
_AXES = ("users", "APs", "antennas")


def read_channels(path: Path, shape: tuple[int, int, int]) -> Array:
    """The file's `h`, which must be complex, finite and of this `shape` (K, M, N)."""
    arrays = read_arrays(path)
    wanted = f"a complex array of shape ({', '.join(_AXES)}) = {shape}"
    if "h" not in arrays.numbers:
        if kind := "text" if "h" in arrays.texts else arrays.others.get("h"):
            raise InputError(f"{path}: h is {kind}, which is not read; save h as {wanted}.")
        names = [*arrays.numbers, *arrays.texts, *arrays.others]
        found = f"only {shown(names)}" if names else "nor anything else"
        raise InputError(f"{path}: it has no h, {found}; save {wanted} under the name h.")
    h = arrays.numbers["h"]
    if h.dtype.kind != "c":
        raise InputError(f"{path}: h is real, so it has no phases; save h as {wanted}.")
    swapped = h.shape == (shape[1], shape[0], shape[2]) != shape
    if swapped or _long_axes(h.shape) != _long_axes(shape):
        raise InputError(f"{path}: h has shape {h.shape}; {_reshaping(path, h.shape, shape)}.")
    h = np.ascontiguousarray(h.reshape(shape), complex)
    if (bad := ~(np.maximum(abs(h.real), abs(h.imag)) < _LARGEST)).any():
        where = np.argwhere(bad)[0].tolist()
        raise InputError(
            f"{path}: h{where}, counted from 0, is {h[*where]}; use finite amplitude gains, and "
            "0 for a link with no path."
        )
    if not h.any():
        raise InputError(f"{path}: h is 0 everywhere; check that the users can be reached.")
    return h


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    """MATLAB drops axes of length 1, and adds them to a vector."""
    return [size for size in shape if size != 1]


def _reshaping(path: Path, found: tuple[int, ...], shape: tuple[int, int, int]) -> str:
    """The remedy for an array of the shape `found`."""
    needed = f"the scenario needs ({', '.join(_AXES)}) = {shape}"
    matlab = path.suffix.lower() == ".mat"
    padded = (*found, 1, 1, 1)[: max(len(found), 3)]
    if sorted(padded) != sorted(shape):
        return f"{needed}, so give the layout that h was made for, or make h again"
    order: list[int] = []
    for size in shape:
        order.append(next(i for i, n in enumerate(padded) if n == size and i not in order))
    call = f"permute(h, {[i + 1 for i in order]})" if matlab else f"h.transpose{tuple(order)}"
    if len(found) == 2 and not matlab:
        call = "h.T"
    return f"{needed}, and the axes look permuted, so try {call}"
