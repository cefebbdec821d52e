"""What `measure --panel` asks and shows."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from typer import Exit

from ...analysis.notices import InputError, Notice
from ...analysis.results.analysis import Analysis
from ...coupon.record import Coupon
from ...db import ArchiveError, Run
from ...reports.documents.bench import PanelRecord
from ...reports.documents.result import all_notices, panel_document
from ...reports.pages.bench import coupon_progress_page, panel_page
from ...workflows.bench.jobs import Route
from ...workflows.bench.measuring import Remedy
from ...workflows.bench.panels import Request, measure_panel, panel_record
from ...workflows.bench.station import Doubt
from ..failures import FAILED, WRONG_INPUT, exit_by_verdict
from ..output import note, print_json, say, show
from ..prompts import Terminal, answer_to, answers_to, is_typed, question_about, remedy_in
from .panel_words import ENDINGS, HELP, is_command, is_reason, request_in

if TYPE_CHECKING:
    from ...db.archive import Archive
    from ...workflows.bench.wiring import Wiring


def run_panel(
    archive: "Archive",
    design: Coupon,
    wiring: "Wiring",
    reversed_lines: Sequence[int],
    as_json: bool,
    strict: bool,
) -> None:
    operator = PanelTerminal(design, pipes_only_names=wiring.simulated_model is not None and not is_typed())
    try:
        measure_panel(archive, design, wiring, operator, reversed_lines)
    except (Exception, KeyboardInterrupt):
        with suppress(ArchiveError):  # the first error matters more
            if design.labels.panel and (panel := panel_record(archive, design)).results:
                _report(panel, as_json)
                note("The same command picks the panel up again.")
        raise
    panel = panel_record(archive, design)
    _report(panel, as_json)
    statuses = {run.status for run in panel.judged.runs} - {"complete"}
    if statuses and not strict:
        raise Exit(WRONG_INPUT if statuses == {"analysis-failed"} else FAILED)
    exit_by_verdict(panel.judged.lot.verdict, strict)


class PanelTerminal(Terminal):
    """The operator of `workflows.bench.panels`.

    A piped script may not expect a question. An answer that was meant for the prompt for a name is then held
    for that prompt, so that no coupon is skipped or measured under another's name.
    """

    def __init__(self, design: Coupon, pipes_only_names: bool) -> None:
        self._design, self._pipes_only_names = design, pipes_only_names
        self._warned, self._has_begun = set[Notice](), False
        self._held: str | None = None

    def warn(self, notices: Sequence[Notice]) -> None:
        super().warn([notice for notice in notices if notice not in self._warned])
        self._warned.update(notices)

    def says_connected(self, answer: str) -> bool:
        """A name that is scanned at the wrong prompt must not start a sweep, and Y is a name."""
        return not answer

    def next_request(self, names: Sequence[str]) -> Request | None:
        if not self._has_begun:
            _print_lines(HELP)
            self._has_begun = True
        while True:
            typed = self._held or answer_to(f"Next coupon of panel {self._design.labels.panel}, or done:")
            self._held = None
            if typed is None or typed.casefold() in ENDINGS:
                return None
            if isinstance(understood := request_in(typed, names), Request):
                return understood
            _print_lines(understood)

    def reason_to_retake(self, coupon: str, route: Route, names: Sequence[str]) -> str | None:
        question = f"{coupon} has its verdict. Why is {route} to be retaken? Give the reason in a few words:"
        while (typed := answer_to(question)) and typed.casefold() not in ("cancel", "skip"):
            # A simulated bench asks for no connection, so there a script goes straight on to its next name.
            if is_reason(typed, names, could_be_name=self._pipes_only_names):
                return typed
            if self._pipes_only_names or is_command(typed):
                self._held = typed
                break
            note(
                f"{typed!r} is not a reason. Say what went wrong, or press Enter to retake nothing.", "yellow"
            )
        note("A retake after a verdict needs a reason, as in `retake 2: loose connector`.", "yellow")
        return None

    def remedy(self, doubt: Doubt, taken: Sequence[Route], is_by_hand: bool) -> Remedy:
        """After a coupon's last line, a script that does not expect the question gives its next name."""
        is_last = len(taken) >= len(self._design.lines)
        return super().remedy(doubt, taken, is_by_hand and not (doubt.is_of_contact and is_last))

    def piped_remedy(self, doubt: Doubt) -> Remedy:
        typed = answer_to(question_about(doubt))
        if typed is not None and (remedy := remedy_in(typed, doubt)):  # X and K may be names
            return remedy
        self._held = typed
        return "unanswered"

    def mount(self, coupon: str) -> None:
        if "" not in answers_to(f"Connect {coupon}, then press Enter. (`cancel` gives up)"):
            raise InputError(f"The input ended before {coupon} was connected.")

    def tell(self, text: str) -> None:
        for line in text.split("\n"):
            note(line, "yellow")

    def show(self, run: Run, analysis: Analysis | None) -> None:
        with suppress(OSError):  # a terminal that has gone away must not stop the analyses
            show(coupon_progress_page(self._design, run, analysis))
            self.warn(all_notices(analysis, run))


def _print_lines(text: str) -> None:
    for line in text.splitlines():
        note(line)


def _report(panel: PanelRecord, as_json: bool) -> None:
    if as_json:
        return print_json(panel_document(panel))
    say()
    return show(panel_page(panel))
