"""Every speed target, as a ratio of two timings taken side by side.

Run it with `python benchmarks/speed.py [DATA]`, where DATA holds the public `measured/` sets; rows that need
them are left out without it. It exits with 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from couponbench.analysis.gamma.propagation import solve
from couponbench.analysis.gamma.trust import find_trusted
from couponbench.analysis.pipeline import analyze

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from boards import random_board
from commands import write_coupon
from coupons import Stripline, measure
from history import build_archive
from manifest import PEAK_MEMORY, manifest_rows
from material import time_ratio
from measured import SETS, as_network, line_options, multiline_gamma, network
from soak import campaign_overhead

COUPONBENCH = [sys.executable, "-m", "couponbench"]
SCIKIT_RF_SCRIPT = """
import sys, skrf
lines = [skrf.Network(path) for path in sys.argv[1:]]
calibration = skrf.calibration.TUGMultilineTRL(line_meas=lines, line_lengths=[0.119, 0.238], er_est=3.3 + 0j)
calibration.run()
print(calibration.gamma[0])
"""
BARE_TYPER_PROGRAM = """
import typer
app = typer.Typer()
@app.command()
def hello(name: str): ...
app()
"""


def ratio(first, second, repeats=3):
    """The best time of one job over the best of another, run in turns."""
    seconds = np.zeros((repeats, 2))
    for turn in np.ndindex(repeats, 2):
        start = time.perf_counter()
        (first, second)[turn[1]]()
        seconds[turn] = time.perf_counter() - start
    return np.divide(*seconds.min(axis=0))


def process(*words):
    return lambda: subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stdout


def gamma_speed_up(data, name, eps_eff):
    lengths_m = list(SETS[name][0])
    lines = [network(data / "measured" / name / file) for file in SETS[name][0].values()]

    def ours():
        solution = solve(lines[0].f, [line.s for line in lines], lengths_m)
        find_trusted(lines[0].f, solution.gamma() * solution.span_m, lines[0].f > 0)

    return ratio(lambda: multiline_gamma(lines, lengths_m, eps_eff), ours)


def against_measured_sets(data):
    yield "scikit-rf's γ over ours, stripline pair", gamma_speed_up(data, "stripline", 3.3), ">=", 100
    yield "scikit-rf's γ over ours, six wafer lines", gamma_speed_up(data, "wafer-cpw", 5.2), ">=", 20
    files = [data / "measured/stripline" / file for file in SETS["stripline"][0].values()]
    ours = process(*COUPONBENCH, "analyze", *line_options(data, "stripline"), "--json")
    theirs = process(sys.executable, "-c", SCIKIT_RF_SCRIPT, *files)
    yield "`analyze --json` over a scikit-rf script, stripline pair", ratio(ours, theirs), "<=", 0.2


def synthetic(points):
    return Stripline().lines(np.linspace(25e6, 40e9, points), noise=1e-3, unlike=0.02)


def analysis_ratio(lines, drawing):
    networks = [as_network(line.sweep.frequency_hz, line.sweep.s) for line in lines]
    return ratio(lambda: analyze(lines, drawing), lambda: multiline_gamma(networks, [0.05, 0.15], 3.7))


def analysis_rows(folder):
    lines = synthetic(1601)
    whole = analysis_ratio(lines, Stripline().drawing())
    yield "The full analysis over scikit-rf's γ, 1,601 points", whole, "<=", 0.25

    for kind in ("Microstrip under a stated mask", "Microstrip with stated ENIG"):
        board, drawing, _ = random_board(kind, 3)
        frequency_hz = lines[0].sweep.frequency_hz
        measured = measure(
            frequency_hz, *board.gamma_zc(frequency_hz), (0.05, 0.15), Stripline().launches, 1e-3, 0.02
        )
        yield f"The same: {kind.lower()}", analysis_ratio(measured, drawing), "<=", 0.6

    large, small = (
        [*COUPONBENCH, "analyze", write_coupon(folder, str(points), lines=synthetic(points)), "--json"]
        for points in (100_001, 10_001)
    )
    yield "`analyze` on 100,001 points over 10,001", ratio(process(*large), process(*small), 2), "<=", 10
    if os.name == "posix":
        yield "Its peak memory, MB", float(process(sys.executable, "-c", PEAK_MEMORY, *large)()), "<=", 500


def archive_rows(folder):
    archives = {count: folder / f"{count}.sqlite" for count in (100_000, 10_000, 100)}
    for count, path in archives.items():
        build_archive(path, count)
    queries = {
        "runs --material M1 --limit 20": (100, 1.5),
        "show 50": (100, 1.5),
        "lot L1 --material M1": (100, 1.5),
        "runs --where df@10GHz>0.02": (100, 1.5),
        "materials": (10_000, 10),
        "trend df --material M1": (10_000, 10),
    }
    for query, (few, target) in queries.items():
        jobs = (process(*COUPONBENCH, *query.split(), "--db", archives[count]) for count in (100_000, few))
        yield (
            f"`{query}` on 100,000 runs over {few:,}",
            ratio(*jobs, repeats=5 if few == 100 else 2),
            "<=",
            target,
        )

    for points in (201, 1601):
        coupon, archive, sizes = (
            write_coupon(folder, lines=synthetic(points)),
            folder / f"size{points}.sqlite",
            [],
        )
        for _ in range(5):
            process(*COUPONBENCH, "import", coupon, "--db", archive)()
            sizes.append(archive.stat().st_size)
        yield (
            f"A stored run over its raw sweeps, {points:,} points",
            np.diff(sizes).mean() / (2 * points * 72),
            "<=",
            3,
        )


def rows(data, folder):
    if (data / "measured").is_dir():
        yield from against_measured_sets(data)
    yield from analysis_rows(folder)
    yield from archive_rows(folder)
    yield from manifest_rows(folder)
    yield "A material's model from 500 runs over 50", time_ratio(), "<=", 10
    yield "A campaign's wall time over its sweeps'", campaign_overhead(), "<=", 1.1
    bare = process(sys.executable, "-c", BARE_TYPER_PROGRAM, "--help")
    yield "`--help` over a bare Typer program's", ratio(process(*COUPONBENCH, "--help"), bare, 10), "<=", 2


def main():
    warnings.filterwarnings("ignore", "No switch terms")
    data, missed = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared"), False
    print("| Work | Measured | Target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for work, figure, sense, target in rows(data, Path(folder)):
            met = figure >= target if sense == ">=" else figure <= target
            missed |= not met
            wanted = f"{'at least' if sense == '>=' else 'at most'} {target}{'' if met else ' (MISSED)'}"
            print(f"| {work} | {figure:.3g} | {wanted} |", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main())
