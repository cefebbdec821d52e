"""A finite-difference solve of a rectangular trace, which shares nothing with the product's solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import diags, identity, kron
from scipy.sparse.linalg import splu

MU0 = 4e-7 * np.pi


def _grid(breaks, cells):
    t = np.linspace(0, 1, cells + 1)[:-1]
    t = t**2.5 / (t**2.5 + (1 - t) ** 2.5)
    return np.append([a + (b - a) * t for a, b in pairwise(sorted(set(breaks)))], max(breaks))


@dataclass(frozen=True)
class Stack:
    """`above` runs from the trace's top to the upper plane; without it the line is a microstrip.

    `mask` is the mask's thickness on the trace's top, on its walls, and on the laminate.
    """

    width: float
    thickness: float
    height: float
    above: float | None = None
    mask: tuple = (0.0, 0.0, 0.0)
    cells: int = 14

    def weights(self, laminate=1.0, cover=1.0):
        """The capacitance over ε0 is these times [laminate, cover, 1]."""
        (on_top, on_wall, beside), edge, t = self.mask, self.width / 2, self.thickness
        far = [1e-3, 3e-3] if self.above else [1e-3, 5e-3, 30e-3]
        x = _grid([0, edge, edge + on_wall, *far], self.cells)
        y = _grid(
            [-self.height, 0, beside, t, t + on_top, *([t + self.above] if self.above else far)], self.cells
        )
        cx, cy = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
        covered = (cy > 0) & (bool(self.above) | (cy < beside) | ((cx < edge + on_wall) & (cy < t + on_top)))
        dx, dy = np.diff(x)[:, None], np.diff(y)
        steps = [diags([-1.0, 1.0], [0, 1], (len(axis) - 1, len(axis))) for axis in (x, y)]
        along, up = kron(steps[0], identity(len(y))).tocsr(), kron(identity(len(x)), steps[1]).tocsr()

        def stiffness(cells):
            wide, tall = np.pad(cells * dy / dx, ((0, 0), (1, 1))), np.pad(cells * dx / dy, ((1, 1), (0, 0)))
            wide, tall = (wide[:, 1:] + wide[:, :-1]).ravel() / 2, (tall[1:] + tall[:-1]).ravel() / 2
            return along.T @ diags(wide) @ along + up.T @ diags(tall) @ up

        parts = [stiffness(cells) for cells in (cy < 0, covered, (cy > 0) & ~covered)]
        whole = (laminate * parts[0] + cover * parts[1] + parts[2]).tocsr()
        nx, ny = (axis.ravel() for axis in np.meshgrid(x, y, indexing="ij"))
        trace = (nx <= edge) & (ny >= 0) & (ny <= t)
        free, volts = ~trace & (ny > y[0]) & (ny < y[-1]), trace.astype(float)
        volts[free] = splu(whole[free][:, free].tocsc(), "MMD_AT_PLUS_A").solve(-(whole @ volts)[free])
        return 2 * np.array([volts @ part @ volts for part in parts])

    @cached_property
    def in_air(self):
        return self.weights().sum()

    @cached_property
    def loss_factors(self):
        """Wheeler's rule on the base, on the top and sides, and on the planes."""
        d, bare = 1e-9, replace(self, mask=(0.0, 0.0, 0.0))
        above = self.above and self.above + d
        moved = (
            replace(bare, thickness=self.thickness - d, height=self.height + d),
            replace(bare, thickness=self.thickness - d, width=self.width - 2 * d, above=above),
            replace(bare, height=self.height + d, above=above),
        )
        return (1 / np.array([x.in_air for x in moved]) - 1 / bare.in_air) / d
