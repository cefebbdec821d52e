"""Do the intervals hold on real lines? Two pairs that share no line must agree within theirs.

Run it with `python benchmarks/real_sets.py [DATA]`, where DATA holds the public `measured/` sets. It exits
with 1 if a target is missed.
"""

import os
import sys
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from couponbench import api
from couponbench.analysis.basics.spectra import Interval

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from measured import SETS, SWITCH_TERMS

QUANTITIES = {"loss_db_per_m": "Loss", "eps_eff": "ε_eff", "df": "Df"}
OVERALL, ON_EACH_SET = 0.90, 0.85


@dataclass(frozen=True)
class RealSet:
    """Lengths, launches and lines keep their default tolerances. Df is fitted up to `laminate_top`."""

    at_ghz: tuple[float, ...]
    df_at_ghz: tuple[float, ...]
    laminate_top: str
    cross_section: dict[str, str]


REAL_SETS = {
    "fr4-microstrip-raw": RealSet(
        (1, 2, 4, 6, 8, 10, 12, 14),
        (1, 4, 10),
        "14 GHz",
        {"kind": "microstrip", "width": "2.94 mm", "height": "1.53 mm", "thickness": "35 um"},
    ),
    # Its author states no geometry. This is that of the usual alumina calibration substrates, held loosely.
    "wafer-cpw": RealSet(
        (1, 4, 10, 20, 28, 40, 60, 80, 110, 140),
        (10, 20, 40),
        "50 GHz",
        {
            "kind": "coplanar",
            "width": "45 +- 5 um",
            "gap": "30 +- 5 um",
            "thickness": "3 +- 1.5 um",
            "height": "254 +- 25 um",
            "conductivity": "41.1 MS/m +- 20%",
        },
    ),
}


def pair_results(data, name, lengths_m, quantities=QUANTITIES):
    """By quantity, an interval or None at each frequency."""
    folder, real = data / "measured" / name, REAL_SETS[name]
    lines = {f"{m * 1e3:g} mm": api.read_network(folder / SETS[name][0][m]) for m in lengths_m}
    terms = tuple(api.read_network(folder / file) for file in SWITCH_TERMS) if name.endswith("raw") else None

    def spots(coupon, at_ghz):
        result = api.analyze(lines, coupon, switch_terms=terms)
        return result.to_dict([f"{f} GHz" for f in at_ghz])["spot"]

    plain = spots({"analysis": {"methods": ["delta-l"]}}, real.at_ghz)
    found = dict.fromkeys(quantities, plain)
    if "df" in quantities:
        analysis = {"methods": ["headline"], "max_frequency": real.laminate_top}
        found["df"] = spots({"cross_section": real.cross_section, "analysis": analysis}, real.df_at_ghz)
    return {x: [spot[x] and Interval(**spot[x]) for spot in found[x]] for x in quantities}


def agree(first, second):
    """Within the 95 % interval of their difference, which is stricter than that the intervals overlap."""
    lower, upper = sorted((first, second), key=lambda interval: interval.value)
    return upper.value - lower.value <= np.hypot(lower.high - lower.value, upper.value - upper.low)


def study(data, name, quantities=QUANTITIES):
    """By quantity: whether each comparison agrees, and each interval."""
    pairs = {pair: pair_results(data, name, pair, quantities) for pair in combinations(SETS[name][0], 2)}
    apart = [(pairs[a], pairs[b]) for a, b in combinations(pairs, 2) if not set(a) & set(b)]
    return {
        x: (
            [agree(*both) for a, b in apart for both in zip(a[x], b[x], strict=True) if all(both)],
            [interval for pair in pairs.values() for interval in pair[x] if interval],
        )
        for x in quantities
    }


def half_widths(quantity, intervals):
    """The median and the narrowest tenth. Alumina's Df is near zero, so Df's are absolute."""
    if quantity == "df":
        return "{:.4f} | {:.4f}".format(*np.quantile([x.half_width for x in intervals], [0.5, 0.1]))
    shares = [x.half_width / abs(x.value) for x in intervals]
    return "{:.1f} % | {:.1f} %".format(*100 * np.quantile(shares, [0.5, 0.1]))


def main(data=None):
    """Prints the table, and returns whether a target was missed."""
    data = Path(data or os.environ.get("COUPONBENCH_TEST_DATA") or Path(__file__).parents[2] / "shared")
    if not (data / "measured").is_dir():
        print(f"The real sets were left out, since {data} has no `measured` folder.")
        return False

    def verdict(agreed, target):
        return f"{np.mean(agreed):.0%} of {len(agreed)}" + (" (MISSED)" if np.mean(agreed) < target else "")

    print("Pairs of real lines that share no line, at default tolerances\n")
    print("| Set | Quantity | Agree | Median half-width | Narrowest tenth |\n" + "| --- " * 5 + "|")
    everything, missed = {x: [] for x in QUANTITIES}, False
    for name in REAL_SETS:
        for x, (agreed, intervals) in study(data, name).items():
            everything[x] += agreed
            missed |= np.mean(agreed) < ON_EACH_SET
            print(
                f"| {name} | {QUANTITIES[x]} | {verdict(agreed, ON_EACH_SET)} | {half_widths(x, intervals)} |"
            )
    for x, agreed in everything.items():
        missed |= np.mean(agreed) < OVERALL
        print(f"| all | {QUANTITIES[x]} | {verdict(agreed, OVERALL)} | | |")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
