"""The files that `couponbench init` writes. A coupon's follows from the declarations of its keys."""

import json
from collections.abc import Iterator
from inspect import cleandoc
from typing import Any

from pydantic.fields import FieldInfo

from ..labels import LABELS
from ..tables.coupon import AnalysisTable, CouponTables, LimitTable, LineTable, ReflectTable, SweepTable
from ..tables.cross_section import CrossSectionTable
from ..tables.sections import Section

_HEAD = """\
# A couponbench coupon. Only the [[line]] tables are required; delete what you do not know.
# Quantities carry their unit. "+- 50 um" or "+- 8%" states a 95 % tolerance.
# Paths are relative to this file. Keys behind "##" are needed less often.
"""
_SECOND_LINE = """\
[[line]]
length = "150 mm +- 50 um"
file = "long.s2p"
path = 2
"""
_COMMENT_COLUMN = 34

PLAN_TEMPLATE = """\
# A couponbench campaign plan. Check it with `couponbench campaign run THIS_FILE --dry-run`.
# Paths are relative to this file.

vna = "sim:E8363A"                 # or the analyzer's VISA resource
# switch = "TCPIP::switch::5025::SOCKET"    # a real bench needs one, to swap the lines
coupons = ["coupon.toml"]          # `couponbench init` writes one
repeat = 3                         # or give duration = "8 h"
every = "0 s"                      # from the start of one round to the start of the next
# operator = ""
# on_failure = ["python", "notify.py"]      # a program and its arguments
# on_complete = ["python", "notify.py"]

# To step through temperatures, give the chamber, and one table for each step.
# chamber = "TCPIP::chamber::5025::SOCKET"
# safe_temperature = "25 C"        # the set point when the campaign ends
# [[temperature]]
# set_point = "85 C"
# tolerance = "1 C"
# soak = "20 min"
"""

SPECIFICATION_TEMPLATE = """\
# A couponbench specification. Give it with --spec to measure, import, lot, report, show, runs or trend.

# name = "PS-104 rev C"            # default: this file's name
# temperature = "23 C +- 3 C"      # the limits then hold only for runs at this temperature

[[limit]]
quantity = "loss"                  # or "dk", "df", "impedance", "tdr", "eps_eff"
at = "8 GHz"
max = "0.75 dB/in"

[[limit]]
quantity = "impedance"
at = "1 GHz"
min = "45 ohm"
max = "55 ohm"
"""


def _coupon_template() -> str:
    labels = (_entry("# ", label.key, label.example, label.comment) for label in LABELS.values())
    parts = [
        _HEAD,
        "".join([*labels, *_keys(CouponTables, "# ")]),
        _table("[cross_section]", CrossSectionTable),
        _table("[sweep]", SweepTable),
        _table("[analysis]", AnalysisTable),
        _table("[[line]]", LineTable, mark=""),
        _SECOND_LINE,
        _table("[reflect]", ReflectTable),
        _table("[[limit]]", LimitTable),
    ]
    return "\n".join(parts)


def _table(heading: str, table: type[Section], mark: str = "# ") -> str:
    advice = (f"# {line}\n" for line in cleandoc(table.__doc__ or "").splitlines() if line)
    return "".join([*advice, f"{mark}{heading}\n", *_keys(table, mark)])


def _keys(table: type[Section], mark: str) -> Iterator[str]:
    offered = [(name, field) for name, field in table.model_fields.items() if field.examples]
    for name, field in sorted(offered, key=lambda each: not _is_usual(each[1])):
        example = (field.examples or [None])[0]
        yield _entry(mark if _is_usual(field) else "## ", field.alias or name, example, field.description)


def _is_usual(field: FieldInfo) -> bool:
    return field.is_required() or field.json_schema_extra == {"usual": True}


def _entry(mark: str, key: str, example: Any, comment: str | None) -> str:
    if isinstance(example, dict):
        ((inner, example),) = example.items()
        key = f"{key}.{inner}"
    line = f"{mark}{key} = {json.dumps(example)}"
    return f"{line:<{_COMMENT_COLUMN}} # {comment}\n" if comment else f"{line}\n"


COUPON_TEMPLATE = _coupon_template()
