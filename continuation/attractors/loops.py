"""Stretches of an integrated orbit that nearly close."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

CLOSED = 3e-3  # of the orbit's swing: a gap from which Newton's method finds the cycle
_FEWEST_ROWS = 12
_SMALLEST = 1e-5  # a scaled swing below this is the integrator's error around an equilibrium
_NEAR_SECTION = 0.01  # of the swing, besides a step's length: a crossing worth interpolating
_MAX_CROSSINGS = 300  # of those: a long orbit that has not closed at so many has no period


@dataclass(frozen=True)
class Loop:
    rows: np.ndarray  # (z, t) from its start to its end
    laps: int  # turns, or periods of the forcing
    gap: float  # between its ends, relative to the orbit's swing

    @property
    def period(self) -> float:
        return float(self.rows[-1, -1] - self.rows[0, -1])


def swings(states: np.ndarray) -> np.ndarray:
    """Each state's range. Against its size, none counts as less than a thousandth of the largest."""
    columns = np.ascontiguousarray(states.T)  # along short rows, numpy is ten times slower
    low, high = columns.min(axis=1), columns.max(axis=1)
    sizes = np.maximum(1.0, np.maximum(-low, high))
    return high - low + 1e-3 * sizes * ((high - low) / sizes).max() + 1e-300


def near_returns(rows: np.ndarray) -> Iterator[Loop]:
    """Returns to the last point but two, through the plane normal to the flow there, shortest first."""
    if len(rows) < _FEWEST_ROWS:
        return
    sizes = swings(rows[len(rows) // 2 :, :-1])
    if sizes.max() < _SMALLEST:
        return
    offsets = (rows[:, :-1] - rows[-3, :-1]) / sizes
    heights = offsets @ (offsets[-2] - offsets[-4])
    crossings = np.flatnonzero((heights[1:-8] < 0) & (heights[2:-7] >= 0))[::-1] + 1
    lengths = abs(offsets[crossings + 1] - offsets[crossings]).max(axis=1)
    near = abs(offsets[crossings]).max(axis=1) <= 2 * lengths + _NEAR_SECTION
    for lap in np.flatnonzero(near)[:_MAX_CROSSINGS].tolist():
        i = crossings[lap]
        h = heights[i - 1 : i + 3].tolist()
        if not h[0] < h[1] < h[2] < h[3]:
            continue
        weights = np.array([math.prod(b / (b - a) for b in h if b != a) for a in h])
        gap = float(abs(weights @ offsets[i - 1 : i + 3]).max())
        if gap < CLOSED:
            loop = np.vstack([weights @ rows[i - 1 : i + 3], rows[i + 1 : -2]])
            if loop[0, -1] < loop[1, -1] and swings(loop[:, :-1]).max() > _SMALLEST:
                yield Loop(loop, lap + 1, gap)


def forced_returns(rows: np.ndarray, strobes: np.ndarray) -> Iterator[Loop]:
    """Returns to the last row after whole periods of the forcing, which end in the rows `strobes`."""
    sizes = swings(rows[strobes[len(strobes) // 2] :, :-1]) + _SMALLEST / CLOSED
    gaps = (abs(rows[strobes[-2::-1], :-1] - rows[strobes[-1], :-1]) / sizes).max(axis=1)
    for lap in np.flatnonzero(gaps < CLOSED).tolist():
        yield Loop(rows[strobes[-2 - lap] : strobes[-1] + 1], lap + 1, float(gaps[lap]))
