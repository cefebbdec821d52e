"""Dk and Df of the public measurements whose laminate is known from elsewhere. Part of `accuracy.py`."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from laminates import ASTRA_DF, ASTRA_FOIL, FR4_DF, FR4_DK, alumina, astra, fr4

ALUMINA_DF = 0.0002  # the order of magnitude that makers of 99.6 % alumina give


def holds(interval, value):
    return value is None or interval["low"] <= value <= interval["high"]


def span(interval, places):
    return "{value:.{0}f} ({low:.{0}f} to {high:.{0}f})".format(places, **interval)


def main(data=None):
    """Prints the table, and returns whether an interval missed its known value."""
    data = Path(data or os.environ.get("COUPONBENCH_TEST_DATA") or Path(__file__).parents[2] / "shared")
    if not (data / "measured").is_dir():
        print(f"The real laminates were left out, since {data} has no `measured` folder.")
        return False
    cases = {
        f"Astra MT77, {finish}{', Rq stated' if foil else ''}": (astra(data, finish, **foil), None, ASTRA_DF)
        for foil in ({}, ASTRA_FOIL)
        for finish in ("Copper", "ENIG")
    }
    missed = max(x[0][0]["low"] for x in cases.values()) > min(x[0][0]["high"] for x in cases.values())
    cases |= {"Alumina": (alumina(data), None, ALUMINA_DF), "FR-4, at 1 GHz": (fr4(data), FR4_DK, FR4_DF)}
    print("\nReal laminates\n\n| Board | Dk | Df | Known | Warnings |\n" + "| --- " * 5 + "|")
    for name, ((dk, df, codes), known_dk, known_df) in cases.items():
        met = holds(dk, known_dk) and holds(df, known_df)
        missed |= not met
        known = (f"Dk {known_dk}, " if known_dk else "") + f"Df {known_df}" + ("" if met else " (MISSED)")
        print(f"| {name} | {span(dk, 3)} | {span(df, 4)} | {known} | {', '.join(codes)} |")
    return missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
