"""Coupons as earlier releases stored them, converted to today's record."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..analysis.notices import InputError
from .labels import LABELS, Labels
from .record import Coupon
from .typed.keys import leaves

# Version 1 stored the typed text alone. These were its defaults.
_FIRST_DEFAULTS = {
    "analysis.methods": ["headline", "torres", "blando", "zhang", "delta-l"],
    "analysis.launch_repeatability": 0.05,
    "analysis.launch_capacitance": 0.0,
    "analysis.debye_terms": 2,
    "analysis.delta_l_weight": "uniform",
}
_FIRST_CONDUCTIVITY = {"cross_section.conductivity": [5.8e7, 5.8e6]}
_FIRST_TOLERANCES = {"thickness": 0.2, "capacitance": 0.02}
_FIRST_USUAL_TOLERANCE = 0.1
_TOLERANCED = re.compile(r"line\.\d+\.length|cross_section\.\w+|analysis\.capacitance")


def from_first_version(typed: Mapping[str, Any], columns: Mapping[str, Any]) -> Coupon:
    """`columns` holds the labels that it stored apart. It never fails: the sweeps matter more."""
    texts = {name: typed.get(label.key) for name, label in LABELS.items() if name not in columns}
    labels = Labels.from_json({name: x for name, x in {**texts, **columns}.items() if x is not None})
    try:
        tables = Coupon(typed).tables
    except InputError:
        return Coupon(typed, labels)
    today, given = tables.resolved(), dict(leaves(typed))
    resolved: dict[str, Any] = _FIRST_DEFAULTS | (_FIRST_CONDUCTIVITY if tables.cross_section else {})
    for key, value in today.items():
        if (text := given.get(key, given.get(key.replace(".1.", ".")))) is None:
            continue
        is_bare = (
            _TOLERANCED.fullmatch(key) and isinstance(value, list) and not re.search(r"±|\+\W*[-−–]", text)
        )
        resolved[key] = [value[0], _first_tolerance(key, value[0])] if is_bare else value
    return Coupon(typed, replace(labels, design=tables.design()), resolved)


def _first_tolerance(key: str, value: float) -> float:
    name = key.rpartition(".")[2]
    if name == "length":
        return min(50e-6, 0.005 * value)
    return _FIRST_TOLERANCES.get(name, _FIRST_USUAL_TOLERANCE) * value
