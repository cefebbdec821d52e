"""A stripline's Dk, Df, loss split and Debye model: Zhang et al. (2006), doi:10.1109/ISEMC.2006.1706327.

The method assumes smooth copper and no internal inductance, so on rough copper its Df reads high.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import C0, EPS0
from ..basics.numerics import least_squares, non_negative
from ..cross_section.field_solver import Outline, inductance
from ..cross_section.models import surface_impedance
from ..notices import NotApplicableError

# With these, the search ends where differential evolution does on synthetic coupons, for one to five terms.
_TIMES_A_DECADE, _SWEEPS = 4, 2


@dataclass(frozen=True, eq=False)
class Debye:
    """(13). `strength` holds each ε_s − ε∞; `error` is the objective (15)."""

    eps_infinity: float
    strength: Real
    tau_s: Real
    conductivity_s_per_m: float
    error: float

    def permittivity(self, frequency_hz: Real) -> Complex:
        values = np.concatenate([[self.eps_infinity, self.conductivity_s_per_m], self.strength])
        return _debye_terms(frequency_hz, self.tau_s) @ values


@dataclass(frozen=True, eq=False)
class Zhang:
    """Losses are in Np/m. `gamma` is the measured γ that they split."""

    frequency_hz: Real
    gamma: Complex
    permittivity: Complex
    conductor_loss: Real
    zc_ohm: float
    cutoff_hz: float
    debye: Debye

    @property
    def dk(self) -> Real:
        return self.permittivity.real

    @property
    def df(self) -> Real:
        return -self.permittivity.imag / self.permittivity.real

    @property
    def dielectric_loss(self) -> Real:
        """(12): α_d = k·tan δ / 2."""
        return np.pi * self.frequency_hz * np.sqrt(self.dk) * self.df / C0

    def s21(self, length_m: float) -> tuple[Complex, Complex]:
        """Of a matched line: as measured, and as the Debye model gives it, by (4) and (8)."""
        bulk = 2j * np.pi * self.frequency_hz / C0 * np.sqrt(self.debye.permittivity(self.frequency_hz))
        return np.exp(-self.gamma * length_m), np.exp(-(self.conductor_loss + bulk) * length_m)


def zhang(
    frequency_hz: Real,
    gamma: Complex,
    outline: Outline,
    conductivity_s_per_m: float,
    zc_ohm: float | None,
    terms: int,
) -> Zhang:
    """Without a measured `zc_ohm`, that of the cross-section is used."""
    if not outline.plane_spacing or outline.spacing:
        raise NotApplicableError("it applies to a single-ended stripline only")
    first_dk = float(np.median((gamma.imag * C0 / (2 * np.pi * frequency_hz)) ** 2))
    if zc_ohm is None or not zc_ohm > 0:
        zc_ohm = inductance(outline) * C0 / float(np.sqrt(first_dk))
    rs = surface_impedance(frequency_hz, conductivity_s_per_m).real  # (7)
    k, rest = conductor_loss_terms(outline, zc_ohm, first_dk, rs)
    permittivity, conductor = solve_permittivity(frequency_hz, gamma, k, rest)
    if len(frequency_hz) < 3 or not (permittivity.real > 0).all():
        raise NotApplicableError("its formula gives no positive Dk across this band")
    cutoff = cutoff_hz(outline, float(np.median(permittivity.real)))
    debye = fit_debye(frequency_hz, permittivity, terms)
    return Zhang(frequency_hz, gamma, permittivity, conductor, zc_ohm, cutoff, debye)


def cutoff_hz(outline: Outline, dk: float) -> float:
    """(1): the first higher-order mode. The paper's 15 is in GHz·cm."""
    w, b = outline.width, outline.plane_spacing or 0.0
    return float(0.15e9 / (np.sqrt(dk) * (w + b * np.pi / 4)))


def conductor_loss_terms(outline: Outline, zc_ohm: float, dk: float, rs: Real) -> tuple[Real, Real]:
    """(5) and (6) as α_c = k·εr + rest, in Pozar's form.

    k is ε0 times the k_g of (11). The paper's first line has a stray ζ and too long a root.
    """
    w, t, b = (outline.width + outline.top_width) / 2, outline.thickness, outline.plane_spacing or 0.0
    if np.sqrt(dk) * zc_ohm <= 120:
        xi = 1 + 2 * w / (b - t) + (b + t) / (np.pi * (b - t)) * np.log((2 * b - t) / t)
        return 2.7e-3 * rs * zc_ohm * xi / (30 * np.pi * (b - t)), 0 * rs
    zeta = 1 + b / (0.5 * w + 0.7 * t) * (0.5 + 0.414 * t / w + np.log(4 * np.pi * w / t) / (2 * np.pi))
    return 0 * rs, 0.16 * rs * zeta / (zc_ohm * b)


def solve_permittivity(frequency_hz: Real, gamma: Complex, k: Real, rest: Real) -> tuple[Complex, Real]:
    """(10), whose first line cancels badly as printed. Returns εr′ − jεr″ and α_c.

    With p = (ω/c)² − 2αk and q = β² − α², it is εr′ = 2q / (p + √(p² + 4k²q)).
    """
    alpha, beta, k0_squared = gamma.real - rest, gamma.imag, (2 * np.pi * frequency_hz / C0) ** 2
    p, q = k0_squared - 2 * alpha * k, beta**2 - alpha**2
    eps_real = 2 * q / (p + np.sqrt(p**2 + 4 * k**2 * q))
    j_eps_imaginary = 2j * (alpha - k * eps_real) * beta / k0_squared
    return eps_real - j_eps_imaginary, k * eps_real + rest


def fit_debye(frequency_hz: Real, permittivity: Complex, terms: int) -> Debye:
    """Minimise (15). Only the τ need a global search: the rest is linear, and kept non-negative, so passive.

    In place of the paper's genetic algorithm, each τ in turn is tried over its whole range, and all are then
    refined together.
    """
    real_weight, imaginary_weight = (
        1 / np.sqrt(np.abs(x).max() + 1e-12) for x in (permittivity.real, permittivity.imag)
    )

    def weighted(values: Complex) -> Real:
        return np.concatenate([values.real * real_weight, values.imag * imaginary_weight])

    target = weighted(permittivity - 1)  # ε∞ is at least 1

    def design(log_tau: Real) -> Real:
        return weighted(_debye_terms(frequency_hz, np.exp(log_tau)))

    def misfit(columns: Real) -> Real:
        return columns @ non_negative(columns, target) - target

    low, high = np.log(np.array([0.1 / frequency_hz[-1], 3 / frequency_hz[0]]) / (2 * np.pi))
    count = max(int(_TIMES_A_DECADE * (high - low) / np.log(10)), 2 * terms)
    offered = low + (high - low) * (np.arange(count) + 0.5) / count
    columns, chosen = design(offered), [int(x) for x in (np.arange(terms) + 0.5) * count / terms]
    for term in [*range(terms)] * _SWEEPS:
        others = [0, 1, *(2 + x for x in chosen[:term] + chosen[term + 1 :])]
        explained = np.linalg.qr(columns[:, others])[0]
        left = columns[:, 2:] - explained @ (explained.T @ columns[:, 2:])
        gain = target @ left / (np.linalg.norm(left, axis=0) + 1e-9 * np.linalg.norm(columns[:, 2:], axis=0))
        trial = [*chosen[:term], int(np.argmax(gain)), *chosen[term + 1 :]]
        chosen = min(
            chosen, trial, key=lambda x: float(np.linalg.norm(misfit(columns[:, [0, 1, *np.add(x, 2)]])))
        )

    refined = least_squares(
        lambda trials: np.array([misfit(design(x.clip(low, high))) for x in trials]), offered[chosen], 1e-5
    )[0]
    log_tau = np.sort(refined.clip(low, high))[::-1]
    values = non_negative(design(log_tau), target)
    error = float(np.linalg.norm(misfit(design(log_tau))) / len(frequency_hz))
    return Debye(float(1 + values[0]), values[2:], np.exp(log_tau), float(values[1]), error)


def _debye_terms(frequency_hz: Real, tau_s: Real) -> Complex:
    """The columns of (13): for ε∞, σ_e and each relaxation."""
    j_omega = 2j * np.pi * frequency_hz[:, None]
    return np.hstack([np.ones_like(j_omega), 1 / (j_omega * EPS0), 1 / (1 + j_omega * tau_s)])
