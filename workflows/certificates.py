"""Write the certificate of a lot or of one run."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.notices import InputError, Notice
from ..db import RunRef
from ..db.archive import Archive
from ..formats.text import read_bytes
from ..reports.documents.lot import LotRecord
from ..reports.pages.parts import Letterhead, Page
from .judging import ABOUT_LIMITS
from .lots import judge_runs
from .reporting import gathered_notices

if TYPE_CHECKING:
    from ..coupon.specification import Specification

_LARGEST_LOGO_MB = 2
_IMAGES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}
# Advice to the lab, which says nothing to its customer about these results.
_NOT_FOR_CUSTOMERS = (
    "repeats",
    "no-date",
    "no-limits",
    "no-cross-section",
    "torres-unphysical",
    "similar-material",
)


def letterhead(
    lab: str | None = None,
    logo: Path | str | None = None,
    customer: str | None = None,
    part_number: str | None = None,
) -> Letterhead:
    return Letterhead(lab, _data_url(Path(logo).expanduser()) if logo else None, customer, part_number)


def lot_certificate(archive: Archive, record: LotRecord, head: Letterhead) -> Page:
    """The customer and the part number default to the runs' own labels of those names."""
    from ..reports.pages.certificate import certificate_page

    def label(key: str) -> str | None:
        return (
            "; ".join(dict.fromkeys(filter(None, (run.labels.labels.get(key) for run in record.runs))))
            or None
        )

    head = replace(
        head,
        customer=head.customer or label("customer"),
        part_number=head.part_number or label("part_number"),
    )
    caveats = gathered_notices(archive, record.runs, skipped=[])  # the record has named any damage
    if record.specification:  # these are about the limits that the runs were stored with
        caveats = [notice for notice in caveats if notice.code not in ABOUT_LIMITS]
    return certificate_page(
        replace(record, notices=_for_customers(record.notices)), head, _for_customers(caveats)
    )


def run_certificate(
    archive: Archive, name: RunRef, specification: "Specification | None", head: Letterhead
) -> Page:
    run = archive.run(name)
    if run.status != "complete":
        raise InputError(f"Run {run.id} is {run.status}, so there is nothing to certify. Leave out --brief.")
    return lot_certificate(archive, judge_runs(archive, [run], specification, None, []), head)


def _for_customers(notices: Sequence[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.code not in _NOT_FOR_CUSTOMERS]


def _data_url(path: Path) -> str:
    """The page must work offline, so it carries the image. As an image, an SVG file can run no script."""
    content = read_bytes(path, _LARGEST_LOGO_MB)
    kind = next((kind for start, kind in _IMAGES.items() if content.startswith(start)), None)
    if kind is None and b"<svg" not in content[:4096]:
        raise InputError(f"{path}: a logo must be a PNG, JPEG, GIF or SVG image. Save it as one.")
    return f"data:image/{kind or 'svg+xml'};base64,{b64encode(content).decode('ascii')}"
