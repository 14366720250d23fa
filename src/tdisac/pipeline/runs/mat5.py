"""The bytes of a MAT-file of format 5.

SciPy's writer stores text as UTF-8, which Octave cuts short at signs such as ². Here it is UTF-16.
"""

import re
import struct
from typing import Any

import numpy as np

_HEADER = b"MATLAB 5.0 MAT-file, written by tdisac".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _MATRIX, _UTF16 = 1, 5, 6, 14, 17
_CELL, _STRUCT, _CHAR, _LOGICAL, _COMPLEX = 1, 2, 4, 0x200, 0x800
_NAME_BYTES = 64
# By NumPy's kind: the array's class and flags, the type of its data, and their layout.
_NUMBERS = {
    "f": (6, 9, "<f8"),
    "c": (6 | _COMPLEX, 9, "<f8"),
    "i": (14, 12, "<i8"),
    "b": (9 | _LOGICAL, 2, "u1"),
}


def encode(variables: dict[str, Any]) -> bytes:
    """Each value is text, a dict of values, or an array of numbers or of values."""
    return _HEADER + b"".join(_matrix(value, name) for name, value in variables.items())


def _matrix(value: Any, name: str = "") -> bytes:
    shape: tuple[int, ...]
    if isinstance(value, str):
        text = re.sub("[\ud800-\udfff\U00010000-\U0010ffff]", "\ufffd", value)  # One unit each.
        kind, shape = _CHAR, (min(len(text), 1), len(text))
        parts = [_element(_UTF16, text.encode("utf-16-le"))]
    elif isinstance(value, dict):
        kind, shape = _STRUCT, (1, 1)
        fields = b"".join(key.encode().ljust(_NAME_BYTES, b"\0") for key in value)
        parts = [struct.pack("<HHi", _INT32, 4, _NAME_BYTES), _element(_INT8, fields)]
        parts += map(_matrix, value.values())
    else:
        shape, flat = (*value.shape, 1, 1)[: max(value.ndim, 2)], value.ravel("F")
        if flat.dtype == object:
            kind, parts = _CELL, list(map(_matrix, flat))
        else:
            kind, data, layout = _NUMBERS[flat.dtype.kind]
            halves = (flat.real, flat.imag) if kind & _COMPLEX else (flat,)
            parts = [_element(data, half.astype(layout).tobytes()) for half in halves]
    head = (
        _element(_UINT32, struct.pack("<II", kind, 0)),
        _element(_INT32, np.array(shape, "<i4").tobytes()),
        _element(_INT8, name.encode()),
    )
    return _element(_MATRIX, b"".join([*head, *parts]))


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)
