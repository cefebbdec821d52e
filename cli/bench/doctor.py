"""The command that checks the connections to a bench's instruments."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...analysis.notices import InputError
from .. import options
from ..failures import FAILED, WRONG_INPUT
from ..options import RESOURCE_HELP, Json, Timeout, VisaLibrary
from ..output import note, print_json, say, show

if TYPE_CHECKING:
    from ...instruments import Step


def doctor(
    resource: Annotated[str | None, Argument(metavar="[RESOURCE]", help=RESOURCE_HELP)] = None,
    switch: Annotated[str | None, Option(metavar="RESOURCE", help="Also check this SCPI switch.")] = None,
    path: Annotated[
        list[int] | None, Option(min=0, metavar="N", help="Move the switch to this path. Repeatable.")
    ] = None,
    chamber: Annotated[str | None, Option(metavar="RESOURCE", help="Also read this chamber.")] = None,
    plan: Annotated[
        Path | None, Option(metavar="PLAN.toml", help="Check a campaign's instruments, and its switch paths.")
    ] = None,
    timeout: Timeout = None,
    as_json: Json = False,
    trace: Annotated[
        Path | None,
        Option(metavar="FILE", help="Append the identity, settings, exchange and outcome, for a bug report."),
    ] = None,
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Repeat the check from such a file, with no instrument.")
    ] = None,
    visa_library: VisaLibrary = None,
) -> None:
    """Check the connection to an analyzer, a switch and a chamber, and say what to fix.

    It takes one sweep, stores nothing, and restores the front panel. It moves a switch only to the paths that
    you give, and only reads a chamber.

    \b
    Examples:
      couponbench doctor TCPIP::192.168.1.20::5025::SOCKET
      couponbench doctor GPIB0::16::INSTR --visa-library @ivi --trace bug.jsonl
      couponbench doctor --switch TCPIP::192.168.1.21::5025::SOCKET --path 1101 --path 1102
      couponbench doctor --plan plan.toml
    """
    from ...instruments import replay_diagnosis
    from ...reports.documents.bench import doctor_document
    from ...workflows.bench.wiring import Wiring, check_bench
    from ..prompts import stopped_gently

    resources_given = any(each is not None for each in (resource, switch, chamber))
    if sum([resources_given, plan is not None, replay is not None]) != 1:
        raise InputError("Give the resources to check, or --plan, or --replay: one of the three.")
    as_recorded = None
    if replay:
        recorded, replayed = replay_diagnosis(replay)
        steps, as_recorded = list(_shown(replayed, as_json)), recorded == replayed
    else:
        wiring, paths, coupons = Wiring(resource or "", switch, chamber, trace=trace), path or [], []
        if plan:
            from ...workflows.campaign.checked_plan import CheckedPlan

            checked = CheckedPlan.read(plan, trace)
            routes = (route for job in checked.jobs for route in job.routes)
            paths = paths or [route.path for route in routes if route.path is not None]
            wiring, coupons = checked.wiring, checked.coupons
        elif resource is not None and not resource.strip():
            raise InputError("The resource is empty. Write it like TCPIP::192.168.1.20::5025::SOCKET.")
        wiring = replace(
            wiring,
            visa_library=visa_library or wiring.visa_library,
            timeout_s=options.timeout_s(timeout) or wiring.timeout_s,
        )
        with stopped_gently():
            steps = list(_shown(check_bench(wiring, list(dict.fromkeys(paths)), coupons), as_json))
    if as_json:
        print_json(doctor_document([asdict(step) for step in steps], as_recorded))
    failed = {step.name for step in steps if not step.ok}
    if as_recorded is not None:
        note(
            "This is what the file recorded." if as_recorded else "This differs from what the file recorded."
        )
    elif failed - {"resource", "lock"} and not trace:
        note("To report a fault in couponbench, run this again with --trace FILE, and send that file.")
    if failed or as_recorded is False:
        raise Exit(WRONG_INPUT if "resource" in failed else FAILED)


def _shown(steps: Iterable["Step"], as_json: bool) -> Iterator["Step"]:
    from ...reports.pages.bench import doctor_step_page

    instrument = "analyzer"
    for step in steps:
        if not as_json:
            if step.instrument != instrument:
                instrument = step.instrument
                say()
                say(f"The {instrument}:")
            show(doctor_step_page(asdict(step)))
        yield step
