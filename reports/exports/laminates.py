"""A laminate's model as a material card, and a laminate or a run as an entry of an Ansys library."""

from dataclasses import replace

from ...analysis.basics.words import hz
from ...analysis.notices import NotApplicableError, Notice
from ...analysis.pooling.copper import Rebuilt, with_huray
from ...analysis.pooling.model import MaterialSet, MeanLine
from ...analysis.pooling.notices import poorly_rebuilt
from ...analysis.pooling.runs import binned
from ..fidelity import require_exportable
from ..figures import with_error
from ..laminate_record import LaminateRecord
from ..record import RunRecord
from .amat import Entry, plain_name
from .cards import Kind, card_keys, card_text, toml_table
from .common import Export, Statement, analysis_of, comments, origin
from .dielectrics import as_multipole, as_wideband

_POOR_DF = 0.1  # a judgement: about what a laminate's Df is known to


def laminate_card(record: LaminateRecord, kind: Kind) -> Export:
    """[copper] is the foil with most runs. Any others follow, since they go with the same dielectric."""
    model = record.model
    materials = model.huray if kind == "huray" else model.best
    wanted = materials.dielectric.model if kind == "huray" else kind
    own = (as_wideband if wanted == "wideband-debye" else as_multipole)(materials.dielectric, model.band_hz)
    statement = _statement(record, replace(materials, dielectric=own.dielectric))
    if own.dielectric.model != (fitted := materials.dielectric.model):
        remark = f"The fit is {fitted}. Restated as {wanted}, it stays {own.cost} over the band."
        poor = [Notice("poor-restatement", f"{remark} Export {fitted} instead.")]
        statement = statement.adding({}, [remark], poor if own.df_error > _POOR_DF else [])

    line = replace(materials.line(model.lines[0]), dielectric=own.dielectric)
    others = [
        {"foil": foil.name} | card_keys(own.dielectric, copper, model.reference_hz)["copper"]
        for foil, copper in list(zip(model.foils, materials.coppers, strict=True))[1:]
    ]
    which = (
        f"[copper] is {model.foils[0].name}, and each [[other_copper]] is another foil on this dielectric."
    )
    facts = card_keys(own.dielectric, line.foil, model.reference_hz, line) | {"other_copper": others}
    statement = statement.adding(
        facts | {"dk_error": own.dk_error, "df_error": own.df_error}, [which] * bool(others)
    )

    warnings = [f"WARNING ({notice.code}): {notice.message}" for notice in statement.notices]
    header = comments(
        "#", ["couponbench material card", *_origin(record), "", *statement.remarks, *warnings, ""]
    )
    body = card_text(own.dielectric, line.foil, model.band_hz, (), model.reference_hz, line)
    tables = [toml_table("[other_copper]", keys | {"foil": plain_name(keys["foil"])}) for keys in others]
    return Export("\n".join([header + body, *tables]), statement.facts, statement.remarks, statement.notices)


def laminate_entry(record: LaminateRecord) -> Entry:
    model, statement = record.model, _statement(record, record.model.huray)
    names = [foil.label or foil.name * (len(model.foils) > 1) for foil in model.foils]
    coppers = dict(zip(names, model.huray.coppers, strict=True))
    notes = [*(f"{line}." for line in _origin(record)), *statement.remarks]
    return Entry(
        model.name,
        model.huray.dielectric,
        coppers,
        model.band_hz,
        model.reference_hz,
        notes,
        statement.notices,
    )


def run_entry(record: RunRecord) -> Entry:
    """The run's headline dielectric, with the Huray copper that rebuilds its loss."""
    analysis, labels = analysis_of(record), record.run.labels
    if (material := analysis.material) is None:
        raise NotApplicableError(
            "A library needs Dk and Df, and this run has none: "
            f"{analysis.skipped.get('material', 'headline is not among its analysis methods')}."
        )
    line = require_exportable(material.roughness[0].model, analysis.band_hz, record.run.id)
    measured = MeanLine("", 0, 1, 1, 1, True, *binned(analysis.propagation, line), line)
    huray = with_huray(MaterialSet(line.dielectric, (line.foil,)), [measured])
    statement = Statement.of(record, huray.line(measured))
    headline = (
        f"The run has Dk {with_error(material.dk)} and Df {with_error(material.df)} at "
        f"{hz(material.reference_hz)}."
    )
    return Entry(
        labels.material or labels.coupon or "laminate",
        huray.dielectric,
        {labels.foil or "": huray.coppers[0]},
        analysis.band_hz,
        material.reference_hz,
        [*(f"{text}." for text in origin(record)), headline, *statement.remarks],
        statement.notices,
    )


def _origin(record: LaminateRecord) -> list[str]:
    chosen = f", chosen by {record.chosen_by}" if record.chosen_by else ""
    stored = (
        [f"Stored model {record.stamp.uuid}, fitted {record.stamp.created_at:%Y-%m-%d}"]
        if record.stamp
        else []
    )
    return [f"Material: {record.model.name}, from {record.basis}{chosen}", *stored]


def _statement(record: LaminateRecord, materials: MaterialSet) -> Statement:
    """Of these very materials, which may have been restated."""
    model = record.model
    dk, df = materials.dielectric.dk_df(model.reference_hz)
    errors = [Rebuilt.of(materials.line(line), line) for line in model.lines]
    loss, phase = max(x.loss for x in errors), max(x.phase for x in errors)
    headlines = model.headline("dk"), model.headline("df")
    facts = {
        "material": model.name,
        "trusted_band_hz": model.band_hz,
        "temperature_c": model.temperature_c,
        "loss_error": loss,
        "phase_error": phase,
        "dk_from_headline": dk / headlines[0].value - 1,
        "df_from_headline": df / headlines[1].value - 1,
    }
    remarks = [
        f"The laminate has {record.headline}. {record.meaning}",
        f"This model has Dk {dk:.4f} and Df {df:.5f} there. Use its dielectric and its copper together: "
        f"on the coupons' drawings they are within {loss:.1%} of the mean measured loss and {phase:.2%} of "
        "the phase.",
        "Fitted from {} to {}; outside that band it is extrapolated.".format(*map(hz, model.band_hz)),
    ]
    notices = [*poorly_rebuilt(model, materials), *(x for x in record.notices if x.code != "poor-model")]
    if not all(x.low <= value <= x.high for x, value in zip(headlines, (dk, df), strict=True)):
        message = (
            "This model's Dk or Df lies outside the laminate's interval. Simulate with the model as a whole, "
            "and quote the data sheet's values as the laminate's."
        )
        notices.append(Notice("card-off-headline", message))
    return Statement(facts, remarks, notices)
