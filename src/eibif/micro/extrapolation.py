"""From networks of several sizes to an infinite one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SIZES = (0.25, 1.0, 4.0, 16.0)  # times the number of neurons: 1/sqrt(N) halves each time


class Estimate(NamedTuple):
    value: float
    error: float


def extrapolated(sizes: Sequence[int], values: Sequence[float]) -> Estimate:
    """The limit of a + b/sqrt(N) + c/N, fitted with the larger networks counting for more.

    The error is how far that lies from the straight line through the two largest, plus the misfit.
    """
    x, y = np.array(sizes, float) ** -0.5, np.array(values)
    if not np.isfinite(y).all() or len(set(sizes)) < len(SIZES):
        return Estimate(math.nan, math.nan)
    parabola, line = np.polyfit(x / x[0], y, 2, w=1 / x), np.polyfit(x[-2:] / x[0], y[-2:], 1)
    misfit = abs(np.polyval(parabola, x / x[0]) - y)[-2:].max()
    return Estimate(float(parabola[-1]), float(abs(parabola[-1] - line[-1]) + 2 * misfit))
