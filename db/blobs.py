"""Checksums around stored blobs."""

import zlib
from hashlib import sha256
from typing import Any, TypeVar

from .errors import DamagedError
from .stored_forms import CODEC

T = TypeVar("T")


def checksum(blob: bytes) -> str:
    return sha256(blob).hexdigest()


def verify(blob: bytes, expected: str, what: str) -> None:
    if not isinstance(blob, bytes) or checksum(blob) != expected:
        raise DamagedError(f"{what} does not match its checksum. Restore it from a backup.")


def read_blob(kind: type[T], blob: bytes, expected: str, what: str, **omitted: Any) -> T:
    verify(blob, expected, what)
    try:
        return CODEC.unpack(kind, blob, **omitted)
    except (ValueError, TypeError, zlib.error) as error:
        raise DamagedError(f"{what} cannot be decoded ({error}). Upgrade couponbench.") from error
