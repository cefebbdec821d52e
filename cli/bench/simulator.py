"""The command that serves a simulated bench."""

import sys
import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...analysis.notices import InputError
from .. import options
from ..options import Json
from ..output import note, print_json, show

if TYPE_CHECKING:
    from ...simulated_vna import Bench


class FrontEnd(StrEnum):
    socket = "socket"
    vxi11 = "vxi11"
    hislip = "hislip"
    prologix = "prologix"


def _port(what: str) -> Any:
    return Option(min=0, max=65_535, metavar="PORT", help=f"The {what}'s port; 0 takes any free one.")


def simulate(
    model: Annotated[
        str,
        Option(
            "--model",
            metavar="MODEL",
            help="E8363A, N5242B, 8720ES, 8722ES, 8753ES, 8753C, E5071C, E5063A, E5080B, P5004B, ZNB8, ZNA43 "
            "or ZVA24.",
        ),
    ] = "E8363A",
    ports: Annotated[
        int | None,
        Option(metavar="2|4", help="The analyzer's test ports. Default: the most that it can have."),
    ] = None,
    port: Annotated[int, _port("analyzer")] = 5025,
    switch_port: Annotated[int, _port("switch")] = 0,
    chamber_port: Annotated[int, _port("chamber")] = 0,
    front_end: Annotated[FrontEnd, Option(help="How the analyzer is reached.")] = FrontEnd.socket,
    coupon_file: Annotated[
        Path | None,
        Option("--coupon", metavar="COUPON.toml", help="Take the lines, cross-section and sweep from it."),
    ] = None,
    length: Annotated[
        list[str] | None, Option("--length", metavar="LENGTH", help="A line, such as 50mm. Repeatable.")
    ] = None,
    dk: Annotated[float | None, Option(help="At 10 GHz and 23 C. Default: 3.65.")] = None,
    df: Annotated[float | None, Option(help="At 10 GHz and 23 C. Default: 0.0095.")] = None,
    noise: Annotated[float, Option(min=0, max=1, help="The rms error of a reading at 1 kHz.")] = 2e-4,
    seed: Annotated[int, Option(min=0, help="For the noise, the faults and --untidy.")] = 0,
    time_scale: Annotated[
        float, Option(min=0, max=1000, help="0 makes sweeps and the chamber instant, and 1 realistic.")
    ] = 0.0,
    unequal_paths: Annotated[
        bool, Option("--unequal-paths", help="Give each switch path its own loss and delay.")
    ] = False,
    uncorrected: Annotated[bool, Option("--uncorrected", help="Start with correction off.")] = False,
    untidy: Annotated[
        bool,
        Option("--untidy", help="Start with trigger settings, other channels and more drawn from --seed."),
    ] = False,
    fault_rate: Annotated[float, Option(min=0, max=1, help="The share of captures that meet a fault.")] = 0.0,
    fault: Annotated[
        list[str] | None,
        Option(
            metavar="KIND",
            help="timeout, drop, late-reply, short-block, short-trace or restart. Repeatable. "
            "Default: all but restart.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Serve a simulated analyzer, switch and chamber on 127.0.0.1.

    It prints their resources and serves until interrupted. The default coupon is a stripline with a 50 mm
    line on switch path 1, connected at the start, and a 150 mm line on path 2. Change it with --coupon,
    --length, --dk and --df. Lines go on paths 1, 2 and so on, in order.

    \b
    Examples:
      couponbench simulate --model E8363A --port 5025 --switch-port 5026
      couponbench simulate --model 8720ES --front-end prologix --time-scale 1
      couponbench simulate --model E5071C --untidy --seed 7
      couponbench simulate --length 2in --length 10in --dk 3.2 --df 0.002
    """
    from dataclasses import replace

    from ...coupon.typed.quantities import parse_length
    from ...simulated_vna import Bench, Faults
    from ...simulated_vna.common.faults import PASSING_FAULTS, Fault
    from ...workflows.bench import simulation
    from ...workflows.bench.simulation import demo_coupon, simulated_coupon, simulated_standards
    from ..prompts import stopped_gently

    coupon = options.coupon_from(coupon_file, None, None) if coupon_file else demo_coupon()
    lengths_m = tuple(options.parse("--length", text, parse_length).value for text in length or ())
    if unknown := set(fault or ()) - set(Fault):
        raise InputError(f"--fault: {min(unknown)!r} is unknown. Choose from {', '.join(Fault)}.")
    with simulation.refusals_as_input_errors():
        changes: dict[str, Any] = {"lengths_m": lengths_m or None, "dk": dk, "df": df}
        given = {name: value for name, value in changes.items() if value is not None}
        setup = replace(simulation.operator_setup([coupon]), calibration=None if uncorrected else "full")
        left = setup.untidy(seed) if untidy else setup
        bench = Bench(
            model,
            replace(simulated_coupon(coupon), **given),
            extras=simulated_standards([coupon]),
            setup=left,
            ports=ports,
            front_end=front_end.value,
            port=port,
            switch_port=switch_port,
            chamber_port=chamber_port,
            unequal_paths=unequal_paths,
            time_scale=time_scale,
            noise=noise,
            seed=seed,
            faults=Faults(fault_rate, fault or PASSING_FAULTS, seed),
        )
    with suppress(KeyboardInterrupt), stopped_gently(), simulation.serving(bench):
        _print_bench(bench, as_json)
        sys.stdout.flush()
        if untidy:
            drawn = (f"{name} = {value}" for name, value in vars(left).items() if value != vars(setup)[name])
            note(f"Left untidy, as far as the model allows: {'; '.join(drawn)}.")
        note("Serving. Press Ctrl-C to stop.")
        while True:
            time.sleep(3600)


def _print_bench(bench: "Bench", as_json: bool) -> None:
    from ...reports.documents.bench import simulator_document
    from ...reports.pages.bench import simulator_page

    coupon = bench.coupon
    resources = {
        "vna": bench.vna_resource,
        "switch": bench.switch_resource,
        "chamber": bench.chamber_resource,
    }
    lines = [
        (path, length_m, bench.calibration_name(path))
        for path, length_m in enumerate(coupon.lengths_m, start=1)
    ]
    if as_json:
        model = bench.model
        return print_json(simulator_document(model.name, model.ports, resources, coupon.dk, coupon.df, lines))
    return show(simulator_page(bench.model.name, resources, coupon.dk, coupon.df, lines))
