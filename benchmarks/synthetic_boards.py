"""Dk and Df at 10 GHz against the truth, on random boards of each kind. Part of `accuracy.py`."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from boards import KINDS, random_board
from coupons import C0
from population import FOREIGN_MODELS, fitted_models, random_coupon

AT_HZ = 10e9
BOARDS, PLAIN_COUPONS, FOREIGN_COUPONS = 80, 240, 40
FIRST_SEED = 10_000  # the fit's priors were chosen on seeds below this
LEAST_HELD = 0.9
PLAIN = "Huray, Hammerstad or smooth copper, identical lines"
# The most median error and half-width, in per cent, as [Dk, Df].
TARGETS = {
    "Gradient roughness, Rq stated to 15 %": ([0.3, 6], [1.5, 25]),
    "The same, nothing stated": ([0.7, 15], [2.5, 50]),
    "Lines that differ": ([0.7, 8], [2, 35]),
    "Core under a stated prepreg": ([1.2, 15], [4, 60]),
    "Microstrip under a stated mask": ([1.3, 12], [3.5, 45]),
    "Microstrip with stated ENIG": ([1.3, 20], [3.5, 70]),
    PLAIN: ([0.15, 3], [0.6, 15]),
}
ABOUT_THE_FIT = {
    "split-unidentified",
    "model-misfit",
    "unusual-laws",
    "non-causal-data",
    "parameter-on-bound",
}


def judged(result, truth):
    found = [result.spectra.at(name, AT_HZ) for name in ("dk", "df")]
    return {
        "error": 100 * np.abs(np.divide([x.value for x in found], truth) - 1),
        "half-width": 100 * np.divide([x.half_width for x in found], truth),
        "held": np.array([x.low <= value <= x.high for x, value in zip(found, truth, strict=True)]),
        "warned": bool(ABOUT_THE_FIT & {notice.code for notice in result.notices}),
    }


def one_board(kind, seed):
    board, drawing, lines = random_board(kind, seed)
    return judged(analyze(lines, drawing, Options(methods=("headline",))), board.laminate)


def one_coupon(models, seed):
    made, drawing, lines = random_coupon(seed, FOREIGN_MODELS.get(models, fitted_models))
    result = analyze(lines, drawing, Options(methods=("headline", "torres", "zhang"), line_repeatability=0))
    zhang = [np.interp(AT_HZ, result.zhang.frequency_hz, x) for x in (result.zhang.dk, result.zhang.df)]
    eps_eff = result.spectra.at("eps_eff", AT_HZ).value
    plain = [eps_eff, result.torres.plain.k2 * C0 / (np.pi * np.sqrt(eps_eff))]
    truth = np.array(made.dk_df(AT_HZ))
    others = {"Zhang": zhang, "plain split": plain}
    return judged(result, truth) | {name: 100 * np.abs(x / truth - 1) for name, x in others.items()}


def study(pool, one, kind, count):
    rows = list(pool.map(partial(one, kind), range(FIRST_SEED, FIRST_SEED + count)))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def pair(percent, most=None):
    """Dk / Df, with their targets."""
    text = f"{percent[0]:.2f} % / {percent[1]:.1f} %"
    if most is None:
        return text
    return f"{text} ({most[0]:g} / {most[1]:g}{'' if (percent <= most).all() else ', MISSED'})"


def row(name, found):
    most, held = TARGETS.get(name, (None, None)), found["held"].mean(0)
    cells = [pair(np.median(found[key], 0), x) for key, x in zip(("error", "half-width"), most, strict=True)]
    missed = " (MISSED)" if name in TARGETS and held.min() < LEAST_HELD else ""
    return f"| {name} | {len(found['held'])} | {' | '.join(cells)} | {held[0]:.0%} / {held[1]:.0%}{missed} |"


def main(pool):
    """Prints the tables, and returns whether a target was missed."""
    print("Dk / Df at 10 GHz; targets in brackets\n")
    print("| Board | Count | Median error | Median half-width | Held |\n" + "| --- " * 5 + "|")
    rows = []
    for kind in KINDS:
        rows.append(row(kind, study(pool, one_board, kind, BOARDS)))
        print(rows[-1], flush=True)
    plain = study(pool, one_coupon, None, PLAIN_COUPONS)
    rows.append(row(PLAIN, plain))
    print(
        rows[-1],
        "\n\n| Method, on the last row's coupons | Median error | 90th percentile |\n" + "| --- " * 3 + "|",
    )
    for name, key in (("Headline", "error"), ("Zhang", "Zhang"), ("Plain split", "plain split")):
        print(f"| {name} | {pair(np.median(plain[key], 0))} | {pair(np.quantile(plain[key], 0.9, 0))} |")

    print(f"\n{FOREIGN_COUPONS} coupons under each other model\n")
    print("| Model | Median error | Median half-width | Held | Warned | Df neither |\n" + "| --- " * 6 + "|")
    for name in FOREIGN_MODELS:
        found = study(pool, one_coupon, name, FOREIGN_COUPONS)
        held, warned = found["held"], found["warned"]
        medians = " | ".join(pair(np.median(found[key], 0)) for key in ("error", "half-width"))
        shares = "{:.0%} / {:.0%} | {:.0%} | {:.0%}".format(
            *held.mean(0), warned.mean(), (~held[:, 1] & ~warned).mean()
        )
        print(f"| {name} | {medians} | {shares} |", flush=True)
    return any("MISSED" in text for text in rows)
