"""Adaptive time stepping: Dormand-Prince 5(4), and an implicit method while the problem is stiff."""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, inlined, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import LANES, clear
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.dense import eliminate, padded
from continuation.numerics.eigen import spectrum_of
from continuation.simulation.dormand_prince import (
    LEAST_FACTOR,
    STABILITY_EDGE,
    STAGES,
    STRETCH,
    TIMES,
    combine,
    step_factor,
)
from continuation.tolerances import HALF_DIGITS, ROUNDING, TINY, VAST

ARRIVED, PAUSED, BLEW_UP = 0, 1, 2
STEP, STIFFNESS, FAST_RATE, MEMORY = range(4)  # the entries of `memory`, and their number

_COLUMNS = 5  # of the extrapolation table, and so the implicit method's order

STIFF_STEPS = 20  # after so many of those, implicit steps are tried,
_TRIAL_STEPS = 4  # implicit steps, in which they must begin to pay
_RESPITE = -100  # where the count restarts if they do not
_PAYS = 15.0  # fast time constants: an implicit step costs about five explicit ones
_BETWEEN_SPECTRA = 16  # implicit steps: eigenvalues cost about as much as one of them
_OVERFLOWED = 1 / TINY  # stands for an error that is not finite
_TINY = 1e-200  # a step that is none, even at time 0


class Field(NamedTuple):
    """A vector field of the inputs (z, t), with signals added to some of its constants."""

    plain: int  # address of the rates
    step: int  # address of a whole explicit step without signals, or 0
    full: int  # address of the rates with their Jacobian
    pattern: Table
    constants: Vector
    waves: Matrix  # (k, 4): which constant, amplitude, angular frequency, time of phase 0
    callback: int  # 0, or a function of (z, t) that adds to the constants
    floors: Vector  # of each state: an error below this does not count


@inlined
def drive(
    base: np.ndarray, waves: np.ndarray, callback: int, z: np.ndarray, constants: np.ndarray
) -> None:
    """Set the driven constants to their values at the time z[-1]."""
    for k in range(len(waves)):
        constants[int(waves[k, 0])] = base[int(waves[k, 0])]
    for k in range(len(waves)):
        constants[int(waves[k, 0])] += waves[k, 1] * np.cos(waves[k, 2] * (z[-1] - waves[k, 3]))
    if callback:
        call(callback, 1, z, base, constants)


@routine
def _implicit_step(
    field: Field, constants: Vector, z: Vector, h: float, new: Vector, error: Vector
) -> float:
    """Extrapolated linearly implicit Euler. Returns a rough spectral radius of the Jacobian."""
    n, pattern = len(z) - 1, field.pattern
    right = padded(n)
    values, rates = np.empty(n + len(pattern)), np.empty(n)
    a, table = np.empty((n, right + padded(max(n, LANES)))), np.empty((_COLUMNS, n))
    drive(field.constants, field.waves, field.callback, z, constants)
    call(field.full, 1, z, constants, values)
    for column in range(_COLUMNS):
        small = h / (column + 1)
        clear(a)
        for i in range(n):
            a[i, i] = a[i, right + i] = 1.0
            new[i] = z[i]
        for e in range(len(pattern)):
            a[pattern[e, 0], pattern[e, 1]] -= small * values[n + e]
        eliminate(a, n)
        for k in range(column + 1):
            new[n] = z[n] + (k + 1) * small
            drive(field.constants, field.waves, field.callback, new, constants)
            call(field.plain, 1, new, constants, rates)
            for i in range(n):
                for j in range(n):
                    new[i] += small * a[i, right + j] * rates[j]
        for i in range(n):
            table[column, i] = new[i]
            for k in range(column, 0, -1):
                table[k - 1, i] = table[k, i] + (table[k, i] - table[k - 1, i]) * k / (
                    column + 1 - k
                )
    for i in range(n):
        new[i], error[i] = table[0, i], table[0, i] - table[1, i]
    radius = 0.0
    for e in range(len(pattern)):
        if pattern[e, 0] == pattern[e, 1]:
            radius = max(radius, abs(values[n + e]))
    return radius


@routine
def _longest_implicit_step(field: Field, constants: Vector, z: Vector) -> float:
    """The step that turns the fastest growing oscillation at z by half a radian, if there is one.

    A longer step damps such an oscillation while it is still too small for the error control to see. After
    a slow passage through a Hopf point, the orbit would then stay on the unstable focus for ever.
    """
    n, pattern = len(z) - 1, field.pattern
    values, jacobian = np.empty(n + len(pattern)), np.empty((n, n))
    call(field.full, 1, z, constants, values)
    clear(jacobian)
    for e in range(len(pattern)):
        jacobian[pattern[e, 0], pattern[e, 1]] = values[n + e]
    frequency = TINY
    for value in spectrum_of(jacobian, n):
        if value.real > HALF_DIGITS * value.imag:
            frequency = max(frequency, value.imag)
    return 1 / (2 * frequency)


@leaf
def _explicit_step(
    field: Field, constants: np.ndarray, given: np.ndarray, found: np.ndarray, work: np.ndarray
) -> None:
    """What a written-out step does, for equations that are too long for one, or driven.

    `work` (STAGES + 3, padded(n + 1)) holds the slopes, the last two stages and the start.
    """
    n, before, ahead, here = len(given) // 2 - 1, work[-3], work[-2], work[-1]
    time, h = given[n], given[n + 1]
    for i in range(n):
        here[i], work[0, i] = given[i], given[n + 2 + i]
    for stage in range(1, STAGES):
        before, ahead = ahead, before
        combine(here, 1.0, h, work, stage, ahead)
        ahead[n] = time + TIMES[stage] * h
        if len(field.waves) and stage < STAGES - 1:  # the last two are at the same time
            drive(field.constants, field.waves, field.callback, ahead[: n + 1], constants)
        call(field.plain, 1, ahead, constants, work[stage])
    combine(here, 0.0, h, work, STAGES, here)
    rise = run = 0.0
    for i in range(n):
        found[i], found[n + i], found[2 * n + i] = ahead[i], work[STAGES - 1, i], here[i]
        rise += (work[STAGES - 1, i] - work[STAGES - 2, i]) ** 2
        run += (ahead[i] - before[i]) ** 2
    found[3 * n], found[3 * n + 1] = rise, run


@kernel
def advance(
    field: Field, z: Vector, memory: Vector, times: Vector, tolerance: float,
    steps: int, out: Matrix,
) -> tuple[int, int]:  # fmt: skip
    """Integrate z = (states, t) in place through `times`, for at most `steps` attempts.

    Steps land on each of the times, where a row of out (rows, n + 1) is written. If `out` has more
    rows than there are times, every step is written. `memory` holds the step size, a count of
    stiff steps, the last fast rate and the attempts of either kind between calls. Returns a status and
    the rows written.
    """
    n = len(z) - 1
    constants = np.empty(len(field.constants))
    for k in range(len(constants)):
        constants[k] = field.constants[k]
    floors, whole = field.floors, 0 if len(field.waves) else field.step
    given, found = np.empty(2 * n + 2), np.empty(3 * n + 2)  # as a written-out step has them
    slopes, new, error = given[n + 2 :], found[: n + 1], found[2 * n : 3 * n]
    work = np.empty((STAGES + 3, padded(n + 1)))
    clear(work)
    goal = written = 0
    fresh = False  # whether the slopes belong to z
    longest, spectrum_due = np.inf, 0  # of the implicit steps; the attempt that renews it
    for attempt in range(steps):
        if goal == len(times) or written == len(out):
            break
        stiff = memory[STIFFNESS] >= STIFF_STEPS
        if stiff:
            if attempt >= spectrum_due:
                longest = _longest_implicit_step(field, constants, z)
                spectrum_due = attempt + _BETWEEN_SPECTRA
            memory[STEP] = min(memory[STEP], longest)
        h = min(memory[STEP], times[goal] - z[n])
        lands = times[goal] - z[n] <= STRETCH * memory[STEP]
        if lands:
            h = times[goal] - z[n]
        if stiff:
            rate, fresh = _implicit_step(field, constants, z, h, new, error), False
        else:
            if not fresh:
                drive(field.constants, field.waves, field.callback, z, constants)
                call(field.plain, 1, z, constants, slopes)
            for i in range(n + 1):
                given[i] = z[i]
            given[n + 1] = h
            if whole:
                call(whole, 1, given, constants, found)
            else:
                _explicit_step(field, constants, given, found, work)
            fresh, rate = True, np.sqrt(found[3 * n] / (found[3 * n + 1] + TINY))
        norm = size = 0.0
        for i in range(n):
            norm += (error[i] / (floors[i] + tolerance * max(abs(z[i]), abs(new[i])))) ** 2
            size += abs(new[i])
        if not norm + size < _OVERFLOWED:
            norm = _OVERFLOWED
        factor = step_factor(norm * (1 / n))
        if norm <= n:
            if not lands or factor < 1.0 or h * factor > memory[STEP]:
                memory[STEP] = max(h * factor, LEAST_FACTOR * memory[STEP])
            if stiff:
                fastest = max(rate, 0.1 * memory[FAST_RATE])
                if memory[STEP] * fastest > _PAYS:
                    memory[STIFFNESS] = STIFF_STEPS
                elif memory[STIFFNESS] < STIFF_STEPS + _TRIAL_STEPS:
                    memory[STIFFNESS] += 1
                else:
                    memory[STIFFNESS] = _RESPITE
            else:
                memory[STIFFNESS] = (
                    memory[STIFFNESS] + 1
                    if h * rate > STABILITY_EDGE
                    else max(min(0.0, memory[STIFFNESS]), memory[STIFFNESS] - 0.25)
                )
                memory[FAST_RATE] = rate
            for i in range(n):
                z[i], slopes[i] = new[i], found[n + i]
            z[n] = times[goal] if lands else z[n] + h
            goal += lands
            if lands or len(out) > len(times):
                for i in range(n + 1):
                    out[written, i] = z[i]
                written += 1
            if size > VAST:
                return BLEW_UP, written
        else:
            memory[STEP] = h * factor
            if memory[STEP] < ROUNDING * abs(z[n]) + _TINY:
                return BLEW_UP, written
    return ARRIVED if goal == len(times) else PAUSED, written
