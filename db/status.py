"""A run's status, which is always derived and never set."""

from typing import Any

import sqlalchemy as sa

from .lookup import Row
from .schema import analyses, runs


def derive_status(connection: sa.Connection, run: Row) -> dict[str, Any]:
    """The columns that follow from how the capture ended, a voiding, and the current analysis."""
    current = connection.execute(
        sa.select(analyses.c.id, analyses.c.error, analyses.c.verdict)
        .where(analyses.c.run_id == run.id, analyses.c.coupon_digest == run.coupon_digest)
        .order_by(analyses.c.method_version.desc(), analyses.c.created_at.desc(), analyses.c.uuid)
        .limit(1)
    ).first()
    if run.void_reason is not None:
        status, reason = "void", run.void_reason
    elif run.capture != "captured" or current is None:
        status, reason = run.capture, run.capture_reason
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


def update_run(connection: sa.Connection, run_id: int, **values: Any) -> None:
    """Set columns, if any are given, and bring the status into line."""
    this = runs.c.id == run_id
    if values:
        connection.execute(runs.update().where(this).values(values))
    run = connection.execute(runs.select().where(this)).one()
    connection.execute(runs.update().where(this).values(derive_status(connection, run)))
