"""A manifest's import beside as many analyses in one process, and its memory beside a tenth of the rows'.

Run it with `python benchmarks/manifest.py [COUPONS]`, on two cores. It exits with 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the commands do; threads would slow the analyses

import numpy as np

from couponbench.coupon.files.manifest import read_manifest
from couponbench.coupon.record import read_coupon
from couponbench.workflows.extraction.analysing import analyze_sweeps
from couponbench.workflows.intake.importing import gather_files

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from commands import write_coupon, write_touchstone
from coupons import Stripline

POINTS = 801
# Of the largest of the command's processes, in MB.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def write_manifest(folder, coupons):
    """Stripline coupons that differ by their noise. Gives the design's file and the manifest's."""
    lines, noise = Stripline().lines(np.linspace(50e6, 20e9, POINTS), unlike=0.02), np.random.default_rng(0)
    rows = ["name,lot,date,line.1.file,line.2.file"]
    for number in range(coupons):
        files = [f"c{number}_{end}.s2p" for end in ("short", "long")]
        for file, line in zip(files, lines, strict=True):
            s = line.sweep.s + noise.normal(0, 3e-4, (POINTS, 2, 4)).view(complex)
            write_touchstone(folder / file, replace(line.sweep, s=s))
        rows.append(",".join([f"c{number}", str(number // 25), "2024-03-01", *files]))
    (manifest := folder / f"{coupons}.csv").write_text("\n".join(rows), encoding="utf-8")
    return write_coupon(folder, "design", 'material = "M"', lines=lines), manifest


def imported(design, manifest):
    """The seconds and the peak memory of the whole command. Windows does not tell the memory."""
    command = [sys.executable, "-m", "couponbench", "import", design, "--manifest", manifest, "--jobs", "2"]
    watcher = [sys.executable, "-c", PEAK_MEMORY] if os.name == "posix" else []
    start = time.perf_counter()
    done = subprocess.run(
        [*watcher, *command, "--db", manifest.with_suffix(".sqlite")], check=True, capture_output=True
    )
    return time.perf_counter() - start, float(done.stdout) if watcher else None


def analysed(design, manifest):
    """The seconds of the analyses alone: reading the files and starting Python are not counted."""
    design, manifest, seconds = read_coupon(design), read_manifest(manifest), []
    for row in (manifest.rows[0], *manifest.rows):
        coupon = manifest.coupon_of(row, design)
        sweeps, start = gather_files(coupon).sweeps, time.perf_counter()
        analyze_sweeps(coupon, sweeps)
        seconds.append(time.perf_counter() - start)
    return sum(seconds[1:])


def manifest_rows(folder, coupons=500):
    """Rows for the table of speed.py: the work, the figure, and the sense and size of its target."""
    (folder := folder / "manifest").mkdir()
    _, little = imported(*write_manifest(folder, coupons // 10))
    files = write_manifest(folder, coupons)
    seconds, memory = imported(*files)
    work = f"A manifest of {coupons} coupons on two cores, over their analyses in one process"
    yield work, seconds / analysed(*files), "<=", 0.7
    if memory:
        yield f"Its peak memory over that of {coupons // 10} coupons", memory / little, "<=", 1.1


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = list(manifest_rows(Path(folder), *map(int, sys.argv[1:])))
    for work, figure, _, target in rows:
        print(f"{work}: {figure:.3g} (at most {target})")
    return any(figure > target for _, figure, _, target in rows)


if __name__ == "__main__":
    sys.exit(main())
