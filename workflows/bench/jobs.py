"""What it takes to measure each coupon, worked out and checked before any instrument is touched."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from ...analysis.basics.words import mm
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...db import RawSweep
from ...db.records import Role
from ...instruments import SweepRequest
from ..intake.importing import gather_fixtures
from .simulation import departures
from .wiring import Wiring


@dataclass(frozen=True)
class Route:
    """How to reach and sweep one line, or the reflect. `line` counts from 1; `path` is None with no switch.

    `by_hand` marks what someone must connect even though there is a switch.
    """

    line: int | None
    length_m: float
    path: int | None
    request: SweepRequest
    role: Role = "line"
    by_hand: bool = False

    def __str__(self) -> str:
        if self.role == "reflect":
            return "the reflect standard"
        line = f"line {self.line} ({mm(self.length_m)})"
        return f"{line} reversed" if self.role == "reversed" else line


@dataclass(frozen=True)
class Job:
    """`files` are the coupon's fixtures and switch terms."""

    coupon: Coupon
    routes: tuple[Route, ...]
    files: tuple[RawSweep, ...]
    notices: tuple[Notice, ...]


def plan_jobs(
    coupons: Sequence[Coupon], wiring: Wiring, *, attended: bool = False, reversed_lines: Sequence[int] = ()
) -> list[Job]:
    """Only an `attended` bench has someone to connect what no switch path leads to, or to reverse a line."""
    wiring.check()
    jobs = [_job(coupon) for coupon in coupons]
    if wiring.simulated_model is not None:
        return list(_simulated(jobs, wiring, reversed_lines))
    if wiring.switch is not None:
        jobs = [_switched(job, alone=len(jobs) == 1) for job in jobs]
    jobs = [_with_reflect(_with_reversed(job, reversed_lines), wiring, attended) for job in jobs]
    users = Counter(route.path for job in jobs for route in job.routes if not route.by_hand)
    return [replace(job, notices=(*job.notices, *_shared_paths(job, users))) for job in jobs]


def _job(coupon: Coupon) -> Job:
    if not coupon.lines:
        raise InputError(
            f'{coupon.name} has no lines. Add a [[line]] table for each, with its `length = "50 mm"`.'
        )
    request, files = SweepRequest(**dict(coupon.sweep)), gather_fixtures(coupon)
    routes = tuple(
        Route(
            number,
            line.length.value,
            None,
            replace(request, calibration=line.calibration or request.calibration or None),
        )
        for number, line in enumerate(coupon.lines, start=1)
    )
    return Job(coupon, routes, files.sweeps, files.notices)


def _simulated(jobs: Sequence[Job], wiring: Wiring, reversed_lines: Sequence[int]) -> Iterator[Job]:
    """The simulated paths are ideal, so a real bench's corrections do not apply.

    They lead to every coupon's lines, then to the reflects, and then to the reversed lines.
    """
    line_paths, other_paths = count(1), count(1 + sum(len(job.routes) for job in jobs))
    for job in jobs:
        request = replace(job.routes[0].request, calibration=None)
        lines = [replace(route, path=next(line_paths), request=request) for route in job.routes]
        others = [Route(None, 0.0, None, request, "reflect")] if job.coupon.tables.reflect else []
        others += [replace(lines[n - 1], role="reversed") for n in _checked(reversed_lines, job.coupon)]
        routes = (*lines, *(replace(route, path=next(other_paths)) for route in others))
        yield Job(job.coupon, routes, (), tuple(departures(job.coupon, (wiring.switch, wiring.chamber))))


def _switched(job: Job, alone: bool) -> Job:
    coupon, notices = job.coupon, list(job.notices)
    if alone and all(line.path is None for line in coupon.lines):
        paths = list(range(1, len(coupon.lines) + 1))
        message = (
            "No line has a `path`, so line 1 is taken to be on switch path 1, and so on. "
            "Add `path = NUMBER` to each [[line]] to confirm it."
        )
        notices.append(Notice("paths-assumed", message))
    else:
        paths = [_path(line.path, f"Line {n} of {coupon.name}") for n, line in enumerate(coupon.lines, 1)]
    if len(set(paths)) < len(paths):
        raise InputError(f"Two lines of {coupon.name} have the same switch path. Give each line its own.")
    routes = tuple(replace(route, path=path) for route, path in zip(job.routes, paths, strict=True))
    return replace(job, routes=routes, notices=(*notices, *_uncorrected_paths(coupon)))


def _with_reversed(job: Job, lines: Sequence[int]) -> Job:
    """Each comes right after its own line, which is then still in the operator's hands."""
    wanted, routes = _checked(lines, job.coupon), []
    for route in job.routes:
        routes += [route, replace(route, role="reversed", by_hand=True)] if route.line in wanted else [route]
    return replace(job, routes=tuple(routes))


def _checked(reversed_lines: Sequence[int], coupon: Coupon) -> Sequence[int]:
    for line in reversed_lines:
        if not 1 <= line <= len(coupon.lines):
            raise InputError(
                f"{coupon.name} has no line {line} to reverse. Give a number from 1 to {len(coupon.lines)}."
            )
    return reversed_lines


def _with_reflect(job: Job, wiring: Wiring, attended: bool) -> Job:
    """With no path of its own, the reflect takes the place of line 1, and so its calibration."""
    coupon, first, notices = job.coupon, job.routes[0], list(job.notices)
    if (reflect := coupon.tables.reflect) is None:
        return job
    path: int | None
    if wiring.switch is not None and reflect.path is not None:
        path, calibration = _path(reflect.path, f"The reflect of {coupon.name}"), coupon.sweep.calibration
        if any(route.path == path for route in job.routes):
            raise InputError(f"The reflect of {coupon.name} has a line's switch path. Give it its own.")
        if not reflect.calibration and any(line.calibration or line.fixtures for line in coupon.lines):
            message = (
                "The lines' switch paths are corrected and the reflect's is not, which spoils `deembed`. The "
                "coupon's own results are sound. Give [reflect] a `calibration`."
            )
            notices.append(Notice("reflect-uncorrected", message))
        by_hand = False
    elif attended:
        path, calibration, by_hand = first.path, first.request.calibration, True
    else:
        message = f"The reflect of {coupon.name} is left out, since no switch `path` leads to it."
        return replace(job, notices=(*notices, Notice("reflect-left-out", message)))
    request = replace(first.request, calibration=reflect.calibration or calibration or None)
    route = Route(None, 0.0, path, request, "reflect", by_hand)
    return replace(job, routes=(*job.routes, route), notices=tuple(notices))


def _path(given: int | str | None, owner: str) -> int:
    if given is None:
        raise InputError(f"{owner} has no switch path. Add `path = NUMBER` to its [[line]].")
    if not (number := re.fullmatch(r"\(?@?([0-9]{1,9})\)?", str(given))):
        raise InputError(
            f"{owner} has the path {given!r}, which is not one number. For a switch that needs more, put the "
            "rest in a plan's [switch_commands]."
        )
    return int(number[1])


def _uncorrected_paths(coupon: Coupon) -> Iterator[Notice]:
    uses = Counter(line.calibration for line in coupon.lines)
    bare = [
        str(number)
        for number, line in enumerate(coupon.lines, start=1)
        if not line.fixtures and (line.calibration is None or uses[line.calibration] > 1)
    ]
    if bare and len(coupon.lines) > 1:
        yield Notice(
            "unequal-paths",
            f"No calibration or fixtures of its own correct the switch path of line {' or '.join(bare)}. Any "
            "difference between the paths passes for loss and delay in the line, and the intervals do not "
            "include it. Give each [[line]] a `calibration` or `fixtures`.",
        )


def _shared_paths(job: Job, users: Counter[int | None]) -> Iterator[Notice]:
    if shared := [
        str(route.path) for route in job.routes if route.path is not None and users[route.path] > 1
    ]:
        yield Notice(
            "shared-path",
            f"Switch path {' and '.join(shared)} is also given to another coupon of the plan, so both record "
            "the same line. Check the paths.",
        )
