"""The archive, for notebooks and scripts."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self

from skrf import Network

from ..analysis.basics.spectra import Quantity
from ..analysis.notices import InputError, Notice
from ..coupon.files.manifest import read_manifest
from ..coupon.typed.quantities import parse_result_name
from ..db import RunFilter
from ..db.archive import Archive as Store
from ..db.filters import run_filter
from ..formats.scikit_networks import to_network
from ..reports.documents.lot import lot_document
from ..reports.documents.manifest import manifest_document
from ..reports.documents.runs import amendments_document, history_document, run_row, run_rows
from ..reports.documents.values import json_ready
from ..reports.pages.certificate import lot_summary
from ..reports.pages.comparison import comparison_summary, materials_page, materials_summary
from ..reports.pages.trend import trend_page, trend_summary
from ..workflows.extraction import corrections
from ..workflows.extraction.analysing import analyze_run
from ..workflows.intake import manifests
from ..workflows.intake.storing import naming_of, store_import
from ..workflows.output import reporting
from ..workflows.questions import history, judging, lots
from ..workflows.questions.laminates import laminate
from ..workflows.questions.sampling import misspelt_values, other_spellings
from . import _arguments as given
from ._files import gather
from ._results import Answer, Material, Result

Run = int | str


class Archive:
    """A path or URL; by default COUPONBENCH_DB, else the file in your data folder.

    `**filters` are the options of `couponbench runs`, such as `lot="2611"` or `where=["df@10GHz<0.01"]`. A
    list stands for any of its values. An archive that does not exist is created by the first thing that is
    added.
    """

    def __init__(self, location: given.FileName | None = None) -> None:
        self._location = location
        self._store = Store.open(location, if_absent="empty")

    def __repr__(self) -> str:
        return f"couponbench archive at {self._store.location}"

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def add(
        self,
        lines: given.Lines = None,
        coupon: given.CouponSource = None,
        *,
        switch_terms: given.SwitchTerms = None,
        measured_at: date | str | None = None,
        spec: given.SpecificationSource = None,
    ) -> Result:
        """As `analyze`, and stored as a run. A time with no zone is local."""
        described, gathered = gather(lines, coupon, switch_terms, spec)
        # Other files with one coupon file are other coupons. A name in a dictionary is believed.
        naming = (
            naming_of(described, given.coupon_of(coupon), coupon)
            if isinstance(coupon, str | Path)
            else "given"
        )
        archive = self._open(create=True)
        stored = store_import(archive, described, gathered, given.moment(measured_at), naming)
        return self.result(analyze_run(archive, stored)[0].id)

    def import_manifest(
        self,
        manifest: given.FileName,
        design: given.CouponSource = None,
        *,
        spec: given.SpecificationSource = None,
        dry_run: bool = False,
        date_order: str | None = None,
        encoding: str | None = None,
        jobs: int | None = 1,
    ) -> dict[str, Any]:
        """As `import --manifest`.

        With `jobs=None` it uses every core, and a script then needs a main guard.
        """
        rows, coupon = read_manifest(manifest, encoding, date_order), given.coupon_of(design)
        specification = given.specification_of(spec)
        done = manifests.import_manifest(
            self._open(create=not dry_run),
            coupon,
            rows,
            specification=specification,
            dry_run=dry_run,
            jobs=jobs,
        )
        return json_ready(manifest_document(done))

    def result(self, run: Run, *, spec: given.SpecificationSource = None) -> Result:
        """With `spec`, as if the run had had those limits. Nothing is amended."""
        record = reporting.full_record(self._open(), run, given.specification_of(spec))
        if record.analysis is None:
            found = record.run
            raise InputError(f"Run {found.id} is {found.status}, and has no result. {found.reason or ''}")
        return Result(record)

    def networks(self, run: Run) -> list[Network]:
        """The raw sweep of each line, in the coupon's order."""
        lines = sorted(
            (x for x in self._open().sweeps(run) if x.role == "line"), key=lambda raw: raw.line or 0
        )
        return [to_network(raw.sweep, raw.file_name or f"line {raw.line}") for raw in lines]

    def amend(self, run: Run, changes: Mapping[str, object], reason: str) -> dict[str, Any]:
        """Correct coupon keys, as in {"line.2.length": "151 mm"}, and analyse again. Gives the run's row."""
        return run_row(corrections.amend(self._open(), run, changes, reason))

    def amend_runs(
        self, changes: Mapping[str, object], reason: str, *, preview: bool = False, **filters: Any
    ) -> dict[str, Any]:
        """Amend every run that the filters choose. With `preview`, only say what would change."""
        archive, skipped = self._open(), list[Notice]()
        planned = corrections.plan_amendments(archive, run_filter(**filters), changes, skipped)
        done = None if preview else list(corrections.apply_amendments(archive, planned, reason, jobs=1))
        return json_ready(amendments_document(planned, done, skipped))

    def void(self, run: Run, reason: str, *, undo: bool = False) -> dict[str, Any]:
        archive = self._open()
        return run_row((archive.reinstate if undo else archive.void)(run, reason))

    def reanalyze(self, run: Run) -> dict[str, Any]:
        """From the raw sweeps. A run that is void or was not captured whole is left as it is."""
        found = self._open().run(run)
        for done in corrections.reanalyze(self._store, corrections.analysable([found])):
            found = done.run
            if done.failure and found.status == "complete":
                warnings.warn(f"Run {found.id} keeps its earlier result. {done.failure}", stacklevel=2)
        return run_row(found)

    def runs(
        self,
        at: given.Quantity = "10 GHz",
        *,
        limit: int | None = None,
        spec: given.SpecificationSource = None,
        **filters: Any,
    ) -> list[dict[str, Any]]:
        """Newest first, with each run's results at one frequency."""
        where = run_filter(**filters)
        found = judging.list_runs(self._open(), where, given.hertz(at), given.specification_of(spec), limit)
        hints = other_spellings(self._store, where) if found.runs else misspelt_values(self._store, where)
        for notice in (*found.notices, *hints):
            warnings.warn(notice.message, stacklevel=2)
        return run_rows(found)

    def materials(
        self,
        at: given.Frequencies = "10 GHz",
        *,
        by: str | None = None,
        quantities: Iterable[str] = (),
        **filters: Any,
    ) -> Answer:
        found = history.materials(
            self._open(), given.several_hertz(at), run_filter(**filters), by, _quantities(quantities)
        )
        return Answer(
            history_document(found), partial(materials_summary, found), partial(materials_page, found)
        )

    def material(self, name: str, **filters: Any) -> Material:
        """One model from a laminate's runs. It is stored, and used again while they are the same."""
        return Material(laminate(self._open(), name, run_filter(**filters)))

    def trend(
        self,
        quantity: str = "df",
        at: given.Quantity = "10 GHz",
        *,
        over: str = "time",
        spec: given.SpecificationSource = None,
        **filters: Any,
    ) -> Answer:
        where, specification = run_filter(**filters), given.specification_of(spec)
        found = history.trend(
            self._open(), parse_result_name(quantity), given.hertz(at), where, over, specification
        )
        page = partial(trend_page, found, _title(where, "Trend"))
        return Answer(history_document(found), partial(trend_summary, found), page)

    def compare(
        self,
        by: str | Sequence[Run],
        at: given.Quantity = "10 GHz",
        *,
        quantities: Iterable[str] = (),
        **filters: Any,
    ) -> Answer:
        """`by` is a grouping, such as "lot" or "direction", or a list of runs."""
        archive, where, chosen = self._open(), run_filter(**filters), _quantities(quantities)
        if isinstance(by, str):
            found = history.compare(archive, by, given.hertz(at), where, chosen)
        elif filters:
            raise InputError("Filters go with a grouping. Leave them out when you name the runs.")
        else:
            found = history.compare_runs(archive, by, given.hertz(at), chosen)
        page = reporting.comparison_report(archive, found, _title(where, "Comparison"))
        return Answer(history_document(found), partial(comparison_summary, found), lambda: page)

    def lot(
        self,
        name: str | int,
        *,
        spec: given.SpecificationSource = None,
        at: given.Quantity | None = None,
        lab: str | None = None,
        logo: given.FileName | None = None,
        customer: str | None = None,
        part_number: str | None = None,
        **filters: Any,
    ) -> Answer:
        """The lot's verdict. Its `report` is the certificate, which `lab` to `part_number` head."""
        archive, frequency_hz = self._open(), None if at is None else given.hertz(at)
        record = lots.lot(
            archive, str(name), run_filter(**filters), given.specification_of(spec), frequency_hz
        )
        page = reporting.lot_certificate(
            archive, record, reporting.letterhead(lab, logo, customer, part_number)
        )
        return Answer(lot_document(record), partial(lot_summary, record), lambda: page)

    def certificate(
        self,
        run: Run,
        path: given.FileName,
        *,
        spec: given.SpecificationSource = None,
        lab: str | None = None,
        logo: given.FileName | None = None,
        customer: str | None = None,
        part_number: str | None = None,
    ) -> Path:
        """One run's brief report, as `report RUN --brief` writes it."""
        head = reporting.letterhead(lab, logo, customer, part_number)
        return reporting.write_page(
            reporting.run_certificate(self._open(), run, given.specification_of(spec), head), path
        )

    def _open(self, create: bool = False) -> Store:
        """Another program may have created the archive since it was found absent."""
        if any(notice.code == "no-archive" for notice in self._store.notices):
            self._store.close()
            self._store = Store.open(self._location, if_absent="create" if create else "empty")
            for notice in self._store.notices:
                warnings.warn(notice.message, stacklevel=3)
        return self._store


def _quantities(names: Iterable[str]) -> list[Quantity]:
    return list(map(parse_result_name, [names] if isinstance(names, str) else names))


def _title(where: RunFilter, otherwise: str) -> str:
    return where.only("material") or otherwise
