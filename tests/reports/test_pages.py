import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from archives import AWKWARD_NAMES, add_run, make_analysis, make_spectra, new_run, two_lines
from commands import couponbench
from coupons import Stripline
from hypothesis import given
from hypothesis import strategies as st
from lots import sample, year

from couponbench.analysis.gamma.propagation import Propagation
from couponbench.analysis.results.analysis import CommonMode
from couponbench.analysis.results.limits import Limit, check_limit
from couponbench.analysis.statistics.comparison import compare_groups
from couponbench.analysis.statistics.trend import follow
from couponbench.db import NewRun, RawSweep, Step
from couponbench.reports.pages.drawing import envelope
from couponbench.reports.pages.run import run_page
from couponbench.reports.pages.run_charts import untrusted_ghz
from couponbench.reports.pages.trend import trend_page
from couponbench.workflows.output.exporting import record_of
from couponbench.workflows.output.reporting import (
    campaign_report,
    comparison_report,
    run_report,
    write_page,
    write_run_report,
)
from couponbench.workflows.questions import history

AWKWARD = AWKWARD_NAMES[0]


class Parsed(HTMLParser):
    """A page as a reader meets it: its words, those inside plots, and its elements."""

    def __init__(self, path):
        super().__init__()
        self.source, self.words, self.plotted, self.elements = path.read_text(encoding="utf-8"), [], [], []
        self.feed(self.source)
        self.text = " ".join(self.words)
        self.plots = [x["id"].removeprefix("plot-") for tag, x in self.elements if tag == "figure"]
        self.verdict = unescape(re.search(r'class="verdict \w+"><strong>(.*?)<', self.source)[1])

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip() and self.lasttag != "style":
            (self.plotted if self.lasttag == "text" else self.words).append(data.strip())


@pytest.fixture(scope="module")
def full(stored, tmp_path_factory):
    return write_run_report(stored, 1, tmp_path_factory.mktemp("page") / "full.html")


def charts_of(archive, run):
    return {
        chart.name: {x.label: x for x in chart.series} for chart in run_page(record_of(archive, run)).charts
    }


def test_the_verdict_and_headline_come_first_and_provenance_last(full, stored):
    page = Parsed(full)
    assert page.verdict == "fail"
    order = ["1 not met, 1 met", "Df at 10 GHz", "Spot frequencies", "S-parameters", "Uncertainty budget"]
    order += [
        "Impedance",
        "RLGC",
        "Model against measurement",
        "Delta-L",
        "Provenance",
        "baked 2 h",
        "2.92 mm",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)
    assert {"loss", "dk", "df", "eps-eff", "s21", "zc-methods", "rlgc-g", "residual-loss"} <= set(page.plots)
    assert set(stored.analysis(1).impedance.curves) <= set(page.plotted)
    assert float(page.words[page.words.index("Dk at 10 GHz") + 1]) == pytest.approx(3.7, abs=0.02)


def test_a_page_needs_nothing_outside_itself_and_names_stay_text(full, stored):
    page = Parsed(full)
    assert f"A17 $x^$, {AWKWARD}, lot 2611" in page.words
    assert "</svg><script>" in page.text
    assert not {"script", "link", "iframe", "img"} & {tag for tag, _ in page.elements}
    assert "http:" not in page.source and "https:" not in page.source
    ids = [x["id"] for _, x in page.elements if "id" in x]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:url\(|href=")([^")]*)', page.source)) <= {f"#{name}" for name in ids}
    assert stored.location not in page.source


def test_the_plots_show_the_coupon_in_the_units_that_they_name(stored):
    charts, line = charts_of(stored, 1), Stripline()

    def at_10_ghz(chart, label):
        return np.interp(10, charts[chart][label].x, charts[chart][label].y)

    (z, y), omega = line.series_shunt(1e10), 2 * np.pi * 1e10
    loss, copper = (x * 8.686 * 0.0254 for x in (line.gamma(1e10).real, z.real / (2 * line.zc(1e10).real)))
    assert at_10_ghz("loss", "total") == pytest.approx(loss, rel=0.01)
    assert at_10_ghz("loss", "conductor") == pytest.approx(copper, rel=0.2)
    assert at_10_ghz("loss", "conductor") + at_10_ghz("loss", "dielectric") == pytest.approx(loss, rel=0.01)
    assert at_10_ghz("loss", "max") == pytest.approx(0.5)
    assert at_10_ghz("rlgc-l", "from measured Zc") == pytest.approx(z.imag / omega * 1e9, rel=0.01)
    assert at_10_ghz("rlgc-c", "from measured Zc") == pytest.approx(y.imag / omega * 1e12, rel=0.01)
    assert at_10_ghz("model-delay", "fitted line") == pytest.approx(
        line.gamma(1e10).imag / omega * 25.4e9, rel=1e-3
    )
    conductance = charts["rlgc-g"]["from measured Zc"]
    low, high = (np.interp(10, conductance.x, edge) for edge in conductance.interval)
    assert low < y.real * 1e3 < high


def test_without_a_cross_section_no_plot_shows_a_laminate(stored):
    charts = charts_of(stored, 2)
    assert not {"dk", "df"} & set(charts)
    assert set(charts["loss"]) == {"measured", "total"}
    assert "fitted line" not in charts["rlgc-g"]


def test_a_pair_is_shown_by_its_modes(stored, archive):
    analysis, (short, _) = stored.analysis(1), stored.sweeps(1)
    # Two uncoupled traces, on ports 1 to 2 and 3 to 4: each mode is then the single line.
    pair = replace(short.sweep, s=np.kron(np.eye(2), short.sweep.s), reference_ohm=np.full(4, 50.0))
    run = archive.store_run(new_run(), [RawSweep(pair, 1)])
    common = CommonMode(analysis.propagation, make_spectra())
    archive.store_analysis(run, replace(analysis, common_mode=common))
    charts = charts_of(archive, run.id)
    np.testing.assert_allclose(charts["s21"]["50 mm"].y, 20 * np.log10(np.abs(short.sweep.s[:, 1, 0])))
    assert charts["modes-loss"]["common"].y[-1] == pytest.approx(np.sqrt(20) * 0.0254)


def test_raw_data_shows_no_impedance(stored):
    assert not [name for name in charts_of(stored, 3) if name.startswith(("zc", "rlgc"))]
    assert "Zc is not given" in " ".join(x.text for x in run_page(record_of(stored, 3)).sections)


def test_a_real_browser_lays_the_page_out_and_prints_it(full, chromium, tmp_path):
    probe = """<script>document.body.dataset.found = JSON.stringify({
        overflow: [...document.querySelectorAll("table, svg, dl")].filter(x =>
            x.getBoundingClientRect().right > x.parentElement.getBoundingClientRect().right + 1).length,
        heights: [...document.querySelectorAll("svg")].map(x => x.getBoundingClientRect().height),
        heading: document.querySelector("h1").innerText, title: document.title})</script>"""
    # The page's own policy forbids scripts, so the measuring is done on a copy without it.
    copy = tmp_path / "copy.html"
    copy.write_text(re.sub("<meta http-equiv.*", "", Parsed(full).source) + probe, encoding="utf-8")
    dom = chromium(copy, "--dump-dom", "--window-size=900,900")
    found = json.loads(unescape(re.search('data-found="([^"]*)"', dom)[1]))
    assert found["overflow"] == 0
    assert len(found["heights"]) == len(Parsed(full).plots) and min(found["heights"]) > 200
    assert AWKWARD in found["heading"] and AWKWARD in found["title"]

    chromium(full, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 4 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 8


def test_runs_without_results_still_get_a_page(archive, tmp_path):
    failed = archive.store_failed_analysis(archive.store_run(new_run(), two_lines()), "Lengths <swapped>.")
    page = Parsed(write_run_report(archive, failed, tmp_path / "failed.html"))
    assert (page.verdict, page.plots) == ("analysis failed", ["s21", "s11"])
    assert "Lengths <swapped>." in page.text and "1 kHz" in page.words

    with pytest.raises(KeyboardInterrupt), archive.capturing(new_run()):
        raise KeyboardInterrupt
    page = Parsed(write_run_report(archive, 2, tmp_path / "interrupted.html"))
    assert (page.verdict, page.plots) == ("interrupted", [])
    assert "No sweep was stored." in page.text


def test_a_void_run_never_reads_as_a_pass(archive, tmp_path):
    passed = check_limit(Limit("df", 5e9, maximum=1), make_spectra())
    run = archive.store_analysis(archive.store_run(new_run(), two_lines()), make_analysis(limits=(passed,)))
    assert run_page(record_of(archive, run)).verdict.text == "pass"
    archive.void(run, "cracked launch")
    page = run_report(archive, run.id)
    assert page.verdict.text == "void" and "cracked launch. Do not rely" in page.summary
    assert page.sections[-1].blocks[-1].title == "Amendments"


def test_a_long_sweep_gives_a_small_page(stored, archive, tmp_path):
    f, line, analysis = np.linspace(50e6, 20e9, 100_001), Stripline(), stored.analysis(1)
    noise = np.random.default_rng(0).normal(0, 0.01, (2, len(f)))
    propagation = Propagation(f, line.gamma(f) + noise[0], (f < 18e9) & (noise[1] < 0.02))
    sweeps = [RawSweep(x.sweep, n) for n, x in enumerate(line.lines(f, noise=1e-3), start=1)]
    run = archive.store_run(NewRun("import", stored.run(1).coupon), sweeps)
    archive.store_analysis(
        run, replace(analysis, propagation=propagation, impedance=None, material=None, zhang=None)
    )
    path = write_run_report(archive, run.id, tmp_path / "long.html")
    assert path.stat().st_size < 400_000
    assert "untrusted" in Parsed(path).plotted


@given(st.integers(700, 5000), st.integers(0, 2**32 - 1))
def test_thinning_keeps_the_ends_and_every_spike(count, seed):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.exponential(size=count)), random.normal(size=count)
    y[random.integers(count)] = np.nan
    thin_x, thin_y = envelope(x, y)
    assert len(thin_x) <= 602 and (np.diff(thin_x) > 0).all()
    assert (thin_x[0], thin_x[-1]) == (x[0], x[-1])
    assert (np.nanmin(thin_y), np.nanmax(thin_y)) == (np.nanmin(y), np.nanmax(y))


def test_the_untrusted_stretches_are_those_shaded():
    f = np.linspace(0, 20e9, 401)
    trusted = (f > 0) & (np.abs(f - 8e9) > 1e9) & (f < 15e9)
    spans = untrusted_ghz(Propagation(f, f * 1j, trusted))
    np.testing.assert_allclose(spans, [(7, 9), (15, 20)], atol=0.05)


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_plots_are_saved_whatever_the_users_own_settings(archive, tmp_path, kind):
    archive.store_failed_analysis(archive.store_run(new_run(), two_lines()), "No.")
    with matplotlib.rc_context({"text.usetex": True}):
        outcome = couponbench(
            "report",
            "last",
            "-o",
            tmp_path / "r.html",
            "--plots",
            tmp_path / "p",
            "--plot-format",
            kind,
            "--json",
        )
        assert matplotlib.rcParams["text.usetex"]
    assert outcome.json == {"schema": 1, "report": str(tmp_path / "r.html"), "plots": str(tmp_path / "p")}
    assert sorted(x.name for x in (tmp_path / "p").iterdir()) == [f"r-s11.{kind}", f"r-s21.{kind}"]
    content = (tmp_path / "p" / f"r-s21.{kind}").read_bytes()
    assert content[1:4] == b"PNG" if kind == "png" else ElementTree.fromstring(content).tag.endswith("svg")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Name one thing to report"),
        (("1", "--campaign", "1"), "Name one thing to report"),
        (("99",), "99"),
        (("--campaign", "7"), "7"),
        (("1", "--plot-format", "jpeg"), "png or svg"),
    ],
)
def test_a_wrong_request_writes_nothing(stored, tmp_path, arguments, words):
    outcome = couponbench("report", *arguments, "--output", tmp_path / "r.html", "--db", stored.location)
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_trend_shows_its_drift_and_its_outlier(tmp_path):
    rows = year(1, shift=lambda lot: 0.004 * lot)
    rows[20]["df"] *= 1.5
    page = Parsed(write_page(trend_page(follow(sample(rows), "df"), AWKWARD), tmp_path / "t.html"))
    assert page.verdict == "changing" and AWKWARD in page.words
    assert {"control limits", "outlier", "lot mean", "Measured (UTC)"} <= set(page.plotted)
    assert "outlier" in page.words


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize("over", ["time", "temperature"])
def test_a_trend_of_too_few_runs_says_so(tmp_path, count, over):
    trend = follow(sample([{"df": 0.01, "temperature_c": 23}] * count), "df", over)
    page = Parsed(write_page(trend_page(trend, "M"), tmp_path / "t.html"))
    assert (page.verdict, len(page.plots)) == ("no verdict", count)


def test_groups_are_compared_with_their_names_as_text(archive, tmp_path):
    names = {"warp": "<i>$a^$ & 板", "fill": "_$\\frac$\x07"}
    rows = [row | {"direction": names[row["direction"]]} for row in year(2, fill=0.03)]
    comparison = compare_groups(sample(rows), "direction")
    page = Parsed(
        write_page(comparison_report(archive, comparison, "M"), tmp_path / "c.html", tmp_path, "svg")
    )
    assert page.verdict == "different" and "exceeds uncertainty" in page.words
    assert {"<i>$a^$ & 板", "_$\\frac$"} <= set(page.plotted)
    assert names["warp"] in "".join(ElementTree.parse(tmp_path / "c-df.svg").getroot().itertext())


def test_compared_runs_are_overlaid(archive, tmp_path):
    runs = [add_run(archive, make_spectra(df), name=name) for df, name in ((0.01, "a"), (0.0101, "b"))]
    comparison = history.compare_runs(archive, runs, 10e9, ["df"])
    page = Parsed(write_page(comparison_report(archive, comparison, "Two"), tmp_path / "c.html"))
    assert page.verdict == "no difference seen"
    assert {"run 1 a", "run 2 b", "Frequency (GHz)"} <= set(page.plotted)


def test_a_campaign_with_a_failed_step_is_no_pass(archive, tmp_path):
    campaign = archive.create_campaign(AWKWARD, {"on_failure": ["notify", "--token", "s3cret"]})
    assert (
        Parsed(write_page(campaign_report(archive, campaign), tmp_path / "empty.html")).verdict == "running"
    )
    for hour in range(5):
        spectra = make_spectra(0.01 + 1e-5 * (hour % 2), stop_hz=5e9)
        when = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
        run = archive.store_run(new_run(campaign_id=campaign.id, name="A17", measured_at=when), two_lines())
        archive.store_analysis(
            run, make_analysis(spectra, limits=(check_limit(Limit("df", 4e9, 0, 1), spectra),))
        )
    archive.fail_step(Step(campaign.id, 5, "A17"), "The analyzer <timed out>.")
    archive.set_campaign_state(campaign, "complete")

    assert couponbench("report", "--campaign", "last", "--output", tmp_path / "c.html").status == 0
    page = Parsed(tmp_path / "c.html")
    assert page.verdict == "with gaps" and "5 of 5 runs met every limit" in page.text
    assert {AWKWARD, "The analyzer <timed out>.", "Df at 4 GHz"} <= set(page.words)
    assert "s3cret" not in page.source
