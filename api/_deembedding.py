"""TRL de-embedding, for notebooks and scripts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from skrf import Network

from ..analysis.notices import InputError
from ..formats.scikit_networks import to_network
from ..reports.exports.deembedded import description, fixture_notices
from ..workflows import trl_kits
from ..workflows.deembedding import Choices, deembed_device, origin, write_files
from . import _arguments as given
from ._files import gather
from ._results import Result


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
        kit = trl_kits.Kit(record.run.coupon, record.sweeps, run=record.run if record.run.is_stored else None)
    else:
        described, gathered = gather(lines, coupon, switch_terms, None)
        kit = trl_kits.Kit(described, gathered.sweeps, gathered.notices)
    reflects = list(reflect) if isinstance(reflect, list | tuple) else [reflect]
    offset = None if reflect_offset is None else given.length_text(reflect_offset)
    kit = replace(kit, coupon=trl_kits.with_reflect_keys(kit.coupon, bool(reflects), reflect_kind, offset))
    kit, measured = trl_kits.with_reflect(kit, reflects), trl_kits.given(device)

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
