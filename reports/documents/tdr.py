"""The JSON of a line's impedance profile."""

from ...analysis.basics.arrays import Real
from ...analysis.impedance.step_response import WINDOW
from ...analysis.impedance.tdr import Profile
from .values import Document, pick


def tdr_document(profile: Profile) -> Document:
    figures = pick(
        profile, "mean_ohm", "ends_ohm", "spread_ohm", "zone", "length_m", "rise_time_s", "resolution_m"
    )
    return (
        figures
        | {"window": WINDOW.lower(), "includes_launches": not profile.is_trace_alone}
        | tdr_columns(profile)
    )


def tdr_columns(profile: Profile) -> dict[str, Real]:
    """Rounded, since the readings are kept in single precision."""
    port_1, port_2 = profile.ohm.astype(float).round(3)
    return {
        "time_s": profile.time_s.round(16),
        "distance_m": profile.distance_m.round(8),
        "port_1_ohm": port_1,
        "port_2_ohm": port_2,
    }
