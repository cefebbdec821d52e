"""Between sweeps and scikit-rf's Networks.

Warnings and the header travel in a Network's comments. A slice drops those and the ports' modes, so what the
numbers depend on is also written into the ports' names, which it keeps.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from skrf import Frequency, Network

from ..analysis.lines.ports import of_line
from ..analysis.lines.sweep import MODAL_SCALE, Sweep
from ..analysis.notices import InputError, Notice
from .comments import Comments
from .impedances import USUAL_OHM, find_reference, renormalised, settled
from .line_checks import chosen_ports
from .modes import differential_reference, names_differential_columns
from .networks import NetworkFile, read_network

_MODE_NAMES = ["differential near", "differential far", "common near", "common far"]
_UNKNOWN = ", reference unknown"
_WARNING = re.compile(r"couponbench warning ([a-z0-9-]+): (.*)")


def read_as_network(path: Path | str, ports: Sequence[int] | None = None) -> Network:
    """The whole file, or these ports of it, counted from 1."""
    file = read_network(path)
    sweep = file.sweep
    if ports is not None:
        if not ports or len(set(ports)) < len(ports) or not all(int(x) == x > 0 for x in ports):
            raise InputError(
                f"ports must be different whole numbers from 1 up, such as [3, 4], not {ports!r}."
            )
        sweep = of_line(sweep, chosen_ports(file.path, sweep, [int(port) for port in ports]))
    comments = [comment for comment in file.comments if comment.startswith("couponbench sweep ")]
    comments += [f"Instrument: {file.instrument}"] if file.instrument else []
    comments += [f"Date: {file.measured_at.isoformat()}"] if file.measured_at else []
    return to_network(sweep, file.path.stem, file.notices, comments)


def to_network(
    sweep: Sweep, name: str, notices: Sequence[Notice] = (), comments: Sequence[str] = ()
) -> Network:
    warnings = [f"couponbench warning {x.code}: {' '.join(x.message.splitlines())}" for x in notices]
    network = Network(
        frequency=Frequency.from_f(sweep.frequency_hz, unit="Hz"),
        s=sweep.s,
        z0=np.tile(sweep.reference_ohm, (len(sweep.s), 1)),
        name=name,
        comments="\n".join([*sweep.comments(), *comments, *warnings]),
    )
    if is_modal := sweep.mixed_mode or sweep.differential:
        network.port_modes = np.array(list("DDCC"[: sweep.ports]))
    if is_modal or sweep.unknown_reference:
        names = _MODE_NAMES[: sweep.ports] if is_modal else map(str, range(1, sweep.ports + 1))
        network.port_names = [name + _UNKNOWN if sweep.unknown_reference else name for name in names]
    return network


def as_file(network: Network) -> NetworkFile:
    """With the warnings and the header of the file that it was read from. It has no checksum."""
    if not isinstance(network, Network):
        raise InputError(
            f"{network!r} is not a scikit-rf Network. Read a file with couponbench.api.read_network."
        )
    name, modes = network.name or "a network", "".join(network.port_modes)
    port_names = [str(each) for each in network.port_names or ()]
    is_marked = [each.removesuffix(_UNKNOWN) for each in port_names] == _MODE_NAMES[: network.nports]
    if is_marked and np.allclose(network.z0, network.z0[:1, :1] * MODAL_SCALE[: network.nports] / 2):
        modes = "DDCC"[: network.nports]  # as long as nobody has made it single-ended since
    if not len(network.f) or (np.diff(network.f) <= 0).any() or not np.isfinite(network.s).all():
        raise InputError(
            f"{name} is empty, has NaN, or has frequencies that do not rise. Remove those points."
        )
    if not np.isfinite(network.z0).all() or network.z0.real.min() <= 0:
        raise InputError(f"{name} needs a positive reference impedance at every port. Set its z0.")
    if modes.strip("S") and modes not in ("DDCC", "DD"):
        raise InputError(f"{name} has its modes in the order {modes}. Give them as DDCC, as se2gmm does.")
    text = f"{network.comments or ''}\n{getattr(network, 'comments_after_option_line', None) or ''}"
    comments = [line.strip("! \t") for line in text.splitlines()]
    notices = [Notice(*match.groups()) for match in map(_WARNING.fullmatch, comments) if match]
    parted = Comments.of(comments)
    comments = parted.statements

    sweep = _referred(network, name, comments)
    is_nominal = np.allclose(sweep.reference_ohm[0], (1 + ("D" in modes)) * USUAL_OHM)
    if is_nominal and not sweep.unknown_reference and any(each.endswith(_UNKNOWN) for each in port_names):
        sweep = replace(sweep, unknown_reference="the file that it was read from does not give it")
    if sweep.ports == 2 and (modes == "DD" or names_differential_columns(comments)):
        sweep = replace(sweep, differential=True)
        if modes != "DD":
            ohm, assumed = differential_reference(Path(name), sweep.reference_ohm, comments)
            sweep, notices = replace(sweep, reference_ohm=ohm), [*notices, *assumed]
    sweep = replace(sweep, mixed_mode=modes == "DDCC")
    return NetworkFile(sweep, tuple(notices), Path(name), "", (*comments, *parted.provenance))


def _referred(network: Network, name: str, comments: Sequence[str]) -> Sweep:
    frequency_hz, s, z0 = np.array(network.f, float), np.array(network.s, complex), network.z0
    if settled(z0) is None:
        return Sweep(frequency_hz, renormalised(s, z0, network.s_def), np.full(network.nports, USUAL_OHM))
    ohm = z0[0].real.copy()
    # Any other z0 was set on purpose. But this one is also what scikit-rf gives for comments that it skips.
    if not np.allclose(ohm, USUAL_OHM):
        return Sweep(frequency_hz, s, ohm)
    commented = find_reference(Path(name), network.nports, comments, [USUAL_OHM])
    unknown = commented.unknown
    if not unknown and not np.allclose(commented.ohm, ohm):
        unknown = (
            "its comments give other port impedances than its z0, which api.read_network would have used"
        )
    return Sweep(frequency_hz, s, ohm, unknown_reference=unknown)
