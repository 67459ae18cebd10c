"""Seek the leak through which chaos that only looks lasting drains into another attractor.

Past a boundary crisis the leak can be so small that an orbit takes a million turns to find it. So
the orbit's nearest miss is replayed with tiny pushes, each of which is kept if it misses by less.
"""

from collections.abc import Sequence

import numpy as np

from continuation.attractors.basin import Basin
from continuation.attractors.course import Course, Stretch
from continuation.attractors.loops import swings
from continuation.results.frame import Frame
from continuation.simulation.flow import BlowUp

_FIRST_STEPS = 20_000
_LEAD = 6.0  # in times in which a push grows by a factor e: how long before the miss it comes
# Of the attractor's swing. Chaos that leaks after a push this small has no more room than that.
_LARGEST_PUSH, _SMALLEST_PUSH = 1e-5, 1e-13
_SHRINK, _TRIES, _MAX_REPLAYS = 0.3, 8, 300
_LEAST_STEPS = 100
_LOOKS = 100  # rows of a run that are compared with a cycle, which is costly


def riskiest_state(
    frame: Frame, value: float, z: np.ndarray, exponent: float, basins: Sequence[Basin]
) -> np.ndarray:
    """A scaled state next to the chaos through z, from which the orbit gets nearest to leaving it."""
    first = _run(frame, value, z, _FIRST_STEPS)
    if first is None:
        return z
    samples, random = first.samples, np.random.default_rng(0)
    miss = len(samples) // 4 + _nearest_miss(samples[len(samples) // 4 :], basins)[0]
    begin = min(
        int(np.searchsorted(samples[:, -1], samples[miss, -1] - _LEAD / exponent)), miss - 1
    )
    between = np.searchsorted(first.rows[:, -1], samples[[begin, miss], -1])
    steps, sizes = max(_LEAST_STEPS, 2 * int(np.ptp(between))), swings(samples)
    best, least, push, failures = samples[begin, :-1], np.inf, _LARGEST_PUSH, 0
    for _ in range(_MAX_REPLAYS):
        start = best + push * np.minimum(sizes, abs(best)) * random.standard_normal(frame.n)
        if frame.budget.exhausted:
            break
        if (replay := _run(frame, value, start, steps)) is None:
            return start
        if (margin := _nearest_miss(replay.samples, basins)[1]) < least:
            best, least, failures = start, margin, 0
        elif (failures := failures + 1) % _TRIES == 0:
            push *= _SHRINK
        if push < _SMALLEST_PUSH:
            break
    return best


def _run(frame: Frame, value: float, z: np.ndarray, steps: int) -> Stretch | None:
    try:
        return Course(frame, value, z).advance(steps)
    except BlowUp:
        return None


def _nearest_miss(rows: np.ndarray, basins: Sequence[Basin]) -> tuple[int, float]:
    """The row with the least margin, and that margin: first among a few rows, then round the best."""
    stride = 1 + len(rows) // _LOOKS if any(basin.record.profile for basin in basins) else 1
    first = max(0, stride * (int(_margins(rows[::stride], basins).argmin()) - 1))
    margins = _margins(rows[first : first + 2 * stride + 1], basins)
    return first + int(margins.argmin()), float(margins.min())


def _margins(rows: np.ndarray, basins: Sequence[Basin]) -> np.ndarray:
    """How far each row is from the other attractors. If there is none, the danger is to escape."""
    if not basins:
        return -abs(rows[:, :-1]).max(axis=1)
    return np.min([basin.distances(rows) for basin in basins], axis=0)
