"""Named arrays from .mat and .npz files, of bounded size and without running any of the file."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tdisac.errors import InputError
from tdisac.pipeline.inputs.files import MEGABYTE, damaged, read_archive, read_bytes, too_large

_SAVE_MAT = "save plain arrays with save -v7"
_SAVE_NPZ = "save plain arrays with numpy.savez"
_MAX_VARIABLES = 1000
# Codes of the level 5 MAT-file format.
_HEADER_BYTES, _COMPRESSED, _OPAQUE = 128, 15, 17
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_PLAIN_CLASSES = {4, *range(6, 16)}
_KINDS = {1: "a cell array", 2: "a struct", 5: "a sparse matrix"}


@dataclass(frozen=True)
class NamedArrays:
    """A file's variables.

    Attributes:
        numbers: Real and complex arrays, in their stored shapes. MATLAB's have two axes or more.
        texts: Character arrays.
        others: What each variable that is not read is, such as "a struct".
    """

    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    others: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, array: np.ndarray) -> None:
        if array.dtype.kind in "iufc":
            self.numbers[name] = array
        elif array.dtype.kind in "US":
            self.texts[name] = " ".join(array.astype(str).ravel())
        else:
            self.others[name] = f"an array of {array.dtype.name}"


def read_arrays(path: Path, max_bytes: int = 64 * MEGABYTE) -> NamedArrays:
    """Read a .mat or .npz file that unpacks to at most `max_bytes`."""
    readers = {".mat": (_read_mat, _SAVE_MAT), ".npz": (_read_npz, _SAVE_NPZ)}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: this kind of file is not read; give a .mat or .npz file.")
    reader, remedy = readers[path.suffix.lower()]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(path, max_bytes)
    except InputError:
        raise
    except Exception:  # SciPy and NumPy raise errors of many types.
        raise damaged(path, remedy) from None


def _read_npz(path: Path, max_bytes: int) -> NamedArrays:
    arrays, npy = NamedArrays(), np.lib.format
    for member, data in read_archive(path, max_bytes, _SAVE_NPZ).items():
        name, file = member.removesuffix(".npy"), io.BytesIO(data)
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            arrays.others[name] = "a pickled object"
        elif math.prod(shape) * max(dtype.itemsize, 1) > len(data):
            raise damaged(path, _SAVE_NPZ)
        else:
            arrays.add(name, np.load(io.BytesIO(data), allow_pickle=False))
    return arrays


def _read_mat(path: Path, max_bytes: int) -> NamedArrays:
    """SciPy trusts the sizes and types in a file, so it gets only the arrays checked here."""
    from scipy.io import loadmat

    data = read_bytes(path, max_bytes)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"{path}: version 7.3 (HDF5) is not read; save it again with save -v7.")
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    arrays, kept, room = NamedArrays(), [data[:_HEADER_BYTES]], max_bytes
    for count, (code, body) in enumerate(_elements(memoryview(data)[_HEADER_BYTES:], order)):
        if count == _MAX_VARIABLES:
            raise InputError(f"{path}: it has over {count:,} variables; save only those needed.")
        if code == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, room + 9))[8:]
        if (room := room - len(body)) < 0:
            raise too_large(path, max_bytes, "its unpacked content")
        parts = _elements(body, order)
        (flags,) = struct.unpack_from(order + "I", next(parts)[1])
        kind = flags & 0xFF
        shape = [] if kind == _OPAQUE else np.frombuffer(next(parts)[1], order + "i4")[:64].tolist()
        name = bytes(next(parts)[1]).decode("latin-1")
        if not name:  # MATLAB's store for its objects.
            continue
        if kind not in _PLAIN_CLASSES or flags & 0x200:
            other = "a logical array" if flags & 0x200 else "a MATLAB table, string or object"
            arrays.others[name] = _KINDS.get(kind, other)
            continue
        for _ in range(2 if flags & 0x800 else 1):  # Real, then imaginary.
            stored, values = next(parts)
            if stored not in _DATA_TYPES or not 0 <= math.prod(shape) <= max(len(values), 1):
                raise damaged(path, _SAVE_MAT)
        kept += [struct.pack(order + "II", 14, len(body)), bytes(body)]
    for name, value in loadmat(io.BytesIO(b"".join(kept))).items():
        if not name.startswith("__"):
            arrays.add(name, value)
    return arrays


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each data element."""
    start = 0
    while start < len(data):
        code, size = struct.unpack_from(order + "II", data, start)
        if code >> 16:  # The short form, with the data inside the tag.
            yield code & 0xFFFF, data[start + 4 : start + 4 + min(code >> 16, 4)]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("truncated")
        yield code, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if code == _COMPRESSED else -size % 8)
