"""Which findings at one set of parameter values are the same attractor.

Two equilibria are one if their states agree. Two cycles are one if the state of the second lies on the
first, which is integrated for one period to see; that also gives its range, its peaks and its least
period. Cycles that touch are one even if their periods differ, as they do where the integrator's noise
decides how long a slow passage lasts. Any other fate is kept once.
"""

from typing import Any

import numpy as np

from continuation.attractors.orbit import (
    HIGH,
    LOW,
    STATE,
    Findings,
    OrbitSetting,
    constants_at,
    size_of,
)
from continuation.compiler.jit import call, helper, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Cube, Indices, Matrix, Vector
from continuation.records.kinds import Fate
from continuation.records.motion import PROMINENT
from continuation.simulation.integrate import MEMORY, STEP, Field, advance

_SAME_REST = 1e-7  # a relative difference, well above the error of Newton's method
_SAME_CYCLE = 15  # closed gaps: the error of a cycle that has only just passed for closed
_TOUCH = 1 / 3  # of that: cycles of unlike periods must come nearer, at their best phase
_WEAKEST = 0.02  # damping in a loop: with less, neighbouring cycles would pass for one
_SLIDES = 3  # steps of Newton's method, for the time at which an orbit passes a state
_PHASES = 8  # at which two laps, or two cycles, are compared
_OVERLAP = 0.1  # of a lap: by so much a second integration may take longer over it
_UNLIKE = 3.5  # a ratio of periods: a noisy loop may cover its cycle a few times, but no more
_MOST_COVERS = 64  # of a shorter cycle, that a loop is tried for
_ALIKE_PERIOD = 0.1  # of a period: as much as it changes across a coarse cell
ALIKE_RANGE = 0.3  # of each state's swing, likewise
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
            b, i = second[j], 0
            is_near = a.fate == b.fate
            if is_near and is_exact:
                is_near = abs(a.period - b.period) <= _ALIKE_PERIOD * a.period
                is_near &= a.peaks == b.peaks or min(a.peaks, b.peaks) < 0
            while is_near and is_exact and i < u.shape[2]:
                low, high = u[k, LOW, i], u[k, HIGH, i]
                reach = ALIKE_RANGE * (high - low + STILL * max(1.0, abs(high)))
                is_near = abs(low - v[j, LOW, i]) < reach and abs(high - v[j, HIGH, i]) < reach
                i += 1
            counts[k] += is_near


@kernel
def match(
    setting: OrbitSetting, sites: Matrix, findings: Findings, vectors: Cube, is_new: Indices,
    counted: int, same_as: Indices,
) -> None:  # fmt: skip
    """For each finding, write the number of the first one that is the same, which may be its own.

    The findings are ordered by their sites, with the old ones first. A site's row holds the values of
    the varied parameters, the period of any forcing, and the longest step. New cycles get the peaks of
    the state `counted`.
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
        for j in range(k + 1, len(findings)):
            other, z = findings[j], vectors[j, STATE]
            if other.site != first.site:
                break
            if same_as[j] != j or not is_new[j] or other.fate != first.fate:
                continue
            if first.fate == Fate.CYCLE:
                slack = _SAME_CYCLE * setting.closed + 2 * (first.error + other.error)
                covers = other.period / first.period
                covers = max(covers, 1 / covers)
                is_timed = abs(covers / np.floor(covers + 0.5) - 1) < slack
                per_lap = other.period * first.laps / (first.period * max(1, other.laps))
                is_unlike = covers > _UNLIKE and not 1 / _UNLIKE < per_lap < _UNLIKE
                if not is_timed and (setting.forced or is_unlike):
                    continue
                if not len(rows):
                    rows = _trace(setting, site, vectors[k, STATE], first.period, first.steps)
                is_same = is_timed and _passes(setting, site, rows, vectors[k], z, slack)
                if not (is_same or setting.forced):
                    others = _trace(setting, site, z, other.period, other.steps)
                    # A loop that closes within a gap may be off by that over its damping.
                    damping = max(_WEAKEST, -first.exponent * first.period)
                    reach = _TOUCH * slack + (not is_timed) * setting.closed / damping
                    is_same = _touches(setting, site, rows, vectors[k], others, reach)
            else:
                is_same = True
                for i in range(len(z) * (first.fate == Fate.REST or first.fate == Fate.REPELLER)):
                    is_same &= abs(z[i] - vectors[k, STATE, i]) < _SAME_REST * (1 + abs(z[i]))
            same_as[j] = k if is_same else j


@routine
def _trace(setting: OrbitSetting, site: Vector, z: Vector, duration: float, steps: int) -> Matrix:
    """The rows (z, t) of an orbit, from its start on. `steps` is about how many it needs.

    A forced orbit lands on each multiple of its longest step, and so on each period of the forcing.
    """
    own, n = setting.field, len(z)
    constants = constants_at(setting, site)
    field = Field(own.plain, own.step, own.full, own.pattern, constants, own.waves, 0, own.floors)
    count = max(1, int(duration / site[-1] + 0.5))
    times, rows = np.empty(count), np.empty((4 * (steps + count) + _MOST_COVERS, n + 1))
    state, memory = np.empty(n + 1), np.empty(MEMORY)
    clear(memory)
    memory[STEP] = duration / steps
    for k in range(count):
        times[k] = duration * (k + 1) / count
    for i in range(n + 1):
        state[i] = rows[0, i] = z[i] if i < n else 0.0
    written = advance(field, state, memory, times, setting.tolerance, 2 * len(rows), rows[1:])[1]
    return rows[: written + 1]


@helper
def _describe(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, cycle: Any, vectors: np.ndarray,
    counted: int,
) -> None:  # fmt: skip
    """Give a cycle its range, its least period and its peaks, from its rows."""
    n, covers = rows.shape[1] - 1, 1
    for i in range(n):
        vectors[LOW, i] = vectors[HIGH, i] = rows[0, i]
        for k in range(len(rows)):
            vectors[LOW, i] = min(vectors[LOW, i], rows[k, i])
            vectors[HIGH, i] = max(vectors[HIGH, i], rows[k, i])
    peaks = _peaks(rows, counted, vectors[HIGH, counted] - vectors[LOW, counted])
    for parts in range(2, min(cycle.laps, _MOST_COVERS) + 1):
        divides = cycle.laps % parts == 0 and (setting.forced or not 0 < peaks < parts)
        if divides and _repeats(setting, site, rows, vectors, parts):
            covers = parts
    cycle.period, cycle.laps = cycle.period / covers, cycle.laps // covers
    cycle.peaks = peaks // covers


@helper
def _repeats(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, vectors: np.ndarray, parts: int
) -> bool:
    """Whether the rows of a closed orbit cover a shorter cycle so many times.

    The laps of a doubled cycle may part only in a spike, and a slow cycle may all but stand still for
    many laps. A burst takes nearly all the steps, and its pause nearly all the time. So states from all
    over its later steps and its later time must lie on its first lap. If it is forced, it must be back
    at its start after that lap.
    """
    n, slack, end = rows.shape[1] - 1, _SAME_CYCLE * setting.closed, 0
    lap = rows[-1, n] / parts * (1 - _SAME_REST if setting.forced else 1 + _OVERLAP)
    while end + 1 < len(rows) and rows[end, n] < lap:
        end += 1
    if setting.forced:
        return _across(setting, site, rows[end], vectors, rows[0, :n], 0.0)[0] < slack
    steps_apart, time_apart = max(1, (len(rows) - end) // _PHASES), rows[-1, n] / (2 * _PHASES)
    tested = end
    for later in range(end + 1, len(rows)):
        if later - tested >= steps_apart or rows[later, n] - rows[tested, n] >= time_apart:
            if not _passes(setting, site, rows[: end + 1], vectors, rows[later, :n], slack):
                return False
            tested = later
    return True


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
        elif abs(value - extreme) > PROMINENT * swing + _SAME_REST:
            count, rising, extreme = count + rising, not rising, value
    return count


@helper
def _touches(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, vectors: np.ndarray, others: np.ndarray,
    reach: float,
) -> bool:  # fmt: skip
    """Whether the orbit with the rows `others` meets the cycle with these rows and vectors."""
    for phase in range(_PHASES):
        z = others[phase * len(others) // _PHASES, :-1]
        if _passes(setting, site, rows, vectors, z, reach):
            return True
    return False


@helper
def _passes(
    setting: OrbitSetting, site: np.ndarray, rows: np.ndarray, vectors: np.ndarray, z: np.ndarray,
    reach: float,
) -> bool:  # fmt: skip
    """Whether the cycle with these rows and vectors comes within reach of z.

    If it is forced, it must do so at a whole period of the forcing.
    """
    n = len(z)
    for k in range(len(rows) - 1):
        if setting.forced:
            laps = rows[k, n] / site[-2]
            is_whole = abs(laps - np.floor(laps + 0.5)) < _SAME_REST
            if is_whole and _across(setting, site, rows[k], vectors, z, 0.0)[0] < reach:
                return True
            continue
        along = chord = offset = 1e-300
        for i in range(n):
            size = size_of(vectors[LOW, i], vectors[HIGH, i])
            step, aside = (rows[k + 1, i] - rows[k, i]) / size, (z[i] - rows[k, i]) / size
            along, chord, offset = along + step * aside, chord + step**2, offset + aside**2
        if offset < chord + (2 * _SAME_CYCLE * setting.closed) ** 2:
            h = rows[k + 1, n] - rows[k, n]
            time = h * min(1.0, max(0.0, along / chord))
            for _ in range(_SLIDES):
                passing = _moved(setting, site, rows[k], time)
                distance, slide = _across(setting, site, passing, vectors, z, h)
                if distance < reach:
                    return True
                time = min(h, time + slide)
    return False


@routine
def _moved(setting: OrbitSetting, site: Vector, row: Vector, duration: float) -> Vector:
    """Where the orbit through a row is a little later."""
    return _trace(setting, site, row[:-1], duration, 1)[-1] if duration > 0 else row


@routine
def _across(
    setting: OrbitSetting, site: Vector, row: Vector, vectors: Matrix, z: Vector, slide: float
) -> tuple[float, float]:
    """The distance of z from a row, once that has slid along the flow by up to the time `slide`.

    Also returns the time by which it has.
    """
    n, rates = len(row) - 1, np.empty(len(row))
    call(setting.field.plain, 1, row, constants_at(setting, site), rates)
    along, speed, distance = 0.0, 1e-300, 0.0
    for i in range(n):
        size = size_of(vectors[LOW, i], vectors[HIGH, i])
        along += rates[i] * (z[i] - row[i]) / size**2
        speed += (rates[i] / size) ** 2
    time = 0.0 if setting.forced else min(slide, max(-slide, along / speed))
    for i in range(n):
        offset = z[i] - row[i] - time * rates[i]
        distance = max(distance, abs(offset) / size_of(vectors[LOW, i], vectors[HIGH, i]))
    return distance, time
