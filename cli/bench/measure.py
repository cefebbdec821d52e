"""Commands at the bench: demo and measure."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options
from ..failures import exit_by_verdict
from ..options import RESOURCE_HELP, At, Db, Json, Papers, Set, Spec, Strict, Timeout, Trace, VisaLibrary
from ..output import note, print_json, report_result, say, show


def demo(at: At = None, papers: Papers = False, as_json: Json = False, db: Db = None) -> None:
    """Measure, analyse and report a coupon on a simulated bench.

    \b
    Example:
      couponbench demo
    """
    from ...reports.documents.result import all_notices, demo_document
    from ...reports.pages.run_summary import truth_page
    from ...workflows.bench.measuring import measure
    from ...workflows.bench.simulation import demo_coupon, truth
    from ...workflows.bench.wiring import DEMO_WIRING
    from ...workflows.extraction.analysing import analyze_run
    from ...workflows.output.reporting import write_run_report
    from ...workflows.side_files import path_beside
    from ..prompts import Terminal

    coupon = demo_coupon(options.coupon_from(None, None, at).document())
    with options.open_archive(db) as archive:
        note("Measuring a stripline coupon on a simulated E8363A.")
        run, analysis = analyze_run(archive, measure(archive, coupon, DEMO_WIRING, Terminal(), "demo"))
        true = truth(coupon, analysis.spot_frequencies_hz)
        if not as_json:  # shown at once, since the report takes a moment
            report_result(analysis, run, as_json=False, papers=papers)
            say()
            show(truth_page(true, analysis.spectra))
        report = path_beside(archive, "demo.html")
        write_run_report(archive, run, report)
    if as_json:
        print_json(demo_document(analysis, run, true, report), all_notices(analysis, run))
    else:
        say()
        say(f"The report is {report}")


def measure(
    coupon_file: Annotated[Path, Argument(metavar="COUPON.toml", help="`couponbench init` writes one.")],
    vna: Annotated[str, Option(metavar="RESOURCE", help=RESOURCE_HELP)],
    switch: Annotated[
        str | None, Option(metavar="RESOURCE", help="A SCPI switch. Without one, you swap the lines.")
    ] = None,
    panel: Annotated[
        str | None,
        Option(metavar="NAME", help="Measure a panel's coupons one after another, or resume that panel."),
    ] = None,
    reversed_lines: Annotated[
        list[int] | None,
        Option("--reversed", metavar="LINE", help="Also sweep this line turned round. Repeatable."),
    ] = None,
    at: At = None,
    settings: Set = None,
    spec: Spec = None,
    strict: Strict = False,
    papers: Papers = False,
    as_json: Json = False,
    db: Db = None,
    trace: Trace = None,
    visa_library: VisaLibrary = None,
    timeout: Timeout = None,
) -> None:
    """Capture a coupon's lines, store them, and extract the material.

    Calibrate the analyzer first. Its sweep is used unless the coupon gives one.

    \b
    Examples:
      couponbench measure a17.toml --vna sim:E8363A
      couponbench measure a17.toml --vna GPIB0::16::INSTR --set lot=2612
      couponbench measure design.toml --vna GPIB0::16::INSTR --panel P3
      couponbench measure a17.toml --vna TCPIP::pna::5025::SOCKET \\
          --switch TCPIP::switch::5025::SOCKET --at 10GHz
    """
    from ...workflows.bench import measuring
    from ...workflows.bench.wiring import Wiring
    from ...workflows.extraction.analysing import analyze_run
    from ..prompts import Terminal, log_shown, stopped_gently

    coupon = options.coupon_from(coupon_file, settings, at)
    if limits := options.specification(spec):
        coupon = limits.added_to(coupon)
    wiring = Wiring(vna, switch, visa_library=visa_library, trace=trace)
    wiring = replace(wiring, timeout_s=options.timeout_s(timeout) or wiring.timeout_s)
    with options.open_archive(db) as archive, stopped_gently(), log_shown():
        if panel is not None:
            from .panel import run_panel

            design = coupon.from_document(coupon.document() | {"panel": panel}, "--panel")
            return run_panel(archive, design, wiring, reversed_lines or (), as_json, strict)
        run = measuring.measure(archive, coupon, wiring, Terminal(), reversed_lines=reversed_lines or ())
        run, analysis = analyze_run(archive, run)
    report_result(analysis, run, as_json, papers=papers)
    return exit_by_verdict(analysis.verdict, strict, coupon.missed_limits())
