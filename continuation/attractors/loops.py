"""Stretches of an integrated orbit that nearly close."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from continuation.numerics.sampled import GAP, LAP, ROW, STATE, extent, section_returns

CLOSED = 3e-3  # of the orbit's swing: a gap from which Newton's method finds the cycle
_FEWEST_ROWS = 12
_SMALLEST = 1e-5  # a scaled swing below this is the integrator's error around an equilibrium


@dataclass(frozen=True)
class Loop:
    first: np.ndarray  # the row (z, t) of its start
    later: np.ndarray  # and those up to its end
    laps: int  # turns, or periods of the forcing
    gap: float  # between its ends, relative to the orbit's swing

    @cached_property
    def rows(self) -> np.ndarray:
        return np.concatenate([self.first[None], self.later])

    @property
    def period(self) -> float:
        return float(self.later[-1, -1] - self.first[-1])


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
    crossings, has_size = section_returns(rows, sizes), False
    for crossing in crossings[crossings[:, GAP] < CLOSED]:
        later = rows[int(crossing[ROW]) + 1 : -2]
        loop = Loop(crossing[STATE:], later, int(crossing[LAP]), crossing.item(GAP))
        has_size = has_size or swings(loop.rows).max() > _SMALLEST  # each loop holds the last
        if has_size and loop.first[-1] < later[0, -1]:
            yield loop


def forced_returns(rows: np.ndarray, strobes: np.ndarray) -> Iterator[Loop]:
    """Returns to the last row after whole periods of the forcing, which end in the rows `strobes`."""
    sizes = swings(rows[strobes[len(strobes) // 2] :]) + _SMALLEST / CLOSED
    gaps = (abs(rows[strobes[-2::-1], :-1] - rows[strobes[-1], :-1]) / sizes).max(axis=1)
    for lap in np.flatnonzero(gaps < CLOSED).tolist():
        first = strobes[-2 - lap]
        yield Loop(rows[first], rows[first + 1 : strobes[-1] + 1], lap + 1, float(gaps[lap]))
