"""The page or two that a customer gets for a lot, or for one coupon."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...analysis.basics.constants import METRES_PER_INCH
from ...analysis.basics.numerics import thinned
from ...analysis.basics.spectra import QUANTITIES, Spectra
from ...analysis.basics.words import counted, hz, mm
from ...analysis.notices import Notice
from ...analysis.results.limits import VERDICTS, Limit
from ...analysis.statistics.lot import FEWEST_FOR_CPK, Capability, LotCoupon
from ...db import Run
from ..documents.lot import LotRecord
from ..figures import limit_bounds, limit_subject, shown, shown_spread, with_error
from .parts import (
    BLUE,
    GOLD,
    GREY,
    INK,
    RED,
    VERDICT_TONES,
    Badge,
    Block,
    Cell,
    Chart,
    Facts,
    Letterhead,
    Page,
    Section,
    Series,
    Style,
    Table,
    Warnings,
    figure,
    heading,
    typeset,
    verdict_badge,
)

# What fits on two pages of A4 or US Letter.
_MOST_COUPONS, _MOST_LIMITS, _MOST_COLUMNS, _MOST_NOTES, _MOST_NAMES = 32, 10, 5, 5, 4
_MOST_CURVES, _CURVE_POINTS = 60, 80
_CURVES = {"fail": ("fails", RED), "marginal": ("marginal", GOLD), "unknown": ("not judged", GREY)}
_METHOD = (
    "Loss and delay come from the difference between lines of different length (the eigenvalue method, as in "
    "Delta-L), which removes the launches. Dk and Df come from a causal fit to that and the cross-section."
)
_UNDATED = ". Where the files gave no date, it is that of their import."
_RULE = (
    "A result passes when its whole 95 % interval is inside the limit, and fails when all of it is outside. "
    "Otherwise it is marginal. A coupon that was measured more than once is shown by its worst run."
)


def certificate_page(record: LotRecord, letterhead: Letterhead, caveats: Sequence[Notice]) -> Page:
    """A record with no name is of a single run. `caveats` are the runs' own warnings."""
    lot, is_lot = record.lot, record.name is not None
    results: list[Block] = [_loss_chart(record), _sample(record)] if record.spectra else [_sample(record)]
    results += [_limits(record)] if lot.limits else []
    results += [_coupons(record)] if is_lot else map(_spots, record.spectra.values())
    sections = [Section("", results), Section("", [_method(record)])]
    if notes := [*record.notices, *caveats]:
        sections.insert(1, Section("", [Warnings(_shortened(notes))]))
    badge = Badge(lot.verdict, VERDICT_TONES[lot.verdict]) if lot.verdict else Badge("measured", "neutral")
    summary = record.sentence if is_lot else _one_coupon(lot.coupons[0])
    if any(notice.code == "simulated" for notice in caveats):
        summary += " This holds simulated data, and certifies no real board."
    run = record.runs[0]
    title = record.title if is_lot else run.labels.title or run.name
    subtitle = f"Specification: {record.specification}" if record.specification else ""
    kind = "Lot certificate" if is_lot else "Coupon certificate"
    return Page(kind, title, subtitle, badge, summary, [], sections, letterhead)


def _one_coupon(coupon: LotCoupon) -> str:
    met = sum(check.verdict == "pass" for check in coupon.checks.values())
    if coupon.reason and coupon.verdict != "fail":
        return f"It could not be judged: {coupon.reason}."
    if coupon.verdict is None:
        return "No limits were set, so there is no pass or fail."
    return f"The coupon clearly meets {met} of its {counted(len(coupon.checks), 'limit')}."


def _loss_chart(record: LotRecord) -> Chart:
    """The coupons that do not pass are drawn last, on top."""
    series, labelled = [], set[str]()
    for coupon in _worst_first(record.lot.coupons)[:_MOST_CURVES][::-1]:
        label, colour = _CURVES.get(coupon.verdict or "", ("passes" if coupon.verdict else "measured", BLUE))
        for spectra in [record.spectra[run] for run in coupon.runs if run in record.spectra][-3:]:
            band, kept = spectra.bands["loss_db_per_m"], thinned(len(spectra.frequency_hz), _CURVE_POINTS)
            value, low, high = (curve[kept] * METRES_PER_INCH for curve in (band.value, band.low, band.high))
            interval = (low, high) if len(record.spectra) == 1 else None
            name = "" if label in labelled else label
            series.append(Series(name, spectra.frequency_hz[kept] / 1e9, value, colour, "noisy", interval))
            labelled.add(label)
    limits = [each.limit for each in record.lot.limits if each.limit.quantity == "loss_db_per_m"]
    styles: tuple[Style, ...] = ("maximum", "minimum")
    for style in styles:
        if marks := [
            (x.frequency_hz / 1e9, bound) for x in limits if (bound := getattr(x, style)) is not None
        ]:
            ghz, loss = np.transpose(marks)
            series.append(Series(f"{style} limit", ghz, loss * METRES_PER_INCH, INK, style))
    return Chart("loss", heading("loss_db_per_m"), series, from_zero=True)


def _sample(record: LotRecord) -> Facts:
    labels = [run.labels for run in record.runs]
    lengths = (
        ", ".join(mm(x[0]) for key, x in run.coupon.resolved.items() if key.endswith(".length"))
        for run in record.runs
    )
    rows = [
        *(
            (x.capitalize(), _listed(getattr(each, x) for each in labels))
            for x in ("material", "supplier", "lot")
        ),
        *(
            (x.capitalize(), _listed(getattr(each, x) for each in labels))
            for x in ("layer", "foil", "design")
        ),
        ("Lines", _listed(lengths)),
        ("Temperature", _range([each.temperature_c for each in labels], "°C")),
        ("Relative humidity", _range([each.humidity_percent for each in labels], "%")),
        ("Conditioning", _listed(each.conditioning for each in labels) or "not recorded"),
    ]
    return Facts("Sample", rows)


def _limits(record: LotRecord) -> Table:
    def row(each: Capability) -> list[Cell]:
        limit = each.limit
        cells: list[Cell] = [
            typeset(limit_subject(limit)),
            typeset(limit_bounds(limit)),
            figure(limit.quantity, each.mean),
        ]
        if record.name is not None:
            spread = shown_spread(limit.quantity, each.spread)
            cells += [
                spread,
                with_error(each.cpk) if each.cpk else None,
                f"{each.verdicts['pass']} of {each.verdicts.total()}",
            ]
        return [*cells, verdict_badge(each.verdict)]

    limits = sorted(record.lot.limits, key=lambda each: -VERDICTS.index(each.verdict))
    caption = _omitted(len(limits), _MOST_LIMITS, "limits")
    headings = ["Quantity", "Limit", "Measured", "Verdict"]
    if record.name is not None:
        headings[2:3] = "Mean", "Std. dev.", "Cpk", "Passed"
        caption += f"Cpk needs {FEWEST_FOR_CPK} coupons. Its interval includes the error of the measurement."
    return Table(
        "Limits", headings, [row(each) for each in limits[:_MOST_LIMITS]], caption, labels=2, wide=True
    )


def _coupons(record: LotRecord) -> Table:
    """A column for each limit, the worst first; with no limits, the usual results."""
    ranked = sorted(record.lot.limits, key=lambda each: -VERDICTS.index(each.verdict))
    limits, coupons = [each.limit for each in ranked[:_MOST_COLUMNS]], _worst_first(record.lot.coupons)
    plain = [] if limits else [x for x in QUANTITIES if any(coupon.values[x] for coupon in coupons)]

    def cell(coupon: LotCoupon, limit: Limit) -> Cell:
        if (check := coupon.checks.get(limit)) is None:
            return None
        text = shown(limit.quantity, check.measured)
        return text if check.verdict == "pass" else Badge(text, VERDICT_TONES[check.verdict])

    rows: list[list[Cell]] = [
        [
            _clipped(coupon.name, 30),
            _clipped(", ".join(map(str, coupon.runs)), 14),
            *(cell(coupon, limit) for limit in limits),
            *(figure(quantity, coupon.values[quantity]) for quantity in plain),
            *([verdict_badge(coupon.verdict)] if limits else []),
        ]
        for coupon in coupons[:_MOST_COUPONS]
    ]
    headings = [typeset(limit_subject(limit)) for limit in limits] + ["Verdict"] * bool(limits)
    headings += [f"{heading(quantity)} at {hz(record.frequency_hz)}" for quantity in plain]
    reasons = [f"{coupon.name}: {coupon.reason}." for coupon in coupons if coupon.reason][:_MOST_NAMES]
    caption = _omitted(len(coupons), _MOST_COUPONS, "coupons") + " ".join(reasons)
    return Table("Coupons", ["Coupon", "Run", *headings], rows, caption, labels=2, wide=True)


def _spots(spectra: Spectra) -> Table:
    present = [quantity for quantity in QUANTITIES if quantity in spectra.bands]
    rows = [
        [f"{f / 1e9:.4g}", *(figure(x, spectra.at(x, f)) for x in present)] for f in spectra.default_spots()
    ]
    return Table("Results", ["GHz", *map(heading, present)], rows, wide=True)


def _method(record: LotRecord) -> Facts:
    runs = record.runs
    analyses = [run.analysis for run in runs if run.analysis and run.analysis.band_hz]
    bands = np.array([each.band_hz for each in analyses])
    days = dict.fromkeys(
        f"{when:%Y-%m-%d}" for when in (min(x.measured_at for x in runs), max(x.measured_at for x in runs))
    )
    is_undated = any(notice.code == "no-date" for run in runs for notice in run.notices)
    single = " One line alone was taken as free of launches." * any(
        run.coupon.line_count == 1 for run in runs
    )
    rows = [
        ("Method", _METHOD + single),
        ("Decision rule", _RULE if record.lot.verdict else "Every ± is a 95 % interval."),
        ("Trusted band", f"{hz(bands[:, 0].max())} to {hz(bands[:, 1].min())}" if analyses else None),
        ("Measured", " to ".join(days) + " (UTC)" + _by(runs) + _UNDATED * is_undated),
        ("Instrument", _listed(run.instrument.identity for run in runs if run.instrument) or "not recorded"),
        ("Probe", _listed(run.labels.probe for run in runs)),
        (
            "Analysed by",
            _listed(f"couponbench {x.software_version}, method {x.method_version}" for x in analyses),
        ),
        ("Record", f"{runs[0].name}, {runs[0].uuid}" if record.name is None and runs[0].id else None),
    ]
    return Facts("Method and provenance", rows, wide=True)


def _by(runs: Sequence[Run]) -> str:
    operators = _listed(run.labels.operator for run in runs)
    return f", by {operators}" if operators else ""


def _worst_first(coupons: Iterable[LotCoupon]) -> list[LotCoupon]:
    return sorted(coupons, key=lambda coupon: -VERDICTS.index(coupon.verdict or "pass"))


def _listed(values: Iterable[str | None]) -> str | None:
    distinct = list(dict.fromkeys(filter(None, values)))
    more = f" and {len(distinct) - _MOST_NAMES} more" * (len(distinct) > _MOST_NAMES)
    return "; ".join(map(_clipped, distinct[:_MOST_NAMES])) + more or None


def _clipped(text: str, most: int = 70) -> str:
    """Names often differ only at their end, so that is kept."""
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def _range(values: Sequence[float | None], unit: str) -> str:
    known = sorted(value for value in values if value is not None)
    ends = dict.fromkeys(f"{value:g}" for value in known[:1] + known[-1:])
    return f"{' to '.join(ends)} {unit}" if known else "not recorded"


def _omitted(count: int, most: int, what: str) -> str:
    return f"The worst {most} of {count} {what} are listed; the verdict is of them all. " * (count > most)


def _shortened(notices: Sequence[Notice]) -> list[Notice]:
    """Those that do not fit are still named."""
    rest = ", ".join(dict.fromkeys(notice.code for notice in notices[_MOST_NOTES:]))
    more = [Notice("more", f"The runs' own reports explain these too: {rest}.")] if rest else []
    return [*(Notice(x.code, _clipped(x.message, 300)) for x in notices[:_MOST_NOTES]), *more]
