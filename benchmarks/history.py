"""The archive's speed against its size, and how often the history's tests cry wolf.

Run it with `python benchmarks/history.py`.
"""

import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from archives import where

from couponbench.analysis.statistics.comparison import compare_groups
from couponbench.analysis.statistics.trend import follow
from couponbench.db import ResultRange
from couponbench.db.archive import Archive

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from archives import make_analysis, make_spectra, new_run, two_lines
from lots import sample, year

PAGE = 20
FILTERS = {
    "material": where(material="M1"),
    "material and lot": where(material="M1", lot="L1", status="complete"),
    "tag and date": where(tag="T1", since=datetime(2020, 1, 1, tzinfo=UTC)),
    "no match": where(lot="none"),
    "Df range": where(material="M1", ranges=(ResultRange("df", 10e9, 0.005),)),
    "Df range, interpolated": where(material="M1", ranges=(ResultRange("df", 7e9, 0.005),)),
}


def build_archive(path: Path, count: int) -> None:
    """A new SQLite archive of valid runs with tiny sweeps: materials M0 to M3, in lots of 25 runs each."""
    with Archive.open(path) as archive:
        first = new_run(material="M1", lot="L0", tags=("T1",), measured_at=datetime(2020, 1, 1))
        archive.store_analysis(
            archive.store_run(first, two_lines(points=2)), make_analysis(make_spectra(points=2))
        )
    uuid, moment = "lower(hex(randomblob(16)))", "datetime('2020-01-01', i || ' minutes') || '.000000'"
    labels = {
        "material": "'M' || (i % 4)",
        "lot": "'L' || (i / 100 + 1)",
        "tags": "json_array('T' || (i % 3))",
    }
    copies = {
        "runs": {"id": "i", "uuid": uuid, "analysis_id": "i", "measured_at": moment} | labels,
        "run_tags": {"run_id": "i", "tag": "'T' || (i % 3)", "measured_at": moment},
        "sweeps": {"id": "NULL", "uuid": uuid, "run_id": "i"},
        "analyses": {"id": "i", "uuid": uuid, "run_id": "i"},
        "analysis_data": {"analysis_id": "i"},
        "spots": {"analysis_id": "i"},
    }
    numbers = "WITH RECURSIVE numbers(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM numbers WHERE i < ?)"
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -100000"
        )
        for table, replaced in copies.items():
            columns = (
                replaced.get(row[1], f"first.{row[1]}")
                for row in database.execute(f"PRAGMA table_info({table})")
            )
            database.execute(f"CREATE TEMP TABLE first AS SELECT * FROM {table}")
            database.execute(
                f"{numbers} INSERT INTO {table} SELECT {', '.join(columns)} FROM numbers CROSS JOIN first",
                (count,),
            )
            database.execute("DROP TABLE first")
        database.execute("PRAGMA journal_mode = WAL")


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
