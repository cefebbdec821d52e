"""The surface impedance of rough and of plated copper, from the field equations in depth."""

import math
from dataclasses import dataclass

import numpy as np

from .networks import Complex, Real
from .sections import MU0_H_PER_M

_GOLD_S_PER_M = 4.1e7
_PEAKS, _VALLEYS, _STEPS = 3.0, 4.0, 140  # the first two in Rq, from the mean surface


@dataclass(frozen=True)
class Nickel:
    """ENIG on a trace's top and sides. Its permeability resonates as in Shlepnev and McMorrow (2011)."""

    thickness_m: float = 4.5e-6
    conductivity_s_per_m: float = 1.2e7
    mu_low: float = 6.0
    mu_high: float = 2.0
    resonance_hz: float = 2.6e9
    damping_hz: float = 0.8e9
    gold_m: float = 0.07e-6

    def __post_init__(self) -> None:
        if not (min(self.thickness_m, self.conductivity_s_per_m, self.resonance_hz, self.damping_hz) > 0):
            raise ValueError("Nickel needs a positive thickness, conductivity, resonance and damping.")

    def impedance_ohm(self, frequency_hz: Real, copper_s_per_m: float) -> Complex:
        drag, square = 1j * frequency_hz * self.damping_hz, self.resonance_hz**2
        mu = self.mu_high + (self.mu_low - self.mu_high) * (square + drag) / (
            square + 2 * drag - frequency_hz**2
        )
        inductive = 2j * np.pi * frequency_hz * MU0_H_PER_M
        impedance = smooth_ohm(frequency_hz, copper_s_per_m)
        for series, conductivity, depth_m in (
            (inductive * mu, self.conductivity_s_per_m, self.thickness_m),
            (inductive, _GOLD_S_PER_M, self.gold_m),
        ):
            wave = np.sqrt(series / conductivity)
            echo = (impedance - wave) / (impedance + wave) * np.exp(-2 * wave * conductivity * depth_m)
            impedance = wave * (1 + echo) / (1 - echo)
        return impedance


def smooth_ohm(frequency_hz: Real, conductivity_s_per_m: float) -> Complex:
    return np.sqrt(2j * np.pi * frequency_hz * MU0_H_PER_M / conductivity_s_per_m)


def huray_ohm(frequency_hz: Real, conductivity_s_per_m: float, radius_m: float, ratio: float) -> Complex:
    """Huray's snowballs in the causal form of Bracken (2012)."""
    smooth = smooth_ohm(frequency_hz, conductivity_s_per_m)
    ball = radius_m * conductivity_s_per_m * smooth
    return smooth * (1 + 1.5 * ratio * ball / (1 + ball))


def gradient_ohm(frequency_hz: Real, conductivity_s_per_m: float, rq_m: float) -> Complex:
    """Gold and Helmreich's (2017) model, as a ladder of the inductance and conductance of each thin sheet."""
    step_m = rq_m * (_PEAKS + _VALLEYS) / _STEPS
    half = 1j * np.pi * frequency_hz * MU0_H_PER_M * step_m
    impedance = smooth_ohm(frequency_hz, conductivity_s_per_m)
    for sheet in range(_STEPS):
        height = (sheet + 0.5) / _STEPS * (_PEAKS + _VALLEYS) - _VALLEYS
        conductance = conductivity_s_per_m * step_m * math.erfc(height / math.sqrt(2)) / 2
        impedance = half + (impedance + half) / (1 + conductance * (impedance + half))
    return impedance
