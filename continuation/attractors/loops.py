"""Stretches of an integrated orbit that nearly close."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from continuation.numerics.sampled import GAP, LAP, ROW, STATE, extent, section_returns

CLOSED = 3e-3  # of the orbit's swing: a gap from which Newton's method finds the cycle
_FEWEST_ROWS = 12
_SMALLEST = 1e-5  # a scaled swing below this is the integrator's error around an equilibrium


@dataclass(frozen=True)
class Loop:
    rows: np.ndarray  # (z, t) from its start to its end
    laps: int  # turns, or periods of the forcing
    gap: float  # between its ends, relative to the orbit's swing

    @property
    def period(self) -> float:
        return float(self.rows[-1, -1] - self.rows[0, -1])


def swings(rows: np.ndarray) -> np.ndarray:
    """Each state's range over rows (z, t).

    Against its size, none counts as less than a thousandth of the largest.
    """
    low, high, _ = extent(rows)
    sizes = np.maximum(1.0, np.maximum(-low, high))
    return high - low + 1e-3 * sizes * ((high - low) / sizes).max() + 1e-300


def near_returns(rows: np.ndarray) -> Iterator[Loop]:
    """Returns to the last point but two, through the plane normal to the flow there, shortest first."""
    if len(rows) < _FEWEST_ROWS:
        return
    sizes = swings(rows[len(rows) // 2 :])
    if sizes.max() < _SMALLEST:
        return
    crossings = section_returns(rows, sizes)
    for crossing in crossings[crossings[:, GAP] < CLOSED]:
        loop = np.concatenate([crossing[None, STATE:], rows[int(crossing[ROW]) + 1 : -2]])
        if loop[0, -1] < loop[1, -1] and swings(loop).max() > _SMALLEST:
            yield Loop(loop, int(crossing[LAP]), crossing.item(GAP))


def forced_returns(rows: np.ndarray, strobes: np.ndarray) -> Iterator[Loop]:
    """Returns to the last row after whole periods of the forcing, which end in the rows `strobes`."""
    sizes = swings(rows[strobes[len(strobes) // 2] :]) + _SMALLEST / CLOSED
    gaps = (abs(rows[strobes[-2::-1], :-1] - rows[strobes[-1], :-1]) / sizes).max(axis=1)
    for lap in np.flatnonzero(gaps < CLOSED).tolist():
        yield Loop(rows[strobes[-2 - lap] : strobes[-1] + 1], lap + 1, float(gaps[lap]))
