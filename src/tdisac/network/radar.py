"""A probe, and what the network expects its echoes to show."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from tdisac.arrays import Array
from tdisac.belief.fixes import EchoErrors, calibration_errors
from tdisac.errors import InputError
from tdisac.estimation.ambiguities import ambiguity_energies, excess_covariance
from tdisac.model.channels import echo_gains
from tdisac.model.impairments import Impairments
from tdisac.model.radio import IDEAL, Radio
from tdisac.model.scenario import Scenario
from tdisac.sensing.bias import stray_share
from tdisac.sensing.bodies import Glint
from tdisac.sensing.covariance import Probe, proved_probe
from tdisac.sensing.echoes import echo_snr, observe, second_best, waveforms
from tdisac.sensing.fisher import Targets, check_identifiable, crlb_matrix
from tdisac.sensing.information import EchoModel
from tdisac.sensing.probes import covering_probe, focused_probe, named_probe

# These were chosen on the paper's layout. `benchmarks/constants.py` tries them on `outdoor`, `hall`
# and random ones. There an SNR of 80 is enough against noise peaks, though not against ambiguities,
# and filled nulls leave errors within the margin below.

# The echo SNR at a user's second-best AP from which no noise peak misleads maximum likelihood.
# Misses begin between 20 and 40.
_LOCATING_SNR = 80
# At that SNR, errors on the paper's literal echoes are up to 1.26 times the CRLB, and 1.5 times in
# their last percent. Above the SNR here, a promise's own margin covers what is left of that excess.
_MARGIN, _MARGINAL_SNR = 0.5, 140
# The SNR where a probe's nulls bend the likelihood. With the optimal probe on the paper's literal
# echoes, the search missed a user in 8 of 300 trials at 80.
_NULLED_SNR = 160
# A body's echo fades. At the locating SNR some user goes unheard in about a tenth of blocks, which
# pilots make up for. A source without them takes so many times that SNR.
_FADE_MARGIN = 4
SEARCH_MARGIN = 2  # The same for the edge of a prior. A follower doubles it with each failure.
# On those echoes, 5 % of the power straightens the likelihood. This share costs about a tenth of
# the CRLB, and finds the users up to three times as fast.
_FILLING = 0.2
# An ambiguity must leave 25 noise powers. None was seen to leave under 5e-4 of that SNR, and this
# allows for a quarter of that.
_UNAMBIGUOUS_SNR = 2e5
_MIRRORED = 1e-6  # One that leaves less of it is a mirror image, which no sensing time removes.


@dataclass(frozen=True, eq=False, kw_only=True)
class Radar:
    """The sensing phase, for any length.

    Attributes:
        psi_factor: (M, N, r) in √W, with Ψ_m = F_m·F_mᴴ.
        gap: As in `Probe`.
        slot_crlb: (QK, QK) in m², the CRLB of one sensing slot.
        slot_snr: (K, M), of each user's echo at each AP in one slot.
        bias: (QK, QK) in m², the covariance of the error that the calibration adds, and that
            faint echoes add once their ambiguities are known.
        calibration: Its errors, as a filter takes them.
        glint: Of the users' bodies; None for points.
        margin: On the SNR at which it locates the users.
        unambiguous_slots: How long it takes to tell the users from their ambiguities, or 0.
        focused_share: Of the power, which was taken from the optimal probe to fill its nulls.
        stretched: Whether `bias` also holds what nulls add to the CRLB.
    """

    psi_factor: Array
    gap: float | None
    slot_crlb: Array
    slot_snr: Array
    bias: Array
    calibration: EchoErrors
    glint: Glint | None = None
    margin: float = 1.0
    unambiguous_slots: float = 0.0
    focused_share: float = 0.0
    stretched: bool = False

    @classmethod
    def aimed(
        cls,
        scenario: Scenario,
        probe: Probe | str,
        p_s_w: float,
        declared: Impairments,
        *,
        radio: Radio = IDEAL,
        prior_m: float = 0.0,
    ) -> "Radar":
        """For users that the network expects at `scenario.users`, to within `prior_m`.

        The optimal probe's nulls need a point that is known exactly. Otherwise it is replaced, like
        the focused one, by a probe that covers the prior and the bodies.
        """
        positions, size = scenario.user_positions, scenario.coordinates
        if (prior_m or declared.body_m) and probe in ("optimal", "focused"):
            check_identifiable(scenario, Targets.of(scenario))
            spread = np.tile(prior_m**2 * np.eye(size), (len(positions), 1, 1))
            probe = covering_probe(scenario.geometry, positions, spread, declared.body_m)
        elif isinstance(probe, str):
            probe = named_probe(scenario, probe)
        else:
            probe = proved_probe(scenario, probe)
        psi_factor = np.sqrt(p_s_w) * probe.factor
        errors = EchoErrors.none(len(positions), size)
        if share := stray_share(declared, radio):
            model = EchoModel.at(scenario.geometry, positions, size, psi_factor)
            gains = echo_gains(scenario).transpose(1, 2, 0) * model.norms
            errors = calibration_errors(model, gains, declared, radio)
        return cls(
            psi_factor=psi_factor,
            gap=probe.gap,
            slot_crlb=crlb_matrix(scenario, psi_factor),
            slot_snr=scenario.samples(1) * echo_snr(scenario, psi_factor),
            bias=errors.joint,
            calibration=errors,
            glint=Glint(scenario, psi_factor, declared.body_m, share) if declared.body_m else None,
        )

    @classmethod
    def silent(cls, scenario: Scenario) -> "Radar":
        """For a block with no sensing phase."""
        users, aps, elements = scenario.channel_shape
        count = users * scenario.coordinates
        return cls(
            psi_factor=np.zeros((aps, elements, 1), complex),
            gap=None,
            slot_crlb=np.diag(np.full(count, np.inf)),
            slot_snr=np.zeros((users, aps)),
            bias=np.zeros((count, count)),
            calibration=EchoErrors.none(users, scenario.coordinates),
        )

    def errors(self, slots: float) -> EchoErrors:
        """All that adds to the CRLB after so much sensing, with the `bias` in the joint part."""
        errors, glint = self.calibration._replace(joint=self.bias), self.glint
        if glint is None:
            return errors
        geometry, positions = glint.scenario.geometry, glint.scenario.user_positions
        return errors.with_bodies(glint.after(slots), geometry, positions, glint.body_m)

    @property
    def crlb_bar(self) -> float:
        """CRLB̄ in m²: of one slot, summed over the users."""
        return float(np.trace(self.slot_crlb))

    @property
    def locating_slots(self) -> float:
        """How long it takes every echo to stand clear of the noise and of its ambiguities."""
        return max(self.margin * locating_slots(self.slot_snr), self.unambiguous_slots)

    def without_pilots(self, *, searching: bool) -> "Radar":
        """For a source that has nothing but the echoes, and may be `searching` a prior."""
        margin = _FADE_MARGIN if self.glint else SEARCH_MARGIN if searching else 1
        return replace(self, margin=margin)

    def without_nulls(
        self, scenario: Scenario, p_s_w: float, declared: Impairments, radio: Radio
    ) -> "Radar":
        """The optimal probe, with a share of its power sent straight at the users."""
        assert self.gap is not None
        kept = np.sqrt((1 - _FILLING) / p_s_w) * self.psi_factor
        factor = np.concatenate([kept, np.sqrt(_FILLING) * focused_probe(scenario).factor], axis=2)
        radar = Radar.aimed(scenario, Probe(factor, None), p_s_w, declared, radio=radio)
        gap = (1 + self.gap) * radar.crlb_bar / self.crlb_bar - 1
        return replace(radar, gap=gap, focused_share=_FILLING)

    def among_ambiguities(self, scenario: Scenario, slots: float, miss: float) -> "Radar":
        """With `unambiguous_slots`, after which a wrong lobe wins in under `miss` of the blocks.

        The search is skipped if these `slots` make the echoes too strong to be ambiguous, and for
        users with bodies, whose rivals each block weighs for itself.
        """
        faintest = _faintest(self.slot_snr)
        if self.glint or faintest * slots > _UNAMBIGUOUS_SNR:
            return self
        sent = waveforms(self.psi_factor, scenario.samples(1))
        try:
            left = ambiguity_energies(observe(scenario, sent, None), scenario.user_positions)
        except InputError:  # The area is too large to search, which a trial will say.
            return self
        left = left[left > _MIRRORED * faintest * scenario.noise_w] / scenario.noise_w
        lengths = _LOCATING_SNR / faintest * np.geomspace(1, 1e6, 600)
        chances = ndtr(-np.sqrt(np.outer(lengths, left) / 2)).sum(axis=1)
        needed = float(lengths[np.argmax(chances <= miss)])

        def excess(length: float) -> Array:
            length = min(max(slots, length), scenario.slots(0))
            exact, crlb = observe(scenario, np.sqrt(length) * sent, None), self.slot_crlb / length
            return excess_covariance(exact, scenario.user_positions, crlb, scenario.noise_w)

        if not excess(needed).any():
            length = max(slots, needed)
            margin = _MARGIN * (faintest * length < _MARGINAL_SNR) * self.slot_crlb / length
            return replace(self, unambiguous_slots=needed, bias=self.bias + margin)
        needed = max(needed, _NULLED_SNR / faintest)
        return replace(
            self, unambiguous_slots=needed, bias=self.bias + excess(needed), stretched=True
        )


def locating_slots(slot_snr: Array) -> float:
    """How long it takes echoes of `slot_snr` (K, M) to stand clear of the noise."""
    return _LOCATING_SNR / _faintest(slot_snr)


def _faintest(slot_snr: Array) -> float:
    """The lowest at a user's second-best AP."""
    return max(float(second_best(slot_snr).min()), 1e-100)
