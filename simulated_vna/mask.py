"""What a solder mask adds to a microstrip's permittivity, by finite differences."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from .networks import Real

_CELLS = 10  # between two edges of the drawing; twice as many move ε_eff by about 0.1 %


@lru_cache(maxsize=64)
def mask_weights(
    width_m: float, thickness_m: float, height_m: float, mask_m: float, dk: float, mask_dk: float
) -> tuple[float, float, float]:
    """The mask adds these times [the laminate's ε, its own ε, 1] to ε_eff. It follows the trace's outline."""
    edge, outward = width_m / 2, (width_m + height_m) * np.array([0.2, 2, 10, 60])
    x = _crowded([0, edge, edge + mask_m, *(edge + outward)])
    y = _crowded([-height_m, 0, mask_m, thickness_m, thickness_m + mask_m, *(thickness_m + outward)])
    across, up = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
    masked = (up < mask_m) | ((across < edge + mask_m) & (up < thickness_m + mask_m))
    region = np.where(up < 0, 0, np.where(masked, 1, 2))
    trace = (x[:, None] <= edge + 1e-10) & (y >= 0) & (y <= thickness_m + 1e-10)
    in_air, bare, covered = (
        np.bincount(region.ravel(), _energies(x, y, trace, np.array(eps)[region]).ravel())
        for eps in ([1, 1, 1], [dk, 1, 1], [dk, mask_dk, 1])
    )
    laminate, mask, air = (covered - [bare[0], 0, bare[1] + bare[2]]) / in_air.sum()
    return float(laminate), float(mask), float(air)


def _crowded(edges: list[float]) -> Real:
    t = (1 - np.cos(np.linspace(0, np.pi, _CELLS, endpoint=False))) / 2
    return np.append(
        [a + (b - a) * t for a, b in pairwise(np.unique(np.round(edges, 10)))], round(max(edges), 10)
    )


def _energies(x: Real, y: Real, trace: np.ndarray, permittivity: Real) -> Real:
    """∫|∇V|² over each cell, with the trace at 1 V, and the plane and the sky at 0 V."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import spsolve

    node, aspect = np.arange(trace.size).reshape(trace.shape), np.diff(y) / np.diff(x)[:, None]
    # A cell conducts along each of its four sides.
    first = np.array([node[:-1, :-1], node[:-1, 1:], node[:-1, :-1], node[1:, :-1]])
    second = np.array([node[1:, :-1], node[1:, 1:], node[:-1, 1:], node[1:, 1:]])
    shape = np.array([aspect, aspect, 1 / aspect, 1 / aspect]) / 2
    a, b, g = first.ravel(), second.ravel(), (shape * permittivity).ravel()
    matrix = coo_array((np.r_[g, g, -g, -g], (np.r_[a, b, a, b], np.r_[a, b, b, a]))).tocsr()
    free, volts = (~trace & (y > y[0]) & (y < y[-1])).ravel(), trace.ravel().astype(float)
    volts[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ volts)[free])
    return (shape * (volts[first] - volts[second]) ** 2).sum(axis=0)
