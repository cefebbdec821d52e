"""A laminate's model: of all its runs, kept while those stay the same, or of the coupons that are named."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from typing import TYPE_CHECKING

from ...analysis.basics.groups import grouped
from ...analysis.basics.words import listed
from ...analysis.checks.examination import corrected
from ...analysis.fit.material import Material
from ...analysis.gamma.mode import Mode
from ...analysis.lines.preparation import prepare
from ...analysis.notices import InputError, NotApplicableError, Notice, blaming
from ...analysis.pooling.laminate import MOST_FOILS, MOST_LINES, pool_runs
from ...analysis.pooling.model import LAMINATE_VERSION, PROPERTIES, LaminateModel
from ...analysis.pooling.runs import RunData, names_of, run_names
from ...analysis.results.analysis import METHOD_VERSION, Analysis
from ...analysis.statistics.observations import spans_temperatures
from ...coupon.labels import as_name
from ...coupon.record import Coupon
from ...db import ArchiveError, DamagedError, RawSweep, Run, RunFilter, RunRef
from ...db.errors import skip
from ...reports.record import JointCoupon, LaminateRecord, RunRecord, selection_of
from ..extraction.analysing import analyze_sweeps, lines_of, options_of
from .sampling import chosen_runs, observation_of, provenance_notices

if TYPE_CHECKING:
    from ...db.archive import Archive

MOST_COUPONS = 6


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
    every = (*model.notices, *reasons, *notices, *_of_mixed_runs(used))
    return LaminateRecord(model, stamp, selection, used, len(runs) - len(used), every)


def stored_coupon(archive: "Archive", run: RunRef) -> tuple[str, RunRecord]:
    """A stored run, for `joint`, which can do without its stored analysis."""
    run, analysis = archive.run(run), None
    with suppress(DamagedError):
        analysis = archive.analysis(run)
    return f"run {run.id}", RunRecord(run, archive.sweeps(run), analysis)


def coupon_from_files(name: str, coupon: Coupon) -> tuple[str, RunRecord]:
    """A coupon whose lines are in files, for `joint`."""
    from ..intake.importing import gather_files  # it brings scikit-rf, which stored runs do not need

    found = gather_files(coupon)
    return name, RunRecord.unstored(coupon, found.sweeps, None, found.notices, found.measured_at)


def joint(coupons: Sequence[tuple[str, RunRecord]]) -> LaminateRecord:
    """What `laminate` would give if these were a material's only runs. Each comes with its name."""
    material = _one_laminate(coupons)
    # Runs are told apart by number, so those that are not stored count down from -1.
    names, records, data = {}, {}, []
    for place, (name, given) in enumerate(coupons, start=1):
        number, analysis = given.run.id or -place, _with_material(name, given)
        names[number], records[number] = name, replace(given, analysis=analysis)
        own = _run_data(replace(given.run, id=number), analysis)
        data.append(own if given.run.is_stored else replace(own, file=name))
    _require_one_temperature(data)
    model, fitted = _pooled(material, data, lambda n: (records[n].run.coupon, records[n].sweeps), [])
    # The question was about these coupons, and not about the next lot.
    model = replace(model, notices=tuple(x for x in model.notices if x.code != "one-lot"))

    found = [_under_the_fit(names[number], x, fitted.get(number), model) for number, x in records.items()]
    runs = [x.run for number, x in records.items() if number in model.runs]
    notices = [*model.notices, *_of_mixed_runs(runs)]
    if left := [x.name for x in found if not x.in_fit]:
        message = (
            f"{listed(left)} did not help to split the loss, and so each is shown with the result that it "
            f"gives alone. The fit has room for {MOST_LINES} designs on {MOST_FOILS} foils. The others still "
            "count in the mean and its scatter, unless they were set aside as wild."
        )
        notices.append(Notice("not-in-fit", message))
    return LaminateRecord(model, None, {}, runs, len(records) - len(runs), notices, found)


def _require_one_temperature(data: Sequence[RunData]) -> None:
    if spans_temperatures(replace(x.of, temperature_c=x.temperature_c) for x in data):
        stated = (
            f"{x.name} at "
            + ("no stated temperature" if x.of.temperature_c is None else f"{x.temperature_c:g} °C")
            for x in data
        )
        raise InputError(
            f"Dk and Df change with temperature, so one laminate cannot be fitted to {listed(stated)}. Fit "
            "the coupons of each temperature apart, or import them all and use `couponbench material`."
        )


def _one_laminate(coupons: Sequence[tuple[str, RunRecord]]) -> str:
    if not 2 <= len({name for name, _ in coupons}) == len(coupons) <= MOST_COUPONS:
        raise InputError(f"A joint fit takes 2 to {MOST_COUPONS} different runs or coupon files.")
    for run in (record.run for _, record in coupons if record.run.status == "void"):
        raise InputError(
            f"Run {run.id} is void ({run.reason}), so it counts in no fit. Leave it out, or put it back with "
            f"`couponbench void {run.id} --undo`."
        )
    materials = sorted({name for _, record in coupons if (name := record.run.labels.material)})
    if len(materials) > 1:
        raise InputError(f"A joint fit needs coupons of one laminate, and these are of {listed(materials)}.")
    return materials[0] if materials else "laminate"


def _with_material(name: str, record: RunRecord) -> Analysis:
    """Analysed now, unless it has a sound fit of its own already."""
    if (own := record.analysis) and own.material and not own.material.line.fault(own.spectra.frequency_hz):
        return own
    with blaming(name):
        analysis = analyze_sweeps(
            record.run.coupon.amended({"analysis.methods": ["headline"]}), record.sweeps
        )
    if analysis.material is None:
        raise InputError(f"{name} gives no Dk and Df: {analysis.skipped['material']}.")
    return analysis


def _under_the_fit(
    name: str, record: RunRecord, fitted: Material | None, model: LaminateModel
) -> JointCoupon:
    """The coupon's analysis, with the joint fit's materials in place of its own. Its Zc stays as measured."""
    own = record.analysis
    assert own and own.material and own.model
    if fitted is None:
        return JointCoupon(name, record, own.material, in_fit=False)
    dk, df = (model.spectra.at(x, fitted.reference_hz) or getattr(fitted, x) for x in PROPERTIES)
    material, grid_hz = replace(fitted, dk=dk, df=df, budget=model.budget), own.spectra.frequency_hz
    line = material.line.with_impedance(grid_hz, own.model.zc_ohm(grid_hz).real)
    analysis = replace(own, model=line, material=material, notices=model.notices)
    return JointCoupon(name, replace(record, analysis=analysis), material, in_fit=True)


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
            if (analysis := archive.analysis(run)) and analysis.material:
                data.append(_run_data(run, analysis))
        except DamagedError as error:
            skip(error, damage)
        except InputError as error:
            unreadable.append(Notice("needs-reanalysis", f"Left out run {run.id}: {error}"))
    if not data:
        raise InputError(f"No run of {name} can be used. {[*damage, *unreadable][0].message}")
    model, _ = _pooled(
        name, data, lambda number: (by_id[number].coupon, archive.sweeps(by_id[number])), damage
    )
    return replace(model, notices=(*model.notices, *unreadable))


def _run_data(run: Run, analysis: Analysis) -> RunData:
    section, material = run.coupon.geometry(), analysis.material
    assert section and material
    if fault := material.line.fault(analysis.spectra.frequency_hz):
        raise InputError(f"its line {fault}. `couponbench reanalyze {run.id}` fits it again.")
    data = RunData.condensed(observation_of(run, {}), section, run.coupon.options().roughness, analysis)
    return replace(data, notices=(*run.notices, *data.notices))


def _pooled(
    name: str,
    data: Sequence[RunData],
    sweeps_of: Callable[[int], tuple[Coupon, Sequence[RawSweep]]],
    damage: list[Notice],
) -> tuple[LaminateModel, dict[int, Material]]:
    def measured(examples: Sequence[RunData]) -> Mode:
        for example in examples:
            try:
                coupon, sweeps = sweeps_of(example.of.run)
                options = options_of(coupon, sweeps)
                lines, _ = prepare(lines_of(coupon, sweeps)[0], options)
                mode = corrected(lines, coupon.geometry(), options).mode
                if mode.solution.branch_is_certain:
                    return mode
            except DamagedError as error:
                skip(error, damage)
            except InputError:
                continue  # an older method took these sweeps, and today's does not
        raise InputError(
            f"The sweeps of {names_of(examples)} are damaged, or today's method gives no Dk from them. Run "
            "`couponbench db check` and `couponbench reanalyze`, or void them."
        )

    try:
        return pool_runs(name, data, measured)
    except NotApplicableError as reason:
        raise InputError(f"No model of {name} can be fitted: {reason}.") from None


def _of_mixed_runs(runs: Sequence[Run]) -> list[Notice]:
    # Only γ is taken from a stored analysis, so versions of the method may be mixed.
    return [x for x in provenance_notices(runs) if x.code != "mixed-methods"]
