"""What every export is, and what every export of a model says about itself."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...analysis.basics.words import SPELLED, hz
from ...analysis.cross_section.models import LineModel
from ...analysis.fit.rebuilding import Fidelity, MeasuredLine
from ...analysis.lines.sweep import PROSE_MARK
from ...analysis.notices import NotApplicableError, Notice
from ...analysis.results.analysis import Analysis
from ...db import Run
from ..record import RunRecord, impedance_source
from ..text import one_line

_WIDTH = 96
_TOUCHSTONE_MARK = "!"
# scikit-rf looks along a whole line for `! Port 1 = name` and `! name::net`, and makes a variable of `a = 1`.
_PORT_NAME, _ASSIGNMENT = re.compile(r"!(?=\s*(?:port|\S+::))", re.IGNORECASE), re.compile(r"\s*=\s+")


@dataclass(frozen=True)
class Export:
    """`content` is one file's text, or a folder's texts by file name.

    `facts` say to a program what `remarks` say to a person.
    """

    content: str | Mapping[str, str]
    facts: Mapping[str, Any] = field(default_factory=dict)
    remarks: Sequence[str] = ()
    notices: Sequence[Notice] = ()


@dataclass(frozen=True)
class Statement:
    """Where a model came from, and how far it can be relied on. It heads the file, and is shown on export."""

    origin: Sequence[str]
    facts: Mapping[str, Any]
    remarks: Sequence[str]
    notices: Sequence[Notice]

    @classmethod
    def of(cls, record: RunRecord, model: LineModel) -> "Statement":
        measured = MeasuredLine.of(analysis_of(record).propagation, model)
        return cls.of_run(record).with_fidelity([(None, Fidelity.of(measured))])

    @classmethod
    def of_run(cls, record: RunRecord) -> "Statement":
        """What holds for any model of the run."""
        analysis = analysis_of(record)
        source, source_text = impedance_source(analysis)
        notices = [*void_notices(record.run), *analysis.notices]
        if source == "assumed":
            message = (
                f"The line's impedance is {source_text}, so its reflections and RLGC are not this coupon's. "
                "Calibrate close to the lines' ends, or give a [cross_section]."
            )
            notices.insert(0, Notice("impedance-assumed", message))
        facts = {"trusted_band_hz": analysis.band_hz, "impedance_source": source}
        remarks = [band_remark(analysis.band_hz), f"The line's impedance is {source_text}."]
        return cls(origin(record), facts, remarks, notices)

    def with_fidelity(self, lines: Sequence[tuple[str | None, Fidelity]]) -> "Statement":
        """Each measured line comes with its name, where there are several or it is a mean."""
        worst = Fidelity(max(x.loss for _, x in lines), max(x.phase for _, x in lines))
        return Statement(
            self.origin,
            {**self.facts, "loss_error": worst.loss, "phase_error": worst.phase},
            [*self.remarks, worst.sentence],
            [*(notice for name, x in lines for notice in x.notices(name)), *self.notices],
        )

    def adding(
        self, facts: Mapping[str, Any], remarks: Sequence[str], notices: Sequence[Notice] = ()
    ) -> "Statement":
        return replace(
            self,
            facts={**facts, **self.facts},
            remarks=[*remarks, *self.remarks],
            notices=[*notices, *self.notices],
        )

    def export(self, what: str, mark: str, body: str) -> Export:
        """`mark` starts a comment in the file's language."""
        warnings = [f"WARNING ({notice.code}): {notice.message}" for notice in self.notices]
        head = header(mark, what, [*self.origin, "", *self.remarks, *warnings, ""])
        return Export(head + body, self.facts, self.remarks, self.notices)


def band_remark(band_hz: tuple[float, float]) -> str:
    return "Fitted from {} to {}; outside that band it is extrapolated.".format(*map(hz, band_hz))


def analysis_of(record: RunRecord) -> Analysis:
    if record.analysis is None:
        run = record.run
        remedy = "`couponbench reanalyze` analyses it, and " if run.status == "captured" else ""
        raise NotApplicableError(
            f"Run {run.id} is {run.status}, so it has no results. {remedy}`--format touchstone` exports its "
            "raw sweeps."
        )
    return record.analysis


def line_model_of(record: RunRecord) -> LineModel:
    analysis = analysis_of(record)
    if analysis.model is None:
        reason = analysis.skipped.get("model", "none was fitted")
        raise NotApplicableError(
            f"Run {record.run.id} has no line model: {reason}. `--format csv` exports its measured curves."
        )
    return require_physical(record, analysis.model)


def require_physical(record: RunRecord, model: LineModel) -> LineModel:
    """Method version 1 could store a line that is not."""
    if fault := model.fault(np.geomspace(*analysis_of(record).band_hz, 200)):
        run = record.run.id
        raise NotApplicableError(
            f"Run {run} cannot be exported as a model, since its fitted line {fault}. `couponbench reanalyze "
            f"{run}` fits it again, and `--format csv` exports its measured curves."
        )
    return model


def void_notices(run: Run) -> list[Notice]:
    return [Notice("void-run", f"Run {run.id} is void: {run.reason}")] if run.status == "void" else []


def origin(record: RunRecord) -> list[str]:
    run = record.run
    name = f"{run.name} ({run.uuid})" if run.is_stored else run.name
    return [
        f"Coupon: {record.title}",
        f"{name}, measured {run.measured_at:%Y-%m-%d %H:%M} UTC",
    ]


def mode_remarks(record: RunRecord) -> list[str]:
    text = "This is the pair's differential mode as one line; the common mode is left out."
    return [text] if analysis_of(record).is_differential else []


def header(mark: str, what: str, paragraphs: Iterable[str]) -> str:
    """The title, by which couponbench knows its own file, and then text for people.

    Readers of Touchstone act on some comments, so there each line of that text is marked as prose.
    """
    title = comments(mark, [f"couponbench {what}"])
    if mark != _TOUCHSTONE_MARK:
        return title + comments(mark, paragraphs)
    return title + comments(f"{mark} {PROSE_MARK}", map(without_keywords, paragraphs))


def without_keywords(text: str) -> str:
    """For a comment of a Touchstone file, after its first word."""
    return _ASSIGNMENT.sub("=", _PORT_NAME.sub(r"\\x21", _in_ascii(text)))


def comments(mark: str, paragraphs: Iterable[str]) -> str:
    lines = []
    for text in map(_in_ascii, paragraphs):
        lines += textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) or [""]
    return "".join(f"{mark} {line}".rstrip() + "\n" for line in lines)


def _in_ascii(text: str) -> str:
    """On one line, in the characters that every simulator reads."""
    return one_line(text).translate(str.maketrans(SPELLED)).encode("ascii", "backslashreplace").decode()
