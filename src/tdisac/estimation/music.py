"""MUSIC, for each AP and in the paper's stacked form. Both need echoes of rank K."""

from dataclasses import dataclass
from typing import ClassVar

from tdisac.arrays import Array, thin_svd
from tdisac.estimation.base import Estimator
from tdisac.estimation.spectrum import EFFORT, Spectrum, first
from tdisac.sensing.echoes import Observation


@dataclass(frozen=True, kw_only=True)
class Music(Estimator):
    """MUSIC at each AP: the K highest peaks of the sum of the APs' own null spectra.

    With U_m the K leading eigenvectors of Y_m·Y_mᴴ, the estimates are the deepest minima of
    Σ_m (‖a_m(p)‖² − ‖U_mᴴ·a_m(p)‖²). It does not use the waveforms, and needs echoes of rank K.

    Attributes:
        steering: "near" for spherical wavefronts, or "far" to assume plane ones.
    """

    _stacked: ClassVar[bool] = False

    def spectrum(self, observation: Observation) -> Spectrum:
        """The null spectrum of the K leading eigenvectors of the echoes' covariance.

        Args:
            observation: The echoes, and all else that an estimator may know.
        """
        echoes = observation.echoes
        aps, antennas, snapshots = echoes.shape
        data = echoes.reshape(1, -1, snapshots) if self._stacked else echoes
        left = thin_svd(data)[0]
        vectors = left[..., : min(observation.users, data.shape[1] - 1)].reshape(aps, antennas, -1)
        return Spectrum(
            observation.geometry,
            vectors,
            self._stacked,
            self.far_field,
            observation.heights,
            gates=observation.gates,
        )

    def locate(self, observation: Observation) -> Array:
        spectrum, area, users = self.spectrum(observation), observation.area_m, observation.users
        return spectrum.at_heights(first(spectrum.peaks(area, EFFORT * users), users), area)


@dataclass(frozen=True, kw_only=True)
class StackedMusic(Music):
    """The estimator of the paper's Appendix B: one subspace for all APs' antennas together.

    With U the K leading eigenvectors for the stacked echoes, and a(p) the stacked steering vector,
    the estimates are the deepest minima of ‖a(p)‖² − ‖Uᴴ·a(p)‖².

    Each AP sees a user with its own gain, so the stacked steering vector is not in that
    subspace, and most users are missed. It is here for comparison.

    Attributes:
        steering: "near" for spherical wavefronts, or "far" to assume plane ones.
    """

    _stacked: ClassVar[bool] = True
