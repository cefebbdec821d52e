"""Figures for each line's own measurement."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import DB_PER_NEPER
from ..basics.twoport import chain, entries, transmission
from ..gamma.mode import Mode
from ..impedance.blando import direct_inversion
from ..impedance.tdr import Profile
from .differential import Balance, balance
from .ports import PortOrder
from .preparation import Prepared


@dataclass(frozen=True)
class Ieee370:
    """The standard's initial frequency-domain figures, in per cent. Good real data often scores "poor"."""

    passivity: float
    reciprocity: float
    causality: float


@dataclass(frozen=True)
class Repeatability:
    """Median differences between a line and the same line reversed (Blando et al. 2011, section 5)."""

    s21_db: float
    s21_deg: float
    reflection: float
    zc_ohm: float


@dataclass(frozen=True)
class LineReport:
    """`no_tdr` says why the line has no impedance profile."""

    name: str
    length_m: float
    used: bool
    quality: Ieee370
    port_order: PortOrder | None = None
    balance: Balance | None = None
    repeatability: Repeatability | None = None
    ports: tuple[int, ...] = ()
    differential: bool = False
    unmeasured: tuple[str, ...] = ()
    tdr: Profile | None = None
    no_tdr: str | None = None


def ieee370(s: Complex) -> Ieee370:
    """The figures of scikit-rf's IEEEP370_FD_QM, without its loop over frequencies."""
    excess = (largest_gain(s) - 1.00001).clip(0) / 0.1
    asymmetry = (np.abs(s[:, 1, 0] - s[:, 0, 1]) - 1e-6).clip(0) / 0.1
    steps = np.diff(s.reshape(len(s), 4), axis=0)
    clockwise = (steps[:-1] * np.conj(steps[1:])).imag
    turning = np.abs(clockwise).sum(axis=0)
    causality = np.min(clockwise.clip(0).sum(axis=0)[turning > 0] / turning[turning > 0], initial=1.0)
    return Ieee370(*(100 * max(float(x), 0.0) for x in (1 - excess.mean(), 1 - asymmetry.mean(), causality)))


def line_report(
    prepared: Prepared, mode: Mode, tdr: Profile | None = None, no_tdr: str | None = None
) -> LineReport:
    trusted, s = mode.propagation.trusted, prepared.sweep.s
    repeatability = None
    if prepared.reversed_sweep is not None:
        both = s[trusted], prepared.reversed_sweep.s[trusted]
        change = np.log(transmission(both[0]) / transmission(both[1]))
        zc = [direct_inversion(chain(x, prepared.sweep.reference_ohm[0])) for x in both]
        parts = (
            DB_PER_NEPER * change.real,
            np.degrees(change.imag),
            (both[0] - both[1])[:, 0, 0],
            zc[0] - zc[1],
        )
        repeatability = Repeatability(*(float(np.median(np.abs(part))) for part in parts))
    return LineReport(
        prepared.line.name,
        prepared.line.length_m.value,
        prepared in mode.lines,
        ieee370(s[np.isfinite(s).all(axis=(1, 2))]),
        prepared.port_order,
        balance(prepared.mixed, trusted) if prepared.mixed and _converts(prepared) else None,
        repeatability,
        prepared.ports,
        prepared.is_pair,
        prepared.unmeasured,
        tdr,
        no_tdr,
    )


def _converts(prepared: Prepared) -> bool:
    """Whether the conversion between the modes was measured."""
    return not {"Scd21", "Sdc12"} <= set(prepared.unmeasured)


def largest_gain(s: Complex) -> Real:
    """The larger singular value of each 2×2 matrix."""
    s11, s12, s21, s22 = entries(s)
    half_power = (np.abs(s) ** 2).sum(axis=(1, 2)) / 2
    return np.sqrt(half_power + np.sqrt((half_power**2 - np.abs(s11 * s22 - s12 * s21) ** 2).clip(0)))
