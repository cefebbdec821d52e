"""The command that checks the connection to an instrument."""

from typing import Annotated

from typer import Argument, Exit

from .failures import FAILED, WRONG_INPUT
from .options import RESOURCE_HELP, Json, Trace, VisaLibrary
from .output import print_json, say


def doctor(
    resource: Annotated[str, Argument(metavar="RESOURCE", help=RESOURCE_HELP)],
    as_json: Json = False,
    trace: Trace = None,
    visa_library: VisaLibrary = None,
) -> None:
    """Check the connection to an analyzer, and say what to fix.

    It takes one sweep, stores nothing, and restores the front panel.

    \b
    Examples:
      couponbench doctor TCPIP::192.168.1.20::5025::SOCKET
      couponbench doctor GPIB0::16::INSTR --visa-library @ivi --trace bug.jsonl
    """
    from ..instruments import diagnose
    from ..reports.documents.values import SCHEMA
    from ..workflows.bench.demo import demo_coupon
    from ..workflows.bench.simulation import live
    from ..workflows.bench.wiring import Wiring
    from .prompts import stopped_gently

    steps = []
    with stopped_gently(), live(Wiring(resource, visa_library=visa_library), [demo_coupon()]) as wiring:
        for step in diagnose(wiring.vna, visa_library=wiring.visa_library, trace=trace):
            steps.append(step)
            if not as_json:
                text = f"{'ok' if step.ok else 'FAIL':<5}{step.name:<14}{step.detail}"
                say(text, None if step.ok else "red", indent=19)
                if step.remedy:
                    say(f"{'':<19}{step.remedy}", "yellow", indent=19)
    if as_json:
        print_json({"schema": SCHEMA, "ok": steps[-1].ok, "steps": steps})
    if not steps[-1].ok:
        raise Exit(WRONG_INPUT if steps[-1].name == "resource" else FAILED)
