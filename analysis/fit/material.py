"""Dk, Df, roughness and the split of the loss, with intervals and a budget."""

from dataclasses import astuple, dataclass, field, replace
from itertools import compress
from typing import Literal

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.constants import C0, DB_PER_NEPER, Z95
from ..basics.spectra import Band, Interval
from ..cross_section.geometry import CrossSection, Roughness
from ..cross_section.models import LineModel, LossPart, quoted_factor, surface_impedance
from ..gamma.condensed import Condensed
from .posterior import Member, Posterior, mixture_quantiles, shares_of
from .priors import CAUSAL_MODELS
from .structure import Structure

OTHER_MODELS = "other roughness models"
_WORTH_SETTLING = 0.02  # the probability below which a model is left at its own best fit

# What Dk and Df are of: all that lies between a stripline's planes, the layer below its trace, or the
# substrate of an open line.
Subject = Literal["both-layers", "lower-layer", "substrate"]


@dataclass(frozen=True)
class BudgetEntry:
    """One source's share of the relative 95 % half-widths, at the reference frequency."""

    source: str
    dk: float
    df: float


@dataclass(frozen=True, eq=False)
class RoughnessFit:
    """The best line under one model of roughness, and how far the data believes it.

    The probabilities are shared among the causal models. `size_m` and `excess` are those of `Foil`.
    """

    name: Roughness
    probability: float
    model: LineModel
    size_m: Interval | None
    excess: Interval | None

    @property
    def factor(self) -> Interval | None:
        """Hammerstad's roughness factor, or Huray's surface ratio."""
        return self.excess and Interval(*(quoted_factor(self.name, x) for x in astuple(self.excess)))


@dataclass(frozen=True, eq=False)
class Material:
    """`roughness` has the reported line's model first. Shares of the loss are those at `reference_hz`.

    `conductor_share` is that of the copper and any nickel. Results of method version 1 have no `subject` and
    no `loss_shares`.
    """

    reference_hz: float
    dk: Interval
    df: Interval
    conductor_share: Interval
    roughness: tuple[RoughnessFit, ...]
    budget: tuple[BudgetEntry, ...]
    misfit: float  # the smooth departure from the models that had to be allowed, as a share of α
    drawing_zc_ohm: Interval  # at the reference frequency, from the cross-section and the fitted Dk
    subject: Subject | None = None
    loss_shares: dict[LossPart, Interval] = field(default_factory=dict)

    @property
    def line(self) -> LineModel:
        """The one that is reported."""
        return self.roughness[0].model

    def mismatch(self, measured: Interval | None) -> float:
        """|ln| of the measured Zc over the drawing's, where tolerances cannot explain it; otherwise 0."""
        drawn = self.drawing_zc_ohm
        if measured is None or abs(measured.value - drawn.value) < assumed.ZC_MISMATCH_MARGIN * (
            measured.half_width + drawn.half_width
        ):
            return 0.0
        return abs(float(np.log(measured.value / drawn.value)))


def dk_df_bands(posterior: Posterior, frequency_hz: Real) -> tuple[Band, Band]:
    value = np.exp(posterior.best.log_dk_df(frequency_hz)[0])
    low, high = posterior.dk_df_quantiles(frequency_hz, [0.025, 0.975])
    doubt = _unmodelled_metal(posterior, frequency_hz)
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
    shares, conductor_share = _loss_shares(best, specimen, reference, df)
    names = sorted(CAUSAL_MODELS, key=lambda name: name != model.foil.model)
    budget = [
        BudgetEntry(source, *map(float, x)) for source, x in posterior.budget(posterior.reference_hz).items()
    ]
    if (doubt := _unmodelled_metal(posterior, reference)[:, 0]).any():
        budget.append(BudgetEntry(OTHER_MODELS, float(doubt[0] / dk.value), float(doubt[1] / df.value)))
    structure = best.fit.problem.specimens[specimen].structure
    as_drawn = model.rescaled(structure.solved.inductance_h_per_m / model.inductance_h_per_m)
    zc = float((as_drawn.zc_ohm(reference).real * model.open_line_factor(reference))[0])
    zc_error = Z95 * zc * float(np.linalg.norm([nuisance.inductance for nuisance in structure.nuisances]))
    return Material(
        posterior.reference_hz,
        dk,
        df,
        conductor_share,
        tuple(fit for name in names if (fit := _roughness_fit(posterior, specimen, name))),
        tuple(sorted(budget, key=lambda entry: -entry.df)),
        posterior.misfit,
        Interval(zc, zc - zc_error, zc + zc_error),
        _subject(structure.section),
        shares,
    )


def models_in_doubt(posterior: Posterior) -> bool:
    return (
        _misfits(posterior)
        or posterior.belief(lambda member: member.fit.problem.dielectric.is_flexible)
        > assumed.UNUSUAL_DIELECTRIC_PROBABILITY
    )


def _misfits(posterior: Posterior, from_step: int = 2) -> bool:
    return posterior.misfit >= assumed.MISFIT_STEPS[from_step if posterior.best.is_causal else 1]


def _subject(section: CrossSection | None) -> Subject | None:
    if section is None:
        return None
    return "substrate" if section.is_open else "lower-layer" if section.stated_regions else "both-layers"


def _unmodelled_metal(posterior: Posterior, frequency_hz: Real) -> Real:
    """Further half-widths of [Dk, Df], for metal that follows none of the fitted models.

    Its loss can pass for the dielectric's and leave no misfit, so a share of what roughness and nickel add is
    always in doubt. Where the models fail badly, as much loss again as smooth copper has is in doubt too.
    Part of that is in doubt where they fail slightly, and where phase says little of the split: under a
    flexible dielectric, on data that is not causal, and where nickel may have been fitted to an error of the
    measurement. A metal's loss comes with about twice its size in inductance, which passes for Dk.
    """
    best = posterior.best_causal
    specimens = best.fit.problem.specimens
    lines = [best.line_model(index) for index in range(len(specimens))]
    nickel_is_loose = any(
        line.plating
        and (
            posterior.misfit > assumed.MISFIT_STEPS[0]
            or loss_missed(line, x.data) > assumed.PLATED_MISSED_SHARE
        )
        for line, x in zip(lines, specimens, strict=True)
    )
    unusual = models_in_doubt(posterior) or not posterior.best.is_causal or nickel_is_loose
    share_of_smooth = (
        1.0 if _misfits(posterior, from_step=3) else assumed.UNUSUAL_METAL_95 if unusual else 0.0
    )
    share_of_nickel = assumed.UNUSUAL_METAL_95 if unusual else assumed.UNMODELLED_NICKEL_95

    def half_widths(model: LineModel) -> Real:
        smooth = surface_impedance(frequency_hz, model.foil.conductivity_s_per_m).real
        unplated = replace(model, plating=None).mean_surface_impedance(frequency_hz).real
        nickel = np.abs(model.mean_surface_impedance(frequency_hz).real - unplated)
        in_doubt = (
            assumed.UNMODELLED_ROUGHNESS_95 * (unplated - smooth)
            + share_of_nickel * nickel
            + share_of_smooth * smooth
        )
        tangent = model.loss_factor_per_m * in_doubt / (2 * np.pi * frequency_hz * model.inductance_h_per_m)
        dk = model.dielectric.permittivity(frequency_hz).real
        # The laminate holds only part of the field, and must answer for all of the change.
        eps_eff = model.capacitance(frequency_hz).real * model.inductance_h_per_m * C0**2
        return tangent * eps_eff / model.filling.at(frequency_hz)[1] * np.array([2 + 0 * dk, 1 / dk])

    return np.min([half_widths(line) for line in lines], axis=0)


def loss_missed(line: LineModel, data: Condensed) -> float:
    """The rms of what noise cannot explain, as a share of the mean α."""
    missed = (line.gamma(data.frequency_hz) - data.gamma).real
    return float(
        np.sqrt((missed**2 - 4 * data.sigma.real**2).clip(0).mean()) / np.abs(data.gamma.real).mean()
    )


def _roughness_fit(posterior: Posterior, specimen: int, name: Roughness) -> RoughnessFit | None:
    causal = posterior.causal
    follows = np.array([member.foil(specimen).model == name for member in causal])
    if not (members := list(compress(causal, follows))):
        return None
    probability, weights = min(float(shares_of(causal) @ follows), 1.0), shares_of(members)
    if posterior.best_causal.foil(specimen).model == name:
        chosen = posterior.best_causal
    else:
        chosen = (
            posterior.representative(members) if probability > _WORTH_SETTLING else members[weights.argmax()]
        )
    model = chosen.line_model(specimen)
    if name == "smooth":
        return RoughnessFit(name, probability, model, None, None)

    def logarithms(member: Member) -> tuple[Real, Real]:
        own = member.fit.problem.block("foil", specimen)
        values, gradient = member.foil(specimen).size_and_excess(member.parameters[own])
        return values, np.sqrt(np.diag(gradient @ member.covariance[own, own] @ gradient.T)) + 1e-9

    counted = weights > 1e-3
    mean, sigma = np.array([logarithms(member) for member in compress(members, counted)]).transpose(1, 0, 2)
    low, high = np.exp(
        mixture_quantiles(weights[counted] / weights[counted].sum(), mean, sigma, [0.025, 0.975])
    )
    size, excess = (
        Interval(value, min(float(below), value), max(float(above), value))
        for value, below, above in zip((model.foil.size_m, model.foil.excess), low, high, strict=True)
    )
    return RoughnessFit(name, probability, model, size, None if name == "gradient" else excess)


def _loss_shares(
    best: Member, specimen: int, reference_hz: Real, df: Interval
) -> tuple[dict[LossPart, Interval], Interval]:
    """Each part's share, and the metals' together.

    The total is measured, so what the laminate may gain or lose by its Df, the metals lose or gain.
    """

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
    of_nickel = shares.get("nickel", 0.0) / shares["copper"] / assumed.NICKEL_KNOWN_TO_ONE_IN
    less, more = (
        np.sqrt((x / (total * shares["copper"])) ** 2 + of_drawing**2 + of_nickel**2) for x in (below, above)
    )
    return {
        "conductor_loss_db_per_m": Band(metals, (metals - below).clip(0), metals + above),
        "roughness_factor": Band(
            factor, np.minimum(factor, (factor * (1 - less)).clip(1)), factor * (1 + more)
        ),
    }
