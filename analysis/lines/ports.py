"""What a sweep's ports are.

Of any sweep: where its through paths lie, and which ports hold one line or pair. Of a four-port: which two
ports make a trace, which lie side by side, or whether they are modes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import get_args

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.numerics import running_median
from ..basics.phase import unwrap
from ..notices import ImplausibleError, Notice
from ..options import PortOrder, indices_of
from .missing import unmeasured
from .sweep import Sweep

_ORDERS: tuple[PortOrder, ...] = get_args(PortOrder)  # the usual three, then each with one trace turned round
_OTHER_END = dict(zip(_ORDERS, _ORDERS[3:] + _ORDERS[:3], strict=True))

# Judgements, against the strongest path. Unused ports of an analyzer leak far less than the second.
_WEAKEST_PATH, _ISOLATED, _COUPLED = 0.1, 0.003, 0.01

# All are judgements. One crosstalk must ripple this many times more than the other to count as near-end.
_CLEAR, _BEYOND_DOUBT, _LEAST_RIPPLE = 1.5, 3.0, 3e-4
# Two paths are modes where they differ, and yet hardly couple. Lines 6 % apart in Zc differ by 0.04 in Γ.
_UNCOUPLED, _UNLIKE, _SLIGHTLY_UNLIKE = 0.3, 0.04, 0.01
_CLEAR_OF_LAUNCHES_HZ = 2e9  # below it, two traces' launches differ by about 0.01 at most
# Skew stays under the first share of the delay or under the time, and modes differ by less than the last.
_MOST_SKEW, _MOST_SKEW_S, _MOST_MODAL_DELAY = 0.015, 15e-12, 0.25
# Judgements. A device's path is clear if it passes this many times what goes anywhere else. A device with
# under this share of a line's near-end crosstalk between its ends transmits nothing.
_CLEAR_PATH, _NO_CROSSTALK = 2.0, 0.2
_STOPPED, _FEWEST_IN_BAND = 0.2, 5  # judgements: a filter's stop band, against its peak and in points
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
    margin: float  # the same, as a difference
    coupling: float
    imbalance: float
    lag_s: float  # of the second path
    delay_s: float
    first_is_lower: bool | None

    @property
    def is_uncoupled(self) -> bool:
        return self.imbalance > _SLIGHTLY_UNLIKE and self.coupling < _UNCOUPLED * self.imbalance

    @property
    def is_modal(self) -> bool:
        lags = self.lag_s > max(_MOST_SKEW * self.delay_s, _MOST_SKEW_S)  # as an open line's even mode does
        return self.is_uncoupled and (self.imbalance > _UNLIKE or (lags and bool(self.first_is_lower)))

    @property
    def is_two_lines(self) -> bool:
        is_apart = abs(self.lag_s) > max(_MOST_MODAL_DELAY * self.delay_s, _MOST_SKEW_S)
        return is_apart and self.coupling < _SLIGHTLY_UNLIKE


def line_ports(sweep: Sweep, chosen: Sequence[int] = ()) -> tuple[int, ...]:
    """The ports that hold the line, counted from 1: those chosen, or else the only ones that can.

    The refusal is a clause, to follow the name of the file or the line.
    """
    everything = tuple(range(1, sweep.ports + 1))
    if chosen and sweep.mixed_mode and sorted(chosen) != list(everything):
        raise ImplausibleError(
            "its ports are the modes of one pair, and cannot be chosen. Leave `ports` out."
        )
    if chosen and max(chosen) > sweep.ports:
        raise ImplausibleError(
            f"`ports` names port {max(chosen)}, but there are only {sweep.ports}. {paths_found(sweep)}"
        )
    if sweep.mixed_mode or (not chosen and sweep.ports <= 2):
        return everything
    if chosen:
        return tuple(chosen)
    paths = through_paths(sweep)
    used = sorted(port - 1 for path in paths for port in path)
    if len(used) == sweep.ports == 4 or not paths:
        return everything
    level = _transmissions(sweep)
    # A pair with one broken trace has a single path too, but its other ports are not isolated.
    if len(paths) <= 2 and np.delete(level[used], used, axis=1).max() < _ISOLATED * level.max():
        return tuple(port + 1 for port in used)
    kind = {3: "three", 4: "four"}.get(sweep.ports, sweep.ports)
    broken = " If it is a pair, one trace has an open connection." if sweep.ports == 4 else ""
    raise ImplausibleError(
        f"this {kind}-port is not just one line or pair. {paths_found(sweep)}{broken} {_how_to_choose(paths)}"
    )


def of_line(sweep: Sweep, ports: Sequence[int]) -> Sweep:
    """`ports` are counted from 1."""
    is_whole = list(ports) == list(range(1, sweep.ports + 1))
    return sweep if is_whole else sweep.of_ports([port - 1 for port in ports])


def through_paths(sweep: Sweep) -> list[tuple[int, int]]:
    """Pairs of ports, counted from 1. Each port lies on its strongest path only."""
    level, paths = _transmissions(sweep), list[tuple[int, int]]()
    reflections = low_band(np.abs(sweep.s.diagonal(axis1=1, axis2=2)))
    reflected = np.min([np.median(part, axis=0) for part in reflections], axis=0)
    stopped = np.where((reflected > 0.5) & ~unmeasured(sweep.s).diagonal(), reflected, 0)  # open or shorted
    for near, far in sorted(combinations(range(sweep.ports), 2), key=lambda ends: -level[ends]):
        is_free = not any({near + 1, far + 1} & set(path) for path in paths)
        if is_free and level[near, far] > _WEAKEST_PATH * max(level.max(), stopped[near], stopped[far]):
            paths.append((near + 1, far + 1))
    return sorted(paths)


def paths_found(sweep: Sweep) -> str:
    if not (paths := through_paths(sweep)):
        return "No through path was found."
    level = _transmissions(sweep)
    pairs = [
        f"[{', '.join(map(str, first + second))}]"
        for first, second in combinations(paths, 2)
        if level[np.subtract(first, 1)][:, np.subtract(second, 1)].max() > _COUPLED * level.max()
    ]
    text = f"The through paths found are {', '.join(f'{near}-{far}' for near, far in paths)}."
    if 0 < len(pairs) <= len(paths) // 2:
        text += f" These ports couple as a pair's do: {', '.join(pairs)}."
    return text


def low_band(values: Real) -> list[Real]:
    """The three lowest tenths of the points, where even a lossy or DC-blocked line transmits."""
    return np.array_split(values, max(1, min(10, len(values) // 3)))[:3]


def low_band_level(values: Complex) -> float:
    return max(float(np.median(part)) for part in low_band(np.abs(values)))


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
        if each.is_two_lines:
            raise ImplausibleError(
                f"The file of {label} holds two lines of different delay, not a pair. {paths_found(sweep)} "
                f"{_how_to_choose(through_paths(sweep))}"
            )
    any_modal = any(each.is_modal for each in found)
    modal = [any_modal and each.coupling < max(each.imbalance, _SLIGHTLY_UNLIKE) for each in found]
    clearest = max(found, key=lambda each: each.margin * (each.clarity > _CLEAR))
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


def order_of_reflect(sweep: Sweep, usual: PortOrder) -> PortOrder:
    """Of a pair that transmits nothing: the two ports of one end are alike, and couple only to each other."""

    def misfit(order: PortOrder) -> float:
        return _across(sweep, order) + _imbalance(sweep, order)

    best = min(_ORDERS, key=misfit)
    return best if _BEYOND_DOUBT * misfit(best) < misfit(usual) else usual


def order_of_device(sweep: Sweep, line: Sweep, usual: PortOrder) -> tuple[PortOrder, bool]:
    """The order that a pair's device shows, and whether it shows it clearly.

    `line` is a line of the same board, in the order 12-34.
    """
    if _across(sweep, usual) < _NO_CROSSTALK * _rms(line.s[:, 2, 0]):
        return usual, True  # whatever it passes between neighbours, as a short across the pair does
    passed = (np.abs(sweep.s) * (1 - np.eye(4))).max(axis=(1, 2))
    strongest = np.argsort(passed)[-max(len(passed) // 20, _FEWEST_IN_BAND) :]
    is_clear, peak = _has_clear_paths(sweep.select(strongest)), float(np.median(passed[strongest]))
    if not is_clear and len(through_paths(sweep)) < 2:
        return order_of_reflect(sweep, usual), True
    found = _evidence(sweep.select(passed >= min(passed[strongest[0]], peak / 2)) if is_clear else sweep)
    stopped = sweep.s[passed < _STOPPED * peak]

    def misfit(order: PortOrder) -> float:
        """Where a device stops the signal, it stops far-end crosstalk too."""
        near, _, _, other_far = indices_of(order)
        leak = _rms(stopped[:, other_far, near]) if len(stopped) >= _FEWEST_IN_BAND else 0.0
        return _imbalance(sweep, order) + leak

    both = found.order, _OTHER_END[found.order]
    likelier, other = sorted(both, key=misfit)
    if _BEYOND_DOUBT * misfit(likelier) < misfit(other):
        return likelier, is_clear
    if found.clarity < _CLEAR:
        return next((order for order in both if order[3] == usual[3]), found.order), is_clear
    return found.order, is_clear and (usual not in both or found.clarity > _BEYOND_DOUBT)


def _across(sweep: Sweep, order: PortOrder) -> float:
    """All that passes from one end of a pair to the other."""
    return _rms(np.linalg.norm(sweep.of_ports(indices_of(order)).s[:, 1::2, ::2], axis=(1, 2)))


def _imbalance(sweep: Sweep, order: PortOrder) -> float:
    """How unlike the reflections are of the ports that lie side by side."""
    s = sweep.of_ports(indices_of(order)).s
    return _rms(s[:, 0, 0] - s[:, 2, 2]) + _rms(s[:, 1, 1] - s[:, 3, 3]) + _LEAST_RIPPLE


def _has_clear_paths(sweep: Sweep) -> bool:
    level = np.median(np.abs(sweep.s), axis=0)
    level = np.maximum(level, level.T)
    near, far = max(
        ((indices_of(x)[::2], indices_of(x)[1::2]) for x in _ORDERS), key=lambda x: level[x].min()
    )
    weakest = level[near, far].min()
    level[near, far] = level[far, near] = 0
    return bool(weakest > _CLEAR_PATH * level.max())


def _transmissions(sweep: Sweep) -> Real:
    """[port, port]: the level at the first points with signal, in whichever direction is the stronger.

    Higher up, an open pair's far-end crosstalk can outgrow its through signal.
    """
    size = np.concatenate(low_band(np.nan_to_num(np.abs(sweep.s))))
    size[:, unmeasured(sweep.s) | np.eye(sweep.ports, dtype=bool)] = 0
    strongest = size.max(axis=(1, 2))
    with_signal = size[strongest >= np.quantile(strongest, 0.8) / 2]
    level = np.median(with_signal[: max(len(size) // 20, 5)], axis=0)
    return np.maximum(level, level.T)


def _how_to_choose(paths: Sequence[tuple[int, int]]) -> str:
    near, far = paths[0]
    return (
        f"Choose a line's two ports or a pair's four, as `ports = [{near}, {far}]` "
        f"under each [[line]], or with `--set line.1.ports={near},{far}`."
    )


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
        couple = any(each.coupling > max(each.imbalance, _SLIGHTLY_UNLIKE) for each in found)
        uncoupled = [label for x, label in zip(found, labels, strict=True) if x.is_uncoupled and not couple]
        return [
            Notice(
                "port-order",
                f"The two traces of {label} differ, and hardly couple. They are taken as a single-ended "
                f"pair. {_IF_MODES}",
            )
            for label in uncoupled[:1]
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
    if (own.clarity > _CLEAR and own.margin > clearest.margin / 3) or clearest.clarity <= _CLEAR:
        return own.order
    return next((x for x in (own.order, _OTHER_END[own.order]) if x[3] == clearest.order[3]), own.order)


@np.errstate(all="ignore")
def _evidence(sweep: Sweep) -> _Evidence:
    level = _transmissions(sweep)
    order = max(_ORDERS[:3], key=lambda order: level[indices_of(order)[::2], indices_of(order)[1::2]].sum())
    pair = sweep.select(_strong_band(sweep, indices_of(order)[1])).of_ports(indices_of(order))
    frequency_hz, s = pair.frequency_hz, pair.s
    through = s[:, 1, 0], s[:, 3, 2]

    first, second = (unwrap(frequency_hz, 1 / each) for each in through)
    turn = np.where(first.branch_is_certain & (first.radians > 0), first.radians, np.inf)
    beside, across = (
        _near_end_likeness(frequency_hz, (s[:, i, 0] + s[:, j, 1]) / sum(through), turn < np.pi / 2)
        for i, j in ((2, 3), (3, 2))
    )
    turned = across > _CLEAR * beside

    count = min(max(int(np.searchsorted(frequency_hz, _CLEAR_OF_LAUNCHES_HZ)), 5), len(s))
    low = slice(int(np.searchsorted(frequency_hz, frequency_hz[count - 1] / 8)), count)
    # A line's own reflection is 2jΓ·sin βl times its transmission, however long its connectors are.
    unlike = ((s[:, 0, 0] + s[:, 1, 1]) / through[0] - (s[:, 2, 2] + s[:, 3, 3]) / through[1]) / 2
    first_lobe = turn < 0.9 * np.pi
    return _Evidence(
        _OTHER_END[order] if turned else order,
        across / beside if turned else beside / across,
        abs(beside - across),
        max(_rms(s[low, port, 0] / through[0][low]) for port in (2, 3)),
        _rms(unlike[low]),
        second.delay_s - first.delay_s,
        max(abs(first.delay_s), abs(second.delay_s)),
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


def _near_end_likeness(frequency_hz: Real, crosstalk: Complex, is_short: Mask) -> float:
    """Against the through signal, near-end crosstalk goes as sin βl, and is the larger on a short line.

    Far-end crosstalk is the tangent of half the modes' difference in phase, which is smooth.
    """
    values = np.nan_to_num(np.arctanh(crosstalk), posinf=0, neginf=0)
    basis = np.vander(frequency_hz / frequency_hz[-1], 4)
    ripple = _rms(values - basis @ np.linalg.lstsq(basis, values)[0])
    return ripple + (_rms(values[is_short]) if is_short.sum() > 2 else 0.0) + _LEAST_RIPPLE


def _rms(values: Complex | Real) -> float:
    """Of all but the largest tenth, so that a corrupt sample decides nothing."""
    power = np.sort(np.nan_to_num(np.abs(values) ** 2))
    return float(np.sqrt(power[: len(power) - len(power) // 10].mean()))
