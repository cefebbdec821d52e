"""Signs, in the files' own headers, that a coupon's lines were not measured together."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from ..analysis.notices import Notice

if TYPE_CHECKING:
    from ..formats.networks import NetworkFile

_LONGEST_SITTING = timedelta(hours=8)  # a judgement: one shift, on one calibration
_EXPORTED_SWEEP = re.compile(r"couponbench sweep [0-9]+ of ([0-9a-f-]{36})")


def mixed_pair(sign: str) -> Notice:
    return Notice(
        "mixed-pair",
        f"{sign} If the lines are of different coupons or calibrations, the results and the verdict are "
        "wrong, and the intervals do not show it. Check the files.",
    )


def origin_notices(files: Sequence["NetworkFile"]) -> list[Notice]:
    """`files` are those of one coupon's lines. The surest sign is the one given."""
    sign = next(_signs(files), None)
    return [mixed_pair(sign)] if sign else []


def _signs(files: Sequence["NetworkFile"]) -> Iterator[str]:
    runs = {
        found[1]: file.path.name
        for file in files
        for comment in file.comments
        if (found := _EXPORTED_SWEEP.search(comment))
    }
    if len(runs) > 1:
        yield f"{' and '.join(runs.values())} were exported from different runs."
    dated = sorted((file.measured_at, file.path.name) for file in files if file.measured_at)
    if dated and dated[-1][0] - dated[0][0] > _LONGEST_SITTING:
        first, last = (f"{name} on {moment:%Y-%m-%d at %H:%M}" for moment, name in (dated[0], dated[-1]))
        yield f"By their headers, the files were measured far apart: {first}, and {last}."
    # Only a whole identity reply, of maker, model and serial number, is sure to be the same in every file.
    identities = {
        tuple(part.strip() for part in file.instrument.split(",")[1:3]): file.path.name
        for file in files
        if file.instrument and file.instrument.count(",") >= 3
    }
    if len(identities) > 1:
        listed = " and ".join(f"{name} ({' '.join(identity)})" for identity, name in identities.items())
        yield f"By their headers, {listed} come from different analyzers."
