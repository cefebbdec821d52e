"""Zc, read from the lines' difference over frequency, against the TDR, read from one line in time."""

from dataclasses import replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.spectra import Band, Interval
from ..impedance.profiles import Profiles
from ..notices import Notice
from .examination import Examination

# A step's response at time t is close to Re Zc − Im Zc at 1/5t, for the skin effect and for DC resistance.
_CYCLES = 0.2


def reconciled(zc_ohm: Band, examined: Examination) -> tuple[Band, Profiles, list[Notice]]:
    """Where the two contradict each other, each one's interval is widened to hold what the other says."""
    mode, profiles = examined.mode, examined.profiles
    if profiles.chosen is None:
        return zc_ohm, profiles, []
    profile = profiles.of_run()
    tdr, at_hz = profile.mean_ohm, _CYCLES * profile.speed_m_per_s / profile.length_m
    zc, low, high, loss_angle = (
        float(np.interp(at_hz, mode.grid_hz, curve))
        for curve in (zc_ohm.value, zc_ohm.low, zc_ohm.high, np.angle(1j / mode.smooth_gamma))
    )
    # Im Zc is anywhere from nothing to the whole loss angle, as the loss is the dielectric's or the copper's.
    raised, slack = 1 + loss_angle / 2, zc * (assumed.ZC_AGAINST_TDR_SHARE + abs(loss_angle))
    expected, least, most = zc * raised, low * raised - slack, high * raised + slack
    if not (tdr.low > most or tdr.high < least):
        return zc_ohm, profiles, []

    zc_ohm = zc_ohm.holding(*(zc_ohm.value * x / expected for x in (tdr.low - slack, tdr.high + slack)))
    text = f"The TDR reads {tdr.value:.1f} ohm, where the measured Zc would give it {expected:.1f} ohm."
    if profiles.notices:  # Zc takes the lines as uniform and alike, and the TDR shows that they are not
        return zc_ohm, profiles, [Notice("zc-against-tdr", f"{text} The interval of Zc was widened for it.")]
    wider = replace(
        profile, mean_ohm=Interval(tdr.value, min(tdr.low - slack, least), max(tdr.high + slack, most))
    )
    text += (
        " Each interval was widened to hold the other. Calibrate at the coupon's connectors, and reconnect "
        "the lines."
    )
    found = [wider if each is profile else each for each in profiles.found]
    return zc_ohm, replace(profiles, found=found), [Notice("zc-against-tdr", text)]
