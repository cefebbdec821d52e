"""The archive's speed against its size, and how often the history's tests cry wolf.

Run it with `python benchmarks/history.py`.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from couponbench.analysis.statistics.comparison import compare_groups
from couponbench.analysis.statistics.trend import follow
from couponbench.coupon.labels import Labels
from couponbench.db import ResultRange
from couponbench.db.archive import Archive
from couponbench.db.storing import schema
from couponbench.db.storing.checksums import fetch, row_checksum
from couponbench.db.storing.queries import batches
from couponbench.db.storing.rows import coupon_columns, label_index

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from archives import connect, make_analysis, make_spectra, new_run, two_lines, where
from lots import sample, year

PAGE = 20
COPIED = (schema.runs, schema.sweeps, schema.analyses, schema.analysis_data, schema.spots)
FILTERS = {
    "material": where(material="M1"),
    "material and lot": where(material="M1", lot="L1", status="complete"),
    "tag and date": where(tag="T1", since=datetime(2020, 1, 1, tzinfo=UTC)),
    "no match": where(lot="none"),
    "Df range": where(material="M1", ranges=(ResultRange("df", 10e9, 0.005),)),
    "Df range that few meet": where(ranges=(ResultRange("df", 10e9, 0.02),)),
    "Df range, interpolated": where(material="M1", ranges=(ResultRange("df", 7e9, 0.005),)),
}


def build_archive(path: Path, count: int) -> None:
    """A new SQLite archive of valid runs with tiny sweeps: materials M0 to M3, in lots of 25 coupons each.

    Twenty of its runs have a Df over 0.02. The rows of one run are copied, which is far quicker than storing
    each.
    """
    with Archive.open(path) as archive:
        run = archive.store_run(
            new_run(limit={"quantity": "df", "at": "10 GHz", "max": 0.02}), two_lines(points=2)
        )
        archive.store_analysis(run, make_analysis(make_spectra(points=2)))
    with connect(path) as connection:
        first = {table: fetch(connection, table) for table in COPIED}
        for table in reversed(COPIED):
            connection.execute(table.delete())
        for numbers in batches(range(1, count + 1), 2000):
            made = [
                _rows_of_run(first, run.coupon, number, number % (count // 20) == 0) for number in numbers
            ]
            for table in (*COPIED, schema.run_labels):
                connection.execute(table.insert(), [row for rows in made for row in rows[table]])


def _rows_of_run(first, coupon, number, is_lossy):
    labels = Labels(f"c{number}", f"M{number % 4}", lot=f"L{number // 100 + 1}", tags=(f"T{number % 3}",))
    measured_at = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(minutes=number)
    record = coupon_columns(replace(coupon, labels=labels), measured_at) | {"analysis_id": number}
    df = (0.03 if is_lossy else 0.01) * random.gauss(1, 0.01)
    changes = {
        schema.runs: record,
        schema.sweeps: {"run_id": number},
        schema.analyses: {"run_id": number},
        schema.analysis_data: {"analysis_id": number},
        schema.spots: {"analysis_id": number, "df": df, "df_low": 0.95 * df, "df_high": 1.05 * df},
    }
    rows = {table: [row | changes[table] for row in first[table]] for table in COPIED}
    for table, own in rows.items():
        for place, row in enumerate(own):
            row |= {"id": (number - 1) * len(own) + place + 1, "uuid": str(uuid4())} if "id" in row else {}
            row["checksum"] = row_checksum(table, row)
    index = [
        {"run_id": number, "key": key, "value": value, "measured_at": at}
        for key, value, at in label_index(record)
    ]
    return rows | {schema.run_labels: index}


def size_ratios(folder: Path, many: int = 100_000, few: int = 100) -> dict[str, float]:
    """Each job's time on `many` runs over its time on `few`, opening the archive included."""
    paths = [folder / f"{count}.sqlite" for count in (many, few)]
    for path, count in zip(paths, (many, few), strict=True):
        build_archive(path, count)

    def page(chosen):
        return lambda archive: archive.spots(archive.runs(chosen, limit=PAGE), 10e9)

    def show(archive):
        run = archive.run(archive.run("last").uuid[:12])
        return archive.sweeps(run), archive.analysis(run), archive.analyses(run), archive.amendments(run)

    def seconds(job, path):
        start = time.perf_counter()
        with Archive.open(path) as archive:
            job(archive)
        return time.perf_counter() - start

    ratios = {}
    for name, job in (
        {f"page by {name}": page(chosen) for name, chosen in FILTERS.items()} | {"one run": show}
    ).items():
        large, small = zip(*([seconds(job, path) for path in paths] for _ in range(30)), strict=True)
        ratios[name] = min(large) / min(small)
    return ratios


def finding_rates(years: int, **planted) -> dict[str, float]:
    """The share of simulated years, of 24 lots each, in which each finding is reported."""
    tally = Counter()
    for seed in range(years):
        runs = sample(year(seed, **planted))
        trend = follow(runs, "df")
        tally["drift"] += trend.verdict == "changing"
        tally["last lot"] += trend.drift.last_differs
        tally["direction"] += compare_groups(runs, "direction", ["df"]).differences[0].exceeds_uncertainty
        tally["outlier"] += any(point.outlier for point in trend.points)
    return {name: count / years for name, count in tally.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, ratio in size_ratios(Path(folder)).items():
            print(f"{name:32} {ratio:.2f} times as long on 100,000 runs as on 100")
    for name, years, planted in [
        ("nothing planted", 1000, {}),
        ("4 % drift, 0.5 % direction", 200, {"shift": lambda lot: 0.04 * lot / 23, "fill": 0.005}),
        ("3 % step", 200, {"shift": lambda lot: 0.03 * (lot >= 16)}),
        ("5 % in the last lot", 200, {"shift": lambda lot: 0.05 * (lot == 23)}),
    ]:
        rates = finding_rates(years, **planted)
        print(f"{name:32}", ", ".join(f"{finding} {rate:.1%}" for finding, rate in rates.items()))


if __name__ == "__main__":
    main()
