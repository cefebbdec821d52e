"""The coupon on the simulated bench: its lines, its reflect standard, and its true propagation constant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .networks import REFERENCE_OHM, Complex, Network, Real, embed, transition, uniform_line
from .sections import (
    LIGHT_SPEED_M_PER_S,
    Faces,
    Mode,
    Nickel,
    Section,
    Stripline,
    gradient_ohm,
    huray_ohm,
    loss_factor_per_m,
    mask_weights,
)

ROOM_C = 23.0
DEBYE_CORNERS_HZ = (1e3, 1e12)
COPPER_RESISTIVITY_PER_C = 0.00393


@dataclass(frozen=True)
class Launch:
    """A connector and its via."""

    delay_s: float
    inductance_h: float
    capacitance_f: float
    loss_db_at_10ghz: float = 0.1


@dataclass(frozen=True)
class Mask:
    """A solder mask, with its Dk and Df at 10 GHz."""

    thickness_m: float = 20e-6
    dk: float = 3.8
    df: float = 0.025

    def __post_init__(self) -> None:
        if not (self.thickness_m > 0 and self.dk >= 1 and self.df >= 0):
            raise ValueError("A mask needs a positive thickness, a Dk of at least 1 and no negative Df.")


@dataclass(frozen=True)
class Coupon:
    """Lines of one cross-section. `dk` and `df` hold at `reference_hz` and 23 °C.

    `dk_per_c` and `df_per_c` are relative changes. `launch_spread` is the relative standard deviation of the
    launches' reactances from line to line. A `reverse_gain` other than 1 makes every line non-reciprocal.
    A pair runs from port 1 to 2 and from 3 to 4.

    With `rq_m` the copper follows the gradient model in place of Huray's. A microstrip may have `mask` and
    `nickel`.
    """

    lengths_m: tuple[float, ...] = (0.05, 0.15)
    section: Section = field(default_factory=Stripline)
    dk: float = 3.65
    df: float = 0.0095
    reference_hz: float = 10e9
    dk_per_c: float = 1e-4
    df_per_c: float = 3e-3
    conductivity_s_per_m: float = 5.8e7
    huray_radius_m: float = 0.5e-6
    huray_ratio: float = 0.8
    launches: tuple[Launch, Launch] = (Launch(32e-12, 110e-12, 65e-15), Launch(41e-12, 150e-12, 40e-15))
    launch_spread: float = 0.01
    reverse_gain: complex = 1.0
    seed: int = 0
    rq_m: Faces | None = None
    mask: Mask | None = None
    nickel: Nickel | None = None

    def __post_init__(self) -> None:
        if not self.lengths_m or not all(0 <= length < np.inf for length in self.lengths_m):
            raise ValueError("A coupon needs at least one line, and no negative length.")
        if not (self.dk >= 1 and 0 <= self.df < 0.2):
            raise ValueError("A coupon needs a Dk of at least 1 and a Df from 0 to 0.2.")
        if (self.mask or self.nickel) and isinstance(self.section, Stripline):
            raise ValueError("Only a microstrip can have a mask or nickel.")

    @property
    def ports(self) -> int:
        return 4 if isinstance(self.section, Stripline) and self.section.spacing_m else 2

    def permittivity(self, frequency_hz: ArrayLike, temperature_c: float = ROOM_C) -> Complex:
        """Dk·(1 − j·Df) of the wideband Debye model (Djordjevic et al. 2001)."""
        warming = temperature_c - ROOM_C
        dk, df = self.dk * (1 + self.dk_per_c * warming), self.df * np.exp(self.df_per_c * warming)
        return _wideband_debye(frequency_hz, dk, df, self.reference_hz)

    def gamma(self, frequency_hz: ArrayLike, temperature_c: float = ROOM_C, mode: Mode = "odd") -> Complex:
        """α + jβ per metre. For a pair, the odd mode is the differential one."""
        series, shunt = self._immittances(np.asarray(frequency_hz, float), temperature_c, mode)
        return 1j * np.sqrt(-series * shunt)

    def impedance_ohm(
        self, frequency_hz: ArrayLike, temperature_c: float = ROOM_C, mode: Mode = "odd"
    ) -> Complex:
        """Of one trace: a pair's differential impedance is twice that of its odd mode."""
        series, shunt = self._immittances(np.asarray(frequency_hz, float), temperature_c, mode)
        return np.sqrt(series / shunt)

    def s_parameters(self, line: int, frequency_hz: Real, temperature_c: float = ROOM_C) -> Complex:
        """Line number `line`, counted from 0, with its launches and without noise."""

        def bare(mode: Mode) -> Complex:
            conditions = (frequency_hz, temperature_c, mode)
            return uniform_line(
                self.gamma(*conditions), self.impedance_ohm(*conditions), self.lengths_m[line]
            )

        s = embed(_from_modes(bare, self.ports), self._launch_boxes(line, frequency_hz))
        s[:, 0::2, 1::2] *= self.reverse_gain
        return s

    def _launch_boxes(self, line: int, frequency_hz: Real) -> list[Complex]:
        scales = np.random.default_rng([self.seed, line]).normal(1, self.launch_spread, (self.ports, 2))
        return [
            transition(
                frequency_hz,
                launch.delay_s,
                launch.loss_db_at_10ghz,
                launch.inductance_h * inductive,
                launch.capacitance_f * capacitive,
            )
            for launch, (inductive, capacitive) in zip(self.launches * 2, scales, strict=False)
        ]

    def _immittances(self, frequency_hz: Real, temperature_c: float, mode: Mode) -> tuple[Complex, Complex]:
        section, s = self.section, 2j * np.pi * frequency_hz
        conductivity = self.conductivity_s_per_m / (1 + COPPER_RESISTIVITY_PER_C * (temperature_c - ROOM_C))
        skin = self._skin_ohm_per_m(frequency_hz, conductivity, mode)
        direct = 1 / (conductivity * section.width_m * section.thickness_m)
        air_ohm = section.air_impedance_ohm(mode)
        filling = self._effective_permittivity(frequency_hz, temperature_c)
        series = s * air_ohm / LIGHT_SPEED_M_PER_S + np.sqrt(direct**2 + skin**2)
        return series, s * filling / (air_ohm * LIGHT_SPEED_M_PER_S)

    def _skin_ohm_per_m(self, frequency_hz: Real, conductivity: float, mode: Mode) -> Complex:
        if self.rq_m:
            base, top, planes = (gradient_ohm(frequency_hz, conductivity, rq) for rq in self.rq_m)
        else:
            base = top = planes = huray_ohm(frequency_hz, conductivity, self.huray_radius_m, self.huray_ratio)
        if self.nickel:
            top = self.nickel.impedance_ohm(frequency_hz, conductivity)
        skin = loss_factor_per_m(self.section, mode) * base
        if top is not base:
            skin += loss_factor_per_m(self.section, mode, (0, 1, 0)) * (top - base)
            skin += loss_factor_per_m(self.section, mode, (0, 0, 1)) * (planes - base)
        return skin

    def _effective_permittivity(self, frequency_hz: Real, temperature_c: float) -> Complex:
        section, mask, laminate = self.section, self.mask, self.permittivity(frequency_hz, temperature_c)
        if isinstance(section, Stripline):
            return laminate
        if mask is None:
            return section.effective_permittivity(laminate, frequency_hz)
        sizes_m = section.width_m, section.thickness_m, section.height_m, mask.thickness_m
        of_laminate, of_mask, of_air = mask_weights(*sizes_m, self.dk, mask.dk)
        added = (
            of_laminate * laminate + of_mask * _wideband_debye(frequency_hz, mask.dk, mask.df, 10e9) + of_air
        )
        return section.effective_permittivity(laminate, frequency_hz, added)


def reflect_standard(coupon: Coupon, kind: Literal["open", "short"], offset_m: float = 0.0) -> Network:
    """Behind each launch, half of the shortest line and `offset_m` more, with an ideal end; at 23 °C."""
    there_and_back_m = min(coupon.lengths_m) + 2 * offset_m

    def stubs(frequency_hz: Real, mode: Mode) -> Complex:
        impedance_ohm = coupon.impedance_ohm(frequency_hz, mode=mode)
        step = (impedance_ohm - REFERENCE_OHM) / (impedance_ohm + REFERENCE_OHM)
        there_and_back = np.exp(-coupon.gamma(frequency_hz, mode=mode) * there_and_back_m)
        echo = there_and_back if kind == "open" else -there_and_back
        return ((step + echo) / (1 + step * echo))[:, None, None] * np.eye(2)

    def s_parameters(frequency_hz: Real) -> Complex:
        launches = [
            transition(frequency_hz, x.delay_s, x.loss_db_at_10ghz, x.inductance_h, x.capacitance_f)
            for x in (coupon.launches * 2)[: coupon.ports]
        ]
        return embed(_from_modes(partial(stubs, frequency_hz), coupon.ports), launches)

    return s_parameters


def reversed_line(coupon: Coupon, line: int) -> Network:
    """Line number `line`, counted from 0, with its two ends exchanged."""
    order = [1, 0, 3, 2][: coupon.ports]
    return lambda frequency_hz: coupon.s_parameters(line, frequency_hz)[:, order][:, :, order]


def _from_modes(two_port: Callable[[Mode], Complex], ports: int) -> Complex:
    """The single-ended S-parameters of one trace, or of a pair."""
    if ports == 2:
        return two_port("odd")
    odd, even = two_port("odd"), two_port("even")
    own, coupled = (even + odd) / 2, (even - odd) / 2
    return np.block([[own, coupled], [coupled, own]])


def _wideband_debye(frequency_hz: ArrayLike, dk: float, df: float, at_hz: float) -> Complex:
    anchor = _relaxation(at_hz)
    return dk - dk * df / anchor.imag * (_relaxation(frequency_hz) - anchor.real)


def _relaxation(frequency_hz: ArrayLike) -> Complex:
    low, high = DEBYE_CORNERS_HZ
    imaginary = 1j * np.asarray(frequency_hz, float)
    return np.log((high + imaginary) / (low + imaginary))
