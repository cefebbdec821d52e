"""couponbench for notebooks and scripts. Only these names are kept from release to release.

Results are plain dictionaries and lists with the keys that `--json` prints. Quantities are given as text with
their unit, as in a coupon file. See docs/python.md.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from skrf import Network

from .analysis.lines.sweep import Sweep
from .analysis.notices import InputError, Notice
from .analysis.results.analysis import Analysis
from .analysis.results.spectra import QUANTITIES
from .coupon.quantities import parse_frequency, parse_length
from .coupon.record import Coupon, read_coupon
from .coupon.result_names import parse_result_name
from .db import ArchiveError, Run
from .db.archive import Archive as _Archive
from .db.filters import run_filter
from .formats.scikit_networks import read_as_network, to_network
from .reports.documents import result as document
from .reports.documents.history import history_document
from .reports.documents.runs import run_row, run_rows
from .workflows import corrections, history, reanalysing
from .workflows.analysing import analyze_run, analyze_sweeps
from .workflows.importing import Gathered, gather_files, gather_networks, with_switch_terms
from .workflows.storing import store_import

__all__ = ["Archive", "ArchiveError", "InputError", "Result", "analyze", "read_network"]

_CouponSource = str | Path | Mapping[str, Any] | None
_Lines = Mapping[str, Network] | None
_SwitchTerms = tuple[Network, Network] | None


class Result:
    """One analysis. Get one from `analyze`, `Archive.add` or `Archive.result`."""

    def __init__(self, analysis: Analysis, run: Run | None, notices: Sequence[Notice]) -> None:
        self._analysis, self._run, self._notices = analysis, run, notices

    def to_dict(self, at: Sequence[str] = ()) -> dict[str, Any]:
        """Everything, as `--json` prints it. `at` chooses the spot frequencies."""
        at_hz = [parse_frequency(text) for text in ([at] if isinstance(at, str) else at)]
        return document.result_document(self._analysis, self._run, at_hz, self._notices)

    def at(self, frequency: str) -> dict[str, Any]:
        """Loss, ε_eff, Zc, Dk and Df at one frequency, each with its interval, or None."""
        return self.to_dict([frequency])["spot"][0]

    def line(self, length: str) -> Network:
        """The fitted line at any length, at the trusted frequencies; for a pair, its differential mode."""
        analysis = self._analysis
        if analysis.model is None:
            raise InputError(f"No line model was fitted: {analysis.skipped.get('model')}.")
        frequency_hz = analysis.propagation.frequency_hz[analysis.propagation.trusted]
        s = analysis.model.s_parameters(frequency_hz, parse_length(length).value, analysis.reference_ohm)
        return to_network(Sweep(frequency_hz, s, np.full(2, analysis.reference_ohm)), f"line of {length}")


def read_network(path: str | Path, ports: Sequence[int] | None = None) -> Network:
    """Read Touchstone, CITIfile or CSV with all of couponbench's checks; `ports` count from 1.

    The reader's warnings travel in the Network's comments. Unlike `skrf.Network`, it never unpickles.
    """
    return read_as_network(path, ports)


def analyze(
    lines: _Lines = None, coupon: _CouponSource = None, *, switch_terms: _SwitchTerms = None
) -> Result:
    """Analyse lines given as {"50 mm": network, …}, or the files that the coupon names. Nothing is stored.

    `coupon` is a coupon file, or a dictionary of its keys. `switch_terms` are one-ports: forward, then
    reverse.
    """
    described, gathered = _gather(lines, coupon, switch_terms)
    analysis = analyze_sweeps(described, gathered.sweeps)
    return Result(analysis, None, gathered.notices)


class Archive:
    """A path or URL; by default COUPONBENCH_DB, else the file in your data folder.

    `**filters` are the options of `couponbench runs`: material, lot, coupon, tag, layer, direction, foil,
    campaign, instrument, status, verdict, temperature, since, until, and `where`, a list such as
    ["df@10GHz<0.01"].
    """

    def __init__(self, location: str | Path | None = None) -> None:
        self._archive = _Archive.open(location)

    def close(self) -> None:
        self._archive.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def add(
        self,
        lines: _Lines = None,
        coupon: _CouponSource = None,
        *,
        switch_terms: _SwitchTerms = None,
        measured_at: datetime | None = None,
    ) -> Result:
        """As `analyze`, and stored as a run. A time with no zone is local."""
        described, gathered = _gather(lines, coupon, switch_terms)
        stored = store_import(
            self._archive, described, gathered, measured_at.astimezone() if measured_at else None
        )
        return self.result(analyze_run(self._archive, stored)[0].id)

    def result(self, run: int | str) -> Result:
        found = self._archive.run(run)
        if (analysis := self._archive.analysis(found)) is None:
            raise InputError(f"Run {found.id} is {found.status}, and has no result. {found.reason or ''}")
        return Result(analysis, found, ())

    def amend(self, run: int | str, changes: Mapping[str, str], reason: str) -> dict[str, Any]:
        """Correct coupon keys, as in {"line.2.length": "151 mm"}, and analyse again. Gives the run's row."""
        return run_row(corrections.amend(self._archive, run, changes, reason))

    def void(self, run: int | str, reason: str, *, undo: bool = False) -> dict[str, Any]:
        return run_row((self._archive.reinstate if undo else self._archive.void)(run, reason))

    def reanalyze(self, run: int | str) -> dict[str, Any]:
        """From the raw sweeps. A run that is void or was not captured whole is left as it is."""
        found = self._archive.run(run)
        done = list(reanalysing.reanalyze(self._archive, reanalysing.analysable([found])))
        return run_row(done[0].run if done else found)

    def networks(self, run: int | str) -> list[Network]:
        """The raw sweep of each line, in the coupon's order."""
        lines = [raw for raw in self._archive.sweeps(run) if raw.role == "line" and not raw.superseded]
        lines.sort(key=lambda raw: raw.line or 0)
        return [to_network(raw.sweep, raw.file_name or f"line {raw.line}") for raw in lines]

    def runs(self, at: str = "10 GHz", *, limit: int | None = None, **filters: Any) -> list[dict[str, Any]]:
        """Newest first, with each run's results at one frequency."""
        found, frequency_hz = self._archive.runs(run_filter(**filters), limit=limit), parse_frequency(at)
        return run_rows(found, frequency_hz, self._archive.spots(found, frequency_hz))

    def materials(self, at: str = "10 GHz", **filters: Any) -> dict[str, Any]:
        return history_document(history.materials(self._archive, parse_frequency(at), run_filter(**filters)))

    def trend(
        self, quantity: str = "df", at: str = "10 GHz", *, over: str = "time", **filters: Any
    ) -> dict[str, Any]:
        found = history.trend(
            self._archive, parse_result_name(quantity), parse_frequency(at), run_filter(**filters), over
        )
        return history_document(found)

    def compare(
        self,
        by: str | Sequence[int | str],
        at: str = "10 GHz",
        *,
        quantities: Sequence[str] = (),
        **filters: Any,
    ) -> dict[str, Any]:
        """`by` is a grouping, such as "lot" or "direction", or a list of runs."""
        chosen, frequency_hz = tuple(map(parse_result_name, quantities)) or QUANTITIES, parse_frequency(at)
        if isinstance(by, str):
            found = history.compare(self._archive, by, frequency_hz, run_filter(**filters), chosen)
        else:
            found = history.compare_runs(self._archive, by, frequency_hz, chosen)
        return history_document(found)


def _gather(lines: _Lines, source: _CouponSource, switch_terms: _SwitchTerms) -> tuple[Coupon, Gathered]:
    coupon = (
        read_coupon(source)
        if isinstance(source, str | Path)
        else Coupon.from_document(source or {}, "coupon")
    )
    if lines:
        coupon = coupon.with_lines([(length, None) for length in lines], "lines")
    gathered = gather_networks(coupon, lines) if lines else gather_files(coupon)
    return coupon, gathered if switch_terms is None else with_switch_terms(gathered, *switch_terms)
