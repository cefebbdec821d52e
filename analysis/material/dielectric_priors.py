"""The rival descriptions of the laminate that the fit weighs against each other.

In each, the first parameter is ln Dk at the reference frequency. Strengths enter as logarithms, so every
fitted dielectric is passive.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..basics.arrays import Complex, Real
from ..cross_section.models import HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric, debye_poles, wideband_debye

_TYPICAL_SLOPE = 2 / np.pi * 0.006  # m/Dk of a laminate with Df 0.006
_POLES_PER_DECADE = 3
_NO_POLES = np.empty(0)


class DielectricPrior(ABC):
    """Independent normal priors on the parameters after ln Dk."""

    is_causal = True
    # A flexible dielectric can mimic roughness or a bad contact, so a split that rests on one is doubtful.
    is_flexible = False

    def __init__(self, weight: float, reference_hz: float, mean: Real, sigma: Real) -> None:
        self.weight, self.reference_hz, self.mean, self.sigma = weight, reference_hz, mean, sigma
        self.size = 1 + len(mean)

    @abstractmethod
    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        """(ε − ε∞)/Dk as [hypothesis, frequency], and its slopes as [hypothesis, parameter, frequency]."""

    @abstractmethod
    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        """The wideband slope, the poles and their strengths, as shares of Dk."""

    def permittivity(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        """ε and its derivatives, laid out as `_shape` does."""
        dk = np.exp(parameters[:, :1])
        shape, slopes = self._shape(parameters[:, 1 : self.size], np.append(frequency_hz, self.reference_hz))
        eps = dk * (1 + shape[:, :-1] - shape[:, -1:].real)
        return eps, np.concatenate(
            [eps[:, None], dk[:, None] * (slopes[..., :-1] - slopes[..., -1:].real)], axis=1
        )

    def dielectric(self, parameters: Real) -> Dielectric:
        dk, own = float(np.exp(parameters[0])), parameters[1 : self.size]
        at_reference = float(self._shape(own[None], np.array([self.reference_hz]))[0][0, 0].real)
        slope, pole_hz, strength = self._terms(own)
        return Dielectric(dk * (1 - at_reference), dk * slope, pole_hz, dk * strength)


class Wideband(DielectricPrior):
    def __init__(self, reference_hz: float, weight: float = 0.6) -> None:
        super().__init__(weight, reference_hz, np.log([_TYPICAL_SLOPE]), np.array([1.5]))

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        shape = np.exp(parameters) * wideband_debye(frequency_hz)
        return shape, shape[:, None]

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        return float(np.exp(parameters[0])), _NO_POLES, _NO_POLES


class Constant(Wideband):
    """One Dk and one Df at all frequencies: no real laminate, but a common simulation. Never a line model."""

    is_causal = False

    def __init__(self, reference_hz: float) -> None:
        super().__init__(reference_hz, weight=0.002)

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        shape = np.exp(parameters) * np.full(len(frequency_hz), -0.5j * np.pi)
        return shape, shape[:, None]


class _Comb(DielectricPrior):
    """Multipole Debye on fixed poles, whose log strengths depart from wideband Debye's by `modes`·θ."""

    _count = round(np.log10(HIGH_CORNER_HZ / LOW_CORNER_HZ) * _POLES_PER_DECADE)
    pole_hz = LOW_CORNER_HZ * 10 ** ((np.arange(_count) + 0.5) / _POLES_PER_DECADE)

    def __init__(self, weight: float, reference_hz: float, modes: Real) -> None:
        self._modes = np.vstack([np.ones(len(self.pole_hz)), modes])
        mean, sigma = np.zeros(len(self._modes)), np.ones(len(self._modes))
        mean[0], sigma[0] = np.log(_TYPICAL_SLOPE), 1.5
        super().__init__(weight, reference_hz, mean, sigma)

    def _strength(self, parameters: Real) -> Real:
        return np.exp(parameters @ self._modes) * np.log(10) / _POLES_PER_DECADE

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        slopes = (self._strength(parameters)[:, None] * self._modes) @ debye_poles(
            frequency_hz, self.pole_hz
        ).T
        return slopes[:, 0], slopes

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        return 0.0, self.pole_hz, self._strength(parameters)


class Sloping(_Comb):
    """Df leans and bends by up to a third a decade, as in real laminates, and its upper corner moves."""

    def __init__(self, reference_hz: float) -> None:
        decades = np.clip(np.log10(self.pole_hz / reference_hz), -2, 2)
        corner = np.clip(np.log10(self.pole_hz / 50e9), 0, 1)
        super().__init__(0.35, reference_hz, np.array([0.16 * decades, 0.03 * decades**2, 1.2 * corner]))


class Free(_Comb):
    """Df may take any smooth course through the band."""

    is_flexible = True

    def __init__(self, reference_hz: float, low_hz: float, high_hz: float) -> None:
        decades = np.log10(np.clip(self.pole_hz, max(low_hz / 3, high_hz / 3000), 10 * high_hz))
        apart = decades[:, None] - decades
        variance, directions = np.linalg.eigh(
            0.16 * np.exp(-(apart**2) / 2) + 0.5 * np.exp(-((apart / 0.35) ** 2))
        )
        kept = variance > 1e-3 * variance[-1]
        super().__init__(0.03, reference_hz, (directions[:, kept] * np.sqrt(variance[kept])).T)


class Relaxations(DielectricPrior):
    """Multipole Debye with a few poles at free frequencies.

    The parameters are log strengths, then log poles.
    """

    is_flexible = True

    def __init__(self, reference_hz: float, low_hz: float, high_hz: float, count: int) -> None:
        edges = np.log(np.geomspace(max(low_hz / 2, high_hz / 2000), 6 * high_hz, count + 1))
        mean = np.concatenate([np.full(count, np.log(2 * _TYPICAL_SLOPE)), (edges[:-1] + edges[1:]) / 2])
        super().__init__(0.005, reference_hz, mean, np.full(2 * count, 1.5))

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        strength, pole_hz = np.split(np.exp(parameters)[..., None], 2, axis=1)
        poles = 1 / (1 + 1j * frequency_hz / pole_hz)
        terms = strength * poles
        return terms.sum(axis=1), np.concatenate([terms, terms * (1 - poles)], axis=1)

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        strength, pole_hz = np.split(np.exp(parameters), 2)
        return 0.0, pole_hz, strength
