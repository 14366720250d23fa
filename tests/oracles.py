"""The model written out again, plainly and at full size, for the product to be checked against."""

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

import tdisac
from tdisac.model.channels import echo_gains

LIGHT = 299_792_458


def steering(scenario, m, point):
    angle, count = np.deg2rad(scenario.ap_axis_deg[m]), scenario.antennas
    offsets = (np.arange(count) - (count - 1) / 2) * scenario.aperture_m / (count - 1)
    elements = np.add(scenario.aps[m], np.outer(offsets, [np.cos(angle), np.sin(angle)]))
    path = np.linalg.norm(point - elements, axis=1) - np.linalg.norm(
        np.subtract(point, scenario.aps[m])
    )
    return np.exp(-2j * np.pi * scenario.carrier_hz / LIGHT * path)


def channels(scenario):
    wavelength = LIGHT / scenario.carrier_hz
    result = np.zeros((len(scenario.users), len(scenario.aps), scenario.antennas), complex)
    for k, m in np.ndindex(result.shape[:2]):
        r = np.linalg.norm(np.subtract(scenario.users[k], scenario.aps[m]))
        gain = np.sqrt(wavelength / (4 * np.pi * r**2)) * np.exp(-2j * np.pi * r / wavelength)
        result[k, m] = gain * steering(scenario, m, np.array(scenario.users[k]))
    return result


def first_difference(function, direction, step):
    """The derivative of `function` at 0 along `direction`, to fourth order in `step`."""
    values = [function(n * step * direction) for n in (-2, -1, 1, 2)]
    return np.dot([1, -8, 8, -1], values) / (12 * step)


def second_difference(function, left, right, step):
    """leftᵀ·∇²function·right at 0."""
    return first_difference(
        lambda x: first_difference(lambda y: function(x + y), right, step), left, step
    )


def echo_mean(scenario, positions, gains, waveforms):
    """(M, N, L) from waveforms (M, N, L)."""
    mean = np.zeros(waveforms.shape, complex)
    for k, receiver, sender in np.ndindex(gains.shape):
        sent = steering(scenario, sender, positions[k]).conj() @ waveforms[sender]
        mean[receiver] += gains[k, receiver, sender] * np.outer(
            steering(scenario, receiver, positions[k]), sent
        )
    return mean


def echo_jacobian(scenario, waveforms, step=1e-4):
    """By central differences: columns for the positions, then for the gains' two parts."""
    positions, gains = np.array(scenario.users), echo_gains(scenario)
    columns = []
    for shift in step * np.eye(positions.size).reshape(-1, *positions.shape):
        ahead, behind = (
            echo_mean(scenario, positions + s, gains, waveforms) for s in (shift, -shift)
        )
        columns.append((ahead - behind).ravel() / (2 * step))
    for unit in np.eye(gains.size).reshape(-1, *gains.shape):
        column = echo_mean(scenario, positions, unit, waveforms).ravel()
        columns += [column, 1j * column]
    return np.array(columns).T


def crlb_by_differences(scenario, psi_factor):
    """The position block of the full FIM's inverse, with each AP sending in its own snapshots."""
    aps = len(psi_factor)
    waveforms = np.einsum("mnr,mp->mnpr", psi_factor, np.eye(aps)).reshape(
        aps, scenario.antennas, -1
    )
    jacobian = echo_jacobian(scenario, waveforms)
    real = np.concatenate([jacobian.real, jacobian.imag])
    norms = np.linalg.norm(real, axis=0)
    inverse = np.linalg.pinv(real / norms, rcond=1e-9) / norms[:, None]
    count = 2 * len(scenario.users)
    return scenario.noise_w / 2 * inverse[:count] @ inverse[:count].T


def sinr(h, w, noise):
    power = np.abs(np.einsum("kmn,jmn->kj", h.conj(), w)) ** 2
    return np.diag(power) / ((power * (1 - np.eye(len(w)))).sum(axis=1) + noise)


def worst_found(h, w, radius, noise, starts=3):
    """Each user's lowest SINR that BFGS finds over the full-size error spheres."""
    rng, worst = np.random.default_rng(1), []
    for k in range(len(h)):

        def cost(x, k=k):
            raw = x.view(complex).reshape(h[k].shape)
            length = np.linalg.norm(raw, axis=1, keepdims=True)
            direction, size = raw / length, radius[k][:, None]
            received = np.einsum("jmn,mn->j", w.conj(), h[k] + size * direction)
            signal = abs(received[k]) ** 2
            rest = (abs(np.delete(received, k)) ** 2).sum() + noise
            weights = received * np.where(np.arange(len(h)) == k, 1 / signal, -1 / rest)
            slope = 2 * size / length * np.einsum("j,jmn->mn", weights, w)
            slope -= direction * (direction.conj() * slope).real.sum(axis=1, keepdims=True)
            return np.log(signal / rest), slope.ravel().view(float)

        found = [
            minimize(
                cost, rng.standard_normal(2 * h[k].size), jac=True, method="L-BFGS-B", tol=1e-12
            ).fun
            for _ in range(starts)
        ]
        worst.append(np.exp(min(found)))
    return np.array(worst)


def printed_lmis(h, radius, beams, gamma, noise):
    """The paper's LMI for each user, with the sign of the noise mended."""
    users, aps, antennas = h.shape
    multipliers, lmis = cp.Variable((users, aps), nonneg=True), []
    for k in range(users):
        margin = beams[k] / gamma - sum(beams[:k] + beams[k + 1 :])
        lift = np.column_stack([np.eye(aps * antennas), h[k].ravel()])
        diagonal = cp.hstack(
            [
                np.repeat(np.eye(aps), antennas, axis=0) @ multipliers[k],
                -noise - multipliers[k] @ radius[k] ** 2,
            ]
        )
        lmis.append(lift.conj().T @ margin @ lift + cp.diag(diagonal) >> 0)
    return lmis


def tolerated_noise(h, radius, gamma, *, w=None, maximum_ratio=False):
    """The printed relaxation at unit power, or its LMI for given beams `w`."""
    users, aps, antennas = h.shape
    if w is not None:
        beams, limits = [np.outer(v, v.conj()) for v in w.reshape(users, -1)], []
    elif maximum_ratio:
        powers = [cp.Variable((aps, aps), PSD=True) for _ in h]
        units = h / np.linalg.norm(h, axis=2, keepdims=True)
        lifts = np.einsum("kmn,mp->kmnp", units, np.eye(aps)).reshape(users, -1, aps)
        beams = [a @ p @ a.conj().T for a, p in zip(lifts, powers, strict=True)]
        limits = [cp.diag(sum(powers)) <= 1] + [p >= 0 for p in powers]
    else:
        beams = [cp.Variable((aps * antennas,) * 2, hermitian=True) for _ in h]
        selector = np.repeat(np.eye(aps), antennas, axis=1)
        limits = [selector @ cp.real(cp.diag(sum(beams))) <= 1] + [b >> 0 for b in beams]
    noise = cp.Variable()
    problem = cp.Problem(cp.Maximize(noise), limits + printed_lmis(h, radius, beams, gamma, noise))
    problem.solve(solver="SCS", eps=1e-7, max_iters=10_000)
    return noise.value


def gaussian_channels(seed, shape):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def random_scenario(seed, aps=3, users=3, **changes):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 50, (aps, 2))
    return tdisac.Scenario(
        aps=centres,
        ap_axis_deg=rng.uniform(0, 180, aps),
        users=tdisac.random_users(centres, users, area_m=[0, 0, 50, 50], seed=seed),
        seed=seed,
        **changes,
    )
