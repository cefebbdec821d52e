"""Gather a TRL kit and a device from files, scikit-rf Networks or stored runs, and de-embed the device."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from skrf import Network

from ...analysis.impedance.choice import complex_zc_ohm
from ...analysis.lines.sweep import Line, Sweep
from ...analysis.notices import InputError, Notice, blaming
from ...analysis.trl.deembedding import (
    Deembedded,
    Measured,
    Reflect,
    Renormalisation,
    deembed,
    without_fixtures,
)
from ...coupon.record import Coupon
from ...coupon.typed.quantities import parse_bound, parse_distance
from ...db import RawSweep, Run, RunRef
from ...db.records import Role
from ...formats.grids import align
from ...formats.line_checks import format_fault
from ...formats.networks import read_network
from ...formats.scikit_networks import as_file
from ...reports.exports.common import void_notices
from ...reports.exports.touchstone import device_file, fixture_files
from ..output.exporting import save
from .analysing import analyze_sweeps, lines_of, options_of

if TYPE_CHECKING:
    from ...db.archive import Archive

Source: TypeAlias = Network | Path | str

_MOST_REFLECTED = 2.0  # by a passive port, with a margin for raw data

_ABOUT_ZC = ("cables-uncalibrated", "zc-against-tdr")
_LOWEST_OHM, _HIGHEST_OHM = 1.0, 1000.0  # a judgement: anything else is a slip


@dataclass(frozen=True)
class Kit:
    coupon: Coupon
    sweeps: Sequence[RawSweep]
    notices: Sequence[Notice] = ()
    run: Run | None = None


@dataclass(frozen=True)
class Measurement:
    """One measurement. Without `switch_terms` of its own, it takes the kit's."""

    raw: RawSweep
    notices: Sequence[Notice] = ()
    switch_terms: RawSweep | None = None


@dataclass(frozen=True)
class Choices:
    """As the user typed them.

    `shift` has no value, one for both planes, or one for each; "ends" stands for the lines' own ends.
    """

    shift: Sequence[str] = ()
    renormalise: bool = False
    reference: str | None = None
    zc: str | None = None


def given(source: Source, role: Role = "line") -> Measurement:
    if not isinstance(source, Path | str):
        file = as_file(source)
        return Measurement(
            RawSweep(file.sweep, None, role, source.name or f"the {role.replace('line', 'device')}"),
            file.notices,
        )
    file = read_network(source)
    size = np.median(np.abs(file.sweep.s), axis=0)
    is_amplifier = (
        size.diagonal().max() < _MOST_REFLECTED < size.max() and np.sum(size > _MOST_REFLECTED) == 1
    )
    if not is_amplifier and (cause := format_fault(file.sweep.s)):
        raise InputError(f"{file.path}: {cause}")
    return Measurement(RawSweep(file.sweep, None, role, file.path.name, file.sha256), file.notices)


def stored_kit(archive: "Archive", name: RunRef) -> Kit:
    run = archive.run(name)
    return Kit(run.coupon, archive.sweeps(run), void_notices(run), run)


def stored_device(archive: "Archive", name: RunRef, line: int | None = None) -> Measurement:
    """A line of a stored run, counted from 1. A run of one line needs no number."""
    run = archive.run(name)
    current = {(raw.role, raw.line): raw for raw in archive.sweeps(run) if not raw.superseded}
    numbers = sorted(number for role, number in current if role == "line" and number)
    if not numbers:
        raise InputError(f"Run {run.id} is {run.status}, and stored no sweep. Measure the device again.")
    if line not in numbers and (line is not None or len(numbers) > 1):
        held = f"{'lines' if len(numbers) > 1 else 'line'} {', '.join(map(str, numbers))}"
        raise InputError(f"Run {run.id} holds {held}. Say which is the device with --device-line.")
    line = line or numbers[0]
    raw = replace(current["line", line], file_name=f"line {line} of run {run.id}")
    terms = current.get(("switch-terms", line), current.get(("switch-terms", None)))
    return Measurement(raw, void_notices(run), terms)


def with_reflect_keys(coupon: Coupon, has_source: bool, kind: str | None, offset: str | None) -> Coupon:
    """With `has_source`, the reflect's data is given apart from the coupon, whose file is then not read."""
    if coupon.tables.reflect is None and kind is None:
        if has_source or offset is not None:
            raise InputError("Say which reflect standard it is: --reflect-kind open or --reflect-kind short.")
        return coupon
    document = coupon.document()
    changes = {key: text for key, text in (("kind", kind), ("offset", offset)) if text is not None}
    table = document.get("reflect", {}) | changes
    if has_source:
        table.pop("file", None)
    return Coupon.from_document(document | {"reflect": table}, "the reflect standard")


def with_reflect(kit: Kit, sources: Sequence[Source]) -> Kit:
    """One measurement of both ports, or a one-port of each, in place of any that the kit has."""
    table = kit.coupon.tables.reflect
    if not sources and table and table.file and not any(raw.role == "reflect" for raw in kit.sweeps):
        sources = [table.file]
    if not sources:
        return kit
    parts = [given(source, "reflect") for source in sources]
    reflect = parts[0] if len(parts) == 1 else _of_one_ports(parts)
    others = [raw for raw in kit.sweeps if raw.role != "reflect"]
    return replace(kit, sweeps=[*others, reflect.raw], notices=[*kit.notices, *reflect.notices])


def deembed_device(kit: Kit, device: Measurement, choices: Choices) -> Deembedded:
    current = [raw for raw in kit.sweeps if not raw.superseded and raw.role != "reversed"]
    reflect = next((raw for raw in current if raw.role == "reflect"), None)
    if reflect is None or (table := kit.coupon.tables.reflect) is None:
        raise InputError(
            "TRL needs a reflect standard. Give it with --reflect FILE --reflect-kind open|short, or name it "
            "under [reflect] in the coupon file."
        )
    if any(raw.role == "line" and np.array_equal(raw.sweep.s, reflect.sweep.s) for raw in current):
        raise InputError(
            f"{_name(reflect)} is one of the lines, not a reflect standard. Give the open or the short."
        )
    everything = [*current, device.raw, *filter(None, [device.switch_terms])]
    sweeps, regridded = align([raw.sweep for raw in everything], [_name(raw) for raw in everything])
    aligned = {raw: replace(raw, sweep=sweep) for raw, sweep in zip(everything, sweeps, strict=True)}

    of_lines = [aligned[raw] for raw in current if raw.role != "reflect"]
    lines = without_fixtures(lines_of(kit.coupon, of_lines)[0])
    of_lines = [raw for raw in of_lines if not raw.role.startswith("fixture")]
    terms = lines[0].switch_terms
    own_terms = aligned[device.switch_terms].sweep if device.switch_terms else terms
    _check_same_correction(device.raw, current)
    renormalisation, assumed = _renormalisation(kit, of_lines, choices)
    result = deembed(
        lines,
        Reflect(Measured(aligned[reflect].sweep, _name(reflect), terms), table.kind, table.offset),
        Measured(aligned[device.raw].sweep, _name(device.raw), own_terms),
        options_of(kit.coupon, of_lines),
        _shifts_m(choices.shift, lines),
        renormalisation,
    )
    notices = [*kit.notices, *device.notices, *regridded, *assumed, *result.notices]
    return replace(result, notices=tuple(dict.fromkeys(notices)))


def origin(kit: Kit, device: Measurement) -> list[str]:
    """For the head of a file."""
    table = kit.coupon.tables.reflect
    reflect = next(raw for raw in kit.sweeps if raw.role == "reflect" and not raw.superseded)
    source = f"run {kit.run.id} ({kit.run.uuid})" if kit.run else kit.coupon.labels.title
    return [
        f"Device: {_name(device.raw)}",
        *([f"Coupon: {source}"] if source else []),
        f"Reflect: {_name(reflect)}, {table and table.kind}",
    ]


def write_files(
    result: Deembedded,
    heading: Sequence[str],
    output: Path | None,
    fixtures: Sequence[Path],
    inputs: Sequence[Path] = (),
) -> list[Path]:
    """The device, then any fixtures. No file is written unless all of them may be."""
    if len(fixtures) not in (0, 2):
        raise InputError("The fixtures take two files: the port-1 side, then the port-2 side.")
    files = [(output, device_file(result, heading), result.device.ports)] if output else []
    if fixtures:
        files += zip(fixtures, fixture_files(result, heading), (2, 2), strict=True)
    places = [path.expanduser().resolve() for path in (*(path for path, _, _ in files), *inputs)]
    for (path, _, ports), place in zip(files, places, strict=False):
        if path.suffix.lower() != f".s{ports}p":
            raise InputError(f"{path} would hold a Touchstone {ports}-port. End its name in .s{ports}p.")
        if places.count(place) > 1:
            raise InputError(f"{path} is named twice in this command. Give each output a file of its own.")
    contents = {path.expanduser(): text.encode() for path, text, _ in files}
    save(contents)
    return list(contents)


def _of_one_ports(parts: Sequence[Measurement]) -> Measurement:
    if [part.raw.sweep.ports for part in parts] != [1, 1]:
        raise InputError(
            "Give the reflect standard as one two-port, or as two one-ports: port 1, then port 2."
        )
    names = [part.raw.file_name or "" for part in parts]
    (first, second), regridded = align([part.raw.sweep for part in parts], names)
    s = first.s * np.diag([1, 0]) + second.s * np.diag([0, 1])
    sweep = Sweep(first.frequency_hz, s, np.append(first.reference_ohm, second.reference_ohm))
    notices = [*parts[0].notices, *parts[1].notices, *regridded]
    return Measurement(RawSweep(sweep, None, "reflect", " + ".join(names)), notices)


def _name(raw: RawSweep) -> str:
    return raw.file_name or (f"line {raw.line}" if raw.line else f"the {raw.role} sweep")


def _check_same_correction(device: RawSweep, kit: Sequence[RawSweep]) -> None:
    """Only an analyzer says how it corrected a sweep."""
    sweeps = [raw for raw in (device, *kit) if raw.role in ("line", "reflect") and raw.settings]
    if len({(raw.settings or {}).get("correction", "full") for raw in sweeps}) > 1:
        raise InputError(
            "The analyzer's correction differed between the lines, the reflect and the device. Measure them "
            "all with one calibration, or all with none."
        )


def _shifts_m(shifts: Sequence[str], lines: Sequence[Line]) -> tuple[float, float]:
    if len(shifts) > 2:
        raise InputError("The shift takes one length for both planes, or two: port 1, then port 2.")
    shortest_m = min(line.length_m.value for line in lines)

    def shift_m(value: str) -> float:
        if value.strip().casefold() in ("ends", "end"):
            return -shortest_m / 2
        with blaming("The shift"):
            return parse_distance(value)

    shifts_m = [shift_m(value) for value in shifts] or [0.0]
    return shifts_m[0], shifts_m[-1]


def _ohm(what: str, value: str | None) -> float | None:
    if value is None:
        return None
    with blaming(what):
        ohm = parse_bound("zc_ohm", value)
    if not _LOWEST_OHM < ohm <= _HIGHEST_OHM:
        raise InputError(
            f"{what}: {value} is not between {_LOWEST_OHM:g} and {_HIGHEST_OHM:g} ohm. Check it."
        )
    return ohm


def _renormalisation(
    kit: Kit, sweeps: Sequence[RawSweep], choices: Choices
) -> tuple[Renormalisation | None, list[Notice]]:
    to_ohm, zc_ohm = _ohm("The reference", choices.reference), _ohm("Zc", choices.zc)
    if zc_ohm:
        return Renormalisation(lambda f: np.full(len(f), complex(zc_ohm)), "stated", to_ohm), []
    if not (choices.renormalise or to_ohm):
        return None, []
    analysis = analyze_sweeps(kit.coupon, sweeps)
    why = analysis.skipped.get("impedance")
    if analysis.model is None or not (analysis.impedance or analysis.material):
        raise InputError(
            f"Renormalising needs the lines' Zc, and this data gives none: {why}. State it, as in "
            "--zc 49.5ohm, or give the coupon a [cross_section]."
        )
    course = partial(
        complex_zc_ohm, model=analysis.model, impedance=analysis.impedance, propagation=analysis.propagation
    )
    if analysis.impedance:
        doubts = [notice for notice in analysis.notices if notice.code in _ABOUT_ZC]
        return Renormalisation(course, "measured", to_ohm), doubts
    text = (
        f"Zc could not be measured ({why}), so the device is renormalised with that of the cross-section, "
        "which is only as good as the drawing. State a better one with --zc."
    )
    return Renormalisation(course, "cross-section", to_ohm), [Notice("impedance-assumed", text)]
