"""How well a coupon's lines and reflect serve as a TRL kit."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import DB_PER_NEPER
from ..basics.smoothing import running_median
from ..basics.units import hz, mm
from ..notices import ImplausibleError, Notice
from .trl import WEAKEST_PHASE_DEG, Calibration

Bands = tuple[tuple[float, float], ...]

# Judgements. Errors in the reflections of a device grow as 1/|Γ| of the reflect.
_NO_REFLECTION, _WEAK_REFLECTION = 0.3, 0.1
_BANDS_NAMED = 4
_AMPLE_PHASE_DEG = 30.0


@dataclass(frozen=True)
class KitQuality:
    """Bands in which no two lines differ enough in phase, γ is not trusted, or the reflect is too weak.

    `poor_share` is the share of the points that lie in any of them.
    """

    weak_hz: Bands
    untrusted_hz: Bands
    faint_reflect_hz: Bands
    poor_hz: Bands
    poor_share: float


def judge_kit(
    frequency_hz: Real, gamma: Complex, trusted: Mask, calibration: Calibration
) -> tuple[KitQuality, list[Notice]]:
    size = np.nan_to_num(np.abs(calibration.reflection))
    lowest = size[calibration.sound][: max(int(calibration.sound.sum()) // 10, 3)]
    if (reflected := float(np.median(lowest))) < _NO_REFLECTION:
        raise ImplausibleError(
            f"The reflect standard returns only {reflected:.0%} of the wave, so it is no open or short. Give "
            "the measurement of the same open or short behind each launch."
        )
    weak, faint = calibration.is_weak, trusted & (running_median(size, 5) < _WEAK_REFLECTION)
    poor = weak | faint | ~trusted
    weak_hz, untrusted_hz, faint_hz, poor_hz = (
        _bands(frequency_hz, x) for x in (weak, ~trusted, faint, poor)
    )
    notices = []
    if weak_hz:
        text = (
            f"The lines make a poor TRL kit {_listed(weak_hz)}. No two of them differ there by "
            f"{WEAKEST_PHASE_DEG:.0f}° to {180 - WEAKEST_PHASE_DEG:.0f}° in phase, so errors in the device "
            f"grow threefold or more. {_remedy(frequency_hz[trusted], gamma[trusted], weak_hz)}"
        )
        notices.append(Notice("poor-kit", text))
    if untrusted_hz:
        text = (
            f"The lines are noise, do not behave as one uniform line or lie outside the chosen band "
            f"{_listed(untrusted_hz)}. The device is written there too, but do not rely on it."
        )
        notices.append(Notice("kit-untrusted", text))
    if faint_hz:
        text = (
            f"The reflect standard returns under {DB_PER_NEPER * np.log(_WEAK_REFLECTION):.0f} dB "
            f"{_listed(faint_hz)}, so the device's reflections are uncertain there. Use one that radiates "
            "less."
        )
        notices.append(Notice("weak-reflect", text))
    return KitQuality(weak_hz, untrusted_hz, faint_hz, poor_hz, float(poor.mean())), notices


def _bands(frequency_hz: Real, chosen: Mask) -> Bands:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return tuple((float(frequency_hz[start]), float(frequency_hz[stop - 1])) for start, stop in edges)


def _listed(bands: Bands) -> str:
    """The widest by name, and a count of the others."""
    named = sorted(sorted(bands, key=lambda band: band[0] - band[1])[:_BANDS_NAMED])
    parts = [f"at {hz(low)}" if low == high else f"from {hz(low)} to {hz(high)}" for low, high in named]
    if others := len(bands) - len(named):
        parts.append(f"in {others} narrower band{'s' * (others > 1)} up to {hz(bands[-1][1])}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _remedy(frequency_hz: Real, gamma: Complex, weak_hz: Bands) -> str:
    """One line covers 8:1 in frequency, so it is chosen for the highest of the weak bands."""
    high_hz = weak_hz[-1][1]
    ratio = WEAKEST_PHASE_DEG / (180 - WEAKEST_PHASE_DEG)
    low_hz = next(max(low, ratio * high_hz) for low, high in weak_hz if high >= ratio * high_hz)
    quarter_wave_hz = max((low_hz + high_hz) / 2, low_hz * 90 / _AMPLE_PHASE_DEG)
    extra_m = float(f"{np.pi / 2 / np.median(gamma.imag / frequency_hz) / quarter_wave_hz:.2g}")
    return f"A line {mm(extra_m)} longer than the shortest would cover {hz(low_hz, 3)} to {hz(high_hz, 3)}."
