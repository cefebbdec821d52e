"""A circuit of positive R, L and C and of ideal delay lines that behaves as a lossy line: passive as built.

Ideal lines carry the delay, so a cell may be a quarter of a wavelength long, where an LC cell would have to
be a hundred times shorter. Between them, R‖L branches in series and R-C branches in shunt carry the loss.
Nickel's resonance takes R‖L‖C branches.
Such branches can only make a wave faster as the frequency rises. On a microstrip it gets slower, so some of
the delay is then moved into all-pass lattices, whose phase is fitted.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, nnls

from ...analysis.basics.arrays import Complex, Real
from ...analysis.basics.twoport import Matrix
from ...analysis.cross_section.models import LineModel

_AIM = 0.004  # in S21, well inside what the export promises
# Radians of phase a cell at the top of the band, and poles a decade.
_FINENESS = ((1.6, 2), (1.2, 4), (0.4, 6))
_FEWEST_CELLS, _MOST_CELLS = 4, 4000
# Over the nickel's resonance frequency, and times the reciprocal of its damping.
_TANK_CENTRES, _TANK_QUALITIES = np.geomspace(0.6, 3, 20), np.array([0.25, 0.6])
_LATTICE_COUNTS = (1, 2, 3, 4, 6, 9, 14)


@dataclass(frozen=True, eq=False)
class Branches:
    """Z or Y per metre: constant + jω·(ideal + Σ strength/(1 + jf/pole − (f/centre)²)).

    A branch that does not resonate has its centre at infinity.
    """

    constant: float
    ideal: float
    pole_hz: Real
    centre_hz: Real
    strength: Real

    def lumped(self, frequency_hz: Real) -> Complex:
        """All but the ideal part, which the delay lines carry."""
        poles = _shapes(frequency_hz, self.pole_hz, self.centre_hz) @ self.strength
        return np.asarray(self.constant + 2j * np.pi * frequency_hz * poles, complex)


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
    """The smallest circuit tried that meets the aim from 0 Hz to `top_hz`; else the best."""
    radians = float(model.gamma(np.array([top_hz]))[0].imag) * length_m
    fit_hz, check_hz = _grid(top_hz, 110), _grid(top_hz, 200 + min(int(3 * radians), 4000))
    if model.plating:
        near_hz = model.plating.resonance_hz * np.geomspace(0.4, 4, 60)
        fit_hz, check_hz = (np.union1d(x, near_hz[near_hz < top_hz]) for x in (fit_hz, check_hz))
    wanted = model.s_parameters(check_hz, length_m, reference_ohm)

    def checked(ladder: Ladder) -> Ladder:
        s11, s21 = ladder.s11_s21(check_hz, reference_ohm)
        error, reflection = (float(np.abs(x).max()) for x in (s21 - wanted[:, 1, 0], s11 - wanted[:, 0, 0]))
        return replace(ladder, error=math.inf if math.isnan(error) else error, reflection_error=reflection)

    def at_fineness(cell_radians: float, poles_a_decade: int) -> Ladder:
        cells = min(max(math.ceil(radians / cell_radians), _FEWEST_CELLS), _MOST_CELLS)
        pole_hz = np.geomspace(3 * fit_hz[0], 6 * top_hz, 7 * poles_a_decade)
        best = _first_or_best(map(checked, _candidates(model, length_m, cells, fit_hz, pole_hz)))
        if _AIM < best.error < math.inf:
            return _first_or_best([best, checked(_polished(best, model, fit_hz))])
        return best

    return _first_or_best(at_fineness(*fineness) for fineness in _FINENESS)


def _grid(top_hz: float, even_steps: int) -> Real:
    even = np.linspace(0, top_hz, even_steps + 1)[1:]
    return np.union1d(np.geomspace(1e-6 * top_hz, top_hz, 90, endpoint=False), even)


def _first_or_best(ladders: Iterable[Ladder]) -> Ladder:
    tried = []
    for ladder in ladders:
        if ladder.error <= _AIM:
            return ladder
        tried.append(ladder)
    return min(tried, key=lambda ladder: ladder.error)


def _candidates(
    model: LineModel, length_m: float, cells: int, frequency_hz: Real, pole_hz: Real
) -> Iterator[Ladder]:
    for equalised in (False, True):
        series, shunt = _fit_branches(model, length_m, frequency_hz, pole_hz, equalised)
        yield (
            ladder := Ladder(series, shunt, length_m, cells, length_m * math.sqrt(series.ideal * shunt.ideal))
        )
    for count in _LATTICE_COUNTS:
        yield _equalised(ladder, count, model, frequency_hz)


def _fit_branches(
    model: LineModel, length_m: float, frequency_hz: Real, pole_hz: Real, equalised: bool
) -> tuple[Branches, Branches]:
    """Weigh each error by what it does to S21. If lattices will follow, the phase is left to them."""
    gamma, z, s = model.gamma(frequency_hz), model.series(frequency_hz), 2j * np.pi * frequency_hz
    weight = np.exp(-gamma.real * length_m) + 0.01
    if equalised:
        gamma = gamma.real + 1j * replace(model, filling=model.filling.static()).gamma(frequency_hz).imag

    def fitted(wanted: Complex, constant: float, tanks: Real) -> Branches:
        poles, centres = np.hstack([[pole_hz, np.full(len(pole_hz), np.inf)], tanks])
        terms = s[:, None] * np.column_stack([np.ones(len(s)), _shapes(frequency_hz, poles, centres)])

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
        return Branches(constant, least + float(values[0]), poles[kept], centres[kept], values[1:][kept])

    return fitted(z, model.dc_resistance_ohm_per_m, _tanks(model)), fitted(
        gamma**2 / z, 0.0, np.empty((2, 0))
    )


def _shapes(frequency_hz: Real, pole_hz: Real, centre_hz: Real) -> Complex:
    """[frequency, branch]"""
    return 1 / (1 + 1j * frequency_hz[:, None] / pole_hz - (frequency_hz[:, None] / centre_hz) ** 2)


def _tanks(model: LineModel) -> Real:
    """[pole, centre] of resonant branches to choose from, about the nickel's resonance."""
    if model.plating is None:
        return np.empty((2, 0))
    centre_hz, quality = np.meshgrid(
        model.plating.resonance_hz * _TANK_CENTRES, _TANK_QUALITIES / min(model.plating.damping, 0.5)
    )
    return np.array([centre_hz * quality, centre_hz]).reshape(2, -1)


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


def _polished(ladder: Ladder, model: LineModel, frequency_hz: Real) -> Ladder:
    """Scale every value at once, to take up what the separate fits of loss and phase leave between them."""
    wanted = model.s_parameters(frequency_hz, ladder.length_m, ladder.impedance_ohm)
    ends = np.cumsum([len(ladder.series.strength), len(ladder.shunt.strength), 2 * len(ladder.lattices)])

    def scaled(x: Real) -> Ladder:
        series, shunt, lattices, (last_delay,) = np.split(np.exp(x), ends)
        pairs = zip(ladder.lattices, lattices.reshape(-1, 2), strict=True)
        return replace(
            ladder,
            series=replace(ladder.series, strength=ladder.series.strength * series),
            shunt=replace(ladder.shunt, strength=ladder.shunt.strength * shunt),
            lattices=tuple(Lattice(old.centre_hz * a, old.width_hz * b) for old, (a, b) in pairs),
            last_delay_s=ladder.last_delay_s * last_delay,
        )

    def errors(x: Real) -> Real:
        s11, s21 = scaled(x).s11_s21(frequency_hz, ladder.impedance_ohm)
        return np.concatenate(
            [(s21 - wanted[:, 1, 0]).view(float), 0.03 * (s11 - wanted[:, 0, 0]).view(float), 1e-3 * x]
        )

    return scaled(least_squares(errors, np.zeros(ends[-1] + 1), max_nfev=12).x)


def _lag(lattices: tuple[Lattice, ...], delay_s: float, frequency_hz: Real) -> Real:
    return sum((lattice.lag(frequency_hz) for lattice in lattices), 2 * np.pi * frequency_hz * delay_s)


def _power(matrix: Matrix, exponent: int) -> Matrix:
    if exponent == 1:
        return matrix
    half = _power(matrix @ matrix, exponent // 2)
    return half @ matrix if exponent % 2 else half
