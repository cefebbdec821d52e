"""Write files whole or not at all, and recognise those that must never be replaced."""

import os
import re
import unicodedata
from pathlib import Path
from uuid import uuid4

from ..analysis.lines.sweep import OWN_TITLE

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

# The forms that have no title are known by what every release has written in them.
_TITLED = re.compile(rb"[!*#] " + OWN_TITLE.pattern.encode())
_ALL_CURVES = b"curve,frequency_hz,alpha_np_per_m,beta_rad_per_m,trusted,"
_ONE_CURVE = re.compile(r"run[0-9]+-[a-z0-9-]+\.csv")
_PAGE_END = re.compile(rb"<footer>Written by couponbench [^<]*</footer>")
_PNG = re.compile(rb"\x89PNG.{,60}Software\0Matplotlib.{,100}pHYs\0\0\x1e\xc2", re.DOTALL)  # at 200 dpi
_BARE_SVG = re.compile(
    rb'<\?xml[^>]*>\s*<!DOCTYPE svg[^>]*>\s*<svg[^>]*>\s*<defs>.{,200}<g id="figure_1">', re.DOTALL
)
_MATERIAL = re.compile(rb"^\$begin '", re.MULTILINE)
_OWN_COLOUR = re.compile(rb"Red=(?:27\s+Green=110\s+Blue=76|217\s+Green=140\s+Blue=90)\s")
_LARGEST_READ_BYTES = 50_000_000  # a judgement: more than any page or library that couponbench writes


def safe_name(text: str) -> str:
    """Part of a file's name that any file system takes."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._-]+", "_", plain)[:60].strip("._-")


def irreplaceable(path: Path, content: bytes) -> str | None:
    """What `path` is, unless it is absent, empty, or couponbench's own output that `content` may replace.

    An exported measurement gives way only to one with the same title, which for a raw sweep names its run.
    """
    companion = _SQLITE_COMPANION.fullmatch(path.name)
    head = _head(path)
    if (_head(path.with_name(companion[1])) if companion else head).startswith(_SQLITE):
        return "an archive, or a part of one"
    if not head:
        return None
    is_same_kind = head.splitlines()[0] == content.partition(b"\n")[0]
    is_own = _is_own(path, head) or (is_same_kind and _ONE_CURVE.fullmatch(path.name))
    if is_own and is_same_kind:
        return None
    if _INPUT_SUFFIX.fullmatch(path.suffix) or _MEASUREMENT.search(head.replace(b"\0", b"")):
        return "a measurement or an input file"
    return None if is_own else "a file that couponbench did not write"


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


def _is_own(path: Path, head: bytes) -> bool:
    if head.startswith(b"<!DOCTYPE html>"):
        return bool(_PAGE_END.search(_head(path, _LARGEST_READ_BYTES)))
    if _MATERIAL.match(head):  # a library to which somebody has added a material is theirs
        library = _head(path, _LARGEST_READ_BYTES)
        return len(_MATERIAL.findall(library)) == len(_OWN_COLOUR.findall(library))
    return head.startswith(_ALL_CURVES) or any(form.match(head) for form in (_TITLED, _PNG, _BARE_SVG))


def _head(path: Path, size: int = _HEAD_BYTES) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(size)
