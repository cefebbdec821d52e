"""What each part of a sweep and of a result is called in the archive. A stored name is kept for good."""

from ...analysis.basics.spectra import Band, Interval, Spectra
from ...analysis.cross_section.metals import Plating
from ...analysis.cross_section.models import Dielectric, Filling, Foil, LineModel
from ...analysis.fit.material import BudgetEntry, Material, RoughnessFit
from ...analysis.fit.rebuilding import MaterialSet
from ...analysis.gamma.propagation import Propagation, Repeatability
from ...analysis.impedance.choice import Impedance, ZcCurve
from ...analysis.impedance.tdr import Profile
from ...analysis.lines.differential import Balance
from ...analysis.lines.sweep import Sweep
from ...analysis.notices import Notice
from ...analysis.papers.delta_l import DeltaL, DeltaLFit, DeltaLRow
from ...analysis.papers.torres import Attenuation, Torres, TorresRlgc
from ...analysis.papers.zhang import Debye, Zhang
from ...analysis.pooling.model import (
    FoilResult,
    LaminateModel,
    LotMean,
    MeanLine,
    Scatter,
    TemperatureCoefficient,
)
from ...analysis.results.analysis import Analysis, CommonMode
from ...analysis.results.limits import Limit, LimitCheck
from ...analysis.results.line_reports import Ieee370, LineReport, Reversal
from .codec import Codec, Form

# Raise this, once between releases, when a form changes. Blobs that state none are of version 1.
FORM_VERSION = 2

_FORMS = (
    # A sweep, and each line's own figures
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
    Form(Reversal, "s21_db s21_deg reflection zc_ohm"),
    # γ and the impedance
    Form(Propagation, "frequency_hz gamma trusted repeatability"),
    Form(Repeatability, "stated used measured"),
    Form(Impedance, "method reason curves skipped"),
    Form(ZcCurve, "points zc_ohm error phase_error_rad"),
    # The line model and the fit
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
    # The papers' results
    Form(Torres, "least_squares plain derivative rlgc skipped"),
    Form(Attenuation, "k1 n k2"),
    Form(TorresRlgc, "n k_r k_r_intercept l0_h c0_f c0_source frequency_hz c_f tan_theta"),
    Form(Zhang, "frequency_hz gamma permittivity conductor_loss zc_ohm cutoff_hz debye"),
    Form(Debye, "eps_infinity strength tau_s conductivity_s_per_m error"),
    Form(DeltaL, "weight fits"),
    Form(DeltaLFit, "lines f0_hz il0 a b c d table"),
    Form(DeltaLRow, "frequency_hz loss_db_per_in uncertainty_percent"),
    # An analysis as a whole
    Form(
        Analysis,
        "spectra propagation spot_frequencies_hz limits notices lines calibrated reference_ohm "
        "model material impedance torres zhang delta_l common_mode skipped",
    ),
    Form(CommonMode, "propagation spectra"),
    Form(Spectra, "frequency_hz bands constants"),
    Form(Band, "value low high"),
    Form(Interval, "value low high"),
    Form(LimitCheck, "limit measured verdict"),
    Form(Limit, "quantity frequency_hz minimum maximum temperature_c"),
    Form(Notice, "code message"),
    # A laminate's model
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

CODEC = Codec(FORM_VERSION, _FORMS)
