"""From a loop of an integrated orbit, or from nothing but the forcing, to an exact cycle."""

import math
from collections.abc import Iterator

import numpy as np

from continuation.attractors.loops import Loop
from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.results.frame import Frame
from continuation.results.record import Profile, Record
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.contract import FAILURES, START_ITERATIONS

TOLERANCE = 1e-7  # of each step of an integration
_STEPS_PER_INTERVAL, _FEWEST_INTERVALS, MOST_INTERVALS = 3, 10, 1000
_COLLAPSED = 1e-2  # of the loop's size: Newton has fallen into the equilibrium inside it
_REPEATS, _REPEATS_AT_REST = 1e-4, 1e-7  # of an orbit's size; and in scaled states, if it has none
_FORCED_INTERVALS = 16


def cycle_from(frame: Frame, value: float, loop: Loop) -> Record | None:
    """The cycle next to a loop, at its least period, in a frame with one parameter."""
    times = (loop.rows[:, -1] - loop.rows[0, -1]) / loop.period
    count = min(max(_FEWEST_INTERVALS, len(times) // _STEPS_PER_INTERVAL), MOST_INTERVALS)
    mesh = np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), times)
    mesh[-1] = 1.0
    flow = Flow(frame.structure, frame.constants_at([value]), loop.rows[0, :-1], TOLERANCE)
    try:
        grid = np.vstack([loop.rows[:1], flow.through(node_times(mesh)[1:] * loop.period)])[:, :-1]
    except BlowUp:
        return None
    profile = Profile(loop.period, mesh, grid.reshape(-1, POINTS, frame.n))
    return _corrected(frame, value, profile, loop.laps)


def forced_cycles(frame: Frame, value: float, states: np.ndarray) -> Iterator[Record]:
    """Cycles of the forcing's own period, stable or not, by Newton's method from constant states."""
    mesh = np.linspace(0, 1, _FORCED_INTERVALS + 1)
    for z in states:
        profile = Profile(1.0, mesh, np.tile(z, (_FORCED_INTERVALS, POINTS, 1)))
        if record := _corrected(frame, value, profile, 1):
            yield record


def _corrected(frame: Frame, value: float, guess: Profile, laps: int) -> Record | None:
    """The cycle next to a scaled profile of so many laps."""
    problem = Cycles(frame, laps if frame.forced else 1)
    log_period = [] if frame.forced else [math.log(guess.period)]
    u = np.concatenate([guess.mesh, guess.grid.ravel(), log_period, [value]])
    normal = np.zeros(len(u))
    normal[-1] = 1.0
    try:
        solution = problem.correct(u, normal, START_ITERATIONS)
        if solution is None:
            return None
        size = solution.survey.size
        swing = np.ptp(guess.extremes, axis=0) / np.maximum(1.0, abs(guess.extremes).max(axis=0))
        if not frame.forced and size < _COLLAPSED * swing.max():
            return None
        found = Profile(problem.collocation.period(solution.u), solution.mesh, solution.grid)
        for parts in (k for k in range(laps, 1, -1) if laps % k == 0):
            if _repeats(found, parts, _REPEATS * size + _REPEATS_AT_REST):
                return _corrected(frame, value, _first_part(found, parts), laps // parts)
        exact = problem.correct_at(solution, -1, value)
    except FAILURES:
        return None
    usable = exact and exact.within_stops and problem.mesh.accepts(exact)
    return problem.record(exact) if exact and usable else None


def _repeats(profile: Profile, parts: int, tolerance: float) -> bool:
    phases = np.arange(4) / (4 * parts)
    here, there = profile.at(phases), profile.at(phases + 1 / parts)
    return bool((abs(there - here) < tolerance * np.maximum(1.0, abs(here))).all())


def _first_part(profile: Profile, parts: int) -> Profile:
    last = np.interp(1 / parts, profile.mesh, np.arange(len(profile.mesh)))
    places = np.linspace(0, last, max(_FEWEST_INTERVALS, math.ceil(last)) + 1)
    mesh = np.interp(places, np.arange(len(profile.mesh)), profile.mesh) * parts
    mesh[-1] = 1.0
    grid = profile.at(node_times(mesh) / parts).reshape(len(mesh) - 1, POINTS, -1)
    return Profile(profile.period / parts, mesh, grid)
