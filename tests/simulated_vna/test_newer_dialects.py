"""The strictness of the ENA, E5080 and Rohde & Schwarz profiles, and of a PNA's triggers."""

import re
from pathlib import Path

import numpy as np
import pytest
from analyzers import LOPSIDED, small
from hypothesis import given
from hypothesis import strategies as st

from couponbench.simulated_vna import MODELS, Bench, Quirk
from couponbench.simulated_vna.common.device import Exchange

F_HZ = np.linspace(1e9, 5e9, 51)
SHORT, LONG = (LOPSIDED.s_parameters(line, F_HZ) for line in (0, 1))


def talk_to(model, setup=None, **options):
    """The bench, and a function that says a message and gives all that has come back."""
    bench = Bench(model, LOPSIDED, setup=setup or small(), noise=0, **options)
    exchange = Exchange(bench.analyzer, streaming=False)

    def say(message):
        exchange.write(message.encode() + b"\n")
        return (exchange.take() or [b""])[0]

    say("*CLS")
    return bench, say


def values(block):
    return np.frombuffer(block[2 + int(block[1:2]) : -1], "<c16")


def test_a_pnas_trigger_goes_to_the_next_channel_whatever_number_it_carries():
    bench, say = talk_to("N5242B", small(trigger_scope="next", other_channels_s=(1,)))
    say("FORM REAL,64;:TRIG:SOUR MAN;:CALC:PAR:SEL 'CH1_S21_2'")
    bench.connect(1)
    for truth in (SHORT, LONG):
        np.testing.assert_allclose(values(say("INIT1;*WAI;:CALC:DATA? SDATA")), truth[:, 1, 0], atol=1e-6)


def test_point_triggering_forces_the_scope_and_the_scope_all_ends_it():
    _, say = talk_to("N5242B")
    assert say("SENS:SWE:TRIG:MODE POIN;:TRIG:SCOP?") == b"CURR\n"
    assert say("TRIG:SCOP ALL;:SENS:SWE:TRIG:MODE?") == b"CHAN\n"


@pytest.mark.parametrize(
    "message", ["CALC:PAR:DEF 'a',S12", "CALC:PAR:SEL 'CH1_S11_1'", "CALC:DATA? SDATA", "SENS:X?"]
)
def test_an_e5080_can_lack_what_its_manual_does_not_list(message):
    _, say = talk_to("E5080B", quirks=[Quirk.LISTED_COMMANDS_ONLY])
    assert say(message) == b"" and say("SYST:ERR?").startswith(b"-113,")


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("E5071C", "FORM:DATA REAL,64", -108),
        ("E5071C", "CALC1:PAR3:SEL", -114),
        ("E5071C", "INIT1:CONT OFF;:TRIG:SOUR BUS;SING", -211),
        ("E5071C", "CALC1:DATA? SDATA", -113),
        ("E5063A", "TRIG:AVER?", -113),
        ("ZVA24", "INIT:CONT:ALL OFF", -113),
        ("ZNB8", "INIT1:IMM", -213),
        ("ZNB8", "CALC1:PAR:DEF:SGR 2,1", -224),
    ],
)
def test_what_the_newer_analyzers_refuse(model, message, code):
    _, say = talk_to(model)
    assert say(message) == b"" and int(say("SYST:ERR?").split(b",")[0]) == code


def test_an_ena_pads_its_block_count_and_waits_for_a_single_trigger_alone():
    _, say = talk_to("E5071C", time_scale=1000)
    assert say("FORM:DATA REAL;:SENS1:FREQ:DATA?").startswith(b"#6000408")
    assert say("TRIG:SOUR BUS;*TRG;*OPC?") == b"+1\n"
    assert say("ABOR;:TRIG:SING;*OPC?") == b""


def test_a_rohde_schwarz_answers_in_its_own_forms():
    _, say = talk_to("ZNB8", small(continuous=False))
    assert say("*IDN?").startswith(b"Rohde-Schwarz,ZNB8-4Port,")
    assert say("SENS1:SWE:POIN?;:CALC1:PAR:CAT?;:FORM REAL;:FORM?") == b"51;'Trc1,S21';REAL,32\n"
    unswept = values(say("SENS1:FREQ:STOP 4e9;:FORM REAL,64;:CALC1:DATA? SDAT"))
    assert unswept.real == pytest.approx(9.91e37)
    assert say("SENS3:SWE:POIN?;:CONF:CHAN:CAT?") == b"201;'1,Ch1,3,Ch3'\n"


def test_a_rohde_schwarz_takes_its_sweep_count_and_not_its_averages():
    bench, say = talk_to("ZNB8", small(averages=4))
    say("FORM REAL,64;:INIT1:CONT OFF;:SENS1:AVER:CLE;:SENS1:SWE:COUN 3;:INIT1;*WAI")
    bench.connect(1)
    mixed = values(say("SENS1:SWE:COUN 1;:INIT1;*WAI;:CALC1:DATA? SDAT"))
    np.testing.assert_allclose(mixed, (3 * SHORT + LONG)[:, 1, 0] / 4, atol=1e-6)


WORDS = [
    *(
        "CALC:PAR:COUN",
        "CALC2:PAR9:DEF",
        "CALC:PAR0:SEL",
        "CALC:DATA:SDAT?",
        "CALC:DATA:FDAT?",
        "SENS:CORR:TYPE7?",
    ),
    *(
        "CALC:PAR:SDEF",
        "CALC:PAR:DEL",
        "CALC:PAR:DEL:ALL",
        "CALC:PAR:DEF:SGR",
        "CALC:DATA:SGR?",
        "CALC:DATA?",
    ),
    *("MMEM:LOAD", "MMEM:STOR", "MMEM:LOAD:CORR", "MMEM:STOR:CORR", "SENS:CORR:SST?", "SENS:CORR:DATA:PAR?"),
    *("INIT", "INIT0", "INIT7:CONT", "TRIG:SING", "TRIG:POIN", "TRIG:SOUR BUS", "TRIG:SOUR MAN", "INST:NSEL"),
    *("SENS2:SWE:MODE", "SENS:SWE:POIN", "CALC:MEAS0:DEF", "CALC:MEAS1:DEL", "SYST:MEAS:CAT?", "*RST"),
]
ARGUMENTS = ["", "0", "1", "-1", "1e9", "'", "'a','S99'", "'Trc1'", "1,'x'", "SDAT", "TYPE", "ON", "1,2"]


@given(
    st.sampled_from(["E5071C", "E5080B", "ZNB8"]),
    st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(ARGUMENTS)), max_size=30),
)
def test_nonsense_ends_in_the_error_queue(model, commands):
    _, say = talk_to(model)
    for command in commands:
        say(" ".join(command))
    assert model.encode() in say("*IDN?")


def test_the_manual_names_every_model_and_quirk():
    named = set(
        re.findall(r"`([\w-]+)`", (Path(__file__).parents[2] / "docs/simulator.md").read_text("utf-8"))
    )
    assert {*MODELS, *Quirk} <= named


def spellings(pattern):
    """Every header that a compiled entry takes, with no number after its keywords."""
    pattern = pattern.replace(r"(\d{1,6})?", "").replace("1?", "")
    if not (group := re.search(r"\(\?:([^()]*)\)(\??)", pattern)):
        return {pattern.replace("\\", "")}
    choices = [*group[1].split("|"), ""] if group[2] else group[1].split("|")
    before, after = pattern[: group.start()], pattern[group.end() :]
    return {header for choice in choices for header in spellings(before + choice + after)}


@pytest.mark.parametrize("model", ["N5242B", "E5071C", "ZNB8"])
def test_no_command_hides_another(model):
    """The earlier entry would win, so the order of a dialect's tables would matter."""
    patterns = [pattern for pattern, _, _ in Bench(model).analyzer.commands._table]
    for pattern in patterns:
        for header in spellings(pattern.pattern):
            assert [each for each in patterns if each.fullmatch(header)] == [pattern], header
