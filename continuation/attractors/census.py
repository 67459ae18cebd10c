"""The census at one parameter value: what integration reaches, and what became of every start."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

import numpy as np

from continuation.attractors.basin import CAPTURED, Basin
from continuation.attractors.course import Course, Stretch
from continuation.attractors.cycles import cycle_from
from continuation.attractors.loops import swings
from continuation.attractors.roots import as_record, equilibria_from
from continuation.problems.field import HUGE, magnitude
from continuation.results.frame import Frame
from continuation.results.record import Record
from continuation.simulation.flow import BlowUp

_STRETCHES = (400, 1000, 2500, 6000, 15_000, 40_000, 50_000)  # steps between two looks
_LONG = 6000  # steps, from which a slow approach can be measured
_CORRECTED = 3e-2  # of the swing: so near, a closed loop is the cycle that it corrects to
_RELEASE = 1e-3  # of the way back to the start, which lies on the right side of any invariant plane
_MAX_LAPS = 16  # of a loop that is worth solving for
_LOOPS_TRIED = 2  # at each look: the shortest may be a cycle that has just doubled
_OUTSIDE = 1e-6  # how far beyond a bound the integrator's error can take a scaled state
_MAX_UNDECIDED = 2  # starts, after which more would only cost the same again


class Outcome(Enum):
    SOLUTION = auto()  # a stable equilibrium or cycle
    OTHER = auto()  # it keeps moving within a fixed range
    UNSETTLED = auto()  # it is still drifting
    ESCAPE = auto()  # it leaves the bounds or the equations' domain, or grows without limit


@dataclass(frozen=True)
class Fate:
    outcome: Outcome
    z: np.ndarray  # where it was last
    solution: Record | None = None


class Census:
    """In a frame with one parameter. `solutions` are stable ones that are known beforehand."""

    def __init__(self, frame: Frame, value: float, solutions: Iterable[Record] = ()) -> None:
        self.frame, self.value = frame, value
        self.fates: list[Fate] = []
        self.complete = True  # whether every start was followed
        self._basins: list[Basin] = []
        self._laps: dict[Record, int] = {}
        for record in solutions:
            self._register(record)

    @property
    def solutions(self) -> list[Record]:
        """Every stable solution that is known here, once."""
        return [basin.record for basin in self._basins]

    @property
    def outcomes(self) -> set[Outcome]:
        return {fate.outcome for fate in self.fates}

    @property
    def settled(self) -> bool:
        return self.complete and bool(self.fates) and Outcome.UNSETTLED not in self.outcomes

    def laps(self, solution: Record) -> int:
        return self._laps.get(solution, 1)

    def take(self, starts: Iterable[np.ndarray]) -> None:
        """Follow the orbit from each of these scaled states."""
        for z in starts:
            undecided = sum(f.outcome in (Outcome.OTHER, Outcome.UNSETTLED) for f in self.fates)
            if self.frame.budget.exhausted or undecided >= _MAX_UNDECIDED:
                self.complete = False
                return
            self.fates.append(self.follow(z))

    def follow(self, z: np.ndarray) -> Fate:
        course, stretch = Course(self.frame, self.value, z), None
        for steps in _STRETCHES:
            try:
                stretch = course.advance(steps)
            except BlowUp:
                return Fate(Outcome.ESCAPE, course.z)
            if stretch is None:
                return Fate(Outcome.UNSETTLED, course.z)
            if self._has_escaped(stretch.rows[:, :-1]):
                return Fate(Outcome.ESCAPE, course.z)
            if solution := self._reached(stretch, steps):
                return Fate(Outcome.SOLUTION, course.z, solution)
            if course.is_at_rest:  # on a saddle, whose way out rounding has closed
                course = Course(self.frame, self.value, course.z + _RELEASE * (z - course.z))
            elif _LONG <= steps < _STRETCHES[-2]:
                course.hasten(stretch)
        assert stretch is not None
        return Fate(Outcome.UNSETTLED if _drifts(stretch) else Outcome.OTHER, course.z)

    def _has_escaped(self, states: np.ndarray) -> bool:
        late = states[len(states) // 2 :]
        if self.frame.bounds:
            margins = self.frame.margins(late.min(axis=0) + _OUTSIDE, late.max(axis=0) - _OUTSIDE)
            if min(margins) < 0:
                return True
        last = magnitude(self.frame, states[-1])
        return (
            bool(last > HUGE and last > 2 * magnitude(self.frame, states[: len(states) // 2 + 1]))
            or last > HUGE**2
        )

    def _reached(self, stretch: Stretch, steps: int) -> Record | None:
        samples = stretch.samples
        for basin in self._basins:
            if basin.has_captured(samples):
                return basin.record
        for basin in self._basins if steps >= _LONG else ():
            if basin.draws_in(samples):
                return basin.record
        if steps == _STRETCHES[0] and self._basins:  # more steps are cheaper than a solve
            return None
        found = self._equilibrium(stretch) or self._cycle(stretch)
        # A weakly damped orbit settles a little off the exact cycle, by the integrator's error.
        reach = _CORRECTED if steps >= _LONG else CAPTURED
        if found and found.has_captured(samples, reach):
            return found.record
        # Beside a bifurcation the approach is algebraic, and would take for ever.
        return (
            found.record
            if found and steps == _STRETCHES[-1] and found.is_approached(samples)
            else None
        )

    def _equilibrium(self, stretch: Stretch) -> Basin | None:
        late = stretch.rows[len(stretch.rows) * 3 // 4 :, :-1]
        still = (swings(late) < 10 * CAPTURED * np.maximum(1.0, abs(late[-1]))).all()
        if self.frame.forced or not still:
            return None
        roots = equilibria_from(self.frame, [self.value], late[-1:])
        records = [as_record(self.frame, z, [self.value]) for z in roots]
        return next((self._register(record) for record in records if record.stable), None)

    def _cycle(self, stretch: Stretch) -> Basin | None:
        for loop in islice(stretch.loops(), _LOOPS_TRIED):
            record = cycle_from(self.frame, self.value, loop) if loop.laps <= _MAX_LAPS else None
            if record and record.profile and record.stable:
                laps = round(loop.laps * record.profile.period / loop.period)
                basin = self._register(record)
                self._laps.setdefault(basin.record, max(1, laps))
                return basin
        return None

    def _register(self, record: Record) -> Basin:
        for basin in self._basins:
            if self.frame.same(basin.record, record):
                return basin
        self._basins.append(Basin(self.frame, record))
        return self._basins[-1]


def _drifts(stretch: Stretch) -> bool:
    """A slow spiral changes its size steadily, and a slow drift its place; a torus or chaos does not."""
    parts = [part[:, :-1] for part in np.array_split(stretch.samples, 8) if len(part)]
    sizes = np.diff([np.ptp(part, axis=0).sum() for part in parts])
    places = np.diff([part.mean(axis=0) for part in parts], axis=0)
    moving = np.ptp(stretch.samples[:, :-1], axis=0) > CAPTURED
    one_way = ((places > 0).all(axis=0) | (places < 0).all(axis=0)) & moving
    return bool((sizes > 0).all() or (sizes < 0).all() or one_way.any() or not moving.any())
