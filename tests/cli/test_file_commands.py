import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import CROSS_SECTION, couponbench, write_coupon, write_touchstone
from coupons import TO_20_GHZ, Stripline

from couponbench.analysis.lines.sweep import Sweep
from couponbench.db.archive import Archive
from couponbench.workflows.extraction import analysing

LINE = Stripline()


@pytest.fixture
def coupon(tmp_path):
    return write_coupon(tmp_path, head='material = "FR408HR"\nlot = "2611"')


@pytest.fixture
def files(coupon):
    return coupon.with_name("a17-1.s2p"), coupon.with_name("a17-2.s2p")


def lines(files, lengths=("50mm", "150mm")):
    return [
        word for length, file in zip(lengths, files, strict=True) for word in ("--line", f"{length}={file}")
    ]


def test_analyze_prints_the_fixed_keys_and_stores_nothing(coupon):
    result = couponbench("analyze", coupon, "--at", "10GHz", "--at", "2,5 ghz", "--json").json
    assert (result["schema"], result["run"], result["warnings"]) == (1, None, [])
    assert set(result["curves"]) == {"frequency_hz", "alpha_np_per_m", "beta_rad_per_m", "trusted"}
    assert [spot["frequency_hz"] for spot in result["spot"]] == [10e9, 2.5e9]
    gamma, (dk, df) = LINE.gamma(1e10), LINE.dk_df()
    truths = {"loss_db_per_m": 8.68589 * gamma.real, "zc_ohm": LINE.zc(1e10).real, "dk": dk, "df": df}
    for name, truth in (truths | {"eps_eff": -((gamma * 299792458 / (2e10 * np.pi)) ** 2).real}).items():
        assert result["spot"][0][name]["low"] < truth < result["spot"][0][name]["high"]
    assert not Path(os.environ["COUPONBENCH_DB"]).exists()


def test_import_stores_what_show_gives_back_at_any_frequency(coupon):
    imported = couponbench("import", coupon, "--date", "2024-02-29", "--json").json
    assert couponbench("show", imported["run"], "--json").json == imported
    shown, fresh = (
        couponbench(*words, "--at", "7.3GHz", "--json").json
        for words in (("show", "last"), ("analyze", coupon))
    )
    assert shown["spot"] == fresh["spot"]
    (row,) = couponbench("runs", "--material", "FR408HR", "--until", "2024-02-29", "--json").json
    assert (row["run"], row["status"], row["lot"]) == (imported["run"], "complete", "2611")


def test_the_summary_is_one_screen(coupon):
    screen = couponbench("import", coupon).out.splitlines()
    assert len(screen) <= 24 and max(map(len, screen)) <= 80
    # To 20 GHz gradient copper cannot be ruled out, and it would put Dk 1 % lower.
    known = ("--set", "analysis.line_repeatability=0 %", "--set", "analysis.roughness=huray")
    screen = couponbench("import", coupon, *known).out.splitlines()
    row = next(row for row in screen if row.startswith("10 "))
    *_, dk, df = re.findall(r"([\d.]+) [±+]([\d.]+)(?:/-([\d.]+))?", row)
    for (value, above, below), true, widest in ((dk, 3.7, 0.03), (df, 0.009, 0.002)):
        above, below = float(above), float(below or above)
        assert float(value) - below < true < float(value) + above and (above + below) / 2 < widest


def test_the_shortest_line_may_be_zero(files):
    absolute, relative = (
        couponbench("analyze", *lines(files, x), "--json").json for x in (("50mm", "150mm"), ("0mm", "10cm"))
    )
    assert relative["curves"]["beta_rad_per_m"] == pytest.approx(absolute["curves"]["beta_rad_per_m"])


def test_switch_terms_may_be_one_file(files, tmp_path):
    terms = np.zeros((len(TO_20_GHZ), 2, 2), complex) + np.array([[0, 1e-9], [1e-9, 0]])
    path = write_touchstone(tmp_path / "terms.s2p", Sweep(TO_20_GHZ, terms, np.full(2, 50.0)))
    result = couponbench("analyze", *lines(files), "--switch-terms", path, "--json").json
    assert result["calibrated"] is False and result["spot"][0]["zc_ohm"] is None


@pytest.mark.parametrize(
    ("most", "verdict", "status"), [("0.9", "pass", 0), (None, "marginal", 0), ("0.5", "fail", 3)]
)
def test_limits_set_the_verdict_and_the_exit_status(tmp_path, most, verdict, status):
    truth = 8.68589 * LINE.gamma(1e10).real * 0.0254
    most = most or f"{truth:.4f}"
    coupon = write_coupon(tmp_path, tail=f'[[limit]]\nquantity = "loss"\nat = "10 GHz"\nmax = "{most} dB/in"')
    outcome = couponbench("import", coupon, "--json")
    assert (outcome.json["verdict"], outcome.status) == (verdict, status)
    assert verdict.upper() in couponbench("show", "last").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (lambda a, b: lines([a, b], ("50mm", "5cm")), "equal lengths"),
        (lambda a, b: lines([a, a]), "a17-1.s2p is given twice"),
        (lambda a, b: lines([a, a.with_name("none.s2p")]), "none.s2p"),
        (lambda a, b: lines([a, b], ("50", "150")), "unit"),
        (lambda a, b: ["--line", a], "equals sign"),
        (lambda a, b: [a], "not a coupon file"),
        (lambda a, b: [], "No lines"),
        (lambda a, b: [*lines([a, b]), "--at", "10"], "--at"),
        (lambda a, b: [*lines([a, b]), "--set", "materal=x"], "material"),
        (lambda a, b: [*lines([a, b]), "--date", "yesterday"], "--date"),
    ],
)
def test_wrong_input_is_explained_and_stores_nothing(files, arguments, words):
    outcome = couponbench("import", *arguments(*files), "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err and "Traceback" not in outcome.err
    assert couponbench("runs", "--json").json == []


def test_a_refused_analysis_keeps_the_sweeps_and_amend_rescues_them(files):
    outcome = couponbench("import", *lines(files, ("150mm", "50mm")))
    assert outcome.status == 2 and "swapped" in outcome.err and "run 1" in outcome.err
    failed = couponbench("show", 1, "--json").json
    assert (failed["status"], failed["curves"]) == ("analysis-failed", None)
    mended = couponbench(
        "amend", 1, "line.1.length=50mm", "line.2.length=150mm", "--reason", "swapped", "--json"
    ).json
    assert mended["status"] == "complete"
    assert mended["curves"]["beta_rad_per_m"] == pytest.approx(LINE.gamma(TO_20_GHZ).imag, abs=0.02)
    history = couponbench("show", 1, "--history", "--json").json
    assert [bool(each["error"]) for each in history["analyses"]] == [True, False]
    assert history["amendments"][0]["changes"]["line.1.length"] == {"old": "150mm", "new": "50mm"}
    assert couponbench("amend", 1, "line.2=", "--reason", "drop").status == 2


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt, "captured"), (ZeroDivisionError, "analysis-failed")]
)
def test_an_analysis_that_dies_leaves_the_raw_data_and_an_honest_status(coupon, monkeypatch, fault, status):
    def dies(*_, **__):
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(analysing, "analyze", dies)
        assert couponbench("import", coupon).status == 1
    assert couponbench("runs", "--json").json[0]["status"] == status
    assert [row["status"] for row in couponbench("reanalyze", "--status", status, "--json").json] == [
        "complete"
    ]


def test_reanalysis_in_workers_keeps_the_earlier_analyses(coupon):
    first = couponbench("import", coupon, "--json").json
    couponbench("import", coupon)
    couponbench("import", coupon)
    couponbench("void", 3, "--reason", "cracked")
    assert [row["run"] for row in couponbench("reanalyze", "--all", "--jobs", 2, "--json").json] == [2, 1]
    assert len(couponbench("show", 1, "--history", "--json").json["analyses"]) == 2
    assert couponbench("show", 1, "--json").json["spot"][3]["df"] == pytest.approx(
        first["spot"][3]["df"], rel=1e-6
    )
    assert couponbench("reanalyze").status == 2


def test_a_stored_run_is_within_three_times_its_raw_sweeps(tmp_path):
    coupon = write_coupon(tmp_path, lines=LINE.lines(np.linspace(50e6, 20e9, 201), noise=1e-3))
    sizes = []
    for _ in range(6):
        couponbench("import", coupon)
        with Archive.open() as archive:
            sizes.append(archive.backup(tmp_path / f"{len(sizes)}.sqlite").stat().st_size)
    assert (sizes[-1] - sizes[0]) / 5 <= 3 * 2 * 201 * (8 + 4 * 16)


def test_joint_takes_runs_and_files(tmp_path):
    wide = write_coupon(tmp_path, "wide", 'foil = "RTF"')
    section = CROSS_SECTION.replace("0.32 mm", "0.12 mm").replace("0.75 mm", "0.3 mm")
    thin = Stripline(width=0.12e-3, spacing=0.3e-3).lines(TO_20_GHZ, noise=3e-4)
    couponbench("import", write_coupon(tmp_path, "thin", 'foil = "RTF"', section, thin))
    (spot,) = couponbench("joint", wide, 1, "--at", "10GHz", "--json").json["spot"]
    assert spot["df"]["low"] < 0.009 < spot["df"]["high"]
    assert "Copper" in couponbench("joint", wide, 1).out
    assert couponbench("joint", 1, 1).status == 2


def test_init_writes_once(tmp_path):
    path = tmp_path / "new.toml"
    assert couponbench("init", path).status == 0 and "[[line]]" in path.read_text(encoding="utf-8")
    path.write_text("mine", encoding="utf-8")
    assert couponbench("init", path).status == 2 and path.read_text(encoding="utf-8") == "mine"


def test_a_cp1252_console_gets_readable_text(files):
    command = [
        sys.executable,
        "-m",
        "couponbench",
        "analyze",
        *lines(files, ("100mm", "270mm")),
        "--set",
        "material=µΩ石",
    ]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True
    )
    assert "µohm?" in done.stdout.decode("cp1252") and "±" in done.stdout.decode("cp1252")
    assert "eps_eff = 1.3" in done.stderr.decode("cp1252")


def test_help_loads_nothing_heavy():
    code = "import sys, couponbench.cli.main; print(*sys.modules)"
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert not loaded & {"numpy", "scipy", "sqlalchemy", "pydantic", "skrf", "pyvisa", "matplotlib"}


def test_both_spellings_of_an_accent_are_one_material(coupon):
    couponbench("import", coupon, "--set", "material=Re\u0301sine", "--set", "analysis.methods=torres")
    for spelling in ("R\u00e9sine", "Re\u0301sine"):
        assert len(couponbench("runs", "--material", spelling, "--json").json) == 1


def test_a_line_option_keeps_the_coupons_fixtures_and_tolerance(tmp_path):
    delay = np.exp(-2j * np.pi * TO_20_GHZ * 14e-12)[:, None, None]
    short, long = LINE.lines(TO_20_GHZ, noise=3e-4)
    write_touchstone(tmp_path / "path.s2p", replace(long.sweep, s=delay * np.array([[0, 1], [1, 0]])))
    coupon = write_coupon(
        tmp_path, lines=[short, replace(long, sweep=replace(long.sweep, s=long.sweep.s * delay**2))]
    )
    text = coupon.read_text(encoding="utf-8").replace('"150 mm"', '"150 mm +- 1 mm"')
    coupon.write_text(text + 'fixtures = ["path.s2p", "path.s2p"]\n', encoding="utf-8")
    files = tmp_path / "a17-1.s2p", tmp_path / "a17-2.s2p"
    (spot,) = couponbench("analyze", coupon, *lines(files, ("5cm", "15cm")), "--at", "10GHz", "--json").json[
        "spot"
    ]
    assert spot["dk"]["value"] == pytest.approx(3.7, rel=5e-3) and spot["dk"]["high"] > 3.75
    assert "fixtures" in couponbench("analyze", coupon, *lines(files, ("0mm", "100mm"))).err


def test_a_second_import_is_pointed_out_and_a_void_run_has_no_verdict(tmp_path):
    coupon = write_coupon(tmp_path, tail='[[limit]]\nquantity = "loss"\nat = "10 GHz"\nmax = "1 dB/in"')
    assert ["already-imported" in couponbench("import", coupon).err for _ in range(2)] == [False, True]
    assert couponbench("void", 1, "--reason", "twice", "--json").json["verdict"] is None
    assert [couponbench("show", run, "--json").json["verdict"] for run in (1, 2)] == [None, "pass"]
    assert couponbench("amend", 2, "line.1.FILE=other.s2p", "--reason", "moved").status == 2


@pytest.mark.parametrize(
    "db", [' "mysql://u:hunter2@host/lab"', "host=lab password=hunter2", "my postgresql://u:hunter2@h/d"]
)
def test_a_mangled_url_shows_no_password_and_makes_no_file(tmp_path, monkeypatch, db):
    monkeypatch.chdir(tmp_path)
    outcome = couponbench("runs", "--db", db)
    assert outcome.status == 2 and "hunter2" not in outcome.err and not list(tmp_path.iterdir())


def test_the_shell_can_complete_commands_and_options():
    def completed(words):
        asked = {
            "_COUPONBENCH_COMPLETE": "complete_bash",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        command = [sys.executable, "-m", "couponbench"]
        return subprocess.run(command, env=os.environ | asked, capture_output=True, text=True).stdout.split()

    assert completed("couponbench ana") == ["analyze"]
    assert completed("couponbench runs --mat") == ["--material"]


def test_a_trace_or_a_report_never_lands_in_another_kind_of_file(coupon):
    before = coupon.read_bytes()
    assert couponbench("measure", coupon, "--vna", "sim:E8363A", "--trace", coupon).status == 2
    couponbench("import", coupon)
    assert couponbench("report", 1, "--output", coupon.with_name("notes.txt")).status == 2
    assert coupon.read_bytes() == before and not coupon.with_name("notes.txt").exists()


def test_a_coupon_and_a_plan_are_told_apart(coupon):
    plan = coupon.with_name("plan.toml")
    keys = 'vna = "sim:E8363A"\ncoupons = ["a17.toml"]\n'
    plan.write_text(f'{keys}[[temperature]]\nset_point = "850 C"', encoding="utf-8")
    assert "campaign plan" in couponbench("analyze", plan).err
    assert "coupon file" in couponbench("campaign", "run", coupon).err
    assert "850 C" in couponbench("campaign", "run", plan, "--dry-run").err
