"""The contract of a driver: every family goes through the same cases."""

import json
import time
from dataclasses import asdict

import numpy as np
import pytest
import skrf
from analyzers import (
    FAMILIES,
    LOPSIDED,
    SMALL,
    error_from_truth,
    left_as_found,
    measure,
    measure_both_lines,
    small,
)

from couponbench.instruments import SetupError, SweepRequest, open_analyzer, open_switch
from couponbench.simulated_vna import MODELS, Bench, Coupon, OperatorSetup, Quirk, Stripline

FRONT_ENDS = ["socket", "vxi11", "prologix"]
FOUR_PORTS = ["N5242B", "E5071C", "E5080B", "ZNB8"]
PAIR = Coupon(section=Stripline(spacing_m=0.3e-3), reverse_gain=0.8j)


@pytest.mark.parametrize(
    ("model", "front_end"),
    [(model, front_end) for model in MODELS for front_end in FRONT_ENDS[: 3 if model in FAMILIES else 1]],
)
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


def quirk_sets():
    """Each quirk, with and without most others: a set for each bit of their places, and all at once."""
    quirks = list(Quirk)
    bits = range(len(quirks).bit_length())
    return [*([quirk for place, quirk in enumerate(quirks) if place >> bit & 1] for bit in bits), quirks]


@pytest.mark.parametrize("number", range(len(quirk_sets())))
@pytest.mark.parametrize("model", FAMILIES)
def test_every_unconfirmed_behaviour_is_survived(model, number):
    request = SweepRequest(2e9, 4e9, 30, if_bandwidth_hz=850, power_dbm=-99, averages=2)
    options = {"quirks": quirk_sets()[number], "front_end": FRONT_ENDS[number % 3], "noise": 0}
    with Bench(model, LOPSIDED, setup=SMALL, **options) as bench:
        warnings, capture = measure(bench, request)
        assert {"setting-snapped", "correction-interpolated"} == set(warnings)
        assert capture.frequency_hz[[0, -1]].tolist() == [2e9, 4e9]
        assert error_from_truth(bench, capture) < 2e-3

        warnings, capture = measure(bench, SweepRequest(stop_hz=8e9))
        assert ("correction-extrapolated" if capture.settings.corrected else "correction-off") in warnings


@pytest.mark.parametrize("model", [*FAMILIES, "E5063A", "ZVA24"])
def test_an_untidy_bench_gives_the_true_gamma_and_is_left_as_found(model):
    coupon = Coupon((0.05, 0.053), launch_spread=0)
    for seed in (3, 4, 5, 7):  # between them, these draw every kind of untidiness
        setup = OperatorSetup(3e9, 8e9, 201).untidy(seed)
        with Bench(model, coupon, setup=setup, noise=1e-6) as bench:
            short, long = measure_both_lines(bench)
        assert short.settings.averages == setup.averages
        ratio = np.linalg.eigvals(skrf.network.s2t(long.s) @ np.linalg.inv(skrf.network.s2t(short.s)))
        truth = 2 * np.cosh(coupon.gamma(long.frequency_hz) * 0.003)
        np.testing.assert_allclose(ratio.sum(axis=1), truth, atol=5e-5, err_msg=str(setup))


@pytest.mark.parametrize(("model", "front_end"), list(zip(FAMILIES, FRONT_ENDS * 2, strict=True)))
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
    with Bench(model, setup=OperatorSetup(8e7, 8e9, 21, sweep, continuous=False), noise=0) as bench:
        _, capture = measure(bench)
        assert capture.frequency_hz[10] == pytest.approx(8e8 if sweep == "log" else 1.664e9)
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


@pytest.mark.parametrize("model", ["E8363A", "N5242B", "E5080B"])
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


@pytest.mark.parametrize("model", ["8720ES", "E8363A", "E5071C", "ZNB8"])
def test_says_when_there_are_no_switch_terms(model):
    quirks = [Quirk.NO_RECEIVER_RATIOS]
    with Bench(model, setup=OperatorSetup(points=21, calibration="response"), quirks=quirks) as bench:
        warnings, capture = measure(bench)
    assert warnings == ["correction-partial", "no-switch-terms"]
    assert capture.switch_terms is None and capture.settings.correction == "off"


@pytest.mark.parametrize("model", FAMILIES)
def test_each_configuration_starts_from_the_operators(model):
    with Bench(model, setup=SMALL) as bench, open_analyzer(bench.vna_resource) as analyzer:
        original = analyzer.configure()
        assert analyzer.configure(SweepRequest(stop_hz=8e9, averages=2)) != original
        assert analyzer.configure() == original
        assert analyzer.capture().switch_terms is None


@pytest.mark.parametrize(
    ("model", "quirks"), [*((model, []) for model in FOUR_PORTS), ("E5071C", [Quirk.FEW_TRACES])]
)
def test_four_ports(model, quirks):
    with Bench(model, PAIR, setup=SMALL, noise=0, quirks=quirks) as bench:
        warnings, capture = measure(bench, SweepRequest(ports=4))
    assert warnings == [] and capture.settings.correction_type in {"Full 4 Port(1,2,3,4)", "SOLT4", "TOSM"}
    assert error_from_truth(bench, capture) < 1e-7


@pytest.mark.parametrize("model", FOUR_PORTS)
def test_a_two_port_calibration_does_not_pass_for_four(model):
    with Bench(model, setup=SMALL) as bench:
        assert "correction-partial" in measure(bench, SweepRequest(ports=4))[0]


@pytest.mark.parametrize("model", FAMILIES)
def test_four_ports_are_refused_on_two(model):
    with Bench(model, setup=SMALL, ports=2) as bench, left_as_found(bench):
        with pytest.raises(SetupError, match="four-port"):
            measure(bench, SweepRequest(ports=4))
        assert error_from_truth(bench, measure(bench)[1]) < 1e-3


@pytest.mark.parametrize("model", FAMILIES)
def test_no_calibration_is_said_to_be_none(model):
    with Bench(model, setup=small(calibration=None), quirks=[Quirk.SWITCH_ON_UNCALIBRATED]) as bench:
        assert measure(bench)[0][0] == "uncorrected"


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
    [
        *[(model, "nope", "PATH1,PATH2") for model in ("N5242B", "E5080B")],
        ("8720ES", "9", "save the state"),
        ("8720ES", "PATH1", "1 to 31"),
        ("E5071C", "nope", "path on the analyzer"),
        ("ZNB8", "nope", "cal pool"),
    ],
)
def test_an_unknown_calibration_is_refused(model, name, advice):
    with Bench(model, setup=SMALL) as bench, left_as_found(bench), pytest.raises(SetupError, match=advice):
        measure(bench, SweepRequest(calibration=name))


def test_the_oldest_firmware_recalls_by_guid():
    with Bench("E8363A", setup=SMALL, quirks=[Quirk.GUID_ONLY], unequal_paths=True, noise=0) as bench:
        with pytest.raises(SetupError, match="by GUID only") as refusal:
            measure(bench, SweepRequest(calibration="PATH1"))
        first_guid = refusal.value.remedy.split('"')[1].split(",")[0]
        assert error_from_truth(bench, measure(bench, SweepRequest(calibration=first_guid))[1]) < 1e-7


@pytest.mark.parametrize("model", ["E5071C", "ZNB8"])
def test_says_when_the_operators_calibration_cannot_be_set_aside(model):
    with (
        Bench(model, setup=SMALL, quirks=[Quirk.READ_ONLY_DISK]) as bench,
        open_analyzer(bench.vna_resource) as analyzer,
    ):
        assert analyzer.configure(SweepRequest(calibration=bench.calibration_name(2))).settings.corrected
        assert [warning.code for warning in analyzer.configure().warnings] == ["calibration-replaced"]


@pytest.mark.parametrize("model", ["N5242B", "E5071C", "E5080B", "ZNB8"])
def test_a_recall_brings_its_own_sweep_and_is_undone_on_an_untidy_bench(model):
    with Bench(model, setup=SMALL.untidy(3)) as bench:
        stored = bench.analyzer.calibrations[name := bench.calibration_name(2)]
        bench.analyzer.channel.change_stimulus(start_hz=2e9, points=21)
        capture = measure(bench, SweepRequest(calibration=name))[1]
    np.testing.assert_allclose(capture.frequency_hz, stored.stimulus.frequency_hz())


@pytest.mark.parametrize(
    ("model", "leave", "words"),
    [
        ("ZNB8", lambda vna: setattr(vna, "language", "PNA"), "emulate"),
        ("ZNB8", lambda vna: setattr(vna, "balanced", True), "single-ended"),
        ("E5071C", lambda vna: vna.execute("CALC1:FSIM:BAL:PAR2:STAT", ["ON"]), "balanced"),
    ],
)
def test_a_state_that_would_give_other_parameters_is_refused(model, leave, words):
    with Bench(model, setup=small(port_ohm=50)) as bench:
        leave(bench.analyzer)
        with left_as_found(bench), pytest.raises(SetupError, match=words):
            measure(bench)


def test_a_rohde_schwarz_gets_its_keys_back_on_a_socket():
    with Bench("ZNB8", setup=SMALL) as bench:
        measure(bench)
        deadline = time.monotonic() + 5
        while bench.analyzer.panel_locked and time.monotonic() < deadline:
            time.sleep(0.005)
        assert not bench.analyzer.panel_locked
