"""Column types that behave alike on SQLite and PostgreSQL, and never refuse a measurement over a detail."""

import math
import os
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa

T = TypeVar("T")


def now() -> datetime:
    return datetime.now(UTC)


def as_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def storable(value: Any) -> Any:
    """The value as strict JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class _Parsed(sa.TypeDecorator[T]):
    """A damaged value comes back as it lies, and fails its row's checksum instead of the whole query."""

    def result_processor(self, dialect: sa.Dialect, coltype: Any) -> Callable[[Any], Any] | None:
        if (parse := super().result_processor(dialect, coltype)) is None:
            return None

        def parse_if_possible(value: Any) -> Any:
            try:
                return parse(value)
            except (ValueError, TypeError, AttributeError):
                return value

        return parse_if_possible


class Time(_Parsed[datetime]):
    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and as_utc(value)

    process_result_value = process_bind_param


class Uuid(_Parsed[str]):
    impl = sa.Uuid(as_uuid=False)
    cache_ok = True


class Text(sa.TypeDecorator[str]):
    """Spells out what an engine would refuse: NUL, and the undecodable bytes of a file name."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else storable_text(value)


def storable_text(value: str) -> str:
    return str(value).replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode("utf-8")


class Number(sa.TypeDecorator[float]):
    """A finite number or NULL: the engines disagree about NaN, and about the sign of zero."""

    impl = sa.Double
    cache_ok = True

    def process_bind_param(self, value: float | None, dialect: sa.Dialect) -> float | None:
        return storable_number(value)


def storable_number(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


class Json(_Parsed[Any]):
    impl = sa.JSON(none_as_null=True)
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> Any:
        return storable(value)
