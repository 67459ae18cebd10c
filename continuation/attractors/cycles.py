"""From a loop of an integrated orbit, or from nothing but the forcing, to an exact cycle."""

import math
from collections.abc import Iterator

import numpy as np

from continuation.attractors.exponents import growth_along
from continuation.attractors.loops import Loop
from continuation.numerics.basis import POINTS
from continuation.numerics.floquet import LARGEST_LOG
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.cycles.remeshing import MAX_INTERVALS
from continuation.problems.table import cover_of
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.profile import Profile
from continuation.results.record import Record
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import START_ITERATIONS

TOLERANCE = 1e-7  # of each step of an integration
_STEPS_PER_INTERVAL, _FEWEST_INTERVALS, MOST_INTERVALS = 3, 10, 1000
_COLLAPSED = 1e-2  # of the loop's size: Newton has fallen into the equilibrium inside it
_REPEATS, _REPEATS_AT_REST = 1e-4, 1e-7  # of an orbit's size; and in scaled states, if it has none
_PRESENT, _LOG_GAP = 1e-2, 0.2  # a scaled population that counts, and the gap in its logarithm
_FORCED_INTERVALS = 16
_NODES_PER_WORK = 6000  # for each state, fitted to the time
_ATTRACTS = -0.02  # the logarithm of a multiplier: the least damping that integration can vouch for
_SPIRAL = 0.25  # of that damping: round a focus, the multiplier that should be 1 is damped as much


def flow_from(frame: Frame, value: float, z: np.ndarray) -> Flow:
    """Populations keep their relative accuracy: how low one falls decides when it returns."""
    return Flow(frame.structure, frame.constants_at([value]), z, TOLERANCE, populations(frame))


def populations(frame: Frame) -> list[int]:
    """The states that cannot cross zero, and whose scaled zero is that zero."""
    return [i for i in frame.structure.extinguishable if not frame.origin[i]]


def closes_in_logs(frame: Frame, loop: Loop) -> bool:
    """Whether each population that takes part in a loop ends as low as it began.

    One that falls lower with each lap delays the next, however well the loop seems to close.
    """
    if not (states := populations(frame)):
        return True
    logs = np.log(abs(loop.rows[:, states]) + 1e-300)
    present = logs.max(axis=0) > math.log(_PRESENT)
    return bool((abs(logs[-1] - logs[0])[present] < _LOG_GAP).all())


def _profile(frame: Frame, value: float, loop: Loop, most: float) -> Profile | None:
    """The loop in scaled states, on a mesh that follows the integrator's steps."""
    times = (loop.rows[:, -1] - loop.rows[0, -1]) / loop.period
    count = int(min(max(_FEWEST_INTERVALS, len(times) // _STEPS_PER_INTERVAL), most))
    mesh = np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), times)
    mesh[-1] = 1.0
    try:
        rows = flow_from(frame, value, loop.rows[0, :-1]).through(
            node_times(mesh)[1:] * loop.period
        )
    except BlowUp:
        return None
    frame.budget.spend(len(rows) * frame.n / _NODES_PER_WORK)
    grid = np.vstack([loop.rows[:1], rows])[:, :-1]
    return Profile(loop.period, mesh, np.ascontiguousarray(grid).reshape(-1, POINTS, frame.n))


def cycle_from(frame: Frame, value: float, loop: Loop) -> Record | None:
    """The cycle next to a loop, at its least period, in a frame with one parameter."""
    profile = _profile(frame, value, loop, MOST_INTERVALS)
    return _corrected(frame, value, profile, loop.laps) if profile else None


def integrated_cycle(frame: Frame, value: float, loop: Loop) -> Record | None:
    """A loop that has closed by itself as a cycle, if the variational equations show that it attracts."""
    again = loop.rows[1:].copy()
    again[:, -1] += loop.period
    rows = np.vstack([loop.rows, again])
    logs = sorted(loop.period * x for x in growth_along(frame, value, rows, len(again)).exponents)
    trivial = [] if frame.forced else [logs.pop()]
    slowest, error = max(logs, default=0.0), max(map(abs, trivial), default=0.0)
    if slowest > _ATTRACTS or error > -_SPIRAL * slowest:
        return None
    if (scaled := _profile(frame, value, loop, math.inf)) is None:
        return None
    profile = Profile(scaled.period, scaled.mesh, frame.unscaled(scaled.grid))
    return Record(
        Kind.CYCLE,
        frame.model,
        frame.named([value]),
        profile.grid[0, 0],
        frame.scaling,
        np.exp(np.maximum(logs + [0.0] * len(trivial), -LARGEST_LOG)),
        Stability.STABLE,
        loop.gap,
        profile,
        integrated=True,
    )


def solved_exactly(frame: Frame, record: Record) -> Record | None:
    """An integrated cycle by collocation, if that can follow it and agrees."""
    profile = record.profile
    if not record.integrated or profile is None or len(profile.grid) > MAX_INTERVALS:
        return None
    (value,), guess = (
        frame.values(record),
        Profile(profile.period, profile.mesh, frame.scaled(profile.grid)),
    )
    exact = _corrected(frame, value, guess, cover_of(frame, record))
    return exact if exact and exact.stable and frame.same(exact, record) else None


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
        size = solution.size
        swing = np.ptp(guess.extremes, axis=0) / np.maximum(1.0, abs(guess.extremes).max(axis=0))
        if not frame.forced and size < _COLLAPSED * swing.max():
            return None
        found = Profile(problem.collocation.period(solution.u), solution.mesh, solution.grid)
        for parts in (k for k in range(laps, 1, -1) if laps % k == 0):
            if _repeats(found, parts, _REPEATS * size + _REPEATS_AT_REST):
                return _corrected(frame, value, found.first_part(parts), laps // parts)
        exact = problem.correct_at(solution, -1, value)
    except FAILURES:
        return None
    usable = exact and exact.within_stops and problem.mesh.accepts(exact)
    return problem.record(exact) if exact and usable else None


def _repeats(profile: Profile, parts: int, tolerance: float) -> bool:
    phases = np.arange(4) / (4 * parts)
    here, there = profile.at(phases), profile.at(phases + 1 / parts)
    return bool((abs(there - here) < tolerance * np.maximum(1.0, abs(here))).all())
