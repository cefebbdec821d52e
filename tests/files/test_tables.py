"""Tables in the dialects of analyzers, solvers and spreadsheets."""

import re

import numpy as np
import pytest
import skrf
from network_texts import FREQUENCY_HZ, line_matrices, rows, saved, touchstone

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
    "a word": (with_line(PLAIN, 4, lambda x: x + "x"), "line 5: .* not a number"),
    "nan": (with_line(PLAIN, 4, lambda x: x.rpartition(",")[0] + ",NaN"), "line 5: a value is NaN"),
    "commas for both": (PLAIN.replace(".", ","), "line 2: .*semicolons"),
    "no end": (keysight(PLAIN).replace("END", ""), "cut short"),
    "two measurements": (keysight(PLAIN, table(s=S / 2, terms="21")), "S21 is given twice"),
    "two sweeps": (keysight(table(terms="11 21"), table(terms="22", hertz=2)), "other frequencies"),
    "header only": (HEADER, "no data"),
    "power sweep": (keysight(table("Power(dBm)")), "frequency"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusal_names_the_cause(tmp_path, form):
    content, cause = REFUSED[form]
    path = saved(tmp_path, content, "a.csv")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{cause}"):
        read_line(path)
