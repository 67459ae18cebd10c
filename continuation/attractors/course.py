"""An orbit that is integrated in ever longer stretches, at the cost of the budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from continuation.attractors.cycles import flow_from
from continuation.attractors.loops import CLOSED, Loop, forced_returns, near_returns, swings
from continuation.budget import Budget
from continuation.model.timing import edges_in_time
from continuation.numerics.integrate import EXPLICIT, IMPLICIT
from continuation.numerics.sampled import extent
from continuation.results.frame import Frame
from continuation.simulation.flow import BlowUp

_LOOK_WORK, _STEPS_PER_WORK = 0.3, 8000  # per state: the cost of a stretch, fitted to its time
_IMPLICIT_COST = 6  # explicit steps
_CALL, _OPERATIONS_PER_WORK = 20, 100_000  # long equations cost more than their states say
FOREVER = 1e25  # a time that only an orbit at rest gets to
_ROUNDING, _FEWEST_STILL = 1e-13, 2000  # so many steps that move no more than this are rest too
_AT_REST = 8  # rows of such an orbit that count: the others take no time by comparison
_STEPS_PER_PERIOD = 25  # a first guess, for a forced orbit
_FEWEST_PERIODS, _MOST_EDGES = 4, 50  # in a stretch; of steps in t, in a period
_MOVES = 1e-3  # a smaller range of a scaled state is no motion
_TWIN, _APART, _COMPARED = 1e-6, 2e-2, 40  # gaps at first and at last, in swings; and places
_CHATTER, _JUMP = 400, 1e-6  # steps that are looked at; a reversal well beyond a step's error
_STANDSTILL = 1e-3  # of the model's shortest time: what all those steps cover
_PARTS = 8  # of a stretch: chance alone orders so many once in 20,000 times
_FIRST_LOOPS = 4  # the shortest may be a part of a cycle that is doubling
_MANY_ROUNDS = 12  # of one loop, in a stretch
_MOVED_ON = 0.03  # of the swing: gaps that add up to this have taken the orbit off its loop
_GROWING = 1.02  # the factor by which a swing must grow within a stretch for that to be clear
_LINGERING = 0.05  # the scaled swing of an orbit that lingers
_PUSH = 0.02  # and the least after a push


@dataclass(frozen=True)
class Stretch:
    rows: np.ndarray  # (z, t) after each step
    strobes: np.ndarray | None  # of a forced orbit: which rows lie at whole periods

    @property
    def samples(self) -> np.ndarray:
        """The rows that can be compared with a stable solution."""
        return self.rows if self.strobes is None else self.rows[self.strobes]

    def loops(self) -> Iterator[Loop]:
        if self.strobes is None:
            return near_returns(self.rows)
        return forced_returns(self.rows, self.strobes)

    def nearly_repeats(self) -> bool:
        """Whether the orbit keeps to one loop, as it does on a slow way to a cycle and not on a torus.

        A torus has loops of many laps that close well, but then it moves on, or the stretch ends.
        """
        loops = islice(self.loops(), _FIRST_LOOPS)
        if (loop := next((loop for loop in loops if loop.gap < CLOSED / 10), None)) is None:
            return False
        rounds = (self.rows[-1, -1] - self.rows[0, -1]) / loop.period
        return loop.laps == 1 or _MANY_ROUNDS < rounds < _MOVED_ON / (loop.gap + 1e-300)

    def sweeps(self) -> int:
        """How often the slowest state goes from the lowest third of its range to the highest."""
        counts = []
        for column, swing in zip(self.rows.T[:-1], swings(self.rows), strict=True):
            column = (column - column.min()) / swing
            if 3 * column.max() <= 2:
                continue
            high = 3 * column[abs(6 * column - 3) > 1] > 2
            counts.append(int((high[1:] & ~high[:-1]).sum()))
        return min(counts, default=0)

    def chatters(self, rate: float) -> bool:
        """Whether the steps jump to and fro across a pole of the equations, where no solution goes on.

        `rate` is the model's fastest at its own start.
        """
        rows = self.rows[-_CHATTER:]
        if not (rows[-1, -1] - rows[0, -1]) * rate < _STANDSTILL:
            return False
        steps = np.diff(rows[:, :-1], axis=0) / np.maximum(1.0, abs(rows[-1, :-1]))
        back = (steps[1:] * steps[:-1]).sum(axis=1) < -(_JUMP**2)
        return bool(back.sum() > _CHATTER / 10)

    def drifts(self) -> bool:
        """A slow spiral changes its size steadily, and a slow drift its place; a torus or chaos does not."""
        parts = np.array([extent(x) for x in np.array_split(self.samples, _PARTS) if len(x)])
        lows, highs, means = parts.transpose(1, 0, 2)
        sizes, places = np.diff((highs - lows).sum(axis=1)), np.diff(means, axis=0)
        moving = highs.max(axis=0) - lows.min(axis=0) > _MOVES
        one_way = ((places > 0).all(axis=0) | (places < 0).all(axis=0)) & moving
        return bool((sizes > 0).all() or (sizes < 0).all() or one_way.any() or not moving.any())


class Course:
    """It is charged to the frame's budget, unless it has an `account` of its own."""

    def __init__(
        self, frame: Frame, value: float, z: np.ndarray, account: Budget | None = None
    ) -> None:
        self.frame, self.value, self._account = frame, value, account or frame.budget
        self.flow = flow_from(frame, value, z)
        self._period = frame.forcing_period([value]) if frame.forced else 0.0
        parameters = frame.system.parameters | frame.named([value])
        rates = frame.structure.rates if frame.forced and frame.switches else ()
        self._edges = np.array(edges_in_time(rates, parameters, self._period, _MOST_EDGES))
        self._steps_per_period = float(_STEPS_PER_PERIOD)

    @property
    def z(self) -> np.ndarray:
        return self.flow.z[:-1].copy()

    def has_stopped(self, stretch: Stretch) -> bool:
        late = stretch.rows[len(stretch.rows) // 2 :]
        still = len(late) > _FEWEST_STILL and swings(late).max() < _ROUNDING
        return bool(still or self.flow.z[-1] >= FOREVER)

    def advance(self, steps: int) -> Stretch | None:
        """About so many more steps. None if they get nowhere. Raises BlowUp."""
        if not self.frame.forced:
            rows = self.flow.steps(steps, np.array([FOREVER]))
            self._charge(len(rows))
            rows = rows[-_AT_REST:] if self.flow.z[-1] >= FOREVER else rows
            return Stretch(rows, None) if len(rows) else None
        count = max(_FEWEST_PERIODS, math.ceil(steps / self._steps_per_period))
        times = (
            math.floor(self.flow.z[-1] / self._period + 1e-9) + 1 + np.arange(count)
        ) * self._period
        edges = (times[:, None] - self._period + self._edges).ravel()  # so that no pulse is jumped
        rows = self.flow.steps(
            max(4 * steps, 20_000), np.union1d(times, edges[edges > self.flow.z[-1]])
        )
        self._charge(len(rows))
        strobes = np.searchsorted(rows[:, -1], times[times <= rows[-1:, -1].max(initial=0.0)])
        self._steps_per_period = len(rows) / max(1, len(strobes))
        return Stretch(rows[: strobes[-1] + 1], strobes) if len(strobes) > 1 else None

    def forgets(self, stretch: Stretch) -> bool:
        """Whether an orbit that starts just beside the stretch ends up elsewhere, as in chaos.

        This witness is free of the variational equations' error, which adds up over sharp spikes.
        """
        rows, sizes = stretch.rows, swings(stretch.rows)
        late = rows[len(rows) * 3 // 4 :: 1 + len(rows) // (4 * _COMPARED)]
        self.flow.z[:] = rows[0]
        self.flow.z[:-1] += (
            _TWIN
            * np.minimum(sizes, abs(rows[0, :-1]))
            * np.cos(1.0 + 2.3 * np.arange(self.frame.n))
        )
        self._charge(len(rows))
        try:
            twin = self.flow.through(late[:, -1].copy())
        except BlowUp:
            return False
        return bool(np.median((abs(twin - late)[:, :-1] / sizes).max(axis=1)) > _APART)

    def hasten(self, stretch: Stretch) -> None:
        """Move an orbit that lingers by a weakly unstable solution further along its way out."""
        samples, last = stretch.samples, stretch.samples[-1, :-1]
        quarter, sizes = max(1, len(samples) // 4), np.maximum(1.0, abs(last))
        ends = extent(samples[:quarter]), extent(samples[-quarter:])
        early, late = (((high - low) / sizes).max() for low, high, _ in ends)
        offset = last - extent(samples)[2]
        distance = (abs(offset) / sizes).max()
        if _GROWING * early < late < _LINGERING and distance > 0:
            self.flow.z[:] = stretch.samples[-1]
            self.flow.z[:-1] += offset * (max(2.0, _PUSH / distance) - 1)

    def _charge(self, steps: int) -> None:
        weighted = steps * (_IMPLICIT_COST if self.flow.is_stiff else 1)
        self._account.spend(_work(self.frame, weighted, *self.flow.take_attempts()))


def work_of(frame: Frame, memory: Sequence[float]) -> float:
    """Of all the steps that an integrator's memory has counted."""
    explicit, implicit = memory[EXPLICIT], memory[IMPLICIT]
    return _work(frame, explicit + _IMPLICIT_COST * implicit, explicit, implicit)


def _work(frame: Frame, steps: float, explicit: float, implicit: float) -> float:
    """Of one stretch of as much as so many explicit steps, with so many attempts of either kind."""
    n, (operations, calls) = frame.n, frame.structure.operations
    rates, by_states = operations + _CALL * calls, steps * (1 + n) / _STEPS_PER_WORK
    by_equations = explicit * rates + implicit * _IMPLICIT_COST * (rates + n * n)
    return _LOOK_WORK + max(by_states, by_states / 2 + by_equations / _OPERATIONS_PER_WORK)
