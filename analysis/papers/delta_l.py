"""The Delta-L loss fit and table, after IPC-TM-650 2.5.5.14 as described second-hand.

No compliance is claimed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import DB_PER_NEPER, METRES_PER_INCH
from ..basics.numerics import fit_exponent
from ..options import DeltaLWeight

_CUSTOMARY_HZ = (4e9, 8e9, 12.89e9, 16e9, 28e9)
_NEIGHBOURHOOD_HZ = 1e9  # the test method's


@dataclass(frozen=True)
class DeltaLRow:
    """`uncertainty_percent` measures how well the curve fits within ±1 GHz. It is not an interval."""

    frequency_hz: float
    loss_db_per_in: float
    uncertainty_percent: float


@dataclass(frozen=True)
class DeltaLFit:
    """IL = il0 + a·x^b + c·x² + d·x in dB/in, where x = f − f0 in GHz. `lines` names the lengths used."""

    lines: str
    f0_hz: float
    il0: float
    a: float
    b: float
    c: float
    d: float
    table: tuple[DeltaLRow, ...]


@dataclass(frozen=True)
class DeltaL:
    """The first fit is of all lines together; with three lines, each pair's follows."""

    weight: DeltaLWeight
    fits: tuple[DeltaLFit, ...]


def delta_l(
    frequency_hz: Real, alphas: Mapping[str, Real], weight: DeltaLWeight, at_hz: tuple[float, ...]
) -> DeltaL:
    table_hz = sorted(f for f in {*_CUSTOMARY_HZ, *at_hz} if frequency_hz[0] <= f <= frequency_hz[-1])
    return DeltaL(
        weight, tuple(_fit(name, frequency_hz, alpha, weight, table_hz) for name, alpha in alphas.items())
    )


def _fit(
    lines: str, frequency_hz: Real, alpha: Real, weight: DeltaLWeight, table_hz: list[float]
) -> DeltaLFit:
    loss = alpha * DB_PER_NEPER * METRES_PER_INCH
    emphasis = np.ones(len(loss)) if weight == "uniform" else (1 - frequency_hz / frequency_hz[-1]) ** 3

    def design(at_hz: Real, b: float) -> Real:
        x = (at_hz - frequency_hz[0]) / 1e9
        return np.stack([np.ones_like(x), x**b, x**2, x], axis=1)

    b, values = fit_exponent(lambda b: design(frequency_hz, b), loss, np.sqrt(emphasis), (0.1, 0.95))
    residual, rows = loss - design(frequency_hz, b) @ values, []
    for f in table_hz:
        if (near := residual[np.abs(frequency_hz - f) <= _NEIGHBOURHOOD_HZ]).size > 1:
            fitted = float((design(np.array([f]), b) @ values)[0])
            rows.append(
                DeltaLRow(f, fitted, float(100 * (abs(near.mean()) + 3 * near.std()) / np.abs(fitted)))
            )
    il0, a, c, d = map(float, values)
    return DeltaLFit(lines, float(frequency_hz[0]), il0, a, b, c, d, tuple(rows))
