from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skrf
from coupons import NO_LAUNCHES, TO_20_GHZ, Launch, Stripline, measure
from skrf.media import DistributedCircuit, MLine

from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze

F = np.linspace(25e6, 20e9, 800)
METHODS = {
    "direct",
    "renormalisation",
    "error-model",
    "maxima",
    "rebuilt",
    "frequency-adjustment",
    "launch-fit",
}


def blando_launches(capacitance):
    return Launch(30e-12, capacitance), Launch(10e-12, capacitance)


@cache
def errors(launches, **options):
    """Each method's relative error from 1 GHz up, and the analysis."""
    line = Stripline(width=0.28e-3, launches=launches)
    result = analyze(line.lines(F), options=Options(methods=("blando",), **options))
    curves = result.impedance.curves.items()
    return {
        name: np.abs(x.zc_ohm / line.zc(F[x.points]) - 1)[F[x.points] >= 1e9] for name, x in curves
    }, result


def test_every_method_is_exact_on_a_clean_line():
    found, _ = errors(NO_LAUNCHES)
    assert set(found) == METHODS
    assert all(error.max() < 1e-3 for error in found.values())


def test_small_launches_rank_the_methods_as_the_paper_does():
    found, result = errors(blando_launches(0.5e-15))
    direct = np.median(found["direct"])
    assert direct == pytest.approx(0.024, rel=0.25)
    assert np.median(found["maxima"]) < direct / 2
    assert np.median(found["frequency-adjustment"]) < direct / 10
    assert np.median(found["renormalisation"]) < direct
    assert found["error-model"].max() < 1e-4 and found["launch-fit"].max() < 1e-4
    assert result.impedance.method in ("error-model", "launch-fit")


def test_large_launches_defeat_all_but_the_launch_fit():
    found, result = errors(blando_launches(50e-15))
    assert np.median(found["error-model"]) == pytest.approx(0.027, rel=0.25)
    assert found["launch-fit"].max() < 1e-4
    assert result.impedance.method == "launch-fit"


def test_the_error_model_uses_a_known_launch_capacitance():
    without, given = (
        errors(blando_launches(50e-15), launch_capacitance_f=c)[0]["error-model"] for c in (0, 50e-15)
    )
    assert np.median(given) < np.median(without) / 2


@pytest.mark.parametrize("seed", range(6))
def test_the_reported_impedance_holds_behind_connectors_and_noise(seed):
    random = np.random.default_rng(seed)
    launches = tuple(Launch(*random.uniform(0, [150e-12, 100e-15, 0.05, 100e-12])) for _ in range(2))
    line = Stripline(width=random.uniform(0.2e-3, 0.5e-3), launches=launches)
    lines = line.lines(TO_20_GHZ, noise=1e-3, unlike=0.02, seed=seed)
    offsets = [replace(x, length_m=replace(x.length_m, value=x.length_m.value - 0.05)) for x in lines]
    found = analyze(offsets, options=Options(methods=("blando",))).spectra.at("zc_ohm", 1e10)
    assert found.low < line.zc(1e10).real < found.high and found.half_width < 1.5


def test_rlgc_is_the_lines_own_and_rebuilds_its_s_parameters():
    _, result = errors(blando_launches(50e-15))
    line = Stripline(width=0.28e-3, launches=NO_LAUNCHES)
    rlgc = result.impedance.curves[result.impedance.method].rlgc(result.propagation)
    z, y = line.series_shunt(rlgc.frequency_hz)
    assert rlgc.r_ohm == pytest.approx(z.real, rel=0.02)
    assert rlgc.c_f == pytest.approx(y.imag / (2 * np.pi * rlgc.frequency_hz), rel=1e-3)
    assert np.abs(rlgc.tan_delta - y.real / y.imag).max() < rlgc.tan_delta_error
    frequency = skrf.Frequency.from_f(rlgc.frequency_hz, unit="Hz")
    medium = DistributedCircuit(frequency, z0_port=50, R=rlgc.r_ohm, L=rlgc.l_h, G=rlgc.g_s, C=rlgc.c_f)
    assert np.abs(medium.line(0.15, "m").s - line.lines(rlgc.frequency_hz)[1].sweep.s).max() < 1e-3


def test_a_method_can_be_chosen():
    _, result = errors(blando_launches(0.5e-15), zc_method="maxima")
    assert (result.impedance.method, result.impedance.reason) == ("maxima", "as asked")


def test_raw_data_gives_no_impedance():
    line = Stripline()
    result = analyze(line.lines(TO_20_GHZ), line.drawing(), Options(calibrated=False))
    assert result.impedance is None and "zc_ohm" not in result.spectra.bands
    assert "raw" in result.skipped["impedance"]
    assert result.material and result.torres.rlgc.c0_source == "the cross-section"


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_that_starts_high_gives_no_confident_wrong_impedance(seed):
    random = np.random.default_rng(seed)
    launches = tuple(Launch(*random.uniform(0, [250e-12, 150e-15, 0.05, 150e-12])) for _ in range(2))
    line = Stripline(width=random.uniform(0.15e-3, 0.6e-3), launches=launches)
    lines = line.lines(np.linspace(3e9, 9e9, 301), noise=3e-3, unlike=0.01, seed=seed)
    found = analyze(lines, options=Options(methods=("blando",))).spectra.at("zc_ohm", 6e9)
    assert found is None or found.low < line.zc(6e9).real < found.high


def test_a_microstrips_impedance_holds_kirschning_and_jansens():
    medium = MLine(
        skrf.Frequency.from_f(TO_20_GHZ, unit="Hz"), w=3e-3, h=1.55e-3, t=35e-6, ep_r=4.3, tand=0.02
    )
    lines = measure(
        TO_20_GHZ, medium.gamma, medium.z0_characteristic, (0.05, 0.15), Stripline().launches, 3e-4
    )
    spectra = analyze(lines, options=Options(methods=("blando",))).spectra
    for index in (20, 200, 399):
        found = spectra.at("zc_ohm", TO_20_GHZ[index])
        assert found.low < medium.z0_characteristic[index].real < found.high


def test_a_poor_contact_widens_the_impedance():
    line = Stripline(launches=(Launch(60e-12, 40e-15, 1.0),) * 2)
    found = analyze(line.lines(TO_20_GHZ, noise=3e-4), options=Options(methods=("blando",))).spectra.at(
        "zc_ohm", 1e10
    )
    assert found.low < line.zc(1e10).real < found.high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("length", "resistance"), [(0.02, 0.7), (0.02, 3.0), (0.003, 0.7)])
def test_one_short_line_behind_a_resistance_gives_an_impedance_or_a_plain_reason(length, resistance):
    line, f = Stripline(launches=(Launch(resistance=resistance),) * 2), np.linspace(0.1e9, 5e9, 101)
    result = analyze(line.lines(f, [length], noise=1e-4), line.drawing())
    found = result.spectra.at("zc_ohm", 4e9)
    assert found.low < line.zc(4e9).real < found.high if found else result.skipped["impedance"]
    assert np.isfinite(result.model.zc_ohm(f)).all()
    assert not any("failed" in reason for reason in result.skipped.values())
