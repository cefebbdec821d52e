"""How far the extracted Dk, Df and Zc lie from the truth, and whether their intervals hold.

Run it with `python benchmarks/accuracy.py [DATA]`, where DATA holds the public `measured/` sets; the parts
that need them are left out without it. It exits with 1 if a target is missed.
"""

import sys
from pathlib import Path

import numpy as np

from couponbench.analysis.pipeline import analyze
from couponbench.workflows.extraction.workers import spawned_executor, usable_cores

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import real_laminates
import real_sets
import synthetic_boards
from coupons import NO_LAUNCHES, Launch, Stripline


def impedance_table():
    f = np.linspace(25e6, 20e9, 800)
    cases = {"No launches": NO_LAUNCHES} | {
        f"30 and 10 pH, {c:g} fF": (Launch(30e-12, c * 1e-15), Launch(10e-12, c * 1e-15)) for c in (0.5, 50)
    }
    columns = {}
    for launches in cases.values():
        line = Stripline(launches=launches)
        for method, curve in analyze(line.lines(f)).impedance.curves.items():
            error = 100 * np.abs(curve.zc_ohm / line.zc(f[curve.points]) - 1)[f[curve.points] >= 1e9]
            columns.setdefault(method, []).append(f"{np.median(error):.3f} / {error.max():.3f}")
    print("\nError of Zc in per cent, median / worst, 1 to 20 GHz\n")
    print(f"| Method | {' | '.join(cases)} |\n" + "| --- " * 4 + "|")
    for method, cells in columns.items():
        print(f"| {method} | {' | '.join(cells)} |")


def main(data=None):
    with spawned_executor(usable_cores()) as pool:
        missed = synthetic_boards.main(pool)
    impedance_table()
    print()
    return any([missed, real_sets.main(data), real_laminates.main(data)])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
