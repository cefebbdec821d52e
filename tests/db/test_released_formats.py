"""Each archive in released/ was written by a release, and must open whole for good. Never edit one.

Beside each lies what that release read from it.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from commands import couponbench

from couponbench.db.archive import Archive

RELEASED = sorted((Path(__file__).parent / "released").glob("*.sqlite"))


@pytest.fixture(params=RELEASED, ids=lambda path: path.stem)
def released(request, tmp_path, monkeypatch):
    monkeypatch.setenv("COUPONBENCH_DB", str(shutil.copy(request.param, tmp_path / "released.sqlite")))
    return json.loads(request.param.with_suffix(".json").read_text(encoding="utf-8"))


def test_every_run_reads_as_it_did(released):
    assert couponbench("db", "check", "--json").json["problems"] == []
    assert len(couponbench("runs", "--json").json) == len(released)
    for then in released:
        now = couponbench("show", then["uuid"], "--at", "7.5GHz", "--json").json
        labels = ("run", "status", "verdict", "material", "measured_at")
        assert [now[key] for key in labels] == [then[key] for key in labels]
        assert all(now[part] for part in then["parts"])
        for new, old in zip(now["spot"], then["spot"], strict=True):
            assert all(new[key] == (value and pytest.approx(value)) for key, value in old.items())
        with Archive.open() as archive:
            sweeps = [raw.sweep for raw in archive.sweeps(then["run"])]
            history = len(archive.analyses(then["run"])), len(archive.amendments(then["run"]))
        digests = [hashlib.sha256(x.frequency_hz.tobytes() + x.s.tobytes()).hexdigest()[:16] for x in sweeps]
        assert (digests, history) == (then["sweeps"], (then["analyses"], then["amendments"]))


def test_it_can_be_reported_analysed_again_and_merged(released, tmp_path):
    assert couponbench("report", 1, "--output", tmp_path / "run.html").status == 0
    assert couponbench("campaign", "status", 1, "--json").json["state"] == "complete"
    complete = couponbench("reanalyze", "--status", "complete", "--json").json
    assert len(complete) == sum(then["status"] == "complete" for then in released)
    merged = couponbench(
        "db", "merge", tmp_path / "released.sqlite", "--db", tmp_path / "new.sqlite", "--json"
    )
    assert merged.json["runs_added"] == len(released)
