"""Make a manifest from a folder, by patterns such as {lot}/{name}_short.s2p."""

import io
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...analysis.basics.words import counted, listed
from ...analysis.notices import InputError, Notice
from ...coupon.files.manifest import Column, key_fault, natural_order
from ...reports.documents.manifest import MadeManifest
from ...reports.documents.values import write_csv

_PARTS = re.compile(r"(\{[^{}]*\}|\*\*/|\*|\?)")
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_FILE_COLUMN = re.compile(r"((?:line\.[0-9]+\.(?:reversed_)?|reflect\.)file)=(.*)", re.IGNORECASE)
# A date holds the separators that would otherwise end a field.
_DATE = r"[0-9]{4}[-_.]?[0-9]{2}[-_.]?[0-9]{2}|[0-9]{1,2}[-_.][0-9]{1,2}[-_.][0-9]{2,4}|[^/]+?"
_MEASUREMENT = re.compile(r"\.(?:s[0-9]+p|ts|cti|citi)$", re.IGNORECASE)
_MOST_SHOWN = 3
_EXAMPLE = '--pattern "{lot}/{name}_short.s2p" --pattern "{lot}/{name}_long.s2p"'

Labels = tuple[str, ...]


@dataclass(frozen=True)
class _Pattern:
    """The files of one `column`. `keys` are its fields, in the order of the expression's groups."""

    column: str
    keys: tuple[str, ...]
    expression: re.Pattern[str]

    @classmethod
    def of(cls, column: str, text: str) -> Self:
        keys, parts = list[str](), []
        for part in _PARTS.split(text.replace("\\", "/").removeprefix("./")):
            if not re.fullmatch(r"\{.*\}", part):
                parts.append(_WILDCARDS.get(part) or re.escape(part))
            elif fault := key_fault(key := Column.headed(part[1:-1]).key):
                each = f" Each line has a pattern of its own, as in {_EXAMPLE}."
                raise InputError(f"{text}: the field {part} is unknown. {fault}{each}")
            elif key in keys:
                parts.append(f"(?:\\{keys.index(key) + 1})")
            else:
                keys.append(key)
                parts.append(f"({_DATE if key == 'date' else '[^/]+?'})")
        return cls(column, tuple(keys), re.compile("".join(parts), re.IGNORECASE))

    def fields(self, file: str) -> dict[str, str] | None:
        found = self.expression.fullmatch(file)
        return dict(zip(self.keys, found.groups(), strict=True)) if found else None


def make_manifest(folder: Path, patterns: Sequence[str], output: Path | None = None) -> MadeManifest:
    """A row for each set of files whose fields agree. `patterns` are in the order of the design's lines.

    One that starts with a column, as in `reflect.file=...`, fills that column. No file is replaced.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the measurements.")
    output, parsed = output or folder / "manifest.csv", _parsed(patterns)
    keys, files = parsed[0].keys, sorted(_files_under(folder), key=natural_order)
    found = defaultdict[Labels, dict[str, list[str]]](lambda: {each.column: [] for each in parsed})
    unmatched = []
    for file in files:
        fitting = [(each, fields) for each in parsed if (fields := each.fields(file)) is not None]
        if fitting:  # of two patterns, the one that leaves less to its fields is the closer
            pattern, fields = min(fitting, key=lambda each: len("".join(each[1].values())))
            found[tuple(fields[key] for key in keys)][pattern.column].append(file)
        elif _MEASUREMENT.search(file):
            unmatched.append(file)
    if not found:
        such = f", such as {listed(unmatched or files, _MOST_SHOWN)}" if files else ""
        raise InputError(
            f"No file in {folder} fits a pattern. A pattern is the whole path below the folder{such}."
        )
    rows = [
        dict(zip(keys, labels, strict=True))
        | {column: _relative(folder / x[0], output) if len(x) == 1 else "" for column, x in columns.items()}
        for labels, columns in found.items()
    ]
    _write(output, rows)
    return MadeManifest(output, rows, unmatched, tuple(_notices(list(found.values()), unmatched)))


def _parsed(texts: Sequence[str]) -> list[_Pattern]:
    patterns, lines = [], 0
    for text in texts:
        if named := _FILE_COLUMN.fullmatch(text):
            patterns.append(_Pattern.of(named[1].casefold(), named[2]))
        else:
            lines += 1
            patterns.append(_Pattern.of(f"line.{lines}.file", text))
    if len({frozenset(each.keys) for each in patterns}) != 1:
        raise InputError(
            f"Give a pattern for each line, all with the same fields, as in {_EXAMPLE}. Write * for a part "
            "that differs between one coupon's files."
        )
    if len({each.column for each in patterns}) < len(patterns):
        raise InputError("Two patterns are for the same column. Keep one.")
    return patterns


def _files_under(folder: Path) -> Iterator[str]:
    """Hidden files are left out, and with them the ._ twins that macOS leaves on shared drives."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(parent, x).relative_to(folder).as_posix() for x in names if not x.startswith("."))


def _relative(file: Path, manifest: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, manifest.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file.absolute())


def _write(output: Path, rows: Sequence[dict[str, str]]) -> None:
    write_csv(text := io.StringIO(), rows, list(rows[0]))
    try:
        with output.open("x", encoding="utf-8-sig") as file:  # without the mark, Excel garbles accents
            file.write(text.getvalue())
    except FileExistsError:
        raise InputError(f"{output} exists already, and was left alone. Give another --output.") from None
    except OSError as error:
        raise InputError(f"{output} cannot be written: {error.strerror}. Give another --output.") from None


def _notices(coupons: Sequence[dict[str, list[str]]], unmatched: Sequence[str]) -> Iterator[Notice]:
    if alone := [max(each.values(), key=len)[0] for each in coupons if not all(each.values())]:
        yield Notice(
            "file-missing",
            f"A file is missing for {counted(len(alone), 'coupon')}: nothing goes with "
            f"{listed(alone, _MOST_SHOWN)}. Fill in the empty cells, or those rows will be skipped.",
        )
    if rivals := [files for each in coupons for files in each.values() if len(files) > 1]:
        yield Notice(
            "files-ambiguous",
            f"Several files fit one pattern, such as {listed(rivals[0], _MOST_SHOWN)}, which leaves "
            f"{counted(len(rivals), 'cell')} empty. Put a field in place of the *, "
            "such as {name} or {date}, or fill the cells in.",
        )
    if unmatched:
        yield Notice(
            "files-unmatched",
            f"No pattern fits {counted(len(unmatched), 'measurement')}: {listed(unmatched, _MOST_SHOWN)}.",
        )
