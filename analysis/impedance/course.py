"""The reported Zc as a complex number at any frequency, to renormalise with."""

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.smoothing import running_median
from ..cross_section.models import LineModel
from ..gamma.propagation import Propagation
from .choice import Impedance


def complex_zc_ohm(
    frequency_hz: Real, model: LineModel, impedance: Impedance | None, propagation: Propagation
) -> Complex:
    """The measured curve, smoothed and continued by the model. With none, it is the model's."""

    def modelled(at_hz: Real) -> Complex:
        return model.zc_ohm(at_hz) * model.open_line_factor(at_hz)

    if impedance is None:
        return modelled(frequency_hz)
    curve = impedance.curves[impedance.method]
    measured_hz = propagation.frequency_hz[curve.points]
    ratio = curve.zc_ohm / modelled(measured_hz)
    window = 1 if impedance.method == "launch-fit" else len(ratio) // 20 + 1  # that fit is smooth already
    real, imag = (
        np.interp(frequency_hz, measured_hz, running_median(x, window)) for x in (ratio.real, ratio.imag)
    )
    return modelled(frequency_hz) * (real + 1j * imag)
