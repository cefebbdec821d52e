"""Store gathered files as a run, with a warning for whatever would mislead the history.

History takes runs of one name, lot and panel for repeats of one coupon, so other coupons are told apart here.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from ...analysis.basics.words import listed
from ...analysis.notices import Notice
from ...coupon.labels import Labels, Spelled, bare, lookalikes
from ...coupon.record import Coupon
from ...coupon.typed.keys import as_list
from ...db import Instrument, NewRun, Run, RunFilter
from .importing import Gathered, mixed_pair

if TYPE_CHECKING:
    from ...db.archive import Archive
    from ...db.storing.captures import StoredLine

# Where an import's name comes from: the user gave it for this run, a coupon file states it beside its own
# files, it is only that file's name, or it was borrowed from a coupon file for other files.
Naming = Literal["given", "stated", "default", "borrowed"]

_PLACE = ("material", "lot", "panel", "layer", "direction", "foil")
_SIMILAR = {"material": ("similar-material", "laminates"), "lot": ("similar-lot", "lots")}

# What a line's data is: its file's SHA-256, and its ports in that file if the coupon names them.
LineData = tuple[str, frozenset[int]]

_CLOCK_TOLERANCE = timedelta(days=1)  # a time with no zone may come from the other side of the world


def store_import(
    archive: "Archive",
    coupon: Coupon,
    gathered: Gathered,
    measured_at: datetime | None = None,
    naming: Naming = "given",
) -> Run:
    return archive.store_run(new_import(archive, coupon, gathered, measured_at, naming), gathered.sweeps)


def new_import(
    archive: "Archive",
    coupon: Coupon,
    gathered: Gathered,
    measured_at: datetime | None,
    naming: Naming,
    known: Mapping[Spelled, Collection[str]] | None = None,
) -> NewRun:
    """The run as it would be stored. The `known` names are by default the archive's."""
    files = [
        (raw.file_name or "", line_data(coupon, raw.line, raw.file_sha256))
        for raw in gathered.sweeps
        if raw.role == "line" and raw.line and raw.file_sha256
    ]
    holding = runs_holding(archive, [data for _, data in files])
    holders = [(name, runs) for (name, _), runs in zip(files, holding, strict=True)]
    same_files = set.intersection(*holding) if holding else set()
    coupon, renaming = _told_apart(archive, coupon, naming, same_files)
    measured_at, dating = _dated(measured_at, gathered.measured_at)
    notices = (
        *gathered.notices,
        *_used_before(holders, same_files, gathered),
        *renaming,
        *dating,
        *spelling_notices(coupon.labels, known or known_names(archive)),
    )
    instrument = Instrument(gathered.instrument) if gathered.instrument else None
    return NewRun("import", coupon, instrument, notices, measured_at)


def naming_of(coupon: Coupon, design: Coupon, path: Path | str | None) -> Naming:
    """`design` is the file at `path` as it was read, and `coupon` is that with the user's other files."""
    if path is None:
        return "given"
    if _files(coupon) != _files(design) or not any(_files(design)):
        return "borrowed"
    return "default" if design.name == Path(path).stem else "stated"


def same_place(first: Labels, second: Labels) -> bool:
    return all(getattr(first, name) == getattr(second, name) for name in _PLACE)


def name_from_files(coupon: Coupon) -> str | None:
    """The words that its files' names share, as A17 for A17_short.s2p and A17_long.s2p; else their folder."""
    paths = [Path(file) for file in _files(coupon) if file]
    if not paths:
        return None
    first, *rest = (re.findall(r"[^\W_]+[\W_]*", path.stem) for path in paths)
    shared = (word for word in first if all(bare(word) in map(bare, words) for words in rest))
    return re.sub(r"[\W_]+$", "", "".join(shared)) or paths[0].parent.name or None


def known_names(archive: "Archive") -> dict[Spelled, set[str]]:
    return {label: set(archive.label_values(label)) for label in get_args(Spelled)}


def spelling_notices(labels: Labels, known: Mapping[Spelled, Collection[str]]) -> list[Notice]:
    """For a run that is about to be stored, where its material or lot is spelled much like a known one."""
    notices = []
    for label, names in known.items():
        if (name := getattr(labels, label)) is None:
            continue
        alike = lookalikes(name, names, label)
        # A material that is merely near another is pointed out only until the archive has both.
        if label == "material" and name in names:
            alike = [other for other in alike if bare(other) == bare(name)]
        if alike:
            code, things = _SIMILAR[label]
            message = (
                f"The {label} {name!r} is spelled much like {listed(map(repr, alike), 3)}, but the archive "
                f"counts them as different {things}. If they are one, use one spelling; `couponbench amend` "
                "corrects stored runs."
            )
            notices.append(Notice(code, message))
    return notices


def line_data(coupon: Coupon, line: int, file_sha256: str) -> LineData:
    return file_sha256, frozenset(coupon.resolved.get(f"line.{line}.ports", ()))


def runs_holding(archive: "Archive", lines: Sequence[LineData], *, void_too: bool = False) -> list[set[int]]:
    """For each line, the runs that have its data. Other ports of the same file are other data."""
    stored = [x for x in archive.lines_from_files(x for x, _ in lines) if void_too or x.status != "void"]
    return [
        {x.run_id for x in stored if x.file_sha256 == digest and _has_ports(archive, x, ports)}
        for digest, ports in lines
    ]


def _told_apart(
    archive: "Archive", coupon: Coupon, naming: Naming, same_files: Collection[int]
) -> tuple[Coupon, list[Notice]]:
    """Rename a coupon that would pass for a repeat by chance. `same_files` are the runs of its own files."""
    if naming == "given" or coupon.labels.coupon is None:
        return coupon, []
    others = _namesakes(archive, coupon, coupon.name, same_files)
    if not others:
        return coupon, []
    other = others[0]
    if naming == "stated" or (naming == "default" and _files(other.coupon) == _files(coupon)):
        message = (
            f"Run {other.id} has the same name and lot, so this counts as a repeat of {coupon.name}. If it "
            'is another coupon, give it its own name with `couponbench amend RUN name=NAME --reason "..."`.'
        )
        return coupon, [Notice("counted-as-repeat", message)]
    name = next(name for name in _other_names(coupon) if not _namesakes(archive, coupon, name, same_files))
    message = (
        f"Run {other.id} already has the name {coupon.name} and other files, so this is stored as another "
        f"coupon, {name}. To name a coupon yourself, import it with --set name=NAME. Give repeats of one "
        "coupon the same name."
    )
    return coupon.amended({"name": name}), [Notice("coupon-renamed", message)]


def _namesakes(archive: "Archive", coupon: Coupon, name: str, same_files: Collection[int]) -> list[Run]:
    """The imports of this name and place, unless one of them is of the same files."""
    labels = coupon.labels
    runs = archive.runs(RunFilter().having(coupon=name, material=labels.material, lot=labels.lot), skipped=[])
    runs = [x for x in runs if x.source == "import" and x.status != "void" and same_place(x.labels, labels)]
    return [] if any(run.id in same_files for run in runs) else runs


def _other_names(coupon: Coupon) -> Iterator[str]:
    if (own := name_from_files(coupon)) and own != coupon.name:
        yield f"{coupon.name} ({own})"
    yield from (f"{coupon.name} ({number})" for number in count(2))


def _files(coupon: Coupon) -> list[str | None]:
    return [line.get("file") for line in as_list(coupon.typed.get("line", []))]


def _has_ports(archive: "Archive", stored: "StoredLine", ports: frozenset[int]) -> bool:
    """A line that names no ports is its file's only one."""
    if not ports:
        return True
    coupon = archive.run(stored.run_id, salvage=True).coupon
    return line_data(coupon, stored.line, stored.file_sha256)[1] in (ports, frozenset())


def _used_before(
    holders: list[tuple[str, set[int]]], same_files: set[int], gathered: Gathered
) -> list[Notice]:
    if same_files:
        message = (
            f"These files are already run {min(same_files)}. Void one of the two, or statistics count both."
        )
        return [Notice("already-imported", message)]
    used = [f"{name} is a line of run {min(runs)}" for name, runs in holders if runs]
    if not used or any(notice.code == "mixed-pair" for notice in gathered.notices):
        return []
    return [mixed_pair(f"No run has all of these files, but {', and '.join(used)}.")]


def _dated(given: datetime | None, in_header: datetime | None) -> tuple[datetime | None, list[Notice]]:
    """A date that the user gave is kept, even in the future. An analyzer's wrong clock is not believed."""
    dated = given or in_header
    if dated is None or dated.astimezone() < datetime.now(UTC) + _CLOCK_TOLERANCE:
        return dated, []
    cause = (
        f"The date given, {dated:%Y-%m-%d}, is in the future."
        if given
        else f"The files are dated {dated:%Y-%m-%d}, which is in the future, so the run is dated today."
    )
    remedy = 'Correct it with `couponbench amend RUN --date DATE --reason "..."`.'
    return given, [Notice("future-date", f"{cause} {remedy}")]
