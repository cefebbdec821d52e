"""Paths as another system wrote them: with backslashes, in another letter case or in another Unicode form."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any
from unicodedata import normalize

from ...analysis.basics.groups import grouped
from ...analysis.basics.words import listed
from ...analysis.notices import InputError


def resolve_paths(table: Any, keys: tuple[str, ...], folder: Path) -> None:
    """Make the paths under `keys` absolute. Whatever is no path is left for validation to name."""

    def resolve(value: Any) -> Any:
        if isinstance(value, list):
            return [resolve(item) for item in value]
        if not isinstance(value, str) or not (text := value.strip()):
            return value
        if PureWindowsPath(text).is_absolute():
            return text
        text = text.replace("\\", "/")
        return str(_on_disk(Path.home() / text[2:] if text.startswith("~/") else folder.absolute() / text))

    if isinstance(table, dict):
        table.update({key: resolve(table[key]) for key in keys if key in table})


def _on_disk(path: Path) -> Path:
    """The file that Windows or macOS would open. A path that fits none is left for its reader to refuse."""
    if Path(path).exists():
        return path
    fitting = [Path(path.anchor)]
    for part in path.parts[1:]:
        fitting = [found for folder in fitting for found in _entries_like(folder, part)]
    files = sorted({os.path.realpath(x): x for x in fitting if Path(x).is_file()}.values())
    if len(files) > 1:
        raise InputError(
            f"{path}: no file is spelled just so, and {listed(files, 3)} each fit. Write the path exactly as "
            "it is on the disk, or rename one of them."
        )
    return files[0] if files else path


def _entries_like(folder: Path, name: str) -> list[Path]:
    try:
        names = _by_folded_name(tuple(entry.name for entry in folder.iterdir())).get(_folded(name), ())
    except (OSError, ValueError):  # a folder may let us through and not be listed
        names = ()
    return [folder / each for each in names or [name]]


@lru_cache(maxsize=32)
def _by_folded_name(names: tuple[str, ...]) -> Mapping[str, Sequence[str]]:
    """Hundreds of a manifest's rows may look into one large folder."""
    return grouped(names, _folded)


def _folded(name: str) -> str:
    return normalize("NFD", normalize("NFD", name).casefold())
