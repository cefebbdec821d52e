"""Dk, Df, roughness and the split of the loss, with intervals, a budget and plain warnings."""

from dataclasses import astuple, dataclass

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import Z95
from ..basics.units import hz
from ..cross_section.geometry import Roughness
from ..cross_section.models import LineModel, quoted_factor, surface_impedance
from ..notices import Notice
from ..results.spectra import Band, Interval
from .foil_priors import CAUSAL_LAWS, SIZE_RANGE_M
from .posterior import MODEL_CHOICE, Member, Posterior, mixture_quantiles
from .search import MISFITS

_OTHER_LAWS = "other roughness laws"
_ROUGHNESS_IN_DOUBT = 0.1
_UNIDENTIFIED = 0.30  # the relative half-width of Df past which the split means little
_LEAST_DF = 2e-4
_MOST_EXCESS = 12.0
_FAR_FROM_DRAWING = 3.0  # standard deviations


@dataclass(frozen=True)
class BudgetEntry:
    """One source's share of the relative 95 % half-widths, at the reference frequency."""

    source: str
    dk: float
    df: float


@dataclass(frozen=True, eq=False)
class RoughnessFit:
    """The best causal model under one law of roughness, and how far the data believes that law."""

    law: Roughness
    probability: float
    model: LineModel
    size_m: Interval | None
    excess: Interval | None

    @property
    def factor(self) -> Interval | None:
        """Hammerstad's roughness factor, or Huray's surface ratio."""
        return self.excess and Interval(*(quoted_factor(self.law, x) for x in astuple(self.excess)))


@dataclass(frozen=True, eq=False)
class Material:
    """`roughness` has the law of the reported line model first."""

    reference_hz: float
    dk: Interval
    df: Interval
    conductor_share: Interval
    roughness: tuple[RoughnessFit, ...]
    budget: tuple[BudgetEntry, ...]
    misfit: float  # the smooth departure from the laws that had to be allowed, as a share of α
    drawing_zc_ohm: Interval  # at the reference frequency, from the cross-section and the fitted Dk

    def mismatch(self, measured: Interval | None) -> float:
        """|ln| of the measured Zc over the drawing's, where tolerances cannot explain it; otherwise 0."""
        drawn = self.drawing_zc_ohm
        if measured is None or abs(measured.value - drawn.value) < 1.5 * (
            measured.half_width + drawn.half_width
        ):
            return 0.0
        return abs(float(np.log(measured.value / drawn.value)))


def line_model(posterior: Posterior, specimen: int = 0) -> LineModel:
    return posterior.best_causal.line_model(specimen)


def dk_df_bands(posterior: Posterior, frequency_hz: Real) -> tuple[Band, Band]:
    value = np.exp(posterior.best.log_dk_df(frequency_hz)[0])
    low, high = np.exp(posterior.log_dk_df_quantiles(frequency_hz, [0.025, 0.975]))
    doubt = _doubt(posterior, frequency_hz)
    below, above = np.hypot((value - low).clip(0), doubt), np.hypot((high - value).clip(0), doubt)
    dk, df = np.transpose([value, (value - below).clip(0), value + above], (1, 0, 2))
    return Band(*dk), Band(*df)


def describe(posterior: Posterior, specimen: int = 0) -> Material:
    reference = np.array([posterior.reference_hz])
    dk, df = (
        Interval(*(float(x[0]) for x in (b.value, b.low, b.high))) for b in dk_df_bands(posterior, reference)
    )
    best = posterior.best_causal
    model = best.line_model(specimen)
    # The total loss is measured, so the copper's share is as uncertain as the dielectric's.
    per_df = float((1 - model.conductor_share(reference)[0]) / np.exp(best.log_dk_df(reference)[0][1, 0]))
    share = [float(np.clip(1 - per_df * x, 0, 1)) for x in (df.value, df.high, df.low)]

    laws = sorted(CAUSAL_LAWS, key=lambda law: law != model.foil.law)
    budget = [
        BudgetEntry(source, *map(float, x)) for source, x in posterior.budget(posterior.reference_hz).items()
    ]
    if (doubt := _doubt(posterior, reference)[:, 0]).any():
        budget.append(BudgetEntry(_OTHER_LAWS, float(doubt[0] / dk.value), float(doubt[1] / df.value)))
    structure = best.fit.problem.specimens[specimen].structure
    as_drawn = model.rescaled(structure.inductance_h_per_m / model.inductance_h_per_m)
    zc = float((as_drawn.zc_ohm(reference).real * model.open_line_factor(reference))[0])
    zc_error = Z95 * zc * float(np.linalg.norm([nuisance.inductance for nuisance in structure.nuisances]))
    return Material(
        posterior.reference_hz,
        dk,
        df,
        Interval(*share),
        tuple(fit for law in laws if (fit := _roughness_fit(posterior, specimen, law))),
        tuple(sorted(budget, key=lambda entry: -entry.df)),
        posterior.misfit,
        Interval(zc, zc - zc_error, zc + zc_error),
    )


def material_notices(posterior: Posterior, material: Material, specimen: int = 0) -> list[Notice]:
    notices, best = [], posterior.best
    if (spread := material.df.half_width / material.df.value) > _UNIDENTIFIED:
        worst = material.budget[0].source
        remedy = (
            "Widen the sweep, or fit this coupon jointly with one of another trace width or foil."
            if worst in (MODEL_CHOICE, _OTHER_LAWS)
            else f"The largest part of the budget is: {worst}."
        )
        text = f"The data cannot separate copper from dielectric loss: Df is known only to ±{spread:.0%}"
        notices.append(Notice("split-unidentified", f"{text} at {hz(material.reference_hz)}. {remedy}"))
    if material.misfit >= MISFITS[2]:
        notices.append(
            Notice(
                "model-misfit",
                f"No causal model follows this γ to better than about {2 * material.misfit:.0%} of the "
                "loss, and the intervals of Dk and Df were widened for that. Check the cross-section's "
                "kind; look for radiation or a resonance, and cut it off with max_frequency under "
                "[analysis].",
            )
        )
    elif _laws_in_doubt(posterior):
        notices.append(
            Notice(
                "unusual-laws",
                "The usual laws of dielectric and roughness do not describe this line, so loss can move "
                "between the two, and the intervals of Dk and Df were widened for that. A joint fit with a "
                "coupon of another trace width would help.",
            )
        )
    if posterior.belief(lambda member: not member.is_causal) > 0.5:
        notices.append(
            Notice(
                "non-causal-data",
                "The loss lacks the phase that causality demands, as in data from many simulators. The "
                "intervals were widened for that. The exported line model is causal, and follows the data "
                "less closely.",
            )
        )
    if bounds := _on_bounds(best, material, specimen):
        text = "; ".join(bounds)
        notices.append(
            Notice("parameter-on-bound", f"The fit is at its limits: {text}. Check the cross-section.")
        )
    return notices


def _laws_in_doubt(posterior: Posterior) -> bool:
    shapeless = posterior.belief(lambda member: member.fit.problem.dielectric.is_shapeless)
    non_causal = posterior.belief(lambda member: not member.is_causal)
    return shapeless > 0.3 or posterior.misfit >= MISFITS[1 if non_causal > 0.5 else 2]


def _doubt(posterior: Posterior, frequency_hz: Real) -> Real:
    """Further half-widths of [Dk, Df], for roughness that follows none of the fitted laws.

    Such roughness can pass for dielectric loss and leave no misfit, so a share of the fitted roughness loss
    is always in doubt. Where the laws visibly fail, as much loss again as smooth copper has is in doubt too,
    and part of that where the data is not causal, since phase then says little of the split. Copper loss
    comes with about twice its size in inductance, which passes for Dk.
    """
    best = posterior.best_causal
    models = [best.line_model(index) for index in range(len(best.fit.problem.specimens))]
    share_of_smooth = 1.0 if _laws_in_doubt(posterior) else 0.4 if not posterior.best.is_causal else 0.0

    def as_tangent(model: LineModel) -> Real:
        smooth = surface_impedance(frequency_hz, model.foil.conductivity_s_per_m).real
        rough = model.foil.impedance(frequency_hz).real - smooth
        in_doubt = _ROUGHNESS_IN_DOUBT * rough + share_of_smooth * smooth
        return model.loss_factor_per_m * in_doubt / (2 * np.pi * frequency_hz * model.inductance_h_per_m)

    tangent = np.min([as_tangent(model) for model in models], axis=0)
    return np.array([2 * tangent * models[0].dielectric.permittivity(frequency_hz).real, tangent])


def _roughness_fit(posterior: Posterior, specimen: int, law: Roughness) -> RoughnessFit | None:
    def follows(member: Member) -> bool:
        return member.is_causal and member.foil_law(specimen) == law

    if not (members := list(filter(follows, posterior.everyone))):
        return None
    model, probability = posterior.representative(members).line_model(specimen), posterior.belief(follows)
    if law == "smooth":
        return RoughnessFit(law, probability, model, None, None)
    evidence = np.array([member.fit.log_evidence[member.row] for member in members])
    own = [
        member.fit.problem.foil_index(member.fit.problem.specimens[specimen]) + np.arange(2)
        for member in members
    ]
    low, high = np.exp(
        mixture_quantiles(
            np.exp(evidence - np.logaddexp.reduce(evidence)),
            np.array([member.parameters[index] for member, index in zip(members, own, strict=True)]),
            np.sqrt([member.covariance[index, index] for member, index in zip(members, own, strict=True)]),
            [0.025, 0.975],
        )
    )
    size, excess = (
        Interval(value, min(float(below), value), max(float(above), value))
        for value, below, above in zip((model.foil.size_m, model.foil.excess), low, high, strict=True)
    )
    return RoughnessFit(law, probability, model, size, excess)


def _on_bounds(best: Member, material: Material, specimen: int) -> list[str]:
    problem, model = best.fit.problem, material.roughness[0].model
    found = []
    if material.df.value < _LEAST_DF:
        found.append("Df is as good as zero")
    if model.dielectric.eps_infinity < 1 and best.is_causal:
        found.append("ε∞ is below 1")
    if model.foil.size_m > SIZE_RANGE_M[1] or model.foil.excess > _MOST_EXCESS:
        found.append("the copper is rougher than any foil")
    pulls = best.parameters[problem.nuisance_slices[specimen]]
    sources = [nuisance.source for nuisance in problem.specimens[specimen].structure.nuisances]
    far = dict.fromkeys(
        source for source, pull in zip(sources, pulls, strict=True) if abs(pull) > _FAR_FROM_DRAWING
    )
    return found + [f"the {source} had to move far outside its tolerance" for source in far]
