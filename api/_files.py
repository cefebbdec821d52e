"""The jobs that need no archive: reading, analysing, fitting jointly, de-embedding and listing files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from skrf import Network

from ..analysis.notices import InputError
from ..coupon.record import Coupon
from ..formats.scikit_networks import read_as_network, to_network
from ..reports.documents.manifest import made_manifest_document
from ..reports.exports.touchstone import description, fixture_notices
from ..reports.record import RunRecord
from ..workflows.extraction import deembedding
from ..workflows.extraction.analysing import analyze_sweeps
from ..workflows.extraction.deembedding import Choices, deembed_device, origin, write_files
from ..workflows.intake import file_patterns
from ..workflows.intake.importing import Gathered, gather_files, gather_networks, with_switch_terms
from ..workflows.questions import laminates
from . import _arguments as given
from ._results import Material, Result


def read_network(path: given.FileName, ports: Sequence[int] | None = None) -> Network:
    """Read Touchstone, CITIfile or CSV with all of couponbench's checks; `ports` count from 1.

    The reader's warnings travel in the Network's comments. Unlike `skrf.Network`, it never unpickles.
    """
    return read_as_network(path, ports)


def analyze(
    lines: given.Lines = None,
    coupon: given.CouponSource = None,
    *,
    switch_terms: given.SwitchTerms = None,
    spec: given.SpecificationSource = None,
) -> Result:
    """Analyse lines given as {"50 mm": network or path, …}, or the files that the coupon names.

    `coupon` is a coupon file, or a dictionary of its keys. `switch_terms` are one-ports: forward, then
    reverse. Nothing is stored.
    """
    described, gathered = gather(lines, coupon, switch_terms, spec)
    analysis = analyze_sweeps(described, gathered.sweeps)
    return Result(
        RunRecord.unstored(described, gathered.sweeps, analysis, gathered.notices, gathered.measured_at)
    )


def deembed(
    device: given.NetworkSource,
    lines: given.Lines | Result = None,
    coupon: given.CouponSource = None,
    *,
    reflect: given.NetworkSource | Sequence[given.NetworkSource] = (),
    reflect_kind: str | None = None,
    reflect_offset: given.Quantity | None = None,
    switch_terms: given.SwitchTerms = None,
    shift: given.Quantity | Sequence[given.Quantity] = (),
    renormalise: bool = False,
    reference: given.Quantity | None = None,
    zc: given.Quantity | None = None,
    fixtures: tuple[given.FileName, given.FileName] | None = None,
) -> Network:
    """The device without its launches, by TRL. The keywords are the options of `couponbench deembed`.

    `lines` and `coupon` are as for `analyze`; or `lines` is a Result, such as that of a stored run. The
    Network's `comments` state its planes, its reference impedance and any warnings.
    """
    if isinstance(lines, Result):
        if coupon is not None or switch_terms is not None:
            raise InputError("A Result has its own coupon and switch terms. Leave those out.")
        record = lines._record
        kit = deembedding.Kit(
            record.run.coupon, record.sweeps, run=record.run if record.run.is_stored else None
        )
    else:
        described, gathered = gather(lines, coupon, switch_terms, None)
        kit = deembedding.Kit(described, gathered.sweeps, gathered.notices)
    reflects = list(reflect) if isinstance(reflect, list | tuple) else [reflect]
    offset = None if reflect_offset is None else given.length_text(reflect_offset)
    kit = replace(kit, coupon=deembedding.with_reflect_keys(kit.coupon, bool(reflects), reflect_kind, offset))
    kit, measured = deembedding.with_reflect(kit, reflects), deembedding.given(device)

    shifts = [shift] if isinstance(shift, str) or not isinstance(shift, Sequence) else shift
    ohms = (None if ohm is None else str(ohm) for ohm in (reference, zc))
    result = deembed_device(kit, measured, Choices([*map(given.length_text, shifts)], renormalise, *ohms))
    if fixtures:
        write_files(result, origin(kit, measured), None, [Path(path) for path in fixtures])
    notices = [*result.notices, *(fixture_notices(result) if fixtures else ())]
    network = to_network(
        result.device, f"{Path(measured.raw.file_name or 'device').stem} de-embedded", notices
    )
    network.comments = "\n".join([*description(result), network.comments])
    return network


def joint(coupons: Iterable[Result | given.FileName]) -> Material:
    """Fit one laminate to several coupons: results, or coupon files that name their lines' files.

    It is the model that `Archive.material` gives for the same coupons. Nothing is stored.
    """
    named = list(coupons) if isinstance(coupons, Iterable) and not isinstance(coupons, str) else []
    if not named or not all(isinstance(x, Result | str | Path) for x in named):
        raise InputError(
            "Give a list of results or coupon files, such as ['narrow.toml', archive.result(17)]."
        )
    gathered = []
    for number, coupon in enumerate(dict.fromkeys(named), start=1):
        if isinstance(coupon, Result):
            run = coupon._record.run
            name = f"run {run.id}" if run.is_stored else f"{run.coupon.name} ({number})"
            gathered.append((name, coupon._record))
        else:
            gathered.append(laminates.coupon_from_files(str(coupon), given.coupon_of(coupon)))
    return Material(laminates.joint(gathered))


def make_manifest(
    folder: given.FileName, patterns: str | Sequence[str], output: given.FileName | None = None
) -> dict[str, Any]:
    """Write a manifest of a folder's files, as `couponbench manifest` does: one pattern for each line."""
    each = [patterns] if isinstance(patterns, str) else patterns
    return made_manifest_document(
        file_patterns.make_manifest(Path(folder), each, Path(output) if output else None)
    )


def gather(
    lines: given.Lines,
    source: given.CouponSource,
    switch_terms: given.SwitchTerms,
    spec: given.SpecificationSource,
) -> tuple[Coupon, Gathered]:
    if isinstance(lines, str | Path) and source is None:  # analyze("a17.toml"), as on the command line
        lines, source = None, lines
    if not isinstance(lines, Mapping | None):
        raise InputError(
            "Give the lines as a dictionary of lengths, such as {'50 mm': short, '150 mm': long}."
        )
    coupon = given.coupon_of(source, spec)
    by_length = {given.length_text(length): line for length, line in (lines or {}).items()}
    if all(isinstance(line, str | Path) for line in by_length.values()):
        files = [(length, Path(str(path)).expanduser()) for length, path in by_length.items()]
        gathered = gather_files(coupon := coupon.with_lines(files, "lines") if files else coupon)
    else:
        coupon = coupon.with_lines([(length, None) for length in by_length], "lines")
        gathered = gather_networks(coupon, {length: _network_of(line) for length, line in by_length.items()})
    return coupon, gathered if switch_terms is None else with_switch_terms(
        gathered, *map(_network_of, switch_terms)
    )


def _network_of(source: given.NetworkSource) -> Network:
    return read_network(source) if isinstance(source, str | Path) else source
