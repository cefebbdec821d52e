"""The materials that a card or a library holds, from a run or a laminate, under the model that it needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ...analysis.basics.arrays import Real
from ...analysis.basics.spectra import Interval
from ...analysis.basics.words import hz
from ...analysis.cross_section.geometry import Roughness
from ...analysis.cross_section.models import Dielectric, debye_poles, wideband_debye
from ...analysis.fit.rebuilding import MaterialSet, MeasuredLine, with_huray
from ...analysis.notices import NotApplicableError, Notice
from ..figures import with_error
from ..material_words import LEAST_PROBABILITY, subject
from ..record import LaminateRecord, RunRecord
from .common import Statement, analysis_of, band_remark, require_physical

_UNLIKELY = 0.05
_MOST_POLES = 16
_CLOSE_DK, _CLOSE_DF = 2e-4, 0.01
_LEAST_DF = 1e-4  # below it a relative error means nothing


@dataclass(frozen=True, eq=False)
class Materials:
    """`dk` and `df` are the reported ones, at `reference_hz`. A foil's name is empty if it needs none.

    `lines` are what the materials must rebuild, each with its name unless it is a run's own. `probabilities`
    are those of the models of roughness, which only a run has.
    """

    name: str
    reference_hz: float
    band_hz: tuple[float, float]
    dk: Interval
    df: Interval
    foils: Sequence[str]
    lines: Sequence[tuple[str | None, MeasuredLine]]
    best: MaterialSet
    huray: Callable[[], MaterialSet]
    statement: Statement
    probabilities: Mapping[Roughness, float] | None = None

    @classmethod
    def of_run(cls, record: RunRecord) -> "Materials":
        analysis, labels = analysis_of(record), record.run.labels
        if (material := analysis.material) is None:
            raise NotApplicableError(_why_none(record))
        line = require_physical(record, material.line)
        measured, best = (
            MeasuredLine.of(analysis.propagation, line),
            MaterialSet(line.dielectric, (line.foil,)),
        )
        return cls(
            labels.material or labels.coupon or "laminate",
            material.reference_hz,
            analysis.band_hz,
            material.dk,
            material.df,
            [labels.foil or ""],
            [(None, measured)],
            best,
            lambda: with_huray(best, [measured.binned()]),
            Statement.of_run(record).adding({}, [f"Dk and Df are those of {subject(material)}."]),
            {fit.name: fit.probability for fit in material.roughness},
        )

    @classmethod
    def of_laminate(cls, record: LaminateRecord) -> "Materials":
        model, stamp = record.model, record.stamp
        chosen = f", chosen by {record.chosen_by}" if record.chosen_by else ""
        origin = [f"Material: {model.name}, from {record.basis}{chosen}"]
        if stamp:
            origin.append(f"Stored model {stamp.uuid}, fitted {stamp.created_at:%Y-%m-%d}")
        statement = Statement(
            origin,
            {"material": model.name, "trusted_band_hz": model.band_hz, "temperature_c": model.temperature_c},
            [
                f"It holds at {record.conditions}, on the coupons' drawings. {record.meaning}",
                band_remark(model.band_hz),
            ],
            [x for x in record.notices if x.code != "poor-model"],  # each export is judged as it is written
        )
        return cls(
            model.name,
            model.reference_hz,
            model.band_hz,
            model.at_reference("dk"),
            model.at_reference("df"),
            [foil.name if foil.label or len(model.foils) > 1 else "" for foil in model.foils],
            [(model.line_name(line), line) for line in model.lines],
            model.best,
            lambda: model.huray,
            statement,
        )

    def statement_of(self, exported: MaterialSet) -> Statement:
        """Of these very materials, which may be Huray's or have been restated."""
        statement = self.statement.with_fidelity([(name, exported.fidelity(x)) for name, x in self.lines])
        dk, df = exported.dielectric.dk_df(self.reference_hz)
        off = {"dk_from_headline": dk / self.dk.value - 1, "df_from_headline": df / self.df.value - 1}
        remarks = [
            f"At {hz(self.reference_hz)} this model has Dk {dk:.4f} and Df {df:.5f}. That is "
            f"{off['dk_from_headline']:+.2%} and {off['df_from_headline']:+.1%} from the reported Dk "
            f"{with_error(self.dk)} and Df {with_error(self.df)}.",
            "Use its dielectric and its copper together: with other copper, the loss will be wrong.",
        ]
        notices = []
        if not (self.dk.low <= dk <= self.dk.high and self.df.low <= df <= self.df.high):
            message = (
                "This model's Dk or Df lies outside the reported interval. Simulate with the model as a "
                "whole, and quote the reported values as the laminate's."
            )
            notices.append(Notice("card-off-headline", message))
        return self._with_probability(statement, exported.coppers[0].model).adding(off, remarks, notices)

    def _with_probability(self, statement: Statement, model: Roughness) -> Statement:
        if self.probabilities is None:
            return statement
        if (probability := self.probabilities.get(model)) is None:  # the coupon asked for another model
            return statement.adding({"probability": None}, [])
        shown = f"{probability:.0%}" if probability >= LEAST_PROBABILITY else "under 1%"
        remark = f"The probability of the {model} model of roughness, against the others, is {shown}."
        message = f"The data all but rules out the {model} model. Check this model's errors before using it."
        notices = [Notice("unlikely-law", message)] if probability < _UNLIKELY else []
        return statement.adding({"probability": probability}, [remark], notices)


def _why_none(record: RunRecord) -> str:
    run = record.run
    if record.has_cross_section:
        why = analysis_of(record).skipped.get(
            "material", "headline is not among the coupon's analysis methods"
        )
    else:
        why = (
            f"it has no cross-section. Add one, as in `couponbench amend {run.id} --reason TEXT "
            "cross_section.kind=stripline cross_section.width=0.32mm cross_section.thickness=30um "
            "cross_section.plane_spacing=0.75mm`"
        )
    return (
        f"Run {run.id} gives no Dk, Df or roughness for a material card or a library: {why}. The formats "
        "line, spice and hspice describe the line itself, and need none."
    )


@dataclass(frozen=True, eq=False)
class Restated:
    """The errors are relative, and the worst over the band. Both are 0 if the model was the same."""

    dielectric: Dielectric
    dk_error: float = 0.0
    df_error: float = 0.0

    @classmethod
    def of(cls, dielectric: Dielectric, original: Dielectric, frequency_hz: Real) -> "Restated":
        (dk, df), (true_dk, true_df) = dk_df(dielectric, frequency_hz), dk_df(original, frequency_hz)
        errors = np.abs(dk / true_dk - 1), np.abs(df - true_df) / np.maximum(true_df, _LEAST_DF)
        return cls(dielectric, *(float(error.max()) for error in errors))

    @property
    def cost(self) -> str:
        return f"within {self.dk_error:.2%} in Dk and {self.df_error:.1%} in Df"


def dk_df(dielectric: Dielectric, frequency_hz: Real) -> tuple[Real, Real]:
    permittivity = dielectric.permittivity(frequency_hz)
    return permittivity.real, -permittivity.imag / permittivity.real


def relaxation_times_s(dielectric: Dielectric) -> list[float]:
    return (1 / (2 * np.pi * dielectric.pole_hz)).tolist()


def as_wideband(original: Dielectric, band_hz: tuple[float, float]) -> Restated:
    """Evenly spaced points favour the top of the band, where the dielectric's loss counts."""
    if original.model == "wideband-debye":
        return Restated(original)
    frequency_hz = np.linspace(*band_hz, 200)
    wanted, shape = original.permittivity(frequency_hz), wideband_debye(frequency_hz)
    slope = float(wanted.imag @ shape.imag / (shape.imag @ shape.imag))
    eps_infinity = float(np.mean(wanted.real - slope * shape.real))
    return Restated.of(Dielectric(eps_infinity, slope, np.empty(0), np.empty(0)), original, frequency_hz)


def as_multipole(original: Dielectric, band_hz: tuple[float, float]) -> Restated:
    """With as few poles as will do, since each costs a time-domain solver memory. None is negative."""
    if original.model == "multipole-debye":
        return Restated(_without_idle_poles(original.eps_infinity, original.pole_hz, original.pole_strength))
    frequency_hz = np.geomspace(*band_hz, 200)
    wanted = original.permittivity(frequency_hz)
    scale = np.concatenate([_CLOSE_DK * wanted.real, _CLOSE_DF * np.maximum(-wanted.imag, _LEAST_DF)])
    for count in range(2, _MOST_POLES + 1):
        pole_hz = np.geomspace(band_hz[0] / 2, band_hz[1] * 2, count)
        terms = np.column_stack([np.ones(len(frequency_hz)), debye_poles(frequency_hz, pole_hz)])
        columns = np.vstack([terms.real, terms.imag]) / scale[:, None]
        values = nnls(columns, np.concatenate([wanted.real, wanted.imag]) / scale, maxiter=1000)[0]
        found = Restated.of(_without_idle_poles(values[0], pole_hz, values[1:]), original, frequency_hz)
        if found.dk_error <= _CLOSE_DK and found.df_error <= _CLOSE_DF:
            break
    return found


def _without_idle_poles(eps_infinity: float, pole_hz: Real, strength: Real) -> Dielectric:
    kept = np.abs(strength) >= 1e-6 * np.abs(strength).max()
    return Dielectric(float(eps_infinity), 0.0, pole_hz[kept], strength[kept])
