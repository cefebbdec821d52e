"""A laminate's data sheet, and the summary of it that a command prints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.basics.constants import DB_PER_NEPER, METRES_PER_INCH
from ...analysis.basics.spectra import Band
from ...analysis.basics.words import counted, hz, listed
from ...analysis.pooling.model import PROPERTIES, LaminateModel, Property
from ..documents.laminate import laminate_warnings
from ..figures import days_spanned, recorded_range, with_error
from ..material_words import copper_words, df_budget
from ..record import LaminateRecord
from .parts import (
    BLUE,
    GREY,
    INK,
    PALETTE,
    Badge,
    Block,
    Cell,
    Chart,
    Facts,
    Page,
    Section,
    Series,
    Table,
    Tile,
    name_of,
    short_page,
    warnings_section,
    when,
)
from .run_summary import budget, material_facts

_MOST_SOURCES, _MOST_VALUES = 5, 6
_BASES = {
    "within-coupons": "from coupons measured at several temperatures",
    "within-lots": "from different coupons of the same lots",
    "between-lots": "from different lots, whose own differences may pass for it",
}


def laminate_page(record: LaminateRecord, at_hz: Sequence[float] = ()) -> Page:
    model = record.model
    lots = Badge(counted(len(model.lots), "lot"), "neutral" if len(model.lots) > 2 else "doubtful")
    sections = [
        *warnings_section(laminate_warnings(record, at_hz)),
        Section("", [_in_brief(record)]),
        Section(
            "Dielectric", [*(_curve(model, x) for x in PROPERTIES), _spots(model, at_hz), _model(record)]
        ),
        Section("Copper", [_roughness(model), _losses(model), _foils(model)]),
        *([Section("Coupons", _coupons(record))] if record.coupons else []),
        Section("Lots", _lots(model)),
        Section("What it rests on", [_designs(model), _budget(model), _provenance(record)]),
    ]
    subtitle = "From {} to {}, at {}".format(*map(hz, model.band_hz), record.conditions)
    summary = f"One causal model, fitted to {record.basis}. {record.meaning}"
    return Page(
        "Joint fit" if record.coupons else "Material data sheet",
        model.name,
        subtitle,
        lots,
        summary,
        _tiles(record),
        sections,
    )


def laminate_summary(record: LaminateRecord, at_hz: Sequence[float] = ()) -> Page:
    model, notices = record.model, laminate_warnings(record, at_hz)
    title = f"{model.name} at {record.conditions}, from {record.basis}"
    page = short_page(title, [_spots(model, at_hz)], [_in_brief(record)], notices=notices)
    each = [Section(x.title, [replace(x, title="")]) for x in _coupons(record)]
    return replace(page, summary=record.meaning, sections=[*page.sections[:2], *each, *page.sections[2:]])


def _coupons(record: LaminateRecord) -> list[Facts]:
    """Those in the fit share its budget, which is given once."""
    return [
        replace(
            material_facts(x.material, with_budget=not x.in_fit),
            title=x.name if x.in_fit else f"{x.name}, alone",
        )
        for x in record.coupons
    ]


def _in_brief(record: LaminateRecord) -> Facts:
    model = record.model
    dk, df, reference = model.scatter["dk"], model.scatter["df"], hz(model.reference_hz)
    lots = "Their scatter is unknown."
    if dk.next_lot and df.next_lot:
        lots = (
            f"Standard deviation {_deviation(dk.lots)} in Dk and {_deviation(df.lots)} in Df. "
            f"At {reference}, expect the next lot's Dk from {_next_lot(model, 'dk')} and its Df from "
            f"{_next_lot(model, 'df')}."
        )
    ranges = [x.range_c for x in model.temperature_coefficients.values() if x]
    over = ", over {:g} to {:g} °C".format(*ranges[0]) if ranges else ""
    warming = f"Dk {_coefficient(model, 'dk')} and Df {_coefficient(model, 'df')}{over}."
    foils = [
        f"{foil.name}: roughness factor {with_error(model.roughness_factor(foil, model.reference_hz))} at "
        f"{reference}. {copper_words(copper)}."
        for foil, copper in zip(model.foils, model.best.coppers, strict=True)
    ]
    rows = [
        ("Lots", lots),
        ("Warming", None if record.coupons else warming),
        *(("Foil", text) for text in foils),
        ("Df budget", df_budget(model.budget)),
    ]
    return Facts("In brief", rows, wide=True)


def _tiles(record: LaminateRecord) -> list[Tile]:
    model = record.model
    tiles = [
        Tile(name_of(x), with_error(model.at_reference(x)), f"at {hz(model.reference_hz)}")
        for x in PROPERTIES
    ]
    for quantity, found in model.temperature_coefficients.items():
        figure = _coefficient(model, quantity).removesuffix(" ppm/°C")
        detail = "ppm/°C, {:g} to {:g} °C".format(*found.range_c) if found else "needs more temperatures"
        tiles.append(Tile(f"{name_of(quantity)} with temperature", figure, detail))
    return tiles


def _banded(label: str, model: LaminateModel, band: Band, colour: str = BLUE) -> Series:
    return Series(label, model.spectra.frequency_hz / 1e9, band.value, colour, interval=(band.low, band.high))


def _curve(model: LaminateModel, quantity: Property) -> Chart:
    series = [_banded("mean, with its 95 % interval", model, model.spectra.bands[quantity])]
    return Chart(quantity, name_of(quantity), series)


def _spots(model: LaminateModel, at_hz: Sequence[float]) -> Table:
    rows = [
        [hz(f), *(with_error(model.spectra.at(x, f)) for x in PROPERTIES)]
        for f in at_hz or model.default_spots()
    ]
    caption = "Dk is that seen by the lines' own field, mostly across the board."
    return Table("Values", ["Frequency", "Dk", "Df"], rows, caption)


def _model(record: LaminateRecord) -> Facts:
    model, dielectric = record.model, record.model.best.dielectric
    kind = "Wideband Debye, with corners at 1 kHz and 1 THz"
    if dielectric.model == "multipole-debye":
        kind = f"Multipole Debye, with {len(dielectric.pole_hz)} poles"
    rows: list[tuple[str, str | None]] = [("Dielectric", kind)]
    for quantity, found in model.temperature_coefficients.items():
        why = _BASES[found.basis] if found else "until a coupon is measured at three temperatures or more"
        rows.append((f"{name_of(quantity)} with temperature", f"{_coefficient(model, quantity)}, {why}"))
    if model.temperature_coefficients["dk"]:
        rows.append(("Expansion", "Not taken out: it adds twice the board's own ppm/°C to that of Dk"))
    return Facts("Model", rows)


def _roughness(model: LaminateModel) -> Chart:
    series = [
        _banded(foil.name, model, foil.roughness_factor, PALETTE[index % len(PALETTE)])
        for index, foil in enumerate(model.foils)
    ]
    caption = "The copper's loss over that of smooth copper, with its 95 % interval."
    return Chart("roughness", "Roughness factor", series, caption)


def _losses(model: LaminateModel) -> Chart:
    series, scale = [], DB_PER_NEPER * METRES_PER_INCH
    for index, line in enumerate(model.lines[: len(PALETTE)]):
        ghz, rebuilt = line.frequency_hz / 1e9, model.best.line(line).gamma(line.frequency_hz).real
        series.append(Series(f"line {index + 1}", ghz, scale * rebuilt, PALETTE[index]))
        series.append(Series("", ghz[1::3], scale * line.gamma.real[1::3], PALETTE[index], "points"))
    caption = (
        "Dots are the mean measured loss of the lines listed below. Curves are the model on their drawings."
    )
    return Chart("loss", "Loss (dB/in)", series, caption, from_zero=True)


def _foils(model: LaminateModel) -> Table:
    sets = {"Best model": model.best}
    caption = (
        "Sizes and conductivities are those that rebuild the loss with this dielectric, not measurements of "
        "the surface."
    )
    if any(copper.model != "huray" for copper in model.best.coppers):
        sets["For solvers that have only Huray's"] = model.huray
        dk = model.huray.dielectric.dk_df(model.reference_hz)[0]
        caption += f" With Huray's copper, a Dk of {dk:.3f} at {hz(model.reference_hz)} keeps the delay."
    rows = [
        [
            foil.name,
            *(copper_words(x.coppers[index]).replace(" um", " µm") for x in sets.values()),
            with_error(model.roughness_factor(foil, model.reference_hz)),
        ]
        for index, foil in enumerate(model.foils)
    ]
    headings = ["Foil", *sets, f"Factor at {hz(model.reference_hz)}"]
    return Table("Foils", headings, rows, caption, labels=1 + len(sets), wide=True)


def _scatter(model: LaminateModel) -> Table:
    def scatter(level: str) -> list[Cell]:
        return [_deviation(getattr(model.scatter[x], level)) for x in PROPERTIES]

    rows: list[list[Cell]] = [
        ["Between lots", *scatter("lots")],
        ["Between coupons of a lot", *scatter("coupons")],
        ["Between repeats", *scatter("repeats")],
        ["Next lot, 95 %", *(_next_lot(model, x) for x in PROPERTIES)],
    ]
    caption = "Standard deviations. Lots whose foil differs in roughness add to the scatter of Df."
    return Table("Scatter", ["", "Dk", "Df"], rows, caption)


def _lots(model: LaminateModel) -> list[Block]:
    lots = [
        [lot.name or "none named", str(lot.coupons), str(lot.runs), f"{lot.dk:.3f}", f"{lot.df:.5f}"]
        for lot in model.lots
    ]
    return [
        *(_by_lot(model, x) for x in PROPERTIES if len(model.lots) > 1),
        Table(f"Means at {hz(model.reference_hz)}", ["Lot", "Coupons", "Runs", "Dk", "Df"], lots),
        _scatter(model),
    ]


def _by_lot(model: LaminateModel, quantity: Property) -> Chart:
    count, mean = len(model.lots), model.at_reference(quantity)
    ends, values = np.array([-0.5, count - 0.5]), np.array([getattr(lot, quantity) for lot in model.lots])
    interval = np.full(2, mean.low), np.full(2, mean.high)
    series = [
        Series("lot", np.arange(count, dtype=float), values, INK, "points"),
        Series("mean, with its 95 % interval", ends, np.full(2, mean.value), GREY, interval=interval),
    ]
    title = f"{name_of(quantity)} at {hz(model.reference_hz)} by lot"
    return Chart(f"{quantity}-by-lot", title, series, categories=[lot.name or "none" for lot in model.lots])


def _designs(model: LaminateModel) -> Table:
    rows = []
    for number, line in enumerate(model.lines, start=1):
        off, counts = model.best.fidelity(line), (line.lots, line.coupons, line.runs)
        name = model.line_name(line) + ("" if line.in_fit else " (not in the joint fit)")
        rows.append(
            [f"{number}: {name}", *map(str, counts), f"{100 * off.loss:.1f} %", f"{100 * off.phase:.2f} %"]
        )
    caption = "The errors are the model's against the mean measurement, in the worst tenth of the band."
    headings = ["Line", "Lots", "Coupons", "Runs", "Loss error", "Phase error"]
    return Table("Lines", headings, rows, caption, wide=True)


def _budget(model: LaminateModel) -> Table:
    leading = [*model.budget[:_MOST_SOURCES], *sorted(model.budget, key=lambda entry: -entry.dk)[:3]]
    return budget(list(dict.fromkeys(leading)), model.reference_hz)


def _provenance(record: LaminateRecord) -> Facts:
    def distinct(values: Sequence[str | None]) -> str | None:
        return listed(sorted({x for x in values if x}), _MOST_VALUES, "; ") or None

    runs, stamp = record.runs, record.stamp
    instruments = (run.instrument for run in runs if run.instrument)
    analyzers = [" ".join(filter(None, [x.model, x.serial])) or x.identity for x in instruments]
    rows = [
        ("Method", "Propagation constant from lines of different length; joint fit of dielectric and copper"),
        ("Measured", days_spanned([run.measured_at for run in runs])),
        ("Chosen by", record.chosen_by),
        ("Runs not used", str(record.left_out) if record.left_out else None),
        ("Suppliers", distinct([run.labels.supplier for run in runs])),
        ("Directions", distinct([run.labels.direction for run in runs])),
        ("Analyzers", distinct(analyzers)),
        ("Conditioning", distinct([run.labels.conditioning for run in runs]) or "not recorded"),
        ("Relative humidity", recorded_range((run.labels.humidity_percent for run in runs), "%")),
        ("Stored model", f"{stamp.uuid}, fitted {when(stamp.created_at)}" if stamp else "not stored"),
    ]
    return Facts("Provenance", rows)


def _coefficient(model: LaminateModel, quantity: Property) -> str:
    if (found := model.temperature_coefficients[quantity]) is None:
        return "unknown"
    return f"{'+' if found.ppm_per_c.value > 0 else ''}{with_error(found.ppm_per_c)} ppm/°C"


def _deviation(share: float | None) -> str:
    return "unknown" if share is None else f"{float(f'{100 * share:.2g}'):g}%"


def _next_lot(model: LaminateModel, quantity: Property) -> str:
    found, places = model.scatter[quantity].next_lot, 3 if quantity == "dk" else 5
    return f"{found.low:.{places}f} to {found.high:.{places}f}" if found else "unknown"
