"""Restate a dielectric under another model, and say what that costs."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ...analysis.basics.arrays import Real
from ...analysis.cross_section.models import Dielectric, debye_poles, wideband_debye

_MOST_POLES = 16
_CLOSE_DK, _CLOSE_DF = 2e-4, 0.01
_LEAST_DF = 1e-4  # below it a relative error means nothing


@dataclass(frozen=True, eq=False)
class Restated:
    """The errors are relative, and the worst over the band. Both are 0 if the model was the same."""

    dielectric: Dielectric
    dk_error: float = 0.0
    df_error: float = 0.0

    @classmethod
    def of(cls, dielectric: Dielectric, original: Dielectric, frequency_hz: Real) -> "Restated":
        (dk, df), (true_dk, true_df) = dk_df(dielectric, frequency_hz), dk_df(original, frequency_hz)
        errors = np.abs(dk / true_dk - 1), np.abs(df - true_df) / np.maximum(true_df, _LEAST_DF)
        return cls(dielectric, *(float(error.max()) for error in errors))

    @property
    def cost(self) -> str:
        return f"within {self.dk_error:.2%} in Dk and {self.df_error:.1%} in Df"


def dk_df(dielectric: Dielectric, frequency_hz: Real) -> tuple[Real, Real]:
    permittivity = dielectric.permittivity(frequency_hz)
    return permittivity.real, -permittivity.imag / permittivity.real


def relaxation_times_s(dielectric: Dielectric) -> list[float]:
    return (1 / (2 * np.pi * dielectric.pole_hz)).tolist()


def as_wideband(original: Dielectric, band_hz: tuple[float, float]) -> Restated:
    """Evenly spaced points favour the top of the band, where the dielectric's loss counts."""
    if original.model == "wideband-debye":
        return Restated(original)
    frequency_hz = np.linspace(*band_hz, 200)
    wanted, shape = original.permittivity(frequency_hz), wideband_debye(frequency_hz)
    slope = float(wanted.imag @ shape.imag / (shape.imag @ shape.imag))
    eps_infinity = float(np.mean(wanted.real - slope * shape.real))
    return Restated.of(Dielectric(eps_infinity, slope, np.empty(0), np.empty(0)), original, frequency_hz)


def as_multipole(original: Dielectric, band_hz: tuple[float, float]) -> Restated:
    """With as few poles as will do, since each costs a time-domain solver memory. None is negative."""
    if original.model == "multipole-debye":
        return Restated(_without_idle_poles(original.eps_infinity, original.pole_hz, original.pole_strength))
    frequency_hz = np.geomspace(*band_hz, 200)
    wanted = original.permittivity(frequency_hz)
    scale = np.concatenate([_CLOSE_DK * wanted.real, _CLOSE_DF * np.maximum(-wanted.imag, _LEAST_DF)])
    for count in range(2, _MOST_POLES + 1):
        pole_hz = np.geomspace(band_hz[0] / 2, band_hz[1] * 2, count)
        terms = np.column_stack([np.ones(len(frequency_hz)), debye_poles(frequency_hz, pole_hz)])
        columns = np.vstack([terms.real, terms.imag]) / scale[:, None]
        values = nnls(columns, np.concatenate([wanted.real, wanted.imag]) / scale, maxiter=1000)[0]
        found = Restated.of(_without_idle_poles(values[0], pole_hz, values[1:]), original, frequency_hz)
        if found.dk_error <= _CLOSE_DK and found.df_error <= _CLOSE_DF:
            break
    return found


def _without_idle_poles(eps_infinity: float, pole_hz: Real, strength: Real) -> Dielectric:
    kept = np.abs(strength) >= 1e-6 * np.abs(strength).max()
    return Dielectric(float(eps_infinity), 0.0, pole_hz[kept], strength[kept])
