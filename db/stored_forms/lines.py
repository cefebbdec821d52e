"""The stored form of sweeps, and of each line's own figures."""

from ...analysis.lines.differential import Balance
from ...analysis.lines.quality import Ieee370, LineReport, Repeatability
from ...analysis.lines.sweep import Sweep
from ..codec import Form

FORMS = (
    Form(Sweep, "frequency_hz s reference_ohm mixed_mode differential unknown_reference"),
    Form(
        LineReport,
        "name length_m used quality port_order balance repeatability ports differential unmeasured",
    ),
    Form(Ieee370, "passivity reciprocity causality"),
    Form(Balance, "skew_s conversion_db"),
    Form(Repeatability, "s21_db s21_deg reflection zc_ohm"),
)
