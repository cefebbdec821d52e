"""How often a material's intervals hold the true mean of its lots, and how its time grows with its runs.

Run it with `python benchmarks/material.py [MATERIALS]`. It exits with 1 if a target is missed.
"""

import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from couponbench.db import NewRun
from couponbench.db.archive import Archive
from couponbench.workflows.extraction.workers import spawned_executor, usable_cores
from couponbench.workflows.questions.laminates import laminate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from lot_sweeps import NARROW, USUAL, WIDE, Laminate
from population import FOREIGN_MODELS, fitted_models

AT_HZ = 10e9
MATERIALS = 20  # for each plan
FIRST_SEED = 10_000  # the judgements in analysis/pooling were made on seeds below this
LEAST_COVERAGE, MOST_RATIO = 0.9, 10.0

# Each plan lists its coupons as (lot, width, foil).
_LOTS = "ABCDEF"
PLANS = {
    "one design": [(lot, USUAL, "HVLP") for lot in _LOTS for _ in range(2)],
    "two widths": [(lot, width, "HVLP") for lot in _LOTS for width in (NARROW, WIDE)],
    "two foils": [(lot, USUAL, foil) for lot in _LOTS for foil in ("HVLP", "RTF")],
    "two widths, never in one lot": [(lot, (NARROW, WIDE)[lot in "DEF"], "HVLP") for lot in _LOTS * 2],
    "three lots of 1, 1 and 6 coupons": [(lot, USUAL, "HVLP") for lot in "ABCCCCCC"],
    "two widths, models that are not fitted": [(lot, x, "HVLP") for lot in _LOTS for x in (NARROW, WIDE)],
}


def random_laminate(seed, foreign=False):
    random = np.random.default_rng(seed)
    dk, df = random.uniform(3.0, 4.4), np.exp(random.uniform(np.log(0.002), np.log(0.022)))
    models = list(FOREIGN_MODELS.values())[seed % len(FOREIGN_MODELS)] if foreign else fitted_models
    (permittivity, first), (_, second) = (models(random, dk, df) for _ in range(2))
    scatter = random.uniform(0.003, 0.015), random.uniform(0.02, 0.08)
    return Laminate(
        permittivity=permittivity, foils={"HVLP": first, "RTF": second}, lot_scatter=scatter, seed=seed
    )


def judged(archive, truth):
    """For Dk and Df: whether the interval holds, the error, and the model's and one run's half-widths."""
    record = laminate(archive, truth.name)
    spots = archive.spots(record.runs, AT_HZ)
    rows = []
    for name, true in zip(("dk", "df"), truth.mean(AT_HZ), strict=True):
        found, of_a_run = record.model.spectra.at(name, AT_HZ), np.median([x[name].half_width for x in spots])
        rows.append(
            [
                found.low <= true <= found.high,
                abs(found.value / true - 1),
                found.half_width / true,
                of_a_run / true,
            ]
        )
    return rows


def one_material(seed, plan):
    truth = random_laminate(seed, foreign="not fitted" in plan)
    with TemporaryDirectory() as folder, Archive.open(Path(folder, "lab.sqlite")) as archive:
        for number, (lot, width, foil) in enumerate(PLANS[plan]):
            truth.add(archive, lot, f"c{number}", width, foil)
        return judged(archive, truth)


def coverage(materials=MATERIALS):
    """By plan, the shares of simulated materials whose intervals hold the true mean Dk and Df."""
    print(f"{'':40}{'held':>12}{'median error':>16}{'half-width':>16}{'of one run':>16}")
    shares = {}
    with spawned_executor(usable_cores()) as pool:
        for number, plan in enumerate(PLANS, start=1):
            seeds = range(number * FIRST_SEED, number * FIRST_SEED + materials)
            found = np.array(list(pool.map(partial(one_material, plan=plan), seeds)))
            shares[plan] = tuple(found[:, :, 0].mean(axis=0).tolist())
            medians = "".join(f"{dk:9.2%}{df:7.1%}" for dk, df in np.median(found, axis=0).T[1:])
            print(f"{plan:40}{shares[plan][0]:6.0%}{shares[plan][1]:6.0%}{medians}", flush=True)
    return shares


def time_ratio(few=50, many=500):
    """The CPU time of a new fit, from the archive, of `many` runs over that of `few`; the best of three."""
    truth, last_runs = Laminate(), []
    with TemporaryDirectory() as folder, Archive.open(Path(folder, "lab.sqlite")) as archive:
        measured = [truth.add(archive, f"L{n // 5}", f"c{n}") for n in range(10)]
        laminate(archive, truth.name)  # so that no import is timed
        for count in (few, many):
            # What a run costs the fit does not depend on its numbers, so ten analyses serve for all.
            for number in range(count):
                source = measured[number % len(measured)]
                labels = {"material": f"of {count}", "lot": f"L{number // 10}", "name": f"c{number}"}
                run = archive.store_run(
                    NewRun("import", source.coupon.amended(labels)), archive.sweeps(source)
                )
                archive.store_analysis(run, archive.analysis(source))
            last_runs.append(run)

        def timed(run, attempt):
            archive.amend(run.id, run.coupon.amended({"panel": attempt}), "so that no stored model is reused")
            start = time.process_time()
            laminate(archive, run.labels.material)
            return time.process_time() - start

        seconds = np.min([[timed(run, attempt) for run in last_runs] for attempt in "ABC"], axis=0)
    print(f"A model of {few} runs takes {seconds[0]:.2f} s, and of {many} runs {seconds[1]:.2f} s.")
    return float(seconds[1] / seconds[0])


def main(materials=MATERIALS):
    """True if a target was missed."""
    ratio, held = time_ratio(), np.mean(list(coverage(materials).values()), axis=0)
    print(f"The ratio of times is {ratio:.1f}; at most {MOST_RATIO:g} is wanted.")
    print(
        f"Over all plans Dk is held in {held[0]:.1%} and Df in {held[1]:.1%}; {LEAST_COVERAGE:.0%} is wanted."
    )
    return bool(ratio > MOST_RATIO or held.min() < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
