"""Analyses, on the way in and out. A new one never replaces an earlier one."""

from dataclasses import astuple
from typing import Any

import sqlalchemy as sa

from ..analysis.results.analysis import METHOD_VERSION, Analysis
from ..analysis.results.spectra import QUANTITIES, STANDARD_FREQUENCIES_HZ, Spectra
from .blobs import checksum, read_blob
from .database import Store
from .errors import NotFoundError
from .lookup import Row, find_run
from .provenance import software_version
from .records import AnalysisSummary, Run, RunRef
from .rows import SUMMARY_COLUMNS, insert, load_run, next_in_history, summary_of
from .schema import SCALARS, SPOT_COLUMNS, analyses, analysis_data, spots
from .status import update_run
from .stored_forms import CODEC


class Analyses(Store):
    def store_analysis(self, run: RunRef, analysis: Analysis) -> Run:
        """Give the `Run` that was analysed: had it been amended meanwhile, this will not count as current."""
        scalars = analysis.scalars()
        values = {name: scalars.get(name) for name in SCALARS} | {
            "verdict": analysis.verdict,
            "band_low_hz": analysis.band_hz[0],
            "band_high_hz": analysis.band_hz[1],
        }
        blobs = {"spectra": CODEC.pack(analysis.spectra), "details": CODEC.pack(analysis, omit={"spectra"})}
        data = blobs | {f"{name}_sha256": checksum(blob) for name, blob in blobs.items()}
        frequencies_hz = sorted({*STANDARD_FREQUENCIES_HZ, *analysis.spot_frequencies_hz})
        spot_rows = [_spot_values(analysis.spectra, frequency_hz) for frequency_hz in frequencies_hz]
        with self._database.write() as connection:
            run_id, analysis_id = _insert_analysis(connection, run, values)
            owner = {"analysis_id": analysis_id}
            connection.execute(analysis_data.insert(), data | owner)
            connection.execute(spots.insert(), [row | owner for row in spot_rows])
            return load_run(connection, run_id)

    def store_failed_analysis(self, run: RunRef, error: str) -> Run:
        with self._database.write() as connection:
            run_id, _ = _insert_analysis(connection, run, {"error": error})
            return load_run(connection, run_id)

    def analysis(self, run: RunRef, analysis_id: int | None = None) -> Analysis | None:
        """The run's current analysis, or the one named. None if there is none, or if it failed."""
        with self._database.read() as connection:
            row = find_run(connection, run)
            if analysis_id is None:
                analysis_id = row.analysis_id
            elif (
                analysis_id not in connection.scalars(sa.select(analyses.c.id).filter_by(run_id=row.id)).all()
            ):
                raise NotFoundError(
                    f"Run {row.id} has no analysis {analysis_id}. Leave it out for the current."
                )
            data = connection.execute(analysis_data.select().filter_by(analysis_id=analysis_id)).first()
        return analysis_of(data, row.id) if data else None

    def analyses(self, run: RunRef) -> list[AnalysisSummary]:
        """Every analysis of the run, oldest first."""
        with self._database.read() as connection:
            query = sa.select(*SUMMARY_COLUMNS).where(analyses.c.run_id == find_run(connection, run).id)
            return [summary_of(row) for row in connection.execute(query.order_by(analyses.c.created_at))]


def spectra_of(data: Row, run_id: int) -> Spectra:
    return read_blob(Spectra, data.spectra, data.spectra_sha256, f"Run {run_id}: analysis {data.analysis_id}")


def analysis_of(data: Row, run_id: int) -> Analysis:
    what = f"Run {run_id}: analysis {data.analysis_id}"
    return read_blob(Analysis, data.details, data.details_sha256, what, spectra=spectra_of(data, run_id))


def _spot_values(spectra: Spectra, frequency_hz: float) -> dict[str, Any]:
    values: dict[str, Any] = {"frequency_hz": frequency_hz}
    for quantity in QUANTITIES:
        interval = spectra.at(quantity, frequency_hz)
        values.update(zip(SPOT_COLUMNS[quantity], astuple(interval) if interval else [None] * 3, strict=True))
    return values


def _insert_analysis(connection: sa.Connection, run: RunRef, values: dict[str, Any]) -> tuple[int, int]:
    row = find_run(connection, run, lock=True)
    provenance = {
        "method_version": METHOD_VERSION,
        "software_version": software_version(),
        "coupon_digest": run.coupon_digest if isinstance(run, Run) else row.coupon_digest,
    }
    analysis_id = insert(
        connection, analyses, next_in_history(connection, analyses, row.id) | provenance | values
    )
    update_run(connection, row.id)
    return row.id, analysis_id
