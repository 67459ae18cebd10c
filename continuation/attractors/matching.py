"""Which findings at one set of parameter values are the same attractor.

Two equilibria are one if their states agree. A cycle is integrated for one period, which gives its range,
its peaks and the orbit that the test of identity takes. It is no cycle if rounding has closed it, as
`dwelling` tells. Any other fate is kept once.
"""

from typing import Any

import numpy as np

from continuation.attractors.dwelling import is_held
from continuation.attractors.orbit import (
    HIGH,
    LOW,
    STATE,
    Findings,
    OrbitSetting,
    constants_at,
    size_of,
)
from continuation.compiler.jit import helper, inlined, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Cube, Indices, Matrix, Vector
from continuation.records.identity import MOST_COVERS, ClosedOrbit, covers, is_same
from continuation.records.kinds import Fate
from continuation.records.motion import PROMINENT
from continuation.simulation.integrate import MEMORY, PAUSED, STEP, Field, advance
from continuation.tolerances import HALF_DIGITS

_CLOSED_ERROR = 7.5  # closed gaps: the error of a cycle that has only just passed for closed
_NOISE = 1 / 3  # of a cycle's error: that at its best phase
_UNLIKE = 3.5  # a ratio of periods: a noisy loop may cover its cycle a few times, but no more
_MORE_STEPS = 4  # times as many, for which each of three tries at tracing a cycle has room
_ALIKE_PERIOD = 0.1  # of a period: as much as it changes across a coarse cell
ALIKE_RANGE = 0.3  # of each state's swing, likewise
SAME_RANGE = 0.05  # of each swing: ten times what rough steps can miss of a peak
STILL = 0.1  # of a state's size: what stands for its swing at rest


@kernel
def count_in_runs(
    first: Findings, u: Cube, second: Findings, v: Cube, begins: Indices, ends: Indices,
    counts: Indices,
) -> None:  # fmt: skip
    """For each first finding, count the second ones in its run that may be the same attractor.

    That is as far as their fates, periods, peaks and ranges tell. `u` and `v` are their vectors.
    """
    for k in range(len(first)):
        a, counts[k] = first[k], 0
        is_exact = a.fate == Fate.REST or a.fate == Fate.REPELLER or a.fate == Fate.CYCLE
        for j in range(begins[k], ends[k]):
            b = second[j]
            is_near = a.fate == b.fate
            if is_near and is_exact:
                is_near = abs(a.period - b.period) <= _ALIKE_PERIOD * a.period
                is_near &= a.peaks == b.peaks or min(a.peaks, b.peaks) < 0
                is_near = is_near and _has_like_range(u[k], v[j], ALIKE_RANGE)
            counts[k] += is_near


@inlined
def _has_like_range(u: np.ndarray, v: np.ndarray, share: float) -> bool:
    """Whether the ranges of the findings with these vectors differ by less than this share."""
    for i in range(u.shape[1]):
        low, high = u[LOW, i], u[HIGH, i]
        reach = share * (high - low + STILL * max(1.0, abs(high)))
        if not (abs(low - v[LOW, i]) < reach and abs(high - v[HIGH, i]) < reach):
            return False
    return True


@kernel
def match(
    setting: OrbitSetting, sites: Matrix, findings: Findings, vectors: Cube, is_new: Indices,
    counted: int, same_range: float, same_as: Indices,
) -> None:  # fmt: skip
    """For each finding, write the number of the first one that is the same, which may be its own.

    The findings are ordered by their sites, with the old ones first. A site's row holds the values of
    the varied parameters, the period of any forcing, and the longest step. New cycles get the peaks of
    the state `counted`. Cycles that keep time are two if their ranges differ by the share `same_range`.
    """
    for k in range(len(findings)):
        same_as[k] = k
    for k in range(len(findings)):
        first, site, rows = findings[k], sites[findings[k].site], np.empty((0, 0))
        if same_as[k] != k:
            continue
        if first.fate == Fate.CYCLE and is_new[k]:
            rows = _trace(setting, site, vectors[k, STATE], first.period, first.steps)
            _describe(setting, site, rows, first, vectors[k], counted)
            if not setting.forced and is_held(setting, site, rows, vectors[k]):
                first.fate, first.period = Fate.HELD, 0.0
                same_as[k] = _first_alike(findings, k)
                continue
        for j in range(k + 1, len(findings)):
            other, z = findings[j], vectors[j, STATE]
            if other.site != first.site:
                break
            if same_as[j] != j or not is_new[j] or other.fate != first.fate:
                continue
            if first.fate != Fate.CYCLE:
                is_one = True
                for i in range(len(z) * (first.fate == Fate.REST or first.fate == Fate.REPELLER)):
                    is_one &= abs(z[i] - vectors[k, STATE, i]) < HALF_DIGITS * (1 + abs(z[i]))
            elif not _may_be_one(setting, first, other):
                continue
            else:
                if not len(rows):
                    rows = _trace(setting, site, vectors[k, STATE], first.period, first.steps)
                own, theirs = vectors[k], vectors[j]
                is_one = _is_one_cycle(setting, site, rows, own, first, other, theirs, same_range)
            same_as[j] = k if is_one else j


@inlined
def _first_alike(findings: np.ndarray, k: int) -> int:
    """The number of the first finding that has the site and the fate of number k."""
    for j in range(k):
        if findings[j].site == findings[k].site and findings[j].fate == findings[k].fate:
            return j
    return k


@inlined
def _error(setting: OrbitSetting, cycle: Any) -> float:
    """As far as a finding may lie from the true cycle: by the integrator's error, and by its own gap."""
    return _CLOSED_ERROR * setting.closed + 2 * cycle.error


@leaf
def _is_timed(setting: OrbitSetting, first: Any, other: Any) -> bool:
    """Whether the period of one cycle is a multiple of the other's, within their errors."""
    ratio = max(first.period / other.period, other.period / first.period)
    return abs(ratio / np.floor(ratio + 0.5) - 1) < _error(setting, first) + _error(setting, other)


@leaf
def _may_be_one(setting: OrbitSetting, first: Any, other: Any) -> bool:
    """Whether the periods of two cycles leave it open. Noise can decide how long a slow passage lasts."""
    ratio = other.period / first.period
    per_lap = ratio * first.laps / max(1, other.laps)
    is_like = 1 / _UNLIKE <= ratio <= _UNLIKE or 1 / _UNLIKE < per_lap < _UNLIKE
    return (is_like and not setting.forced) or _is_timed(setting, first, other)


@helper
def _is_one_cycle(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, vectors: np.ndarray, first: Any,
    other: Any, theirs: np.ndarray, same_range: float,
) -> bool:  # fmt: skip
    """Whether the cycle with these rows and vectors is the `other`, whose vectors are `theirs`.

    The other's state alone mostly settles it, which saves integrating it. But mirror images can touch
    where they pass an invariant axis, so cycles that keep time must also have the same range.
    """
    own, error = _closed_orbit(setting, site, rows, vectors, first), _error(setting, other)
    z = theirs[STATE]
    is_timed, start = _is_timed(setting, first, other), np.empty((1, len(z) + 1))
    for i in range(len(z) + 1):
        start[0, i] = z[i] if i < len(z) else 0.0
    is_on_it = is_timed and is_same(own, ClosedOrbit(start, own.sizes, own.forcing, error, 0.0))
    if setting.forced or (is_on_it and _has_like_range(vectors, theirs, same_range)):
        return is_on_it
    others = _trace(setting, site, z, other.period, other.steps)
    _measure_range(others, theirs)
    orbit = ClosedOrbit(others, own.sizes, own.forcing, error, _NOISE * error)
    is_like = not is_timed or _has_like_range(vectors, theirs, same_range)
    return is_like and (is_on_it or is_same(own, orbit))


@helper
def _closed_orbit(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, vectors: np.ndarray, cycle: Any
) -> ClosedOrbit:
    """A finding with these rows and vectors, as the test of identity takes it."""
    sizes, error = np.empty(vectors.shape[1]), _error(setting, cycle)
    for i in range(len(sizes)):
        sizes[i] = size_of(vectors[LOW, i], vectors[HIGH, i])
    return ClosedOrbit(rows, sizes, site[-2], error, _NOISE * error)


@routine
def _trace(setting: OrbitSetting, site: Vector, z: Vector, duration: float, steps: int) -> Matrix:
    """The rows (z, t) of an orbit, from its start on. `steps` is how many it has taken in its lane.

    Alone it may need far more, if it is stiff and keeps to explicit steps. Then it is run again with more
    room. A forced orbit lands on each multiple of its longest step, and so on each period of the forcing.
    """
    own, n = setting.field, len(z)
    constants = constants_at(setting, site)
    field = Field(own.plain, own.step, own.full, own.pattern, constants, own.waves, 0, own.floors)
    count = max(1, int(duration / site[-1] + 0.5))
    times, state, memory = np.empty(count), np.empty(n + 1), np.empty(MEMORY)
    for k in range(count):
        times[k] = duration * (k + 1) / count
    room = _MORE_STEPS * (steps + count) + MOST_COVERS
    most = _MORE_STEPS**2 * room
    while True:
        rows = np.empty((room, n + 1))
        clear(memory)
        memory[STEP] = duration / steps
        for i in range(n + 1):
            state[i] = rows[0, i] = z[i] if i < n else 0.0
        status, done = advance(field, state, memory, times, setting.tolerance, 2 * room, rows[1:])
        if status != PAUSED or room == most:
            return rows[: done + 1]
        room *= _MORE_STEPS


@helper
def _describe(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, cycle: Any, vectors: np.ndarray,
    counted: int,
) -> None:  # fmt: skip
    """Give a cycle its range, its least period and its peaks, from its rows."""
    _measure_range(rows, vectors)
    peaks = _peaks(rows, counted, vectors[HIGH, counted] - vectors[LOW, counted])
    count = covers(_closed_orbit(setting, site, rows, vectors, cycle))
    cycle.period, cycle.laps = cycle.period / count, max(1, cycle.laps // count)
    cycle.peaks = peaks // count


@leaf
def _measure_range(rows: np.ndarray, vectors: np.ndarray) -> None:
    """Write the range of a closed orbit's rows into its vectors.

    An extreme between two steps is taken from the parabola through three, unless that overshoots zero.
    """
    for i in range(vectors.shape[1]):
        vectors[LOW, i] = vectors[HIGH, i] = rows[0, i]
        for k in range(1, len(rows)):
            z, after = rows[k, i], k + 1 if k + 1 < len(rows) else 1
            early, late = rows[k, -1] - rows[k - 1, -1], rows[after, -1] - rows[after - 1, -1]
            rise, fall = z - rows[k - 1, i], rows[after - 1, i] - rows[after, i]
            if rise * fall > 0 and early * late > 0:
                curvature = (rise / early + fall / late) / (early + late)
                vertex = z + (rise / early - curvature * early) ** 2 / (4 * curvature)
                z = vertex if vertex * z > 0 else z
            vectors[LOW, i], vectors[HIGH, i] = min(vectors[LOW, i], z), max(vectors[HIGH, i], z)


@leaf
def _peaks(rows: np.ndarray, state: int, swing: float) -> int:
    """The prominent maxima of a state along the rows of a closed orbit."""
    lowest, count, rising = 0, 0, True
    for k in range(len(rows)):
        lowest = k if rows[k, state] < rows[lowest, state] else lowest
    extreme = rows[lowest, state]
    for k in range(lowest, lowest + len(rows) + 1):
        value = rows[k % len(rows), state]
        if (value > extreme) == rising:
            extreme = value
        elif abs(value - extreme) > PROMINENT * swing + HALF_DIGITS:
            count, rising, extreme = count + rising, not rising, value
    return count
