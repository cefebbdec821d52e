"""Lines of one panel that differ in Dk and in width."""

from dataclasses import replace

import numpy as np
import pytest
from coupons import C0, TO_20_GHZ, Launch, Stripline, wideband

from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.gamma.mode import measure_mode
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.options import Options

LINE, F = Stripline(), TO_20_GHZ[::2]


def mode_of(lines, **options):
    with np.errstate(all="ignore"):
        return measure_mode(prepare(lines, Options(**options))[0], Options(**options))


def at(mode, quantity, frequency_hz=1e10):
    return mode.spectra(mode.bands).at(quantity, frequency_hz)


def panel(seed, lengths, dk_sigma=0.003, width_sigma=0.02):
    random = np.random.default_rng(seed)
    made = [
        replace(LINE, permittivity=wideband(3.7 * (1 + dk), 0.009), width=LINE.width * (1 + width))
        for dk, width in random.normal(size=(len(lengths), 2)) * [dk_sigma, width_sigma]
    ]
    return [
        line.lines(F, [length], noise=3e-4, unlike=0.02, seed=random.integers(1e9))[0]
        for line, length in zip(made, lengths, strict=True)
    ]


def from_zero(lines):
    return [replace(x, length_m=Toleranced(x.length_m.value - lines[0].length_m.value, 50e-6)) for x in lines]


def holds(mode):
    gamma = LINE.gamma(1e10)
    truths = {"loss_db_per_m": 8.68589 * gamma.real, "eps_eff": -((gamma * C0 / 2e10 / np.pi) ** 2).real}
    return [at(mode, name).low <= truth <= at(mode, name).high for name, truth in truths.items()]


def warnings(mode):
    return [notice.code for notice in mode.notices]


@pytest.mark.parametrize(("lengths", "leverage"), [((0.05, 0.15), 1.581), ((0.1, 0.12), 7.81)])
@pytest.mark.parametrize("given", [list, from_zero])
def test_a_lines_dk_counts_with_its_whole_length_however_that_is_given(lengths, leverage, given):
    lines = given(LINE.lines(F, lengths))
    allowed, identical = (at(mode_of(lines, line_repeatability=x), "eps_eff") for x in (0.02, 0))
    added = np.sqrt(allowed.half_width**2 - identical.half_width**2) / allowed.value
    assert added == pytest.approx(0.02 * leverage, rel=0.03)


def test_cables_are_not_taken_for_line():
    def half_width(delay_s):
        line = Stripline(launches=(Launch(delay=delay_s),) * 2)
        return at(mode_of(from_zero(line.lines(TO_20_GHZ))), "eps_eff").half_width

    assert half_width(3e-9) == pytest.approx(half_width(0), rel=0.1)


def test_the_default_holds_on_lines_that_differ_and_zero_does_not():
    panels = [from_zero(panel(seed, (0.05, 0.15))) for seed in range(40)]
    assert (np.mean([holds(mode_of(lines)) for lines in panels], axis=0) >= 0.9).all()
    assert np.mean([holds(mode_of(lines, line_repeatability=0))[1] for lines in panels]) < 0.7


@pytest.mark.parametrize(("dk_sigma", "least", "most"), [(0.001, 0.002, 0.005), (0.007, 0.008, 0.02)])
def test_more_lines_measure_the_repeatability(dk_sigma, least, most):
    modes = [mode_of(panel(seed, (0.05, 0.075, 0.1, 0.125, 0.15), dk_sigma, 0.01)) for seed in range(30)]
    found = [mode.propagation.repeatability for mode in modes]
    assert np.mean([x.measured.low <= 1.96 * dk_sigma <= x.measured.high for x in found]) > 0.8
    assert np.median([x.measured.value for x in found]) == pytest.approx(1.96 * dk_sigma, rel=0.5)
    assert least < np.median([x.used for x in found]) < most
    assert (np.mean([holds(mode) for mode in modes], axis=0) > 0.8).all()


def test_two_lines_cannot_measure_it():
    found = mode_of(LINE.lines(F)).propagation.repeatability
    assert (found.stated, found.measured, found.used) == (0.006, None, 0.006)


def test_lines_wrongly_called_identical_are_noticed_and_allowed_for():
    lines = LINE.lines(F, (0.05, 0.1, 0.15), noise=3e-4)
    identical = mode_of(lines, line_repeatability=0)
    assert not identical.notices and identical.propagation.repeatability.used == 0
    lines[2] = Stripline(wideband(3.7 * 1.008, 0.009)).lines(F, [0.15], noise=3e-4)[0]
    mode = mode_of(lines, line_repeatability=0)
    assert warnings(mode) == ["unlike-lines"] and all(holds(mode))


@pytest.mark.parametrize("start_hz", [50e6, 2e9, 10e9])
@pytest.mark.parametrize("ratio", [0.8, 1.0, 1.25])
def test_another_width_is_seen_from_any_start_and_widens_the_interval(start_hz, ratio):
    f = np.linspace(start_hz, 26e9, 401)
    short = Stripline(launches=(Launch(120e-12, 30e-15, delay=50e-12),) * 2)
    long = replace(short, width=short.width * ratio)
    mode = mode_of(
        [
            x.lines(f, [length], noise=1e-3, unlike=0.02, seed=seed)[0]
            for seed, (x, length) in enumerate([(short, 0.05), (long, 0.15)])
        ]
    )
    assert ("unlike-lines" in warnings(mode)) == (ratio != 1)
    loss = at(mode, "loss_db_per_m", 12e9)
    assert all(loss.low < 8.68589 * x.gamma(12e9).real < loss.high for x in (short, long))


def test_one_faulty_launch_is_not_taken_for_another_width():
    f = np.linspace(3e9, 20e9, 341)
    faulty = Stripline(launches=(Launch(60e-12, 140e-15), LINE.launches[1]))
    assert "unlike-lines" not in warnings(mode_of([LINE.lines(f)[0], faulty.lines(f)[1]]))
