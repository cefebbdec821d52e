"""Small smoothers whose cost stays linear in the number of points."""

import numpy as np

from .arrays import Real


def running_median(values: Real, window: int) -> Real:
    """Taken every third of a window and interpolated between, and held level at the ends."""
    window = min(window | 1, len(values))
    last = len(values) - window
    starts = np.append(np.arange(0, last, max(window // 3, 1)), last)
    # Sorting such short rows is several times quicker than np.median.
    ranked = np.sort(values[starts[:, None] + np.arange(window)], axis=1)
    medians = (ranked[:, window // 2] + ranked[:, (window - 1) // 2]) / 2
    return np.interp(np.arange(len(values)), starts + (window - 1) / 2, medians)


def kernel_mean(at: Real, x: Real, width: float) -> Real:
    """The matrix that takes values at `x` to their Gaussian-weighted means at `at`."""
    distance = ((at[:, None] - x) / width) ** 2
    weight = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))
    return weight / weight.sum(axis=1, keepdims=True)


def local_linear(at: Real, x: Real, precision: Real, width: float) -> Real:
    """The matrix that takes values at `x` to their weighted local straight-line fits at `at`."""
    weight = kernel_mean(at, x, width) * precision
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * x).sum(axis=1, keepdims=True)
    spread = (weight * (x - centre) ** 2).sum(axis=1, keepdims=True) + (0.2 * width) ** 2
    return weight * (1 + (x - centre) * (at[:, None] - centre) / spread)


def smooth_shapes(position: Real, width: float) -> Real:
    """Rows whose sum, with unit normal weights, is a smooth random function of unit variance on 0 to 1."""
    centres = np.arange(-width, 1 + 1.5 * width, width)
    bumps = np.exp(-(((position - centres[:, None]) / width) ** 2))
    return bumps / np.linalg.norm(bumps, axis=0)


def thinned(count: int, at_most: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Evenly spread indices, the first and last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, at_most)).round().astype(np.intp))
