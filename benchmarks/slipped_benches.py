"""How often a slip at the bench is named, and how often a good bench is accused. See docs/checks.md.

Run it with `python benchmarks/slipped_benches.py [BENCHES]`. It exits with 1 if a target is missed.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from couponbench.analysis.notices import InputError
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.workflows.extraction.workers import spawned_executor, usable_cores

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from boards import KINDS, random_board
from slips import ALARMS, SLIPS, good_bench, slipped

AT_HZ, HIGH_START_HZ = 5e9, 1e9
FIRST_SEED = 3_000_000  # the checks' constants were chosen on seeds below this
CLEARLY = 0.05  # of the true value, by which a limit lies beside it
MOST_FALSE_ALARMS, MOST_WRONG_VERDICTS = 0.01, 0.01
OPTIONS = Options(methods=("headline", "blando"))


def one_bench(slip, start_hz, seed):
    """Every other bench has its cross-section stated."""
    bench = slipped(good_bench(seed), slip) if slip else good_bench(seed)
    if start_hz:
        bench = replace(bench, frequency_hz=np.linspace(start_hz, 20e9, 401))
    try:
        result = analyze(bench.lines(), bench.line.drawing() if seed % 2 else None, OPTIONS)
    except InputError:
        return {"named": False, "held": [], "wrong": False, "given": False}
    found = {name: (result.spectra.at(name, AT_HZ), true) for name, true in bench.truth(AT_HZ).items()}
    if not result.lines[-1].tdr:  # a shorter line's has another truth
        del found["tdr_ohm"]
    given = [(x, true) for x, true in found.values() if x]
    return {
        "named": bool({notice.code for notice in result.notices} & ({SLIPS[slip][1]} if slip else ALARMS)),
        "held": [x.low <= true <= x.high for x, true in given],
        "wrong": any(x.low > true * (1 + CLEARLY) or x.high < true * (1 - CLEARLY) for x, true in given),
        "given": result.impedance is not None,
    }


def one_raw_bench(slip, seed):
    bench = slipped(good_bench(seed), slip) if slip else good_bench(seed)
    result = analyze(bench.lines(), bench.line.drawing() if seed % 2 else None, Options((), calibrated=False))
    return bool(ALARMS & {notice.code for notice in result.notices})


def one_board(kind, seed):
    _, drawing, lines = random_board(kind, seed)
    result = analyze(lines, drawing if seed % 2 else None, Options(methods=()))
    return bool(ALARMS & {notice.code for notice in result.notices})


def table(pool, count, start_hz=None):
    print("| Bench | Warned | Zc given | Intervals that hold | Wrong verdicts |\n" + "| --- " * 5 + "|")
    missed = False
    for slip in (None, *SLIPS):
        rows = list(pool.map(partial(one_bench, slip, start_hz), range(FIRST_SEED, FIRST_SEED + count)))
        named, given, wrong = (sum(row[key] for row in rows) for key in ("named", "given", "wrong"))
        held = np.mean([x for row in rows for x in row["held"]])
        print(f"| {slip or 'Good'} | {named} | {given} | {held:.1%} | {wrong} |", flush=True)
        missed |= wrong > MOST_WRONG_VERDICTS * count or (not slip and named > MOST_FALSE_ALARMS * count)
    return missed


def main(count=300):
    count = int(count)
    with spawned_executor(usable_cores()) as pool:
        print(f"{count} benches a row\n")
        missed = table(pool, count)
        print(f"\n{count // 3} benches a row, swept from {HIGH_START_HZ / 1e9:g} GHz; no target\n")
        table(pool, count // 3, HIGH_START_HZ)
        seeds = range(FIRST_SEED, FIRST_SEED + count // 3)
        good, dirty = (sum(pool.map(partial(one_raw_bench, x), seeds)) for x in (None, next(iter(SLIPS))))
        print(f"\nTaken as raw, of {len(seeds)} each: {good} good benches and {dirty} dirty contacts warned")
        seeds = range(FIRST_SEED, FIRST_SEED + count // 10)
        alarms = [x for kind in KINDS for x in pool.map(partial(one_board, kind), seeds)]
    print(f"\nFalse alarms on the boards of docs/accuracy.md: {sum(alarms)} of {len(alarms)}")
    return missed or bool(np.mean(alarms) > MOST_FALSE_ALARMS)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
