"""Users' text, made safe to show.

It must never start a line of its own, move the cursor or turn the writing.
"""

import re
import textwrap

from ..analysis.notices import Notice

# Control characters, line separators, overrides of direction, lone surrogates and the two that XML forbids.
_UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff"
_ONE, _RUN = re.compile(f"[{_UNPRINTABLE}]"), re.compile(f"[{_UNPRINTABLE}]+")
WIDEST_PROSE = 100


def visible(text: object) -> str:
    """With such characters spelled out, as in \\x1b."""
    return _ONE.sub(lambda x: f"\\x{ord(x[0]):02x}" if x[0] <= "\xff" else f"\\u{ord(x[0]):04x}", str(text))


def one_line(text: object) -> str:
    """With a space in their place, for a label or a comment."""
    return _RUN.sub(" ", str(text))


def clipped(text: str, most: int = 70) -> str:
    """Names often differ only at their end, so that is kept."""
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def warning_text(notice: Notice) -> str:
    return f"Warning [{notice.code}]: {notice.message}"


def wrapped(text: str, width: int, hang: int = 0) -> str:
    """One paragraph, whatever line breaks a name in it holds, with its later lines indented by `hang`."""
    wrapper = textwrap.TextWrapper(
        min(width, WIDEST_PROSE) - 1,
        subsequent_indent=" " * hang,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return wrapper.fill(visible(text))
