"""The keys of a coupon that say what it is and that no analysis reads, and which names are spelled alike.

A label is declared here and nowhere else. Its filter, grouping, JSON key, report row and place in the `init`
template follow, and the archive needs no migration for it. This module is light, since --help imports it.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, Literal, Self
from unicodedata import normalize

from ..analysis.notices import InputError, blaming
from .typed.quantities import parse_humidity, parse_temperature

LONGEST_LABEL, MOST_LABELS = 1000, 100
OWN = "labels"  # the table of the user's own labels

# Of two names that may be one, typed twice. A judgement: it lets one letter be wrong, missing or
# out of place in a name of seven or more.
_LEAST_LIKENESS = 0.85
_MISREAD = str.maketrans("oil", "011")  # as in RO4350B and R04350B
_BEFORE_A_LOT = re.compile(
    r"^\W*(?:(?:lot|batch)(?:[\W_]*(?:no|nr))?[\W_]+(?=\w))?(?:(?:lot|batch|l)?[\W_]*(?:no|nr)?[\W_]*(?=\d))?"
)
_IN_PLACE_OF_A_LOT = frozenset({"na", "nan", "none", "null", "tbd", "unknown"})

Spelled = Literal["material", "lot"]  # the labels whose slips would hide a run from a verdict


def as_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("this must be one value, written in quotes.")
    return str(value).strip()


def as_name(value: object) -> str:
    """macOS spells an accent as a second character, which would make two materials of one."""
    return normalize("NFC", as_text(value))


def _tags(value: object) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else [x for x in as_text(value).split(",") if x.strip()]
    if len(parts) > MOST_LABELS:
        raise InputError(f"a coupon takes at most {MOST_LABELS} tags. Remove some.")
    return tuple(dict.fromkeys(map(as_name, parts)))


def _own(table: object) -> dict[str, str]:
    if not isinstance(table, Mapping) or len(table) > MOST_LABELS:
        raise InputError(f'this must be a table of up to {MOST_LABELS} labels, such as order = "4471".')
    for key in table:
        if not re.fullmatch(r"\w{1,40}", key):
            raise InputError(f"{key[:40]!r} cannot name a label. Use up to 40 letters, digits and _.")
        if key in LABELS or any(key in (label.key, label.filter) for label in LABELS.values()):
            raise InputError(f"{key!r} is a key of its own. Move it to the top of the file.")
    return {key: as_name(value) for key, value in table.items()}


@dataclass(frozen=True)
class Label:
    """`key` is its name in a coupon file, and `filter` that of the option which chooses runs by it.

    A report says "not recorded" where a `required` label is missing, as Delta-L's report asks.
    """

    key: str
    heading: str
    example: object
    comment: str = ""
    read: Callable[[object], Any] = as_name
    filter: str | None = None
    groupable: bool = False
    unit: str = ""
    required: bool = False


def _declared(key: str, heading: str, example: object, comment: str = "", **role: Any) -> Any:
    return field(default=None, metadata={"label": Label(key, heading, example, comment, **role)})


def _factor(key: str, heading: str, example: str, comment: str = "", filter: str = "") -> Any:
    """A label by which runs can be both chosen and grouped."""
    return _declared(key, heading, example, comment, filter=filter or key, groupable=True)


@dataclass(frozen=True)
class Labels:
    """A field's name is the label's name in JSON, in CSV and after --by."""

    coupon: str | None = _factor("name", "Coupon", "A17-L3", "default: this file's name", filter="coupon")
    material: str | None = _factor("material", "Material", "FR408HR")
    supplier: str | None = _factor("supplier", "Supplier", "North fab")
    lot: str | None = _factor("lot", "Lot", "2611")
    panel: str | None = _factor("panel", "Panel", "P3")
    design: str | None = _factor("design", "Design", "SL-50", "default: made from the cross-section")
    layer: str | None = _factor("layer", "Layer", "L3")
    direction: str | None = _factor("direction", "Direction", "warp")
    foil: str | None = _factor("foil", "Foil", "HVLP")
    tags: tuple[str, ...] = field(
        default=(), metadata={"label": Label("tags", "Tags", ["qualification"], read=_tags, filter="tag")}
    )
    operator: str | None = _declared(
        "operator", "Operator", "", filter="operator", groupable=True, required=True
    )
    temperature_c: float | None = _declared(
        "temperature",
        "Temperature",
        "23 C",
        read=lambda x: parse_temperature(as_text(x)),
        unit="°C",
        required=True,
    )
    humidity_percent: float | None = _declared(
        "humidity",
        "Relative humidity",
        "45 %",
        read=lambda x: parse_humidity(as_text(x)),
        unit="%",
        required=True,
    )
    conditioning: str | None = _declared("conditioning", "Conditioning", "24 h at 23 C, 50 %", required=True)
    probe: str | None = _declared("probe", "Probe", "2.92 mm, bolted", required=True)
    notes: str | None = _declared("notes", "Notes", "")
    labels: Mapping[str, str] = field(
        default_factory=dict,
        metadata={"label": Label(OWN, "", {"order": "4471"}, "any labels of your own", read=_own)},
    )

    @classmethod
    def read(
        cls, document: Mapping[str, Any], source: str, accepted: Mapping[str, Any] | None = None
    ) -> Self:
        """From a coupon file's keys. `source` names it in errors.

        Text that is already `accepted` may have any length, since format 1 set no limit.
        """
        values = {}
        for name, label in LABELS.items():
            if label.key in document:
                with blaming(f"{source}: {label.key}"):
                    values[name] = label.read(typed := document[label.key])
                    if name != "notes" and typed != (accepted or {}).get(label.key):
                        _check_length(values[name])
        return cls(**values)

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        """A label that a later version added is passed over; it stays in the typed text."""
        known: dict[str, Any] = {name: value for name, value in values.items() if name in LABELS}
        known["tags"] = tuple(values.get("tags", ()))
        return cls(**known)

    def to_json(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value not in (None, (), {})}
        return {name: list(value) if name == "tags" else value for name, value in given.items()}

    def searchable(self) -> Iterator[tuple[str, str]]:
        """Each filter that finds this coupon, and the value that it finds it by."""
        for name, label in LABELS.items():
            if label.filter and (value := getattr(self, name)) is not None:
                yield from ((label.filter, each) for each in (value if isinstance(value, tuple) else [value]))
        yield from ((own_filter(key), value) for key, value in self.labels.items())

    def factors(self) -> dict[str, str]:
        """What the coupon can be grouped by."""
        return {name: value for name in GROUPINGS if (value := getattr(self, name)) is not None} | {
            **self.labels
        }

    def rows(self) -> Iterator[tuple[str, str | None]]:
        """Headings and values, for a report."""
        for name, label in LABELS.items():
            value = getattr(self, name)
            if isinstance(value, Mapping):
                yield from ((key.replace("_", " ").capitalize(), text) for key, text in value.items())
            elif isinstance(value, float):
                yield label.heading, f"{value:g} {label.unit}"
            else:
                text = ", ".join(value) if isinstance(value, tuple) else value
                yield label.heading, text or ("not recorded" if label.required else None)

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.coupon, self.material, self.lot and f"lot {self.lot}"]))


def _check_length(value: Any) -> None:
    texts = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else [value]
    if any(len(str(text)) > LONGEST_LABEL for text in texts):
        raise InputError(f"this is over {LONGEST_LABEL} characters long. Put long text under notes.")


def own_filter(key: str) -> str:
    return f"{OWN}.{key}"


LABELS: dict[str, Label] = {each.name: each.metadata["label"] for each in fields(Labels)}
LABEL_KEYS = frozenset(label.key for label in LABELS.values())
FILTERS = {label.filter: label for label in LABELS.values() if label.filter}
GROUPINGS = tuple(name for name, label in LABELS.items() if label.groupable)


def bare(name: str) -> str:
    """Without case, accents, spaces or punctuation: the same for `MEGTRON 6` and `Megtron-6`."""
    return "".join(filter(str.isalnum, normalize("NFKD", name).casefold())) or name


def lookalikes(name: str, known: Iterable[str], label: Spelled = "material") -> list[str]:
    """The other names that are spelled like this one, those with the same letters and digits first."""
    are_alike = _are_like_lots if label == "lot" else _are_like_materials
    alike = (other for other in known if other != name and are_alike(name, other))
    return sorted(alike, key=lambda other: (bare(other) != bare(name), other))


def may_be(name: str | None, meant: str | None, label: Spelled) -> bool:
    """Whether a run with this name for its material or lot may be of the `meant` one. Either may lack it."""
    if not name or not meant or name == meant or (label == "lot" and names_no_lot(name)):
        return True
    return bool(lookalikes(meant, [name], label))


def names_no_lot(lot: str | None) -> bool:
    """Also true of what people and programs put in a cell that has no value, such as `-` or `nan`."""
    return not lot or not any(map(str.isalnum, lot)) or bare(lot) in _IN_PLACE_OF_A_LOT


def _are_like_lots(first: str, second: str) -> bool:
    """Lots are numbered in sequence, so any other digit, or order of digits, makes another lot."""
    return any(
        _read_alike(one, other) for one in _readings_of_lot(first) for other in _readings_of_lot(second)
    )


def _read_alike(one: Sequence[str], other: Sequence[str]) -> bool:
    if [part.lstrip("0") for part in one] == [part.lstrip("0") for part in other]:
        return True
    if len({"".join(parts).translate(_MISREAD).lstrip("0") for parts in (one, other)}) > 1:
        return False
    sizes, other_sizes = ([len(part) for part in parts if part.isdigit()] for parts in (one, other))
    return not (len(sizes) == len(other_sizes) > 1 and sizes != other_sizes)  # 1-11 is not 11-1


@lru_cache(maxsize=16384)
def _readings_of_lot(name: str) -> tuple[tuple[str, ...], ...]:
    """Its runs of digits and of letters; and the number, where a spreadsheet may have taken it for one."""
    text = _BEFORE_A_LOT.sub("", normalize("NFKD", name).casefold())
    parts = tuple(re.findall(r"\d+|[^\W\d_]+", text))
    if not (found := re.fullmatch(r"[0-9]{1,15}[.,]([0-9]{1,15})(e\+?[0-9]{1,2})?", text)):
        return (parts,)
    number = (f"{float(text.replace(',', '.')):.15g}",)
    # 2611.0 is only a number, but 26.10 may be a year and a week, and 2,000 may be 2000.
    is_only_a_number = found[2] or (int(found[1]) == 0 and len(found[1]) != 3)
    return (number,) if is_only_a_number else (number, parts)


def _are_like_materials(first: str, second: str) -> bool:
    first, second = bare(first), bare(second)
    if first.translate(_MISREAD) == second.translate(_MISREAD):
        return True
    # Other digits make another product, such as Megtron 7. Digits that changed places are a slip.
    first_digits, second_digits = (sorted(re.findall(r"\d", name)) for name in (first, second))
    return first_digits == second_digits and SequenceMatcher(None, first, second).ratio() >= _LEAST_LIKENESS
