"""The stored form of an analysis as a whole."""

from ...analysis.notices import Notice
from ...analysis.results.analysis import Analysis, CommonMode
from ...analysis.results.limits import Limit, LimitCheck
from ...analysis.results.spectra import Band, Interval, Spectra
from ..codec import Form

FORMS = (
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
)
