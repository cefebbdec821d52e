"""A dirty contact is caught as the sweep arrives."""

import pytest
from benches import codes
from commands import couponbench
from operators import Workbench, listed, operator, panel


@pytest.fixture
def bench():
    with Workbench() as serving:
        yield serving


def measured(tmp_path, bench):
    return couponbench("measure", bench.design(tmp_path), "--vna", bench.vna_resource, "--json")


@pytest.mark.parametrize("dirty", [1, 2])
def test_the_line_is_named_and_taken_again(tmp_path, bench, archive, monkeypatch, dirty):
    moves = bench.lines("good")
    moves.insert(dirty - 1, bench.line("good", dirty, "dirty"))
    operator(monkeypatch, bench, *moves)
    outcome = measured(tmp_path, bench)
    assert f"Reconnect line {dirty} ({(50, 150)[dirty - 1]} mm): it has 1." in outcome.err
    assert outcome.json["verdict"] == "pass" and "contact-resistance" not in codes(outcome.json)
    assert [x.line for x in archive.sweeps(1, superseded=True) if x.superseded] == [dirty]


@pytest.mark.parametrize("answers", [["k"], [], [""] * 12])
def test_a_contact_that_stays_loses_no_measurement(tmp_path, bench, monkeypatch, answers):
    """It is kept, the input ends, or a script presses Enter without end."""
    operator(monkeypatch, bench, bench.line("good", 1), bench.line("good", 2, "dirty"), *answers)
    result = measured(tmp_path, bench).json
    assert result["verdict"] != "fail" and "contact-resistance" in codes(result)


def test_a_piped_panel_that_does_not_expect_the_question_keeps_its_place(tmp_path, bench, monkeypatch):
    first = bench.line("good", 1), bench.line("good", 2, "dirty")
    operator(monkeypatch, bench, "A1", *first, "A2", *bench.lines("bad"))
    outcome = panel(bench.design(tmp_path), "--vna", bench.vna_resource, "--json")
    assert listed(outcome) == [("A1", 1), ("A2", 2)]
