"""An analyzer's switch terms, and the checks that the files hold them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Complex
from ..analysis.lines.ports import low_band_level
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import InputError, Notice
from .grids import align
from .networks import NetworkFile, read_network
from .text import refusal

_WAVE_RATIO = re.compile(r"\ba([12])\w*/b\1", re.IGNORECASE)


def read_switch_terms(paths: Sequence[Path | str]) -> tuple[Sweep, tuple[Notice, ...]]:
    """From two one-ports (forward, reverse) or one two-port. S21 is the forward term, S12 the reverse."""
    files = [read_network(path) for path in paths]
    notices = tuple(notice for file in files for notice in file.notices)
    if [file.sweep.ports for file in files] == [2]:
        _check_combined_terms(files[0])
        grid = files[0].sweep
        forward, reverse = grid.s[:, 1, 0], grid.s[:, 0, 1]
    elif [file.sweep.ports for file in files] == [1, 1]:
        _check_separate_terms(*files)
        (grid, other), aligned = align([file.sweep for file in files], [str(path) for path in paths])
        forward, reverse, notices = grid.s[:, 0, 0], other.s[:, 0, 0], notices + aligned
    else:
        given = ", ".join(f"{file.path} ({file.sweep.ports}-port)" for file in files) or "no file"
        raise InputError(
            f"{given}: switch terms are two one-port files (forward, then reverse) or one two-port file."
        )
    return as_switch_terms(grid, forward, reverse), notices


def as_switch_terms(grid: Sweep, forward: Complex, reverse: Complex) -> Sweep:
    s = np.zeros((len(forward), 2, 2), dtype=complex)
    s[:, 1, 0], s[:, 0, 1] = forward, reverse
    return Sweep(grid.frequency_hz, s, np.resize(grid.reference_ohm, 2))


def _check_combined_terms(file: NetworkFile) -> None:
    s = file.sweep.s
    if not s[:, 1, 0].any() and not s[:, 0, 1].any() and s.any():
        raise refusal(
            file.path,
            None,
            "S21 and S12 are empty, and they must hold the forward and reverse switch terms. "
            "Give the terms as two one-port files.",
        )
    if s[:, 0, 0].any() and min(low_band_level(s[:, 1, 0]), low_band_level(s[:, 0, 1])) > 0.7:
        raise refusal(file.path, None, "this transmits like a line. Give the analyzer's switch terms.")


def _check_separate_terms(forward: NetworkFile, reverse: NetworkFile) -> None:
    if forward.sha256 == reverse.sha256 and forward.sweep.s.any():
        raise InputError(
            f"{forward.path} and {reverse.path} are the same data. Give the forward switch term (a2/b2), "
            "then the reverse one (a1/b1)."
        )
    if [set(_WAVE_RATIO.findall(" ".join(file.comments))) for file in (forward, reverse)] == [{"1"}, {"2"}]:
        raise InputError(
            f"the switch terms are swapped: by their headers {reverse.path} is the forward term (a2/b2) and "
            f"{forward.path} the reverse one (a1/b1). Give the forward term first."
        )
