"""Analyses of runs and models of laminates, on the way in and out. A new one never replaces another."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import sqlalchemy as sa

from ...analysis.basics.spectra import Spectra
from ...analysis.notices import Notice
from ...analysis.pooling.model import LaminateModel
from ...analysis.results.analysis import METHOD_VERSION, Analysis
from ..errors import DamagedError, NotFoundError, skipping
from ..records import AnalysisSummary, JsonObject, Run, RunRef, Stamp, software_version
from .checksums import Values, checksum, damaged, decode, fetch, insert, is_intact, row_checksum
from .database import Store
from .rows import find_run, load_run, new_identity, next_in_history, summary_of, update_run
from .schema import (
    INDEXED_FREQUENCIES_HZ,
    SCALARS,
    SPOT_COLUMNS,
    analyses,
    analysis_data,
    material_models,
    spots,
    storable,
    storable_number,
)
from .stored_forms import CODEC


class Analyses(Store):
    def store_analysis(self, run: RunRef, analysis: Analysis) -> Run:
        """Give the `Run` that was analysed: had it been amended meanwhile, this will not count as current."""
        blobs = {"spectra": CODEC.pack(analysis.spectra), "details": CODEC.pack(analysis, omit={"spectra"})}
        data = blobs | {f"{name}_sha256": checksum(blob) for name, blob in blobs.items()}
        frequencies_hz = sorted({*INDEXED_FREQUENCIES_HZ, *analysis.spot_frequencies_hz})
        spot_rows = [spot_columns(analysis.spectra, frequency_hz) for frequency_hz in frequencies_hz]
        with self._database.write() as connection:
            run_id, analysis_id = _insert_analysis(connection, run, summary_columns(analysis))
            insert_results(connection, analysis_id, data, spot_rows)
            return load_run(connection, run_id)

    def store_failed_analysis(self, run: RunRef, error: str) -> Run:
        with self._database.write() as connection:
            run_id, _ = _insert_analysis(connection, run, {"error": error})
            return load_run(connection, run_id)

    def analysis(self, run: RunRef, analysis_id: int | None = None) -> Analysis | None:
        """The run's current analysis, or the one named. None if there is none, or if it failed."""
        with self._database.read() as connection:
            row = find_run(connection, run)
            if (wanted := row.analysis_id if analysis_id is None else analysis_id) is None:
                return None
            summaries = [each for each in fetch(connection, analyses, run_id=row.id) if each["id"] == wanted]
            if not summaries and wanted != row.analysis_id:
                raise NotFoundError(f"Run {row.id} has no analysis {wanted}. Leave it out for the current.")
            if not summaries or not is_intact(analyses, summaries[0]):
                raise damaged_analysis(row.id, wanted)
            if summaries[0]["error"] is not None:
                return None
            data = fetch(connection, analysis_data, analysis_id=wanted)
        if not data:
            raise damaged_analysis(row.id, wanted)
        return analysis_of(data[0], row.id)

    def analyses(self, run: RunRef) -> list[AnalysisSummary]:
        """Every analysis of the run, oldest first."""
        with self._database.read() as connection:
            rows = fetch(connection, analyses, run_id=find_run(connection, run).id)
        return sorted(map(summary_of, rows), key=lambda summary: summary.created_at)

    def store_material_model(self, model: LaminateModel, inputs_digest: str, selection: JsonObject) -> Stamp:
        """It is kept under a digest of its inputs. `selection` says, for people, how the runs were chosen."""
        blob, identity = CODEC.pack(model), new_identity()
        values = {
            "material": model.name,
            "inputs_digest": inputs_digest,
            "method_version": METHOD_VERSION,
            "software_version": software_version(),
            "selection": storable(selection),
            "data": blob,
            "data_sha256": checksum(blob),
        }
        with self._database.write() as connection:
            row_id = insert(connection, material_models, identity | values)
        return Stamp(row_id, str(identity["uuid"]), identity["created_at"], software_version())

    def material_model(
        self, material: str, inputs_digest: str, skipped: list[Notice] | None = None
    ) -> tuple[LaminateModel, Stamp] | None:
        """The newest sound one of these inputs. A damaged one is named in `skipped`, or else raises."""
        with self._database.read() as connection:
            rows = fetch(connection, material_models, material=material, inputs_digest=inputs_digest)
        for row in reversed(rows):
            what = f"Material model {row['id']}"
            with skipping(skipped):
                if not is_intact(material_models, row):
                    raise damaged(what, "It was passed over, and the model is fitted again from its runs.")
                stamp = Stamp(row["id"], str(row["uuid"]), row["created_at"], row["software_version"])
                return decode(LaminateModel, row["data"], what), stamp
        return None


def damaged_analysis(run_id: int, analysis_id: int) -> DamagedError:
    remedy = f"`couponbench reanalyze {run_id}` makes a new one, and `db merge` of a good backup repairs it."
    return damaged(f"Run {run_id}: analysis {analysis_id}", remedy)


def spectra_of(data: Mapping[str, Any], run_id: int) -> Spectra:
    """From a row of `analysis_data`, which may leave out the details."""
    if not is_intact(analysis_data, data):
        raise damaged_analysis(run_id, data["analysis_id"])
    return decode(Spectra, data["spectra"], f"Run {run_id}: analysis {data['analysis_id']}")


def analysis_of(data: Mapping[str, Any], run_id: int) -> Analysis:
    what = f"Run {run_id}: analysis {data['analysis_id']}"
    return decode(Analysis, data["details"], what, spectra=spectra_of(data, run_id))


def summary_columns(analysis: Analysis) -> Values:
    scalars = analysis.scalars()
    return {name: storable_number(scalars.get(name)) for name in SCALARS} | {
        "verdict": analysis.verdict,
        "band_low_hz": analysis.band_hz[0],
        "band_high_hz": analysis.band_hz[1],
    }


def spot_columns(spectra: Spectra, frequency_hz: float) -> Values:
    values: Values = {"frequency_hz": float(frequency_hz)}
    for quantity, names in SPOT_COLUMNS.items():
        interval = spectra.at(quantity, frequency_hz)
        values.update(
            zip(names, map(storable_number, astuple(interval)) if interval else [None] * 3, strict=True)
        )
    return values


def insert_results(
    connection: sa.Connection, analysis_id: int, data: Values, spot_rows: list[Values]
) -> None:
    owner = {"analysis_id": analysis_id}
    for table, rows in ((analysis_data, [data | owner]), (spots, [row | owner for row in spot_rows])):
        connection.execute(table.insert(), [row | {"checksum": row_checksum(table, row)} for row in rows])


def _insert_analysis(connection: sa.Connection, run: RunRef, values: Values) -> tuple[int, int]:
    row = find_run(connection, run, lock=True)
    provenance = {
        "method_version": METHOD_VERSION,
        "software_version": software_version(),
        "coupon_digest": run.coupon_digest if isinstance(run, Run) else row.coupon_digest,
    }
    identity = next_in_history(connection, analyses, row.id)
    analysis_id = insert(connection, analyses, identity | provenance | values)
    update_run(connection, row.id)
    return row.id, analysis_id
