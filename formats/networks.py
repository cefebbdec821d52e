"""One reader for every analyzer file, and the checks that it holds the line or the switch terms it should.

The file's own header tells when it was measured, and on which analyzer.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import MAXYEAR, datetime, time
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skrf.network import y2s, z2s

from ..analysis.basics.arrays import Complex, Real
from ..analysis.basics.constants import MAX_FREQUENCY_HZ
from ..analysis.basics.words import counted, hz
from ..analysis.lines.ports import low_band_level
from ..analysis.lines.sweep import OWN_TITLE, Sweep
from ..analysis.notices import InputError, Notice
from .citifile import read_citifile
from .dates import WEEKDAY, find_date
from .grids import align
from .impedances import renormalised, wave_definition
from .line_checks import check_holds_line
from .modes import map_ports
from .rows import MAX_MEGABYTES, Lines, Table
from .tables import is_header, read_table, refusal_of_unnamed
from .text import numbered_lines, read_bytes, refusal
from .touchstone import read_touchstone

_LINES_FOR_FORMAT = 400  # a judgement of how far down the data may begin
_SAME_FREQUENCY = 1e-12  # relative; it allows for round-off alone
_REPEAT_DIFFERENCE = 0.1  # between two sweeps of one device, against its largest S-parameter
_POWER_SWEEP = re.compile(r".*measurements:.*:\s*power sweep|sweep\s*type:\s*power", re.IGNORECASE)
_KEYSIGHT_TABLE = re.compile(r"BEGIN CH[0-9]+_DATA")
_OPTION_LINE = re.compile(
    r"""[\s"]*(?:\[version\]|#(?:[\s,;]*(?:[kmg]?hz|dbm|[syzghr]|ri|ma|db)(?![a-z_(\[]|[0-9]{2}[a-z_(])[-+.0-9\s]*){2})""",
    re.IGNORECASE,
)
_SHORT_OPTION_LINE = re.compile(
    r"""[\s"]*#\s*(?:[kmg]?hz|[syz]|ri|ma|db|r\b.*)?[\s",;]*(?:!|$)""", re.IGNORECASE
)
_WAVE_RATIO = re.compile(r"\ba([12])\w*/b\1", re.IGNORECASE)

_DATE_LABEL = re.compile(r"date|time|created|saved|measured|generated|exported")
_OF_SOMETHING_ELSE = re.compile(r"(?<![a-z])cal|firmware|version|build|due|expir|licen[sc]e|[\\/][a-z_]")
_FILLER = re.compile(rf"\b{WEEKDAY}|utc|gmt|[\W_]")
_YEARS = range(1990, MAXYEAR + 1)  # an earlier date is that of a clock that was never set
_NOON = time(12)  # for a date with no time, since it keeps the date in every nearby zone
_LINES_FOR_DATE = 60  # a judgement of the longest header
_MAKERS = r"Agilent|Keysight|Hewlett.Packard|Rohde|Anritsu|Copper Mountain|CMT|Siglent|Rigol|Tektronix|Pico"
# The most telling form first: a label, an identity reply, a probe station's note, maker and model, a model.
_INSTRUMENT = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^Instrument: (.+)",
        rf"^((?:{_MAKERS})[^,]*,[^,]+,.*)",
        r"read from VNA \((.+)\)",
        rf"^((?:{_MAKERS}).*\b[A-Z]+[0-9]{{2}}.*)",
        r"^(?:NA VERSION )?((?:HP ?8[57][0-9]{2}|ZV[A-Z]\b|ZN[A-Z]\b|MS46[0-9]{2}).*)",
    )
)


@dataclass(frozen=True, eq=False)
class NetworkFile:
    sweep: Sweep
    notices: tuple[Notice, ...]
    path: Path
    sha256: str
    comments: tuple[str, ...]

    @cached_property
    def instrument(self) -> str | None:
        matches = (pattern.search(comment[:200]) for pattern in _INSTRUMENT for comment in self.comments)
        return next(("".join(filter(str.isprintable, match[1])).strip() for match in matches if match), None)

    @cached_property
    def measured_at(self) -> datetime | None:
        return header_date(self.comments)


def read_network(path: Path | str) -> NetworkFile:
    """Read a Touchstone file, a CITIfile or a table, known by its content. A fixed reference is kept."""
    path = Path(path)
    data = read_bytes(path, MAX_MEGABYTES)
    lines = numbered_lines(path, data)
    head = list(islice(lines, _LINES_FOR_FORMAT))
    table = _reader(path, head)(path, chain(head, lines))
    _check_last_number(path, data, table)
    _check_axis(path, table)
    ports = map_ports(path, table)
    matrices, unknown, converted = _against_fixed_reference(path, table)
    matrices = matrices[:, ports.order][:, :, ports.order]
    s = _as_scattering(path, table, matrices, ports.reference_ohm)
    points, repeats = _rising_points(path, table, s)
    return NetworkFile(
        Sweep(
            table.frequency_hz[points],
            s[points],
            ports.reference_ohm,
            ports.mixed_mode,
            ports.differential,
            unknown,
        ),
        (*table.notices, *converted, *ports.notices, *repeats),
        path,
        hashlib.sha256(data).hexdigest(),
        (*table.comments, *table.provenance),
    )


def read_line(path: Path | str, ports: Sequence[int] = ()) -> NetworkFile:
    """Read the whole of a file that must hold a line or a pair, on these ports if any are given."""
    file = read_network(path)
    check_holds_line(file.path, file.sweep, ports)
    return file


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


def header_date(comments: Sequence[str]) -> datetime | None:
    """A time with no zone is local. A date that could be read two ways, such as 8/9/2025, is no date."""
    for comment in comments[:_LINES_FOR_DATE]:
        if not (found := find_date(comment[:200])):
            continue
        written, words = found
        if not _OF_SOMETHING_ELSE.search(words) and (_DATE_LABEL.search(words) or not _FILLER.sub("", words)):
            readings = set(written.readings(_YEARS, _NOON).values())
            return readings.pop() if len(readings) == 1 else None
    return None


def _reader(path: Path, lines: Sequence[tuple[int, str]]) -> Callable[[Path, Lines], Table]:
    head = [text for _, text in lines]
    if any(re.match(r"\s*CITIFILE\s+[A-Z]\.", text, re.IGNORECASE) for text in head):
        return read_citifile
    # A Touchstone file may name its columns too, but only it has an option line.
    if any(_OPTION_LINE.match(text) or OWN_TITLE.match(text.removeprefix("! ")) for text in head):
        return read_touchstone
    if any(map(is_header, head)):
        return read_table
    if not any(map(_SHORT_OPTION_LINE.match, head)) and (unnamed := refusal_of_unnamed(path, lines)):
        raise unnamed
    return read_table if any(map(_KEYSIGHT_TABLE.match, head)) else read_touchstone


def _against_fixed_reference(path: Path, table: Table) -> tuple[Complex, str | None, tuple[Notice, ...]]:
    """The matrices, why their reference is unknown if it is, and a warning if they had to be converted."""
    impedances = table.reference.varying
    if impedances is None:
        return table.matrices, table.reference.unknown, ()
    if len(impedances) not in (1, len(table.matrices)):
        return table.matrices, "the file gives port impedances for only some of its frequencies", ()
    impedances = np.broadcast_to(impedances, table.matrices.shape[:2])
    try:
        with np.errstate(all="ignore"):
            s = renormalised(table.matrices, impedances, wave_definition(table.comments))
    except np.linalg.LinAlgError:
        s = table.matrices * np.nan
    if not np.isfinite(s).all():
        return table.matrices, "the data cannot be renormalised from the file's port impedances", ()
    message = (
        f"{path} has port impedances that are complex or vary with frequency; it was renormalised to 50 ohm."
    )
    return s, None, (Notice("renormalised", message),)


def _check_last_number(path: Path, data: bytes, table: Table) -> None:
    """A copy that stops inside the last number has a full row, but 1.5 where 1.5E-003 was meant."""
    if not data[-1:].isdigit() or b"!" in data[-2000:].splitlines()[-1]:
        return
    words = re.split(rb"[\s;]+|,(?=[-+ ]*[0-9]+\.)", data[-2000:].lower())
    *exponents, last = (len(word.partition(b"e")[2]) for word in words[-7:])
    if len(set(exponents)) == 1 and last < exponents[0]:
        raise refusal(path, int(table.lines[-1]), "the row is cut short in its last number. Copy it again.")


def _check_axis(path: Path, table: Table) -> None:
    if any(map(_POWER_SWEEP.match, table.comments)):
        raise refusal(path, None, "its header says that this is a power sweep. Save a frequency sweep.")
    possible = (table.frequency_hz >= 0) & (table.frequency_hz <= MAX_FREQUENCY_HZ)
    if not possible.all():
        first = int(np.argmin(possible))
        raise refusal(
            path,
            int(table.lines[first]),
            f"no analyzer measures at {hz(table.frequency_hz[first], 6)}. "
            "Check the frequency unit in the header, and that this is a frequency sweep.",
        )


def _as_scattering(path: Path, table: Table, matrices: Complex, reference_ohm: Real) -> Complex:
    if table.parameter == "s":
        return matrices
    # Touchstone 1 gives Z / R and Y · R, which are the matrices for a reference of 1 ohm.
    reference = np.ones_like(reference_ohm) if table.normalised else reference_ohm
    failure = refusal(
        path, None, f"its {table.parameter.upper()}-parameters cannot be converted. Save it as S-parameters."
    )
    try:
        with np.errstate(all="ignore"):
            s = (z2s if table.parameter == "z" else y2s)(matrices, np.tile(reference, (len(matrices), 1)))
    except np.linalg.LinAlgError as error:
        raise failure from error
    if not np.isfinite(s).all():
        raise failure
    return s


def _rising_points(path: Path, table: Table, s: Complex) -> tuple[NDArray[np.intp], tuple[Notice, ...]]:
    """Sort the rows. Of several at one frequency, the first in the file counts."""
    order = np.argsort(table.frequency_hz, kind="stable")
    frequency_hz = table.frequency_hz[order]
    is_new = np.diff(frequency_hz, prepend=-1.0) > _SAME_FREQUENCY * frequency_hz
    points, repeats = order[is_new], order[~is_new]
    originals = points[np.cumsum(is_new)[~is_new] - 1]
    difference = np.abs(s[repeats] - s[originals]).max(axis=(1, 2))
    if not difference.any():
        return points, ()
    line = int(table.lines[repeats[difference > 0]].min())
    if len(repeats) > 2 and np.median(difference) > _REPEAT_DIFFERENCE * np.median(
        np.abs(s).max(axis=(1, 2))
    ):
        raise refusal(
            path, line, "frequencies repeat with quite different values. Keep one measurement in a file."
        )
    message = (
        f"{path}, line {line}: {counted(int(np.count_nonzero(difference)), 'row repeats', 'rows repeat')} a "
        f"frequency with other values (by up to {difference.max():.2g}); the first of each is used."
    )
    return points, (Notice("repeated-frequencies", message),)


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
