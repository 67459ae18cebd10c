"""The one test of whether two cycles are the same, and of how often an orbit runs through its cycle.

The curves, the survey and the census all ask here. Each gives its solutions with their own errors.
"""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.sampled import passes, passes_at

MOST_COVERS = 64  # of a shorter cycle, that an orbit is tried for

_COMPARED = 8  # states of one orbit that must lie on the other; in exact arithmetic one would do
_OVERLAP = 0.1  # of a lap: by so much noise can make one lap differ from the mean of all


class ClosedOrbit(NamedTuple):
    """One period of a cycle, and what is known of its errors. These are shares of the `sizes`.

    Collocation bounds the error all along an orbit. Integration does so only where the flow contracts:
    a slow passage or a spike can magnify its noise without limit.
    """

    rows: Matrix  # (any, n + 1): states and their times, which begin at 0
    sizes: Vector  # against which a difference in each state is measured
    forcing: float  # the period of any forcing in those times, or infinity
    error: float  # as far as it may lie from the true cycle
    noise: float  # the same at its best phase, if it has been integrated; or else 0


@kernel
def is_same(first: ClosedOrbit, second: ClosedOrbit) -> bool:
    """Whether two orbits are one cycle, whatever their phases and however often each runs through it.

    They are if the second lies on the first all along, within their errors. They also are if they come
    within their noise anywhere, since integration cannot tell their futures apart from there. A burst
    takes nearly all the steps and its pause nearly all the time, so the states that are compared are
    spread over both. The second orbit may be given in part, down to one state.
    """
    rows, reach = second.rows, first.error + second.error
    steps_apart, tested = max(1, len(rows) // _COMPARED), 0
    time_apart = (rows[-1, -1] - rows[0, -1]) / (2 * _COMPARED)
    lies_on = _holds(first, rows[0], second.forcing, reach)
    for k in range(1, len(rows) * lies_on):
        if k - tested >= steps_apart or rows[k, -1] - rows[tested, -1] >= time_apart:
            lies_on, tested = _holds(first, rows[k], second.forcing, reach), k
            if not lies_on:
                break
    if lies_on or not second.noise:
        return lies_on
    for k in range(0, len(rows), steps_apart):
        if _holds(first, rows[k], second.forcing, first.noise + second.noise):
            return True
    return False


@kernel
def covers(orbit: ClosedOrbit) -> int:
    """How often an orbit runs through its cycle. Its least period is its own over that number.

    It does so k times if its first k-th closes, and all the rest lies on that. The laps of a doubled cycle
    may part only in a spike, so it is not enough that they touch.
    """
    rows, sizes, forcing, error, _ = orbit
    is_forced, period = forcing < np.inf, rows[-1, -1]
    turns = np.empty(len(sizes), np.int64)
    for i in range(len(sizes)):
        turns[i] = int(period / forcing + 0.5) if is_forced else _rises(rows, i, error * sizes[i])
    for parts in range(MOST_COVERS, 1, -1):
        if not _divides_any(parts, turns):
            continue
        early, end, start = 0, 1, rows[0, :-1]
        while end + 2 < len(rows) and rows[end, -1] < (1 + _OVERLAP) * period / parts:
            early = end if rows[end, -1] < (1 - _OVERLAP) * period / parts else early
            end += 1
        if is_forced:
            closes = passes_at(rows, sizes, start, 2 * error, period / parts)
        else:
            closes = passes(rows[early : end + 1], sizes, start, 2 * error)
        lap = ClosedOrbit(rows[: end + 1], sizes, forcing, error, 0.0)
        if closes and is_same(lap, ClosedOrbit(rows[end:], sizes, forcing, error, 0.0)):
            return parts
    return 1


@leaf
def _divides_any(parts: int, turns: np.ndarray) -> bool:
    for count in turns:  # noqa: SIM110, since numba has no generators in `any`
        if count > 0 and count % parts == 0:
            return True
    return False


@helper
def _holds(orbit: ClosedOrbit, row: np.ndarray, forcing: float, reach: float) -> bool:
    """Whether an orbit passes another's row. If they are forced, it must do so in the same phase."""
    z = row[:-1]
    if orbit.forcing == np.inf:
        return passes(orbit.rows, orbit.sizes, z, reach)
    time = row[-1] / forcing % 1 * orbit.forcing
    while time <= orbit.rows[-1, -1]:
        if passes_at(orbit.rows, orbit.sizes, z, reach, time):
            return True
        time += orbit.forcing
    return False


@leaf
def _rises(rows: np.ndarray, state: int, least_swing: float) -> int:
    """How often a state rises through the middle of its range, or 0 if it hardly moves."""
    low = high = rows[0, state]
    for k in range(len(rows)):
        low, high = min(low, rows[k, state]), max(high, rows[k, state])
    middle, count, before = (low + high) / 2, 0, rows[-2, state]
    for k in range(len(rows) - 1):
        count, before = count + (before < middle <= rows[k, state]), rows[k, state]
    return count if high - low > least_swing else 0
