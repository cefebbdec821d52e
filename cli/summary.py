"""Print a run's result, for all the commands that end with one."""

from collections.abc import Sequence

from typer import Exit

from ..analysis.notices import Notice
from ..analysis.results.analysis import Analysis
from ..coupon.labels import Labels
from ..db import Run
from ..reports.documents.result import all_notices, result_document
from .failures import OUTSIDE_LIMITS
from .output import print_json, show


def report_result(
    analysis: Analysis | None,
    subject: Run | Labels,
    as_json: bool,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
    papers: bool = False,
) -> None:
    """The `subject` of a result that is not stored is its coupon's labels."""
    if as_json:
        run = subject if isinstance(subject, Run) else None
        print_json(result_document(analysis, run, at_hz, notices), all_notices(analysis, run, notices))
    else:
        from ..reports.pages.run_summary import run_summary

        show(run_summary(analysis, subject, at_hz, notices, papers))


def exit_by_verdict(analysis: Analysis) -> None:
    if analysis.verdict == "fail":
        raise Exit(OUTSIDE_LIMITS)
