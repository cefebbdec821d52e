"""Write a run's data and models for other programs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.basics.units import mm
from ..analysis.notices import InputError, NotApplicableError, Notice
from ..db import RunRef
from ..reports.exports.common import Export
from ..reports.record import RunRecord
from ..reports.saving import irreplaceable, write_atomically
from .analysing import coupon_of

if TYPE_CHECKING:
    from ..db.archive import Archive

_LINE_FORMATS = ("line", "spice", "hspice")
FORMATS = ("touchstone", "csv", *_LINE_FORMATS, "wideband-debye", "multipole-debye", "huray")
_SHORTEST_M, _LONGEST_M = 1e-6, 10.0


@dataclass(frozen=True)
class Written:
    """`facts` say to a program what `remarks` say to a person."""

    run: int
    format: str
    files: tuple[Path, ...]
    facts: Mapping[str, Any]
    remarks: Sequence[str]
    notices: Sequence[Notice]


def export_run(
    archive: "Archive", run: RunRef, format_name: str, path: Path | str, length_m: float | None = None
) -> Written:
    """`length_m` is for the formats that hold a line; by default it is the coupon's longest line's."""
    path, name = Path(path).expanduser(), format_name.strip().lower().replace("_", "-")
    if name not in FORMATS:
        raise InputError(f"{format_name!r} is not an export format. Choose from {', '.join(FORMATS)}.")
    if length_m is not None and name not in _LINE_FORMATS:
        raise InputError(
            f"--length is for {', '.join(_LINE_FORMATS)}, and means nothing for {name}. Leave it out."
        )
    if length_m is not None and not _SHORTEST_M <= length_m <= _LONGEST_M:
        raise InputError(f"--length: {mm(length_m)} is not between 1 um and 10 m. Check its unit.")
    record = record_of(archive, run)
    try:
        export = _export(record, name, path, length_m or max(record.lengths_m.values(), default=0.1))
    except NotApplicableError as refusal:
        raise InputError(str(refusal)) from None
    if isinstance(export.content, str):
        files = {path: export.content.encode()}
    else:
        files = {path / file: text.encode() for file, text in export.content.items()}
    save(files)
    return Written(record.run.id, name, tuple(files), export.facts, export.remarks, export.notices)


def record_of(archive: "Archive", run: RunRef) -> RunRecord:
    run = archive.run(run)
    try:
        lengths_m = {number: line.length.value for number, line in enumerate(coupon_of(run).lines, start=1)}
    except InputError:  # the raw data must come out even if its description no longer reads
        lengths_m = {}
    return RunRecord(run, archive.sweeps(run), archive.analysis(run), lengths_m)


def save(files: Mapping[Path, bytes]) -> None:
    """Check every destination before writing any. Missing folders are made."""
    for path, content in files.items():
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {kind}. Give the name of a file to write.")
        if blocker := next((x for x in path.parents if x.exists() and not x.is_dir()), None):
            raise InputError(f"{blocker} is a file, and a folder is needed there. Choose another name.")
        if what := irreplaceable(path, content):
            raise InputError(f"{path} is {what}, so it was not replaced. Choose another name.")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path.resolve(), content)


def _export(record: RunRecord, name: str, path: Path, length_m: float) -> Export:
    from ..reports.exports import cards, curves, spice, touchstone

    exporters: dict[str, Callable[[], Export]] = {
        "touchstone": lambda: touchstone.raw_sweeps(record),
        "csv": lambda: curves.curves(record, one_file=path.suffix.lower() == ".csv"),
        "line": lambda: touchstone.fitted_line(record, length_m),
        "spice": lambda: spice.subcircuit(record, length_m),
        "hspice": lambda: spice.w_element(record, length_m),
        "wideband-debye": lambda: cards.card(record, "wideband-debye"),
        "multipole-debye": lambda: cards.card(record, "multipole-debye"),
        "huray": lambda: cards.card(record, "huray"),
    }
    return exporters[name]()
