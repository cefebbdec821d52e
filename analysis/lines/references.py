"""Bring sweeps to one reference impedance, and tell when that of a coupon's lines is not known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..basics.arrays import Complex, Real
from .sweep import MODAL_SCALE, Sweep

WAVE_RATIO_OHM = 1.0  # the reference that analyzers write above raw receiver ratios
# A lossy line's Zc is complex and varies, so against any fixed reference it reflects more than this.
_NO_REFLECTION = 3e-4
# Judgements: −120 dB is less than a measurement's S21 and S12 differ by, and −180 dB is a file's rounding.
_NO_NOISE, _ROUND_OFF = 1e-6, 1e-9
_HIGHEST_SINGLE_OHM = 75.0  # pairs are built for 85 to 100 ohm, and single lines for 40 to 75


def single_ended_ohm(sweep: Sweep) -> float:
    return float(sweep.reference_ohm[0]) / (2 if sweep.mixed_mode or sweep.differential else 1)


def pair_reference(stated_ohm: Real) -> Real:
    """The differential reference of a two-port, whose file may state that of the single ports instead."""
    return stated_ohm * (2 if WAVE_RATIO_OHM < stated_ohm.max() <= _HIGHEST_SINGLE_OHM else 1)


def referred_to(sweep: Sweep, ohm: float) -> Sweep:
    """`ohm` is the single-ended reference. Wave ratios, and sweeps of unknown reference, stay as they are."""
    wanted = ohm * (MODAL_SCALE[: sweep.ports] if sweep.mixed_mode or sweep.differential else 1)
    wanted = np.broadcast_to(wanted, sweep.ports).astype(float)
    is_nominal = sweep.unknown_reference or WAVE_RATIO_OHM in (ohm, sweep.reference_ohm[0])
    if is_nominal or np.allclose(sweep.reference_ohm, wanted):
        return sweep
    from skrf.network import renormalize_s

    old, new = (np.tile(z, (len(sweep.s), 1)) for z in (sweep.reference_ohm, wanted))
    s: Complex = renormalize_s(sweep.s, old, new)
    return replace(sweep, s=s, reference_ohm=wanted)


def is_noiseless(sweep: Sweep) -> bool:
    """As computed data is. A measurement's two directions always differ a little."""
    return bool(np.median(np.abs(sweep.s - sweep.s.transpose(0, 2, 1)).max(axis=(1, 2))) < _NO_NOISE)


def are_self_referenced(two_ports: Sequence[Sweep]) -> bool:
    """A solver's lines against their own modes, whose file did not say so or no longer does."""
    return all(is_noiseless(sweep) and _reflects_only_residue(sweep.s) for sweep in two_ports)


def _reflects_only_residue(s: Complex) -> bool:
    """An ideal line of nearly the reference impedance reflects little too, but as Γ·(1 − S21²)."""
    if not _ROUND_OFF < np.abs(s[:, [0, 1], [0, 1]]).max() < _NO_REFLECTION:
        return False
    mismatch = np.nan_to_num(s[:, 0, 0] / (1 - s[:, 1, 0] ** 2))
    usual = complex(np.median(mismatch.real), np.median(mismatch.imag))
    return bool(np.median(np.abs(mismatch - usual)) > 0.1 * abs(usual))
