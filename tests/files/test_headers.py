"""What a header says of the reference, the modes and the date; and headers that do not fit their columns."""

from datetime import UTC, datetime

import numpy as np
import pytest
import skrf
from coupons import TO_20_GHZ, Stripline
from network_texts import citifile, line_matrices, rows, saved, touchstone, version_2

from couponbench.analysis.notices import InputError
from couponbench.formats.networks import read_line, read_network

S = line_matrices()
ROWS = rows(S)


def headed(comment, options="# GHz S RI R 50"):
    return touchstone(ROWS, "".join(f"! {line}\n" for line in comment.splitlines()) + options)


def after_each_row(comment, options="# GHz S RI R 50"):
    return touchstone([f"{row}\n{comment}" for row in ROWS], options)


STATED = {
    "portz": (headed("PortZ  Port1:50+j0    Port2:75+j0"), [50, 75]),
    "portz, spaced": (headed("PORTZ PORT1: 5.0E+01 + j0.0, PORT2: 7.5E+01 - j0.0"), [50, 75]),
    "portz, wrapped": (headed("PortZ Port1:75+0j\nPort2:75+0j"), [75, 75]),
    "portz of the analyzer's ports": (headed("PortZ Port3:50+j0 Port4:75+j0"), [50, 75]),
    "one for the ports": (headed("PORT.IMPEDANCE: 75"), [75, 75]),
    "a list of Z0": (headed("Z0: 50 75"), [50, 75]),
    "a trace's normalisation": (headed("Normalization: OFF\nnot normalised by the through"), [50, 50]),
    "a line a port": (headed("Port 1 impedance = 50 Ohm\nPort[2] Z0: 42,5"), [50, 42.5]),
    "a list": (headed("Reference impedances: 50 ohm, 75 ohm"), [50, 75]),
    "one list of the solver's": (headed("Port Impedance 50 75"), [50, 75]),
    "terminations": (headed("TERM 50 0 75 0"), [50, 75]),
    "terminations as options": (headed("", "# GHz S RI TERM 50 0 75 0"), [50, 75]),
    "a remark alone": (headed("S-parameters renormalized to 75 Ohm", "# GHz S RI"), [75, 75]),
    "matrix": (after_each_row("! Gamma ! 0 1 0 1\n! Port Impedance50 0 0 0\n!  0 0 75 0"), [50, 75]),
    "wrapped list": (after_each_row("! Port Impedance 50 0\n! 75 0\n! Gamma 0 1\n! 0 1"), [50, 75]),
    "round-off": (after_each_row("! Port Impedance49.99999997 1e-9 50.00000002 0"), [50, 50]),
    "not renormalised, but given": (
        "!Data is not renormalized\n" + after_each_row("! Port Impedance 46.6 0 46.6 0", "# GHz S RI"),
        [46.6, 46.6],
    ),
    "citifile remark": (citifile(S).replace("NAME", "#NA SYSTEM IMPEDANCE 75\nNAME"), [75, 75]),
    "the line's own Z0": (headed("Z0 = 46.6 ohm stripline"), [50, 50]),
    "names of ports": (
        headed("Port[1] = 1:1\nPort[2] = 2:1\nPort 1: 3.5 mm\nPort 2: 75 ohm cable"),
        [50, 50],
    ),
    "port extensions": (headed("Port extension: Port1 12 ps\nCorrection: Full 2 Port(1,2)"), [50, 50]),
    "the format's default": (headed("", "# GHz S RI"), [50, 50]),
}


@pytest.mark.parametrize("form", STATED)
def test_a_stated_reference_is_used(tmp_path, form):
    text, ohm = STATED[form]
    sweep = read_network(saved(tmp_path, text)).sweep
    assert (list(sweep.reference_ohm), sweep.unknown_reference) == (ohm, None)
    assert np.array_equal(sweep.s, S)


@pytest.mark.parametrize(
    "text",
    [
        headed("Data is not renormalized", "# GHz S RI"),
        headed("DATA IS NOT RENORMALISED"),
        headed("Un-normalized S-parameters"),
        headed("Renormalize: no"),
        headed("S-parameters are referenced to the line's characteristic impedance"),
        headed("TRL, reference impedance = line Z0"),
        headed("PortZ Port1:50+j0 Port2:50+j0 Port3:75+j0 Port4:75+j0"),
        headed("Generalized S-parameters"),
        headed("Modal data exported", "# GHz S RI"),
        headed("", "# GHz S RI R 0"),
        headed("Reference impedance: 75 ohm"),
        headed("PortZ Port1:50+j10 Port2:50+j0"),
        after_each_row("! Port Impedance 50 0 5 0\n! 5 0 50 0"),
        after_each_row("! Port Impedance 50 0 50 0 50 0"),
        citifile(S, extra=[("PORTZ[1]", np.linspace(46, 47, 12))]),
    ],
    ids=range(15),
)
def test_an_unknown_reference_is_marked_and_the_data_kept(tmp_path, text):
    sweep = read_network(saved(tmp_path, text)).sweep
    assert sweep.unknown_reference
    assert np.array_equal(sweep.s, S)


def test_a_solvers_own_port_impedances_give_back_the_line_against_50_ohm(tmp_path):
    line, f = Stripline(), TO_20_GHZ[::10]
    through, zc = np.exp(-line.gamma(f) * 0.05), line.zc(f)
    data = rows(through[:, None, None] * (1 - np.eye(2)), f / 1e9)
    data = [f"{row}\n! Port Impedance" + f" {z.real} {z.imag}" * 2 for row, z in zip(data, zc, strict=True)]
    file = read_network(saved(tmp_path, touchstone(data, "!Data is not renormalized\n# GHz S RI")))
    mismatch = (zc - 50) / (zc + 50)
    s11 = mismatch * (1 - through**2) / (1 - (mismatch * through) ** 2)
    np.testing.assert_allclose(file.sweep.s[:, 0, 0], s11, atol=1e-9)
    assert [notice.code for notice in file.notices] == ["renormalised"]


@pytest.mark.parametrize(
    ("text", "assumed"),
    [
        (headed("freq re:Sdd11 im:Sdd11 re:Sdd21 im:Sdd21 re:Sdd12 im:Sdd12 re:Sdd22 im:Sdd22"), True),
        (headed("S2P File: Measurements: SDD11, SDD21, SDD12, SDD22:"), True),
        (headed("freq dbSdd11 angSdd11 dbSdd21 angSdd21", "# GHz S RI R 100"), False),
        (headed("Port[1] = Diff1\nPort[2] = Diff2", "# GHz S RI R 100"), False),
        (version_2(ROWS, 2, "[Mixed-Mode Order] D1,2 D3,4"), False),
    ],
    ids=range(5),
)
def test_a_two_port_of_the_differential_mode(tmp_path, text, assumed):
    file = read_network(saved(tmp_path, text))
    assert file.sweep.differential and list(file.sweep.reference_ohm) == [100, 100]
    assert [notice.code for notice in file.notices] == ["modal-reference-assumed"] * assumed


@pytest.mark.parametrize("ports", [5, 8, 32])
def test_many_ports_as_scikit_rf_writes_them(tmp_path, ports):
    s = line_matrices(TO_20_GHZ[:5], ports)
    text = skrf.Network(f=TO_20_GHZ[:5], f_unit="Hz", s=s, name="a").write_touchstone(return_string=True)
    np.testing.assert_allclose(read_network(saved(tmp_path, text, "a.txt")).sweep.s, s)


LINE = Stripline().lines(TO_20_GHZ, noise=3e-4)[0].sweep.s


def slowed(radians):
    return np.abs(LINE) * np.exp(1j * np.radians(radians))


@pytest.mark.parametrize(
    ("s", "written", "stated", "cause"),
    [
        (LINE, "RI", "DB", "should be RI"),
        (LINE * [[1, 0], [1, 0]], "RI", "DB", "should be RI"),
        (LINE, "RI", "MA", "look like RI"),
        (LINE, "MA", "DB", "should be MA"),
        (LINE, "MA", "RI", "which is MA"),
        (LINE, "DB", "RI", "which is DB"),
        (LINE, "DB", "MA", "look like DB"),
        (slowed(np.angle(LINE)), "DB", "DB", "radians"),
        (slowed(np.angle(LINE) % (2 * np.pi)), "MA", "MA", "radians"),
        (slowed(np.unwrap(np.angle(LINE), axis=0)), "MA", "MA", "radians"),
        (LINE[:, [[0, 1], [1, 0]], [[0, 1], [0, 1]]], "RI", "RI", "Touchstone's order"),
    ],
    ids=range(11),
)
def test_a_header_that_does_not_fit_its_columns_is_named(tmp_path, s, written, stated, cause):
    with pytest.raises(InputError, match=cause):
        read_line(saved(tmp_path, touchstone(rows(s, TO_20_GHZ / 1e9, written), f"# GHz S {stated} R 50")))


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("Date: Tuesday, July 07, 2020 17:08:48", datetime(2020, 7, 7, 17, 8, 48)),
        ("Date: Thu Apr 05 13:49:22 2012", datetime(2012, 4, 5, 13, 49, 22)),
        ("Created: UTC 6/29/2017, 11:43:21 PM", datetime(2017, 6, 29, 23, 43, 21, tzinfo=UTC)),
        ("3/21/2017 12:29:37 AM", datetime(2017, 3, 21, 0, 29, 37)),
        ("Date: 21/03/2017 09:29", datetime(2017, 3, 21, 9, 29)),
        ("Date: 04.03.2021 10:00:00", datetime(2021, 3, 4, 10)),
        ("VAR MeasDate=16-Sep-21 11:14:59", datetime(2021, 9, 16, 11, 14, 59)),
        ("TIMESTAMP Monday, 14 March 2022 08:15:00", datetime(2022, 3, 14, 8, 15)),
        ("Generated: 4:05:06 PM Feb 03, 2021", datetime(2021, 2, 3, 16, 5, 6)),
        ("2023-06-01T16:38:28.5+02:00", datetime(2023, 6, 1, 14, 38, 28, tzinfo=UTC)),
        ("Calibration date: 2020-01-01\nDate: 2023-06-01", datetime(2023, 6, 1, 12)),
        ("8/9/2025 3:00:00 PM", None),
        ("Date: 2023-02-30 10:00", None),
        ("Date: 1970-01-01 00:03:10", None),
        ("Agilent N5225A: A.09.90.21\nLaminate pressed 2020-01-01", None),
    ],
)
def test_the_time_of_measurement(tmp_path, comment, expected):
    assert read_network(saved(tmp_path, headed(comment))).measured_at == (expected and expected.astimezone())
