"""Gather the files that a coupon names, or the Networks given for its lines, and check them together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np
from skrf import Network

from ...analysis.lines.preparation import check_distinct
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...db import RawSweep
from ...db.records import Role
from ...formats.line_checks import check_holds_line
from ...formats.networks import NetworkFile, as_switch_terms, read_line, read_network, read_switch_terms
from ...formats.scikit_networks import as_file
from ..extraction.analysing import lines_of

_LONGEST_BETWEEN_LINES = timedelta(hours=8)  # a judgement: one shift, on one calibration
_EXPORTED_SWEEP = re.compile(r"couponbench sweep [0-9]+ of ([0-9a-f-]{36})")


@dataclass(frozen=True)
class Gathered:
    sweeps: tuple[RawSweep, ...]
    notices: tuple[Notice, ...] = ()
    instrument: str | None = None
    measured_at: datetime | None = None  # the earliest that the lines' files state


def gather_files(coupon: Coupon) -> Gathered:
    """Read everything first, so that a bad file stores nothing."""
    if not coupon.lines:
        raise InputError(
            "No lines were given. Name each with --line, as in `--line 50mm=short.s2p --line "
            "150mm=long.s2p`, or give a coupon file with [[line]] tables (`couponbench init` writes one)."
        )
    files: list[tuple[NetworkFile, int, Role]] = []
    for number, line in enumerate(coupon.lines, start=1):
        if line.file is None:
            raise InputError(
                f'Line {number} of {coupon.name} names no file. Add `file = "..."`, or use --line.'
            )
        files.append((read_line(line.file, line.ports), number, "line"))
        if line.reversed_file:
            files.append((read_line(line.reversed_file, line.ports), number, "reversed"))
    _refuse_repeats([(file, coupon.lines[number - 1].ports) for file, number, _ in files])

    gathered = _with_fixtures(coupon, files)
    check_distinct(lines_of(coupon, gathered.sweeps)[0])
    return gathered


def gather_networks(coupon: Coupon, networks: Mapping[str, Network]) -> Gathered:
    """A Network for each of the coupon's lines, by its length, with the checks that a file would get."""
    files: list[tuple[NetworkFile, int, Role]] = []
    for number, (line, (length, network)) in enumerate(zip(coupon.lines, networks.items(), strict=True), 1):
        file = as_file(network)
        check_holds_line(Path(network.name or length), file.sweep, line.ports)
        files.append((replace(file, path=Path(network.name or "")), number, "line"))
    return _with_fixtures(coupon, files)


def gather_fixtures(coupon: Coupon) -> Gathered:
    """The de-embedding and switch-term files, which a capture needs as much as an import does."""
    sweeps: list[RawSweep] = []
    notices: list[Notice] = []
    roles: tuple[Role, Role] = ("fixture-1", "fixture-2")
    for number, line in enumerate(coupon.lines, start=1):
        for role, path in zip(roles, line.fixtures, strict=False):
            file = read_network(path)
            if file.sweep.ports not in (2, 4):
                raise InputError(
                    f"{path}: a fixture has 2 or 4 ports, not {file.sweep.ports}. Give its full S-matrix."
                )
            sweeps.append(_raw(file, number, role))
            notices += file.notices
    if coupon.switch_terms:
        terms, found = read_switch_terms(coupon.switch_terms)
        names = " + ".join(Path(path).name for path in coupon.switch_terms)
        sweeps.append(RawSweep(terms, None, "switch-terms", names))
        notices += found
    return Gathered(tuple(sweeps), tuple(notices))


def with_switch_terms(gathered: Gathered, forward: Network, reverse: Network) -> Gathered:
    files = as_file(forward), as_file(reverse)
    first, second = (file.sweep for file in files)
    if (first.ports, second.ports) != (1, 1) or not np.array_equal(first.frequency_hz, second.frequency_hz):
        raise InputError("switch_terms must be two one-ports on one frequency grid: forward, then reverse.")
    terms = as_switch_terms(first, first.s[:, 0, 0], second.s[:, 0, 0])
    sweeps = (*gathered.sweeps, RawSweep(terms, None, "switch-terms"))
    return replace(gathered, sweeps=sweeps, notices=(*gathered.notices, *files[0].notices, *files[1].notices))


def mixed_pair(sign: str) -> Notice:
    return Notice(
        "mixed-pair",
        f"{sign} If the lines are of different coupons or calibrations, the results and the verdict are "
        "wrong, and the intervals do not show it. Check the files.",
    )


def _with_fixtures(coupon: Coupon, files: list[tuple[NetworkFile, int, Role]]) -> Gathered:
    """And with the reflect standard, which only an import takes from a file."""
    extra, table = gather_fixtures(coupon), coupon.tables.reflect
    reflects = [_read_reflect(table.file)] if table and table.file else []
    notices = [notice for file in (*(file for file, _, _ in files), *reflects) for notice in file.notices]
    if sign := next(_signs_of_mixing([file for file, _, role in files if role == "line"]), None):
        notices.append(mixed_pair(sign))
    return Gathered(
        (
            *(_raw(*each) for each in files),
            *(_raw(file, None, "reflect") for file in reflects),
            *extra.sweeps,
        ),
        tuple(dict.fromkeys([*notices, *extra.notices])),
        next((file.instrument for file, _, _ in files if file.instrument), None),
        min((file.measured_at for file, _, _ in files if file.measured_at), default=None),
    )


def _read_reflect(path: Path) -> NetworkFile:
    file = read_network(path)
    if file.sweep.ports == 1:
        raise InputError(
            f"{path} is a one-port, but [reflect] needs the standard on both ports. Give a two-port file, or "
            "leave `file` out and give `couponbench deembed` one --reflect for each port."
        )
    return file


def _raw(file: NetworkFile, line: int | None, role: Role) -> RawSweep:
    return RawSweep(file.sweep, line, role, file.path.name or None, file.sha256 or None)


def _refuse_repeats(files: list[tuple[NetworkFile, tuple[int, ...]]]) -> None:
    """One file may hold several lines, each on ports of its own."""
    for (first, first_ports), (second, second_ports) in combinations(files, 2):
        are_apart = first_ports and second_ports and set(first_ports).isdisjoint(second_ports)
        if first.sha256 == second.sha256 and not are_apart:
            what = "is given twice" if first.path == second.path else f"is the same file as {first.path}"
            or_ports = ", or its own `ports` of the file" if second.sweep.ports > 2 else ""
            raise InputError(f"{second.path} {what}. Each line needs its own measurement{or_ports}.")


def _signs_of_mixing(files: Sequence[NetworkFile]) -> Iterator[str]:
    """What their headers show if a coupon's lines were not measured together. The surest sign comes first."""
    runs = {
        found[1]: file.path.name
        for file in files
        for comment in file.comments
        if (found := _EXPORTED_SWEEP.search(comment))
    }
    if len(runs) > 1:
        yield f"{' and '.join(runs.values())} were exported from different runs."
    dated = sorted((file.measured_at, file.path.name) for file in files if file.measured_at)
    if dated and dated[-1][0] - dated[0][0] > _LONGEST_BETWEEN_LINES:
        first, last = (f"{name} on {when:%Y-%m-%d at %H:%M}" for when, name in (dated[0], dated[-1]))
        yield f"By their headers, the files were measured far apart: {first}, and {last}."
    # Only a whole identity reply, of maker, model and serial number, is sure to be the same in every file.
    identities = {
        tuple(part.strip() for part in file.instrument.split(",")[1:3]): file.path.name
        for file in files
        if file.instrument and file.instrument.count(",") >= 3
    }
    if len(identities) > 1:
        named = " and ".join(f"{name} ({' '.join(identity)})" for identity, name in identities.items())
        yield f"By their headers, {named} come from different analyzers."
