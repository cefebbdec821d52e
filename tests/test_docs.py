"""Run what the docs show, and the files in examples/."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from commands import CROSS_SECTION, couponbench, write_coupon, write_touchstone
from coupons import TO_20_GHZ, Stripline
from old_files import write_old_files

from couponbench.analysis.lines.sweep import Sweep
from couponbench.coupon.files.plan import Plan
from couponbench.coupon.files.specification import Specification
from couponbench.coupon.record import Coupon as CouponFile
from couponbench.coupon.record import read_coupon
from couponbench.coupon.typed.toml_files import read_toml
from couponbench.simulated_vna import Bench, Coupon
from couponbench.simulated_vna import Stripline as SimulatedStripline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_A_CAMPAIGN = re.compile(r"--campaign|campaign (status|resume)")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page):
    lines = [line for block in blocks(page, "console") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("couponbench ")]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the docs name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for name, line in zip(("short", "long"), Stripline().lines(TO_20_GHZ, noise=3e-4), strict=True):
        write_touchstone(tmp_path / f"{name}.s2p", line.sweep)
    return tmp_path


def add_coupons_and_runs(desk):
    narrow = Stripline(width=0.2e-3).lines(TO_20_GHZ, noise=3e-4)
    for lot, coupon in enumerate(
        [
            write_coupon(desk),
            write_coupon(desk, "narrow", tail=CROSS_SECTION.replace("0.32", "0.2"), lines=narrow),
        ]
    ):
        couponbench(
            "import", coupon, "--set", "material=FR408HR", "--set", f"lot={lot}", "--date", "2026-03-01"
        )


def serve(arguments, stack):
    """`simulate` as shown, but on free ports."""
    free = ["0" if word.isdigit() else word for word in arguments]
    server = subprocess.Popen([sys.executable, "-m", "couponbench", *free, "--json"], stdout=subprocess.PIPE)
    stack.enter_context(server)
    stack.callback(server.kill)
    return json.loads(server.stdout.readline())


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_run_in_order(page, desk, monkeypatch):
    shown = commands(page)
    if page.name == "lots.md":
        write_old_files(desk)
    elif not any(words[0] == "init" for words in shown):
        add_coupons_and_runs(desk)
    text = " ".join(map(shlex.join, shown))
    if NEEDS_A_CAMPAIGN.search(text) and "campaign run" not in text:
        assert couponbench("campaign", "run", "examples/plan.toml").status == 0
    with ExitStack() as stack:
        bench = stack.enter_context(Bench("E8363A"))
        swaps = iter([0, 1])

        class Operator:
            def readline(self):
                bench.connect(next(swaps))
                return "\n"

            def isatty(self):
                return False

        monkeypatch.setattr(sys, "stdin", Operator())
        resources = {"--vna": bench.vna_resource, "doctor": bench.vna_resource}
        for words in shown:
            if words[0] == "simulate":
                served = serve(words, stack)
                resources = {"--vna": served["vna"], "--switch": served["switch"]}
                continue
            # No address from the docs is ever contacted.
            words = [
                resources[before] if "::" in word else word
                for before, word in zip(["", *words], words, strict=False)
            ]
            outcome = couponbench(*words)
            assert outcome.status == 0, f"{shlex.join(words)}\n{outcome.err}"


@pytest.mark.parametrize("name", ["python.md", "simulator.md"])
def test_the_python_of_a_page_runs(name, desk):
    (code, *_) = blocks(ROOT / "docs" / name, "python")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.name)
def test_the_toml_of_a_page_is_read(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "shown.toml").write_text(block, encoding="utf-8")
        document = read_toml(tmp_path / "shown.toml")
        if {"vna", "switch_commands"} & set(document):
            assert Plan.from_document(
                {"vna": "sim:E8363A", "switch": "sim", "coupons": ["a"]} | document, page.name
            )
        elif "limit" in document and "line" not in document:
            assert Specification.from_document(document, page.name).limits()
        else:
            assert CouponFile.from_document(document, page.name).lines


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            }


def test_the_stripline_example_is_measured_within_its_limits(desk):
    assert (
        couponbench("measure", "examples/stripline.toml", "--vna", "sim:8720ES", "--json").json["verdict"]
        == "pass"
    )


def test_the_differential_example_is_analysed(desk):
    coupon = read_coupon("examples/differential.toml")
    section = SimulatedStripline(5.25 * 25.4e-6, 0.6 * 25.4e-6, 11.5 * 25.4e-6, 6.25 * 25.4e-6)
    made = Coupon(tuple(line.length.value for line in coupon.lines), section, dk=3.2, df=0.003)
    for index, line in enumerate(coupon.lines):
        write_touchstone(Path(line.file), Sweep(TO_20_GHZ, made.s_parameters(index, TO_20_GHZ), [50.0] * 4))
    result = couponbench("analyze", "examples/differential.toml", "--at", "10GHz", "--json").json
    assert result["spot"][0]["df"]["low"] < 0.003 < result["spot"][0]["df"]["high"]
    assert len(result["limits"]) == len(coupon.limits())
