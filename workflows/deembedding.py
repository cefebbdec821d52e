"""De-embed a device with a coupon's lines, from files, scikit-rf Networks or stored runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..analysis.impedance.course import complex_zc_ohm
from ..analysis.lines.deembedding import Deembedded, Reflect, Renormalisation, deembed
from ..analysis.lines.line import Line
from ..analysis.lines.standards import Measured, without_fixtures
from ..analysis.notices import InputError, Notice
from ..coupon.quantities import parse_quantity_value
from ..coupon.reflect import parse_distance
from ..db import RawSweep
from ..formats.grids import align
from ..reports.exports.deembedded import device_file, fixture_files
from .analysing import analyze_sweeps, lines_of, options_of
from .exporting import save
from .trl_kits import Given, Kit

_LOWEST_OHM, _HIGHEST_OHM = 1.0, 1000.0  # a judgement: anything else is a slip


@dataclass(frozen=True)
class Choices:
    """As the user typed them.

    `shift` has no value, one for both planes, or one for each; "ends" stands for the lines' own ends.
    """

    shift: Sequence[str] = ()
    renormalise: bool = False
    reference: str | None = None
    zc: str | None = None


def deembed_device(kit: Kit, device: Given, choices: Choices) -> Deembedded:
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
    renormalisation, doubts = _renormalisation(kit, of_lines, choices)
    result = deembed(
        lines,
        Reflect(Measured(aligned[reflect].sweep, _name(reflect), terms), table.kind, table.offset),
        Measured(aligned[device.raw].sweep, _name(device.raw), own_terms),
        options_of(kit.coupon, of_lines),
        _shifts_m(choices.shift, lines),
        renormalisation,
    )
    notices = [*kit.notices, *device.notices, *regridded, *doubts, *result.notices]
    return replace(result, notices=tuple(dict.fromkeys(notices)))


def origin(kit: Kit, device: Given) -> list[str]:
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
        try:
            return parse_distance(value)
        except InputError as error:
            raise InputError(f"The shift: {error}") from None

    shifts_m = [shift_m(value) for value in shifts] or [0.0]
    return shifts_m[0], shifts_m[-1]


def _ohm(what: str, value: str | None) -> float | None:
    if value is None:
        return None
    try:
        ohm = parse_quantity_value("zc_ohm", value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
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
        return Renormalisation(course, "measured", to_ohm), []
    text = (
        f"Zc could not be measured ({why}), so the device is renormalised with that of the cross-section, "
        "which is only as good as the drawing. State a better one with --zc."
    )
    return Renormalisation(course, "cross-section", to_ohm), [Notice("impedance-assumed", text)]
