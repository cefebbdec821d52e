"""The command that judges a lot."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from .. import options
from ..failures import OUTSIDE_LIMITS
from ..options import Csv, Db, Json, OneAt, Spec, choosing_runs
from ..output import labelled, print_csv, print_json, say, table, verdict_style, warn

if TYPE_CHECKING:
    from ...db import RunFilter
    from ...reports.documents.lot import LotRecord

_MOST_FAILURES_LISTED = 40


@choosing_runs
def lot(
    where: "RunFilter",
    lot: Annotated[str, Argument(metavar="LOT", help="The lot's name.")],
    spec: Spec = None,
    at: OneAt = None,
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Give a lot's verdict, its yield, each failure and Cpk.

    The runs are held to their own limits, or with --spec to a specification's. Nothing is amended. The exit
    status is 3 if the lot fails.

    \b
    Examples:
      couponbench lot 2611
      couponbench lot 2611 --material FR408HR --spec customer.toml
    """
    from ...reports.documents.lot import coupon_rows, lot_document
    from ...workflows.questions import lots

    specification, frequency_hz = options.specification(spec), options.one_frequency(at) if at else None
    with options.open_archive(db, if_absent="empty") as archive:
        record = lots.lot(archive, lot, where, specification, frequency_hz)
    if as_json:
        print_json(lot_document(record))
    elif as_csv:
        print_csv(coupon_rows(record), ["coupon", "verdict"])
    else:
        _print_lot(record)
    warn(record.notices)
    if record.lot.verdict == "fail":
        raise Exit(OUTSIDE_LIMITS)


def _print_lot(record: "LotRecord") -> None:
    from ...reports.figures import limit_text, shown

    found = record.lot
    say(
        record.title + f", against the specification {record.specification}" * bool(record.specification),
        "bold",
        indent=2,
    )
    labelled((found.verdict or "measured").upper(), record.sentence, verdict_style(found.verdict))
    _print_limits(record) if found.limits else _print_coupons(record)
    troubles = [
        (
            check.verdict,
            f"{coupon.name}, run {coupon.worst_runs[check.limit]}. {limit_text(check.limit)}: "
            + (shown(check.limit.quantity, check.measured) if check.measured else "no value"),
        )
        for coupon, check in found.failures
    ]
    troubles += [("unknown", f"{coupon.name}: {coupon.reason}") for coupon in found.coupons if coupon.reason]
    if troubles:
        say()
    for verdict, text in troubles[:_MOST_FAILURES_LISTED]:
        labelled(verdict.upper(), text, verdict_style(verdict))
    if len(troubles) > _MOST_FAILURES_LISTED:
        labelled("", f"and {len(troubles) - _MOST_FAILURES_LISTED} more, which --json lists")


def _print_limits(record: "LotRecord") -> None:
    from ...analysis.statistics.lot import FEWEST_FOR_CPK
    from ...reports.figures import limit_text, shown, shown_spread, with_error

    rows = [
        [
            limit_text(each.limit),
            f"{each.verdicts['pass']} of {each.verdicts.total()}",
            shown(each.limit.quantity, each.mean),
            shown_spread(each.limit.quantity, each.spread),
            with_error(each.cpk),
        ]
        for each in record.lot.limits
    ]
    say()
    table(["Limit", "Passed", "Mean", "Std. dev.", "Cpk"], rows)
    if not any(each.cpk for each in record.lot.limits):
        say(f"Cpk needs {FEWEST_FOR_CPK} different coupons with a result.")


def _print_coupons(record: "LotRecord") -> None:
    from ...analysis.basics.spectra import QUANTITIES
    from ...analysis.basics.words import hz
    from ...reports.figures import DISPLAYS, shown

    say()
    table(
        [f"At {hz(record.frequency_hz)}", *(DISPLAYS[quantity].heading for quantity in QUANTITIES)],
        [[each.name, *(shown(x, each.values[x]) for x in QUANTITIES)] for each in record.lot.coupons],
    )
