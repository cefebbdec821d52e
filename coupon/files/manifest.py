"""A manifest: a spreadsheet with a row for each coupon of one design."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from ...analysis.basics.groups import grouped
from ...analysis.basics.words import counted
from ...analysis.notices import InputError, Notice
from ...formats.delimited import read_sheet
from ...formats.text import refusal
from ..labels import OWN
from ..record import Coupon
from ..tables.coupon import CouponTables
from ..tables.sections import Section
from ..typed.dates import DateColumn
from ..typed.keys import REPEATED_TABLES, as_list, plain_key, set_key
from ..typed.paths import resolve_paths
from ..typed.quantities import parse_result_name
from .specification import Specification

DATE = "date"
FILE_KEYS = ("file", "reversed_file", "fixtures", "switch_terms")
_FILE_LISTS = ("fixtures", "switch_terms")
_LIKE_A_KEY = 0.66  # by difflib: one wrong letter in three, as in "lto", or a word more, as in "lot no"
_MOST_UNUSABLE_ROWS = 100  # a judgement: more than anyone reads through, one message each
_LIMIT_KEY = re.compile(r"limit\.([0-9]+)\.(\w+)")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_NUMBER = re.compile(r"[-+−]?[0-9]*[.,]?[0-9]+")
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|(?:REF|VALUE|DIV/0|NUM|NULL)!|NAME\?|#+)")


@dataclass(frozen=True)
class Column:
    """`unit` is from a heading such as "temperature (C)". A column with no heading has no `key`."""

    key: str
    unit: str = ""

    @classmethod
    def headed(cls, heading: str) -> "Column":
        with_unit = _WITH_UNIT.fullmatch(heading)
        key, unit = with_unit.groups() if with_unit else (heading, "")
        key = ".".join(map(plain_key, key.split(".")))
        key = re.sub(rf"^({'|'.join(REPEATED_TABLES)})_?([0-9]+)[_.]", r"\1.\2.", key)  # as in "Line 1 file"
        return cls({"coupon": "name"}.get(key, key), unit)


@dataclass(frozen=True)
class Row:
    """`number` is the one that a spreadsheet shows beside it."""

    number: int
    cells: Sequence[str]


@dataclass(frozen=True)
class Manifest:
    path: Path
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    dates: DateColumn
    notices: tuple[Notice, ...]

    def cell(self, row: Row, key: str) -> str:
        return next((x for column, x in zip(self.columns, row.cells, strict=False) if column.key == key), "")

    def date_of(self, row: Row) -> datetime | None:
        return self.dates.read(cell) if (cell := self.cell(row, DATE)) else None

    @property
    def has_lots(self) -> bool:
        return any(column.key == "lot" for column in self.columns)

    def keys_set_by(self, row: Row) -> set[str]:
        return {column.key for column, cell in zip(self.columns, row.cells, strict=False) if cell}

    def coupon_of(self, row: Row, design: Coupon, specification: Specification | None = None) -> Coupon:
        """The design with the row's values. An empty cell leaves the design's own, but for a line's file.

        The specification's limits come last, and no row changes them.
        """
        values, document = self._values(row), design.document()
        _set_limits(
            document,
            {key: values.pop(key) for key in list(values) if _LIMIT_KEY.fullmatch(key)},
            specification,
        )
        for number, line in enumerate(as_list(document.get("line", [])), start=1):
            if f"line.{number}.file" in values:  # the design's reversed file is of another coupon
                line.pop("reversed_file", None)
        for key in sorted(values, key=natural_order):  # a new table can only follow the last
            set_key(document, key, values[key])
        for column in self.columns:
            line = re.fullmatch(r"line\.([0-9]+)\.file", column.key)
            if line and column.key not in values and int(line[1]) <= len(as_list(document.get("line", []))):
                raise InputError(f"Its {column.key} is empty. Name the file.")
        try:
            return Coupon.from_document(
                specification.added_to_document(document) if specification else document, ""
            )
        except InputError as error:
            raise InputError(" ".join(x.removeprefix(": ") for x in str(error).split("\n"))) from None

    def _values(self, row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for place, cell in enumerate(row.cells):
            column = self.columns[place] if place < len(self.columns) else Column("")
            if cell and not column.key:
                raise InputError(
                    f"{cell[:40]!r} is in a column with no heading. Put quotes around a value that holds the "
                    "separator, or give the column a heading."
                )
            if cell and column.key != DATE and _is_known(column.key):
                values[column.key] = self._value(column, cell)
        return values

    def _value(self, column: Column, cell: str) -> Any:
        last = column.key.rpartition(".")[2]
        if _SPREADSHEET_ERROR.fullmatch(cell) or _ROUNDED_BY_A_SPREADSHEET.fullmatch(cell):
            raise InputError(
                f"Its {column.key} is {cell}, which the spreadsheet wrote in place of the value. Format the "
                "column as text, and enter the value again."
            )
        if "\n" in cell and last != "notes":
            raise InputError(
                f"Its {column.key} runs over several lines. Check for a quote that is not closed."
            )
        if last in FILE_KEYS and not column.key.startswith(f"{OWN}."):
            files = {last: cell.split(";") if last in _FILE_LISTS else cell.strip('"')}
            resolve_paths(files, (last,), self.path.parent)
            return files[last]
        return f"{cell} {column.unit}" if column.unit and _NUMBER.fullmatch(cell) else cell


def read_manifest(path: Path | str, encoding: str | None = None, date_order: str | None = None) -> Manifest:
    """Only the headings are checked here, so that a bad row costs no other."""
    path = Path(path)
    sheet = read_sheet(path, lambda heading: _is_known(Column.headed(heading).key), encoding)
    if sheet is None:
        raise refusal(path, None, "no row names the columns. Begin with one, such as: name,lot,line.1.file")
    columns = tuple(map(Column.headed, sheet.headings))
    keys = [column.key for column in columns]
    for key, count in Counter(keys).items():
        if count > 1 and _is_known(key):
            raise refusal(path, None, f"two columns are {key}. Keep one.")
    # A table that was drawn across the whole sheet has thousands of headings over no values.
    width = max((len(cells) for _, cells in sheet.rows), default=0)
    ignored = list(_ignored(path, sheet.headings[:width], keys[:width]))
    if not sheet.rows:
        raise refusal(path, None, "it has headings and no rows. Add a row for each coupon.")
    rows, filler = _without_filler(path, sheet.rows, keys)
    cells = (cell for row in rows for key, cell in zip(keys, row.cells, strict=False) if key == DATE)
    dates = DateColumn.of(cells, date_order)
    return Manifest(path, columns, rows, dates, (*sheet.notices, *ignored, *filler, *dates.notices))


def _without_filler(
    path: Path, rows: Sequence[tuple[int, list[str]]], keys: Sequence[str]
) -> tuple[tuple[Row, ...], list[Notice]]:
    """A value or a formula that was filled down to the sheet's end gives a million rows that are no coupons.

    The first of them stay, to be refused one by one.
    """
    places = [place for place, key in enumerate(keys) if re.fullmatch(r"line\.[0-9]+\.(?:file|ports)", key)]
    kept, seen, unusable = [], set[tuple[str, ...]](), list[int]()
    for number, cells in rows:
        data = tuple([cells[place] for place in places if place < len(cells) and cells[place]])
        if data in seen or not data:
            unusable.append(number)
            if len(unusable) > _MOST_UNUSABLE_ROWS:
                continue
        seen.add(data)
        kept.append(Row(number, cells))
    if not (dropped := unusable[_MOST_UNUSABLE_ROWS:]):
        return tuple(kept), []
    message = (
        f"From row {dropped[0]} of {path} on, {counted(len(dropped), 'more row names', 'more rows name')} no "
        "files, or those of an earlier row. They are skipped unlisted. Delete them, or name their files."
    )
    return tuple(kept), [Notice("rows-ignored", message)]


def _set_limits(
    document: dict[str, Any], values: Mapping[str, str], specification: Specification | None
) -> None:
    """A row may change a limit of the design. On another quantity, or past the design's, it adds one.

    An added limit that names no quantity takes what it lacks from the specification's in that place.
    """
    limits = as_list(document.get("limit", []))
    count, specified = len(limits), specification.typed_limits() if specification else []
    by_number = grouped(values, lambda key: int(key.split(".")[1]))
    for number, keys in sorted(by_number.items()):
        table = {key.rpartition(".")[2]: values[key] for key in keys}
        if number > count:
            pattern = {} if "quantity" in table else next(iter(specified[number - count - 1 :]), {})
            limits.append(pattern | table)
        elif _quantity(limits[number - 1] | table) == _quantity(limits[number - 1]):
            limits[number - 1] |= table
        else:
            limits.append(
                {key: x for key, x in limits[number - 1].items() if key not in ("min", "max")} | table
            )
    if values:
        document["limit"] = limits


def _quantity(limit: Mapping[str, Any]) -> str:
    return parse_result_name(limit["quantity"])


def _ignored(path: Path, headings: Sequence[str], keys: Sequence[str]) -> Iterator[Notice]:
    """A spreadsheet has columns of its own. One that looks like a misspelt key would lose its values."""
    for heading, key in zip(headings, keys, strict=True):
        if key and (fault := key_fault(key)):
            if re.search(r"\w\.\w", key) or get_close_matches(key, _KEYS, 1, _LIKE_A_KEY):
                raise refusal(path, None, f"the column {heading[:60]!r} is unknown. {fault}")
            message = f"The column {heading[:60]!r} of {path} is not a coupon key, so it is not stored."
            yield Notice("column-ignored", f"{message} {fault}")


def key_fault(key: str) -> str | None:
    """What to do about a key that is neither `date` nor one that --set takes."""
    if _is_known(key):
        return None
    nearest = get_close_matches(key, _KEYS, 1, _LIKE_A_KEY)
    advice = f"Did you mean {nearest[0]!r}?" if nearest else "Use date, or a key such as lot or line.1.file."
    return (
        f"{advice} To keep it as a label of your own, call it {OWN}.{key}." if key.isidentifier() else advice
    )


def _is_known(key: str) -> bool:
    return re.sub(r"\.[1-9][0-9]*\.", ".1.", key) in _KEYS or bool(re.fullmatch(rf"{OWN}\.\w+", key))


def natural_order(text: str) -> list[tuple[int, str]]:
    """Sorts c2 before c10."""
    return [
        (int(digits or 0), rest) for digits, rest in re.findall(r"([0-9]{0,18})([^0-9]*)", text.casefold())
    ]


def _known_keys() -> list[str]:
    keys = dict.fromkeys([DATE, *CouponTables.file_keys()])
    for name, field in CouponTables.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                table = field.alias or name
                prefix = f"{table}.1" if table in REPEATED_TABLES else table
                del keys[table]
                keys |= dict.fromkeys(f"{prefix}.{key}" for key in kind.file_keys())
    return [key for key in keys if key != OWN]


_KEYS = _known_keys()
