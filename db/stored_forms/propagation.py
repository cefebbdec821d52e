"""The stored form of γ and the impedance."""

from ...analysis.gamma.propagation import Propagation, Repeatability
from ...analysis.impedance.choice import Impedance, ZcCurve
from ..codec import Form

FORMS = (
    Form(Propagation, "frequency_hz gamma trusted repeatability"),
    Form(Repeatability, "stated used measured"),
    Form(Impedance, "method reason curves skipped"),
    Form(ZcCurve, "points zc_ohm error phase_error_rad"),
)
