from dataclasses import replace

import numpy as np
import pytest
import skrf
from coupons import TO_20_GHZ, Launch, Stripline
from skrf.calibration.deembedding import IEEEP370_FD_QM

from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.analysis.results.line_reports import ieee370

LINE = Stripline()


def analysed(lines):
    result = analyze(lines, options=Options(methods=()))
    return result, {notice.code for notice in result.notices}


def scaled(line, factor):
    return replace(line, sweep=replace(line.sweep, s=line.sweep.s * factor))


def test_good_lines_draw_no_warning():
    assert analyze(LINE.lines(TO_20_GHZ, noise=1e-3, unlike=0.02), LINE.drawing()).notices == ()


def test_short_lines_behind_large_launches_are_not_taken_for_unlike_ones():
    line = Stripline(width=0.45e-3, launches=(Launch(200e-12, 10e-15, 0, 100e-12),) * 2)
    assert "unlike-lines" not in analysed(line.lines(TO_20_GHZ, (0.015, 0.1), noise=1e-3))[1]


def test_ieee_370_figures_equal_scikit_rfs():
    s = LINE.lines(TO_20_GHZ, noise=0.02)[0].sweep.s * 1.03
    reference = IEEEP370_FD_QM().check_se_quality(
        skrf.Network(frequency=skrf.Frequency.from_f(TO_20_GHZ, unit="Hz"), s=s)
    )
    assert vars(ieee370(s)) == pytest.approx({name: figure["value"] for name, figure in reference.items()})


def test_gain_is_reported():
    assert "non-passive" in analysed([scaled(x, 1.15) for x in LINE.lines(TO_20_GHZ)])[1]


@pytest.mark.parametrize(
    ("factor", "code"), [([[1, 0.8], [1.1, 1]], "non-reciprocal"), (0.4, "uncalibrated")]
)
def test_data_that_looks_raw_gives_loss_but_no_impedance(factor, code):
    factor = np.array(factor)
    result, codes = analysed([scaled(x, factor) for x in LINE.lines(TO_20_GHZ)])
    assert code in codes and result.impedance is None
    assert result.spectra.at("loss_db_per_m", 1e10).value == pytest.approx(
        8.686 * LINE.gamma(1e10).real, rel=1e-3
    )


def test_poor_launches_are_reported():
    assert "poor-launch" in analysed(Stripline(launches=(Launch(0, 400e-15),) * 2).lines(TO_20_GHZ))[1]


@pytest.mark.parametrize("lengths", [(0.05, 0.15), (0.1, 0.2)])
@pytest.mark.parametrize("width", [0.26e-3, 0.4e-3])
def test_lines_of_different_width_are_reported(lengths, width):
    lines = [LINE.lines(TO_20_GHZ, lengths)[0], Stripline(width=width).lines(TO_20_GHZ, lengths)[1]]
    assert "unlike-lines" in analysed(lines)[1]


@pytest.mark.parametrize(("contact", "warned"), [(1.0, False), (0.97, True)])
def test_a_reversed_line_checks_the_contacts(contact, warned):
    short, long = LINE.lines(TO_20_GHZ, noise=1e-4)
    again = LINE.lines(TO_20_GHZ, noise=1e-4, seed=5)[1].sweep
    result, codes = analysed(
        [short, replace(long, reversed_sweep=replace(again, s=contact * again.s[:, ::-1, ::-1]))]
    )
    assert result.lines[1].repeatability.s21_db == pytest.approx(-20 * np.log10(contact), abs=2e-3)
    assert ("poor-repeatability" in codes) == warned
    assert (result.spectra.at("loss_db_per_m", 1e10).half_width > 2) == warned
