"""Where a run came from: all that a Delta-L report lists, and what is needed to trace it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...analysis.basics.units import hz
from ...db import Amendment, RawSweep
from ..record import RunRecord
from ..text import one_line
from .parts import Block, Cell, Facts, Section, Table, when

_UNKNOWN = "not recorded"
_SOURCES = {
    "measure": "measured",
    "import": "imported from files",
    "campaign": "measured in a campaign",
    "demo": "the demo's simulated bench",
}


def provenance(record: RunRecord, amendments: Sequence[Amendment]) -> Section:
    blocks: list[Block] = [_sample(record), _measurement(record), _sweeps(record)]
    blocks += [_record(record)] if record.run.is_stored else []
    if amendments:
        rows = [[when(x.created_at), x.who, _change(x), x.reason] for x in amendments]
        blocks.append(Table("Amendments", ["When", "Who", "Change", "Reason"], rows, labels=4, wide=True))
    return Section("Provenance", blocks)


def _sample(record: RunRecord) -> Facts:
    coupon = record.run.coupon
    rows = [
        *((name, text and one_line(text)) for name, text in coupon.labels.rows()),
        ("Cross-section", _keys(coupon.typed.get("cross_section")) or "not given"),
    ]
    return Facts("Sample", rows)


def _measurement(record: RunRecord) -> Facts:
    run, analysis = record.run, record.analysis
    given = [run.instrument.settings if run.instrument else {}, *(x.settings or {} for x in record.sweeps)]

    def setting(key: str) -> list[Any]:
        """The lines of one run may differ, as when each path of a switch has its own calibration."""
        return list(dict.fromkeys(each[key] for each in given if each.get(key) is not None))

    correction = [*setting("correction"), *setting("correction_type"), *setting("calibration")]
    if analysis:
        correction.append("analysed as " + ("calibrated" if analysis.calibrated else "raw data"))
    roles = {raw.role for raw in record.sweeps}
    removal = ["switch terms removed"] * ("switch-terms" in roles) + ["fixture files"] * (
        "fixture-1" in roles
    )
    if analysis:
        removal.append("eigenvalue method" if len(analysis.lines) > 1 else "one line, taken as de-embedded")
    rows = [
        ("Measured", when(run.measured_at)),
        ("Instrument", run.instrument.identity if run.instrument else _UNKNOWN),
        ("IF bandwidth", ", ".join(map(hz, setting("if_bandwidth_hz"))) or _UNKNOWN),
        ("Power", ", ".join(f"{x:g} dBm" for x in setting("power_dbm")) or None),
        ("Averages", ", ".join(map(str, setting("averages"))) or None),
        ("Correction", ", ".join(map(str, correction)) or _UNKNOWN),
        ("De-embedding", ", ".join(removal) or None),
        ("Analysis settings", _keys(run.coupon.typed.get("analysis"))),
    ]
    return Facts("Measurement", rows)


def _sweeps(record: RunRecord) -> Table:
    def row(raw: RawSweep) -> list[Cell]:
        frequency_hz = raw.sweep.frequency_hz
        steps = np.diff(frequency_hz)
        even = len(steps) and np.ptp(steps) < 0.01 * steps.mean()
        source = raw.file_name or (when(raw.taken_at) if raw.taken_at else None)
        return [
            record.label(raw),
            source,
            raw.file_sha256 and raw.file_sha256[:12],
            f"{hz(frequency_hz[0])} to {hz(frequency_hz[-1])}",
            hz(steps.mean()) if even else "uneven",
            f"{len(frequency_hz):,}",
            str(raw.sweep.ports),
        ]

    headings = ["Sweep", "File or time", "SHA-256 starts", "Range", "Step", "Points", "Ports"]
    caption = "" if record.sweeps else "No sweep was stored."
    return Table("Sweeps", headings, [row(raw) for raw in record.sweeps], caption, labels=3, wide=True)


def _record(record: RunRecord) -> Facts:
    run, summary = record.run, record.run.analysis
    campaign = f", campaign {run.campaign_id}" if run.campaign_id else ""
    analysed = None
    if summary:
        versions = f"couponbench {summary.software_version} (method version {summary.method_version})"
        analysed = f"{when(summary.created_at)}, by {versions}"
    rows = [
        ("Run", f"{run.id}, {run.uuid}"),
        ("Source", _SOURCES[run.source] + campaign),
        ("Stored", f"{when(run.created_at)}, by couponbench {run.software_version}"),
        ("Analysed", analysed),
    ]
    return Facts("Record", rows, wide=True)


def _change(amendment: Amendment) -> str:
    changes = (
        f"{key}: {old or '(none)'} → {new or '(none)'}" for key, (old, new) in amendment.changes.items()
    )
    return "; ".join(changes) if amendment.kind == "amend" else amendment.kind


def _keys(table: Mapping[str, Any] | None) -> str | None:
    """A table of the coupon file, as the user wrote it."""
    lines = (
        f"{key.replace('_', ' ')}: {', '.join(map(str, value)) if isinstance(value, list) else value}"
        for key, value in (table or {}).items()
    )
    return "\n".join(map(one_line, lines)).replace("+-", "±") or None
