import numpy as np
import oracles
import pytest

from tdisac.arrays import thin_svd


@pytest.mark.parametrize("shape", [(3, 5), (2, 4, 6, 3)])
def test_an_svd_that_does_not_converge_is_done_again(monkeypatch, shape):
    def fails(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    matrices = oracles.gaussian_channels(0, shape)
    expected = thin_svd(matrices)[1]
    monkeypatch.setattr(np.linalg, "svd", fails)
    left, singular, right = thin_svd(matrices)
    assert singular == pytest.approx(expected)
    assert left * singular[..., None, :] @ right == pytest.approx(matrices)
