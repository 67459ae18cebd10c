"""Where an orbit ends up, found by integration."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from continuation.numerics.piecewise import interpolate, node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.results.frame import Frame
from continuation.results.kinds import Stability
from continuation.simulation.flow import BlowUp, Flow
from continuation.stepper.loop import Start

MAX_LAPS = 16
_TOLERANCE = 1e-7
_CHUNKS = (250, 400, 800, 1600, 3000, 6000, 12000, 24000, 48000)  # steps between two looks


class Outcome(Enum):
    REST = auto()
    CYCLE = auto()
    KNOWN = auto()  # an attractor that the caller has named
    OTHER = auto()
    SLOW = auto()  # still drifting
    ESCAPE = auto()


@dataclass(frozen=True)
class Fate:
    outcome: Outcome
    z: np.ndarray
    cycle: Start | None = None
    laps: int = 1  # turns, or forcing periods, in one period of the cycle


@dataclass(frozen=True)
class Loop:
    """A stretch of an orbit that nearly closes: rows (z, t) from its start to its end."""

    rows: np.ndarray
    period: float
    laps: int


def fate(
    frame: Frame,
    values: list[float],
    z: np.ndarray,
    rests: Sequence[np.ndarray] = (),
    known: Callable[[Loop], bool] = lambda loop: False,
) -> Fate:
    """Follow the orbit from z until it reaches one of the stable `rests` or another attractor."""
    flow = Flow(frame.structure, frame.constants_at(values), z, _TOLERANCE)
    forced = frame.forced
    period = frame.forcing_period(values) if forced else 0.0
    try:
        for count in _CHUNKS:
            if forced:  # whole periods, of some 25 steps each
                rows, arrived = flow.steps(
                    20 * count, period * (round(flow.z[-1] / period) + count // 25)
                )
            else:
                rows, arrived = flow.steps(count, 1e25)
            frame.budget.spend(0.3 + len(rows) * (1 + frame.n) / 8000)
            z = flow.z[:-1].copy()
            if abs(z).max() > 1e6 or min(frame.margins(z + 1e-6, z - 1e-6), default=1.0) < 0:
                return Fate(Outcome.ESCAPE, z)
            size = np.maximum(1.0, abs(z))
            recent = rows[len(rows) * 3 // 4 :, :-1]
            if any((abs(recent - rest) < 2e-3 * size).all() for rest in rests):
                return Fate(Outcome.KNOWN, z)
            if not forced and (arrived or (np.ptp(recent, axis=0) < 1e-6 * size).all()):
                return Fate(Outcome.REST, z)
            if count > 1000 and not forced and (np.ptp(recent, axis=0) < 1e-4 * size).all():
                return Fate(Outcome.ESCAPE, z)  # it is stuck at a pole or a jump of the equations
            loops = _forced_loops(flow, period) if forced else _loops(rows)
            for _, loop in zip(range(2), loops, strict=False):
                if known(loop):
                    return Fate(Outcome.KNOWN, z)
                if (found := cycle_from(frame, values, loop)) and found[
                    1
                ].stability == Stability.STABLE:
                    return Fate(Outcome.CYCLE, z, found, loop.laps)
    except BlowUp:
        return Fate(Outcome.ESCAPE, z)
    # A slow spiral changes its size steadily; a torus or chaos does not.
    swings = [np.ptp(part[:, :-1], axis=0).sum() for part in np.array_split(rows, 8) if len(part)]
    trend = np.diff(swings)
    return Fate(Outcome.SLOW if (trend > 0).all() or (trend < 0).all() else Outcome.OTHER, z)


def _loops(rows: np.ndarray) -> Iterator[Loop]:
    """Near returns to the last point, through the plane normal to the flow there."""
    rows = rows[-12000:]
    if len(rows) < 12:
        return
    swing = np.ptp(rows[len(rows) // 2 :, :-1], axis=0)
    offsets = (rows[:, :-1] - rows[-3, :-1]) / (swing + 1e-3 * swing.max() + 1e-300)
    heights = offsets @ (offsets[-2] - offsets[-4])
    crossings = np.flatnonzero((heights[1:-8] < 0) & (heights[2:-7] >= 0))[::-1] + 1
    for laps, i in enumerate(crossings[:MAX_LAPS].tolist(), 1):
        if abs(offsets[i]).max() > 1.5 * abs(offsets[i + 1] - offsets[i]).max() + 0.01:
            continue
        h = heights[i - 1 : i + 3].tolist()
        if not h[0] < h[1] < h[2] < h[3]:
            continue
        weights = np.array([math.prod(b / (b - a) for b in h if b != a) for a in h])
        if abs(weights @ offsets[i - 1 : i + 3]).max() < 3e-3:
            begin = weights @ rows[i - 1 : i + 3]
            loop = np.vstack([begin, rows[i + 1 : -2]])
            if begin[-1] < loop[1, -1] and np.ptp(loop[:, :-1], axis=0).max() > 1e-5:
                yield Loop(loop, float(loop[-1, -1] - begin[-1]), laps)


def _forced_loops(flow: Flow, period: float) -> Iterator[Loop]:
    """Near returns after whole periods of the forcing."""
    first = math.ceil(flow.z[-1] / period - 1e-9)
    flow.through(np.array([max(first * period, flow.z[-1])]), batches=5)
    rows = [flow.z[None].copy()]
    for laps in range(1, MAX_LAPS // 2 + 1):
        more, arrived = flow.steps(20_000, (first + laps) * period)
        if not arrived:
            return
        rows.append(more)
        loop = np.vstack(rows)
        swing = np.ptp(loop[:, :-1], axis=0)
        if (abs(loop[-1] - loop[0])[:-1] < 1e-2 * swing + 1e-4 * swing.max() + 1e-9).all():
            yield Loop(loop, laps * period, laps)


def cycle_from(frame: Frame, values: list[float], loop: Loop) -> Start | None:
    """The cycle next to a loop, at its least period."""
    times = (loop.rows[:, -1] - loop.rows[0, -1]) / loop.period
    count = min(max(10, len(times) // 3), 1000)
    mesh = np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), times)
    mesh[-1] = 1.0
    problem = Cycles(frame, loop.laps if frame.structure.period else 1)
    flow = Flow(frame.structure, frame.constants_at(values), loop.rows[0, :-1], _TOLERANCE)
    nodes = node_times(mesh)[1:] * loop.period
    grid = np.vstack([loop.rows[:1], flow.through(nodes)])[:, :-1]
    u = np.concatenate([mesh, grid.ravel(), [math.log(loop.period)] * problem.autonomous, values])
    normal = np.zeros(len(u))
    normal[-1] = 1.0
    solution = problem.correct(u, normal, 12)
    if solution is None:
        return None
    size = solution.survey.size
    if problem.autonomous and size < 1e-2 * np.ptp(grid, axis=0).max() / max(1.0, abs(grid).max()):
        return None  # Newton has fallen into the equilibrium inside the loop
    for laps in range(loop.laps, 1, -1):
        again = interpolate(mesh, solution.grid, np.array([0.0, 1 / laps]))
        if loop.laps % laps == 0 and abs(again[1] - again[0]).max() < 1e-4 * size + 1e-10:
            rows = np.column_stack(
                [solution.grid[:, 0], mesh[:-1] * problem.collocation.period(solution.u)]
            )
            period = problem.collocation.period(solution.u) / laps
            rows = np.vstack([rows[rows[:, -1] < period], np.append(rows[0, :-1], period)])
            return cycle_from(frame, values, Loop(rows, period, loop.laps // laps))
    pinned = problem.correct_at(solution, -1, values[0])
    return Start(problem, pinned) if pinned and pinned.within_stops else None
