"""Read what is typed at a panel's prompt: a name, a command, a near miss of one, or a reason."""

import re
from collections.abc import Sequence
from functools import cache

from ...workflows.bench.panels import Request

ENDINGS = ("done", "q", "quit", "exit")
HELP = (
    "Type or scan each coupon's name, or type one of these:\n"
    "  retake 2: WHY        sweep line 2 of the latest coupon again, for that reason\n"
    "  retake 2 NAME: WHY   the same for an earlier coupon\n"
    "  again NAME           measure a whole coupon again, as a repeat\n"
    "  done                 stop; the same command picks the panel up later"
)

_WHICH = r"(?:reflect|(?:line\s*)?(?P<line>[0-9]{1,2})(?P<reversed>\s+reversed)?)"
_RETAKE = re.compile(rf"(?i)retake\s+{_WHICH}(?P<rest>[\s:,].*)?")
_BEFORE_A_REASON = re.compile(r"(?i)\s*(?:[:,]|-+\s|because\s)\s*")


def request_in(typed: str, names: Sequence[str]) -> Request | str:
    """Or else what to tell the operator. `names` are those of the panel's coupons."""
    word, rest = _first_word(typed)
    if not typed.replace("\t", " ").isprintable():
        return f"{typed!r} holds a control character, perhaps from an arrow key. Type it again."
    if retake := _RETAKE.fullmatch(typed):
        line = int(retake["line"]) if retake["line"] else None
        name, reason = _name_and_reason((retake["rest"] or "").strip(), names)
        return Request("retake", name, line, bool(retake["reversed"]), reason)
    if word == "again" and rest:
        return Request("again", rest)
    if typed.casefold() == "cancel":
        return "No coupon is in hand. To take a finished run out of the panel, use `couponbench void`."
    if is_command(typed):
        return HELP
    if meant := _near_miss(typed, names):
        return f"Did you mean `{meant}`? Nothing was done. If that is a coupon's name, type: again {typed}"
    return Request("measure", typed) if typed else ""


def is_command(typed: str) -> bool:
    word, rest = _first_word(typed)
    is_retake = word == "retake" or (word == "r" and rest.isdecimal())
    return is_retake or word in ("again", "help", "?") or typed.casefold() in ENDINGS


def is_reason(typed: str, names: Sequence[str], could_be_name: bool = False) -> bool:
    """Words, and no command or name. Where it `could_be_name`, nor anything that is built like the names."""
    words = [word for word in typed.split() if _is_word(word)]
    if not words or not typed.isprintable() or _is_one_of(typed, [*names, "yes", "keep"]):
        return False
    # A sentence may well begin with "retake" or "again".
    may_be_command = could_be_name or len(words) < 3 or _RETAKE.fullmatch(typed)
    if may_be_command and (is_command(typed) or _near_miss(typed, names)):
        return False
    return not could_be_name or (len(words) > 1 and _shape(typed) not in map(_shape, names))


def _name_and_reason(text: str, names: Sequence[str]) -> tuple[str, str]:
    """What might be a mistyped name is taken for a name, so that no other coupon is retaken in its place."""
    name, reason = "", text
    for known in sorted(names, key=len):
        if re.match(rf"(?i){re.escape(known)}($|[\s:,])", text):
            name, reason = known, text[len(known) :]
    if mark := _BEFORE_A_REASON.match(reason):
        return name, reason[mark.end() :] if any(map(str.isalnum, reason[mark.end() :])) else ""
    if not name and text:
        first = _first_word(text)[0]
        is_named = ":" in text or not first.isalpha() or first in (_first_word(x)[0] for x in names)
        if is_named or not is_reason(text, names, could_be_name=True):
            return text.partition(": ")[0], ""
    return name, reason.strip() if is_reason(reason.strip(), names) else ""


def _near_miss(typed: str, names: Sequence[str]) -> str | None:
    """The command that was probably meant. Names such as R2, intake 2 and gain 1 are left alone."""
    text = " ".join(typed.casefold().split())
    word, rest = _first_word(text)
    if which := re.fullmatch(rf"(\D+?)[ _.:#=-]*(?!0)(?P<which>{_WHICH})(?:[\s:,].*)?", text):
        head = re.sub(r"[ _-]", "", which[1])
        is_jumbled = set(head) <= set("retake") and _slips(head, "retake") <= 2
        if is_jumbled or _is_near(head, "retake"):
            return f"retake {which['which']}"
    if _is_near(word, "retake"):
        return "retake"
    if _is_near(word, "again") and _is_one_of(rest, names):
        return f"again {_first_word(typed)[1]}"
    if text.startswith("d") and set(text) <= set("done") and _is_near(text, "done"):
        return "done"
    return "cancel" if text.isalpha() and _is_near(text, "cancel") else None


def _is_near(word: str, command: str) -> bool:
    return sorted(word) == sorted(command) or _slips(word, command) <= 1


@cache
def _slips(typed: str, meant: str) -> int:
    """The fewest letters dropped, added, mistaken or transposed, counted no further than three."""
    if not (typed and meant) or abs(len(typed) - len(meant)) > 2:
        return min(max(len(typed), len(meant)), 3)
    if typed[0] == meant[0]:
        return _slips(typed[1:], meant[1:])
    rests = [(typed[1:], meant), (typed, meant[1:]), (typed[1:], meant[1:])]
    if typed[1::-1] == meant[:2]:
        rests.append((typed[2:], meant[2:]))
    return min(1 + min(_slips(*rest) for rest in rests), 3)


def _first_word(typed: str) -> tuple[str, str]:
    word, *rest = typed.split(maxsplit=1) or [""]
    return word.casefold(), "".join(rest)


def _is_one_of(text: str, names: Sequence[str]) -> bool:
    return text.casefold() in map(str.casefold, names)


def _is_word(text: str) -> bool:
    return sum(map(str.isalpha, text)) > 1 and not any(map(str.isdigit, text))


def _shape(text: str) -> list[bool]:
    return [_is_word(word) for word in text.split()]
