"""S-parameters with their reference impedance, and one line of a coupon as it was measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Mask, Real
from ..basics.words import mm
from ..cross_section.geometry import Toleranced

MODAL_PORTS = ("d1", "d2", "c1", "c2")  # of a mixed-mode sweep: the mode, then the end
MODAL_SCALE = np.array([2, 2, 0.5, 0.5])  # a pair's modal references, against that of its single ports
UNKNOWN_REFERENCE = "The reference impedance is unknown: "
DIFFERENTIAL_COLUMNS = "Sdd11 Sdd21 Sdd12 Sdd22, against the differential reference impedance"
# The first comment of a file that couponbench wrote, and the start of each later one that is only for people.
OWN_TITLE = re.compile(
    r"couponbench (?:sweep [0-9]+ of|fitted line|de-embedded device|launch at port|material card)"
)
PROSE_MARK = "|"
WAVE_RATIO_OHM = 1.0  # the reference that analyzers write above raw receiver ratios
# A lossy line's Zc is complex and varies, so against any fixed reference it reflects more than this.
_NO_REFLECTION = 3e-4
# Judgements: −120 dB is less than a measurement's S21 and S12 differ by, and −180 dB is a file's rounding.
_NO_NOISE, _ROUND_OFF = 1e-6, 1e-9
_HIGHEST_SINGLE_OHM = 75.0  # pairs are built for 85 to 100 ohm, and single lines for 40 to 75


@dataclass(frozen=True, eq=False)
class Sweep:
    """`s[k, i, j]` is S(i+1)(j+1) at `frequency_hz[k]`; frequencies rise strictly.

    `reference_ohm` has one value a port. It is only nominal where `unknown_reference` says why the true one
    is not known. The ports of a `mixed_mode` sweep are, in this order, the differential mode at each end,
    then the common mode at each end. A `differential` sweep is a two-port of a pair's differential mode.
    """

    frequency_hz: Real
    s: Complex
    reference_ohm: Real
    mixed_mode: bool = False
    differential: bool = False
    unknown_reference: str | None = None

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def select(self, points: Mask | NDArray[np.intp]) -> "Sweep":
        return replace(self, frequency_hz=self.frequency_hz[points], s=self.s[points])

    def of_ports(self, indices: Sequence[int]) -> "Sweep":
        """These ports, counted from 0, in this order. The others stay terminated in their references."""
        kept = list(indices)
        s = np.ascontiguousarray(self.s[:, kept][:, :, kept])
        return replace(self, s=s, reference_ohm=self.reference_ohm[kept])

    def comments(self) -> list[str]:
        """What Touchstone has no keyword for, as comments that the readers take in again."""
        unknown = [f"{UNKNOWN_REFERENCE}{self.unknown_reference}."] if self.unknown_reference else []
        return [*unknown, DIFFERENTIAL_COLUMNS] if self.differential else unknown


@dataclass(frozen=True, eq=False)
class Line:
    """All the sweeps of one analysis share one frequency grid.

    `reversed_sweep` is the same line measured end for end. `fixtures` are de-embedded: each has its port 1
    toward the analyzer's port 1, so that the measurement is the cascade of the first, the line and the
    second. `ports`, counted from 1, are those of a larger sweep that hold the line.
    """

    length_m: Toleranced
    sweep: Sweep
    name: str = ""
    reversed_sweep: Sweep | None = None
    fixtures: tuple[Sweep, Sweep] | None = None
    switch_terms: Sweep | None = None  # S21 holds the forward term, S12 the reverse
    ports: tuple[int, ...] = ()

    @property
    def label(self) -> str:
        return f"the {mm(self.length_m.value)} line" + (f" ({self.name})" if self.name else "")


@dataclass(frozen=True)
class Lead:
    """A cable or adapter between a port and the coupon. Its loss is that at 1 GHz, and follows √f."""

    delay_s: float = 0.0
    loss_np: float = 0.0


def planes_moved(sweep: Sweep, delays_s: Sequence[float]) -> Sweep:
    """With each port moved toward the line by a matched delay, as a port extension does."""
    if not any(delays_s):
        return sweep
    turns = np.exp(2j * np.pi * np.outer(sweep.frequency_hz, delays_s))
    return replace(sweep, s=sweep.s * turns[:, :, None] * turns[:, None, :])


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
