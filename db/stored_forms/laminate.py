"""The stored form of a laminate's model."""

from ...analysis.laminate.model import (
    FoilResult,
    LaminateModel,
    LotMean,
    MaterialSet,
    MeanLine,
    Scatter,
    TemperatureCoefficient,
)
from ..codec import Form

FORMS = (
    Form(
        LaminateModel,
        "name reference_hz temperature_c spectra best huray foils lines lots scatter "
        "temperature_coefficients budget runs set_aside notices",
    ),
    Form(MaterialSet, "dielectric coppers"),
    Form(FoilResult, "label name roughness_factor"),
    Form(MeanLine, "design foil runs coupons lots in_fit frequency_hz gamma line"),
    Form(LotMean, "name runs coupons dk df"),
    Form(Scatter, "repeats coupons lots next_lot"),
    Form(TemperatureCoefficient, "ppm_per_c basis range_c"),
)
