"""Analyzers as operators leave them, and firmware that departs from the usual reading of its manual."""

import numpy as np
import pytest
from analyzers import LOPSIDED, SMALL, error_from_truth, measure, measure_both_lines, small

from couponbench.instruments import SetupError, SweepRequest, TransientError, open_analyzer, replay, wire
from couponbench.simulated_vna import Bench, Fault, Faults, Quirk
from couponbench.simulated_vna.common.channel import Channel, Stimulus

TIMEOUT_S = 0.3


def noise_of(bench, capture, line):
    return np.std(capture.s - bench.coupon.s_parameters(line, capture.frequency_hz))


@pytest.mark.parametrize("model", ["E8363A", "N5242B", "E5080B", "E5071C"])
@pytest.mark.parametrize(
    "left",
    [
        {"trigger_scope": "next", "other_channels_s": (1,)},
        {"trigger_scope": "active", "other_channels_s": (1, 1)},
        {"trigger_unit": "port"},
        {"trigger_unit": "point"},
    ],
    ids=["next", "active", "port", "point"],
)
def test_a_sweep_is_fresh_and_fully_averaged_whatever_the_trigger_settings(model, left):
    with Bench(model, setup=small(points=201, averages=8, **left)) as bench:
        for line, capture in enumerate(measure_both_lines(bench)):
            assert noise_of(bench, capture, line) == pytest.approx(2e-4 / 8**0.5, rel=0.1)


@pytest.mark.parametrize("averages", [1, 8])
@pytest.mark.parametrize(
    ("quirk", "left"),
    [
        (Quirk.HIDDEN_TRIGGER_MODE, {"trigger_unit": "port"}),
        (Quirk.HIDDEN_TRIGGER_SCOPE, {"trigger_scope": "next", "other_channels_s": (1,)}),
    ],
)
def test_firmware_that_cannot_say_what_a_trigger_does_is_judged_by_its_data(quirk, left, averages):
    with Bench("E8363A", setup=small(averages=averages, **left), quirks=[quirk]) as bench:
        before = bench.front_panel()
        with pytest.raises(SetupError, match="did not refresh"):
            measure_both_lines(bench)
        assert bench.front_panel() == before


def test_a_trigger_that_does_nothing_is_refused(monkeypatch):
    monkeypatch.setattr(Channel, "own_cycle_s", 0)
    with Bench("E8363A", setup=SMALL, time_scale=4) as bench:
        monkeypatch.setattr(bench.analyzer, "trigger_by_hand", lambda _: None)
        with pytest.raises(SetupError, match="did not refresh"):
            measure(bench)


def test_a_simulation_with_no_noise_and_no_delay_is_not_taken_for_a_dead_trigger(monkeypatch):
    monkeypatch.setattr(Channel, "own_cycle_s", 0)
    with Bench("E8363A", setup=small(stop_hz=20e9, points=201), time_scale=4, noise=0) as bench:
        assert error_from_truth(bench, measure(bench)[1]) < 1e-7


@pytest.mark.parametrize("model", ["N5242B", "E5080B", "E5071C", "ZNB8", "ZVA24", "8720ES"])
def test_a_slow_second_channel_is_held(model):
    with Bench(model, setup=small(other_channels_s=(1e6,)), time_scale=0.01, noise=0) as bench:
        assert error_from_truth(bench, measure(bench, timeout_s=1)[1]) < 1e-7


def test_firmware_that_cannot_list_its_channels_waits_for_a_slow_one(caplog):
    with Bench("E8363A", setup=small(other_channels_s=(120,)), time_scale=0.01, noise=0) as bench:
        assert error_from_truth(bench, measure(bench, timeout_s=TIMEOUT_S)[1]) < 1e-7
    assert "another channel" in caplog.text


def test_a_slow_channel_that_starts_later_costs_old_firmware_one_retry():
    with (
        Bench("E8363A", setup=small(other_channels_s=(0,)), time_scale=0.01) as bench,
        open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer,
    ):
        analyzer.capture()
        bench.analyzer.channels[2].fixed_sweep_time_s = 1.2
        with pytest.raises(TransientError, match="INIT1:IMM"):
            analyzer.capture()
        bench.connect(1)
        assert error_from_truth(bench, analyzer.capture(), line=1) < 1e-3


@pytest.mark.parametrize("model", ["N5242B", "E5080B", "E5071C", "ZNB8"])
def test_a_converted_port_impedance_is_recorded(model):
    with Bench(model, setup=small(port_ohm=42.5), noise=0) as bench:
        warnings, capture = measure(bench)
    assert error_from_truth(bench, capture) > 0.1
    assert capture.settings.port_conversion and "port-conversion" in warnings


@pytest.mark.parametrize("quirks", [[], [Quirk.EARLY_COMMANDS]])
def test_old_firmware_is_asked_for_its_fixture_simulator_without_a_timeout(quirks):
    with Bench("E8363A", setup=small(port_ohm=42.5), quirks=quirks) as bench:
        assert measure(bench)[1].settings.fixture_simulation is (True if quirks else None)


@pytest.mark.parametrize("model", ["E8363A", "8720ES", "E5063A", "ZNB8"])
def test_port_extensions_are_recorded(model):
    with Bench(model, setup=small(extension_s=12e-12)) as bench:
        warnings, capture = measure(bench)
    assert capture.settings.port_extensions and warnings == ["port-extensions"]


@pytest.mark.parametrize("model", ["E8363A", "8720ES", "E5071C", "E5080B"])
@pytest.mark.parametrize("stepped", [True, False])
def test_the_sweep_mode_is_recorded(model, stepped):
    with Bench(model, setup=small(stepped=stepped)) as bench:
        assert measure(bench)[1].settings.sweep_mode == ("stepped" if stepped else "swept")


@pytest.mark.parametrize("model", ["E8363A", "N5242B", "E5080B", "E5071C", "ZNB8", "8720ES"])
def test_an_enhanced_response_calibration_is_not_a_full_one(model):
    with Bench(model, setup=small(calibration="enhanced"), quirks=[Quirk.EARLY_COMMANDS]) as bench:
        warnings, capture = measure(bench)
    assert "correction-partial" in warnings and not capture.settings.corrected


@pytest.mark.parametrize("model", ["E8363A", "N5242B"])
@pytest.mark.parametrize(
    ("kind", "is_full"),
    [
        ("Full 2 Port(3,4)", False),
        ("Full 2 Port(1,3)", False),
        ("Full 3 Port(2,3,4)", False),
        ("Full 1 Port", False),
        ("Full 2 Port", True),
        ("Full 4 Port with power(1,2,3,4)", True),
    ],
)
def test_a_pnas_calibration_is_full_only_if_it_covers_the_measured_ports(tmp_path, model, kind, is_full):
    """The simulator calibrates from port 1 up, so the type is put into a trace of the exchange that is due.

    A driver that judges the type otherwise departs from the trace.
    """
    calibration, said = ("full", "Full 2 Port(1,2)") if is_full else ("enhanced", "EnhancedResp(2,1)")
    trace = tmp_path / "trace.jsonl"
    with Bench(model, setup=small(calibration=calibration), quirks=[Quirk.EARLY_COMMANDS]) as bench:
        measure(bench, trace=trace)
    text = trace.read_text("utf-8")
    assert said in text
    trace.write_text(text.replace(said, kind), "utf-8")
    configuration, capture = replay(trace)
    assert capture.settings.corrected == is_full
    assert ("correction-partial" in [warning.code for warning in configuration.warnings]) != is_full


def test_switch_terms_on_firmware_that_sets_the_source_port_apart():
    with Bench("E8363A", setup=small(calibration=None), quirks=[Quirk.SOURCE_PORT_COMMAND]) as bench:
        capture = measure(bench)[1]
        true = bench.analyzer.channel.fixture.switch_terms(capture.frequency_hz)
    np.testing.assert_allclose(capture.switch_terms, true[:, 1::-1].T, atol=1e-6)


@pytest.mark.parametrize("front_end", ["socket", "vxi11"])
@pytest.mark.parametrize("quirk", [Quirk.SILENT_SELECTION, Quirk.NO_STIMULUS_QUERY])
def test_a06_firmware_that_is_silent_where_no_manual_says(quirk, front_end):
    with Bench("E8363A", setup=SMALL, quirks=[Quirk.FIRMWARE_A06, quirk], front_end=front_end) as bench:
        assert error_from_truth(bench, measure(bench, timeout_s=1)[1]) < 1e-3


def test_an_8720s_deadline_allows_for_retrace():
    with Bench("8720ES", setup=small(points=3), quirks=[Quirk.SLOW_RETRACE], time_scale=0.02) as bench:
        assert measure(bench, SweepRequest(averages=16), timeout_s=0.2)[1].settings.averages == 16


@pytest.mark.parametrize("front_end", ["socket", "vxi11", "prologix"])
def test_an_8753_is_given_time_to_interpolate(front_end):
    options = {"quirks": [Quirk.SLOW_INTERPOLATION], "time_scale": 0.008, "front_end": front_end}
    with Bench("8753ES", setup=SMALL, **options) as bench:
        assert measure(bench, SweepRequest(points=21), timeout_s=TIMEOUT_S)[0] == ["correction-interpolated"]


def test_a_prologix_adapter_is_not_asked_to_read_until_there_is_a_reply(monkeypatch):
    monkeypatch.setattr(wire, "LONGEST_READ_MS", 30)
    faults = Faults(late_s=0.2)
    with Bench("8720ES", setup=SMALL, front_end="prologix", faults=faults, record=True) as bench:
        faults.inject(Fault.LATE_REPLY)
        assert bench.record.source_of(measure(bench, timeout_s=1)[1].s)


@pytest.mark.parametrize("quirks", [[], [Quirk.NO_SAVECFG]])
def test_a_prologix_adapters_eeprom_is_spared(quirks):
    with Bench("8720ES", setup=SMALL, front_end="prologix", quirks=quirks) as bench:
        measure(bench)
    assert bool(bench.adapter.eeprom_writes) == bool(quirks)


def test_the_frequencies_are_read_after_the_sweep():
    with Bench("8720ES", setup=small(continuous=False), quirks=[Quirk.STALE_LIMIT_LIST]) as bench:
        measure(bench)
        assert measure(bench, SweepRequest(stop_hz=4e9))[1].frequency_hz[-1] == 4e9


@pytest.mark.parametrize("model", ["E8363A", "8720ES", "E5071C", "ZNB8"])
@pytest.mark.parametrize(
    "wrong", [np.linspace(1e9, 5.5e9, 51), np.geomspace(1e9, 5e9, 51)], ids=["span", "kind"]
)
def test_frequencies_that_contradict_the_settings_are_refused(model, wrong, monkeypatch):
    monkeypatch.setattr(Stimulus, "axis", lambda _: wrong)
    with Bench(model, setup=SMALL) as bench, pytest.raises(TransientError, match="do not match"):
        measure(bench)


@pytest.mark.parametrize("quirks", [[], [Quirk.EARLY_COMMANDS]])
def test_an_8753c_has_five_registers_and_perhaps_no_trl(quirks):
    with Bench("8753C", setup=small(calibration="one-port"), quirks=quirks, noise=0) as bench:
        assert "correction-partial" in measure(bench, timeout_s=1)[0]
        with open_analyzer(bench.vna_resource, timeout_s=1) as analyzer:
            with pytest.raises(SetupError, match="from 1 to 5"):
                analyzer.configure(SweepRequest(calibration="6"))
            assert analyzer.configure(SweepRequest(calibration="2")).settings.corrected


@pytest.mark.parametrize("model", ["N5242B", "ZNB8"])
def test_hislip_needs_no_status_query(model):
    with Bench(model, LOPSIDED, setup=SMALL, front_end="hislip", time_scale=1, noise=0) as bench:
        assert error_from_truth(bench, measure(bench, timeout_s=1)[1]) < 1e-7


@pytest.mark.parametrize(
    ("model", "front_end", "message"),
    [
        ("N5242B", "socket", "CALC1:DATA? SDATA"),
        ("E5071C", "vxi11", "SENS1:FREQ:STOP?"),
        ("8720ES", "prologix", "OUTPDATA"),
    ],
)
def test_a_timeout_names_the_command_and_the_likely_causes(model, front_end, message):
    with Bench(model, setup=SMALL, front_end=front_end) as bench:
        bench.faults.inject(Fault.TIMEOUT, on=message)
        with pytest.raises(TransientError) as raised:
            measure(bench, timeout_s=TIMEOUT_S)
    assert message in raised.value.cause
    assert all(words in raised.value.remedy for words in ("busy", "firmware", "--timeout", "cable"))


@pytest.mark.parametrize("model", ["N5242B", "E5071C"])
def test_a_scpi_analyzer_is_given_time_to_take_a_setting(model):
    with Bench(model, setup=SMALL, faults=Faults(late_s=1.5 * TIMEOUT_S)) as bench:
        run = bench.analyzer.execute

        def slow_after_a_change(header, arguments):
            if arguments == ["21"]:
                bench.faults.inject(Fault.LATE_REPLY, on="?")
            return run(header, arguments)

        bench.analyzer.execute = slow_after_a_change
        assert measure(bench, SweepRequest(points=21), timeout_s=TIMEOUT_S)[1].settings.points == 21
    assert bench.faults.struck[Fault.LATE_REPLY] == 1


@pytest.mark.parametrize("model", ["N5242B", "E5071C", "ZNB8"])
def test_points_that_were_never_measured_are_refused(model, monkeypatch):
    with Bench(model, setup=small(continuous=False)) as bench:
        monkeypatch.setattr(bench.analyzer.channel, "_refreshed", lambda: np.arange(51)[:, None, None] < 40)
        with pytest.raises(TransientError, match="never measured"):
            measure(bench)
