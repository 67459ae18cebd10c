"""The census at one parameter value: what integration reaches, and what became of every start."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from continuation.attractors.basin import NEAR
from continuation.attractors.chase import chase
from continuation.attractors.cloud import Cloud
from continuation.attractors.course import Course, Stretch
from continuation.attractors.crisis import riskiest_state
from continuation.attractors.exponents import Growth, growth_along
from continuation.attractors.heteroclinic import Passages
from continuation.attractors.known import Known
from continuation.attractors.looks import LONG, LONGER, STRETCHES, Look, Scouts, look, looks
from continuation.attractors.motions import of_orbit, of_solution, users_states
from continuation.problems.field import jacobian_at
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind
from continuation.results.motion import Motion
from continuation.results.record import Record

_TELLING = 15_000  # steps, from which the exponents can
_FEW_RETURNS = 12  # a stretch that sweeps its range no more often may be part of one long period
_ANOTHER_ORBIT = 1e-9  # a relative push, from which chaos soon makes an unrelated orbit
MAX_UNDECIDED = 2  # starts, after which more would only cost the same again


class Outcome(Enum):
    SOLUTION = auto()  # a stable equilibrium or cycle
    MOTION = auto()  # a torus, chaos or a heteroclinic cycle
    OTHER = auto()  # it keeps moving within a fixed range, but on what cannot be told
    UNSETTLED = auto()  # it is still drifting
    ESCAPE = auto()  # it leaves the bounds or the equations' domain, or grows without limit


UNDECIDED = {Outcome.OTHER, Outcome.UNSETTLED}


@dataclass(frozen=True)
class Fate:
    outcome: Outcome
    z: np.ndarray  # where it was last
    solution: Record | None = None
    motion: Motion | None = None  # unless there is a solution, or it escapes


def _cut_off(last: Look) -> Fate:
    return Fate(Outcome.ESCAPE if last.escapes else Outcome.UNSETTLED, last.z)


class Census:
    """In a frame with one parameter. `solutions` are stable ones that are known beforehand."""

    def __init__(self, frame: Frame, value: float, solutions: Iterable[Record] = ()) -> None:
        self.frame, self.value = frame, value
        self.fates: list[Fate] = []
        self.complete = True  # whether every start was followed
        self.transients = 0  # chaotic attractors that a longer run has refuted
        self._known = Known(frame, value, solutions)
        self._measured: dict[Record, Motion] = {}

    @cached_property
    def _rate(self) -> float:
        return float(abs(jacobian_at(self.frame, self.frame.start, [self.value])).max())

    @property
    def solutions(self) -> list[Record]:
        """Every stable solution that is known here, once."""
        return [basin.record for basin in self._known.basins]

    @property
    def motions(self) -> list[Motion]:
        """Every other attractor that has a name, once."""
        return list(
            dict.fromkeys(f.motion for f in self.fates if f.motion and f.outcome == Outcome.MOTION)
        )

    @property
    def outcomes(self) -> set[Outcome]:
        return {fate.outcome for fate in self.fates}

    @property
    def progress(self) -> tuple[int, int, int, bool]:
        """This changes whenever its findings do."""
        return len(self.fates), len(self._known.basins), self.transients, self.complete

    @property
    def settled(self) -> bool:
        return self.complete and bool(self.fates) and not UNDECIDED & self.outcomes

    def measured(self, solution: Record) -> Motion:
        if solution not in self._measured:
            self._measured[solution] = of_solution(self.frame, solution)
        return self._measured[solution]

    def describe(self, fate: Fate) -> Motion:
        """What is known of an undecided orbit, if only where it was last."""
        rows = np.append(fate.z, 0.0)[None]
        return fate.motion or of_orbit(
            self.frame, self.value, AttractorKind.UNSETTLED, Stretch(rows, None), ()
        )

    def take(self, starts: Iterable[np.ndarray], undecided: int = MAX_UNDECIDED) -> None:
        """Follow the orbit from each of these scaled states, until so many are `undecided`."""
        starts = list(starts)
        catches = chase(self.frame, self.value, self._known.basins, starts)
        free = [z for z, catch in zip(starts, catches, strict=True) if catch.solution is None]
        with closing(Scouts([self._looks(z) for z in free])) as scouts:
            open_ended = sum(fate.outcome in UNDECIDED for fate in self.fates)
            for z, catch in zip(starts, catches, strict=True):
                if self.frame.budget.exhausted or open_ended >= undecided:
                    self.complete = False
                    return
                self.frame.budget.spend(catch.work)
                if catch.solution:
                    self.fates.append(Fate(Outcome.SOLUTION, catch.z, catch.solution))
                else:
                    self.fates.append(self._fate(z, scouts.read_next()))
                    open_ended += self.fates[-1].outcome in UNDECIDED

    def follow(self, z: np.ndarray) -> Fate:
        return self._fate(z, self._looks(z))

    def _looks(self, z: np.ndarray) -> Iterator[Look]:
        return looks(self.frame, self.value, z, self._rate)

    def _fate(self, z: np.ndarray, orbit: Iterable[Look]) -> Fate:
        passages, known = Passages(self.frame, self.value), self._known
        for seen in orbit:
            self.frame.budget.spend(seen.work)
            steps, stretch = seen.steps, seen.stretch
            if stretch is None:
                return _cut_off(seen)
            if seen.afresh:
                passages = Passages(self.frame, self.value)
            long, last = steps >= LONG, steps >= STRETCHES[-1]
            solution = known.captor(stretch, long)
            # While the orbit may be on its way to a known solution, steps are cheaper than solving.
            waits = known.basins and (steps <= STRETCHES[0] or not long and known.lures(stretch))
            if not (solution or waits):
                solution = known.solved(stretch, long, last)
            if solution:
                return Fate(Outcome.SOLUTION, seen.z, solution)
            passages.note(stretch.rows)
            if motion := self._heteroclinic(z, stretch, passages) or self._named(stretch, steps):
                return Fate(Outcome.MOTION, stretch.rows[-1, :-1], motion=motion)
            if last and (stretch.sweeps() > _FEW_RETURNS or self.frame.budget.exhausted):
                break
        assert stretch is not None
        motion = of_orbit(self.frame, self.value, AttractorKind.UNSETTLED, stretch, ())
        on_its_way = stretch.drifts() or (known.lures(stretch, NEAR) and stretch.nearly_repeats())
        return Fate(Outcome.UNSETTLED if on_its_way else Outcome.OTHER, seen.z, motion=motion)

    def endures(self, motion: Motion, steps: int, attempt: int = 0) -> bool:
        """Whether chaos lasts for so many more steps, from where it is most likely to end.

        If it was a transient, the starts that reached it get the fate of that orbit.
        """
        frame, value = self.frame, self.value
        z = frame.scaled(motion.x) * (1 + _ANOTHER_ORBIT * attempt)
        start = riskiest_state(frame, value, z, motion.lyapunov[0], self._known.basins)
        course, done = Course(frame, value, start), 0
        while True:
            stretch = self._advance(course, min(steps - done, LONGER[0]))
            done += LONGER[0]
            if isinstance(stretch, Fate):
                after = stretch
            elif solution := self._known.captor(stretch, True) or self._known.solved(
                stretch, True, False
            ):
                after = Fate(Outcome.SOLUTION, course.z, solution)
            elif done >= steps or self.frame.budget.exhausted:
                return True
            else:
                continue
            self._known.clouds.pop(motion, None)
            self.fates = [after if fate.motion is motion else fate for fate in self.fates]
            self.transients += 1
            return False

    def remeasured(self, motion: Motion, steps: int) -> Motion:
        """A torus, chaos or an undecided orbit, with its measures from a further run of so many steps."""
        stretch = self._advance(Course(self.frame, self.value, self.frame.scaled(motion.x)), steps)
        if isinstance(stretch, Fate) or len(stretch.rows) < LONG:
            return motion
        growth = growth_along(self.frame, self.value, stretch.rows)
        if motion.kind == AttractorKind.UNSETTLED and not stretch.drifts():
            motion = replace(motion, kind=self._kind(stretch, growth) or motion.kind)
        exponents = growth.smoothed if motion.kind == AttractorKind.TORUS else growth.exponents
        return of_orbit(self.frame, self.value, motion.kind, stretch, exponents)

    def _advance(self, course: Course, steps: int) -> Stretch | Fate:
        """The next stretch of the orbit, or its fate if it has none."""
        seen = look(course, steps, self._rate)
        return seen.stretch or _cut_off(seen)

    def _heteroclinic(
        self, start: np.ndarray, stretch: Stretch, passages: Passages
    ) -> Motion | None:
        """Its state is the orbit's start, since a later one is too near to the saddles to leave them."""
        known = [motion for motion in self.motions if motion.kind == AttractorKind.HETEROCLINIC]
        if known and (passages.ended_in_underflow or passages.lengthen_for_ever):
            return known[0]
        if not passages.lengthen_for_ever:
            return None
        motion = of_orbit(self.frame, self.value, AttractorKind.HETEROCLINIC, stretch, ())
        saddles = users_states(self.frame, self.value, np.pad(passages.saddles, ((0, 0), (0, 1))))
        reached = np.vstack([saddles, motion.extremes])
        extremes = np.array([reached.min(axis=0), reached.max(axis=0)])
        return replace(
            motion, x=self.frame.unscaled(start), extremes=extremes, turns=tuple(extremes.T)
        )

    def _named(self, stretch: Stretch, steps: int) -> Motion | None:
        """The torus or chaos that the orbit is on, if that can be told by now."""
        frame, known = self.frame, self._known
        if steps >= LONG and (motion := known.joined(stretch)):
            return motion
        # Beside a stable solution, what looks like chaos or a torus is often on its way there.
        if steps < (STRETCHES[-2] if known.basins else _TELLING) or frame.n + frame.forced < 3:
            return None
        if len(stretch.rows) < LONG or stretch.sweeps() <= _FEW_RETURNS or stretch.drifts():
            return None
        growth = growth_along(frame, self.value, stretch.rows)
        if (kind := self._kind(stretch, growth)) is None:
            return None
        exponents = growth.smoothed if kind == AttractorKind.TORUS else growth.exponents
        motion = of_orbit(frame, self.value, kind, stretch, exponents)
        known.clouds[motion] = Cloud(stretch.samples)
        return motion

    def _kind(self, stretch: Stretch, growth: Growth) -> AttractorKind | None:
        """What the exponents say, if the orbit itself bears them out."""
        kind = growth.kind(self.frame.forced)
        if kind == AttractorKind.CHAOS:
            return (
                kind
                if Course(self.frame, self.value, stretch.rows[0, :-1]).forgets(stretch)
                else None
            )
        return None if stretch.nearly_repeats() else kind
