"""The TDR impedance in the terminal summary."""

from ..analysis.basics.units import mm
from ..analysis.results.analysis import Analysis
from ..reports.figures import shown
from .output import labelled


def print_tdr(analysis: Analysis) -> None:
    profiles = [(line.length_m, line.tdr) for line in analysis.lines if line.tdr and line.used]
    if not profiles:
        if reason := analysis.skipped.get("tdr"):
            labelled("TDR", f"not given: {reason}")
        return
    *others, (length_m, profile) = profiles
    start, end = (f"{100 * x:g}" for x in profile.zone)
    text = f"{shown('tdr_ohm', profile.mean_ohm)} ohm over {start} to {end} % of the {mm(length_m)} line"
    rest = "".join(f"; {each.mean_ohm.value:.1f} on {mm(other_m)}" for other_m, each in reversed(others))
    labelled("TDR", text + rest)
