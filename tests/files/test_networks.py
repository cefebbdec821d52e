import hashlib
import pickle
import re

import numpy as np
import pytest
from network_texts import FREQUENCY_HZ, citifile, line_matrices, pair, rows, saved, touchstone, version_2

from couponbench.analysis.notices import InputError
from couponbench.formats.networks import read_network
from couponbench.formats.rows import MAX_MEGABYTES, MAX_POINTS

S, S4 = line_matrices(), line_matrices(ports=4)
ROWS = rows(S)
CLEAN = touchstone(ROWS)
NOISE = ["1.0 0.7 0.64 69 0.38", "4.0 2.7 0.46 -33 0.40"]
GHZ = FREQUENCY_HZ / 1e9


def cut(row, numbers):
    return " ".join(row.split()[:numbers])


def with_row(text, index=4):
    return touchstone([*ROWS[:index], text, *ROWS[index + 1 :]])


def flat_rows(elements):
    return [f"{f} " + " ".join(w for v in row for w in pair(v)) for f, row in zip(GHZ, elements, strict=True)]


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "ctrl-z on the last row": CLEAN.rstrip() + "\x1a",
    "decimal commas": CLEAN.replace(".", ","),
    "decimal commas and semicolons": touchstone([row.replace(".", ",").replace(" ", ";") for row in ROWS]),
    "comma separators": touchstone([row.replace(" ", ",") for row in ROWS]),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode("cp1252"),
    "title": "Coupon report\n2611 lot, panel 4\n" + CLEAN,
    "title with a hash": "# Exported by the lab\n#\n# 2611\n" + CLEAN,
    "title like an option line": "# 20 GHz\n# 50 ohm\n" + CLEAN,
    "reference written as complex": touchstone(ROWS, "# GHz S RI R (50+0j)"),
    "column names": touchstone(["freq ReS11 ImS11 ReS21 ImS21", *ROWS]),
    "blank rows": CLEAN.replace("\n", "\n \t\n\n"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "options in any order": touchstone(ROWS, "#R 50 RI GHz S ! note"),
    "default options": touchstone(ROWS, "# RI"),
    "comments after rows": touchstone([row + " ! 1 2" for row in ROWS]),
    "wrapped rows": touchstone([cut(row, 5) + "\n" + " ".join(row.split()[5:]) for row in ROWS]),
    "descending": touchstone(ROWS[::-1]),
    "repeated rows": touchstone([*ROWS[:5], ROWS[4], *ROWS[5:], ROWS[-1]]),
    "overlapping segments": touchstone(ROWS[:8] + ROWS[4:]),
    "interleaved segments": touchstone(ROWS[::2] + ROWS[1::2]),
    "joined files": touchstone(ROWS[:6]) + "\ufeff" + touchstone(ROWS[6:]),
    "noise block": touchstone(ROWS + NOISE),
    "one noise row": touchstone(ROWS + NOISE[:1]),
    "noise after a descending sweep": touchstone(ROWS[::-1] + NOISE),
    "version 2": version_2(ROWS, 2, "[Two-Port Data Order] 21_12"),
    "version 2, 12_21": version_2(rows(S.transpose(0, 2, 1)), 2, "[two-port data order] 12_21"),
    "version 2, descending": version_2(ROWS[::-1], 2),
    "version 2, wrapped anywhere": version_2([row.replace(" ", "\n") for row in ROWS], 2),
    "version 2, information": version_2(ROWS, 2, "[Begin Information]\n1 2 3\n[End Information]"),
    "version 2, noise": version_2(ROWS, 2).replace("[End]", "\n".join(["[Noise Data]", *NOISE, "[End]"])),
    "citifile": citifile(S),
    "citifile, utf-16": citifile(S).encode("utf-16"),
    "citifile, decimal commas": citifile(S).replace(".", ",").replace("A,01,00", "A.01.00"),
    "citifile, segments": citifile(
        S, axis=["SEG_LIST_BEGIN", "SEG 5E8 3E9 6", "SEG 3.5E9 6E9 6", "SEG_LIST_END"]
    ),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_form_gives_exactly_the_clean_values(tmp_path, form):
    file = read_network(saved(tmp_path, SAME_AS_CLEAN[form]))
    assert np.array_equal(file.sweep.frequency_hz, FREQUENCY_HZ)
    assert np.array_equal(file.sweep.s, S)
    assert list(file.sweep.reference_ohm) == [50, 50]
    assert not file.notices


@pytest.mark.parametrize("name", ["a.txt", "A.S2P", "línea larga (2).s2p", "a.s4p", "a.s1p", "a"])
@pytest.mark.parametrize("ports", [1, 2, 3, 4])
def test_content_decides_the_ports_whatever_the_name(tmp_path, name, ports):
    s = line_matrices(ports=ports)
    path = saved(tmp_path, touchstone(rows(s)), name)
    file = read_network(path)
    assert np.array_equal(file.sweep.s, s)
    assert file.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("number_format", ["RI", "MA", "DB"])
@pytest.mark.parametrize(("unit", "hertz"), [("Hz", 1), ("kHz", 1e3), ("MHZ", 1e6), ("ghz", 1e9)])
def test_formats_and_units(tmp_path, number_format, unit, hertz):
    text = touchstone(rows(S, FREQUENCY_HZ / hertz, number_format), f"# {unit} S {number_format} R 75")
    sweep = read_network(saved(tmp_path, text)).sweep
    assert np.array_equal(sweep.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweep.s, S, rtol=1e-13)
    assert list(sweep.reference_ohm) == [75, 75]


def test_minus_infinite_decibels_are_zero(tmp_path):
    sweep = read_network(saved(tmp_path, "# GHz S DB R 50\n1 -inf 0 0 0 0 0 -inf 0\n")).sweep
    assert sweep.s[0].tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("parameter", ["Z", "Y"])
@pytest.mark.parametrize("version", [1, 2])
def test_z_and_y_become_s(tmp_path, parameter, version):
    z = (np.eye(2) + S) @ np.linalg.inv(np.eye(2) - S) * (75 if version == 2 else 1)
    data, options = rows(z if parameter == "Z" else np.linalg.inv(z)), f"# GHz {parameter} RI R 75"
    text = touchstone(data, options) if version == 1 else version_2(data, 2, options=options)
    np.testing.assert_allclose(read_network(saved(tmp_path, text)).sweep.s, S, atol=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        version_2(ROWS, 2, "[Reference] 50 75"),
        version_2(ROWS, 2, "[Reference]\n50 ! port 1\n75"),
        touchstone(ROWS, "# GHz S RI R 50 75"),
        touchstone([row + "\n! Port Impedance 50 0 75 0" for row in ROWS], "# GHz S RI"),
        citifile(S, extra=[("PORTZ[1]", np.full(12, 50.0)), ("PortZ[2]", np.full(12, 75.0))]),
    ],
    ids=["keyword", "wrapped keyword", "option line", "solver comments", "citifile"],
)
def test_each_port_keeps_its_reference(tmp_path, text):
    sweep = read_network(saved(tmp_path, text)).sweep
    assert list(sweep.reference_ohm) == [50, 75]
    assert np.array_equal(sweep.s, S)


@pytest.mark.parametrize("ports", [2, 4])
@pytest.mark.parametrize(("shape", "indices"), [("Lower", np.tril_indices), ("Upper", np.triu_indices)])
def test_triangular_matrices(tmp_path, ports, shape, indices):
    s = line_matrices(ports=ports)
    s = (s + s.transpose(0, 2, 1)) / 2
    text = version_2(
        flat_rows(s[:, *indices(ports)]), ports, f"[Two-Port Data Order] 21_12\n[Matrix Format] {shape}"
    )
    assert np.array_equal(read_network(saved(tmp_path, text)).sweep.s, s)


@pytest.mark.parametrize("number_format", ["MAGANGLE", "DBANGLE"])
def test_polar_four_port_citifile(tmp_path, number_format):
    file = read_network(saved(tmp_path, citifile(S4, number_format), "a.cti"))
    np.testing.assert_allclose(file.sweep.s, S4, rtol=1e-13)
    assert file.instrument == "HP8720ES.07.74"


@pytest.mark.parametrize(
    ("keyword", "order"),
    [
        ("D1,3 D2,4 C1,3 C2,4", [0, 1, 2, 3]),
        ("D1,2 C1,2 D3,4 C3,4", [0, 2, 1, 3]),
        ("C2,4 D1,3\nD2,4 C1,3", [3, 0, 1, 2]),
    ],
)
def test_mixed_mode_keyword(tmp_path, keyword, order):
    text = version_2(rows(S4[:, order][:, :, order]), 4, f"[Mixed-Mode Order] {keyword}")
    sweep = read_network(saved(tmp_path, text, "a.ts")).sweep
    assert sweep.mixed_mode
    assert np.array_equal(sweep.s, S4)
    assert list(sweep.reference_ohm) == [100, 100, 25, 25]


def test_mixed_mode_comments(tmp_path):
    modes, order = ["d1", "c1", "d2", "c2"], [0, 2, 1, 3]
    names = "\n".join("! " + ",".join(f"S{a[0]}{b[0]}{a[1]}{b[1]}" for b in modes) for a in modes)
    file = read_network(saved(tmp_path, names + "\n" + touchstone(rows(S4[:, order][:, :, order])), "a.s4p"))
    assert file.sweep.mixed_mode
    assert np.array_equal(file.sweep.s, S4)
    assert [notice.code for notice in file.notices] == ["modal-reference-assumed"]


def test_a_remark_on_sdd21_does_not_make_a_file_mixed_mode(tmp_path):
    text = "! for Sdd21 and Sdd11\n" + touchstone(rows(S4))
    assert not read_network(saved(tmp_path, text, "a.s4p")).sweep.mixed_mode


def test_remeasured_overlap_keeps_the_first_and_warns(tmp_path):
    file = read_network(saved(tmp_path, touchstone(ROWS[:8] + rows(S + 1e-4)[4:])))
    assert np.array_equal(file.sweep.s, np.concatenate([S[:8], S[8:] + 1e-4]))
    assert [notice.code for notice in file.notices] == ["repeated-frequencies"]


def test_a_footer_is_skipped_with_a_warning(tmp_path):
    file = read_network(saved(tmp_path, CLEAN + "End of data\n"))
    assert np.array_equal(file.sweep.s, S)
    assert [notice.code for notice in file.notices] == ["text-skipped"]


REFUSED = {
    **{f"row cut to {n}": (with_row(cut(ROWS[4], n)), "line 7: the row is cut short") for n in (1, 3, 5, 8)},
    "first row cut": (with_row(cut(ROWS[0], 3), 0), "line 3: the row is cut short"),
    "last row cut like noise": (with_row(cut(ROWS[11], 5), 11), "line 14: the row is cut short"),
    "descending, last row cut": (
        touchstone([*ROWS[:0:-1], cut(ROWS[0], 5)]),
        "line 14: the row is cut short",
    ),
    "cut in the last number": (
        touchstone([]) + "1" + " 1.5E-003" * 7 + " 1.5E-0",
        "line 3: the row is cut short",
    ),
    "data after noise": (touchstone(ROWS[:8] + NOISE + ROWS[8:]), "line 11: the row is cut short"),
    "row too long": (with_row(ROWS[4] + " 0 0"), "line 7: the row is too long"),
    "four-port line lost": (
        touchstone([*rows(S4)[:2], rows(S4)[2].rpartition("\n")[0], *rows(S4)[3:]]),
        "line 11",
    ),
    "thousands commas": (with_row("2,500.0 " + ROWS[4][4:]), "line 7"),
    "empty": ("", "no data"),
    "header only": (touchstone([]), "no data"),
    "no option line": ("\n".join(ROWS), "line 1: data comes before any option line"),
    **{
        word: (with_row(cut(ROWS[4], 8) + f" {word}"), "line 7: a value is NaN")
        for word in ("NaN", "inf", "9.91E37")
    },
    "nan frequency": (with_row("nan " + ROWS[4][4:]), "line 7: a value is NaN"),
    **{
        word: (with_row(cut(ROWS[4], 8) + f" {word}"), "line 7: .* not a number")
        for word in ("1.#QNAN", "1_0", "O.5")
    },
    "power sweep": (touchstone(ROWS, "# dBm S RI R 50"), "line 2: this is a power sweep"),
    "power sweep by comment": ("!S2P File: Measurements: S11, S21:Power Sweep\n" + CLEAN, "power sweep"),
    "time sweep": (touchstone(ROWS, "# sec S RI R 50"), "line 2: 'sec' .* no frequency unit"),
    "hertz called gigahertz": (touchstone(rows(S, FREQUENCY_HZ)), "line 3: .*frequency unit"),
    "negative frequency": (touchstone(rows(S, GHZ - 3)), "line 3: .*frequency sweep"),
    "decibels called magnitudes": (touchstone(rows(S, GHZ, "DB"), "# GHz S MA"), "magnitudes are negative"),
    "two units": (touchstone(ROWS, "# GHz MHz S RI"), "line 2: the option line contradicts"),
    "negative reference": (touchstone(ROWS, "# GHz S RI R -50"), "line 2: the reference impedance"),
    "hybrid parameters": (touchstone(ROWS, "# GHz H RI R 50"), "H-parameters"),
    "second option line": (CLEAN + "# MHz S RI R 50\n" + ROWS[0], "line 15: a second"),
    "two option lines": ("# MHz S MA\n" + CLEAN, "line 3: a second"),
    "two devices": (touchstone(ROWS + rows(line_matrices(delay_s=1e-9))), "line 15: frequencies repeat"),
    "varying impedance": (
        touchstone([f"{row}\n! Port Impedance 5{row[0]} 0 50 0" for row in ROWS]),
        "renormalised",
    ),
    "version 2 cut short": (version_2(ROWS, 2).replace(ROWS[-1], ""), "line 5: .*12 frequencies .* 11"),
    "one reference missing": (version_2(rows(S4), 4, "[Reference] 50 50 50"), "3 reference impedances"),
    "half a pair": (version_2(ROWS, 2, "[Mixed-Mode Order] D1,2 C1,2"), "both modes at both ends"),
    "modes in no order": ("!Balanced Topology: BBAL\n" + touchstone(rows(S4)), "mixed-mode"),
    "binary": (bytes(range(256)) * 4, "binary"),
    "zip": (b"PK\x03\x04 words", "compressed"),
    "too many ports": (
        touchstone(rows(line_matrices(FREQUENCY_HZ[:2], 33), GHZ[:2])),
        "33 ports are over the limit",
    ),
    "too many points": (version_2(ROWS, 2).replace("ies] 12", f"ies] {MAX_POINTS + 1}"), "line 5: .*limit"),
    "citifile cut in a block": (citifile(S).rsplit("\n", 4)[0], r"line \d+: the block S\[2,2\] has 10 rows"),
    "citifile block lost": (citifile(S).rpartition("BEGIN")[0], r"no data for S\[2,2\]"),
    "citifile parameter lost": (citifile(S).replace("S[1,2]", "E[1]").replace("S[", "Z["), r"no Z\[1,2\]"),
    "citifile power sweep": (citifile(S).replace("FREQ", "POWER"), "line 4: this is a power sweep"),
    "citifile without an axis": (citifile(S, axis=[""]), "frequencies"),
    "citifile huge segment": (citifile(S, axis=["SEG_LIST_BEGIN", "SEG 1 2 99999999999"]), "limit"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusal_names_file_line_and_cause(tmp_path, form):
    content, cause = REFUSED[form]
    path = saved(tmp_path, content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{cause}"):
        read_network(path)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_is_refused_and_never_loaded(tmp_path, protocol):
    marker = tmp_path / "loaded"

    class Touches:
        def __reduce__(self):
            return marker.touch, ()

    with pytest.raises(InputError):
        read_network(saved(tmp_path, pickle.dumps(Touches(), protocol)))
    assert not marker.exists()


def test_missing_file_folder_and_oversized_file(tmp_path):
    with (tmp_path / "huge.s2p").open("wb") as file:
        file.truncate(MAX_MEGABYTES * 10**6 + 1)
    for name, cause in [("absent.s2p", "no such file"), (".", "not a file"), ("huge.s2p", "over the limit")]:
        with pytest.raises(InputError, match=cause):
            read_network(tmp_path / name)


def test_the_point_limit_is_reached_and_held(tmp_path):
    text = "# Hz S RI R 50\n" + "".join(f"{point} 1 0\n" for point in range(MAX_POINTS))
    assert len(read_network(saved(tmp_path, text)).sweep.s) == MAX_POINTS > 200_001
    with pytest.raises(InputError, match="more than the limit"):
        read_network(saved(tmp_path, text + "1e9 1 0\n"))
