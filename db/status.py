"""A run's status, which is always derived and never set."""

from typing import Any

import sqlalchemy as sa

from .checksums import Values, fetch_one, is_intact, update
from .schema import COUNTED, analyses, runs


def update_run(connection: sa.Connection, run_id: int, **values: Any) -> None:
    """Set columns, if any are given, and bring the status and the counts into line."""
    run = fetch_one(connection, runs, id=run_id) | values
    update(connection, runs, run_id, values | derive_status(connection, run) | count_rows(connection, run))


def derive_status(connection: sa.Connection, run: Values) -> Values:
    """The columns that follow from how the capture ended, a voiding, and the current analysis."""
    query = analyses.select().filter_by(run_id=run["id"], coupon_digest=run["coupon_digest"])
    newest_first = query.order_by(
        analyses.c.method_version.desc(), analyses.c.created_at.desc(), analyses.c.uuid
    )
    rows = connection.execute(newest_first).all()
    current = next((row for row in rows if is_intact(analyses, row._asdict())), None)
    if run["void_reason"] is not None:
        status, reason = "void", run["void_reason"]
    elif run["capture"] != "captured" or current is None:
        status, reason = run["capture"], run["capture_reason"]
    elif current.error is not None:
        status, reason = "analysis-failed", current.error
    else:
        status, reason = "complete", None
    return {
        "status": status,
        "reason": reason,
        "analysis_id": current.id if current else None,
        "verdict": current.verdict if current and status == "complete" else None,
    }


def count_rows(connection: sa.Connection, run: Values) -> Values:
    """Nothing is ever deleted, so a count never falls, and a lost row shows against it."""
    counts = (
        sa.select(sa.func.count()).where(x.c.run_id == run["id"]).scalar_subquery() for x in COUNTED.values()
    )
    found = zip(COUNTED, connection.execute(sa.select(*counts)).one(), strict=True)
    return {name: max(count, run[name]) if isinstance(run[name], int) else count for name, count in found}
