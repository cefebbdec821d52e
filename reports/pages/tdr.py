"""The impedance profiles in the page of a run."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ...analysis.basics.units import mm
from ...analysis.impedance.step_response import WINDOW
from ...analysis.impedance.tdr import Profile
from ...analysis.results.analysis import Analysis
from ..figures import shown
from .parts import PALETTE, Chart, Section, Series, Table


def tdr_section(analysis: Analysis) -> Iterator[Section]:
    """A run that was analysed before there were profiles has neither one nor a reason."""
    profiles = [(mm(line.length_m), line.tdr) for line in analysis.lines if line.tdr]
    if not profiles:
        if reason := analysis.skipped.get("tdr"):
            yield Section("TDR", text=f"There is no impedance profile: {reason}.")
        return
    kind = "Differential impedance" if analysis.is_differential else "Impedance"
    longest = profiles[-1][1]
    sentences = [
        f"{kind} as a step of {longest.rise_time_s * 1e12:.3g} ps rise time (10 to 90 %, {WINDOW} window) "
        f"sees it, which resolves {longest.resolution_m * 1e3:.2g} mm. The resistance of the copper adds to "
        "the reading as the step travels, so a uniform lossy line slopes upward and reads above Zc.",
        *(f"The {mm(x.length_m)} line has no profile: {x.no_tdr}." for x in analysis.lines if x.no_tdr),
    ]
    charts = [_chart(profiles, kind, end) for end in (0, 1)]
    yield Section("TDR", [*charts, _table(profiles)], " ".join(sentences))


def _chart(profiles: Sequence[tuple[str, Profile]], kind: str, end: int) -> Chart:
    series = []
    for (label, profile), colour in zip(profiles, cycle(PALETTE)):
        margin_m = max(0.08 * profile.length_m, 3 * profile.resolution_m)
        margin_m += profile.launch_s * profile.speed_m_per_s / 2
        near = np.abs(profile.distance_m - profile.length_m / 2) <= profile.length_m / 2 + margin_m
        ohm = profile.ohm[end, near].astype(float)
        zone = np.array(profile.zone) if end == 0 else 1 - np.array(profile.zone[::-1])
        mean = Series("", zone * profile.length_m * 1e3, np.full(2, profile.ends_ohm[end]), colour, "dashed")
        series += [Series(label, profile.distance_m[near] * 1e3, ohm, colour), mean]
    start = "the start of the trace" if profiles[-1][1].is_trace_alone else "the port"
    return Chart(
        f"tdr-port-{end + 1}",
        f"{kind} from port {end + 1} (Ω)",
        series,
        "Dashes mark each line's zone and its mean there.",
        x=f"Distance from {start} (mm)",
    )


def _table(profiles: Sequence[tuple[str, Profile]]) -> Table:
    rows = [
        [label, shown("tdr_ohm", x.mean_ohm), *(f"{ohm:.2f}" for ohm in (*x.ends_ohm, x.spread_ohm))]
        for label, x in profiles
    ]
    start, end = (f"{100 * x:g}" for x in profiles[0][1].zone)
    headings = ["Line", "Mean", "From port 1", "From port 2", "Highest less lowest"]
    return Table(f"TDR impedance from {start} to {end} % of each line (Ω)", headings, rows)
