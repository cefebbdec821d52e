"""From a path to text, whatever program saved it."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from ..analysis.notices import InputError

# Judgements: enough to tell an encoding by, and more than a row of the most ports takes.
_SNIFFED_BYTES = 4096
_LONGEST_LINE = 100_000
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
        b"ccopy_reg\n",
    ): "a Python pickle, which is never loaded",
    (b"PK\x03\x04", b"\x1f\x8b"): "a compressed archive or a spreadsheet",
    (b"%PDF", b"{\\rtf"): "a formatted document",
}
_CONTROL_BYTES = frozenset(range(32)) - frozenset(b"\t\n\v\f\r\x1a\x1b")
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def refusal(path: Path, line: int | None, message: str) -> InputError:
    return InputError(f"{path}: {message}" if line is None else f"{path}, line {line}: {message}")


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "no such file"
            raise refusal(path, None, f"{cause}. Check the path.")
        if (size := path.stat().st_size) > max_megabytes * 1e6:
            raise refusal(
                path,
                None,
                f"{size / 1e6:.0f} MB is over the limit of {max_megabytes} MB. "
                "Check that it is the right file, or save a smaller one.",
            )
        return path.read_bytes()
    except OSError as error:
        raise refusal(path, None, f"cannot be read ({error.strerror}). Check the path and access.") from error


def is_marked(data: bytes) -> bool:
    """Whether a byte-order mark gives the encoding."""
    return any(data.startswith(mark) for mark, _ in _MARKS)


def _encoding(path: Path, data: bytes) -> str:
    head = data[:_SNIFFED_BYTES]
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for signatures, kind in _SIGNATURES.items():
        if head.startswith(signatures):
            raise refusal(path, None, f"this binary file is {kind}. Save the data as plain text.")
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > 0.4 * len(head) and head[1 - offset :: 2].count(0) < 0.05 * len(head):
            return encoding
    if sum(byte in _CONTROL_BYTES for byte in head.rstrip(b"\0")) > 0.02 * len(head):
        raise refusal(path, None, "this is a binary file. Save the data as plain text.")
    return "utf-8"


def numbered_lines(path: Path, data: bytes, *, keeps_names: bool = False) -> Iterator[tuple[int, str]]:
    """Each line without its ending, byte-order marks, or the Ctrl-Z and padding that end old files.

    Bytes that are not UTF-8 are read as cp1252. In a file that `keeps_names`, text that cannot be
    Western European is refused instead of garbled.
    """
    encoding = _encoding(path, data)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    stream = io.TextIOWrapper(io.BytesIO(data), encoding=encoding, errors=errors)
    for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), start=1):
        if len(line) == _LONGEST_LINE:
            raise refusal(path, number, "the line is far too long. Check that it is the right file.")
        if not line.isascii():
            if keeps_names and _is_other_code_page(line):
                raise refusal(path, number, "the text is in an unknown encoding. Save the file as UTF-8.")
            line = line.translate(_AS_CP1252)
        yield number, line.strip("\n\ufeff\x1a\0")


def _is_other_code_page(line: str) -> bool:
    """Western text has its special letters in ones and twos; other scripts have them in runs."""
    return any(
        run != run.translate(_AS_CP1252) and len(run.encode(errors="surrogateescape")) > 2
        for run in re.findall(r"[^\x00-\x7f\udca0]+", line)
    )
