"""Tell coupons apart. History takes runs of one name, lot and panel for repeats of one coupon."""

import re
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..analysis.notices import Notice
from ..coupon.keys import as_list
from ..coupon.labels import Labels
from ..coupon.likeness import bare, lookalikes
from ..coupon.record import Coupon
from ..db import Run, RunFilter

if TYPE_CHECKING:
    from ..db.archive import Archive

# Where an import's name comes from: the user gave it for this run, a coupon file states it beside its own
# files, it is only that file's name, or it was borrowed from a coupon file for other files.
Naming = Literal["given", "stated", "default", "borrowed"]

_PLACE = ("material", "lot", "panel", "layer", "direction", "foil")
_MOST_SHOWN = 3


def naming_of(coupon: Coupon, design: Coupon, path: Path | str | None) -> Naming:
    """`design` is the file at `path` as it was read, and `coupon` is that with the user's other files."""
    if path is None:
        return "given"
    if _files(coupon) != _files(design) or not any(_files(design)):
        return "borrowed"
    return "default" if design.name == Path(path).stem else "stated"


def same_place(first: Labels, second: Labels) -> bool:
    return all(getattr(first, name) == getattr(second, name) for name in _PLACE)


def told_apart(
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


def name_from_files(coupon: Coupon) -> str | None:
    """The words that its files' names share, as A17 for A17_short.s2p and A17_long.s2p; else their folder."""
    paths = [Path(file) for file in _files(coupon) if file]
    if not paths:
        return None
    first, *rest = (re.findall(r"[^\W_]+[\W_]*", path.stem) for path in paths)
    shared = (word for word in first if all(bare(word) in map(bare, words) for words in rest))
    return re.sub(r"[\W_]+$", "", "".join(shared)) or paths[0].parent.name or None


def material_notices(material: str | None, known: Collection[str]) -> list[Notice]:
    """A name that is merely near another is pointed out only until the archive has both."""
    if material is None:
        return []
    alike = [x for x in lookalikes(material, known) if material not in known or bare(x) == bare(material)]
    message = (
        f"The material {material!r} is spelled much like {' and '.join(map(repr, alike[:_MOST_SHOWN]))}, "
        "but the archive counts them as different laminates. If they are one, use one spelling; `couponbench "
        "amend` corrects stored runs."
    )
    return [Notice("similar-material", message)] if alike else []


def _files(coupon: Coupon) -> list[str | None]:
    return [line.get("file") for line in as_list(coupon.typed.get("line", []))]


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
