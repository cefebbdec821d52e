"""The stored form of the line model and the laminate fit."""

from ...analysis.cross_section.models import Dielectric, Filling, Foil, LineModel
from ...analysis.material.headline import BudgetEntry, Material, RoughnessFit
from ..codec import Form

FORMS = (
    Form(LineModel, "dielectric foil filling inductance_h_per_m loss_factor_per_m dc_resistance_ohm_per_m"),
    Form(Dielectric, "eps_infinity wideband_slope pole_hz pole_strength"),
    Form(Foil, "law size_m excess conductivity_s_per_m"),
    Form(Filling, "frequency_hz offset factor"),
    Form(Material, "reference_hz dk df conductor_share roughness budget misfit drawing_zc_ohm"),
    Form(RoughnessFit, "law probability model size_m excess"),
    Form(BudgetEntry, "source dk df"),
)
