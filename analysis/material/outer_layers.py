"""How far a mask or a finish that was not stated could have moved an open line's Dk and Df."""

from dataclasses import replace

import numpy as np

from ..basics.units import hz
from ..cross_section.filling import FillingSolver
from ..cross_section.geometry import USUAL_MASK_M, USUAL_NICKEL_M, CrossSection
from ..cross_section.metals import Plating
from ..cross_section.models import LineModel
from ..cross_section.structure import outline_of
from ..notices import Notice

# Hatab's fit to a real ENIG board (Schafsteller et al., doi:10.4071/001c.94519), at the usual thickness.
_REAL_ENIG = Plating(USUAL_NICKEL_M.value, 14.5e6, 20.0, 1.0, 120e9, 0.2, 0.05e-6)


def assumed_bare(section: CrossSection, line: LineModel, at_hz: float) -> list[Notice]:
    """`line` is the fit that took the unstated parts to be absent."""
    if not section.is_open or (section.mask_m and section.finish):
        return []
    dk, df = line.dielectric.dk_df(at_hz)
    missing, effects, remedies = [], [], []
    if section.mask_m is None:
        masked_dk, masked_df = _under_mask(section, dk, df, at_hz)
        missing.append("mask")
        effects.append(
            f"Under {USUAL_MASK_M.value * 1e6:.0f} um of solder mask, the laminate's Dk would be "
            f"{1 - masked_dk / dk:.1%} lower than reported, and its Df {_change(masked_df, df)}."
        )
        remedies.append('mask = "none" or its thickness')
    if section.finish is None:
        at = np.array([at_hz])
        added = replace(line, plating=_REAL_ENIG).gamma(at).real / line.gamma(at).real - 1
        share = float((added / line.loss_shares(at)["laminate"])[0])
        missing.append("finish")
        effects.append(f"Under the nickel of ENIG, its Df could be {_change(df * (1 - share), df)}.")
        remedies.append('finish = "bare" or its name')
    message = (
        f"The cross-section states no {' and no '.join(missing)}, so none was assumed, and the intervals do "
        f"not allow for one. {' '.join(effects)} These figures are at {hz(at_hz)}. State "
        f"{', and '.join(remedies)}."
    )
    return [Notice("outer-layer-assumed-bare", message)]


def _under_mask(section: CrossSection, dk: float, df: float, at_hz: float) -> tuple[float, float]:
    """The laminate that would give the same line under the usual mask."""
    outline, at, mask_dk = outline_of(section), np.array([at_hz]), section.mask_dk.value
    offset, factor, _ = FillingSolver(outline, None).table(dk, at)[:, 0]
    masked = FillingSolver(replace(outline, mask=USUAL_MASK_M.value), mask_dk)
    masked_dk = masked.laminate_for(offset + factor * dk, at_hz)
    _, masked_factor, of_mask = masked.table(masked_dk, at)[:, 0]
    loss = factor * dk * df - of_mask * mask_dk * section.mask_df.value
    return masked_dk, float(loss / (masked_factor * masked_dk))


def _change(other: float, df: float) -> str:
    if other < 0.05 * df:
        return "near zero"
    return f"{abs(other / df - 1):.0%} {'lower' if other < df else 'higher'}"
