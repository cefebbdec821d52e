import csv
import errno
import os
from dataclasses import replace

import numpy as np
import pytest
import skrf
from archives import AWKWARD_NAMES, make_sweep, new_run, two_lines
from commands import couponbench, write_touchstone
from coupons import Stripline
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from couponbench.analysis.notices import InputError
from couponbench.db import RawSweep
from couponbench.formats.networks import read_network
from couponbench.reports.saving import safe_name
from couponbench.workflows.output.exporting import FORMATS, export_run, save


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@pytest.mark.parametrize(
    ("ohms", "mixed"),
    [((50, 50), False), ((1, 1), False), ((50, 75.5), False), ((50,) * 4, False), ((100, 100, 25, 25), True)],
)
def test_raw_sweeps_read_back_to_the_bit(archive, tmp_path, ohms, mixed):
    sweep = make_sweep(ports=len(ohms))
    sweep = replace(
        sweep, frequency_hz=sweep.frequency_hz / 3, reference_ohm=np.array(ohms, float), mixed_mode=mixed
    )
    sweep.s[0, 0, 0] = 5e-324 + 1e300j
    # Each of these would change the file's meaning if it reached the start of a line.
    name = "x\n# GHz S MA R 75\n" + "gamma port impedance " * 12 + AWKWARD_NAMES[0]
    run = archive.store_run(new_run(name=name), [RawSweep(sweep, 1, file_name="../a\r\n1 2.s2p")])
    (path,) = export_run(archive, run, "touchstone", tmp_path / "out").files
    assert path == tmp_path / "out" / f"run1-50mm.s{len(ohms)}p"
    assert path.read_bytes().isascii()

    network = skrf.Network()
    network.read_touchstone(path)
    assert (network.f.tobytes(), network.s.tobytes()) == (sweep.frequency_hz.tobytes(), sweep.s.tobytes())
    np.testing.assert_array_equal(network.z0[0], ohms)


def test_exported_sweeps_can_be_imported_again(stored, tmp_path):
    files = export_run(stored, 1, "touchstone", tmp_path).files
    for path, raw in zip(files, stored.sweeps(1), strict=True):
        np.testing.assert_array_equal(read_network(path).sweep.s, raw.sweep.s)
    assert export_run(stored, 1, "touchstone", tmp_path).files == files


def test_a_run_without_results_gives_its_raw_sweeps_and_nothing_else(archive, tmp_path):
    extra = [RawSweep(make_sweep(7), None, "switch-terms"), RawSweep(make_sweep(8), 2, "reversed")]
    archive.store_failed_analysis(archive.store_run(new_run(), two_lines() + extra), "No.")
    written = couponbench(
        "export", "last", "--format", "touchstone", "--output", tmp_path / "raw", "--json"
    ).json
    names = ["run1-50mm.s2p", "run1-150mm.s2p", "run1-switch-terms.s2p", "run1-150mm-reversed.s2p"]
    assert written == {
        "run": 1,
        "schema": 1,
        "format": "touchstone",
        "files": [str(tmp_path / "raw" / x) for x in names],
        "warnings": [],
    }
    for name in FORMATS[1:]:
        with pytest.raises(InputError, match=r"analysis-failed.*--format touchstone"):
            export_run(archive, 1, name, tmp_path / "other")


def test_csv_holds_every_curve(stored, tmp_path):
    files = {
        x.stem.removeprefix("run1-"): read_csv(x) for x in export_run(stored, 1, "csv", tmp_path / "f").files
    }
    analysis, line = stored.analysis(1), Stripline()
    expected = {"gamma", "spectra", "model", "torres-least-squares", "torres-rlgc", "zhang", "delta-l-1"}
    assert set(files) >= expected | {f"rlgc-{name}" for name in analysis.impedance.curves}
    np.testing.assert_array_equal(column(files["gamma"], "beta_rad_per_m"), analysis.propagation.gamma.imag)
    np.testing.assert_array_equal(column(files["gamma"], "trusted"), analysis.propagation.trusted)

    def at_10_ghz(curve, name):
        return np.interp(1e10, column(files[curve], "frequency_hz"), column(files[curve], name))

    assert at_10_ghz("spectra", "df_low") < 0.009 < at_10_ghz("spectra", "df_high")
    assert at_10_ghz("rlgc-launch-fit", "zc_real_ohm") == pytest.approx(line.zc(1e10).real, rel=0.01)
    assert at_10_ghz("delta-l-1", "loss_db_per_m") == pytest.approx(8.686 * line.gamma(1e10).real, rel=0.01)

    (single,) = export_run(stored, 1, "csv", tmp_path / "all.CSV").files
    stacked = read_csv(single)
    for curve, rows in files.items():
        same = [{name: row[name] for name in rows[0]} for row in stacked if row["curve"] == curve]
        assert same == rows


def test_csv_gives_no_laminate_without_a_cross_section(stored, tmp_path):
    export_run(stored, 1, "csv", tmp_path / "all.csv")
    rows = read_csv(export_run(stored, 2, "csv", tmp_path / "all.csv").files[0])
    assert {row["dk"] + row["df"] for row in rows} == {""}
    assert {row["dielectric_np_per_m"] for row in rows if row["curve"] == "model"} == {""}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--format", "s2p"), ", ".join(FORMATS)),
        (("--format", "line", "--length", "100"), "--length"),
        (("--format", "line", "--length", "0mm"), "--length"),
        (("--format", "spice", "--length", "150m"), "Check its unit"),
        (("--format", "huray", "--length", "10mm"), "means nothing for huray"),
    ],
)
def test_a_wrong_request_writes_nothing(stored, tmp_path, arguments, words):
    outcome = couponbench("export", "1", *arguments, "--output", tmp_path / "x", "--db", stored.location)
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["", "-wal", "-journal"])
def test_the_archive_is_never_written_over(archive, altered, ending):
    altered()
    outcome = couponbench("export", "1", "--format", "huray", "--output", archive.location + ending)
    assert outcome.status == 2 and "is an archive" in outcome.err
    assert not archive.check().problems


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("short.s2p", b"1 0 0 1 0 1 0 0 0\n"),
        ("short.txt", b"! a title\r\n#  GHZ S RI R 50\r\n"),
        ("short.dat", "# Hz S DB R 50\n".encode("utf-16")),
        ("short", b"CITIFILE A.01.00\n"),
        ("short.csv", b"Freq(Hz),S21(DB)\n"),
        ("a17.toml", b'name = "A17"\n'),
        ("notes.txt", b"# couponbench notes\n"),
        ("deck.sp", b"* my deck\n* couponbench fitted line\n"),
        ("prices.csv", b"frequency_hz,dk,df\n"),
        ("photo", bytes(range(256))),
    ],
)
def test_a_users_own_file_is_never_written_over(stored, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="was not replaced"):
        export_run(stored, 1, "line", tmp_path / name)
    assert (tmp_path / name).read_bytes() == content


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_replaces_its_own_files_and_no_others(stored, tmp_path, name):
    files = export_run(stored, 1, name, tmp_path / "out").files
    assert export_run(stored, 1, name, tmp_path / "out").files == files
    files[-1].write_bytes(b"")  # as mktemp leaves it
    export_run(stored, 1, name, tmp_path / "out")
    files[-1].write_bytes(b"Order more launches\n")
    outcome = couponbench("export", "1", "--format", name, "-o", tmp_path / "out", "--db", stored.location)
    assert outcome.status == 2 and "was not replaced" in outcome.err
    assert files[-1].read_bytes() == b"Order more launches\n"


def test_a_library_that_somebody_added_to_is_kept(stored, tmp_path):
    (path,) = export_run(stored, 1, "amat", tmp_path / "lab.amat").files
    export_run(stored, 1, "huray", path)
    export_run(stored, 1, "amat", path)
    path.write_bytes(path.read_bytes() + b"$begin 'Solder'\n\tconductivity='7e6'\n$end 'Solder'\n")
    with pytest.raises(InputError, match="did not write"):
        export_run(stored, 1, "amat", path)


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_reports_and_plots_follow_the_same_rule(stored, tmp_path, kind):
    def report():
        plots = ["--plots", tmp_path, "--plot-format", kind]
        return couponbench("report", "2", "-o", tmp_path / "r.html", *plots, "--db", stored.location)

    assert (report().status, report().status) == (0, 0)
    plot = tmp_path / f"r-loss.{kind}"
    Figure().savefig(plot)
    assert plot.name in report().err
    (tmp_path / "r.html").write_bytes(b"<!DOCTYPE html>\n<p>Mine")
    assert "r.html is a file that couponbench did not write" in report().err


def test_one_refusal_stops_the_whole_folder(stored, tmp_path):
    theirs = write_touchstone(tmp_path / "run1-150mm.s2p", make_sweep())
    with pytest.raises(InputError, match=r"run1-150mm\.s2p"):
        export_run(stored, 1, "touchstone", tmp_path)
    assert list(tmp_path.iterdir()) == [theirs]
    with pytest.raises(InputError, match="a folder is needed"):
        export_run(stored, 1, "touchstone", theirs)
    with pytest.raises(InputError, match="is a folder"):
        export_run(stored, 1, "line", tmp_path)


def test_an_earlier_export_is_replaced(stored, tmp_path):
    for run, name, file in (
        (1, "line", "x.s2p"),
        (2, "line", "x.s2p"),
        (1, "huray", "x"),
        (1, "hspice", "x"),
    ):
        assert f"Run {run} " in export_run(stored, run, name, tmp_path / file).files[0].read_text(
            encoding="ascii"
        )


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    old = b"* couponbench fitted line\n"
    save({tmp_path / "r.sp": old})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"r\.sp"):
        save({tmp_path / "r.sp": b"new"})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old]


@given(st.text())
def test_any_text_makes_a_safe_name(text):
    name = safe_name(text)
    assert name.isascii() and len(name) <= 60 and not name.startswith((".", "-"))
    assert not set(name) & set('/\\:*?"<>| \0\n')
