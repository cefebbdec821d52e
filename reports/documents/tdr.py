"""The JSON of a line's impedance profile."""

from ...analysis.impedance.step_response import WINDOW
from ...analysis.impedance.tdr import Profile
from .values import Document, pick


def tdr_document(profile: Profile) -> Document:
    port_1, port_2 = profile.ohm.astype(float).round(3)
    return pick(profile, "mean_ohm", "ends_ohm", "spread_ohm", "zone", "rise_time_s", "resolution_m") | {
        "window": WINDOW.lower(),
        "length_m": profile.length_m,
        "includes_launches": not profile.is_trace_alone,
        "time_s": profile.time_s.round(16),
        "distance_m": profile.distance_m.round(8),
        "port_1_ohm": port_1,
        "port_2_ohm": port_2,
    }
