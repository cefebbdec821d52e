"""Warnings that come from setting one part of a finished analysis beside another."""

from ..basics.units import hz
from ..cross_section.geometry import CrossSection
from ..cross_section.structure import outline_of
from ..notices import Notice
from ..papers.torres import N_BOUNDS
from ..papers.zhang import cutoff_hz
from .analysis import Analysis


def remarks(analysis: Analysis, section: CrossSection | None) -> list[Notice]:
    notices, material = [], analysis.material
    if reason := analysis.skipped.get("material"):
        code = "no-material-fit" if section else "no-cross-section"
        notices.append(Notice(code, f"Dk, Df and roughness are not given: {reason}."))
    measured = analysis.spectra.at("zc_ohm", material.reference_hz) if material else None
    if material and measured and material.mismatch(measured):
        notices.append(
            Notice(
                "cross-section-mismatch",
                f"The cross-section gives {material.drawing_zc_ohm.value:.1f} ohm, but the line measures "
                f"{measured.value:.1f} ohm, so the intervals of Dk and Df were widened. Check the "
                "dimensions, their units and the lengths.",
            )
        )
    if material and section and not section.is_open:
        cutoff = cutoff_hz(outline_of(section), material.dk.value)
        if analysis.band_hz[1] > cutoff:
            text = (
                f"A higher mode can travel above {hz(cutoff)}. Set max_frequency under [analysis] below that."
            )
            notices.append(Notice("higher-mode", text))
    if analysis.torres:
        fit = analysis.torres.least_squares
        if min(fit.k1, fit.k2) <= 0 or min(abs(fit.n - bound) for bound in N_BOUNDS) < 1e-3:
            text = "The Torres-Torres fit has K1, K2 or n on a bound, so its split of the loss means nothing."
            notices.append(Notice("torres-unphysical", text))
    unknown = [check.limit for check in analysis.limits if check.verdict == "unknown"]
    notices += [
        Notice(
            "limit-unchecked",
            f"The data gives no {x.quantity} at {hz(x.frequency_hz)}, so that limit is open.",
        )
        for x in unknown
    ]
    return notices
