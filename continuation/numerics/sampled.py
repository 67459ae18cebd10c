"""Measures of an integrated orbit, whose rows are (states, t). numpy is slow along such short rows."""

import numpy as np

from continuation.numerics.kernel import kernel
from continuation.numerics.lanes import clear
from continuation.numerics.shapes import Matrix, Vector

ROW, LAP, GAP, STATE = range(4)  # the columns of `section_returns`; the state (n + 1,) comes last
_NEAR_SECTION = 0.01  # of the swing, besides a step's length: a crossing worth interpolating
_MAX_CROSSINGS = 300  # of those: a long orbit that has not closed at so many has no period


@kernel
def extent(rows: Matrix) -> Matrix:
    """The states' minima, maxima and means over the rows, (3, n)."""
    n = rows.shape[1] - 1
    out = np.empty((3, n))
    for i in range(n):
        low, high, total = np.inf, -np.inf, 0.0
        for k in range(len(rows)):
            low, high, total = min(low, rows[k, i]), max(high, rows[k, i]), total + rows[k, i]
        out[0, i], out[1, i], out[2, i] = low, high, total / len(rows)
    return out


@kernel
def speeds(rows: Matrix) -> Vector:
    """That of the fastest state in each step."""
    n, out = rows.shape[1] - 1, np.empty(len(rows) - 1)
    for k in range(len(out)):
        largest = 0.0
        for i in range(n):
            largest = max(largest, abs(rows[k + 1, i] - rows[k, i]))
        out[k] = largest / (abs(rows[k + 1, n] - rows[k, n]) + 1e-300)
    return out


@kernel
def section_returns(rows: Matrix, sizes: Vector) -> Matrix:
    """Where the orbit crosses the plane normal to the flow at its last row but two, near that row.

    Each crossing, the latest first, gives the row before it, the laps from there to the end, its gap
    from that row in `sizes`, and its state, by a cubic through four rows.
    """
    n, home, count, laps, tried = len(sizes), len(rows) - 3, 0, 0, 0
    heights, found = np.empty(len(rows)), np.empty((_MAX_CROSSINGS, STATE + n + 1))
    clear(heights)
    for i in range(n):
        normal = (rows[home + 1, i] - rows[home - 1, i]) / sizes[i] / sizes[i]
        for k in range(len(rows)):
            heights[k] += (rows[k, i] - rows[home, i]) * normal
    for k in range(home - 6, 0, -1):
        if not heights[k] < 0 <= heights[k + 1] or tried == _MAX_CROSSINGS:
            continue
        laps, length, offset = laps + 1, 0.0, 0.0
        for i in range(n):
            length = max(length, abs(rows[k + 1, i] - rows[k, i]) / sizes[i])
            offset = max(offset, abs(rows[k, i] - rows[home, i]) / sizes[i])
        if offset > 2 * length + _NEAR_SECTION:
            continue
        tried += 1
        if not (heights[k - 1] < heights[k] and heights[k + 1] < heights[k + 2]):
            continue
        for i in range(n + 1):
            found[count, STATE + i] = rows[k, i]
        for a in range(k - 1, k + 3):
            weight = 1.0
            for b in range(k - 1, k + 3):
                weight *= 1.0 if a == b else heights[b] / (heights[b] - heights[a])
            for i in range(n + 1):
                found[count, STATE + i] += weight * (rows[a, i] - rows[k, i])
        gap = 0.0
        for i in range(n):
            gap = max(gap, abs(found[count, STATE + i] - rows[home, i]) / sizes[i])
        found[count, ROW], found[count, LAP], found[count, GAP] = k, laps, gap
        count += 1
    return found[:count]
