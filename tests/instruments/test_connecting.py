import contextlib
import json
import os
import select
import socket
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from couponbench.instruments import (
    Capture,
    Configuration,
    Identity,
    ReplayError,
    ResourceError,
    SetupError,
    SweepRequest,
    TransientError,
    UnreachableError,
    diagnose,
    open_analyzer,
    parse_address,
    replay,
)
from couponbench.instruments.families import driver_for
from couponbench.instruments.link import Link
from couponbench.simulated_vna import Bench, Fault, OperatorSetup

SMALL = OperatorSetup(1e9, 5e9, 11)


@pytest.mark.parametrize(
    ("resource", "visa", "gpib"),
    [
        (" tcpip::vna.lab::5025::socket ", "TCPIP0::vna.lab::5025::SOCKET", None),
        ("TCPIP::gateway::gpib0,16::INSTR", "TCPIP0::gateway::gpib0,16::INSTR", None),
        ("GPIB0::16::INSTR", "GPIB0::16::INSTR", None),
        ("PROLOGIX::10.0.0.3::16", "TCPIP0::10.0.0.3::1234::SOCKET", 16),
        ("prologix::adapter::4321::7", "TCPIP0::adapter::4321::SOCKET", 7),
        ("PROLOGIX::ASRL/dev/ttyUSB0::16", "ASRL/dev/ttyUSB0::INSTR", 16),
    ],
)
def test_resource_strings(resource, visa, gpib):
    address = parse_address(resource)
    assert (address.visa, address.prologix_gpib) == (visa, gpib)


@pytest.mark.parametrize(
    "resource",
    [
        *("", "vna", "10.0.0.3:5025", "TCPIP::", "TCPIP::vna::5025", "TCPIP::vna::SOCKET", "GPIB0::INTFC"),
        *("TCPIP::vna::99999::SOCKET", "TCPIP::v n a::5025::SOCKET", "PROLOGIX::vna::31", "PROLOGIX::vna"),
        *("GPIB0::sixteen::INSTR", "GPIB0::99::INSTR", "PROLOGIX::vna::1234"),
    ],
)
def test_a_malformed_resource_is_refused_with_examples(resource):
    with pytest.raises(ResourceError, match="Write it like"):
        parse_address(resource)


PIECES = ["TCPIP", "GPIB0", "ASRL", "USB", "PROLOGIX", "SOCKET", "INSTR", "16", "5025", "host", "a,b", ""]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=6))
def test_parsing_raises_only_its_own_error(pieces):
    with contextlib.suppress(ResourceError):
        assert parse_address("::".join(pieces)).visa


def test_the_doors_of_one_instrument_share_a_lock():
    def key(tail):
        return parse_address(f"TCPIP::127.0.0.1::{tail}").instrument_key()

    assert key("5025::SOCKET") == key("inst0::INSTR") == key("hislip0::INSTR")
    assert len({key("5025::SOCKET"), key("5026::SOCKET"), key("gpib0,16::INSTR"), key("gpib0,9::INSTR")}) == 4


@pytest.mark.parametrize(
    "fields",
    [
        {"start_hz": 2e9, "stop_hz": 1e9},
        {"points": 0},
        {"ports": 3},
        {"calibration": "x';*RST"},
        {"calibration": "x\n*RST"},
        {"power_dbm": float("nan")},
        {"stop_hz": float("inf")},
    ],
)
def test_a_bad_request_never_reaches_the_analyzer(fields):
    with pytest.raises(ResourceError):
        SweepRequest(**fields)


@pytest.mark.parametrize(
    ("reply", "family"),
    [
        ("Agilent Technologies,E8364A,US41440322,A.04.87.01", "Pna"),
        ("Keysight Technologies,N5242A,MY48420869,A.10.65.01", "Pna"),
        ("HEWLETT PACKARD,8720D,0,7.74", "Hp8720"),
        ("Agilent Technologies, 8753ES, MY40001541, 7.74", "Hp8720"),
        ("Agilent Technologies,E5071B,JP1KK00288,A.09.10", "Ena"),
        ("Keysight Technologies,E5061B,MY00000000,B.05.00", "Ena"),
        ("Keysight Technologies,P9375A,MY56901025,A.14.10.03", "E5080"),
        ("Keysight Technologies,M9804A,MY00000000,A.15.20.06", "E5080"),
        ("Rohde-Schwarz,ZNA67-4Port,1332450064101810,2.73", "RohdeSchwarz"),
        ("Rohde&Schwarz,ZVA8-4Port,1145101099999999,3.50", "RohdeSchwarz"),
    ],
)
def test_the_identity_chooses_the_driver(reply, family):
    assert type(driver_for(None, Identity.parse(reply))).__name__ == family


@pytest.mark.parametrize("reply", ["CMT, M5180, 20107935, 20.3.3/1", "ANRITSU,MS4647B,1416530,V2023.9.1"])
def test_an_unknown_analyzer_is_told_what_is_supported_and_how_to_import(reply):
    with pytest.raises(SetupError) as refusal:
        driver_for(Link(None, "the resource"), Identity.parse(reply))
    assert all(
        words in refusal.value.remedy for words in ("PNA", "8720", "E5071C", "E5080", "ZNB", "import --line")
    )


@pytest.mark.parametrize("form", ["TCPIP::{}::{}::SOCKET", "TCPIP::{},{}::INSTR", "PROLOGIX::{}::{}::16"])
def test_a_refused_connection_is_unreachable(form):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with (
            pytest.raises(UnreachableError, match="Cannot connect"),
            open_analyzer(form.format(*deaf.getsockname())),
        ):
            pass


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_prologix_adapter_on_a_serial_port():
    pytest.importorskip("serial")
    near, far = os.openpty()

    def carry(adapter):
        while True:
            if near in select.select([near, adapter], [], [])[0]:
                adapter.sendall(os.read(near, 4096))
            elif not os.write(near, adapter.recv(4096)):
                adapter.close()
                return

    with Bench("8720ES", front_end="prologix", setup=SMALL, record=True) as bench:
        adapter = socket.create_connection(("127.0.0.1", int(bench.vna_resource.split("::")[2])))
        adapter.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        cable = threading.Thread(target=carry, args=(adapter,), daemon=True)
        cable.start()
        with open_analyzer(f"PROLOGIX::ASRL{os.ttyname(far)}::16") as analyzer:
            assert bench.record.source_of(analyzer.capture().s)
    cable.join(5)
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(
    ("model", "front_end"),
    [
        ("E8363A", "socket"),
        ("8720ES", "prologix"),
        ("E5071C", "vxi11"),
        ("E5080B", "socket"),
        ("ZNB8", "socket"),
    ],
)
def test_a_trace_replays_its_results_and_its_faults(model, front_end, tmp_path):
    trace = tmp_path / "trace.jsonl"
    with Bench(model, front_end=front_end, setup=SMALL) as bench:
        with open_analyzer(bench.vna_resource, trace=trace) as analyzer:
            configuration = analyzer.configure(SweepRequest(2e9, averages=2))
            bench.faults.inject(Fault.DROP, after=1)
            with pytest.raises(TransientError) as fault:
                analyzer.capture()
            capture = analyzer.capture()
        list(diagnose(bench.vna_resource, trace=trace))

    outcomes = replay(trace)
    assert list(map(type, outcomes)) == [Configuration, TransientError, Capture, Configuration, Capture]
    assert outcomes[0] == configuration and str(outcomes[1]) == str(fault.value)
    assert np.array_equal(outcomes[2].s, capture.s)

    trace.write_text(trace.read_text("utf-8").replace("*IDN?", "*RST"), "utf-8")
    with pytest.raises(ReplayError, match="line 3"):
        replay(trace)


@pytest.mark.parametrize("text", ["", "not json", "[1]", '{"op": "send"}'])
def test_an_unreadable_trace_is_refused(text, tmp_path):
    (tmp_path / "trace").write_text(text, "utf-8")
    with pytest.raises(ReplayError, match="not a readable trace"):
        replay(tmp_path / "trace")


@pytest.mark.parametrize(
    ("model", "exchange"),
    [
        (
            "N5242B",
            ["TRIG:SOUR MAN;:SENS1:SWE:MODE CONT;:ABOR;:SENS1:AVER:CLE"]
            + ["INIT1:IMM;*OPC?"] * 2
            + ["CALC1:PAR:SEL 'COUPONBENCH_S11';:CALC1:DATA? SDATA"],
        ),
        ("8720ES", ["S11;AVERREST;OPC?;NUMG2;", "HOLD;FORM2;OUTPDATA;", "S12;AVERREST;OPC?;NUMG2;"]),
        ("E5080B", ["INIT1:IMM;*OPC?"] * 2 + ["CALC1:MEAS3:DATA:SDATA?", "CALC1:MEAS4:DATA:SDATA?"]),
        (
            "E5071C",
            ["ABOR", "SENS1:AVER:CLE"]
            + ["INIT1;:TRIG:SING;*OPC?"] * 2
            + ["CALC1:PAR1:SEL;:CALC1:DATA:SDAT?"],
        ),
        ("ZNB8", ["SENS1:AVER:CLE", "INIT1:IMM;*OPC?", "CALC1:PAR:SEL 'COUPONBENCH_S11';:CALC1:DATA? SDAT"]),
    ],
)
def test_the_exact_messages_that_start_a_capture(model, exchange, tmp_path):
    with (
        Bench(model, setup=SMALL) as bench,
        open_analyzer(bench.vna_resource, trace=tmp_path / "t") as analyzer,
    ):
        analyzer.configure(SweepRequest(averages=2))
        analyzer.capture()
    events = map(json.loads, (tmp_path / "t").read_text("utf-8").splitlines())
    sent = "\n".join(event["text"] for event in events if event["op"] == "send")
    assert "\n".join(exchange) in sent
    assert "PRES" not in sent and "*RST" not in sent
