"""The JSON of a laminate's model."""

from collections.abc import Sequence

from ...analysis.basics.words import hz
from ...analysis.fit.rebuilding import MaterialSet
from ...analysis.notices import Notice
from ...analysis.pooling.model import PROPERTIES, LaminateModel, MeanLine
from ..exports.cards import card_keys
from ..record import LaminateRecord
from .result import material_document
from .values import SCHEMA, Document, json_ready, pick


def laminate_document(record: LaminateRecord, at_hz: Sequence[float] = ()) -> Document:
    model, spectra = record.model, record.model.spectra
    document: Document = {
        "schema": SCHEMA,
        "material": model.name,
        "stored": record.stamp and pick(record.stamp, "id", "uuid", "created_at", "software_version"),
        "selection": record.selection,
        **pick(model, "reference_hz", "temperature_c", "band_hz"),
        "intervals_hold_for": "all-lots" if len(model.lots) > 1 else "one-lot",
        "dk": model.at_reference("dk"),
        "df": model.at_reference("df"),
        "spot": [spot_document(model, f) for f in at_hz or model.default_spots()],
        "curves": {"frequency_hz": spectra.frequency_hz}
        | {name: pick(spectra.bands[name], "value", "low", "high") for name in PROPERTIES},
        "dielectric": _keys(model, model.best, 0)["dielectric"],
        "huray_dielectric": _keys(model, model.huray, 0)["dielectric"],
        "foils": [
            {
                "foil": foil.label,
                "name": foil.name,
                "roughness_factor": model.roughness_factor(foil, model.reference_hz),
                "copper": _keys(model, model.best, index)["copper"],
                "huray": _keys(model, model.huray, index)["copper"],
            }
            for index, foil in enumerate(model.foils)
        ],
        "temperature_coefficients": {
            name: found and pick(found, "ppm_per_c", "basis", "range_c")
            for name, found in model.temperature_coefficients.items()
        },
        "scatter": {
            name: pick(found, "repeats", "coupons", "lots", "next_lot")
            for name, found in model.scatter.items()
        },
        "lots": [{"lot": lot.name} | pick(lot, "runs", "coupons", "dk", "df") for lot in model.lots],
        "designs": [_design(model, line) for line in model.lines],
        "budget": [pick(entry, "source", "dk", "df") for entry in model.budget],
        "runs": [run for run in model.runs if run > 0],  # coupons from files have no number
        "set_aside": [run for run in model.set_aside if run > 0],
        "left_out": record.left_out,
        "warnings": laminate_warnings(record, at_hz),
    }
    if record.coupons:
        document["coupons"] = [
            {"name": x.name, "in_fit": x.in_fit, "headline": material_document(x.material)}
            for x in record.coupons
        ]
    return json_ready(document)


def spot_document(model: LaminateModel, frequency_hz: float) -> Document:
    factors = {foil.name: model.roughness_factor(foil, frequency_hz) for foil in model.foils}
    values = {name: model.spectra.at(name, frequency_hz) for name in PROPERTIES}
    return json_ready({"frequency_hz": frequency_hz, **values, "roughness_factor": factors})


def laminate_warnings(record: LaminateRecord, at_hz: Sequence[float] = ()) -> list[Notice]:
    model = record.model
    outside = ", ".join(hz(f) for f in at_hz if model.spectra.at("dk", f) is None)
    message = "There is no value at {}: the runs were trusted from {} to {}."
    beyond = [Notice("outside-band", message.format(outside, *map(hz, model.band_hz)))] if outside else []
    return [*record.notices, *beyond]


def _keys(model: LaminateModel, materials: MaterialSet, foil: int) -> Document:
    return card_keys(materials.dielectric, materials.coppers[foil], model.reference_hz)


def _design(model: LaminateModel, line: MeanLine) -> Document:
    off = model.best.fidelity(line)
    named = {"design": line.design, "foil": model.foils[line.foil].name}
    errors = {"loss_error": off.loss, "phase_error": off.phase}
    return named | pick(line, "runs", "coupons", "lots", "in_fit") | errors
