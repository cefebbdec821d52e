"""Find the through paths of a sweep, and take the ports of one line or pair out of a larger file."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex, Real
from ..notices import ImplausibleError
from .missing import unmeasured
from .sweep import Sweep

# Judgements, against the strongest path. Unused ports of an analyzer leak far less than the second.
_WEAKEST_PATH, _ISOLATED, _COUPLED = 0.1, 0.003, 0.01


def low_band(values: Real) -> list[Real]:
    """The three lowest tenths of the points, where even a lossy or DC-blocked line transmits."""
    return np.array_split(values, max(1, min(10, len(values) // 3)))[:3]


def low_band_level(values: Complex) -> float:
    return max(float(np.median(part)) for part in low_band(np.abs(values)))


def transmissions(sweep: Sweep) -> Real:
    """[port, port]: the level at the first points with signal, in whichever direction is the stronger.

    Higher up, an open pair's far-end crosstalk can outgrow its through signal.
    """
    size = np.concatenate(low_band(np.nan_to_num(np.abs(sweep.s))))
    size[:, unmeasured(sweep.s) | np.eye(sweep.ports, dtype=bool)] = 0
    strongest = size.max(axis=(1, 2))
    with_signal = size[strongest >= np.quantile(strongest, 0.8) / 2]
    level = np.median(with_signal[: max(len(size) // 20, 5)], axis=0)
    return np.maximum(level, level.T)


def through_paths(sweep: Sweep) -> list[tuple[int, int]]:
    """Pairs of ports, counted from 1. Each port lies on its strongest path only."""
    level, paths = transmissions(sweep), list[tuple[int, int]]()
    reflections = low_band(np.abs(sweep.s.diagonal(axis1=1, axis2=2)))
    reflected = np.min([np.median(part, axis=0) for part in reflections], axis=0)
    stopped = np.where((reflected > 0.5) & ~unmeasured(sweep.s).diagonal(), reflected, 0)  # open or shorted
    for near, far in sorted(combinations(range(sweep.ports), 2), key=lambda ends: -level[ends]):
        is_free = not any({near + 1, far + 1} & set(path) for path in paths)
        if is_free and level[near, far] > _WEAKEST_PATH * max(level.max(), stopped[near], stopped[far]):
            paths.append((near + 1, far + 1))
    return sorted(paths)


def line_ports(sweep: Sweep, chosen: Sequence[int] = ()) -> tuple[int, ...]:
    """The ports that hold the line, counted from 1: those chosen, or else the only ones that can.

    The refusal is a clause, to follow the name of the file or the line.
    """
    everything = tuple(range(1, sweep.ports + 1))
    if chosen and sweep.mixed_mode and sorted(chosen) != list(everything):
        raise ImplausibleError(
            "its ports are the modes of one pair, and cannot be chosen. Leave `ports` out."
        )
    if chosen and max(chosen) > sweep.ports:
        raise ImplausibleError(
            f"`ports` names port {max(chosen)}, but there are only {sweep.ports}. {paths_found(sweep)}"
        )
    if sweep.mixed_mode or (not chosen and sweep.ports <= 2):
        return everything
    if chosen:
        return tuple(chosen)
    paths = through_paths(sweep)
    used = sorted(port - 1 for path in paths for port in path)
    if len(used) == sweep.ports == 4 or not paths:
        return everything
    level = transmissions(sweep)
    # A pair with one broken trace has a single path too, but its other ports are not isolated.
    if len(paths) <= 2 and np.delete(level[used], used, axis=1).max() < _ISOLATED * level.max():
        return tuple(port + 1 for port in used)
    kind = {3: "three", 4: "four"}.get(sweep.ports, sweep.ports)
    broken = " If it is a pair, one trace has an open connection." if sweep.ports == 4 else ""
    raise ImplausibleError(
        f"this {kind}-port is not just one line or pair. {paths_found(sweep)}{broken} {how_to_choose(paths)}"
    )


def paths_found(sweep: Sweep) -> str:
    if not (paths := through_paths(sweep)):
        return "No through path was found."
    level = transmissions(sweep)
    pairs = [
        f"[{', '.join(map(str, first + second))}]"
        for first, second in combinations(paths, 2)
        if level[np.subtract(first, 1)][:, np.subtract(second, 1)].max() > _COUPLED * level.max()
    ]
    listed = f"The through paths found are {', '.join(f'{near}-{far}' for near, far in paths)}."
    is_telling = 0 < len(pairs) <= len(paths) // 2
    return listed + f" These ports couple as a pair's do: {', '.join(pairs)}." * is_telling


def how_to_choose(paths: Sequence[tuple[int, int]]) -> str:
    near, far = paths[0]
    return (
        f"Choose a line's two ports or a pair's four, as `ports = [{near}, {far}]` "
        f"under each [[line]], or with `--set line.1.ports={near},{far}`."
    )


def of_line(sweep: Sweep, ports: Sequence[int]) -> Sweep:
    """`ports` are counted from 1."""
    is_whole = list(ports) == list(range(1, sweep.ports + 1))
    return sweep if is_whole else sweep.of_ports([port - 1 for port in ports])
