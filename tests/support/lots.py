"""Simulated lots with known scatter, and effects planted on request."""

from datetime import UTC, datetime, timedelta

import numpy as np

from couponbench.analysis.basics.spectra import Interval
from couponbench.analysis.statistics.observations import Observation, Sample


def sample(rows, half_width=5e-4):
    """From dictionaries of `df`, `day` and any labels. The default interval is 5 % of a usual Df."""
    observations = []
    for run, row in enumerate(rows, start=1):
        labels = {"material": "M"} | row
        df, day = labels.pop("df"), labels.pop("day", run)
        temperature_c = labels.pop("temperature_c", None)
        labels = {name: value for name, value in labels.items() if value is not None}
        values = {"df": None if df is None else Interval(df, df - half_width, df + half_width)}
        observations.append(
            Observation(run, datetime(2026, 1, 1, tzinfo=UTC) + timedelta(day), values, labels, temperature_c)
        )
    return Sample(10e9, tuple(observations))


def year(seed, shift=lambda lot: 0.0, fill=0.0, coupons=lambda lot: 2, lots=24):
    """Df near 0.01: lots scatter by 1 %, coupons by 0.5 % and repeats by 0.1 %. Effects are relative too."""
    random, rows = np.random.default_rng(seed), []
    for lot in range(lots):
        level = 1 + shift(lot) + random.normal(0, 0.01)
        for direction in ("warp", "fill"):
            for coupon in range(coupons(lot)):
                own = level + fill * (direction == "fill") + random.normal(0, 0.005)
                labels = {"day": 15 * lot, "lot": f"L{lot}", "direction": direction, "coupon": f"c{coupon}"}
                rows += [labels | {"df": 0.01 * (own + random.normal(0, 0.001))} for _ in range(2)]
    return rows
