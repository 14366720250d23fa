import struct

import numpy as np
import pytest
from scipy.io import savemat

from tdisac import InputError
from tdisac.pipeline.inputs.named_arrays import read_arrays

H = np.arange(24).reshape(2, 3, 4) * (1 + 2j)


def save(path, **variables):
    if path.suffix == ".mat":
        savemat(path, variables, do_compression=True)
    else:
        np.savez_compressed(path, **variables)
    return path


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_numbers_and_text_are_read_and_objects_are_only_named(tmp_path, name):
    arrays = read_arrays(save(tmp_path / name, H=H, unit="cm", extra={"a": 1}))
    np.testing.assert_array_equal(arrays.numbers["H"], H)
    assert (arrays.texts, list(arrays.others)) == ({"unit": "cm"}, ["extra"])


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_large_and_damaged_files_are_refused(tmp_path, name):
    path = save(tmp_path / name, zeros=np.zeros(200_000))
    with pytest.raises(InputError, match="unpacked content is over 1 MB"):
        read_arrays(path, 1 << 20)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_arrays(path)


def test_a_matlab_table_is_named(tmp_path):
    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack("<II", 17, 0))
    body += b"".join(element(1, text) for text in (b"T", b"MCOS", b"table"))
    path = save(tmp_path / "a.mat", k=1)
    path.write_bytes(path.read_bytes() + element(14, body))
    assert read_arrays(path).others == {"T": "a MATLAB table, string or object"}


def test_version_7_3_gets_the_remedy(tmp_path):
    (path := tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512))
    with pytest.raises(InputError, match=r"7\.3 .* save -v7"):
        read_arrays(path)
