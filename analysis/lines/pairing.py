"""What a four-port's ports are: which two make a trace, which lie side by side, or whether they are modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..basics.arrays import Complex
from ..basics.smoothing import running_median
from ..gamma.phase import unwrap
from ..notices import ImplausibleError, Notice
from .paths import how_to_choose, paths_found, through_paths, transmissions
from .ports import PortOrder, indices_of
from .sweep import Sweep

_ORDERS: tuple[PortOrder, ...] = get_args(PortOrder)  # the usual three, then each with one trace turned round
_OTHER_END = dict(zip(_ORDERS, _ORDERS[3:] + _ORDERS[:3], strict=True))

# All are judgements. One crosstalk must ripple this many times more than the other to count as near-end.
_CLEAR, _BEYOND_DOUBT, _LEAST_RIPPLE = 1.5, 3.0, 3e-4
# Two paths are modes where they differ, and yet hardly couple. Lines 6 % apart in Zc differ by 0.04 in Γ.
_UNCOUPLED, _UNLIKE, _SLIGHTLY_UNLIKE = 0.3, 0.04, 0.01
# Skew stays under the first share of the delay, and a pair's modes differ by less than the second.
_MOST_SKEW, _MOST_MODAL_DELAY = 0.015, 0.25
_IF_MODES = "If the file holds mixed-mode data, save it single-ended, or state its [Mixed-Mode Order]."


@dataclass(frozen=True)
class Pairing:
    """With `modal`, the first path of `order` is the differential mode, and the second the common mode."""

    order: PortOrder
    modal: bool = False


@dataclass(frozen=True)
class _Evidence:
    """`clarity` is how many times better `order` fits than the same paths with one trace turned round."""

    order: PortOrder
    clarity: float
    coupling: float
    imbalance: float
    delay_share: float
    first_is_lower: bool | None

    @property
    def is_uncoupled(self) -> bool:
        return self.imbalance > _SLIGHTLY_UNLIKE and self.coupling < _UNCOUPLED * self.imbalance

    @property
    def is_modal(self) -> bool:
        return self.is_uncoupled and (self.imbalance > _UNLIKE or self.delay_share > _MOST_SKEW)


def detect_port_order(sweep: Sweep) -> PortOrder:
    return _evidence(sweep).order


def find_pairings(
    sweeps: Sequence[Sweep], labels: Sequence[str], asked: PortOrder | None
) -> tuple[list[Pairing], list[Notice]]:
    """For four-ports that are not marked as mixed-mode. A file that leaves doubt follows the others."""
    found = [_evidence(sweep) for sweep in sweeps]
    if asked:
        judged = [_as_asked(each, asked, label) for each, label in zip(found, labels, strict=True)]
        return [Pairing(order) for order, _ in judged], [notice for _, notice in judged if notice]
    for each, sweep, label in zip(found, sweeps, labels, strict=True):
        if each.delay_share > _MOST_MODAL_DELAY and each.coupling < _SLIGHTLY_UNLIKE:
            raise ImplausibleError(
                f"The file of {label} holds two lines of different delay, not a pair. {paths_found(sweep)} "
                f"{how_to_choose(through_paths(sweep))}"
            )
    any_modal = any(each.is_modal for each in found)
    modal = [any_modal and each.coupling < max(each.imbalance, _SLIGHTLY_UNLIKE) for each in found]
    clearest = max(found, key=lambda each: each.clarity)
    pairings = [
        Pairing(_usual(each.order) if is_modal else _settled(each, clearest), is_modal)
        for each, is_modal in zip(found, modal, strict=True)
    ]
    notices = _modal_notices(found, modal, labels)
    orders = {label: x.order for label, x in zip(labels, pairings, strict=True) if not x.modal}
    if len(set(orders.values())) > 1:
        listed = ", ".join(f"{order} in {label}" for label, order in orders.items())
        text = f"The through paths differ: {listed}. Each file is read in its own order"
        if len({order[3] for order in orders.values()}) == 1:
            text += ": the far end of a pair is crossed, which would have inverted its polarity"
        notices.append(Notice("port-order", f"{text}. Check the cables."))
    return pairings, notices


def _as_asked(found: _Evidence, asked: PortOrder, label: str) -> tuple[PortOrder, Notice | None]:
    same_paths = _usual(found.order) == _usual(asked)
    if found.order == asked or (same_paths and found.clarity < _BEYOND_DOUBT):
        return asked, None
    text = f"The through paths of {label} look like {found.order}, but {asked} was asked for"
    remedy = "Leave port_order out to have it detected."
    if same_paths:
        text += (
            f". By their crosstalk, ports 1 and {found.order[3]} lie side by side, so {found.order} is used."
        )
        return found.order, Notice("port-order", f"{text} {remedy}")
    possible = (found.order,) if found.clarity > _CLEAR else (found.order, _OTHER_END[found.order])
    if asked[3] not in [order[3] for order in possible]:
        raise ImplausibleError(f"{text}, which would mix up the two ends. {remedy}")
    return asked, Notice("port-order", f"{text} and is used. {remedy}")


def _modal_notices(found: Sequence[_Evidence], modal: Sequence[bool], labels: Sequence[str]) -> list[Notice]:
    if not any(modal):
        doubted = [label for each, label in zip(found, labels, strict=True) if each.is_uncoupled]
        return [
            Notice(
                "port-order",
                f"The two traces of {label} differ, and hardly couple. They are taken as a single-ended "
                f"pair. {_IF_MODES}",
            )
            for label in doubted[:1]
        ]
    label = labels[modal.index(True)]
    seen = f"The two paths of {label} differ and do not couple, as the two modes of a pair do"
    remedy = "If they are two traces, choose one with `ports`, or give port_order to take them as a pair."
    # A pair's odd mode has the lower impedance, and every usual order of the modes begins with it.
    if {each.first_is_lower for each in found if each.is_modal} - {None} != {True}:
        raise ImplausibleError(f"{seen}, but the data does not show which is which. {_IF_MODES} {remedy}")
    text = (
        f"{seen}. It is taken as mixed-mode data, with the differential mode on port 1, against twice the "
        f"stated reference impedance. {remedy}"
    )
    return [Notice("mixed-mode-detected", text)]


def _usual(order: PortOrder) -> PortOrder:
    return _ORDERS[_ORDERS.index(order) % 3]


def _settled(own: _Evidence, clearest: _Evidence) -> PortOrder:
    if own.clarity > _CLEAR or clearest.clarity <= _CLEAR:
        return own.order
    return next((x for x in (own.order, _OTHER_END[own.order]) if x[3] == clearest.order[3]), own.order)


def _evidence(sweep: Sweep) -> _Evidence:
    level = transmissions(sweep)
    order = max(_ORDERS[:3], key=lambda order: level[indices_of(order)[::2], indices_of(order)[1::2]].sum())
    pair = sweep.select(_strong_band(sweep, indices_of(order)[1])).of_ports(indices_of(order))
    frequency_hz, s = pair.frequency_hz, pair.s
    through = s[:, 1, 0], s[:, 3, 2]

    # Against the through signal, near-end crosstalk goes as sin βl, while far-end crosstalk is smooth.
    beside, across = (
        _ripple(pair, (s[:, i, 0] + s[:, j, 1]) / sum(through)) + _LEAST_RIPPLE for i, j in ((2, 3), (3, 2))
    )
    turned = across > _CLEAR * beside

    low = slice(max(len(s) // 3, 3))
    # A line's own reflection is 2jΓ·sin βl times its transmission, however long its connectors are.
    unlike = ((s[:, 0, 0] + s[:, 1, 1]) / through[0] - (s[:, 2, 2] + s[:, 3, 3]) / through[1]) / 2
    first, second = (unwrap(frequency_hz, 1 / each) for each in through)
    first_lobe = (first.radians > 0) & (first.radians < 0.9 * np.pi) & first.branch_is_certain
    return _Evidence(
        _OTHER_END[order] if turned else order,
        across / beside if turned else beside / across,
        max(_rms(s[low, port, 0] / through[0][low]) for port in (2, 3)),
        _rms(unlike[low]),
        abs(first.delay_s - second.delay_s) / max(abs(first.delay_s), abs(second.delay_s), 50e-12),
        bool(unlike[first_lobe].imag.sum() < 0) if first_lobe.any() else None,
    )


def _strong_band(sweep: Sweep, far: int) -> np.ndarray:
    """The points up to where loss, or crosstalk into the other trace, has halved the through signal."""
    through = np.abs(sweep.s[:, far, 0])
    points = np.flatnonzero((sweep.frequency_hz > 0) & (through > 0))
    if len(points) < 3:
        return np.arange(len(through))
    size = running_median(through[points], len(points) // 30 + 3)
    faded = np.append(size < 0.5 * np.maximum.accumulate(size), True)
    return points[: max(int(np.argmax(faded)), 12)]


def _ripple(sweep: Sweep, values: Complex) -> float:
    basis = np.vander(sweep.frequency_hz / sweep.frequency_hz[-1], 4)
    values = np.nan_to_num(values, posinf=0, neginf=0)
    return _rms(values - basis @ np.linalg.lstsq(basis, values)[0])


def _rms(values: Complex) -> float:
    """Of all but the largest tenth, so that a corrupt sample decides nothing."""
    power = np.sort(np.nan_to_num(np.abs(values) ** 2))
    return float(np.sqrt(power[: len(power) - len(power) // 10].mean()))
