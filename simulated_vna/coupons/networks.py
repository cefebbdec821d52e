"""S-parameter algebra. Arrays are [point, port, port]; a box's port 1 faces the analyzer."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
# NumPy's stubs lose track of the complex type in mixed arithmetic, so the element type is left open.
Complex = NDArray[Any]
# S-parameters [point, port, port] at the ends of the cables, as a function of frequency in hertz.
Network = Callable[[Real], Complex]

REFERENCE_OHM = 50.0


def uniform_line(gamma_per_m: Complex, impedance_ohm: Complex, length_m: float) -> Complex:
    step = (impedance_ohm - REFERENCE_OHM) / (impedance_ohm + REFERENCE_OHM)
    passage = np.exp(-gamma_per_m * length_m)
    echoes = 1 - (step * passage) ** 2
    reflection, transmission = step * (1 - passage**2) / echoes, passage * (1 - step**2) / echoes
    return _two_port(reflection, transmission, transmission, reflection)


def transition(
    frequency_hz: Real, delay_s: float, loss_db_at_10ghz: float, inductance_h: float, capacitance_f: float
) -> Complex:
    """A matched cable with causal skin loss, then a series inductance and a shunt capacitance."""
    s = 2j * np.pi * frequency_hz
    z, y = s * inductance_h / REFERENCE_OHM, s * capacitance_f * REFERENCE_OHM
    cable = np.exp(-s * delay_s - loss_db_at_10ghz / 8.686 * np.sqrt(2j * frequency_hz / 1e10))
    total = 2 + z * y + z + y
    through = 2 * cable / total
    return _two_port(cable**2 * (z * y + z - y) / total, through, through, (z - y - z * y) / total)


def embed(s: Complex, boxes: Sequence[Complex]) -> Complex:
    """`s` as seen through one box on each port."""
    outer, outward, inward, inner = _terms(boxes)
    identity = np.eye(len(boxes))
    seen = np.linalg.solve(identity - s * inner[:, None, :], s)
    return outer[:, :, None] * identity + outward[:, :, None] * seen * inward[:, None, :]


def deembed(s: Complex, boxes: Sequence[Complex]) -> Complex:
    outer, outward, inward, inner = _terms(boxes)
    identity = np.eye(len(boxes))
    seen = (s - outer[:, :, None] * identity) / (outward[:, :, None] * inward[:, None, :])
    return np.linalg.solve(identity + seen * inner[:, None, :], seen)


def terminate(s: Complex, switch_terms: Complex) -> Complex:
    """The ratios b/a that result when each idle port reflects by `switch_terms[point, port]`."""
    identity = np.eye(s.shape[1])
    columns = [
        np.linalg.solve(identity - s * (switch_terms * idle)[:, None, :], s[:, :, [driven]])
        for driven, idle in enumerate(1 - identity)
    ]
    return np.concatenate(columns, axis=2)


def renormalised(s: Complex, reference_ohm: float) -> Complex:
    step = (reference_ohm - REFERENCE_OHM) / (reference_ohm + REFERENCE_OHM)
    identity = np.eye(s.shape[1])
    return np.linalg.solve(identity - step * s, s - step * identity)


def _two_port(s11: Complex, s12: Complex, s21: Complex, s22: Complex) -> Complex:
    return np.stack([s11, s12, s21, s22], axis=-1).reshape(-1, 2, 2)


def _terms(boxes: Sequence[Complex]) -> tuple[Complex, Complex, Complex, Complex]:
    stacked = np.stack(boxes, axis=1)
    return stacked[..., 0, 0], stacked[..., 0, 1], stacked[..., 1, 0], stacked[..., 1, 1]
