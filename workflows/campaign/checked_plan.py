"""A plan with all that it names, checked, and the form in which the archive keeps it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from ...analysis.notices import InputError, Notice
from ...coupon.files.plan import Plan, SwitchCommands, read_plan
from ...coupon.record import Coupon, read_coupon
from ...db import Campaign
from ...instruments import SwitchTemplates
from ...instruments.link import DEFAULT_TIMEOUT_S, TracePath
from ..bench.jobs import Job, plan_jobs
from ..bench.simulation import bench_for
from ..bench.wiring import Wiring
from .hooks import missing_programs


@dataclass(frozen=True)
class CheckedPlan:
    """`folder` is that of the plan's file."""

    plan: Plan
    folder: Path
    wiring: Wiring
    jobs: tuple[Job, ...]

    @classmethod
    def read(cls, path: Path, trace: TracePath | None = None) -> Self:
        """Check all that can be checked without an instrument."""
        plan = read_plan(path)
        coupons = [read_coupon(file) for file in plan.coupons]
        if plan.until and plan.until <= datetime.now(UTC):
            raise InputError(f"{path}: `until` is in the past. Give a later time, or a duration.")
        checked = cls._of(plan, path.absolute().parent, coupons, trace)
        if (model := checked.wiring.simulated_model) is not None:
            bench_for(model, coupons)
        elif fault := _unattended_fault(plan, checked.jobs):
            raise InputError(f"{path}: {fault}")
        return checked

    @classmethod
    def stored(cls, campaign: Campaign, trace: TracePath | None = None) -> Self:
        """The plan and coupons as they were at the start, whatever has become of their files."""
        kept, source = campaign.plan, f"campaign {campaign.id}"
        coupons = [Coupon.from_document(document, source) for document in kept["coupons"]]
        checked = cls._of(Plan.from_document(kept["plan"], source), Path(kept["folder"]), coupons, trace)
        for job, digest in zip(checked.jobs, kept["fixture_digests"], strict=True):
            if _fixture_digest(job) != digest:
                raise InputError(
                    f"The fixture or switch-term files of {job.coupon.name} have changed since {source} "
                    "began. Put the earlier ones back, or start a new campaign."
                )
        return checked

    @classmethod
    def _of(cls, plan: Plan, folder: Path, coupons: Sequence[Coupon], trace: TracePath | None) -> Self:
        wiring = Wiring(
            plan.vna,
            plan.switch or None,
            plan.chamber or None,
            _templates(plan.switch_commands) if plan.switch_commands else None,
            plan.visa_library or None,
            trace,
            plan.timeout_s or DEFAULT_TIMEOUT_S,
        )
        return cls(plan, folder, wiring, tuple(plan_jobs(coupons, wiring)))

    @property
    def coupons(self) -> list[Coupon]:
        return [job.coupon for job in self.jobs]

    def notices(self) -> list[Notice]:
        of_jobs = [notice for job in self.jobs for notice in job.notices]
        return list(dict.fromkeys([*of_jobs, *missing_programs(self.plan, self.folder)]))

    def document(self) -> dict[str, Any]:
        return {
            "plan": self.plan.document(),
            "folder": str(self.folder),
            "coupons": [coupon.document() for coupon in self.coupons],
            "fixture_digests": [_fixture_digest(job) for job in self.jobs],
        }


def _unattended_fault(plan: Plan, jobs: Sequence[Job]) -> str | None:
    routes = [route for job in jobs for route in job.routes]
    if not plan.switch and len(routes) > 1:
        return (
            f"nobody is there to swap the {len(routes)} lines. Give a `switch`, or measure one coupon "
            "with one line."
        )
    if len({route.request.calibration is None for route in routes}) > 1:
        return (
            "some lines name a calibration and others do not, and after an interruption nothing could tell "
            "which one is active. Name one for every line, or for a whole coupon under [sweep]."
        )
    return None


def _templates(commands: SwitchCommands) -> SwitchTemplates:
    given = {name: value for name, value in commands if value is not None}
    given["select"] = "\n".join(commands.select)
    return SwitchTemplates(**given)


def _fixture_digest(job: Job) -> str:
    return hashlib.sha256(b"".join(raw.sweep.s.tobytes() for raw in job.files)).hexdigest()
