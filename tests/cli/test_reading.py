"""What is known of a file survives import, analysis, export and the Python interface."""

import numpy as np
import pytest
import skrf
from commands import couponbench
from coupons import TO_20_GHZ, Stripline
from network_texts import rows, saved, touchstone

from couponbench import api

F, LINE = TO_20_GHZ[:100], Stripline()
SHORT, LONG = (line.sweep.s for line in LINE.lines(F, noise=2e-4))
LOSS, ZC = 8.6859 * LINE.gamma(3e9).real, LINE.zc(3e9).real


def write(folder, name, s, comment=""):
    return saved(folder, f"! {comment}\n" + touchstone(rows(s, F / 1e9)), name)


def both(folder, comment="", kept=1):
    return write(folder, "short.s2p", SHORT * kept, comment), write(folder, "long.s2p", LONG * kept, comment)


def given(short, long):
    return "--line", f"50mm={short}", "--line", f"150mm={long}", "--at", "3GHz", "--json"


def value(result, quantity):
    return (found := result["spot"][0][quantity]) and found["value"]


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@pytest.mark.parametrize(
    ("comment", "kept", "zc_ohm", "code"),
    [
        ("Data is not renormalized", 1, None, "reference-unknown"),
        ("", np.array([[1, 0], [1, 0]]), None, "terms-missing"),
        (
            "Measurements: Sdd11, Sdd21, Sdd12, Sdd22",
            1,
            pytest.approx(2 * ZC, 0.005),
            "modal-reference-assumed",
        ),
    ],
    ids=["unknown reference", "one path", "differential"],
)
def test_every_way_in_gives_the_same(tmp_path, comment, kept, zc_ohm, code):
    files = both(tmp_path, comment, kept)
    imported = couponbench("import", *given(*files)).json
    assert couponbench("reanalyze", 1).status == 0
    assert couponbench("export", 1, "--format", "touchstone", "--output", tmp_path / "out").status == 0
    exported = sorted((tmp_path / "out").iterdir(), key=lambda path: "150" in path.name)
    ours, theirs, sliced = (
        api.analyze({"50 mm": read(str(files[0])), "150 mm": read(str(files[1]))}).to_dict(["3 GHz"])
        for read in (api.read_network, skrf.Network, lambda path: api.read_network(path)["1-5GHz"])
    )
    shown = couponbench("show", 1, "--at", "3GHz", "--json").json
    for result in (imported, shown, ours, theirs, sliced, couponbench("analyze", *given(*exported)).json):
        assert value(result, "zc_ohm") == zc_ohm
        assert value(result, "loss_db_per_m") == pytest.approx(LOSS, 0.01)
    assert code in codes(imported)
    assert codes(imported) == codes(shown) == codes(ours) == codes(theirs)


def test_networks_keep_the_header_of_their_files(tmp_path):
    short = write(tmp_path, "short.s2p", SHORT, "Date: 2024-03-01 10:00")
    long = write(tmp_path, "long.s2p", LONG, "Date: 2024-05-01 10:00")
    result = api.analyze({"50 mm": api.read_network(short), "150 mm": api.read_network(long)}).to_dict()
    assert "mixed-pair" in codes(result)


@pytest.fixture
def panel(tmp_path):
    """The short line on ports 1 and 2, another on 3 and 4, and the long one on 5 and 8."""
    s = np.zeros((len(F), 8, 8), complex)
    for (near, far), line in {(0, 1): SHORT, (2, 3): SHORT * 0.9, (4, 7): LONG}.items():
        s[:, [[near], [far]], [near, far]] = line
    return write(tmp_path, "panel.s8p", s)


def test_ports_choose_the_lines_of_one_file(tmp_path, panel):
    refused = couponbench("analyze", *given(panel, panel))
    assert refused.status == 2 and "1-2, 3-4, 5-8" in " ".join(refused.err.split())

    choice = "--set", "line.1.ports=3,4", "--set", "line.2.ports=[5, 8]"
    assert couponbench("import", *given(panel, panel), *choice).status in (0, 2)
    assert couponbench("amend", 1, "line.1.ports=1-2", "--reason", "the wrong trace").status == 0
    result = couponbench("show", 1, "--at", "3GHz", "--json").json
    assert [line["ports"] for line in result["lines"]] == [[1, 2], [5, 8]]
    assert value(result, "zc_ohm") == pytest.approx(ZC, 0.005)

    assert couponbench("export", 1, "--format", "touchstone", "--output", tmp_path / "out").status == 0
    assert np.array_equal(api.read_network(min((tmp_path / "out").iterdir()), ports=[5, 8]).s, LONG)


@pytest.mark.parametrize(
    ("ports", "cause"),
    [
        ("[1, 3]", "ports 1, 3 are not a line"),
        ("[1, 9]", "only 8"),
        ("[1, 1]", "two different numbers"),
        ("[1, 2, 3]", "four for a pair"),
        ("[0, 1]", "counted from 1"),
        ('"near, far"', "not a whole number"),
    ],
)
def test_a_wrong_choice_of_ports_is_refused(tmp_path, panel, ports, cause):
    coupon = saved(
        tmp_path, f'[[line]]\nlength = "50 mm"\nfile = "{panel.name}"\nports = {ports}\n', "a.toml"
    )
    outcome = couponbench("analyze", coupon)
    assert outcome.status == 2 and cause in " ".join(outcome.err.split())
