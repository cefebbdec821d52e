"""What `measure --panel` asks and shows."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from typer import Exit

from ...analysis.notices import Notice
from ...analysis.results.analysis import Analysis
from ...coupon.record import Coupon
from ...db import ArchiveError, Run
from ...reports.documents.result import all_notices, panel_document
from ...reports.pages.bench import coupon_progress_page, panel_page
from ...workflows.bench.panels import Request, measure_panel, panel_runs, panel_verdict
from ..failures import FAILED, WRONG_INPUT, exit_by_verdict
from ..output import note, print_json, say, show
from ..prompts import Terminal, answer_to, ask

if TYPE_CHECKING:
    from ...db.archive import Archive
    from ...workflows.bench.wiring import Wiring

_RETAKE = r"(?i)retake +(?:reflect|(?P<line>[0-9]{1,2})(?P<reversed> +reversed)?)(?: +(?P<name>.+))?"
_HELP = (
    "Type or scan each coupon's name, or type one of these:\n"
    "  retake 2        sweep line 2 of the latest coupon again\n"
    "  retake 2 NAME   the same for an earlier coupon\n"
    "  again NAME      measure a whole coupon again, as a repeat\n"
    "  done            stop; the same command picks the panel up later"
)


def run_panel(
    archive: "Archive", design: Coupon, wiring: "Wiring", reversed_lines: Sequence[int], as_json: bool
) -> None:
    try:
        runs = measure_panel(archive, design, wiring, PanelTerminal(design), reversed_lines)
    except (Exception, KeyboardInterrupt):
        with suppress(ArchiveError):  # the first error matters more
            if design.labels.panel and (runs := panel_runs(archive, design)):
                _report(archive, design, runs, as_json)
                note("The same command picks the panel up again.")
        raise
    _report(archive, design, runs, as_json)
    if any(run.status not in ("complete", "analysis-failed") for run in runs):
        raise Exit(FAILED)
    if any(run.status == "analysis-failed" for run in runs):
        raise Exit(WRONG_INPUT)
    exit_by_verdict(panel_verdict(archive, runs))


class PanelTerminal(Terminal):
    """The operator of `workflows.bench.panels`."""

    # A name that is scanned at the wrong prompt must not start a sweep.
    takes_any_answer = False

    def __init__(self, design: Coupon) -> None:
        self._design, self._warned, self._has_begun = design, set[Notice](), False

    def warn(self, notices: Sequence[Notice]) -> None:
        super().warn([notice for notice in notices if notice not in self._warned])
        self._warned.update(notices)

    def next_request(self) -> Request | None:
        if not self._has_begun:
            _print_help()
            self._has_begun = True
        while True:
            typed = answer_to(f"Next coupon of panel {self._design.labels.panel}, or done:")
            if typed is None or typed.casefold() in ("done", "q", "quit", "exit"):
                return None
            word, _, rest = typed.partition(" ")
            if retake := re.fullmatch(_RETAKE, typed):
                line = int(retake["line"]) if retake["line"] else None
                return Request("retake", retake["name"] or "", line, bool(retake["reversed"]))
            if word.casefold() == "again" and rest:
                return Request("again", rest)
            if word.casefold() in ("retake", "again", "help", "?") or re.fullmatch(r"r +[0-9]+", typed):
                _print_help()
            elif not typed.isprintable():
                note(f"{typed!r} holds a control character, perhaps from an arrow key. Type it again.")
            elif typed:
                return Request("measure", typed)

    def mount(self, coupon: str) -> None:
        while ask(f"Connect {coupon}, then press Enter.", f"The input ended before {coupon} was connected."):
            pass

    def tell(self, text: str) -> None:
        for line in text.split("\n"):
            note(line, "yellow")

    def show(self, run: Run, analysis: Analysis | None) -> None:
        with suppress(OSError):  # a terminal that has gone away must not stop the analyses
            show(coupon_progress_page(self._design, run, analysis))
            self.warn(all_notices(analysis, run))


def _print_help() -> None:
    for line in _HELP.splitlines():
        note(line)


def _report(archive: "Archive", design: Coupon, runs: Sequence[Run], as_json: bool) -> None:
    results = [(run, archive.analysis(run)) for run in runs]
    if as_json:
        return print_json(panel_document(design.labels.panel or "", results, design.spot_frequencies_hz))
    say()
    return show(panel_page(design, results))
