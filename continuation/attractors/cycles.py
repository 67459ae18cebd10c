"""From a state and a period, or from nothing but the forcing, to an exact cycle."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.attractors.course import course_of, flow_from
from continuation.attractors.exponents import growth_along
from continuation.attractors.fates import FINE
from continuation.attractors.orbit import PRESENT
from continuation.numerics.basis import POINTS
from continuation.numerics.floquet import LARGEST_LOG
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.cycles.remeshing import MAX_INTERVALS
from continuation.records.frame import Frame
from continuation.records.identity import covers
from continuation.records.kinds import Kind, Stability
from continuation.records.logarithms import RARE, positive_populations, with_logarithms
from continuation.records.profile import FEWEST_INTERVALS, Profile
from continuation.records.record import Record
from continuation.simulation.flow import BlowUp
from continuation.stepper.contract import FAILURES
from continuation.stepper.solution import START_ITERATIONS
from continuation.tolerances import TINY

_STEPS_PER_INTERVAL = 3  # of the integrator: a collocation polynomial covers about as much
_FINER = 100  # steps in an interval at the fine tolerance: an orbit that needs more is stuck
_FORCED_INTERVALS = 16
_COLLOCATED = 5e-5  # of the swing: the most by which a collocated orbit is off
_BALANCED = 1e-3  # of a volume's swelling and shrinking in a loop: what the steps may leave
_SCARCE = RARE**0.5  # of its peak: a population that falls lower has lost half its digits
_STRAYS = 0.05  # of the period or the swing: a correction that is larger has found something else


def _profile(frame: Frame, value: float, z: np.ndarray, period: float) -> Profile | None:
    """One period from z in scaled states, on a mesh that follows the integrator's steps."""
    times = course_of(frame, [value], z, period=period).rows[:, -1] / period
    count = max(FEWEST_INTERVALS, len(times) // _STEPS_PER_INTERVAL)
    mesh = np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), times)
    mesh[-1] = 1.0
    nodes = node_times(mesh)[1:] * period
    try:
        flow = flow_from(frame, [value], z, FINE.tolerance)
        rows = flow.through(nodes, 1 + _FINER * count / flow.batch)
    except BlowUp:
        return None
    if len(rows) < len(nodes):
        return None
    return Profile(period, mesh, np.vstack([z, rows[:, :-1]]).reshape(-1, POINTS, frame.n))


def exact_cycle(frame: Frame, value: float, z: np.ndarray, period: float) -> Record | None:
    """The cycle through the scaled state z by collocation, if that can follow it and agrees.

    A population that is dying out has no periodic logarithm. So the cycle is first sought without the
    populations that take no part, and that one counts if it is stable.
    """
    guess = _profile(frame, value, z, period)
    if guess is None or len(guess.grid) > MAX_INTERVALS:
        return None
    laps = round(period / frame.forcing_period([value])) if frame.dynamics.forced else 1
    lows, highs = guess.grid.min(axis=(0, 1)), guess.grid.max(axis=(0, 1))
    rare = positive_populations(frame, lows)
    is_absent = np.isin(np.arange(frame.n), rare) & (highs < PRESENT)
    without = exact_cycle(frame, value, z * ~is_absent, period) if is_absent.any() else None
    if without and without.stable:
        return without
    chart = with_logarithms(frame, rare if any(lows[i] < _SCARCE * highs[i] for i in rare) else ())
    grid = chart.scaled(frame.unscaled(guess.grid)) if chart is not frame else guess.grid
    record = _corrected(chart, value, replace(guess, grid=grid), laps)
    if record is None or record.profile is None:
        return None
    moved = abs(frame.scaled(record.extremes) - guess.extremes).max(axis=0)
    sizes = np.maximum(1.0, abs(guess.extremes).max(axis=0))
    stretch = abs(record.profile.period / period - 1)
    if max(stretch, (moved / sizes).max()) >= _STRAYS:
        return None
    orbit = frame.closed_orbit(record, _COLLOCATED)
    swings = np.ptp(record.extremes, axis=0) + _COLLOCATED * orbit.sizes  # it may be very small
    if (count := covers(orbit._replace(sizes=swings))) > 1:
        return exact_cycle(frame, value, frame.scaled(record.x), record.profile.period / count)
    return record


def integrated_cycle(frame: Frame, value: float, z: np.ndarray, period: float) -> Record | None:
    """The cycle through z by integration alone, which gives only the sizes of the leading multipliers.

    There is none unless volumes shrink along it, which shear cannot fake as it can a multiplier.
    And only the largest multiplier, which shear stretches, may reach 1. A second marks the ghost of a fold.
    """
    if (scaled := _profile(frame, value, z, period)) is None:
        return None
    lap = course_of(frame, [value], z, period=period).rows
    twice = np.vstack([lap, lap[1:] + np.append(np.zeros(frame.n), period)])
    growth = growth_along(frame, [value], twice, len(lap) - 1)
    first, last = abs(lap[[0, -1]][:, frame.populations]) + TINY
    slip = np.log(last / first).sum()  # a rare population misses its start by decades
    shrinks = growth.swelling.sum() - slip < -_BALANCED * abs(growth.swelling).sum()
    logs = sorted(period * exponent for exponent in growth.exponents)
    if not shrinks or growth.preserves_volume or max(logs[:-1], default=-1.0) >= 0:
        return None
    if frame.dynamics.has_free_phase:
        logs[-1] = 0.0  # the trivial one
    profile = Profile(period, scaled.mesh, frame.unscaled(scaled.grid))
    return Record(
        Kind.CYCLE,
        frame.model,
        frame.named([value]),
        profile.grid[0, 0],
        frame.scaling,
        np.exp(np.maximum(logs, -LARGEST_LOG)),
        Stability.STABLE,
        FINE.closed,
        profile,
        integrated=True,
    )


def forced_cycles(frame: Frame, value: float, states: np.ndarray) -> Iterator[Record]:
    """Cycles of the forcing's own period, stable or not, by Newton's method from constant states."""
    mesh = np.linspace(0, 1, _FORCED_INTERVALS + 1)
    for z in states:
        profile = Profile(1.0, mesh, np.tile(z, (_FORCED_INTERVALS, POINTS, 1)))
        if record := _corrected(frame, value, profile, 1):
            yield record


def _corrected(frame: Frame, value: float, guess: Profile, laps: int) -> Record | None:
    """The cycle next to a scaled profile that covers so many periods of any forcing."""
    problem = Cycles(frame, laps)
    log_period = [math.log(guess.period)] if frame.dynamics.has_free_phase else []
    u = np.concatenate([guess.mesh, guess.grid.ravel(), log_period, [value]])
    normal = np.zeros(len(u))
    normal[-1] = 1.0
    try:
        solution = problem.correct(u, normal, START_ITERATIONS)
        if solution is None:
            return None
        exact = problem.correct_at(solution, -1, value)
    except FAILURES:
        return None
    usable = exact and exact.within_stops and problem.mesh.accepts(exact)
    return problem.record(exact) if exact and usable else None
