"""Recognise a file that is already mixed-mode, and find where its modes lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Real
from ..analysis.lines.sweep import DIFFERENTIAL_COLUMNS, MODAL_PORTS, MODAL_SCALE, pair_reference
from ..analysis.notices import Notice
from .rows import Table
from .text import refusal

_MODAL_NAME = re.compile(r"s_?([dc])([dc])[_(\[]?([0-9]),?([0-9])(?![0-9])")
_SINGLE_NAME = re.compile(r"s[_(\[]?[0-9],?[0-9](?![0-9])")
# As solvers list their ports, in `Port[1] = Diff1`.
_MODAL_PORT = re.compile(r"port\s*\[?([0-9]+)\]?\s*[=:]\s*(?:(d)iff|(c)omm)", re.IGNORECASE)
_DESCRIPTOR = re.compile(r"([dc])([1-4]),([1-4])")


@dataclass(frozen=True, eq=False)
class PortMap:
    """`order[k]` is the file's row and column for port `k` of the sweep."""

    order: list[int]
    reference_ohm: Real
    mixed_mode: bool = False
    notices: tuple[Notice, ...] = ()
    differential: bool = False


def map_ports(path: Path, table: Table) -> PortMap:
    ports = len(table.reference.ohm)
    if table.mode_order:
        return _from_keyword(path, table)
    if ports == 2 and (table.modes or names_differential_columns(table.comments)):
        reference, assumed = differential_reference(path, table.reference.ohm, table.comments)
        return PortMap([0, 1], reference, notices=assumed, differential=True)
    if ports > 4 and (
        len(set(_MODAL_NAME.findall("\n".join(table.comments).lower()))) > 8 or _port_modes(table.comments)
    ):
        raise refusal(path, None, "it holds mixed-mode data of several pairs. Save it single-ended.")
    if ports == 4 and (order := [0, 1, 2, 3] if table.modes else _order_in_comments(path, table.comments)):
        reference = table.reference.ohm[order]
        if np.ptp(reference) > 0:  # one value a mode: already modal
            return PortMap(order, reference, True)
        reference = reference * MODAL_SCALE
        message = (
            f"{path} is mixed-mode but does not state its modal reference impedances; {reference[0]:g} ohm "
            f"differential and {reference[2]:g} ohm common are assumed. Only impedances depend on this."
        )
        return PortMap(order, reference, True, (Notice("modal-reference-assumed", message),))
    return PortMap(list(range(ports)), table.reference.ohm)


def names_differential_columns(comments: Sequence[str]) -> bool:
    """Whether a two-port's comments name its columns, or its ports, as a pair's differential mode."""
    text = "\n".join(comments).lower().rpartition("measurements:")[2]
    names = set(_MODAL_NAME.findall(text))
    is_named = len(names) > 1 and {name[:2] for name in names} == {("d", "d")}
    return (is_named and (len(names) > 3 or not _SINGLE_NAME.search(text))) or _port_modes(comments) == "dd"


def differential_reference(
    path: Path, stated_ohm: Real, comments: Sequence[str]
) -> tuple[Real, tuple[Notice, ...]]:
    reference = pair_reference(stated_ohm)
    if DIFFERENTIAL_COLUMNS in comments or np.array_equal(reference, stated_ohm):
        return stated_ohm, ()
    message = (
        f"{path} holds a pair's differential mode against {stated_ohm[0]:g} ohm. That is taken as each "
        f"single port's, so {reference[0]:g} ohm differential is assumed. Only impedances depend on this."
    )
    return reference, (Notice("modal-reference-assumed", message),)


def _port_modes(comments: Sequence[str]) -> str:
    named = {int(x[1]): (x[2] or x[3]).lower() for x in map(_MODAL_PORT.match, comments) if x}
    return "".join(named[port] for port in sorted(named))


def _from_keyword(path: Path, table: Table) -> PortMap:
    entries = re.sub(r"\s*,\s*", ",", " ".join(table.mode_order)).split()
    ports = len(table.reference.ohm)
    single_ended = [f"s{port + 1}" for port in range(ports)]
    if sorted(entries) == single_ended:
        return PortMap([entries.index(name) for name in single_ended], table.reference.ohm)
    if (
        ports == 2
        and all(re.fullmatch(r"d[0-9]+,[0-9]+", entry) for entry in entries)
        and len(set(entries)) == 2
    ):
        return PortMap([0, 1], pair_reference(table.reference.ohm), differential=True)
    matches = filter(None, map(_DESCRIPTOR.fullmatch, entries))
    modes = [(match[1], tuple(sorted((int(match[2]), int(match[3]))))) for match in matches]
    ends = sorted({pair for _, pair in modes})
    wanted = [(mode, pair) for mode in "dc" for pair in ends]
    covered = sorted(port for pair in ends for port in pair)
    if ports != 4 or len(entries) != 4 or covered != [1, 2, 3, 4] or set(modes) != set(wanted):
        raise refusal(
            path,
            None,
            "[Mixed-Mode Order] does not give both modes at both ends of one pair, "
            "like 'D1,3 D2,4 C1,3 C2,4'. Save the pair as a four-port.",
        )
    reference = table.reference.ohm[[pair[0] - 1 for _, pair in wanted]] * MODAL_SCALE
    return PortMap([modes.index(mode) for mode in wanted], reference, True)


def _order_in_comments(path: Path, comments: tuple[str, ...]) -> list[int] | None:
    """Analyzers name the sixteen columns, row by row, in comments above a plain option line."""
    if sorted(listed := _port_modes(comments)) == list("ccdd"):
        return sorted(range(4), key=lambda port: listed[port] == "c")
    text = "\n".join(comments).lower()
    columns = text.rpartition("measurements:")[2]
    names = list(dict.fromkeys(_MODAL_NAME.findall(columns)))
    elements = [(out + end_out, into + end_in) for out, into, end_out, end_in in names]
    modes = [into for _, into in elements[:4]]
    if sorted(modes) == sorted(MODAL_PORTS) and elements == [(out, into) for out in modes for into in modes]:
        return [modes.index(mode) for mode in MODAL_PORTS]
    if len(elements) > 8 or ("balanced topology" in text and not re.search(r"\bs11\b", columns)):
        raise refusal(
            path,
            None,
            "the comments say that the data is mixed-mode, but give no usable order of the modes. "
            "Save single-ended S-parameters.",
        )
    return None
