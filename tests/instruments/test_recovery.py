import subprocess
import sys
import time

import pytest
import pyvisa

from couponbench.instruments import (
    BusyError,
    CalibrationLostError,
    StateChangedError,
    SweepRequest,
    TransientError,
    open_analyzer,
)
from couponbench.instruments.analyzer import Panel
from couponbench.simulated_vna import Bench, Fault, Faults, OperatorSetup, Quirk

SMALL = OperatorSetup(1e9, 5e9, 21)
FAMILIES = ["E8363A", "8720ES", "E5071C", "E5080B", "ZNB8"]
# A fault lies in the transport more than in the family, so the newer families each take one.
ROUTES = [
    *((model, front_end) for model in FAMILIES[:2] for front_end in ("socket", "vxi11", "prologix")),
    *zip(FAMILIES[2:], ("vxi11", "socket", "socket"), strict=True),
]
TIMEOUT_S = 0.2


def patiently(call):
    """A busy test machine can itself overrun the short timeout."""
    for _ in range(10):
        try:
            return call()
        except TransientError as error:
            last = error
    raise last


def meddle(bench, message):
    """As an operator at the front panel would."""
    with pyvisa.ResourceManager("@py").open_resource(bench.vna_resource, read_termination="\n") as other:
        other.write(message)
        other.query("*IDN?")


@pytest.mark.parametrize(("model", "front_end"), ROUTES)
def test_a_capture_after_each_fault_is_fresh_and_whole(model, front_end):
    kinds = [Fault.TIMEOUT, Fault.LATE_REPLY, Fault.SHORT_BLOCK, Fault.SHORT_TRACE, Fault.DROP]
    faults = Faults(late_s=TIMEOUT_S * 1.5)
    with Bench(model, front_end=front_end, setup=SMALL, faults=faults, record=True) as bench:
        before = bench.front_panel()
        with open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer:
            for count, fault in enumerate(kinds):
                faults.inject(fault, after=count % 4)
                with pytest.raises(TransientError):
                    analyzer.capture()
                bench.connect(line := (count + 1) % 2)
                assert bench.record.source_of(patiently(analyzer.capture).s).line == line
            faults.inject(Fault.SHORT_TRACE)
            with pytest.raises(TransientError, match="10 of its 21 points"):
                analyzer.capture()
        assert bench.front_panel() == before


@pytest.mark.parametrize(("model", "query"), [("E8363A", "SENS1:SWE:POIN?"), ("8720ES", "POIN?")])
def test_a_configuration_that_broke_off_is_finished_before_any_capture(model, query):
    with Bench(model, setup=SMALL) as bench:
        before = bench.front_panel()
        with open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer:
            analyzer.configure()
            bench.faults.inject(Fault.DROP, on=query, after=2)
            with pytest.raises(TransientError):
                analyzer.configure(SweepRequest(2e9, 3e9, 11))
            assert patiently(analyzer.capture).frequency_hz[[0, 1, -1]].tolist() == [2e9, 2.1e9, 3e9]
        assert bench.front_panel() == before


def test_a_connection_closed_without_a_reset_is_survived():
    with (
        Bench(setup=SMALL, quirks=[Quirk.GRACEFUL_DROP], record=True) as bench,
        open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer,
    ):
        bench.faults.inject(Fault.DROP)
        with pytest.raises(TransientError, match="did not answer"):
            analyzer.capture()
        assert bench.record.source_of(patiently(analyzer.capture).s)


@pytest.mark.parametrize("model", FAMILIES)
def test_seeded_faults_never_yield_data_that_was_not_sent(model):
    faults = Faults(0.3, [Fault.DROP, Fault.SHORT_TRACE], seed=1)
    with (
        Bench(model, setup=SMALL, faults=faults, record=True) as bench,
        open_analyzer(bench.vna_resource) as analyzer,
    ):
        for count in range(30):
            bench.connect(count % 2)
            assert bench.record.source_of(patiently(analyzer.capture).s).line == count % 2
    assert 5 <= faults.struck.total() <= 25


@pytest.mark.parametrize("front_end", ["socket", "vxi11"])
@pytest.mark.parametrize("model", FAMILIES)
def test_a_restart_is_refused_until_a_calibration_is_recalled(model, front_end):
    with (
        Bench(model, front_end=front_end, setup=SMALL) as bench,
        open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer,
    ):
        analyzer.capture()
        bench.faults.inject(Fault.RESTART, after=2)
        for call in (analyzer.capture, analyzer.capture, analyzer.configure):
            with pytest.raises(CalibrationLostError, match="restarted"):
                patiently(call)
        analyzer.configure(SweepRequest(calibration=bench.calibration_name(1)))
        assert analyzer.capture().settings.corrected


@pytest.mark.parametrize(
    ("model", "message", "error", "words"),
    [
        ("E8363A", "SENS1:CORR OFF", CalibrationLostError, "turned off"),
        ("E8363A", "SYST:PRES", CalibrationLostError, "preset"),
        ("E8363A", "SENS1:SWE:POIN 11", StateChangedError, "points changed from 21 to 11"),
        ("N5242B", "SENS1:CORR:CSET:ACT 'PATH2',1", CalibrationLostError, "replaced"),
        ("N5242B", "CALC1:FSIM:STAT ON", StateChangedError, "simulation changed from off to on"),
        *((model, "SYST:PRES", CalibrationLostError, "preset") for model in ("E5071C", "E5080B", "ZNB8")),
        ("E5071C", "SENS1:CORR:STAT OFF", CalibrationLostError, "turned off"),
        ("ZNB8", "MMEM:LOAD:CORR 1,'path2.cal'", CalibrationLostError, "replaced"),
        ("8720ES", "PRES;", CalibrationLostError, "turned off"),
        ("8720ES", "IFBW 100;", StateChangedError, "3 kHz to 100 Hz"),
    ],
)
def test_a_change_at_the_front_panel_voids_the_capture(model, message, error, words):
    with Bench(model, setup=SMALL) as bench, open_analyzer(bench.vna_resource) as analyzer:
        analyzer.configure()
        meddle(bench, message)
        with pytest.raises(error, match=words):
            analyzer.capture()


@pytest.mark.parametrize("model", FAMILIES)
def test_an_error_that_the_analyzer_reports_in_a_sweep_voids_that_capture_only(model):
    with Bench(model, setup=SMALL, record=True) as bench, open_analyzer(bench.vna_resource) as analyzer:
        pending = [(7, "Phase lock lost")]

        def lose_lock(share):
            if pending:
                bench.analyzer.errors.append(pending.pop())

        with pytest.raises(TransientError, match="Phase lock lost"):
            analyzer.capture(lose_lock)
        assert bench.record.source_of(analyzer.capture().s)


@pytest.mark.parametrize("quirks", [[], [Quirk.CLEAR_SPARES_SWEEP]])
@pytest.mark.parametrize(("model", "front_end"), ROUTES)
def test_ctrl_c_in_a_sweep_restores_the_front_panel(model, front_end, quirks):
    def interrupt(share):
        raise KeyboardInterrupt

    with Bench(model, front_end=front_end, setup=SMALL, time_scale=1.2, quirks=quirks) as bench:
        before = bench.front_panel()
        with pytest.raises(KeyboardInterrupt), open_analyzer(bench.vna_resource) as analyzer:
            analyzer.configure(SweepRequest(stop_hz=8e9, averages=2))
            analyzer.capture(interrupt)
        assert bench.front_panel() == before


def test_an_analyzer_that_vanishes_costs_no_capture_already_made(caplog):
    bench = Bench(setup=SMALL).__enter__()
    with open_analyzer(bench.vna_resource, timeout_s=TIMEOUT_S) as analyzer:
        analyzer.capture()
        bench.__exit__()
    assert not analyzer.restored
    assert "Could not restore" in caplog.text


HOLD_THE_ANALYZER = """
import sys, time
from couponbench.instruments import open_analyzer
with open_analyzer(sys.argv[1]) as analyzer:
    analyzer.capture(lambda share: (print(flush=True), time.sleep(60)))
"""


def test_an_enas_trace_that_is_redefined_during_the_sweep_voids_the_capture():
    with Bench("E5071C", setup=SMALL) as bench, open_analyzer(bench.vna_resource) as analyzer:
        with pytest.raises(StateChangedError, match="traces were changed"):
            analyzer.capture(lambda _: meddle(bench, "CALC1:PAR3:DEF S12"))
        assert analyzer.capture().settings.corrected


@pytest.mark.parametrize("model", ["N5242B", "E5080B", "ZNB8"])
def test_traces_that_a_killed_process_left_are_removed(model, monkeypatch):
    with Bench(model, setup=SMALL, record=True) as bench:
        key = "traces" if model == "ZNB8" else "measurements"
        traces = bench.front_panel()[key]
        with monkeypatch.context() as killed:
            killed.setattr(Panel, "restore", lambda _: None)
            with open_analyzer(bench.vna_resource) as analyzer:
                analyzer.capture()
        with open_analyzer(bench.vna_resource) as analyzer:
            assert bench.record.source_of(analyzer.capture().s)
        assert bench.front_panel()[key] == traces


def test_the_lock_holds_across_processes_and_falls_with_a_crash():
    with Bench(setup=SMALL, record=True) as bench:
        traces = bench.front_panel()["measurements"]
        command = [sys.executable, "-c", HOLD_THE_ANALYZER, bench.vna_resource]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as holder:
            try:
                assert holder.stdout.readline()
                respelt = bench.vna_resource.replace("TCPIP::127.0.0.1", "tcpip0::localhost")
                with pytest.raises(BusyError, match="in use"), open_analyzer(respelt):
                    pass
            finally:
                holder.kill()
        # Windows can take a moment to release a dead process's lock.
        time.sleep(0.5 * (sys.platform == "win32"))
        with open_analyzer(bench.vna_resource) as analyzer:
            assert bench.record.source_of(analyzer.capture().s)
        assert bench.front_panel()["measurements"] == traces
