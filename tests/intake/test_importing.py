"""What `import` stores and warns of, for one coupon and for a manifest."""

import gc
import multiprocessing
import os
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from benches import GAMMA_ONLY, codes
from commands import couponbench, write_touchstone
from coupons import Stripline
from skrf.io.touchstone import Touchstone

from couponbench.analysis.lines.sweep import Sweep
from couponbench.formats.rows import parse_rows
from couponbench.workflows.extraction.workers import Lost, Pool, in_workers
from couponbench.workflows.intake import manifests

FREQUENCY_HZ = np.linspace(50e6, 20e9, 101)
LINES = Stripline().lines(FREQUENCY_HZ)
HEADINGS = "name,lot,date,line.1.file,line.2.file\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    """Four coupons, c1 to c4, that differ by their noise; and their design."""
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0)
    for number in range(1, 5):
        for end, line in zip(("short", "long"), LINES, strict=True):
            s = line.sweep.s + noise.normal(0, 2e-4, (101, 2, 4)).view(complex)
            write_touchstone(f"c{number}_{end}.s2p", replace(line.sweep, s=s))
    lines = '[[line]]\nlength = "50 mm"\n[[line]]\nlength = "150 mm"\n'
    Path("design.toml").write_text(f'material = "Megtron6"\n{GAMMA_ONLY}{lines}', encoding="utf-8")


def head(file, comment):
    Path(file).write_text(f"! {comment}\n{Path(file).read_text(encoding='utf-8')}", encoding="utf-8")


def one(short, long, *more, command="import"):
    lines = "--line", f"50mm={short}_short.s2p", "--line", f"150mm={long}_long.s2p"
    return couponbench(command, "design.toml", *lines, "--json", *more).json


def row(name, date="2024-03-01", files=None):
    return f"{name},7,{date},{files or name}_short.s2p,{files or name}_long.s2p\n"


def many(text, *more):
    Path("m.csv").write_text(text, encoding="utf-8")
    return couponbench("import", "design.toml", "--manifest", "m.csv", "--json", *more)


def outcomes(outcome):
    return [(each["outcome"], each["run"]) for each in replace(outcome, status=0).json["rows"]]


def stored():
    return sorted(couponbench("runs", "--json").json, key=lambda run: run["run"])


def test_other_files_with_one_coupon_file_are_other_coupons_unless_they_are_named_alike():
    first, second, again = one("c1", "c1"), one("c2", "c2"), one("c2", "c2")
    assert [each["coupon"] for each in (first, second, again)] == ["design", "design (c2)", "design (c2)"]
    assert "coupon-renamed" in codes(second) - codes(first) and "already-imported" in codes(again)
    repeat = one("c3", "c3", "--set", "name=design")
    assert repeat["coupon"] == "design" and codes(repeat) == codes(first)
    assert one("c4", "c4", "--set", "lot=2")["coupon"] == "design"


def test_a_coupon_file_that_names_its_own_files_repeats_aloud():
    design = Path("design.toml").read_text(encoding="utf-8")
    for number in "12":
        text = design.replace('"50 mm"', f'"50 mm"\nfile = "c{number}_short.s2p"')
        Path("a.toml").write_text(f'name = "A17"\n{text}file = "c{number}_long.s2p"', encoding="utf-8")
        result = couponbench("import", "a.toml", "--json").json
    assert result["coupon"] == "A17" and "counted-as-repeat" in codes(result)


def test_a_pair_from_two_runs_is_pointed_out_by_the_archive():
    assert "mixed-pair" not in codes(one("c1", "c1")) | codes(one("c2", "c2"))
    (warning,) = (x for x in one("c1", "c2")["warnings"] if x["code"] == "mixed-pair")
    assert "c1_short.s2p is a line of run 1, and c2_long.s2p is a line of run 2" in warning["message"]


@pytest.mark.parametrize(
    ("short", "long", "is_mixed"),
    [
        ("Date: 2024-03-01 09:00", "Date: 2024-03-01 09:20", False),
        ("Date: 2024-03-01 09:00", "Date: 2024-05-07 09:20", True),
        ("Agilent Technologies,E8363A,US01,A.07", "Agilent Technologies,E8363A,US01,A.07", False),
        ("Agilent Technologies,E8363A,US01,A.07", "Agilent Technologies,E8363A,US02,A.07", True),
    ],
)
def test_a_pair_from_two_runs_is_pointed_out_by_its_headers(short, long, is_mixed):
    head("c1_short.s2p", short)
    head("c1_long.s2p", long)
    assert ("mixed-pair" in codes(one("c1", "c1", command="analyze"))) == is_mixed


def test_the_exports_of_two_runs_make_no_silent_pair():
    for run in "12":
        one(f"c{run}", f"c{run}")
        assert couponbench("export", run, "--format", "touchstone", "--output", "out").status == 0
    (short,) = Path("out").glob("run1*-50mm*")
    for run, is_mixed in (("1", False), ("2", True)):
        (long,) = Path("out").glob(f"run{run}*-150mm*")
        result = couponbench(
            "analyze", "design.toml", f"--line=50mm={short}", f"--line=150mm={long}", "--json"
        )
        assert ("mixed-pair" in codes(result.json)) == is_mixed


def test_a_date_comes_from_the_header_unless_given_and_one_in_the_future_is_pointed_out():
    for name, year in (("c1", 2021), ("c2", 2021), ("c3", 2099)):
        head(f"{name}_short.s2p", f"Date: {year}-06-15 12:00:00")
    results = one("c1", "c1"), one("c2", "c2", "--date", "2098-06-15"), one("c3", "c3")
    assert [each["measured_at"][:7] for each in results[:2]] == ["2021-06", "2098-06"]
    assert results[2]["measured_at"] < "2098"
    assert ["future-date" in codes(each) for each in results] == [False, True, True]


def test_a_material_spelled_another_way_is_pointed_out_by_every_way_in():
    assert "similar-material" not in codes(one("c1", "c1"))
    assert "similar-material" in codes(one("c2", "c2", "--set", "material=MEGTRON 6"))
    assert "similar-material" in many(HEADINGS + row("c3"), "--set", "material=megtron-6").err
    measured = couponbench("measure", "design.toml", "--vna", "sim:E8363A", "--set", "material=Megtorn6")
    assert "similar-material" in measured.err


def test_a_manifest_skips_bad_rows_and_a_second_import_adds_only_what_is_missing():
    rows = [
        row("c1"),
        row("c2", "01/02/2024"),
        row("c3", files="gone"),
        row("copy", files="c1"),
        row("c4", ""),
    ]
    trial = many(HEADINGS + "".join(rows), "--dry-run")
    assert [each for each, _ in outcomes(trial)] == ["added", *["skipped"] * 3, "added"]
    assert trial.status == 2 and not Path(os.environ["COUPONBENCH_DB"]).exists()

    first = many(HEADINGS + "".join(rows))
    assert outcomes(first) == [("added", 1), *[("skipped", None)] * 3, ("added", 2)]
    for words in ("Row 3 (c2)", "--date-order", "gone_short.s2p", "those of row 2", "[no-date]: Row 6"):
        assert words in first.err
    second = many(HEADINGS + rows[0] + rows[1] + row("c3") + rows[4], "--date-order", "dmy")
    assert (second.status, outcomes(second)) == (
        0,
        [("present", 1), ("added", 3), ("added", 4), ("present", 2)],
    )
    assert [(run["coupon"], run["status"]) for run in stored()] == [
        (name, "complete") for name in ("c1", "c4", "c2", "c3")
    ]
    assert couponbench("runs", "--since", "2024-02-01", "--until", "2024-02-01", "--json").json[0]["run"] == 3


def test_a_row_gives_what_a_single_import_gives_and_is_named_by_its_files():
    Path("spec.toml").write_text('[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "0.1 dB/in"', "utf-8")
    rows = "".join(f"c{n}_short.s2p,c{n}_long.s2p\n" for n in "123")
    outcome = many(f"line.1.file,line.2.file\n{rows}", "--jobs", 2, "--spec", "spec.toml")
    assert outcome.status == 3 and [run["coupon"] for run in stored()] == ["c1", "c2", "c3"]
    shown, alone = couponbench("show", 2, "--json").json, one("c2", "c2", "--spec", "spec.toml")
    assert shown["limits"][0]["measured"] == pytest.approx(alone["limits"][0]["measured"])
    assert shown["verdict"] == alone["verdict"] == "fail"


def test_a_changed_row_changes_no_run_and_a_void_run_returns_only_if_its_row_is_corrected():
    many(HEADINGS + row("c1"))
    changed = HEADINGS + row("c1", "2024-04-01")
    assert "differs from the row in date" in many(changed).err
    couponbench("void", 1, "--reason", "wrong")
    assert outcomes(many(HEADINGS + row("c1"))) == [("present", 1)]
    assert outcomes(many(changed)) == [("added", 2)]


def test_files_that_were_imported_in_the_wrong_order_can_be_put_right():
    assert many(HEADINGS + "c1,7,2024-03-01,c1_long.s2p,c1_short.s2p\n").status == 2
    assert "differs from the row in line.1.file and line.2.file" in many(HEADINGS + row("c1")).err
    couponbench("void", 1, "--reason", "swapped")
    assert outcomes(many(HEADINGS + row("c1"))) == [("added", 2)]
    assert [run["status"] for run in stored() if run["run"] == 2] == ["complete"]


def test_other_ports_of_one_file_are_other_coupons():
    for end, line in zip(("short", "long"), LINES, strict=True):
        s = np.zeros((101, 4, 4), complex)
        s[:, :2, :2] = s[:, 2:, 2:] = line.sweep.s
        write_touchstone(f"{end}.s4p", Sweep(FREQUENCY_HZ, s, np.full(4, 50.0)))
    rows = "".join(f"{x};short.s4p;long.s4p;{x};{x}\n" for x in ("1,2", "3,4"))
    text = f"name;line.1.file;line.2.file;line.1.ports;line.2.ports\n{rows}"
    first = many(text)
    assert outcomes(first) == [("added", 1), ("added", 2)]
    assert "already-imported" not in first.err and "mixed-pair" not in first.err
    assert outcomes(many(text)) == [("present", 1), ("present", 2)]


def test_a_run_that_was_stored_and_never_analysed_is_finished_by_the_next_import(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(manifests, "store_attempt", stop)
        assert many(HEADINGS + row("c1") + row("c2")).status == 1
    assert [run["status"] for run in stored()] == ["captured"]
    assert outcomes(many(HEADINGS + row("c1") + row("c2"))) == [("added", 1), ("added", 2)]
    assert [run["status"] for run in stored()] == ["complete"] * 2


def test_the_sweeps_of_a_row_outlive_its_analysis_and_its_worker(monkeypatch):
    def dies_analysing_c2(work, tasks, _):
        for entry, arguments in tasks:
            yield entry, Lost() if entry.coupon.name == "c2" and arguments[-1] else work(*arguments)

    monkeypatch.setattr(manifests, "in_workers", dies_analysing_c2)
    too_long = row("c1").replace("\n", ",15 m\n")
    outcome = many(HEADINGS.replace("\n", ",line.2.length\n") + too_long + row("c2") + row("c3"))
    assert outcome.status == 1 and "died" in outcome.err
    assert [(run["coupon"], run["status"]) for run in stored()] == [
        *(("c1", "analysis-failed"), ("c3", "complete"), ("c2", "analysis-failed"))
    ]
    assert couponbench("reanalyze", 3, "--json").json[0]["status"] == "complete"


def test_a_dead_worker_costs_only_its_own_task():
    tasks = [(n, ("__import__('os')._exit(1)" if n == 3 else f"{n} ** 2",)) for n in range(12)]
    results = list(in_workers(eval, tasks, 2))
    assert isinstance(results.pop(3)[1], Lost)
    assert results == [(n, n**2) for n in range(12) if n != 3]


def test_a_worker_that_dies_while_idle_costs_nothing():
    deaths = []
    with closing(Pool(1, lambda: deaths.append(1))) as pool:
        ((_, pid),) = pool.results(os.getpid, [("first", ())], 1)
        (worker,) = (each for each in multiprocessing.active_children() if each.pid == pid)
        worker.kill()
        worker.join()
        assert list(pool.results(abs, [(n, (-n,)) for n in range(3)], 2)) == [(n, n) for n in range(3)]
    assert deaths == [1]


def test_garbage_is_sought_by_the_clock_and_not_by_the_count():
    script = """
import sys, threading, time, weakref
from couponbench.workflows.extraction import workers
class Cycle: pass
time_is_up, freed = threading.Event(), threading.Event()
time.sleep = lambda _: time_is_up.wait()
workers.collect_garbage_by_the_clock()
cycle = Cycle()
cycle.itself = cycle
weakref.finalize(cycle, freed.set)
del cycle
rows = [[] for _ in range(100_000)]
assert not freed.is_set()
time_is_up.set()
assert freed.wait(20)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_ctrl_c_waits_for_a_worker_to_be_started_though_a_thread_seeks_garbage():
    script = """
import os, signal, time
from couponbench.workflows.extraction import workers
signal.signal(signal.SIGINT, lambda *_: print("heard"))
workers.collect_garbage_by_the_clock()
with workers._deaf_to_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.2)
    print("started")
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"started", b"heard"]


def test_a_file_that_was_read_leaves_no_parser_behind():
    gc.collect()
    parse_rows(Path("line.s1p"), [(1, ["1e9", "0.5", "0"])], 1, "ri")
    assert not any(type(each) is Touchstone for each in gc.get_objects())


@pytest.mark.parametrize(("option", "file"), [("--plan", "plan.toml"), ("--spec", "spec.toml")])
def test_what_init_writes_is_read_as_it_stands(option, file):
    assert couponbench("init").status == couponbench("init", option).status == 0
    if option == "--plan":
        assert couponbench("campaign", "run", file, "--dry-run").status == 0
    else:
        assert one("c1", "c1", "--spec", file, command="analyze")["limits"]


def test_a_folder_becomes_a_manifest_that_imports():
    made = couponbench("manifest", ".", "--pattern", "{name}_short.s2p", "--pattern", "{name}_long.s2p")
    assert (made.status, made.err) == (0, "")
    trial = couponbench("import", "design.toml", "--manifest", "manifest.csv", "--dry-run")
    assert trial.status == 0 and "4 would be added" in trial.out
    assert "pattern of its own" in couponbench("manifest", ".", "--pattern", "{name}_{line}.s2p").err
