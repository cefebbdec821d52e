"""The `couponbench` command. Commands import what they need when they run, so that --help stays quick."""

import sys
from collections.abc import Callable, Sequence
from typing import Annotated

from typer import Exit, Option, Typer

from ..workflows.extraction.workers import collect_garbage_by_the_clock, use_one_thread
from .archive import history, laminate, reports, runs, upkeep
from .bench import campaign, doctor, measure, simulator
from .failures import WRONG_INPUT, guarded
from .files import analyze, deembed
from .output import note, tolerate_narrow_encodings

_Commands = tuple[Callable[..., None], ...]
_COMMANDS: _Commands = (
    *(measure.demo, analyze.init, measure.measure, doctor.doctor, simulator.simulate),
    *(analyze.analyze, analyze.import_, analyze.manifest, laminate.joint, deembed.deembed),
    *(runs.runs, runs.show, upkeep.amend, upkeep.void, upkeep.reanalyze),
    *(history.lot, history.materials, laminate.material, history.trend, history.compare),
    *(reports.report, reports.export),
)
_GROUPS: dict[str, tuple[str, _Commands]] = {
    "campaign": (
        "Run, resume and watch unattended campaigns.",
        (campaign.run, campaign.resume, campaign.status),
    ),
    "db": ("Back up, check and merge archives.", (upkeep.backup, upkeep.check, upkeep.merge)),
}


def _register(parent: Typer, command: Callable[..., None]) -> None:
    """The list of commands would otherwise cut a long first line short."""
    first_line = (command.__doc__ or "").partition("\n")[0]
    parent.command(command.__name__.rstrip("_"), short_help=first_line)(guarded(command))


app = Typer(name="couponbench", no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in _COMMANDS:
    _register(app, command)
for name, (text, members) in _GROUPS.items():
    group = Typer(help=text, no_args_is_help=True, rich_markup_mode=None)
    for member in members:
        _register(group, member)
    app.add_typer(group, name=name)


def _print_version(asked: bool) -> None:
    if asked:
        from ..db.records import software_version

        print(f"couponbench {software_version()}")
        raise Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", is_eager=True, callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Measure PCB test coupons; extract and archive loss, impedance, Dk and Df.

    \b
    To see the whole job on a simulated bench:
      couponbench demo

    \b
    Exit status: 0 done, 1 failed, 2 wrong input, 3 outside your limits.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    use_one_thread()
    tolerate_narrow_encodings()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:  # this is a process of its own
        collect_garbage_by_the_clock()
    if words and (first := words[0].partition("=")[0]) in ("--db", "--json"):
        note(f"Error: {first} goes after the command, as in `couponbench runs --db lab.sqlite`.", "red")
        sys.exit(WRONG_INPUT)
    app(_with_two_switch_terms(words), prog_name="couponbench")


def _with_two_switch_terms(arguments: list[str]) -> list[str]:
    """An option has a fixed number of values, so the one file that holds both terms is given twice."""
    if "--switch-terms" in arguments[:-1]:
        first = arguments.index("--switch-terms") + 1
        following = [*arguments, "-"][first + 1]
        if following.startswith("-") or following.lower().endswith(".toml"):
            arguments.insert(first, arguments[first])
    return arguments
