import numpy as np
import pytest
from oracles import gaussian_channels
from scipy.io import savemat

from tdisac import InputError
from tdisac.pipeline.inputs.channels import read_channels

H = gaussian_channels(0, (4, 3, 5))


def saved(path, **arrays):
    savemat(path, arrays) if path.suffix == ".mat" else np.savez(path, **arrays)
    return path


@pytest.mark.parametrize("name", ["h.npz", "h.mat"])
@pytest.mark.parametrize("shape", [(4, 3, 5), (1, 3, 5), (4, 1, 5), (1, 1, 5)])
def test_axes_of_length_one_may_be_dropped(tmp_path, name, shape):
    h = gaussian_channels(0, shape).astype(np.complex64)
    for stored in (h, h.squeeze()):
        assert np.array_equal(read_channels(saved(tmp_path / name, h=stored), shape), h)


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("h.npz", {"H": H}, "it has no h, only"),
        ("h.npz", {"h": H.real}, "h is real"),
        ("h.npz", {"h": H.astype(object)}, "a pickled object"),
        ("h.mat", {"h": {"a": H}}, "a struct"),
        ("h.npz", {"h": H[:3]}, "(3, 3, 5); the scenario needs (users, APs, antennas) = (4, 3, 5)"),
        ("h.npz", {"h": H.transpose(2, 0, 1)}, "h.transpose(1, 2, 0)"),
        ("h.mat", {"h": H.transpose(2, 0, 1)}, "permute(h, [2, 3, 1])"),
        ("h.npz", {"h": np.where(H[1, 2, 3] == H, np.nan, H)}, "h[1, 2, 3], counted from 0, is"),
        ("h.npz", {"h": 1e200 * H}, "finite amplitude gains"),
        ("h.npz", {"h": 0 * H}, "0 everywhere"),
    ],
)
def test_refusals(tmp_path, name, arrays, message):
    with pytest.raises(InputError) as refusal:
        read_channels(saved(tmp_path / name, **arrays), H.shape)
    assert message in str(refusal.value) and name in str(refusal.value)


def test_one_user_is_not_one_ap(tmp_path):
    with pytest.raises(InputError, match="permuted"):
        read_channels(saved(tmp_path / "h.npz", h=H[:1]), (3, 1, 5))
