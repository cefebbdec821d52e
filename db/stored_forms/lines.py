"""The stored form of sweeps, and of each line's own figures."""

from ...analysis.impedance.tdr import Profile
from ...analysis.lines.differential import Balance
from ...analysis.lines.quality import Ieee370, LineReport, Repeatability
from ...analysis.lines.sweep import Sweep
from ..codec import Form

FORMS = (
    Form(Sweep, "frequency_hz s reference_ohm mixed_mode differential unknown_reference"),
    Form(
        LineReport,
        "name length_m used quality port_order balance repeatability ports differential unmeasured "
        "tdr no_tdr",
    ),
    Form(
        Profile,
        "first_s step_s ohm rise_time_s launch_s length_m is_trace_alone speed_m_per_s zone mean_ohm "
        "ends_ohm spread_ohm",
    ),
    Form(Ieee370, "passivity reciprocity causality"),
    Form(Balance, "skew_s conversion_db"),
    Form(Repeatability, "s21_db s21_deg reflection zc_ohm"),
)
