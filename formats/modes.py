"""Recognise a file that is already mixed-mode, and find where its modes lie."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Real
from ..analysis.notices import Notice
from .rows import Table
from .text import refusal

_MODAL_NAME = re.compile(r"(?<![a-z])s_?([dc])([dc])_?([12])([12])(?![0-9])")
_DESCRIPTOR = re.compile(r"([dc])([1-4]),([1-4])")
_WANTED = ("d1", "d2", "c1", "c2")
_MODAL_SCALE = np.array([2, 2, 0.5, 0.5])


@dataclass(frozen=True, eq=False)
class PortMap:
    """`order[k]` is the file's row and column for port `k` of the sweep."""

    order: list[int]
    reference_ohm: Real
    mixed_mode: bool = False
    notices: tuple[Notice, ...] = ()


def map_ports(path: Path, table: Table) -> PortMap:
    ports = len(table.reference_ohm)
    if table.mode_order:
        return _from_keyword(path, table)
    if ports == 4 and (order := _order_in_comments(path, table.comments)):
        reference = table.reference_ohm[order]
        if np.ptp(reference) > 0:  # one value a mode: already modal
            return PortMap(order, reference, True)
        reference = reference * _MODAL_SCALE
        message = (
            f"{path} is mixed-mode but does not state its modal reference impedances; {reference[0]:g} ohm "
            f"differential and {reference[2]:g} ohm common are assumed. Only impedances depend on this."
        )
        return PortMap(order, reference, True, (Notice("modal-reference-assumed", message),))
    return PortMap(list(range(ports)), table.reference_ohm)


def _from_keyword(path: Path, table: Table) -> PortMap:
    entries = re.sub(r"\s*,\s*", ",", " ".join(table.mode_order)).split()
    ports = len(table.reference_ohm)
    single_ended = [f"s{port + 1}" for port in range(ports)]
    if sorted(entries) == single_ended:
        return PortMap([entries.index(name) for name in single_ended], table.reference_ohm)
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
    reference = table.reference_ohm[[pair[0] - 1 for _, pair in wanted]] * _MODAL_SCALE
    return PortMap([modes.index(mode) for mode in wanted], reference, True)


def _order_in_comments(path: Path, comments: tuple[str, ...]) -> list[int] | None:
    """Analyzers name the sixteen columns, row by row, in comments above a plain option line."""
    text = "\n".join(comments).lower()
    columns = text.rpartition("measurements:")[2]
    names = list(dict.fromkeys(_MODAL_NAME.findall(columns)))
    elements = [(out + end_out, into + end_in) for out, into, end_out, end_in in names]
    modes = [into for _, into in elements[:4]]
    if len(elements) == 16 and elements == [(out, into) for out in modes for into in modes]:
        return [modes.index(mode) for mode in _WANTED]
    if len(elements) > 8 or ("balanced topology" in text and not re.search(r"\bs11\b", columns)):
        raise refusal(
            path,
            None,
            "the comments say that the data is mixed-mode, but give no usable order of the modes. "
            "Save single-ended S-parameters.",
        )
    return None
