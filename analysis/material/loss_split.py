"""How the loss divides among laminate, cover, copper and nickel, with intervals.

The total is measured, so what the laminate may gain or lose by its Df, the metals lose or gain.
"""

from dataclasses import replace

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import DB_PER_NEPER, Z95
from ..cross_section.models import LineModel, LossPart, surface_impedance
from ..cross_section.structure import Structure
from ..results.spectra import Band, Interval
from .posterior import Member


def loss_shares(
    best: Member, specimen: int, reference_hz: Real, df: Interval
) -> tuple[dict[LossPart, Interval], Interval]:
    """Each part's share, and the metals' together."""

    def shares_at(parameters: Real) -> dict[LossPart, float]:
        found = replace(best, parameters=parameters).line_model(specimen).loss_shares(reference_hz)
        return {part: float(share[0]) for part, share in found.items()}

    own = shares_at(best.parameters)
    per_df = own["laminate"] / float(np.exp(best.log_dk_df(reference_hz)[0][1, 0]))
    down, up = per_df * (df.value - df.low), per_df * (df.high - df.value)
    laminate, errors = per_df * df.value, dict.fromkeys(own, 0.0)
    if len(own) > 2:
        step, (variances, directions) = 1e-3, np.linalg.eigh(best.covariance)
        moved = [shares_at(best.parameters + step * x) for x in (directions * np.sqrt(variances.clip(0))).T]
        errors = {
            part: Z95 / step * float(np.linalg.norm([x[part] - own[part] for x in moved])) for part in own
        }

    def interval(value: float, below: float, above: float) -> Interval:
        return Interval(*np.clip([value, value - below, value + above], 0, 1).tolist())

    of_cover = errors.get("cover", 0.0)
    metals = interval(1 - laminate - own.get("cover", 0.0), max(up, of_cover), max(down, of_cover))
    shares = {part: interval(own[part], errors[part], errors[part]) for part in own}
    shares |= {"laminate": interval(laminate, down, up), "copper": metals}
    if "nickel" in own:
        values: dict[LossPart, float] = {"copper": metals.value - own["nickel"], "nickel": own["nickel"]}
        for part, value in values.items():
            shares[part] = interval(value, max(errors[part], up), max(errors[part], down))
    return shares, metals


def conductor_bands(line: LineModel, structure: Structure, frequency_hz: Real, df: Band) -> dict[str, Band]:
    """The metals' loss, and the copper's resistance over that of smooth copper of the same cross-section."""
    total, shares = DB_PER_NEPER * line.gamma(frequency_hz).real, line.loss_shares(frequency_hz)
    permittivity = line.dielectric.permittivity(frequency_hz)
    per_df = total * shares["laminate"] * permittivity.real / -permittivity.imag
    metals = total * line.conductor_share(frequency_hz)
    below, above = per_df * (df.high - df.value), per_df * (df.value - df.low)

    smooth = surface_impedance(frequency_hz, line.foil.conductivity_s_per_m).real
    factor = replace(line, plating=None).mean_surface_impedance(frequency_hz).real / smooth
    of_drawing = Z95 * np.linalg.norm([x.loss_factor - x.inductance for x in structure.nuisances])
    # What nickel adds is known far worse than the metals' sum. A judgement: to a third.
    of_nickel = shares.get("nickel", 0.0) / shares["copper"] / 3
    less, more = (
        np.sqrt((x / (total * shares["copper"])) ** 2 + of_drawing**2 + of_nickel**2) for x in (below, above)
    )
    return {
        "conductor_loss_db_per_m": Band(metals, (metals - below).clip(0), metals + above),
        "roughness_factor": Band(
            factor, np.minimum(factor, (factor * (1 - less)).clip(1)), factor * (1 + more)
        ),
    }
