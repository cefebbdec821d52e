"""A laminate's model from its runs: the stored one while those are the same, else a new fit."""

import json
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from typing import TYPE_CHECKING

from ...analysis.basics.groups import grouped
from ...analysis.gamma.mode import Mode, measure_mode
from ...analysis.lines.preparation import prepare
from ...analysis.notices import InputError, NotApplicableError, Notice
from ...analysis.pooling.fit import fit_laminate
from ...analysis.pooling.model import LAMINATE_VERSION, LaminateModel
from ...analysis.pooling.runs import RunData, run_names
from ...analysis.results.analysis import METHOD_VERSION
from ...coupon.labels import as_name
from ...db import ArchiveError, DamagedError, Run, RunFilter
from ...db.errors import skip
from ...reports.laminate_record import LaminateRecord, selection_of
from ..extraction.analysing import lines_of, options_of
from .sampling import chosen_runs, observation_of, provenance_notices

if TYPE_CHECKING:
    from ...db.archive import Archive

# What was said of a run when it was stored, and bears on any figure made from it.
_PASSED_ON = ("simulated", "mixed-pair", "already-imported")


def laminate(archive: "Archive", name: str, where: RunFilter | None = None) -> LaminateRecord:
    """Of the runs of this material that also meet `where`."""
    if not (name := as_name(name)):
        raise InputError("Give a material's name. `couponbench materials` lists them.")
    where = (where or RunFilter()).having(material=name)
    runs, notices = chosen_runs(archive, where)
    if not runs:
        raise InputError(" ".join(notice.message for notice in notices))
    usable, reasons = _usable(runs)
    if not usable:
        raise InputError(f"No run of {name} gives Dk and Df. " + " ".join(x.message for x in reasons))

    digest, selection = _digest(usable), selection_of(where)
    if stored := archive.material_model(name, digest, skipped=notices):
        model, stamp = stored
    else:
        damage: list[Notice] = []
        model, stamp = _fit(archive, name, usable, damage), None
        notices += damage
        # A repair would change the fit and not its digest, so a fit that met damage is not kept.
        if archive.is_writable and not damage:
            try:
                stamp = archive.store_material_model(model, digest, selection)
            except ArchiveError as error:
                notices.append(Notice("model-not-stored", f"The model is sound, but was not stored. {error}"))
    if where.ranges or "verdict" in where.equal:
        message = (
            "The runs were chosen by their results, which moves the mean and hides scatter. Leave out "
            "--where and --verdict for a model of the laminate as it is supplied."
        )
        notices.append(Notice("chosen-by-result", message))
    numbers = set(model.runs)
    used = [run for run in usable if run.id in numbers]
    every = (*model.notices, *reasons, *notices, *_of_the_runs(used))
    return LaminateRecord(model, stamp, selection, used, len(runs) - len(used), every)


def _usable(runs: Sequence[Run]) -> tuple[list[Run], list[Notice]]:
    """In an order that depends on nothing but the runs, with a warning for each kind that is left out."""

    def fault(run: Run) -> tuple[str, str] | None:
        if run.status != "complete" or run.analysis is None:
            return "left-out", "void, unfinished or unanalysed"
        if "cross_section" not in run.coupon.typed:
            return "no-value", "no cross-section, and so no Dk or Df. `couponbench amend` can add one"
        if not run.analysis.is_damaged and run.analysis.scalars.get("conductor_share") is None:
            return "no-value", "the analysis gave no Dk or Df. `couponbench show` says why"
        return None

    by_fault = grouped(sorted(runs, key=lambda run: (run.measured_at, run.uuid)), fault)
    notices = [
        Notice(found[0], f"Left out {run_names(run.id for run in alike)}: {found[1]}.")
        for found, alike in by_fault.items()
        if found
    ]
    return by_fault.get(None, []), notices


def _digest(runs: Sequence[Run]) -> str:
    """Of all that a fit reads. Run numbers count, since its warnings name them."""
    inputs = [
        (
            run.id,
            run.uuid,
            run.coupon_digest,
            run.analysis and run.analysis.created_at,
            run.labels.temperature_c,
            sorted(run.labels.factors().items()),
        )
        for run in runs
    ]
    text = json.dumps([LAMINATE_VERSION, METHOD_VERSION, inputs], default=str)
    return sha256(text.encode("ascii")).hexdigest()


def _fit(archive: "Archive", name: str, runs: Sequence[Run], damage: list[Notice]) -> LaminateModel:
    by_id, data, unreadable = {run.id: run for run in runs}, [], []
    for run in runs:
        try:
            analysis, section = archive.analysis(run), run.coupon.geometry()
        except DamagedError as error:
            skip(error, damage)
            continue
        except InputError as error:
            unreadable.append(Notice("needs-reanalysis", f"Left out run {run.id}: {error}"))
            continue
        if analysis and analysis.material and section:
            if fault := analysis.material.roughness[0].model.fault(analysis.spectra.frequency_hz):
                remedy = f"`couponbench reanalyze {run.id}` fits it again."
                unreadable.append(
                    Notice("needs-reanalysis", f"Left out run {run.id}: its line {fault}. {remedy}")
                )
            else:
                data.append(RunData.condensed(observation_of(run, {}), section, analysis))
    if not data:
        raise InputError(f"No run of {name} can be used. {[*damage, *unreadable][0].message}")

    def measured(examples: Sequence[RunData]) -> Mode:
        for run in (by_id[example.of.run] for example in examples):
            try:
                sweeps = archive.sweeps(run)
                options = options_of(run.coupon, sweeps)
                mode = measure_mode(prepare(lines_of(run.coupon, sweeps)[0], options)[0], options)
                if mode.solution.branch_is_certain:
                    return mode
            except DamagedError as error:
                skip(error, damage)
            except InputError:
                continue  # an older method took these sweeps, and today's does not
        raise InputError(
            f"The sweeps of {run_names(x.of.run for x in examples)} are damaged, or today's method gives no "
            "Dk from them. Run `couponbench db check` and `couponbench reanalyze`, or void them."
        )

    asked = {by_id[x.of.run].coupon.options().roughness for x in data}
    try:
        model = fit_laminate(name, data, measured, asked.pop() if len(asked) == 1 else None)
    except NotApplicableError as reason:
        raise InputError(f"No model of {name} can be fitted: {reason}.") from None
    return replace(model, notices=(*model.notices, *unreadable))


def _of_the_runs(runs: Sequence[Run]) -> list[Notice]:
    # Only γ is taken from a stored analysis, so versions of the method may be mixed.
    notices = [x for x in provenance_notices(runs) if x.code != "mixed-methods"]
    said = [(run.id, x) for run in runs for x in run.notices if x.code in _PASSED_ON]
    for code, each in grouped(said, lambda pair: pair[1].code).items():
        notices.append(Notice(code, f"Of {run_names({run for run, _ in each})}: {each[0][1].message}"))
    return notices
