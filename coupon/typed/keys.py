"""Nested tables of typed text, and the dotted keys that name their values."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from ...analysis.basics.words import counted
from ...analysis.notices import InputError

REPEATED_TABLES = ("line", "limit")
_DEEPEST_NESTING = 5


def plain_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().casefold())


def normalised(value: Any, source: str, depth: int = 0) -> Any:
    """A copy with lower-case keys, no `None`, and only the types that JSON has."""
    if depth > _DEEPEST_NESTING:
        raise InputError(f"{source}: tables or lists are nested too deeply. Check the brackets.")
    if isinstance(value, Mapping):
        table = {}
        for key, item in ((str(key), item) for key, item in value.items()):
            if plain_key(key) in table:
                raise InputError(f"{source}: {plain_key(key)!r} is given in two spellings. Keep one.")
            if item is not None:
                table[plain_key(key)] = normalised(item, source, depth + 1)
        return table
    if isinstance(value, list | tuple):
        return [normalised(item, source, depth + 1) for item in value]
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


def as_list(tables: Any) -> list[Any]:
    return tables if isinstance(tables, list) else [tables]


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key, such as `lot` or `line.2.length`."""
    if isinstance(node, list) and node and all(isinstance(item, Mapping) for item in node):
        node = dict(enumerate(node, start=1))
    if isinstance(node, Mapping):
        for key, item in node.items():
            yield from leaves(item, f"{path}.{key}" if path else key)
    else:
        yield path, node


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The old and the new value under each dotted key that differs; None where it is absent."""
    before, after = dict(leaves(old)), dict(leaves(new))
    return {
        key: (before.get(key), after.get(key)) for key in before | after if before.get(key) != after.get(key)
    }


def set_key(document: dict[str, Any], key: str, value: object) -> None:
    """Empty text or None removes the key, or the whole of a numbered table."""
    value = (value.strip() or None) if isinstance(value, str) else value
    *parents, last = map(plain_key, key.split("."))
    table = document
    if (parents or [last])[0] in REPEATED_TABLES:
        name, *place = *parents, last
        tables = document[name] = as_list(document.get(name, []))
        numbers = [str(number) for number in range(1, len(tables) + 2)]
        if len(place) == 1 and place[0] in numbers[:-1] and value is None:
            del tables[int(place[0]) - 1]
            return
        if len(place) != 2 or place[0] not in numbers:
            raise InputError(
                f"cannot amend {key!r}: the coupon has {counted(len(tables), f'[[{name}]] table')}. "
                f"Write {name}.NUMBER.KEY, counting from 1."
            )
        if place[0] == numbers[-1]:
            tables.append({})
        table = tables[int(place[0]) - 1]
    else:
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"cannot amend {key!r}: {parent!r} is a value, not a table.")
    if value is not None:
        table[last] = value
    elif table.pop(last, None) is None:
        raise InputError(f"cannot remove {key!r}: the coupon does not set it. Check the spelling.")
