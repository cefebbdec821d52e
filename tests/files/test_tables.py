"""Tables in the dialects of analyzers, solvers and spreadsheets."""

import re
import tracemalloc

import numpy as np
import pytest
import skrf
from commands import couponbench
from network_texts import FREQUENCY_HZ, citifile, line_matrices, rows, saved, touchstone

from couponbench.analysis.notices import InputError
from couponbench.formats.networks import read_line, read_network

S = line_matrices()
PARTS = {
    "re": np.real,
    "im": np.imag,
    "mag": np.abs,
    "db": lambda x: 20 * np.log10(np.abs(x)),
    "deg": lambda x: np.angle(x, deg=True),
    "rad": np.angle,
    "complex": lambda x: x,
    "unwrapped": lambda x: np.degrees(np.unwrap(np.angle(x))),
    "other": lambda x: 50 * np.abs(1 + x),
    "another": lambda x: 50 * np.abs(1 - x),
}


def table(axis="Freq(Hz)", separator=",", terms="11 21 12 22", s=S, hertz=1, end="", **names):
    """`names` gives each part's column name, with {i} and {j} for the ports."""
    names = names or {"re": "S{i}{j}(REAL)", "im": "S{i}{j}(IMAG)"}
    columns = [(axis, FREQUENCY_HZ / hertz)] + [
        (name.format(i=i, j=j), PARTS[part](s[:, int(i) - 1, int(j) - 1]))
        for i, j in terms.split()
        for part, name in names.items()
    ]
    cells = [[name, *map(str, values.tolist())] for name, values in columns]
    return "".join(separator.join(row) + end + "\n" for row in zip(*cells, strict=True))


def keysight(*tables):
    head = "!CSV A.01.01\n!Keysight Technologies,N5227B,MY123,A.13.95.06\n!Source: Standard\n\n"
    return head + "".join(f"BEGIN CH{n}_DATA\n{text}END\n\n" for n, text in enumerate(tables, 1))


def rohde(**parts):
    names = {part: f"{prefix}:Trc{{i}}_S{{i}}{{j}}" for part, prefix in parts.items()}
    return table("freq[Hz]", ";", "22 12 11 21", end=";", **names)


def hfss(ports, function="St", s=S, quote='"', terms=None, **parts):
    """`ports` are the names of the ports, in their true order."""
    parts = parts or {"db": "dB({}) []", "deg": "ang_deg({}) [deg]"}
    names = {part: quote + x.format(function + "(<{i}>,<{j}>)") + quote for part, x in parts.items()}
    every = " ".join(f"{i + 1}{j + 1}" for i, j in np.ndindex(s.shape[1:]))[::-1]
    text = table(f"{quote}Freq [MHz]{quote}", terms=terms or every, s=s, hertz=1e6, **names)
    return re.sub("<([1-4])>", lambda x: ports[int(x[1]) - 1], text)


def palace(**more):
    names = {"db": "   |S[{i}][{j}]| (dB)", "deg": "   arg(S[{i}][{j}]) (deg.)"}
    return table("    f (GHz)", hertz=1e9, **names, **more)


def librevna(s=S, **parts):
    return table("Frequency", s=s, end=",", **{part: f"S{{i}}{{j}}_{name}" for part, name in parts.items()})


def with_line(text, index, new):
    lines = text.splitlines()
    lines[index] = new(lines[index])
    return "\n".join(lines)


PLAIN = table()
HEADER, BODY = PLAIN.split("\n", 1)
READ = {
    "keysight": keysight(PLAIN),
    "keysight, dB": keysight(table(db="S{i}{j}(DB)", deg="S{i}{j}(DEG)")),
    "keysight, magnitude": keysight(table(mag="S{i}{j}(MAG)", deg="S{i}{j}(DEG)")),
    "keysight, as displayed": keysight(table(db="S{i}{j} Log Mag(dB)", deg="S{i}{j} Phase(°)")).encode(
        "cp1252"
    ),
    "keysight, two channels": keysight(table(terms="11 21"), table(terms="22 12")),
    "keysight, a block a part": keysight(table(db="S{i}{j}(DB)"), table(deg="S{i}{j}(DEG)")),
    "keysight, decimal commas": keysight(table(separator=";").replace(".", ",")),
    "fieldfox": f"! FILETYPE CSV\n! DATA {HEADER.replace('(Hz)', '')}\n! FREQ UNIT Hz\nBEGIN\n{BODY}END\n",
    "rohde": "# Version 1.00\n#\n" + rohde(re="re", im="im"),
    "rohde, dB": "# Version 1.00\n#\n" + rohde(db="db", deg="ang"),
    "rohde, decimal commas": rohde(mag="mag", deg="ang").replace(".", ","),
    "rohde, for matlab": "% Version 1.00\n%\n% " + rohde(re="re", im="im"),
    "hfss": table('"Freq [GHz]"', hertz=1e9, db='"dB(S({i},{j})) []"', deg='"ang_deg(S({i},{j})) [deg]"'),
    "hfss, terminals": hfss(["port1_T1", "port2_T1"]),
    "hfss, terminals of one shape": hfss(["a_s21_T1", "a_s21_T2"], re="re({}) []", im="im({}) []"),
    "hfss, modes": hfss(["1:1", "2:1"], "S", mag="mag({}) []", rad="ang_rad({}) [rad]"),
    "hfss, named modes, no quotes": hfss(["Wave Port1:1", "Wave Port2:1"], "S", quote=""),
    "hfss, pins": hfss(["J1:1", "J1:2"], db="dB20({}) []", unwrapped="cang_deg({}) [deg]"),
    "hfss, converted": hfss(["1", "2"], db="dB({}) []", deg="ang_rad({}) [deg]"),
    "hfss, a variation": hfss(["1", "2"], db="dB({}) [] - a='1mm'", deg="ang_deg({}) [deg] - a='1mm'"),
    "hfss, with impedances": table(re='"re(S({i},{j}))"', other='"re(Z({i},{j}))"', im='"im(S({i},{j}))"'),
    "palace": palace(),
    "librevna": librevna(db="Magnitude", deg="Phase"),
    "librevna, linear": librevna(mag="Magnitude (linear)", unwrapped="Unwrapped Phase"),
    "librevna, everything": librevna(
        db="Magnitude",
        mag="Magnitude (linear)",
        deg="Phase",
        unwrapped="Unwrapped Phase",
        other="Impedance (absolute)",
        another="Resistance",
    ),
    "librevna's names, as ratios": librevna(mag="Magnitude", deg="Phase"),
    "ads": table("freq", re="real(S({i},{j}))", im="imag(S({i},{j}))"),
    "cst": table("Frequency / MHz", "\t", hertz=1e6, mag="S{i},{j} [Mag]", rad="S{i},{j} [Phase in rad]"),
    "underscores": table("Frequency", terms="11 12 21 22", re="S{i}{j}_Real", im="S{i}{j}_Imaginary"),
    "run together": table("f_GHz", " ", hertz=1e9, re="ReS{i}{j}", im="ImS{i}{j}"),
    "phase first": table("FREQUENCY (kHz)", hertz=1e3, deg="S{i}{j} PHASE", db="S{i}{j} MAG (dB)"),
    "the second part unnamed": table(re="S{i}{j} Real", im="Imag"),
    "complex cells": table(complex="S{i}{j}"),
    "numpy's header": "# " + table("freq_hz", " ", re="s{i}{j}_re", im="s{i}{j}_im"),
    "a row of units": with_line(
        table("Freq", hertz=1e9, db="S{i}{j}", deg="S{i}{j}"), 0, lambda x: x + "\nGHz" + ",dB,deg" * 4
    ),
    "an index and a note": "".join(
        f"{n or ''},{x},{'ok' if n else 'note'}\n" for n, x in enumerate(PLAIN.splitlines())
    ),
    "quoted decimal commas": "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) + "\n"
        for row in PLAIN.splitlines()
    ),
    "a title and empty rows": f"sep=,\nLot 2611,,\n,,,\n{PLAIN},,,,\n".encode("utf-16"),
    "units in the cells": re.sub(r"(?m)^([0-9.]+),", r"\1 GHz,", table("Freq", hertz=1e9)),
    "the unit twice": with_line(PLAIN, 0, lambda x: x + "\nHz" + ",-" * 8),
    "thousands": re.sub(r"(?m)^[0-9.]+", lambda x: f'"{float(x[0]):,.0f}"', PLAIN),
    "descending": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
}


@pytest.mark.parametrize("form", READ)
def test_dialect_gives_the_values(tmp_path, form):
    file = read_line(saved(tmp_path, READ[form], "a.csv"))
    assert np.array_equal(file.sweep.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(file.sweep.s, S, rtol=1e-12)
    assert [notice.code for notice in file.notices] == ["reference-assumed"]


def test_a_data_frame_of_scikit_rf(tmp_path):
    frame = skrf.Network(f=FREQUENCY_HZ, f_unit="Hz", s=S).to_dataframe(["s_db", "s_deg"])
    path = saved(tmp_path, frame.to_csv(index_label="Frequency (Hz)"), "a.csv")
    np.testing.assert_allclose(read_network(path).sweep.s, S, rtol=1e-12)


def test_a_table_may_state_its_reference(tmp_path):
    file = read_network(saved(tmp_path, "! Z0 = 75 ohm\n" + PLAIN))
    assert (list(file.sweep.reference_ohm), file.notices) == ([75, 75], ())


def test_ports_keep_their_numbers_and_absent_terms_are_zero(tmp_path):
    s = line_matrices(ports=4)
    read = read_line(saved(tmp_path, table(terms="33 43", s=s))).sweep.s
    assert np.array_equal(read[:, 2:, 2], s[:, 2:, 2])
    assert np.count_nonzero(read[0]) == 2


def test_differential_columns_make_a_pair(tmp_path):
    sweep = read_line(saved(tmp_path, table(re="re:Trc1_Sdd{i}{j}", im="im:Trc1_Sdd{i}{j}"))).sweep
    assert sweep.differential and list(sweep.reference_ohm) == [100, 100]
    assert np.array_equal(sweep.s, S)


def test_one_unit_holds_for_all_of_librevnas_magnitudes(tmp_path):
    s = S * [[1, 1.2], [1.2, 1]]  # the transmissions are over 0 dB
    read = read_network(saved(tmp_path, librevna(s, db="Magnitude", deg="Phase"))).sweep.s
    np.testing.assert_allclose(read, s, rtol=1e-12)


def test_palace_may_excite_one_port(tmp_path):
    read = read_line(saved(tmp_path, palace(terms="11 21"))).sweep.s
    np.testing.assert_allclose(read, S * [1, 0], rtol=1e-12)


@pytest.mark.parametrize(
    ("ports", "is_told"),
    [
        (["tx", "rx"], True),
        (["U2:A9", "U10:A1"], True),
        (["diff_p_in", "diff_p_out"], True),
        (["P1", "P2", "P3", "P4"], False),
        (["a_T1", "a_T2", "b_T1", "b_T2"], True),
    ],
)
def test_named_ports_are_numbered_by_their_names_alone(tmp_path, ports, is_told):
    s = line_matrices(ports=len(ports))
    file = read_line(saved(tmp_path, hfss(ports, s=s)))
    np.testing.assert_allclose(file.sweep.s, s, rtol=1e-12)
    assert not file.sweep.differential
    assert any(f"2 is {ports[1].lower()}" in x.message for x in file.notices) == is_told


def test_a_number_in_a_ports_name_is_kept(tmp_path):
    read = read_network(saved(tmp_path, hfss(["Port3", "Port4"]))).sweep.s
    np.testing.assert_allclose(read[:, 2:, 2:], S, rtol=1e-12)


def test_ports_named_as_modes_make_a_pair(tmp_path):
    sweep = read_line(saved(tmp_path, hfss(["Diff_in", "Diff_out"]))).sweep
    assert sweep.differential and list(sweep.reference_ohm) == [100, 100]
    s = line_matrices(ports=4)
    sweep = read_line(saved(tmp_path, hfss(["Diff1", "Diff2", "Comm1", "Comm2"], s=s))).sweep
    assert sweep.mixed_mode and list(sweep.reference_ohm) == [100, 100, 25, 25]
    np.testing.assert_allclose(sweep.s, s, rtol=1e-12)


@pytest.mark.parametrize("case", ["csv-palace", "csv-hfss-named-ports", "csv-librevna-db"])
def test_the_cases_of_other_dialects_give_the_true_line(shared, case):
    if not (folder := shared / "cases" / case).is_dir():
        pytest.skip("the cases are not among the test data")
    lines = ["--line", f"50mm={folder / 'short.csv'}", "--line", f"150mm={folder / 'long.csv'}"]
    (spot,) = couponbench("analyze", *lines, "--at", "5GHz", "--json").json["spot"]
    assert spot["loss_db_per_m"]["value"] * 0.0254 == pytest.approx(0.376, abs=0.003)
    assert spot["zc_ohm"]["value"] == pytest.approx(43.1, abs=0.3)


def sparse_citifile(points):
    names = [(f"S[{n},{n}]", np.zeros(points)) for n in range(2, 33)]
    axis = ["SEG_LIST_BEGIN", f"SEG 1E9 2E9 {points}", "SEG_LIST_END"]
    return citifile(np.zeros((points, 1, 1)), axis=axis, extra=names)


@pytest.mark.parametrize(
    "name", ["S(32,1)", "S32_1", "S[1][32]", "S(9999,1)", "S99_1", "S1_9999", "citifile"]
)
def test_a_high_port_does_not_fill_the_memory(tmp_path, name):
    points = 4100 if name == "citifile" else 20_000
    text = f"Freq(Hz),S11 re,S11 im,{name} re,{name} im\n" + "".join(
        f"{n}e6,0,0,1,0\n" for n in range(points)
    )
    path = saved(tmp_path, sparse_citifile(points) if name == "citifile" else text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"(of 32 ports, and .* points are too many|99 ports are over)"):
            read_network(path)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_a_title_does_not_make_a_table_of_touchstone(tmp_path):
    text = "Frequency response in dB\n" + touchstone(rows(S, number_format="MA"), "# GHz")
    np.testing.assert_allclose(read_network(saved(tmp_path, text)).sweep.s, S, rtol=1e-12)


def test_column_names_do_not_make_a_table_of_touchstone(tmp_path):
    text = "! freq[Hz] re:S11 im:S11 re:S21 im:S21\n" + touchstone(rows(S), "# GHz S RI R 75")
    assert np.array_equal(read_network(saved(tmp_path, text)).sweep.s, S)


REFUSED = {
    "no unit": (table("Frequency", hertz=1e9), "line 1: .*end at 6, have no unit"),
    "no phase": (keysight(table(db="S{i}{j} Log Mag(dB)")), "size and the phase of S11"),
    "unnamed parts": (table(db="S{i}{j}"), "size and the phase"),
    "dB called magnitude": (table(db="S{i}{j} mag", deg="S{i}{j} ang"), "If it is in dB"),
    "radians called phase": (table(mag="S{i}{j} mag", rad="S{i}{j} phase"), "radians"),
    "row cut": (with_line(PLAIN, 4, lambda x: x.rpartition(",")[0]), "line 5: the row is cut short"),
    "empty cell": (with_line(PLAIN, 4, lambda x: x.rpartition(",")[0] + ","), "line 5: .* is empty"),
    "empty frequency": (with_line(PLAIN, 4, lambda x: "," + x.partition(",")[2]), "line 5: .* is empty"),
    "a spreadsheet's error": (
        with_line(PLAIN, 4, lambda x: "#DIV/0!," + x.partition(",")[2]),
        "line 5: '#DIV",
    ),
    "a word": (with_line(PLAIN, 4, lambda x: x + "x"), "line 5: .* not a number"),
    "nan": (with_line(PLAIN, 4, lambda x: x.rpartition(",")[0] + ",NaN"), "line 5: a value is NaN"),
    "commas for both": (PLAIN.replace(".", ","), "line 2: .*semicolons"),
    "no end": (keysight(PLAIN).replace("END", ""), "cut short"),
    "two measurements": (keysight(PLAIN, table(s=S / 2, terms="21")), "S21 is given twice"),
    "two sweeps": (keysight(table(terms="11 21"), table(terms="22", hertz=2)), "other frequencies"),
    "anritsu": (
        "MS46122B\n!PARAMETER:,S11,S21\nPNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG,FREQ2.GHZ,LOGMAG2,PHASE2.DEG\n"
        "1,0.5,-30,10,0.5,-0.1,-20\n",
        "line 3: the traces are numbered and not named .'LOGMAG1', 'PHASE1.DEG' and 2 more.*Touchstone",
    ),
    "numbered traces": (table("freq[Hz]", ";", re="re:Trc{i}", im="im:Trc{i}"), "numbered and not named"),
    "one trace": ("# Trace 1\nFrequency, Formatted Data, Formatted Data\n1e9,1,0\n", "traces are not named"),
    "several modes": (
        hfss(["1:1", "2:1", "1:2", "2:2"], "S", line_matrices(ports=4)),
        "has the modes 1 and 2",
    ),
    "several pairs": (hfss([f"Diff{n}" for n in "1234"], s=line_matrices(ports=4)), "do not hold a line"),
    "normalised": (hfss("12", db="dB20normalize({}) []", deg="ang_deg({}) [deg]"), "size and the phase"),
    "two phases": (librevna(db="Magnitude", deg="Phase", rad="Unwrapped Phase"), "given twice"),
    "header only": (HEADER, "no data"),
    "power sweep": (keysight(table("Power(dBm)")), "frequency"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusal_names_the_cause(tmp_path, form):
    content, cause = REFUSED[form]
    path = saved(tmp_path, content, "a.csv")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{cause}"):
        read_line(path)
