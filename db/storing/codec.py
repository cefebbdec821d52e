"""Trees of frozen dataclasses and arrays to bytes and back, with no pickles and no class names.

A blob is `CBA1` followed by a zlib stream of ASCII JSON, a zero byte, and the arrays' bytes. The encoding is
kept for good and described in docs/archive.md. What each record is called inside it is set by its `Form`, so
classes and their fields may be renamed or moved freely.
"""

import json
import math
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
Node = dict[str, Any]

_MAGIC = b"CBA1"


class NewerFormError(ValueError):
    """A later version wrote the blob."""


@dataclass(frozen=True)
class Form:
    """How one class is stored.

    `names` lists its stored names, as `stored=attribute` where the attribute has since been renamed. A name
    that an older blob lacks takes the field's default. Where no default can stand in, `upgrade` is given the
    older record's JSON and its blob's version, and returns the present JSON.
    """

    kind: type
    names: str
    upgrade: Callable[[Node, int], Node] | None = None

    @cached_property
    def attributes(self) -> dict[str, str]:
        """By stored name."""
        named = {word.partition("=")[0]: word.rpartition("=")[2] for word in self.names.split()}
        if set(named.values()) != {field.name for field in fields(self.kind) if field.init}:
            raise TypeError(f"the archive cannot store a {self.kind.__name__}: its form names other fields")
        return named

    @cached_property
    def hints(self) -> dict[str, Any]:
        """By stored name."""
        hints = get_type_hints(self.kind)
        return {name: hints[attribute] for name, attribute in self.attributes.items()}


class Codec:
    def __init__(self, version: int, forms: Iterable[Form]) -> None:
        self.version = version
        self._forms = {form.kind: form for form in forms}
        self._checked: set[type] = set()

    def pack(self, value: Any, omit: Collection[str] = ()) -> bytes:
        """Encode a dataclass instance, leaving out the top-level fields named in `omit`."""
        writer = _Writer(self)
        tree = {"$form": self.version} | writer.record(value, omit)
        document = json.dumps(tree, separators=(",", ":")).encode("ascii")
        # Measured numbers are mostly noise to a compressor: higher levels only take longer.
        return _MAGIC + zlib.compress(b"".join([document, b"\0", *writer.offsets]), level=1)

    def unpack(self, kind: type[T], blob: bytes, **omitted: Any) -> T:
        if not blob.startswith(_MAGIC):
            raise ValueError("unknown encoding")
        document, _, data = zlib.decompress(blob[len(_MAGIC) :]).partition(b"\0")
        tree = json.loads(document)
        if (version := tree.pop("$form", 1)) > self.version:
            raise NewerFormError(f"form {version}; this version reads up to {self.version}")
        return kind(**_Reader(self, version, data).arguments(kind, tree), **omitted)

    def form(self, kind: type) -> Form:
        if kind not in self._forms:
            raise TypeError(f"the archive cannot store a {kind.__name__}: it has no stored form")
        if kind not in self._checked:
            for hint in self._forms[kind].hints.values():
                self._refuse_lookalikes(hint)
            self._checked.add(kind)
        return self._forms[kind]

    def _refuse_lookalikes(self, hint: Any) -> None:
        """The dataclasses of a union are told apart by their stored names alone."""
        forms = [
            self._forms[kind] for kind in _alternatives(hint) if is_dataclass(kind) and kind in self._forms
        ]
        if len({frozenset(form.attributes) for form in forms}) < len(forms):
            raise TypeError(f"the archive cannot store {hint}: two of these have the same fields")
        for argument in get_args(hint):
            self._refuse_lookalikes(argument)


class _Writer:
    def __init__(self, codec: Codec) -> None:
        self.offsets: dict[bytes, int] = {}  # Keyed by content, so a shared frequency axis is stored once.
        self._codec, self._size = codec, 0

    def record(self, value: Any, omit: Collection[str] = ()) -> Node:
        attributes = self._codec.form(type(value)).attributes
        return {name: self._node(getattr(value, x)) for name, x in attributes.items() if name not in omit}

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


@dataclass(frozen=True)
class _Reader:
    codec: Codec
    version: int
    data: bytes

    def arguments(self, kind: Any, node: Node) -> dict[str, Any]:
        form = self.codec.form(kind)
        if form.upgrade and self.version < self.codec.version:
            node = form.upgrade(node, self.version)
        return {
            form.attributes[name]: self._value(x, node[name])
            for name, x in form.hints.items()
            if name in node
        }

    def _value(self, hint: Any, node: Any) -> Any:
        match node:
            case {"$array": [dtype, shape, offset]}:
                return _array(np.dtype(dtype), shape, offset, self.data)
            case {"$complex": [real, imaginary]}:
                return complex(real, imaginary)
            case {"$items": items}:
                key_hint, item_hint = get_args(_alternative(hint, dict, Mapping)) or (Any, Any)
                return {self._value(key_hint, key): self._value(item_hint, item) for key, item in items}
            case dict():
                kinds: list[Any] = [kind for kind in _alternatives(hint) if is_dataclass(kind)]
                if not kinds:
                    raise TypeError(f"{hint} names no dataclass for the fields {sorted(node)}")
                kind = min(kinds, key=lambda kind: len(self.codec.form(kind).hints.keys() ^ node.keys()))
                return kind(**self.arguments(kind, node))
            case list():
                sequence = _alternative(hint, tuple, list)
                hints = get_args(sequence) or (Any,)
                if len(hints) == 1 or hints[-1] is ...:
                    hints = hints[:1] * len(node)
                values = [self._value(item_hint, item) for item_hint, item in zip(hints, node, strict=True)]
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
