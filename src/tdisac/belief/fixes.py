"""A block's fixes, with their errors worked out from the measurements alone."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from tdisac.arrays import Array, complex_normal
from tdisac.belief.tracks import Fix, Lasting
from tdisac.estimation.findings import finding_at
from tdisac.estimation.fitting import HEARD, Fitter, newton_step
from tdisac.estimation.pilot_fit import PilotFit, PilotFitter
from tdisac.model.geometry import Geometry
from tdisac.model.impairments import Impairments
from tdisac.model.radio import Radio
from tdisac.sensing.bias import calibration_shifts, stray_share
from tdisac.sensing.bodies import GLINT, centroid_covariance
from tdisac.sensing.echoes import Observation, second_best
from tdisac.sensing.fisher import user_blocks
from tdisac.sensing.information import EchoModel

# The calibration's bias depends on the directions to the APs, so it changes over about a range. A
# shorter memory than the true one is safe: the filter then only learns less from the past.
_CALIBRATION_M = 10.0
_FRESH_GLINT = 0.2  # Noise and a changing probe move a fit within a body.
_MULTIPATH = 1.5  # Clarke's correlation J0(k·d) has halved at this k·d.


def echo_fix(
    observation: Observation,
    positions: Array,
    size: int,
    noise_w: float,
    declared: Impairments,
    radio: Radio,
) -> Fix:
    """For an estimator's `positions` (K, D), whose first `size` coordinates are free.

    The covariance is the CRLB at the estimate, with the estimated gains. It grows if the fit
    leaves more than it should, and by the estimate's distance from the likelihood's peak.
    """
    fitter, users, geometry = Fitter(observation, False), len(positions), observation.geometry
    fit = fitter.fit(positions)
    model = fitter.model(fit, size)
    inverse, step = newton_step(model, fit)
    errors = calibration_errors(model, fit.gains, declared, radio)
    excess = max(fit.cost / (noise_w * fitter.samples + fitter.allowance(fit)), 1)
    heard = fitter.heard(fit)
    if declared.body_m:  # Points leave much of a body, so its own fit is the judge.
        _, curved, step, heard, _ = finding_at(observation, positions)
        glint, excess = GLINT * block_diag(*curved), 1
        errors = errors.with_bodies(glint, geometry, positions, declared.body_m)
    covariance = excess * noise_w / 2 * user_blocks(inverse, users)
    covariance += step[:, :, None] * step[:, None]
    return Fix(
        positions=positions[:, :size],
        covariance=covariance + errors.fresh,
        lasting=errors.lasting,
        valid=heard & (np.einsum("kii->ki", covariance).min(axis=1) > 0),
    )


class EchoErrors(NamedTuple):
    """What the elements' errors and the bodies add to the CRLB of the echoes' positions, in m².

    Attributes:
        joint: (QK, QK), the covariance of all of it.
        fresh: (K, Q, Q), that of the part that a filter must take as new in each block.
        lasting: The rest, by cause.
    """

    joint: Array
    fresh: Array
    lasting: dict[str, Lasting]

    @classmethod
    def none(cls, users: int, size: int) -> "EchoErrors":
        """For points and exact elements."""
        return cls(np.zeros((users * size,) * 2), np.zeros((users, size, size)), {})

    def with_bodies(
        self, glint: Array, geometry: Geometry, positions: Array, body_m: float
    ) -> "EchoErrors":
        """And those of bodies at `positions` (K, D), whose `glint` is (QK, QK)."""
        centroid, own = centroid_covariance(len(glint), body_m), user_blocks(glint, len(positions))
        # The points' phases part by a radian once the nearest AP's aspect has turned by 1/(2·k·s).
        nearest_m = float(np.median(geometry.polar(positions)[0].min(axis=1)))
        lasting = {
            "glint": Lasting(own, nearest_m / (2 * geometry.wavenumber * body_m), abrupt=True),
            "centroid": Lasting(user_blocks(centroid, len(positions)), np.inf),
        }
        fresh = self.fresh + _FRESH_GLINT * own
        return EchoErrors(self.joint + centroid + glint, fresh, self.lasting | lasting)


def calibration_errors(
    model: EchoModel, gains: Array, declared: Impairments, radio: Radio
) -> EchoErrors:
    """From the elements' errors, for echoes of these `gains` (M, M, K).

    Where users' echoes overlap, a part of the error turns with their carrier phases, and so is new
    in each block of a moving user. It is found by giving the echoes other phases.
    """
    users = gains.shape[2]
    if not stray_share(declared, radio):
        return EchoErrors.none(users, model.heard.vectors.shape[2] - 1)
    turned = gains * np.exp(1j * np.angle(complex_normal(np.random.default_rng(0), gains.shape)))
    shifts, other = (calibration_shifts(model, x, declared, radio) for x in (gains, turned))
    joint, fresh = shifts.T @ shifts, (shifts - other).T @ (shifts - other) / 2
    lasting = Lasting(user_blocks(joint, users), _CALIBRATION_M)
    return EchoErrors(joint, user_blocks(fresh, users), {"echoes' calibration": lasting})


def pilot_fix(fitter: PilotFitter, fit: PilotFit, *, offset_m: float) -> Fix:
    """For a track of points that are `offset_m` from the antennas in each coordinate."""
    noise, multipath, calibration = fitter.errors(fit)
    size, geometry = noise.shape[1], fitter.geometry
    lasting = {
        "multipath": Lasting(multipath, _MULTIPATH / geometry.wavenumber),
        "pilots' calibration": Lasting(calibration, _CALIBRATION_M),
        "antenna offset": Lasting(0 * noise + offset_m**2 * np.eye(size), np.inf),
    }
    return Fix(
        positions=fit.positions[:, :size],
        covariance=noise,
        lasting={name: error for name, error in lasting.items() if error.covariance.any()},
        valid=second_best(fit.power / fit.noise) > HEARD,
    )
