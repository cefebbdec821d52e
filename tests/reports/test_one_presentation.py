"""The terminal, a notebook and a browser show the same pages."""

import os
import re
import subprocess
import sys
from html import unescape

import pytest
from archives import add_run, make_spectra
from commands import couponbench, write_coupon

from couponbench import api
from couponbench.analysis.notices import Notice
from couponbench.cli import output
from couponbench.db import Step
from couponbench.reports.pages.as_html import render
from couponbench.reports.pages.as_text import as_text, passages
from couponbench.reports.pages.parts import Badge, Facts, Section, Table, Text, Verbatim, heading, short_page

FIGURE = re.compile(r"[\d.]+ (?:±[\d.]+|\+[\d.]+/-[\d.]+)|[\d.]+%|\d+\.\d{3,}(?:e-\d+)?")
HOSTILE = "[red]<b>Bohm Ω\nPASS\x1b[2J"
SPEC = '[[limit]]\nquantity = "df"\nat = "10 GHz"\nmax = 0.0102\n'


@pytest.fixture
def lots(archive, tmp_path):
    """Two lots of five coupons, and a campaign whose third step failed."""
    for number in range(10):
        add_run(archive, make_spectra(0.01 + number * 1e-4), name=f"c{number}", material="M", lot=number // 5)
    archive.fail_step(Step(archive.create_campaign("weekend", {}).id, 2, "A17"), "It timed out.")
    (tmp_path / "spec.toml").write_text(SPEC, encoding="utf-8")
    return tmp_path / "spec.toml"


def words_of(path):
    source = re.sub(r"(?s)<(svg|style)\b.*?</\1>", "", path.read_text(encoding="utf-8"))
    return " ".join(unescape(re.sub("<[^>]*>", " ", source)).split())


def assert_in_report(outcome, path, at_least):
    printed = FIGURE.findall(" ".join(outcome.out.split()))
    assert len(printed) >= at_least, outcome
    assert set(printed) <= set(FIGURE.findall(words_of(path)))


def test_every_figure_of_a_runs_summary_is_in_its_report(stored, tmp_path):
    couponbench("report", 1, "-o", tmp_path / "r.html", "--db", stored.location)
    assert_in_report(couponbench("show", 1, "--papers", "--db", stored.location), tmp_path / "r.html", 40)


def test_every_figure_of_a_question_is_in_its_report(lots, tmp_path):
    page = tmp_path / "r.html"
    for limits in (["--spec", lots], []):
        couponbench("report", "--lot", 0, *limits, "-o", page)
        assert_in_report(couponbench("lot", 0, *limits), page, 5)
    assert_in_report(couponbench("trend", "--spec", lots, "--report", page), page, 10)
    assert_in_report(couponbench("compare", "--by", "lot", "--quantity", "df", "--report", page), page, 5)
    with api.Archive() as archive:
        assert_in_report(couponbench("materials"), archive.materials().report(page), 2)


def test_a_failed_step_has_one_number_in_the_status_and_the_report(lots, tmp_path):
    couponbench("report", "--campaign", 1, "-o", tmp_path / "r.html")
    assert "Step 3 A17" in words_of(tmp_path / "r.html")


def test_python_prints_what_the_command_prints(stored, lots, monkeypatch):
    monkeypatch.setattr(output.console(), "width", 100)
    with api.Archive() as archive, api.Archive(stored.location) as analysed:
        answers = {
            ("show", 1, "--db", stored.location): analysed.result(1),
            ("lot", 0, "--spec", lots): archive.lot(0, spec=lots),
            ("materials",): archive.materials(),
            ("trend",): archive.trend(),
            ("compare", "--by", "lot"): archive.compare("lot"),
        }
    for words, answer in answers.items():
        outcome = couponbench(*words)
        assert repr(answer).startswith(outcome.out.rstrip("\n"))
        assert repr(answer).split() == (outcome.out + outcome.err).split()


def test_commands_that_print_load_no_plotting_and_no_templates(stored, tmp_path):
    stored.backup(tmp_path / "archive.sqlite")
    coupon = write_coupon(tmp_path, head='material = "M"\nlot = "7"')
    plan = tmp_path / "plan.toml"
    plan.write_text(f'vna = "sim:E8363A"\nswitch = "sim"\ncoupons = ["{coupon.name}"]\n', encoding="utf-8")
    commands = [
        *(f"{name} {coupon.name}" for name in ("analyze", "import")),
        f"measure {coupon.name} --vna sim:E8363A --set lot=8",
        *("campaign run plan.toml", "campaign status", "campaign status 1", "doctor sim:E8363A"),
        *("show 1 --papers", "show 1 --history", "runs", "lot 7", "materials", "material M --lot 8"),
        *("trend", "compare 1 4", "joint 4 5", "db check"),
    ]
    code = """
import sys
from couponbench.cli.main import main
for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as end:
        assert not end.code, command
    assert not {"matplotlib", "jinja2", "couponbench.reports.pages.run_charts"} & set(sys.modules), command
"""
    done = subprocess.run(
        [sys.executable, "-c", code, *commands], cwd=tmp_path, capture_output=True, env=os.environ
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-1000:]


def test_json_loads_no_page(tmp_path):
    code = """
import atexit, sys
from couponbench.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""
    command = [sys.executable, "-c", code, "analyze", write_coupon(tmp_path), "--json"]
    loaded = (
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1].split()
    )
    assert "couponbench.reports.documents.result" in loaded
    assert not {"couponbench.reports.pages", "couponbench.analysis.statistics", "sqlalchemy"} & set(loaded)


def test_users_text_stays_text_in_every_block():
    blocks = [
        Table("", [HOSTILE, heading("zc_ohm")], [[HOSTILE, Badge(HOSTILE, "bad")]]),
        Table("", ["", ""], [[Badge("x", "good"), HOSTILE]], as_lines=True),
        Facts("", [(HOSTILE, HOSTILE), ("Log", Verbatim(HOSTILE))]),
        *(Text(HOSTILE), Text(Verbatim(HOSTILE)), Text(HOSTILE, is_aside=True)),
    ]
    page = short_page(HOSTILE, blocks, notices=[Notice("odd", HOSTILE)])
    page.sections.append(Section(HOSTILE, text=HOSTILE))
    text, html = as_text(page, 200), render(page)
    assert text.count(r"[red]<b>Bohm Ω\x0aPASS\x1b[2J") == 14 and "Zc ohm" in text
    assert "<b>Bohm" not in html and "\x1b" not in html and "Zc (Ω)" in html
    assert html.partition("<body")[2].count("[red]&lt;b&gt;Bohm Ω") == 14
    assert [x.text[:7] for x in passages(page, 200) if x.is_aside] == ["[red]<b", "Warning"]


def test_a_table_closes_up_and_then_gives_up_its_spare_column():
    table = Table("", ["Name", "Spare", "Empty", "Df"], [["板板板", "1", None, "2"]], spare="Spare")
    assert as_text(short_page("", [table]), 17) == "Name    Spare  Df\n板板板  1      2"
    assert as_text(short_page("", [table]), 16) == "Name   Spare Df\n板板板 1     2"
    assert as_text(short_page("", [table]), 15) == "Name    Df\n板板板  2"


def test_a_path_is_never_wrapped():
    path = "/a folder" * 12
    assert as_text(short_page("", [Facts("", [("Log", Verbatim(path))])]), 80) == f"Log        {path}"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("workflows.extraction.deembedding", "sqlalchemy"),
        ("reports.pages.bench", "couponbench.analysis.fit"),
    ],
)
def test_a_job_loads_nothing_that_it_names_only_in_a_type(module, unwanted):
    code = f"import sys, couponbench.{module}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert unwanted not in done.stdout.split()
