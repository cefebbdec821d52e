import json
import time
from dataclasses import asdict

import numpy as np
import pytest
import skrf

from couponbench.instruments import SetupError, SweepRequest, open_analyzer, open_switch
from couponbench.simulated_vna import MODELS, Bench, Coupon, OperatorSetup, Quirk, Stripline

LOPSIDED = Coupon(reverse_gain=0.8j)
SMALL = OperatorSetup(1e9, 5e9, 51)
FAMILIES = ["E8363A", "N5242B", "8720ES"]
FRONT_ENDS = ["socket", "vxi11", "prologix"]


def measure(bench, request=None):
    """One capture, with the check that every test wants: the front panel ends as it began."""
    before = bench.front_panel()
    with open_analyzer(bench.vna_resource) as analyzer:
        configuration = analyzer.configure(request)
        capture = analyzer.capture()
    assert bench.front_panel() == before
    return [warning.code for warning in configuration.warnings], capture


def error_from_truth(bench, capture, line=0):
    return np.abs(capture.s - bench.coupon.s_parameters(line, capture.frequency_hz)).max()


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("model", MODELS)
def test_captures_the_operators_sweep(model, front_end):
    with Bench(model, LOPSIDED, front_end=front_end, setup=SMALL, noise=0, record=True) as bench:
        warnings, capture = measure(bench)
    assert warnings == []
    np.testing.assert_allclose(capture.frequency_hz, np.linspace(1e9, 5e9, 51), rtol=1e-14)
    assert error_from_truth(bench, capture) < 1e-7
    assert bench.record.source_of(capture.s).line == 0
    assert capture.settings.corrected and capture.switch_terms is None
    assert json.loads(json.dumps(asdict(capture.settings)))["points"] == 51
    assert bench.analyzer.errors == []


@pytest.mark.parametrize(
    "quirks", [[quirk] for quirk in Quirk] + [list(Quirk)], ids=[*map(str, Quirk), "all"]
)
def test_every_unconfirmed_behaviour_is_survived(quirks):
    request = SweepRequest(2e9, 4e9, 30, if_bandwidth_hz=850, power_dbm=-99, averages=2)
    for model, front_end in zip(FAMILIES, ["socket", "vxi11", "prologix"], strict=True):
        with Bench(model, LOPSIDED, front_end=front_end, setup=SMALL, quirks=quirks, noise=0) as bench:
            warnings, capture = measure(bench, request)
            assert {"setting-snapped", "correction-interpolated"} == set(warnings)
            assert capture.frequency_hz[[0, -1]].tolist() == [2e9, 4e9]
            truth = bench.coupon.s_parameters(0, capture.frequency_hz)
            if Quirk.PORT_EXTENSIONS in quirks:
                np.testing.assert_allclose(np.abs(capture.s), np.abs(truth), atol=2e-3)
            else:
                np.testing.assert_allclose(capture.s, truth, atol=2e-3)

            warnings, capture = measure(bench, SweepRequest(stop_hz=9e9))
            assert ("correction-interpolated" if capture.settings.corrected else "correction-off") in warnings


@pytest.mark.parametrize(("model", "front_end"), list(zip(FAMILIES * 2, sorted(FRONT_ENDS * 2), strict=True)))
def test_waits_for_fresh_sweeps_and_reports_progress(model, front_end):
    shares = []
    with (
        Bench(model, front_end=front_end, setup=SMALL, time_scale=0.15, noise=0) as bench,
        open_analyzer(bench.vna_resource) as analyzer,
    ):
        estimate_s = analyzer.configure(SweepRequest(averages=3)).capture_s
        analyzer.capture()
        bench.connect(1)
        began = time.monotonic()
        capture = analyzer.capture(shares.append)
        assert time.monotonic() - began >= estimate_s > 0.05
    assert error_from_truth(bench, capture, line=1) < 1e-7
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("model", FAMILIES)
def test_averaging_and_bandwidth_lower_the_noise(model):
    def noise(request):
        capture = measure(bench, request)[1]
        return np.std(capture.s - bench.coupon.s_parameters(0, capture.frequency_hz))

    with Bench(model, setup=OperatorSetup(points=201, averages=4)) as bench:
        assert noise(SweepRequest(if_bandwidth_hz=1000, averages=1)) == pytest.approx(2e-4, rel=0.1)
        assert noise(SweepRequest(if_bandwidth_hz=1000)) == pytest.approx(1e-4, rel=0.1)
        assert noise(SweepRequest(if_bandwidth_hz=10, averages=16)) == pytest.approx(5e-6, rel=0.1)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("sweep", ["log", "segment"])
def test_reads_the_real_frequency_axis(model, sweep):
    with Bench(model, setup=OperatorSetup(1e8, 1e10, 21, sweep, continuous=False), noise=0) as bench:
        _, capture = measure(bench)
        assert capture.frequency_hz[10] == pytest.approx(1e9 if sweep == "log" else 2.08e9)
        assert error_from_truth(bench, capture) < 1e-7
        warnings, capture = measure(bench, SweepRequest(1e9, 2e9, 11, "linear"))
        assert capture.frequency_hz[1] == 1.1e9 and "correction-off" in warnings


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("sweep", ["power", "cw"])
def test_refuses_a_sweep_that_is_not_of_frequency(model, sweep):
    with Bench(model, setup=OperatorSetup(points=21, sweep=sweep)) as bench:
        with pytest.raises(SetupError, match="not a sweep of frequency"):
            measure(bench)
        assert measure(bench, SweepRequest(1e9, 2e9))[1].frequency_hz[-1] == 2e9


def test_time_domain_does_not_pass_for_a_stimulus():
    with Bench("8720ES", setup=OperatorSetup(1e9, 5e9, 21, time_domain=True)) as bench:
        assert measure(bench)[1].settings.start_hz == 1e9


@pytest.mark.parametrize("model", FAMILIES)
def test_a_span_beyond_the_analyzer_is_refused(model):
    with Bench(model, setup=SMALL) as bench, pytest.raises(SetupError, match="within its range"):
        measure(bench, SweepRequest(60e9, 70e9))


@pytest.mark.parametrize("model", ["E8363A", "N5242B"])
@pytest.mark.parametrize(("calibration", "code"), [(None, "uncorrected"), ("one-port", "correction-partial")])
def test_raw_data_and_switch_terms_give_scikit_rf_the_true_gamma(model, calibration, code):
    coupon = Coupon((0.05, 0.053), launch_spread=0)
    lines = []
    with Bench(model, coupon, setup=OperatorSetup(3e9, 20e9, 21, calibration=calibration), noise=0) as bench:
        for line in (0, 1):
            bench.connect(line)
            warnings, capture = measure(bench)
            assert warnings == [code]
            grid = skrf.Frequency.from_f(capture.frequency_hz, unit="Hz")
            terms = [skrf.Network(frequency=grid, s=term) for term in capture.switch_terms]
            lines.append(skrf.calibration.unterminate(skrf.Network(frequency=grid, s=capture.s), *terms))
    assert error_from_truth(bench, capture, line=1) > 0.1
    ratio = np.linalg.eigvals(lines[1].t @ np.linalg.inv(lines[0].t))
    np.testing.assert_allclose(ratio.sum(axis=1), 2 * np.cosh(coupon.gamma(grid.f) * 0.003), atol=1e-5)


@pytest.mark.parametrize(("model", "quirks"), [("8720ES", []), ("E8363A", [Quirk.NO_RECEIVER_RATIOS])])
def test_says_when_there_are_no_switch_terms(model, quirks):
    with Bench(model, setup=OperatorSetup(points=21, calibration="response"), quirks=quirks) as bench:
        warnings, capture = measure(bench)
    assert warnings == ["correction-partial", "no-switch-terms"]
    assert capture.switch_terms is None and capture.settings.correction == "off"


@pytest.mark.parametrize("model", FAMILIES)
def test_each_configuration_starts_from_the_operators(model):
    with Bench(model, setup=SMALL) as bench, open_analyzer(bench.vna_resource) as analyzer:
        original = analyzer.configure()
        assert not analyzer.configure(SweepRequest(stop_hz=9e9, averages=2)).settings.corrected
        assert analyzer.configure() == original
        assert analyzer.capture().switch_terms is None


def test_four_ports():
    pair = Coupon(section=Stripline(spacing_m=0.3e-3), reverse_gain=0.8j)
    with Bench("N5242B", pair, setup=SMALL, noise=0) as bench:
        warnings, capture = measure(bench, SweepRequest(ports=4))
    assert warnings == [] and capture.settings.correction_type == "Full 4 Port(1,2,3,4)"
    assert error_from_truth(bench, capture) < 1e-7


@pytest.mark.parametrize("model", ["E8363A", "8720ES"])
def test_four_ports_are_refused_on_two(model):
    with Bench(model, setup=SMALL) as bench:
        before = bench.front_panel()
        with pytest.raises(SetupError, match="four-port"):
            measure(bench, SweepRequest(ports=4))
        assert bench.front_panel() == before


@pytest.mark.parametrize("model", FAMILIES)
def test_a_calibration_for_each_path_removes_unequal_paths(model):
    with (
        Bench(model, setup=SMALL, unequal_paths=True, noise=0) as bench,
        open_switch(bench.switch_resource) as switch,
    ):
        before = bench.front_panel()
        with open_analyzer(bench.vna_resource) as analyzer:
            assert error_from_truth(bench, analyzer.capture()) > 0.1
            for path in (1, 2):
                switch.select(path)
                name = bench.calibration_name(path)
                assert analyzer.configure(SweepRequest(calibration=name)).warnings == ()
                capture = analyzer.capture()
                assert error_from_truth(bench, capture, line=path - 1) < 1e-7
                assert (capture.settings.calibration, capture.settings.interpolated) == (name, False)
            codes = [warning.code for warning in analyzer.configure().warnings]
        # Nothing can bring back an 8720's calibration once a register has replaced it.
        replaced = model == "8720ES"
        assert codes == ["calibration-replaced"] * replaced
        assert bench.front_panel() == before | ({"calibration": "2"} if replaced else {})


@pytest.mark.parametrize(
    ("model", "name", "advice"),
    [("N5242B", "nope", "PATH1,PATH2"), ("8720ES", "9", "save the state"), ("8720ES", "PATH1", "1 to 31")],
)
def test_an_unknown_calibration_is_refused(model, name, advice):
    with Bench(model, setup=SMALL) as bench, pytest.raises(SetupError, match=advice):
        measure(bench, SweepRequest(calibration=name))


def test_the_oldest_firmware_recalls_by_guid():
    with Bench("E8363A", setup=SMALL, quirks=[Quirk.GUID_ONLY], unequal_paths=True, noise=0) as bench:
        with pytest.raises(SetupError, match="by GUID only") as refusal:
            measure(bench, SweepRequest(calibration="PATH1"))
        first_guid = refusal.value.remedy.split('"')[1].split(",")[0]
        assert error_from_truth(bench, measure(bench, SweepRequest(calibration=first_guid))[1]) < 1e-7
