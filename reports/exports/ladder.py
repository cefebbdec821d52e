"""A circuit of positive R, L and C and of ideal delay lines that behaves as a lossy line: passive as built.

Ideal lines carry the delay, so a cell may be a quarter of a wavelength long, where an LC cell would have to
be a hundred times shorter. Between them, R‖L branches in series and R-C branches in shunt carry the loss.
Such branches can only make a wave faster as the frequency rises. On a microstrip it gets slower, so some of
the delay is then moved into all-pass lattices, whose phase is fitted.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, nnls

from ...analysis.arrays import Complex, Real
from ...analysis.material.laws import Filling, LineModel, debye_poles
from ...analysis.twoport import Matrix

_AIM = 0.004  # in S21, well inside what the export promises
_CELL_RADIANS = (1.6, 0.8, 0.4, 0.2, 0.1)
MOST_CELLS = 4000
_POLES_A_DECADE = 2
_MOST_LATTICES = 14


@dataclass(frozen=True, eq=False)
class Branches:
    """Per metre: `constant` + s·(`ideal` + Σ `strength`/(1 + jf/`pole_hz`)), an impedance or an admittance."""

    constant: float
    ideal: float
    pole_hz: Real
    strength: Real

    def lumped(self, frequency_hz: Real) -> Complex:
        """All but the ideal part, which the delay lines carry."""
        poles = debye_poles(frequency_hz, self.pole_hz) @ self.strength
        return self.constant + 2j * np.pi * frequency_hz * poles


@dataclass(frozen=True)
class Lattice:
    """A second-order all-pass section. `width_hz` is its centre frequency over its Q."""

    centre_hz: float
    width_hz: float

    def lag(self, frequency_hz: Real) -> Real:
        return 2 * np.arctan2(frequency_hz * self.width_hz, self.centre_hz**2 - frequency_hz**2)


@dataclass(frozen=True, eq=False)
class Ladder:
    """`cells` times: half a delay, the shunt branches between halves of the series ones, half a delay.

    The lattices and a last delay line follow. `error` and `reflection_error` are the worst in S21 and S11.
    """

    series: Branches
    shunt: Branches
    length_m: float
    cells: int
    delay_s: float  # of all cells together
    lattices: tuple[Lattice, ...] = ()
    last_delay_s: float = 0.0
    error: float = math.inf
    reflection_error: float = math.inf

    @property
    def impedance_ohm(self) -> float:
        return math.sqrt(self.series.ideal / self.shunt.ideal)

    def s11_s21(self, frequency_hz: Real, reference_ohm: float) -> tuple[Complex, Complex]:
        step_m, one = self.length_m / self.cells, np.ones(len(frequency_hz), complex)
        z, y = self.series.lumped(frequency_hz) * step_m / 2, self.shunt.lumped(frequency_hz) * step_m
        half = self._delay(np.pi * frequency_hz * self.delay_s / self.cells)
        cell = half @ Matrix(1 + z * y, z * (2 + z * y), y * one, 1 + z * y) @ half
        lag = _lag(self.lattices, self.last_delay_s, frequency_hz)
        whole = _power(cell, self.cells) @ self._delay(lag)
        b, c = whole.b / reference_ohm, whole.c * reference_ohm
        total = whole.a + b + c + whole.d
        return (whole.a + b - c - whole.d) / total, 2 / total

    def _delay(self, radians: Real) -> Matrix:
        cos, sin = np.cos(radians) + 0j, 1j * np.sin(radians)
        return Matrix(cos, sin * self.impedance_ohm, sin / self.impedance_ohm, cos)


def synthesise(model: LineModel, length_m: float, top_hz: float, reference_ohm: float) -> Ladder:
    """The first circuit that meets the aim from 0 Hz to `top_hz`, trying the smallest first; else the best."""
    radians = float(model.gamma(np.array([top_hz]))[0].imag) * length_m
    check_hz = np.union1d(
        np.geomspace(1, top_hz, 200), np.linspace(1, top_hz, 200 + min(int(3 * radians), 4000))
    )
    wanted = model.s_parameters(check_hz, length_m, reference_ohm)
    tried = []
    for ladder in _candidates(model, length_m, top_hz, radians):
        s11, s21 = ladder.s11_s21(check_hz, reference_ohm)
        error, reflection = (float(np.abs(x).max()) for x in (s21 - wanted[:, 1, 0], s11 - wanted[:, 0, 0]))
        tried.append(replace(ladder, error=error if error >= 0 else math.inf, reflection_error=reflection))
        if error <= _AIM:
            break
    return min(tried, key=lambda ladder: ladder.error)


def _candidates(model: LineModel, length_m: float, top_hz: float, radians: float) -> Iterator[Ladder]:
    frequency_hz = np.union1d(np.geomspace(1e-6 * top_hz, top_hz, 90), np.linspace(0, top_hz, 111)[1:])
    plain, loss_only = (
        _fit_branches(model, length_m, frequency_hz, equalised) for equalised in (False, True)
    )
    for cells in dict.fromkeys(min(max(math.ceil(radians / x), 2), MOST_CELLS) for x in _CELL_RADIANS):
        yield _whole_delay(*plain, length_m, cells)
        ladder = _whole_delay(*loss_only, length_m, cells)
        yield ladder
        for count in (1, 2, 3, 4, 6, 9, _MOST_LATTICES):
            yield _equalised(ladder, count, model, frequency_hz)


def _whole_delay(series: Branches, shunt: Branches, length_m: float, cells: int) -> Ladder:
    return Ladder(series, shunt, length_m, cells, length_m * math.sqrt(series.ideal * shunt.ideal))


def _fit_branches(
    model: LineModel, length_m: float, frequency_hz: Real, equalised: bool
) -> tuple[Branches, Branches]:
    """Weigh each error by what it does to S21. If lattices will follow, the phase is left to them."""
    gamma, z, s = model.gamma(frequency_hz), model.series(frequency_hz), 2j * np.pi * frequency_hz
    weight = np.exp(-gamma.real * length_m) + 0.01
    if equalised:
        filling = model.filling
        static = Filling(filling.frequency_hz[:1], filling.offset[:1], filling.factor[:1])
        gamma = gamma.real + 1j * replace(model, filling=static).gamma(frequency_hz).imag
    decades = math.log10(frequency_hz[-1] / frequency_hz[0]) + 1
    pole_hz = np.geomspace(3 * frequency_hz[0], 6 * frequency_hz[-1], round(_POLES_A_DECADE * decades))
    terms = s[:, None] * np.column_stack([np.ones(len(s)), debye_poles(frequency_hz, pole_hz)])

    def fitted(wanted: Complex, constant: float) -> Branches:
        def weighted(values: Complex) -> Real:
            return np.concatenate(
                [values.real * weight, values.imag * weight * (0.1 if equalised else 1)], axis=-1
            )

        # Half of the ideal part is fixed, so that there is always a delay line.
        least = 0.5 * float((wanted / s).real[-1])
        columns = weighted(terms.T).T
        size, target = np.linalg.norm(columns, axis=0), weighted(wanted - constant - s * least)
        values = nnls(columns / size, target, maxiter=2000)[0] / size
        kept = values[1:] * size[1:] > 1e-7 * np.linalg.norm(target)
        return Branches(constant, least + float(values[0]), pole_hz[kept], values[1:][kept])

    return fitted(z, model.dc_resistance_ohm_per_m), fitted(gamma**2 / z, 0.0)


def _equalised(ladder: Ladder, count: int, model: LineModel, frequency_hz: Real) -> Ladder:
    """Take delay out of the cells, and fit `count` lattices and a delay line to the phase that is missing."""
    top_hz, ohm = float(frequency_hz[-1]), ladder.impedance_ohm
    taken_s = min(count / top_hz, 0.7 * ladder.delay_s)
    ladder = replace(ladder, delay_s=ladder.delay_s - taken_s)
    wanted, linear = (
        model.s_parameters(frequency_hz, ladder.length_m, ohm)[:, 1, 0],
        2 * np.pi * frequency_hz * taken_s,
    )
    excess = np.angle(ladder.s11_s21(frequency_hz, ohm)[1] * np.conj(wanted) * np.exp(-1j * linear))
    missing, weight = linear + np.unwrap(np.nan_to_num(excess)), np.abs(wanted)

    def parts(x: Real) -> tuple[tuple[Lattice, ...], float]:
        lattices = (Lattice(*map(float, pair)) for pair in top_hz * np.exp(x[1:]).reshape(-1, 2))
        return tuple(lattices), float(x[0]) / top_hz

    centres = (np.arange(count) + 0.7) * 1.2 / count
    start = np.append(0.05, np.log(np.column_stack([centres, np.full(count, 2.0 / count)])))
    bounds = np.transpose([(1e-3, 2.0 * count + 10), *[(-5.0, 4.0)] * (2 * count)])
    found = least_squares(
        lambda x: (_lag(*parts(x), frequency_hz) - missing) * weight, start, bounds=bounds, max_nfev=60
    )
    lattices, last_delay_s = parts(found.x)
    return replace(ladder, lattices=lattices, last_delay_s=last_delay_s)


def _lag(lattices: tuple[Lattice, ...], delay_s: float, frequency_hz: Real) -> Real:
    return sum((lattice.lag(frequency_hz) for lattice in lattices), 2 * np.pi * frequency_hz * delay_s)


def _power(matrix: Matrix, exponent: int) -> Matrix:
    if exponent == 1:
        return matrix
    half = _power(matrix @ matrix, exponent // 2)
    return half @ matrix if exponent % 2 else half
