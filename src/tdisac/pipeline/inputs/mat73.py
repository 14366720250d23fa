"""MATLAB's version 7.3, which is HDF5 with the axes in reverse order."""

import math

import h5py
import numpy as np

from tdisac.pipeline.inputs.variables import LOGICAL, OBJECT, NamedArrays

_NUMERIC = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_KINDS = {"cell": "a cell array", "struct": "a struct", "logical": LOGICAL}


def read_mat73(arrays: NamedArrays) -> None:
    """Nothing is read from another file, whatever this one links to."""
    with h5py.File(arrays.path, "r", locking=False) as file:
        arrays.count(len(file))
        for name in file:
            if name.startswith("#"):  # MATLAB's store for the parts of cells and objects.
                continue
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                arrays.others[name] = "a link"
            elif other := _unread_kind(stored := file[name]):
                arrays.others[name] = other
            else:
                _load(arrays, name, stored)


def _class(stored: h5py.HLObject) -> str:
    kind = stored.attrs.get("MATLAB_class", "double")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def _unread_kind(stored: h5py.HLObject) -> str | None:
    if "MATLAB_sparse" in stored.attrs:
        return "a sparse matrix"
    if not isinstance(stored, h5py.Dataset) or _class(stored) not in (*_NUMERIC, "char"):
        return _KINDS.get(_class(stored), OBJECT)
    if stored.external or stored.is_virtual:
        return "a link"
    dtype = stored.dtype
    parts = [dtype[part] for part in dtype.names] if dtype.names == ("real", "imag") else [dtype]
    return None if all(part.kind in "iufc" for part in parts) else OBJECT


def _load(arrays: NamedArrays, name: str, stored: h5py.Dataset) -> None:
    size, paired = math.prod(stored.shape), bool(stored.dtype.names)
    unpacked = max(size, math.prod(stored.chunks or ())) * stored.dtype.itemsize
    is_complex = paired or stored.dtype.kind == "c"
    if not arrays.wants(name, size=size, stored_bytes=unpacked, is_complex=is_complex):
        return
    if "MATLAB_empty" in stored.attrs:  # It holds the array's shape.
        values = np.zeros((0, 0))
    elif paired:
        values = stored.astype([("real", float), ("imag", float)])[...].view(complex).T
    else:
        values = stored[...].T
    if _class(stored) == "char":
        lines = np.atleast_2d(values).astype("<u2")
        values = np.array([line.tobytes().decode("utf-16-le", "replace") for line in lines], str)
    arrays.add(name, values)
