"""Put together the amendments that two archives made to one run, key by key."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from ..analysis.notices import InputError
from ..coupon.keys import as_list, differences, set_key
from ..coupon.labels import Labels
from ..coupon.record import Coupon
from ..coupon.versions import from_first_version
from .checksums import Values
from .rows import coupon_of
from .schema import LABEL_COLUMNS

# A dotted key; or "limit", a limit's subject, and perhaps one of its keys.
_Key = tuple[str, ...]

_OUTSIDE_THE_COUPON = ("measured_at", "void_reason")


def replayed(history: Sequence[Values]) -> tuple[Coupon, datetime] | None:
    """From the run as it first was, with what each amendment changed. None if it was never amended."""
    if not (amended := [row for row in history if row["kind"] == "amend"]):
        return None
    first = amended[0]["old_values"]
    document, resolved = (original := _coupon(first)).document(), dict(original.resolved)
    limits, measured_at = _limits(document), first["measured_at"]
    for row in amended:
        for key, value in _changes(row).items():
            if key == ("measured_at",):
                measured_at = value
            elif key[0] == "limit":
                _change_limit(limits, key, value, _limits(row["new_values"]["document"]))
            else:
                with suppress(InputError):  # the other side has removed it already
                    set_key(document, key[0], value)
        moved = differences(*(_coupon(row[side]).resolved for side in ("old_values", "new_values")))
        resolved |= {key: new for key, (_, new) in moved.items()}
    coupon = _coupon(amended[-1]["new_values"])
    # Where the last amendment knew all the others, its own text keeps the run's analysis current.
    if differences(_but_limits(document), _but_limits(coupon.typed)) or limits != _limits(coupon.typed):
        document = _but_limits(document) | ({"limit": list(limits.values())} if limits else {})
        coupon = _combined(document, resolved, coupon.labels)
    return coupon, datetime.fromisoformat(measured_at)


def clashes(ours: Iterable[Values], theirs: Iterable[Values]) -> list[str]:
    """The keys to which two sets of amendments, neither knowing of the other, gave different values."""
    mine, other = ({key: x for row in rows for key, x in _changes(row).items()} for rows in (ours, theirs))
    if mine.get(("void_reason",)) and other.get(("void_reason",)):
        del mine["void_reason",]  # both voided it, each for a reason of its own
    found = [key for key in mine if key in other and mine[key] != other[key]]
    for one, two in ((mine, other), (other, mine)):  # a limit that one removed and the other changed
        found += [key[:2] for key in one if len(key) > 2 and key[:2] in two]
    return [key[0] if len(key) == 1 else f"the limit on {key[1]}" for key in dict.fromkeys(found)]


def _changes(row: Values) -> dict[_Key, Any]:
    """The new values; None for what was removed."""
    old, new = row["old_values"], row["new_values"]
    changes: dict[_Key, Any] = {
        (key,): new[key] for key in _OUTSIDE_THE_COUPON if old.get(key) != new.get(key)
    }
    before, after = (side.get("document", {}) for side in (old, new))
    changes |= {(key,): x for key, (_, x) in differences(_but_limits(before), _but_limits(after)).items()}
    had, has = _limits(before), _limits(after)
    for subject in had | has:
        if subject in had and subject in has:
            changes |= {
                ("limit", subject, key): x for key, (_, x) in differences(had[subject], has[subject]).items()
            }
        else:
            changes["limit", subject] = has.get(subject)
    return changes


def _but_limits(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: as_list(x) if key == "line" else x for key, x in document.items() if key != "limit"}


def _limits(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By what each is a limit on. Their numbers will not do, since removing one moves the rest."""
    found, seen = {}, Counter[str]()
    for table in as_list(document.get("limit", [])):
        subject = " at ".join(str(table[key]) for key in ("quantity", "at", "temperature") if key in table)
        seen[subject] += 1
        found[subject if seen[subject] == 1 else f"{subject} ({seen[subject]})"] = dict(table)
    return found


def _change_limit(limits: dict[str, Any], key: _Key, value: Any, as_amended: Mapping[str, Any]) -> None:
    """A later change to a limit that was removed brings it back."""
    holder = limits if len(key) == 2 else limits.setdefault(key[1], as_amended[key[1]])
    if value is None:
        holder.pop(key[-1], None)
    else:
        holder[key[-1]] = value


def _coupon(values: Mapping[str, Any]) -> Coupon:
    if "resolved" in values:
        return coupon_of(values)
    return from_first_version(values["document"], {name: values[name] for name in LABEL_COLUMNS})


def _combined(document: dict[str, Any], resolved: dict[str, Any], labels: Labels) -> Coupon:
    """Two sound amendments can make an impossible coupon. It is kept, and its analysis says what is wrong."""
    resolved = {key: x for key, x in resolved.items() if x is not None and not key.startswith("limit.")}
    with suppress(InputError):
        labels = Labels.read(document, "", accepted=document)
        today = Coupon.from_document(document, "", accepted=document)
        labels = today.labels
        resolved |= {key: x for key, x in today.resolved.items() if key.startswith("limit.")}
    return Coupon(document, labels, resolved)
