"""What the commands at the bench print: the doctor's steps and the simulator's lines."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...analysis.basics.words import mm
from .parts import Badge, Fact, Facts, Page, Table, Text, Verbatim, short_page

_STEP_NAME_COLUMNS = 12


def doctor_step_page(step: Mapping[str, Any]) -> Page:
    """One step, so that it can be shown as soon as it is done."""
    label = f"{'ok' if step['ok'] else 'FAIL':<5}{step['name']:<{_STEP_NAME_COLUMNS}}"
    took = "" if step["seconds"] is None else f", in {step['seconds']:.1f} s"
    rows: list[Fact] = [
        (label if step["ok"] else Badge(label, "bad"), step["detail"] + took),
        (Badge("", "doubtful"), step["remedy"] or None),
    ]
    return short_page("", [Facts("", rows, wide=True)])


def simulator_page(
    model: str, resources: Mapping[str, str], dk: float, df: float, lines: Iterable[tuple[int, float, str]]
) -> Page:
    """Each of the `lines` is its switch path, its length and the name of its calibration."""
    served = Facts("", [(name, Verbatim(resource)) for name, resource in resources.items()], wide=True)
    coupon = Text(f"A simulated {model}; the coupon has Dk {dk:g} and Df {df:g} at 10 GHz.")
    rows = [[str(path), mm(length_m), name] for path, length_m, name in lines]
    return short_page("", [served], [coupon, Table("", ["Path", "Line", "Its calibration"], rows, labels=3)])
