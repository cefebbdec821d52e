"""Trees of frozen dataclasses and arrays to bytes and back, with no pickles and no class names.

A blob is `CBA1` followed by a zlib stream of ASCII JSON, a zero byte, and the arrays' bytes. The format is
kept for good and described in docs/archive.md. The reader's type hints say which class an object becomes,
so a class may be renamed or moved freely. A new field needs a default, and no field may be renamed.
"""

import json
import math
import zlib
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")

_MAGIC = b"CBA1"


def pack(value: Any, omit: Collection[str] = ()) -> bytes:
    """Encode a dataclass instance, leaving out the top-level fields named in `omit`."""
    writer = _Writer()
    document = json.dumps(writer.record(value, omit), separators=(",", ":")).encode("ascii")
    # Measured numbers are mostly noise to a compressor: higher levels only take longer.
    return _MAGIC + zlib.compress(b"".join([document, b"\0", *writer.offsets]), level=1)


def unpack(kind: type[T], blob: bytes, **omitted: Any) -> T:
    """Decode a blob. A field that it lacks takes its default, and one that `kind` lacks is ignored."""
    if not blob.startswith(_MAGIC):
        raise ValueError("unknown encoding")
    document, _, data = zlib.decompress(blob[len(_MAGIC) :]).partition(b"\0")
    return kind(**_arguments(kind, json.loads(document), data), **omitted)


class _Writer:
    def __init__(self) -> None:
        self.offsets: dict[bytes, int] = {}  # Keyed by content, so a shared frequency axis is stored once.
        self._size = 0

    def record(self, value: Any, omit: Collection[str] = ()) -> dict[str, Any]:
        return {
            name: self._node(getattr(value, name)) for name in _hints(value.__class__) if name not in omit
        }

    def _node(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, complex):
            return {"$complex": [value.real, value.imag]}
        if isinstance(value, np.ndarray):
            return {"$array": [value.dtype.str, value.shape, self._store(value)]}
        if isinstance(value, tuple | list):
            return [self._node(item) for item in value]
        if isinstance(value, Mapping):
            return {"$items": [[self._node(key), self._node(item)] for key, item in value.items()]}
        if is_dataclass(value):
            return self.record(value)
        raise TypeError(f"the archive cannot store a {type(value).__name__}")

    def _store(self, array: np.ndarray[Any, Any]) -> int:
        if array.dtype.kind in "OV":
            raise TypeError(f"the archive cannot store an array of {array.dtype}")
        # Every element's first byte, then every second byte...: signs and exponents then compress well.
        content = np.frombuffer(array.tobytes(), np.uint8).reshape(array.size, array.itemsize).T.tobytes()
        if content not in self.offsets:
            self.offsets[content] = self._size
            self._size += len(content)
        return self.offsets[content]


def _arguments(kind: Any, node: dict[str, Any], data: bytes) -> dict[str, Any]:
    return {name: _value(hint, node[name], data) for name, hint in _hints(kind).items() if name in node}


def _value(hint: Any, node: Any, data: bytes) -> Any:
    match node:
        case {"$array": [dtype, shape, offset]}:
            return _array(np.dtype(dtype), shape, offset, data)
        case {"$complex": [real, imaginary]}:
            return complex(real, imaginary)
        case {"$items": items}:
            key_hint, item_hint = get_args(_alternative(hint, dict, Mapping)) or (Any, Any)
            return {_value(key_hint, key, data): _value(item_hint, item, data) for key, item in items}
        case dict():
            kinds: list[Any] = [kind for kind in _alternatives(hint) if is_dataclass(kind)]
            if not kinds:
                raise TypeError(f"{hint} names no dataclass for the fields {sorted(node)}")
            kind = min(kinds, key=lambda kind: len(_hints(kind).keys() ^ node.keys()))
            return kind(**_arguments(kind, node, data))
        case list():
            sequence = _alternative(hint, tuple, list)
            hints = get_args(sequence) or (Any,)
            if len(hints) == 1 or hints[-1] is ...:
                hints = hints[:1] * len(node)
            values = [_value(item_hint, item, data) for item_hint, item in zip(hints, node, strict=True)]
            return values if get_origin(sequence) is list else tuple(values)
    return node


def _array(dtype: np.dtype[Any], shape: list[int], offset: int, data: bytes) -> np.ndarray[Any, Any]:
    count = math.prod(shape)
    planes = np.frombuffer(data, np.uint8, count * dtype.itemsize, offset).reshape(dtype.itemsize, count)
    return np.frombuffer(bytearray(planes.T.tobytes()), dtype).reshape(shape)


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _alternative(hint: Any, *origins: type) -> Any:
    return next((option for option in _alternatives(hint) if get_origin(option) in origins), Any)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    for hint in hints.values():
        _refuse_lookalikes(hint)
    return {field.name: hints[field.name] for field in fields(kind) if field.init}


def _refuse_lookalikes(hint: Any) -> None:
    """The dataclasses of a union are told apart by their fields' names alone."""
    kinds = [kind for kind in _alternatives(hint) if is_dataclass(kind)]
    if len({frozenset(field.name for field in fields(kind)) for kind in kinds}) < len(kinds):
        raise TypeError(f"the archive cannot store {hint}: two of these have the same fields")
    for argument in get_args(hint):
        _refuse_lookalikes(argument)
