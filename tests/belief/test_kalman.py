import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag

import tdisac
from tdisac.belief.tracks import Lasting

TOLD, STEP = tdisac.World(speed_mps=2, acceleration_psd=0.3).told(), 0.01
NOISE = np.array([[4e-7, 1e-7], [1e-7, 2e-7]])


def first(users=1):
    covariance = np.tile(np.diag([1.0, 1, 0, 0]), (users, 1, 1))
    return tdisac.Track(positions=np.zeros((users, 2)), velocities=None, covariance=covariance)


def fix(position, valid=True, **lasting):
    return tdisac.Fix(
        positions=np.array([position], float),
        covariance=NOISE[None],
        valid=np.array([valid]),
        lasting=lasting,
    )


@pytest.mark.parametrize("offset_m", [0, 0.002])
def test_it_is_filterpys_filter(offset_m):
    theirs = KalmanFilter(6, 2)  # Position, velocity, and an offset that every fix shares.
    theirs.F = block_diag(np.kron([[1, STEP], [0, 1]], np.eye(2)), np.eye(2))
    white = Q_continuous_white_noise(2, STEP, 0.3, block_size=2, order_by_dim=False)
    theirs.Q, theirs.R = block_diag(white, np.zeros((2, 2))), NOISE
    theirs.H = np.kron([[1, 0, 1]], np.eye(2))
    theirs.P = np.diag(np.repeat([1, 2**2 / 2, offset_m**2], 2))
    ours, track, rng = tdisac.Kalman(), first(), np.random.default_rng(0)
    shared = {"offset": Lasting(offset_m**2 * np.eye(2)[None], np.inf)} if offset_m else {}
    for block in range(12):
        seen, heard = [0.3 + 0.02 * block, -0.2] + 4e-4 * rng.standard_normal(2), block != 5
        if block:
            track = ours.predict(track, STEP, TOLD)
            theirs.predict()
        track = ours.update(track, fix(seen, heard, **shared))
        theirs.update(seen if heard else None)
    state = np.append(track.positions, track.velocities)
    assert state == pytest.approx(theirs.x[:4, 0], rel=1e-6)
    assert track.covariance[0] == pytest.approx(theirs.P[:4, :4], rel=1e-5, abs=1e-14)


def settled():
    kalman, track = tdisac.Kalman(), first()
    for block in range(10):
        track = kalman.predict(kalman.update(track, fix([0.02 * block, 0])), STEP, TOLD)
    return kalman, track


def test_a_corner_is_a_manoeuvre_and_a_long_jump_only_a_new_place():
    kalman, track = settled()
    turned = kalman.update(track, fix([0.18, 0.02]))
    error = turned.velocities[0] - [0, 2]
    assert abs(turned.positions[0] - [0.18, 0.02]).max() < 1e-4
    assert error @ np.linalg.solve(turned.covariance[0, 2:, 2:], error) < 4
    moved = kalman.update(track, fix([15, 8]))
    assert moved.positions[0] == pytest.approx([15, 8])
    assert moved.velocities[0] == pytest.approx([2, 0], abs=0.01)


def test_with_no_filter_a_user_is_at_its_last_fix_and_may_have_gone_anywhere():
    none = tdisac.LastEstimate()
    track = none.predict(none.update(first(), fix([3, 4])), STEP, TOLD)
    assert track.velocities is None and track.positions.tolist() == [[3, 4]]
    assert track.spread[0] == pytest.approx(NOISE + (0.02**2 / 2 + 0.3e-6 / 3) * np.eye(2))
