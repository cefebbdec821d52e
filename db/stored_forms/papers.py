"""The stored form of the papers' results."""

from ...analysis.papers.delta_l import DeltaL, DeltaLFit, DeltaLRow
from ...analysis.papers.torres import Attenuation, Torres, TorresRlgc
from ...analysis.papers.zhang import Debye, Zhang
from ..codec import Form

FORMS = (
    Form(Torres, "least_squares plain derivative rlgc skipped"),
    Form(Attenuation, "k1 n k2"),
    Form(TorresRlgc, "n k_r k_r_intercept l0_h c0_f c0_source frequency_hz c_f tan_theta"),
    Form(Zhang, "frequency_hz gamma permittivity conductor_loss zc_ohm cutoff_hz debye"),
    Form(Debye, "eps_infinity strength tau_s conductivity_s_per_m error"),
    Form(DeltaL, "weight fits"),
    Form(DeltaLFit, "lines f0_hz il0 a b c d table"),
    Form(DeltaLRow, "frequency_hz loss_db_per_in uncertainty_percent"),
)
