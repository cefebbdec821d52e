"""The simulator's strictness, seen on bare sockets and through plain PyVISA."""

import socket
import struct
import time
from contextlib import contextmanager

import numpy as np
import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st

from couponbench.instruments import open_analyzer
from couponbench.simulated_vna import Bench, Coupon, OperatorSetup, Quirk, Stripline
from couponbench.simulated_vna.common.device import Exchange

COUPON = Coupon(reverse_gain=0.8j)
F_HZ = np.linspace(1e9, 5e9, 21)
TRUTH = COUPON.s_parameters(0, F_HZ)


def bench_with(model, calibration="full", **options):
    setup = OperatorSetup(1e9, 5e9, 21, calibration=calibration)
    return Bench(model, COUPON, setup=setup, **{"noise": 0} | options)


class Talk:
    """Says a message and gives all that has come back, so that silence needs no timeout."""

    def __init__(self, model, **options):
        self.bench = bench_with(model, **options)
        self.exchange = Exchange(self.bench.analyzer, streaming=False)

    def __call__(self, message):
        self.exchange.write(message.encode() + b"\r\n")
        return (self.exchange.take() or [b""])[0]

    def eventually(self, message):
        reply = self(message)
        while not reply:
            time.sleep(0.002)
            reply = self("")
        return reply

    def s21(self):
        reply = self("FORM REAL,64;:FORM:BORD NORM;:CALC:PAR:SEL 'CH1_S21_2';:CALC:DATA? SDATA")
        return np.frombuffer(reply[5:-1], ">c16")


def test_a_pna_starts_untidy_and_answers_in_its_own_forms():
    say = Talk("E8363A")
    assert say("SYST:ERR?;ERR?;ERR?") == b'-113,"Undefined header";-420,"Query UNTERMINATED";+0,"No error"\n'
    assert say("FORM?;:FORM:BORD?;:SENS:SWE:MODE?;*OPC?;POIN?") == b"REAL,+32;SWAP;CONT;+1;+21\n"
    assert say("sense1:frequency:start?") == b"+1.00000000000E+009\n"
    assert say("CALC:DATA? SDATA") == b""
    assert say("SYST:ERR?").startswith(b"+103,")


@pytest.mark.parametrize(
    "message",
    [
        *("CALC1:DATA:SNP:PORTS? '1,2'", "SYST:CHAN:CAT?", "SYST:MEAS:CAT?", "SENS1:AVER:MODE?", "CALC1:X?"),
        *("CALC1:CORR:IND?", "CALC1:PAR:CAT:EXT?", "CALC1:PAR:DEF:EXT 'a',S12", "SENS1:SWE:MODE SING"),
        *("SYST:ACT:CHAN?", "SYST:CAP:HARD:PORT:COUN?", "CALC1:MEAS1:DATA:SDATA?"),
    ],
)
def test_old_firmware_meets_new_commands_with_silence(message):
    old, older, new = Talk("E8363A", quirks=[Quirk.FIRMWARE_A06]), Talk("E8363A"), Talk("N5242B")
    for say in (old, older, new):
        say("*CLS;CALC:PAR:SEL 'CH1_S11_1'")
        assert bool(say(message)) == (say is new and "?" in message)
        assert say("SYST:ERR?").startswith(b"+0," if say is new else b"-113,")


@pytest.mark.parametrize(
    "message", ["SENS:FREQU:STAR?", "SENS2:SWE:POIN?", "SENS:SWE:POIN 21;SENS:SWE:POIN?"]
)
def test_scpi_keywords_and_paths_are_exact(message):
    say = Talk("N5242B")
    assert say(f"*CLS;{message}") == b""
    assert say("SYST:ERR?").startswith(b"-113,")


def test_pna_settings_snap_clamp_and_drag_in_silence():
    say = Talk("E8363A")
    say("*CLS;SENS:BAND 1100;FREQ:STAR 7 GHz;:SOUR:POW -99")
    assert list(map(float, say("SENS:BAND?;FREQ:STOP?;:SOUR:POW?").split(b";"))) == [1500, 7e9, -25]
    assert say("SYST:ERR?").startswith(b"+0,")


@pytest.mark.parametrize(
    ("message", "state"),
    [
        ("SENS:SWE:POIN 11", b"1;INT\n"),
        ("SENS:BAND 100", b"1;DELT\n"),
        ("SENS:FREQ:STOP 6e9", b"0;NONE\n"),
        ("SENS:SWE:TYPE LOG", b"0;NONE\n"),
        ("SENS:CORR:INT OFF;:SENS:SWE:POIN 11", b"0;NONE\n"),
        ("*RST", b"0;NONE\n"),
    ],
)
def test_what_a_change_does_to_correction(message, state):
    say = Talk("N5242B")
    say(f"*CLS;{message}")
    assert say("CALC:PAR:SEL 'CH1_S11_1';:SENS:CORR?;:CALC:CORR:IND?") == state
    assert say("SYST:ERR?").startswith(b"+0,")


def test_snp_data_come_in_columns_with_s21_first_and_gaps_as_zeros():
    say = Talk("E8363A", calibration="one-port")
    assert say("CALC:PAR:SEL 'CH1_S11_1';:SENS:CORR?") == b"1\n"
    block = say("CALC:DATA:SNP? 2")
    assert block.startswith(b"#3756") and len(block) == 5 + 756 + 1 and block.endswith(b"\n")
    columns = np.frombuffer(block[5:-1], "<f4").reshape(9, 21)
    assert np.array_equal(columns[0], F_HZ.astype("f4"))
    np.testing.assert_allclose(columns[1], 20 * np.log10(np.abs(TRUTH[:, 0, 0])), atol=1e-3)
    assert np.all(columns[3] > -20) and np.all(columns[[5, 7]] == -200)
    assert struct.unpack("<f", say("SENS:FREQ:STAR 1000000001;:SENS:X?")[4:8]) == (1e9,)


def test_sweeps_take_time_and_early_reads_are_stale():
    say = Talk("E8363A", time_scale=2)
    assert say("*OPC?") == b"+1\n"
    say.eventually("TRIG:SOUR MAN;:INIT;*OPC?")
    say.bench.connect(1)
    say("INIT")
    early = say.s21()
    assert early[-1] == pytest.approx(TRUTH[-1, 1, 0], abs=1e-6)
    assert say("*OPC?") == b""
    say.eventually("")
    np.testing.assert_allclose(say.s21(), COUPON.s_parameters(1, F_HZ)[:, 1, 0], atol=1e-6)


def test_an_average_keeps_the_old_line_until_it_is_cleared():
    say = Talk("E8363A")
    say("SENS:SWE:MODE HOLD;:SENS:AVER:COUN 4;STAT ON;CLE;:SENS:SWE:GRO:COUN 3;:SENS:SWE:MODE GRO;*OPC?")
    say.bench.connect(1)
    assert say("SENS:SWE:GRO:COUN 1;:SENS:SWE:MODE GRO;MODE?") == b"HOLD\n"
    mixed = (3 * TRUTH + COUPON.s_parameters(1, F_HZ))[:, 1, 0] / 4
    np.testing.assert_allclose(say.s21(), mixed, atol=1e-6)


def test_noise_differs_between_sweeps_and_repeats_with_the_seed():
    def two_sweeps(seed):
        say = Talk("E8363A", noise=1e-3, seed=seed)
        return [say("INIT:CONT OFF;:INIT;*OPC?") and say.s21().tolist() for _ in range(2)]

    first, second = two_sweeps(1)
    assert first != second and two_sweeps(1) == [first, second] != two_sweeps(2)


def test_8720_numbers_and_blocks():
    say = Talk("8720ES")
    assert say("POIN?;") == say("POIN;OUTPACTI;") == b"   2.100000000000000E+01\n"
    assert [len(say(f"FORM{form};OUTPDATA;")) for form in range(1, 6)] == [130, 172, 340, 1050, 172]
    big, little = say("FORM2;OUTPDATA;"), say("FORM5;OUTPDATA;")
    assert (big[:4], little[:4]) == (b"#A\x00\xa8", b"#A\xa8\x00")
    assert np.array_equal(np.frombuffer(big[4:], ">c8"), np.frombuffer(little[4:], "<c8"))
    assert [float(line.split(b",")[0]) for line in say("OUTPLIML;").splitlines()] == F_HZ.tolist()
    assert float(say("POIN 30;POIN?")) == 26 and say("CORR?") == b"0\n"
    assert float(say("STAR?;STOP?;")) == 5e9 and say("") == b""


@pytest.mark.parametrize("message", ["SENS:SWE:POIN?", "RECAREG3", "*OPC?", "STAR one"])
def test_the_8720_syntax_bit_sticks_until_a_device_clear(message):
    say = Talk("8720ES")
    say("OUTPERRO;ESR?;")
    assert say(message) == b""
    assert say("OUTPERRO") == b'33,"SYNTAX ERROR"\n'
    assert float(say("CLES;ESR?")) == float(say("ESR?")) == 32
    say.exchange.clear()
    assert float(say("ESR?")) == 0


def test_8720_operation_complete_is_a_prefix():
    say = Talk("8720ES")
    assert say("OPC?;SING;") == b"1\n"
    assert say("SING;OPC?;") == b""
    assert say("NOOP;") == b"1\n"


def test_8720_raw_arrays_need_a_two_port_calibration():
    say = Talk("8720ES")
    assert say("FORM2;OUTPERRO;OUTPRAW4;").startswith(b"#A")
    assert say("CORROFF;OUTPRAW2;") == b"" and say("OUTPERRO").startswith(b"30,")
    assert say("CALIFUL2?") == b"1\n" and say("CALIFUL2;CALIFUL2?") == b"0\n"


def test_the_bus_stalls_in_a_sweep_and_flags_a_read_in_vain():
    with (
        bench_with("8720ES", front_end="vxi11", time_scale=1000) as bench,
        pyvisa.ResourceManager("@py").open_resource(bench.vna_resource, timeout=50) as vna,
    ):
        vna.write("SING;")
        with pytest.raises(pyvisa.VisaIOError, match="TMO"):
            vna.write("S11;S21;S12;S22;S11;")
        vna.clear()
        with pytest.raises(pyvisa.VisaIOError, match="TMO"):
            vna.read()
        assert int(float(vna.query("ESR?"))) & 4


@contextmanager
def connected(bench):
    port = int(bench.vna_resource.replace(",", "::").split("::")[2])
    with socket.create_connection(("127.0.0.1", port), timeout=5) as client, client.makefile("rb") as replies:
        yield client, replies


def test_a_prologix_adapter_relays_only_when_asked_and_addressed():
    with bench_with("8720ES", front_end="prologix", time_scale=1000) as bench, connected(bench) as (tx, rx):

        def reply_to(lines):
            """The adapter's own version marks the end of whatever it relays."""
            tx.sendall(lines + b"\n++ver\n")
            return b"".join(iter(lambda: (line := rx.readline()) * (b"Prologix" not in line), b""))

        assert reply_to(b"++read_tmo_ms 20\n++addr 15\nPOIN?\n++read eoi\n++spoll") == b""
        assert reply_to(b"++addr 16\nOUTPERRO\nPOIN?") == b""
        assert float(reply_to(b"++read eoi")) == 21
        assert float(reply_to(b"STAR 2E\x1b+9;STAR?\n++read eoi")) == 2e9
        assert reply_to(b"++eot_enable 1\n++eot_char 4\nCORR?\n++read eoi\n++addr") == b"0\n\x0416\r\n"
        assert reply_to(b"OPC?;SING;\n++read eoi\n++spoll") == b"0\r\n"


@pytest.mark.parametrize(
    ("front_end", "half_a_message"),
    [
        ("socket", b"OUTPLIML;STA"),
        ("vxi11", struct.pack(">I", 1 << 31 | 64) + bytes(9)),
        ("prologix", b"++ad"),
    ],
)
def test_a_client_that_dies_mid_message_harms_nobody(front_end, half_a_message):
    with bench_with("8720ES", front_end=front_end) as bench:
        with connected(bench) as (client, _):
            client.sendall(half_a_message)
        with open_analyzer(bench.vna_resource) as analyzer:
            np.testing.assert_allclose(analyzer.capture().s, TRUTH, atol=1e-6)


WORDS = st.sampled_from(
    [
        *(
            "SENS:FREQ:STAR",
            "SENS:SWE:POIN",
            "SENS:BAND",
            "CALC:PAR:DEF",
            "CALC:PAR:SEL",
            "CALC:DATA?",
            "FORM",
        ),
        *("CALC:PAR:DEL:ALL", "CALC:DATA:SNP?", "SENS:AVER:COUN", "SENS:CORR:CSET:ACT", "SENS:SWE:TYPE LOG"),
        *("STAR", "SPAN", "POIN", "NUMG", "IFBW", "AVERFACT", "OUTPDATA", "FORM1", "POWS", "LOGFREQ", "ESE"),
    ]
)
ARGUMENTS = st.sampled_from(
    ["", "0", "-1", "1e999", "nan", "'", "'a',S99", "SDATA", ",", "1 GHZ", "\xff", "?"]
)


@given(st.sampled_from(["E8363A", "8720ES"]), st.lists(st.tuples(WORDS, ARGUMENTS), max_size=8))
def test_nonsense_ends_in_the_error_queue(model, commands):
    say = Talk(model)
    for command in commands:
        say(" ".join(command))
    assert model.encode() in say("*IDN?")


def test_a_bench_that_cannot_be_built_says_why():
    with pytest.raises(ValueError, match="Choose from E8363A"):
        Bench("MS4647B")
    with pytest.raises(ValueError, match="four ports"):
        Bench("8720ES", Coupon(section=Stripline(spacing_m=2e-4)))
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(OSError):
        Bench(switch_port=taken.getsockname()[1]).__enter__()


def test_an_extra_network_takes_the_path_after_the_lines():
    def reversed_line(frequency_hz):
        return COUPON.s_parameters(0, frequency_hz)[:, ::-1, ::-1]

    with bench_with("N5242B", extras=[reversed_line]) as bench, open_analyzer(bench.vna_resource) as analyzer:
        bench.switch.move(3)
        np.testing.assert_allclose(analyzer.capture().s, TRUTH[:, ::-1, ::-1], atol=1e-6)
