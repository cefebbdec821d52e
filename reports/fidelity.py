"""How far the fitted line is from the measured one, which every page and export of the model states."""

from dataclasses import dataclass

import numpy as np

from ..analysis.cross_section.models import LineModel
from ..analysis.gamma.propagation import Propagation
from ..analysis.notices import NotApplicableError, Notice
from ..analysis.results.analysis import Analysis

_STRETCHES = 10
_POOR_LOSS, _POOR_PHASE = 0.08, 0.005


@dataclass(frozen=True)
class Fidelity:
    """Relative errors of α and β.

    Noise and launch ripple are no fault of the model, so each is the mean over a tenth of the trusted
    points, in the tenth where that is worst.
    """

    loss: float
    phase: float

    @classmethod
    def of(cls, model: LineModel, propagation: Propagation) -> "Fidelity":
        measured = propagation.gamma[propagation.trusted]
        error = model.gamma(propagation.frequency_hz[propagation.trusted]) - measured
        count = min(_STRETCHES, max(len(measured) // 4, 1))
        size, off = (np.array([part.mean() for part in np.array_split(x, count)]) for x in (measured, error))
        # Where a log sweep crowds its points there is next to no loss, and an error in it does no harm.
        loss = np.abs(off.real) / np.maximum(size.real, max(0.2 * size.real.max(), 1e-9))
        phase = np.abs(off.imag) / np.maximum(size.imag, 0.05 * size.imag.max())
        return cls(float(loss.max()), float(phase.max()))

    @property
    def sentence(self) -> str:
        return (
            f"The model is within {self.loss:.1%} of the measured loss and {self.phase:.2%} of the measured "
            "phase, averaged over any tenth of the trusted points."
        )

    @property
    def notices(self) -> list[Notice]:
        message = (
            f"The fitted line follows the measurement poorly: it is off by up to {self.loss:.0%} in loss and "
            f"{self.phase:.1%} in phase. Narrow the band with max_frequency under [analysis], or use the "
            "measured curves in its place."
        )
        return [Notice("poor-model", message)] if self.loss > _POOR_LOSS or self.phase > _POOR_PHASE else []


def require_exportable(model: LineModel, band_hz: tuple[float, float], run: int) -> LineModel:
    if fault := model.fault(np.geomspace(*band_hz, 200)):
        raise NotApplicableError(
            f"Run {run} cannot be exported as a model, since its fitted line {fault}. `couponbench reanalyze "
            f"{run}` fits it again, and `--format csv` exports its measured curves."
        )
    return model


def impedance_source(analysis: Analysis) -> tuple[str, str]:
    """Where the model's Zc came from: as a key, and in words."""
    if analysis.impedance:
        return "measured", f"measured, by the {analysis.impedance.method} method"
    if analysis.material:
        return "cross-section", "computed from the cross-section, not measured"
    return "assumed", f"assumed to be {analysis.reference_ohm:g} ohm, not measured"
