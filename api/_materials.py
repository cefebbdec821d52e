"""A laminate's model, for notebooks and scripts."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.notices import InputError
from ..analysis.results.spectra import Spectra
from ..reports.documents.exports import export_document
from ..reports.documents.laminate import laminate_document, spot_document
from ..reports.documents.values import json_ready
from ..reports.laminate_record import LaminateRecord
from ..reports.pages.laminate import laminate_page, laminate_summary
from ..reports.pages.plain_text import as_text
from ..workflows.exporting import export_laminates
from . import _arguments as given
from ._results import Paged, arrays_of


class Material(Paged):
    """One laminate's model from all its chosen runs. Get one from `Archive.material`."""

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
        return arrays_of(Spectra(spectra.frequency_hz, bands))

    def export(self, format: str, path: given.FileName, *others: "Material") -> dict[str, Any]:
        """Write a card, or an `amat` library that may hold `others` too. Gives what `--json` prints."""
        if not all(isinstance(other, Material) for other in others):
            raise InputError("The others must be materials too. Get each from `Archive.material`.")
        records = [material._record for material in dict.fromkeys((self, *others))]
        return json_ready(export_document(export_laminates(records, format, path)))
