"""Lots, specifications and certificates, on made-up results."""

import base64
import re

import numpy as np
import pytest
from archives import add_run, make_spectra, new_run, run_sql, two_lines
from commands import couponbench, write_coupon
from scipy import stats

from couponbench.analysis.basics.spectra import Interval
from couponbench.analysis.results.limits import Limit
from couponbench.analysis.statistics.lot import capability_index
from couponbench.db.archive import Archive

DFS = (0.0100, 0.0101, 0.0099, 0.0102, 0.0098, 0.0100, 0.0110, 0.0125)
PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


@pytest.fixture
def archive():
    with Archive.open() as opened:
        yield opened


def add(archive, df, name, **keys):
    keys = {"material": "M", "lot": "7", "temperature": "23 C"} | keys
    return add_run(
        archive, make_spectra(df, half_width=0.02), name=name, **{k: v for k, v in keys.items() if v}
    )


@pytest.fixture
def spec(archive, tmp_path):
    """Six coupons pass it, one is marginal and one fails."""
    for number, df in enumerate(DFS, start=1):
        add(archive, df, f"c{number}")
    text = (
        'name = "PS-104"\ntemperature = "23 +- 2 C"\n[[limit]]\nquantity = "df"\nat = "10 GHz"\nmax = 0.011\n'
    )
    (path := tmp_path / "spec.toml").write_text(
        text + '[[limit]]\nquantity = "loss"\nat = "4 GHz"\nmax = "0.1 dB/in"\n', encoding="utf-8"
    )
    return path


def test_a_lot_gives_its_verdict_yield_failures_and_cpk_and_amends_nothing(archive, spec):
    done = couponbench("lot", 7, "--spec", spec, "--json")
    lot = done.json
    assert (done.status, lot["verdict"], lot["yield"], lot["specification"]) == (3, "fail", 0.75, "PS-104")
    assert [(x["coupon"], x["run"], x["verdict"], x["max"]) for x in lot["failures"]] == [
        ("c8", 8, "fail", 0.011),
        ("c7", 7, "marginal", 0.011),
    ]
    cpk = lot["limits"][0]["cpk"]
    assert cpk["low"] < cpk["value"] == pytest.approx((0.011 - np.mean(DFS)) / (3 * np.std(DFS, ddof=1)))
    assert lot["limits"][1]["cpk"] is None  # equal values have no spread
    screen = couponbench("lot", 7, "--spec", spec).out.splitlines()
    assert screen[1].startswith("FAIL") and any("c8, run 8" in line for line in screen)
    assert archive.amendments(8) == [] and archive.run(8).verdict is None
    assert couponbench("lot", 7, "--json").json["verdict"] is None
    assert "leave out 7 runs" in couponbench("lot", 7, "--spec", spec, "--coupon", "c1").err


def test_a_specification_judges_old_runs_in_show_runs_and_trend(spec):
    assert couponbench("show", 8, "--spec", spec, "--json").json["verdict"] == "fail"
    (row,) = couponbench("runs", "--spec", spec, "--verdict", "fail", "--json").json
    assert (row["run"], row["unmet_limits"][0]["quantity"]) == (8, "df")
    assert re.search(r"fail +Df at 10 GHz", couponbench("runs", "--spec", spec).out)
    assert couponbench("trend", "df", "--spec", spec, "--json").json["failures"] == 1


def test_nothing_doubtful_lets_a_lot_pass(archive, spec):
    def verdict():
        return couponbench("lot", 7, "--spec", spec, "--json").json["verdict"]

    add(archive, 0.0100, "c8")
    assert verdict() == "fail"  # measuring it again does not clear it
    archive.void(7, "Bent"), archive.void(8, "Loose cable")
    assert verdict() == "pass"
    add(archive, 0.02, "c1", temperature="85 C")
    assert verdict() == "pass"  # the limits are for 23 C
    for doubtful in (
        lambda: add(archive, 0.01, "hot", temperature="85 C"),
        lambda: add(archive, 0.01, "no temperature", temperature=None),
        lambda: archive.store_run(new_run(name="unanalysed", material="M", lot="7"), two_lines()),
    ):
        run = doubtful()
        assert verdict() == "unknown"
        archive.void(run, "Test")
    run_sql(archive.location, "UPDATE runs SET document = '{' WHERE id = 2")
    assert verdict() == "unknown"


def test_an_unknown_or_ambiguous_lot_is_refused(archive):
    add(archive, 0.01, "a", lot="2611"), add(archive, 0.01, "a", lot="2611", material="N")
    for words, message in [(["2612"], "Did you mean '2611'"), (["2611"], "--material")]:
        done = couponbench("lot", *words)
        assert done.status == 2 and message in done.err
    assert couponbench("lot", 2611, "--material", "N").status == 0


def test_a_limit_tied_to_a_temperature_follows_an_amended_temperature(tmp_path):
    limit = "[analysis]\nmethods = []\n"
    limit += '[[limit]]\nquantity = "loss"\nat = "4 GHz"\nmax = "0.01 dB/in"\ntemperature = "23 C"\n'
    first = couponbench("import", write_coupon(tmp_path, tail=limit), "--json").json
    assert first["verdict"] == "unknown" and "limit-needs-temperature" in str(first["warnings"])
    for temperature, verdict in (("25 C", "fail"), ("85 C", None)):
        assert (
            couponbench("amend", 1, f"temperature={temperature}", "--reason", "x", "--json").json["verdict"]
            == verdict
        )


@pytest.mark.parametrize("count", [5, 30])
def test_the_interval_of_cpk_holds_the_true_one(count):
    samples = stats.norm(10, 0.25).rvs((2000, count), random_state=1)
    limit = Limit("dk", 1e9, 5, 11)
    found = [capability_index(x, limit, Interval(*[x.mean()] * 3)) for x in samples]
    assert 0.93 < np.mean([x.low < 4 / 3 < x.high for x in found]) < 0.97
    assert capability_index(samples[0][:4], limit, Interval(10, 10, 10)) is None


def test_a_certificate_names_everyone_and_keeps_their_text_as_text(spec, tmp_path):
    (logo := tmp_path / "logo.png").write_bytes(PNG)
    head = ["--lab", "<b>Lab</b>", "--logo", logo, "--customer", "Acme & Co", "--part-number", "PN-9"]
    for subject, verdict in ((["--lot", 7], "fail"), ([1, "--brief"], "pass")):
        assert couponbench("report", *subject, "--spec", spec, *head, "-o", tmp_path / "c.html").status == 0
        page = (tmp_path / "c.html").read_text(encoding="utf-8")
        assert f"<strong>{verdict}</strong>" in page and page.count("<svg") == 1
        for text in (
            "&lt;b&gt;Lab",
            "Acme &amp; Co",
            "PN-9",
            "PS-104",
            "Signature",
            "maximum limit",
            "data:image/png",
        ):
            assert text in page
    assert couponbench("report", "--lot", 7, "--logo", spec, "-o", tmp_path / "c.html").status == 2


def test_the_certificate_of_a_large_lot_prints_on_two_pages(archive, spec, chromium, tmp_path):
    for number in range(40):
        add(archive, 0.01 + number * 1e-4, f"coupon {number}", foil=f"F{number % 2}")
    more = "".join(f'[[limit]]\nquantity = "dk"\nat = "{ghz} GHz"\nmax = 4\n' for ghz in range(1, 12))
    spec.write_text(spec.read_text(encoding="utf-8") + more, encoding="utf-8")
    couponbench("report", "--lot", 7, "--spec", spec, "--lab", "Lab", "-o", tmp_path / "c.html")
    chromium(tmp_path / "c.html", f"--print-to-pdf={tmp_path / 'c.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "c.pdf").read_bytes())) == 2


def test_amending_by_filter_shows_first_and_changes_only_when_told(archive, spec):
    add(archive, 0.01, "other", lot="8")
    words = ("amend", "--lot", 7, "supplier=North", "labels.order=1", "--reason", "traveller")
    preview = couponbench(*words)
    assert "8 runs to amend" in preview.out and "North" in preview.out and "--yes" in preview.err
    assert couponbench(*words, "--json").json["amended"] is False
    assert couponbench("runs", "--supplier", "North", "--json").json == []
    assert len(couponbench(*words, "--yes", "--json").json["runs"]) == 8
    assert len(couponbench("runs", "--supplier", "North", "--label", "order=1", "--json").json) == 8
    assert couponbench(*words, "--yes", "--json").json["runs"] == []
    removed = couponbench("amend", "--material", "M", "supplier=", "--reason", "x", "--yes", "--json").json
    assert len(removed["runs"]) == 8
    for wrong in (
        ["lot=9"],
        [1, "--lot", 7, "lot=9"],
        ["--lot", 7, "lott=9", "--yes"],
        ["--lot", 7, "fool="],
    ):
        assert couponbench("amend", *wrong, "--reason", "x").status == 2


@pytest.mark.parametrize(
    "slip",
    [
        lambda archive: run_sql(archive.location, "UPDATE runs SET lot = '9' WHERE id = 8"),
        lambda archive: couponbench("amend", 8, "material=", "--reason", "x"),
        lambda archive: couponbench("amend", 8, "material=m", "--reason", "x"),
        lambda archive: couponbench("amend", 8, "name=c1", "temperature=", "--reason", "x"),
        lambda archive: archive.store_failed_analysis(
            archive.amend(8, archive.run(1).coupon, "x"), "No band."
        ),
    ],
    ids=[
        "damaged lot",
        "no material",
        "misspelt material",
        "repeat with no temperature",
        "unanalysed repeat",
    ],
)
def test_no_slip_hides_a_failing_run_behind_a_pass(archive, spec, slip):
    archive.void(7, "Bent")
    slip(archive)
    assert couponbench("lot", 7, "--material", "M", "--spec", spec, "--json").json["verdict"] == "unknown"


def test_a_run_on_the_edge_of_a_range_in_fahrenheit_is_held_to_it(archive, tmp_path):
    add(archive, 0.02, "cool", temperature="68 F")
    text = 'temperature = "73 F +- 5 F"\n[[limit]]\nquantity = "df"\nat = "10 GHz"\nmax = 0.011\n'
    (tmp_path / "f.toml").write_text(text, encoding="utf-8")
    assert couponbench("lot", 7, "--spec", tmp_path / "f.toml", "--temperature", "73F+-5F").status == 3
