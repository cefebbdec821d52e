"""What an export wrote, and its JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.notices import Notice
from .values import SCHEMA, Document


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
