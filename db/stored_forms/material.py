"""The stored form of the line model and the laminate fit."""

from ...analysis.cross_section.metals import Plating
from ...analysis.cross_section.models import Dielectric, Filling, Foil, LineModel
from ...analysis.material.headline import BudgetEntry, Material, RoughnessFit
from ..codec import Form

FORMS = (
    Form(
        LineModel,
        "dielectric foil filling inductance_h_per_m loss_factor_per_m dc_resistance_ohm_per_m "
        "face_shares cover plating mask_m",
    ),
    Form(Dielectric, "eps_infinity wideband_slope pole_hz pole_strength"),
    Form(
        Foil,
        "law=model size_m excess conductivity_s_per_m spread coarse_share "
        "top_size_m planes_size_m reach bluntness",
    ),
    Form(Plating, "nickel_m conductivity_s_per_m mu_low mu_high resonance_hz damping gold_m rq_m"),
    Form(Filling, "frequency_hz offset factor cover_factor"),
    Form(
        Material,
        "reference_hz dk df conductor_share roughness budget misfit drawing_zc_ohm subject loss_shares",
    ),
    Form(RoughnessFit, "law=name probability model size_m excess"),
    Form(BudgetEntry, "source dk df"),
)
