"""What an export or a de-embedding wrote, and its JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.notices import Notice
from .values import SCHEMA, Document, json_ready, pick

if TYPE_CHECKING:
    from ...analysis.trl.deembedding import Deembedded


@dataclass(frozen=True)
class Written:
    """`facts` say to a program what `remarks` say to a person. `run` is None for a material's export."""

    run: int | None
    format: str
    files: tuple[Path, ...]
    facts: Mapping[str, Any]
    remarks: Sequence[str]
    notices: Sequence[Notice]


def export_document(written: Written) -> Document:
    what = {"run": written.run, "format": written.format, "files": list(map(str, written.files))}
    return {"schema": SCHEMA, **what, **written.facts, "warnings": written.notices}


def deembedding_document(
    result: "Deembedded", run: int | None, files: Sequence[Path], notices: Sequence[Notice]
) -> Document:
    """`files` holds the device's, then any fixtures'."""
    device, renormalisation = result.device, result.renormalisation
    return json_ready(
        {
            "schema": SCHEMA,
            "run": run,
            "output": str(files[0]),
            "fixtures": [str(file) for file in files[1:]],
            "points": len(device.frequency_hz),
            "band_hz": device.frequency_hz[[0, -1]],
            "line_lengths_m": result.lengths_m,
            "calibrated": not result.is_raw,
            "differential": device.differential,
            "shift_m": result.shifts_m,
            "reference_ohm": renormalisation and device.reference_ohm[0],
            "zc_source": renormalisation and renormalisation.source,
            "kit": pick(
                result.quality, "poor_hz", "poor_share", "weak_hz", "untrusted_hz", "faint_reflect_hz"
            ),
            "warnings": notices,
        }
    )
