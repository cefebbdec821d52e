"""What it takes to measure each coupon, worked out and checked before any instrument is touched."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...analysis.basics.units import mm
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...db import RawSweep
from ...db.records import Role
from ...instruments import SweepRequest
from ..importing import gather_fixtures
from .simulation import departures
from .wiring import Wiring


@dataclass(frozen=True)
class Route:
    """How to reach and sweep one line. `line` counts from 1; `path` is None without a switch."""

    line: int
    length_m: float
    path: int | None
    request: SweepRequest
    role: Role = "line"

    def __str__(self) -> str:
        return f"line {self.line} ({mm(self.length_m)})"


@dataclass(frozen=True)
class Job:
    """`files` are the coupon's fixtures and switch terms."""

    coupon: Coupon
    routes: tuple[Route, ...]
    files: tuple[RawSweep, ...]
    notices: tuple[Notice, ...]


def plan_jobs(coupons: Sequence[Coupon], wiring: Wiring) -> list[Job]:
    wiring.check()
    jobs = [_job(coupon) for coupon in coupons]
    if wiring.simulated_model is not None:
        return list(_simulated(jobs, wiring))
    if wiring.switch is None:
        return jobs
    jobs = [_switched(job, alone=len(jobs) == 1) for job in jobs]
    users = Counter(route.path for job in jobs for route in job.routes)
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


def _simulated(jobs: Sequence[Job], wiring: Wiring) -> Iterator[Job]:
    """The simulated paths are ideal and numbered in order, so a real bench's corrections do not apply."""
    earlier = 0
    for job in jobs:
        routes = tuple(
            replace(route, path=earlier + route.line, request=replace(route.request, calibration=None))
            for route in job.routes
        )
        earlier += len(routes)
        yield Job(job.coupon, routes, (), tuple(departures(wiring, job.coupon)))


def _switched(job: Job, alone: bool) -> Job:
    coupon, notices = job.coupon, list(job.notices)
    if alone and all(line.path is None for line in coupon.lines):
        paths = [route.line for route in job.routes]
        message = (
            "No line has a `path`, so line 1 is taken to be on switch path 1, and so on. "
            "Add `path = NUMBER` to each [[line]] to confirm it."
        )
        notices.append(Notice("paths-assumed", message))
    else:
        paths = [_path(coupon, route) for route in job.routes]
    if len(set(paths)) < len(paths):
        raise InputError(f"Two lines of {coupon.name} have the same switch path. Give each line its own.")
    routes = tuple(replace(route, path=path) for route, path in zip(job.routes, paths, strict=True))
    return replace(job, routes=routes, notices=(*notices, *_uncorrected_paths(coupon)))


def _path(coupon: Coupon, route: Route) -> int:
    given = coupon.lines[route.line - 1].path
    if given is None:
        raise InputError(
            f"Line {route.line} of {coupon.name} has no switch path. Add `path = NUMBER` to its [[line]]."
        )
    if not (number := re.fullmatch(r"\(?@?([0-9]{1,9})\)?", str(given))):
        raise InputError(
            f"Line {route.line} of {coupon.name} has the path {given!r}, which is not one number. For a "
            "switch that needs more, put the rest in a plan's [switch_commands]."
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
    if shared := [str(route.path) for route in job.routes if users[route.path] > 1]:
        yield Notice(
            "shared-path",
            f"Switch path {' and '.join(shared)} is also given to another coupon of the plan, so both record "
            "the same line. Check the paths.",
        )
