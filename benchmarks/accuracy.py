"""How far the extracted Dk, Df and Zc lie from the truth on synthetic coupons.

Run it with `python benchmarks/accuracy.py`. It exits with 1 if the headline misses a target.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.workflows.workers import analysis_pool, usable_cores

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from coupons import C0, NO_LAUNCHES, Launch, Stripline
from population import FOREIGN_MODELS, fitted_models, random_coupon

AT_HZ = 10e9
COUPONS, FOREIGN_COUPONS = 240, 40
FIRST_SEED = 10_000  # the fit's priors were chosen on seeds below this
ABOUT_THE_FIT = {
    "split-unidentified",
    "model-misfit",
    "unusual-laws",
    "non-causal-data",
    "parameter-on-bound",
}


def one_coupon(seed, model=None):
    made, drawing, lines = random_coupon(seed, FOREIGN_MODELS.get(model, fitted_models))
    result = analyze(lines, drawing, Options(methods=("headline", "torres", "zhang")))
    truth = np.array(made.dk_df(AT_HZ))
    found = [result.spectra.at(name, AT_HZ) for name in ("dk", "df")]
    zhang = [
        np.interp(AT_HZ, result.zhang.frequency_hz, curve) for curve in (result.zhang.dk, result.zhang.df)
    ]
    eps_eff = result.spectra.at("eps_eff", AT_HZ).value
    plain = [eps_eff, result.torres.plain.k2 * C0 / (np.pi * np.sqrt(eps_eff))]
    return {
        "headline": np.abs([x.value for x in found] / truth - 1),
        "Zhang": np.abs(zhang / truth - 1),
        "plain split": np.abs(plain / truth - 1),
        "half-width": [x.half_width for x in found] / truth,
        "held": np.array([x.low <= value <= x.high for x, value in zip(found, truth, strict=True)]),
        "warned": bool(ABOUT_THE_FIT & {notice.code for notice in result.notices}),
    }


def study(pool, count, model=None):
    rows = list(pool.map(partial(one_coupon, model=model), range(FIRST_SEED, FIRST_SEED + count)))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def percent(pair):
    return f"{100 * pair[0]:.2f} % / {100 * pair[1]:.1f} %"


def fitted_models_table(pool):
    found = study(pool, COUPONS)
    print(f"{COUPONS} coupons under the fitted models, Dk / Df at 10 GHz\n")
    print("| Method | Median error | 90th percentile |\n| --- | --- | --- |")
    for method in ("headline", "Zhang", "plain split"):
        errors = found[method]
        print(f"| {method} | {percent(np.median(errors, 0))} | {percent(np.quantile(errors, 0.9, 0))} |")
    half_width, held = np.median(found["half-width"], 0), found["held"].mean(0)
    print(f"\nIntervals: median half-width {percent(half_width)}; they hold the truth in {percent(held)}.")
    print(f"A warning about the fit appears on {found['warned'].mean():.0%} of these coupons.\n")
    error = np.median(found["headline"], 0)
    return (error <= [0.0015, 0.03]).all() and (held >= 0.9).all() and (half_width <= [0.006, 0.15]).all()


def foreign_models_table(pool):
    print(f"{FOREIGN_COUPONS} coupons under each other model, Dk / Df at 10 GHz\n")
    print("| Law | Median error | Median half-width | Df held | Warned | Neither |\n" + "| --- " * 6 + "|")
    for model in FOREIGN_MODELS:
        found = study(pool, FOREIGN_COUPONS, model)
        held, warned = found["held"][:, 1], found["warned"]
        medians = " | ".join(percent(np.median(found[key], 0)) for key in ("headline", "half-width"))
        shares = " | ".join(f"{x.mean():.0%}" for x in (held, warned, ~held & ~warned))
        print(f"| {model} | {medians} | {shares} |")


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


if __name__ == "__main__":
    with analysis_pool(usable_cores()) as workers:
        met = fitted_models_table(workers)
        foreign_models_table(workers)
    impedance_table()
    sys.exit(not met)
