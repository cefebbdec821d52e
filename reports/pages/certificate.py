"""The page or two that a customer gets for a lot or for one coupon, and the lot's summary for the lab."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...analysis.basics.constants import METRES_PER_INCH
from ...analysis.basics.groups import grouped
from ...analysis.basics.numerics import thinned
from ...analysis.basics.spectra import QUANTITIES, Spectra
from ...analysis.basics.words import counted, hz, listed, mm
from ...analysis.notices import Notice
from ...analysis.results.limits import VERDICTS, Limit
from ...analysis.statistics.lot import FEWEST_FOR_CPK, Capability, Lot, LotCoupon
from ..documents.lot import Disclosure, LotRecord
from ..figures import (
    check_text,
    days_spanned,
    limit_subject,
    limit_text,
    recorded_range,
    shown,
    shown_spread,
    with_error,
)
from ..text import clipped, one_line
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
    Fact,
    Facts,
    Letterhead,
    Page,
    Section,
    Series,
    Style,
    Table,
    Text,
    Typeset,
    Warnings,
    figure,
    heading,
    short_page,
    typeset,
    verdict_badge,
    verdict_label,
    when,
)
from .run_summary import spots

# What fits on two pages of A4 or US Letter.
_MOST_COUPONS, _MOST_LIMITS, _MOST_COLUMNS, _MOST_NOTICES, _MOST_NAMES = 32, 10, 5, 5, 4
_MOST_CURVES, _CURVE_POINTS = 60, 80
_MOST_FAILURES_PRINTED = 40
_CURVES = {"fail": ("fails", RED), "marginal": ("marginal", GOLD), "unknown": ("not judged", GREY)}
_BEFORE = {"fail": "failed", "marginal": "was marginal", "unknown": "could not be judged"}
_METHOD = (
    "Loss and delay come from the difference between lines of different length (the eigenvalue method, as in "
    "Delta-L), which removes the launches. Dk and Df come from a causal fit to that and the cross-section."
)
_ONE_LINE = " One line alone was taken as free of launches."
_UNDATED = ". Where the files gave no date, it is that of their import."
_RULE = (
    "A result passes when its whole 95 % interval is inside the limit, and fails when all of it is outside. "
    "Otherwise it is marginal. A coupon that was measured more than once is shown by its worst run."
)


def certificate_page(record: LotRecord, letterhead: Letterhead, run_notices: Sequence[Notice]) -> Page:
    """A record with no name is of a single coupon."""
    lot, is_lot = record.lot, record.name is not None
    results: list[Block] = [_loss_chart(record), _sample(record)] if record.spectra else [_sample(record)]
    results += [_worst_limits(record)] if lot.limits else []
    if is_lot or len(record.runs) > 1:
        results.append(_worst_coupons(record))
    else:
        results += map(_spots, record.spectra.values())
    sections = [Section("", results), Section("", _disclosures(record))]
    caveats = record.caveats  # these stand beside the verdict
    if notices := [notice for notice in (*record.notices, *run_notices) if notice not in caveats]:
        sections.append(Section("", [Warnings(_shortened(notices))]))
    sections.append(Section("", [_method(record)]))
    summary = (
        record.sentence if is_lot else " ".join([_one_coupon(lot.coupons[0]), *(x.message for x in caveats)])
    )
    if any(notice.code == "simulated" for notice in run_notices):
        summary += " This holds simulated data, and certifies no real board."
    run = record.runs[0]
    title = record.title if is_lot else run.labels.title or run.name
    subtitle = f"Specification: {record.specification}" if record.specification else ""
    kind = "Lot certificate" if is_lot else "Coupon certificate"
    return Page(kind, title, subtitle, _verdict(record), summary, [], sections, letterhead)


def lot_summary(record: LotRecord) -> Page:
    lot, title = record.lot, record.title
    if record.specification:
        title += f", against the specification {record.specification}"
    table = (
        _limits(lot.limits).without("Verdict") if lot.limits else _values(record, lot.coupons).without("Run")
    )
    results: list[Block] = [table]
    if lot.limits and not any(each.cpk for each in lot.limits):
        results.append(Text(f"Cpk needs {FEWEST_FOR_CPK} different coupons with a result."))
    page = short_page(title, results, [_troubles(lot)], _disclosures(record), notices=record.notices)
    return replace(page, verdict=_verdict(record), summary=record.sentence)


def _verdict(record: LotRecord) -> Badge:
    """A pass that rests on a failure set aside is not shown in green."""
    badge = verdict_label(record.lot.verdict)
    return replace(badge, tone="doubtful") if record.caveats and badge.tone == "good" else badge


def _disclosures(record: LotRecord) -> list[Block]:
    """None is left out or cut short, however long the page gets. Runs that were amended alike share a row."""
    alike = grouped(record.disclosures, lambda x: (x.amendment.kind, x.verdict in _BEFORE, _what_was_done(x)))
    rows: list[Fact] = []
    for (kind, is_doubtful, (done, done_plainly)), group in alike.items():
        runs = dict.fromkeys(f"{each.run} ({one_line(each.coupon)})" for each in group)
        named = f"{'Runs' if len(runs) > 1 else 'Run'} {listed(runs, len(runs))}"
        label = Badge("Void" if kind == "void" else "Amended", "doubtful" if is_doubtful else "neutral")
        rows.append((label, Typeset(f"{named}, {done}", f"{named}, {done_plainly}")))
    return [Facts("Amendments and void runs", rows, wide=True)] if rows else []


def _what_was_done(told: Disclosure) -> tuple[str, str]:
    """For a browser, and for a terminal."""
    amendment, moment = told.amendment, when(told.amendment.created_at)
    changes = "; ".join(
        f"{key} from {_value(key, old)} to {_value(key, new)}" for key, (old, new) in told.changes.items()
    )
    sentences = [f": {changes}." if changes else "."]
    if told.verdict in _BEFORE:
        checks = f" ({'; '.join(map(check_text, told.unmet))})" if told.unmet else ""
        sentences.append(f"Until then it {_BEFORE[told.verdict]}{checks}.")
    rest = one_line(" ".join([*sentences, f"Reason: {amendment.reason}"]))
    who = one_line(amendment.who)
    return f"by {who} on {moment}{rest}", f"by {who} on {moment.plain}{rest}"


def _value(key: str, value: object) -> str:
    if key == "date":
        return when(datetime.fromisoformat(str(value)))
    if value in (None, []):
        return "(none)"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _troubles(lot: Lot) -> Facts:
    rows: list[Fact] = [
        (verdict_label(check.verdict), f"{x.name}, run {x.worst_runs[check.limit]}. {check_text(check)}")
        for x, check in lot.failures
    ]
    rows += [(verdict_label("unknown"), f"{x.name}: {x.reason}") for x in lot.coupons if x.reason]
    if (unlisted := len(rows) - _MOST_FAILURES_PRINTED) > 0:
        rows[_MOST_FAILURES_PRINTED:] = [("", f"and {unlisted} more, which --json lists")]
    return Facts("", rows, wide=True)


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
            (x.capitalize(), _distinct(getattr(each, x) for each in labels))
            for x in ("material", "supplier", "lot", "layer", "foil", "design")
        ),
        ("Lines", _distinct(lengths)),
        ("Temperature", recorded_range([each.temperature_c for each in labels], "°C")),
        ("Relative humidity", recorded_range([each.humidity_percent for each in labels], "%")),
        ("Conditioning", _distinct(each.conditioning for each in labels) or "not recorded"),
    ]
    return Facts("Sample", rows)


def _worst_limits(record: LotRecord) -> Table:
    ranked = _ranked(record.lot.limits)
    table, caption = _limits(ranked[:_MOST_LIMITS]), _omitted(len(ranked), _MOST_LIMITS, "limits")
    if record.name is None:
        table = replace(
            table.without("Passed", "Std. dev.", "Cpk"), headings=["Limit", "Measured", "Verdict"]
        )
    else:
        caption += f"Cpk needs {FEWEST_FOR_CPK} coupons. Its interval includes the error of the measurement."
    return replace(table, caption=caption)


def _limits(limits: Sequence[Capability]) -> Table:
    rows: list[list[Cell]] = [
        [
            typeset(limit_text(each.limit)),
            f"{each.verdicts['pass']} of {each.verdicts.total()}",
            figure(each.limit.quantity, each.mean),
            shown_spread(each.limit.quantity, each.spread),
            with_error(each.cpk) if each.cpk else None,
            verdict_badge(each.verdict),
        ]
        for each in limits
    ]
    return Table("Limits", ["Limit", "Passed", "Mean", "Std. dev.", "Cpk", "Verdict"], rows, wide=True)


def _worst_coupons(record: LotRecord) -> Table:
    coupons = _worst_first(record.lot.coupons)
    table = (_checks if record.lot.limits else _values)(record, coupons[:_MOST_COUPONS])
    reasons = [f"{coupon.name}: {coupon.reason}." for coupon in coupons if coupon.reason][:_MOST_NAMES]
    return replace(table, caption=_omitted(len(coupons), _MOST_COUPONS, "coupons") + " ".join(reasons))


def _checks(record: LotRecord, coupons: Sequence[LotCoupon]) -> Table:
    """A column for each limit, the worst first."""

    def cell(coupon: LotCoupon, limit: Limit) -> Cell:
        if (check := coupon.checks.get(limit)) is None:
            return None
        text = shown(limit.quantity, check.measured)
        return text if check.verdict == "pass" else Badge(text, VERDICT_TONES[check.verdict])

    limits = [each.limit for each in _ranked(record.lot.limits)[:_MOST_COLUMNS]]
    rows = [[*_named(x), *(cell(x, limit) for limit in limits), verdict_badge(x.verdict)] for x in coupons]
    headings = ["Coupon", "Run", *(typeset(limit_subject(limit)) for limit in limits), "Verdict"]
    return Table("Coupons", headings, rows, labels=2, wide=True)


def _values(record: LotRecord, coupons: Sequence[LotCoupon]) -> Table:
    """The usual results, for a lot with no limits."""
    present = [x for x in QUANTITIES if any(coupon.values[x] for coupon in coupons)]
    rows = [[*_named(coupon), *(figure(x, coupon.values[x]) for x in present)] for coupon in coupons]
    headings = [f"At {hz(record.frequency_hz)}", "Run", *map(heading, present)]
    return Table("Coupons", headings, rows, labels=2, wide=True)


def _named(coupon: LotCoupon) -> list[Cell]:
    return [Typeset(clipped(coupon.name, 30), coupon.name), clipped(", ".join(map(str, coupon.runs)), 14)]


def _spots(spectra: Spectra) -> Table:
    return replace(spots(spectra, spectra.default_spots()), title="Results", caption="")


def _method(record: LotRecord) -> Facts:
    runs = record.runs
    analyses = [run.analysis for run in runs if run.analysis and run.analysis.band_hz]
    bands = np.array([each.band_hz for each in analyses])
    days, operators = days_spanned([x.measured_at for x in runs]), _distinct(x.labels.operator for x in runs)
    is_undated = any(notice.code == "no-date" for run in runs for notice in run.notices)
    has_one_line = any(run.coupon.line_count == 1 for run in runs)
    rows = [
        ("Method", _METHOD + (_ONE_LINE if has_one_line else "")),
        ("Decision rule", _RULE if record.lot.verdict else "Every ± is a 95 % interval."),
        ("Trusted band", f"{hz(bands[:, 0].max())} to {hz(bands[:, 1].min())}" if analyses else None),
        (
            "Measured",
            f"{days} (UTC)" + (f", by {operators}" if operators else "") + (_UNDATED if is_undated else ""),
        ),
        (
            "Instrument",
            _distinct(run.instrument.identity for run in runs if run.instrument) or "not recorded",
        ),
        ("Probe", _distinct(run.labels.probe for run in runs)),
        (
            "Analysed by",
            _distinct(f"couponbench {x.software_version}, method {x.method_version}" for x in analyses),
        ),
        ("Record", None if record.name else _distinct(f"{x.name}, {x.uuid}" for x in runs if x.is_stored)),
    ]
    return Facts("Method and provenance", rows, wide=True)


def _ranked(limits: Iterable[Capability]) -> list[Capability]:
    return sorted(limits, key=lambda each: -VERDICTS.index(each.verdict))


def _worst_first(coupons: Iterable[LotCoupon]) -> list[LotCoupon]:
    return sorted(coupons, key=lambda coupon: -VERDICTS.index(coupon.verdict or "pass"))


def _distinct(values: Iterable[str | None]) -> str | None:
    return listed(map(clipped, dict.fromkeys(filter(None, values))), _MOST_NAMES, "; ") or None


def _omitted(count: int, most: int, what: str) -> str:
    return (
        f"The worst {most} of {count} {what} are listed; the verdict is of them all. " if count > most else ""
    )


def _shortened(notices: Sequence[Notice]) -> list[Notice]:
    """Those that do not fit are still named."""
    rest = ", ".join(dict.fromkeys(notice.code for notice in notices[_MOST_NOTICES:]))
    more = [Notice("more", f"The runs' own reports explain these too: {rest}.")] if rest else []
    return [*(Notice(x.code, clipped(x.message, 300)) for x in notices[:_MOST_NOTICES]), *more]
