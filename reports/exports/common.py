"""What every export is, and what every export of a model says about itself."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...analysis.basics.words import SPELLED, hz
from ...analysis.cross_section.models import LineModel
from ...analysis.notices import NotApplicableError, Notice
from ...analysis.results.analysis import Analysis
from ..fidelity import Fidelity, impedance_source
from ..record import RunRecord
from ..text import one_line

_WIDTH = 96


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
    """How far a model can be relied on. It heads the file, and is shown to whoever exports it."""

    facts: Mapping[str, Any]
    remarks: Sequence[str]
    notices: Sequence[Notice]

    @classmethod
    def of(cls, record: RunRecord, model: LineModel) -> "Statement":
        analysis = analysis_of(record)
        fidelity, (source, source_text) = Fidelity.of(model, analysis.propagation), impedance_source(analysis)
        facts = {
            "trusted_band_hz": analysis.band_hz,
            "impedance_source": source,
            "loss_error": fidelity.loss,
            "phase_error": fidelity.phase,
        }
        remarks = [
            "Fitted from {} to {}; outside that band it is extrapolated.".format(*map(hz, analysis.band_hz)),
            f"The line's impedance is {source_text}.",
            fidelity.sentence,
        ]
        notices = [*void_notices(record), *fidelity.notices, *analysis.notices]
        if source == "assumed":
            message = (
                f"The line's impedance is {source_text}, so its reflections and RLGC are not this coupon's. "
                "Calibrate close to the lines' ends, or give a [cross_section]."
            )
            notices.insert(0, Notice("impedance-assumed", message))
        return cls(facts, remarks, notices)

    def adding(
        self, facts: Mapping[str, Any], remarks: Sequence[str], notices: Sequence[Notice] = ()
    ) -> "Statement":
        return Statement({**facts, **self.facts}, [*remarks, *self.remarks], [*notices, *self.notices])

    def export(self, record: RunRecord, what: str, mark: str, body: str) -> Export:
        """`mark` starts a comment in the file's language."""
        warnings = [f"WARNING ({notice.code}): {notice.message}" for notice in self.notices]
        head = comments(mark, [f"couponbench {what}", *origin(record), "", *self.remarks, *warnings, ""])
        return Export(head + body, self.facts, self.remarks, self.notices)


def analysis_of(record: RunRecord) -> Analysis:
    if record.analysis is None:
        run = record.run
        remedy = "`couponbench reanalyze` analyses it, and " * (run.status == "captured")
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
    return analysis.model


def void_notices(record: RunRecord) -> list[Notice]:
    run = record.run
    return [Notice("void-run", f"Run {run.id} is void: {run.reason}")] if run.status == "void" else []


def origin(record: RunRecord) -> list[str]:
    run = record.run
    return [
        f"Coupon: {record.title}",
        run.name + f" ({run.uuid})" * run.is_stored + f", measured {run.measured_at:%Y-%m-%d %H:%M} UTC",
    ]


def mode_remarks(record: RunRecord) -> list[str]:
    text = "This is the pair's differential mode as one line; the common mode is left out."
    return [text] if analysis_of(record).is_differential else []


def comments(mark: str, paragraphs: Iterable[str]) -> str:
    """In ASCII, which every simulator reads.

    Continued lines are indented, since readers of Touchstone act on comments that start with certain words.
    """
    lines = []
    for paragraph in paragraphs:
        text = (
            one_line(paragraph).translate(str.maketrans(SPELLED)).encode("ascii", "backslashreplace").decode()
        )
        lines += textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) or [""]
    return "".join(f"{mark} {line}".rstrip() + "\n" for line in lines)
