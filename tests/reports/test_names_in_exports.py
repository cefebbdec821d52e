"""No name, reason or warning in an exported file's comments may change how the file is read."""

from datetime import UTC, datetime

import numpy as np
import pytest
from archives import make_sweep
from commands import couponbench
from kits import Board
from measured import network

from couponbench import api
from couponbench.db import NewRun, RawSweep
from couponbench.formats.networks import read_network
from couponbench.formats.scikit_networks import as_file
from couponbench.reports.exports.common import header
from couponbench.reports.exports.touchstone import touchstone
from couponbench.workflows.output.exporting import export_run

NAMES = [
    "Port impedance 75 ohm",
    "Port 2 impedance = 75 ohm",
    "not renormalized",
    "Sdd11 Sdd21 Sdd12 Sdd22",
    "balanced topology",
    "measurements: a: power sweep",
    "measured 2001-02-03",
    "read from VNA (X)",
    "a ! Port [1] = in",
    "!net::a",
    "Frequency S21 width = 3 mm",
    "x" * 85 + " Port Impedance 75 0 75 0",
    "x" * 85 + " Port[1] = Diff1 " + "y" * 85 + " Port[2] = Diff2",
    "x" * 85 + " The reference impedance is unknown: so",
    "x" * 85 + " Instrument: other \\\\",
]


def readings(path):
    """By our reader, by scikit-rf's, and by ours from a Network of scikit-rf's."""
    theirs = network(path)
    ours = [
        (
            x.sweep.s.tobytes(),
            list(x.sweep.reference_ohm),
            x.sweep.comments(),
            x.notices,
            x.instrument,
            x.measured_at,
        )
        for x in (read_network(path), as_file(theirs))
    ]
    return ours, theirs.z0.tobytes(), theirs.port_names, theirs.gamma, theirs.variables


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize("name", [*NAMES, pytest.param("Freq S21 " * 6000, id="long")])
def test_no_text_in_a_header_is_taken_for_a_keyword(tmp_path, name, ports):
    def read(text):
        path = tmp_path / f"a.s{ports}p"
        head = header("!", "fitted line", [f"{label}: {text}" for label in ("Coupon", "Anything")[:ports]])
        path.write_text(head + touchstone(make_sweep(ports=ports)), encoding="ascii")
        return readings(path)

    assert read(name) == read("A17")


@pytest.mark.parametrize("name", NAMES[:4])
def test_a_run_is_exported_alike_whatever_it_is_called(stored, archive, tmp_path, name):
    when, found = datetime(2026, 3, 1, 9, 30, tzinfo=UTC), []
    for text in ("A17", name):
        sweeps = [RawSweep(raw.sweep, raw.line, file_name=text) for raw in stored.sweeps(1)]
        new = NewRun("import", stored.run(1).coupon.amended({"name": text}), measured_at=when)
        run = archive.void(archive.store_analysis(archive.store_run(new, sweeps), stored.analysis(1)), text)
        folder = tmp_path / str(run.id)
        files = [
            *export_run(archive, run, "touchstone", folder).files,
            *export_run(archive, run, "line", folder / "line.s2p").files,
        ]
        assert text[:16] in files[0].read_text(encoding="ascii")
        assert read_network(files[0]).measured_at == when
        found.append(list(map(readings, files)))
    assert found[0] == found[1]


@pytest.mark.parametrize(("name", "mark"), [("hspice", "* "), ("huray", "# ")])
def test_text_stays_in_the_comments_of_a_model(stored, archive, altered, tmp_path, name, mark):
    run = archive.void(altered(), "x\n.include a\r[copper]\x85.end " * 12 + "\\\\")
    text = export_run(archive, run, name, tmp_path / "a").files[0].read_text(encoding="ascii")
    plain = export_run(stored, 1, name, tmp_path / "b").files[0].read_text(encoding="ascii")
    first, second = ([line for line in x.splitlines() if not line.startswith(mark)] for x in (text, plain))
    assert first == second


def test_a_device_keeps_its_reference_whatever_its_file_is_called(tmp_path):
    words = Board().write(tmp_path)
    words["device"][1] = words["device"][1].rename(tmp_path / "Port impedance 60 ohm.s2p")
    flat = [word for part in words.values() for word in part]
    assert (
        couponbench("deembed", *flat, "--zc", "45", "--reference", "75", "-o", tmp_path / "b.s2p").status == 0
    )
    sweep = read_network(tmp_path / "b.s2p").sweep
    assert (list(sweep.reference_ohm), sweep.unknown_reference) == ([75, 75], None)


def test_an_export_with_unmarked_comments_is_read_rightly_and_a_remark_added_to_it_counts(tmp_path):
    text = "! couponbench fitted line\n! Coupon: Port impedance 75 ohm\n{}" + touchstone(make_sweep())
    for remark, ohm in (("", 50), ("! Port impedance 60 ohm\n", 60)):
        (tmp_path / "a.s2p").write_text(text.format(remark), encoding="ascii")
        assert np.all(api.read_network(tmp_path / "a.s2p").z0 == ohm)
