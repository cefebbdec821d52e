"""TOML as people type it: Windows paths, inch marks and a word processor's quotes."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...formats.text import numbered_lines, read_bytes, refusal
from .keys import normalised

_MAX_MEGABYTES = 1
_MOST_REPARSED_CHARACTERS = 2_000_000  # each repair reads the whole file again
# tomllib's time and memory go as the square of a dotted key's depth. No key of ours has over three parts.
_DEEP_KEY = re.compile(r"(?:\.[^.,=\n\[\]{}]*+){8}")
# Comments and the other kinds of string are matched only so that they are passed over. One that is never
# closed is matched too, or each quote inside it would start another search.
_STRING = re.compile(
    r'''#.*|"""[\s\S]*?(?:"""|\Z)|\'\'\'[\s\S]*?(?:\'\'\'|\Z)|'[^'\n]*+'?|"((?:[^"\\\n]|\\.)*+)"|".*'''
)
_PATH = re.compile(
    r"[A-Za-z]:\\.*|.*\.(?:[syz][0-9]p|ts|cti|citi|txt|toml|exe|bat|cmd|ps1|py)", re.IGNORECASE
)
_INTENDED_ESCAPE = re.compile(r'\\[\\"]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}')
_INCH_MARKS = re.compile(r'^([^"#=]+=\s*)"([0-9.,]+ ?"[^#\']*)"(\s*(?:#.*)?)$')


def read_document(path: Path) -> dict[str, Any]:
    """A file that gives no name takes its own."""
    document: dict[str, Any] = normalised(read_toml(path), str(path))
    if document.get("name", "") == "":
        document["name"] = path.stem
    return document


def read_toml(path: Path) -> dict[str, Any]:
    """Floats stay as the text that was typed, so that lot 26.10 keeps its zero."""
    lines = [text for _, text in numbered_lines(path, read_bytes(path, _MAX_MEGABYTES), keeps_names=True)]
    repaired = set[int]()
    while True:
        text = _STRING.sub(_escape_windows_path, "\n".join(lines))
        _refuse_deep_keys(path, text)
        try:
            return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            found = re.match(r"line ([0-9]+)", place)
            line = int(found[1]) if found else len(lines)
            typed = lines[line - 1]
            tried_enough = line in repaired or len(repaired) * len(text) > _MOST_REPARSED_CHARACTERS
            if tried_enough or (repair := _repair(typed)) == typed:
                remedy = (
                    "Give each key and table once, and write [[line]] with double brackets."
                    if re.search("twice|overwrite", cause)
                    else 'Write key = "value", with quotes around text and around numbers with units.'
                )
                raise refusal(
                    path, line, f"cannot read {typed.strip()[:60]!r} ({cause}). {remedy}"
                ) from error
            repaired.add(line)
            lines[line - 1] = repair


def _refuse_deep_keys(path: Path, text: str) -> None:
    bare = _STRING.sub(lambda string: "\n" * string[0].count("\n"), text)
    if deep := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, deep.start()) + 1
        raise refusal(path, line, "this has too many dots for a key. If it is text, put quotes around it.")


def _escape_windows_path(match: re.Match[str]) -> str:
    r"""TOML would read "data\thru.s2p" with a tab in it."""
    content = match[1]
    if content and "\\" in _INTENDED_ESCAPE.sub("", content) and _PATH.fullmatch(content):
        return '"' + content.replace("\\", "\\\\") + '"'
    return match[0]


def _repair(line: str) -> str:
    """Only a line that TOML rejects is touched."""
    plain = re.sub(r"[^\S\t ]", " ", line).replace("\u200b", "")
    plain = re.sub("[‘’]", "'", re.sub("[“”„]", '"', plain))
    return _INCH_MARKS.sub(r"\1'\2'\3", plain)
