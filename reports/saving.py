"""Write files whole or not at all, and recognise those that must never be replaced."""

import os
import re
import unicodedata
from pathlib import Path
from uuid import uuid4

_SQLITE = b"SQLite format 3\0"
_SQLITE_COMPANION = re.compile(r"(.+)-(?:wal|shm|journal)")
_INPUT_SUFFIX = re.compile(r"\.(s\d+p|ts|cti|citi|toml)", re.IGNORECASE)
# A Touchstone option line, the start of a CITIfile, or an analyzer's CSV.
_MEASUREMENT = re.compile(
    rb"(?:\A\W{0,3}|[\r\n])[ \t]*(?:"
    rb"#(?:[ \t]*(?:[kmg]?hz|[syz]|ri|ma|db|r[ \t]+[\d.,e+]+)\b)+[ \t]*[!\r\n]"
    rb"|citifile|!csv|\"?freq[^\r\n]*\bs\d\d\b)",
    re.IGNORECASE,
)
_HEAD_BYTES = 65_536


def safe_name(text: str) -> str:
    """Part of a file's name that any file system takes."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._-]+", "_", plain)[:60].strip("._-")


def irreplaceable(path: Path, content: bytes) -> str | None:
    """What `path` is, if writing `content` there would destroy data.

    A file that opens with the same line as `content` is an earlier version of the same export.
    """
    companion = _SQLITE_COMPANION.fullmatch(path.name)
    head = _head(path)
    if (_head(path.with_name(companion[1])) if companion else head).startswith(_SQLITE):
        return "an archive, or a part of one"
    if not head or head.splitlines()[0] == content.partition(b"\n")[0]:
        return None
    if _INPUT_SUFFIX.fullmatch(path.suffix) or _MEASUREMENT.search(head.replace(b"\0", b"")):
        return "a measurement or an input file"
    return None


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(_HEAD_BYTES)
