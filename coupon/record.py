"""The one record of a coupon, from its file to the archive and back."""

import json
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..analysis.notices import InputError
from .labels import LABEL_KEYS, Labels
from .typed.keys import as_list, normalised, set_key
from .typed.paths import resolve_paths

if TYPE_CHECKING:
    from ..analysis.cross_section.geometry import CrossSection
    from ..analysis.options import Options
    from ..analysis.results.limits import Limit
    from .tables.coupon import CouponTables, LineTable, SweepTable

# Raise this when the stored record changes its form, and convert older ones in db/maintenance/upgrading.py.
RECORD_VERSION = 2


@dataclass(frozen=True)
class Coupon:
    """What was built, how to measure it, and what it must meet.

    `typed` is the user's own text, under the file's keys. `resolved` is what the analysed keys meant when the
    record was made: by dotted key, in SI units, with the defaults of that day. `tables` reads the text with
    today's defaults, and only when asked, so that listing runs stays quick.
    """

    typed: Mapping[str, Any] = field(default_factory=dict)
    labels: Labels = field(default_factory=Labels)
    resolved: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_document(
        cls, document: Mapping[str, Any], source: str, accepted: Mapping[str, Any] | None = None
    ) -> Self:
        """Check every key. `source` names the document in errors."""
        from .tables.coupon import CouponTables

        typed = normalised(document, source)
        tables = CouponTables.checked(typed, source)
        labels = Labels.read(typed, source, accepted)
        coupon = cls(typed, replace(labels, design=labels.design or tables.design()), tables.resolved())
        vars(coupon)["tables"] = tables
        return coupon

    @classmethod
    def from_stored(cls, typed: Mapping[str, Any], stored: Mapping[str, Any]) -> Self:
        return cls(typed, Labels.from_json(stored["labels"]), stored["values"])

    def stored(self) -> dict[str, Any]:
        """What the archive keeps beside the typed text."""
        return {"version": RECORD_VERSION, "labels": self.labels.to_json(), "values": self.resolved}

    def document(self) -> dict[str, Any]:
        """A copy of the typed text, to change."""
        return deepcopy(dict(self.typed))

    @cached_property
    def tables(self) -> "CouponTables":
        from .tables.coupon import CouponTables

        return CouponTables.checked(self.typed, f"coupon {self.name!r}")

    @property
    def digest(self) -> str:
        """Equal for two coupons that are analysed alike. Stored analyses are matched to their run by it."""
        by_temperature = any("temperature" in table for table in as_list(self.typed.get("limit", [])))
        unread = LABEL_KEYS - {"temperature"} if by_temperature else LABEL_KEYS
        analysed = {key: value for key, value in self.typed.items() if key not in unread}
        return sha256(json.dumps(analysed, sort_keys=True).encode("ascii")).hexdigest()

    @property
    def name(self) -> str:
        return "coupon" if self.labels.coupon is None else self.labels.coupon

    @property
    def lines(self) -> "tuple[LineTable, ...]":
        return self.tables.lines

    @property
    def line_count(self) -> int:
        """Known even where the text no longer reads."""
        return len(as_list(self.typed.get("line", [])))

    @property
    def sweep(self) -> "SweepTable":
        return self.tables.sweep

    @property
    def switch_terms(self) -> tuple[Path, ...]:
        return self.tables.switch_terms

    @property
    def spot_frequencies_hz(self) -> tuple[float, ...]:
        """Empty when the file chooses none."""
        return self.tables.analysis.at

    def geometry(self) -> "CrossSection | None":
        return self.tables.cross_section.geometry() if self.tables.cross_section else None

    def options(self) -> "Options":
        return self.tables.analysis.options()

    def limits(self) -> "tuple[Limit, ...]":
        return tuple(table.limit() for table in self.tables.limits)

    def missed_limits(self) -> "tuple[Limit, ...]":
        """Those that may be meant for it, and that are not checked at its temperature."""
        from ..analysis.results.limits import missed_limits

        return missed_limits(self.limits(), self.labels.temperature_c)

    def newer_defaults(self) -> dict[str, tuple[Any, Any]]:
        """The stored value and today's, of each key that the same text would now give another value."""
        today = self.tables.resolved()
        keys = (
            key for key in {**self.resolved, **today} if not _same(self.resolved.get(key), today.get(key))
        )
        return {key: (self.resolved.get(key), today.get(key)) for key in keys}

    def with_lines(self, lines: Sequence[tuple[str, Path | str | None]], source: str = "--line") -> Self:
        """These (length, file) pairs in place of the coupon's lines.

        A line of a length that the coupon has keeps that line's fixtures, and its tolerance unless it gives
        one.
        """
        given = [{"length": length, "file": file and Path(file).absolute()} for length, file in lines]
        document = self.document()
        own = list(zip(self.lines, as_list(document.get("line", [])), strict=True))
        for table, line in zip(given, self.from_document({"line": given}, source).lines, strict=True):
            same = [
                (old, keys) for old, keys in own if isclose(old.length.value, line.length.value, rel_tol=1e-9)
            ]
            if not same and any(old.fixtures for old in self.lines):
                raise InputError(
                    f"{source}: {self.name} de-embeds fixtures, and has no line of {table['length']} to "
                    "take them from. Use its lengths, or edit the coupon file."
                )
            for old, keys in same:
                has_tolerance = re.search("[±+]", str(table["length"]))
                stale = (
                    "file",
                    "length" if has_tolerance else "",
                    "" if old.file == line.file else "reversed_file",
                )
                table |= {key: value for key, value in keys.items() if key not in stale}
        return self.from_document(document | {"line": given}, source)

    def amended(self, changes: Mapping[str, object], source: str = "") -> Self:
        """Set values by dotted key, such as "line.2.length". Tables count from 1. Empty text removes.

        A key that the changes leave alone keeps its resolved value, even if its default has changed since.
        """
        document = self.document()
        for key, value in changes.items():
            set_key(document, key, value)
        after = self.from_document(document, source or f"coupon {self.name!r} as amended", self.typed)
        try:
            before, outdated = self.tables.resolved(), self.newer_defaults()
        except InputError:  # the amendment may be what makes the text readable again
            return after
        kept = {key: old for key, (old, _) in outdated.items() if after.resolved.get(key) == before.get(key)}
        resolved = {key: value for key, value in {**after.resolved, **kept}.items() if value is not None}
        return replace(after, resolved=resolved) if kept else after


def read_coupon(path: Path | str) -> Coupon:
    from .typed.toml_files import read_document

    path = Path(path)
    document = read_document(path)
    if "coupons" in document and "line" not in document:
        raise InputError(f"{path} is a campaign plan, not a coupon file. Use `couponbench campaign run`.")
    resolve_paths(document, ("switch_terms",), path.parent)
    resolve_paths(document.get("reflect"), ("file",), path.parent)
    for line in as_list(document.get("line", [])):
        resolve_paths(line, ("file", "reversed_file", "fixtures"), path.parent)
    return Coupon.from_document(document, str(path))


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return isclose(first, second, rel_tol=1e-9)
    return bool(first == second)
