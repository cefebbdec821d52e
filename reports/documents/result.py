"""The JSON result. Its keys are kept for good, so each is spelled out here and none leaks from a class."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...analysis.notices import Notice
from ...analysis.results.analysis import METHOD_VERSION, Analysis
from ...analysis.results.spectra import Spectra
from ...db import Run
from .limits import check_document
from .lines import line_document
from .material import material_document
from .papers import delta_l_document, torres_document, zhang_document
from .propagation import curves_document, impedance_document, repeatability_document
from .runs import run_row
from .values import SCHEMA, Document, json_ready


def result_document(
    analysis: Analysis | None,
    run: Run | None = None,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
) -> Document:
    """`notices` are those from reading or capture that a stored `run` does not already hold."""
    document: Document = {
        "schema": SCHEMA,
        "run": None,
        "status": "complete",
        "method_version": METHOD_VERSION,
    }
    if run:
        document |= run_row(run) | {
            "method_version": run.analysis.method_version if run.analysis else None,
            "software_version": run.software_version,
            "instrument_settings": run.instrument.settings if run.instrument else None,
            "coupon_file": run.coupon.typed,
            "resolved": run.coupon.resolved,
        }
    document |= {"curves": None, "spot": [], "warnings": all_notices(analysis, run, notices)}
    if analysis:
        document |= _analysis(analysis, at_hz or analysis.spot_frequencies_hz)
    return json_ready(document | ({} if document["status"] == "complete" else {"verdict": None}))


def demo_document(
    analysis: Analysis, run: Run, truth: Sequence[Mapping[str, float]], report: Path
) -> Document:
    return result_document(analysis, run) | {"truth": truth, "report": str(report)}


def all_notices(analysis: Analysis | None, run: Run | None, others: Sequence[Notice] = ()) -> list[Notice]:
    return list(
        dict.fromkeys([*others, *(run.notices if run else ()), *(analysis.notices if analysis else ())])
    )


def _analysis(analysis: Analysis, at_hz: Sequence[float]) -> Document:
    common = analysis.common_mode
    return {
        "curves": curves_document(analysis.propagation),
        "spot": _spot(analysis.spectra, at_hz),
        "trusted_band_hz": analysis.band_hz,
        "calibrated": analysis.calibrated,
        "verdict": analysis.verdict,
        "limits": [check_document(check) for check in analysis.limits],
        "lines": [line_document(line) for line in analysis.lines],
        "line_repeatability": repeatability_document(analysis.propagation),
        "headline": analysis.material and material_document(analysis.material),
        "impedance": analysis.impedance and impedance_document(analysis.impedance, analysis.propagation),
        "torres": analysis.torres and torres_document(analysis.torres),
        "zhang": analysis.zhang and zhang_document(analysis.zhang, analysis.lines[-1].length_m),
        "delta_l": analysis.delta_l and delta_l_document(analysis.delta_l),
        "common_mode": common
        and {"curves": curves_document(common.propagation), "spot": _spot(common.spectra, at_hz)},
        "skipped": analysis.skipped,
    }


def _spot(spectra: Spectra, at_hz: Sequence[float]) -> list[Document]:
    return [{"frequency_hz": f, **{str(name): x for name, x in spectra.spot(f).items()}} for f in at_hz]
