"""Gather a TRL kit and a device, from files, scikit-rf Networks or stored runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from skrf import Network

from ..analysis.lines.sweep import Sweep
from ..analysis.notices import InputError, Notice
from ..coupon.record import Coupon
from ..db import RawSweep, Run, RunRef
from ..db.records import Role
from ..formats.grids import align
from ..formats.misfits import misfit
from ..formats.networks import read_network
from ..formats.scikit_networks import from_network

if TYPE_CHECKING:
    from ..db.archive import Archive

Source: TypeAlias = Network | Path | str

_MOST_REFLECTED = 2.0  # by a passive port, with a margin for raw data


@dataclass(frozen=True)
class Kit:
    coupon: Coupon
    sweeps: Sequence[RawSweep]
    notices: Sequence[Notice] = ()
    run: Run | None = None


@dataclass(frozen=True)
class Given:
    """One measurement. Without `switch_terms` of its own, it takes the kit's."""

    raw: RawSweep
    notices: Sequence[Notice] = ()
    switch_terms: RawSweep | None = None


def given(source: Source, role: Role = "line") -> Given:
    if not isinstance(source, Path | str):
        sweep, notices = from_network(source)
        return Given(
            RawSweep(sweep, None, role, source.name or f"the {role.replace('line', 'device')}"), notices
        )
    file = read_network(source)
    size = np.median(np.abs(file.sweep.s), axis=0)
    is_amplifier = (
        size.diagonal().max() < _MOST_REFLECTED < size.max() and np.sum(size > _MOST_REFLECTED) == 1
    )
    if not is_amplifier and (cause := misfit(file.sweep.s)):
        raise InputError(f"{file.path}: {cause}")
    return Given(RawSweep(file.sweep, None, role, file.path.name, file.sha256), file.notices)


def stored_kit(archive: "Archive", name: RunRef) -> Kit:
    run = archive.run(name)
    return Kit(run.coupon, archive.sweeps(run), _void_notices(run), run)


def stored_device(archive: "Archive", name: RunRef, line: int | None = None) -> Given:
    """A line of a stored run, counted from 1. A run of one line needs no number."""
    run = archive.run(name)
    current = {(raw.role, raw.line): raw for raw in archive.sweeps(run) if not raw.superseded}
    numbers = sorted(number for role, number in current if role == "line" and number)
    if not numbers:
        raise InputError(f"Run {run.id} is {run.status}, and stored no sweep. Measure the device again.")
    if line not in numbers and (line is not None or len(numbers) > 1):
        raise InputError(
            f"Run {run.id} holds line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}. Say which is "
            "the device with --device-line."
        )
    line = line or numbers[0]
    raw = replace(current["line", line], file_name=f"line {line} of run {run.id}")
    terms = current.get(("switch-terms", line), current.get(("switch-terms", None)))
    return Given(raw, _void_notices(run), terms)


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


def _of_one_ports(parts: Sequence[Given]) -> Given:
    if [part.raw.sweep.ports for part in parts] != [1, 1]:
        raise InputError(
            "Give the reflect standard as one two-port, or as two one-ports: port 1, then port 2."
        )
    names = [part.raw.file_name or "" for part in parts]
    (first, second), regridded = align([part.raw.sweep for part in parts], names)
    s = first.s * np.diag([1, 0]) + second.s * np.diag([0, 1])
    sweep = Sweep(first.frequency_hz, s, np.append(first.reference_ohm, second.reference_ohm))
    notices = [*parts[0].notices, *parts[1].notices, *regridded]
    return Given(RawSweep(sweep, None, "reflect", " + ".join(names)), notices)


def _void_notices(run: Run) -> list[Notice]:
    return [Notice("void-run", f"Run {run.id} is void: {run.reason}")] if run.status == "void" else []
