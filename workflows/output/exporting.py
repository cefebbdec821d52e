"""Write a run's data and models, or a laminate's, for other programs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.basics.words import mm
from ...analysis.fit.notices import about
from ...analysis.notices import InputError, NotApplicableError, Notice
from ...coupon.labels import as_name
from ...db import DamagedError, RunFilter, RunRef
from ...db.errors import skipping
from ...reports.documents.exports import Written
from ...reports.exports.common import Export
from ...reports.record import RunRecord
from ...reports.saving import irreplaceable, safe_name, write_atomically

if TYPE_CHECKING:
    from ...db.archive import Archive
    from ...reports.exports.cards import Kind
    from ...reports.exports.materials import Materials
    from ...reports.record import LaminateRecord

_LINE_FORMATS = {"line": ".s2p", "spice": ".sp", "hspice": ".sp"}  # with the usual end of a file's name
_CARDS: dict[str, "Kind"] = {x: x for x in ("wideband-debye", "multipole-debye", "huray")}
MATERIAL_FORMATS = (*_CARDS, "amat")
FORMATS = ("touchstone", "csv", *_LINE_FORMATS, *MATERIAL_FORMATS)
_SHORTEST_M, _LONGEST_M = 1e-6, 10.0


def export_run(
    archive: "Archive", run: RunRef, format_name: str, path: Path | str, length_m: float | None = None
) -> Written:
    name, damage = _known_format(format_name), list[Notice]()
    record = _raw_record(archive, run, damage) if name == "touchstone" else record_of(archive, run, damage)
    written = export_record(record, name, path, length_m)
    return replace(written, notices=[*damage, *written.notices])


def export_record(
    record: RunRecord, format_name: str, path: Path | str, length_m: float | None = None
) -> Written:
    """`length_m` is for the formats that hold a line; by default it is the coupon's longest line's."""
    path, name = Path(path).expanduser(), _known_format(format_name, length_m)
    return _written(
        record.run.id if record.run.is_stored else None, name, path, _export(record, name, path, length_m)
    )


def export_materials(
    archive: "Archive",
    names: Sequence[str],
    format_name: str,
    path: Path | str,
    where: RunFilter | None = None,
) -> Written:
    """The model of each laminate, from its runs that meet `where`."""
    from ..questions.laminates import laminate

    names = list(dict.fromkeys(map(as_name, names)))
    _material_format(format_name, len(names))  # before the fits, which take seconds
    return export_laminates([laminate(archive, name, where) for name in names], format_name, path)


def export_laminates(
    records: Sequence["LaminateRecord"], format_name: str, path: Path | str, length_m: float | None = None
) -> Written:
    """A joint fit also gives each coupon's line, as a file in the folder `path`."""
    from ...reports.exports.materials import Materials

    path, name = Path(path).expanduser(), _known_format(format_name, length_m)
    if name in _LINE_FORMATS and len(records) == 1 and records[0].coupons:
        return _written(None, name, path, _joint_lines(records[0], name, length_m))
    _material_format(name, len(records))
    return _written(None, name, path, _of_materials(list(map(Materials.of_laminate, records)), name))


def check_joint_format(format_name: str, length_m: float | None) -> None:
    """To be called before the fit, which takes seconds."""
    if (name := _known_format(format_name, length_m)) not in (*_LINE_FORMATS, *MATERIAL_FORMATS):
        raise InputError(
            f"{name} holds one run's measurements. For a joint fit, choose from "
            f"{', '.join([*_LINE_FORMATS, *MATERIAL_FORMATS])}."
        )


def _known_format(format_name: str, length_m: float | None = None) -> str:
    if (name := format_name.strip().lower().replace("_", "-")) not in FORMATS:
        raise InputError(f"{format_name!r} is not an export format. Choose from {', '.join(FORMATS)}.")
    if length_m is not None and name not in _LINE_FORMATS:
        raise InputError(
            f"--length is for {', '.join(_LINE_FORMATS)}, and means nothing for {name}. Leave it out."
        )
    if length_m is not None and not _SHORTEST_M <= length_m <= _LONGEST_M:
        raise InputError(f"--length: {mm(length_m)} is not between 1 um and 10 m. Check its unit.")
    return name


def _material_format(format_name: str, count: int) -> str:
    if (name := _known_format(format_name)) not in MATERIAL_FORMATS:
        raise InputError(
            f"{name} is a format for one run. Name a run, or for a material choose from "
            f"{', '.join(MATERIAL_FORMATS)}."
        )
    if not count:
        raise InputError("Name a material to export. `couponbench materials` lists them.")
    if count > 1 and name != "amat":
        raise InputError(
            f"A {name} card holds one material. Export each in turn, or all in one amat library."
        )
    return name


def _written(run: int | None, name: str, path: Path, export: Export) -> Written:
    if isinstance(export.content, str):
        files = {path: export.content.encode()}
    else:
        files = {path / file: text.encode() for file, text in export.content.items()}
    save(files)
    return Written(run, name, tuple(files), export.facts, export.remarks, export.notices)


def record_of(archive: "Archive", run: RunRef, skipped: list[Notice] | None = None) -> RunRecord:
    """A damaged sweep is left out, and named in `skipped`: the results do not need it."""
    run = archive.run(run)
    return RunRecord(run, archive.sweeps(run, skipped=skipped), archive.analysis(run))


def _raw_record(archive: "Archive", name: RunRef, skipped: list[Notice]) -> RunRecord:
    """Intact sweeps must come out, whatever else is damaged."""
    run, analysis = archive.run(name, salvage=True), None
    with skipping(skipped):
        analysis = archive.analysis(archive.run(run.id))
    sweeps = archive.sweeps(run.id, skipped=skipped)
    if skipped and not sweeps:
        raise DamagedError(skipped[-1].message)
    return RunRecord(run, sweeps, analysis)


def save(files: Mapping[Path, bytes]) -> None:
    """Check every destination before writing any. Missing folders are made."""
    for path, content in files.items():
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {kind}. Give the name of a file to write.")
        if blocker := next((x for x in path.parents if x.exists() and not x.is_dir()), None):
            raise InputError(f"{blocker} is a file, and a folder is needed there. Choose another name.")
        if what := irreplaceable(path, content):
            raise InputError(
                f"{path} is {what}, so it was not replaced. Choose another name, or move it away."
            )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path.resolve(), content)


def _export(record: RunRecord, name: str, path: Path, length_m: float | None, circuit: str = "") -> Export:
    from ...reports.exports import curves, spice, touchstone
    from ...reports.exports.materials import Materials

    line_m = length_m or max(record.lengths_m.values(), default=0.1)
    circuit = circuit or f"run{record.run.id}_line"
    exporters: dict[str, Callable[[], Export]] = {
        "touchstone": lambda: touchstone.raw_sweeps(record),
        "csv": lambda: curves.curves(record, one_file=path.suffix.lower() == ".csv"),
        "line": lambda: touchstone.fitted_line(record, line_m),
        "spice": lambda: spice.subcircuit(record, line_m, circuit),
        "hspice": lambda: spice.w_element(record, line_m, circuit),
    }
    try:
        return exporters[name]() if name in exporters else _of_materials([Materials.of_run(record)], name)
    except NotApplicableError as refusal:
        raise InputError(str(refusal)) from None


def _of_materials(materials: Sequence["Materials"], name: str) -> Export:
    from ...reports.exports import amat, cards

    return (
        cards.card(materials[0], _CARDS[name])
        if name in _CARDS
        else amat.library(list(map(amat.Entry.of, materials)))
    )


def _joint_lines(joint: "LaminateRecord", name: str, length_m: float | None) -> Export:
    files, facts, remarks, notices = {}, [], [], []
    for number, coupon in enumerate(joint.coupons, start=1):
        file = f"{number}-{safe_name(Path(coupon.name).stem)}{_LINE_FORMATS[name]}"
        export = _export(coupon.record, name, Path(file), length_m, f"joint{number}_line")
        assert isinstance(export.content, str)
        files[file] = export.content
        facts.append({"name": coupon.name, "file": file, "in_fit": coupon.in_fit, **export.facts})
        remarks += [f"{coupon.name}: {remark}" for remark in export.remarks]
        notices += [x if x in joint.model.notices else about([coupon.name], x) for x in export.notices]
    return Export(files, {"coupons": facts}, remarks, list(dict.fromkeys(notices)))
