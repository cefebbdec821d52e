"""What the Python interface gives back."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from skrf import Network

from ..analysis.basics.spectra import Spectra
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import InputError
from ..coupon.typed.quantities import parse_length
from ..formats.scikit_networks import to_network
from ..reports.documents.exports import export_document
from ..reports.documents.laminate import laminate_document, spot_document
from ..reports.documents.result import result_document
from ..reports.documents.values import json_ready
from ..reports.pages.as_text import as_text
from ..reports.pages.laminate import laminate_page, laminate_summary
from ..reports.pages.parts import Page
from ..reports.pages.run import run_page
from ..reports.pages.run_summary import run_summary
from ..reports.record import LaminateRecord, RunRecord
from ..workflows.output import reporting
from ..workflows.output.exporting import export_laminates, export_record
from . import _arguments as given

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Paged:
    """Something that has a report."""

    _page: Callable[[], Page]

    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        return [chart.name for chart in self._page().charts]

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's plots, by default the first, as a matplotlib figure."""
        from ..reports.pages.drawing import figure_of

        charts = {chart.name: chart for chart in self._page().charts}
        if (chart := charts.get(name or next(iter(charts), ""))) is None:
            raise InputError(f"There is no plot {name or ''!r}. This has: {', '.join(charts) or 'none'}.")
        return figure_of(chart)

    def report(
        self, path: given.FileName, *, plots: given.FileName | None = None, plot_format: str = "png"
    ) -> Path:
        """Write the HTML page. `plots` is a folder in which to save its plots too."""
        return reporting.write_page(self._page(), path, plots, plot_format)


class Answer(Paged, dict[str, Any]):
    """The dictionary that `--json` prints. It prints as a summary, and gives its plots and its report."""

    def __init__(
        self, document: Mapping[str, Any], summary: Callable[[], Page], page: Callable[[], Page]
    ) -> None:
        super().__init__(document)
        self._summary, self._page = summary, page

    def __repr__(self) -> str:
        return as_text(self._summary())

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        """A copy or a pickle is the plain dictionary."""
        return dict, (dict(self),)


class Result(Paged):
    """One analysis. Get one from `analyze`, `Archive.add` or `Archive.result`."""

    def __init__(self, record: RunRecord) -> None:
        assert record.analysis is not None
        self._record, self._analysis = record, record.analysis
        self._page = partial(run_page, record)

    def __repr__(self) -> str:
        run = self._record.run
        return as_text(run_summary(self._analysis, run if run.is_stored else run.labels, notices=run.notices))

    def to_dict(self, at: given.Frequencies = ()) -> dict[str, Any]:
        """Everything, as `--json` prints it. `at` chooses the spot frequencies."""
        run = self._record.run
        return result_document(
            self._analysis, run if run.is_stored else None, given.several_hertz(at), run.notices
        )

    def at(self, frequency: given.Quantity) -> dict[str, Any]:
        """Loss, ε_eff, Zc, Dk and Df at one frequency, each with its interval, or None."""
        return self.to_dict([frequency])["spot"][0]

    def curves(self) -> dict[str, NDArray[Any]]:
        """`frequency_hz`, and each quantity with its `_low` and `_high`. NaN marks what is not trusted."""
        return _arrays_of(self._analysis.spectra)

    def gamma(self) -> dict[str, NDArray[Any]]:
        """The measured propagation constant, unsmoothed: `frequency_hz`, `gamma_per_m` and `trusted`."""
        found = self._analysis.propagation
        columns = {"frequency_hz": found.frequency_hz, "gamma_per_m": found.gamma, "trusted": found.trusted}
        return {name: np.array(column) for name, column in columns.items()}

    def line(self, length: given.Quantity) -> Network:
        """The fitted line at any length, at the trusted frequencies; for a pair, its differential mode."""
        analysis, length = self._analysis, given.length_text(length)
        if analysis.model is None:
            raise InputError(f"No line model was fitted: {analysis.skipped.get('model')}.")
        frequency_hz = analysis.propagation.frequency_hz[analysis.propagation.trusted]
        s = analysis.model.s_parameters(frequency_hz, parse_length(length).value, analysis.reference_ohm)
        return to_network(Sweep(frequency_hz, s, np.full(2, analysis.reference_ohm)), f"line of {length}")

    def export(
        self, format: str, path: given.FileName, *, length: given.Quantity | None = None
    ) -> dict[str, Any]:
        """As the command. Gives what its `--json` prints."""
        return json_ready(export_document(export_record(self._record, format, path, _length_m(length))))


class Material(Paged):
    """One laminate's model from all its chosen runs. Get one from `Archive.material` or `joint`."""

    def __init__(self, record: LaminateRecord) -> None:
        self._record, self._model = record, record.model
        self._page = partial(laminate_page, record)

    def __repr__(self) -> str:
        return as_text(laminate_summary(self._record))

    def to_dict(self, at: given.Frequencies = ()) -> dict[str, Any]:
        """Everything, as `--json` prints it. `at` chooses the spot frequencies."""
        return laminate_document(self._record, given.several_hertz(at))

    def at(self, frequency: given.Quantity) -> dict[str, Any]:
        """Dk, Df and each foil's roughness factor at one frequency, each with its interval, or None."""
        return spot_document(self._model, given.hertz(frequency))

    def curves(self, foil: str | None = None) -> dict[str, NDArray[np.float64]]:
        """`frequency_hz`, and `dk`, `df` and `roughness_factor` each with its `_low` and `_high`.

        The roughness is that of `foil`, by default the one with most runs.
        """
        spectra, foils = self._model.spectra, {each.name: each for each in self._model.foils}
        if (chosen := foils.get(next(iter(foils)) if foil is None else foil)) is None:
            raise InputError(f"{self._model.name} has no foil {foil!r}. Choose from {', '.join(foils)}.")
        bands = spectra.bands | {"roughness_factor": chosen.roughness_factor}
        return _arrays_of(Spectra(spectra.frequency_hz, bands))

    def export(
        self, format: str, path: given.FileName, *others: "Material", length: given.Quantity | None = None
    ) -> dict[str, Any]:
        """Write a card, or an `amat` library that may hold `others` too. Gives what `--json` prints.

        A joint fit also writes each coupon's line, of this `length`, into the folder `path`.
        """
        if not all(isinstance(other, Material) for other in others):
            raise InputError("The others must be materials too. Get each from `Archive.material`.")
        records = [material._record for material in dict.fromkeys((self, *others))]
        return json_ready(export_document(export_laminates(records, format, path, _length_m(length))))


def _length_m(length: given.Quantity | None) -> float | None:
    return None if length is None else parse_length(given.length_text(length)).value


def _arrays_of(spectra: Spectra) -> dict[str, NDArray[Any]]:
    ends = {"": "value", "_low": "low", "_high": "high"}
    columns = {
        name + end: getattr(band, part) for name, band in spectra.bands.items() for end, part in ends.items()
    }
    return {
        name: np.array(column) for name, column in {"frequency_hz": spectra.frequency_hz, **columns}.items()
    }
