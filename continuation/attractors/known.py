"""The attractors that are known at one parameter value, and whether an orbit is on one."""

from collections.abc import Iterable
from functools import cache
from itertools import islice

import numpy as np

from continuation.attractors.basin import CAPTURED, Basin
from continuation.attractors.cloud import Cloud
from continuation.attractors.course import Stretch
from continuation.attractors.cycles import closes_in_logs, cycle_from, integrated_cycle
from continuation.attractors.loops import swings
from continuation.attractors.roots import as_record, equilibria_from
from continuation.results.frame import Frame
from continuation.results.motion import Motion
from continuation.results.record import Record

_CORRECTED = 3e-2  # of the swing: so near, a closed loop is the cycle that it corrects to
_LOOPS_TRIED = 2  # at each look: the shortest may be a cycle that has just doubled
_MAX_LOOPS = 100  # near returns that are looked at
_MAX_LAPS = 16  # of a loop that is worth solving for
_SHORT = 700  # steps: a longer loop costs less to integrate until it closes than to solve
_TIGHT = 1e-4  # of the swing: a loop that closes as well as interpolation can tell
_ALTERNATING = 30  # a part of a loop whose gap is no more times larger is on its way to closing too


class Known:
    """Attractors with a `Basin` are solutions. Those with a `Cloud` have only been sampled."""

    def __init__(self, frame: Frame, value: float, solutions: Iterable[Record]) -> None:
        self.frame, self.value = frame, value
        self.basins: list[Basin] = []
        self.clouds: dict[Motion, Cloud] = {}
        for record in solutions:
            self.register(record)

    def register(self, record: Record) -> Basin:
        for basin in self.basins:
            if self.frame.same(basin.record, record):
                return basin
        self.basins.append(Basin(self.frame, record))
        return self.basins[-1]

    def captor(self, stretch: Stretch, long: bool) -> Record | None:
        """The known solution that has the orbit. A `long` stretch can also show a slow approach."""
        samples = stretch.samples
        near = (basin for basin in self.basins if basin.has_captured(samples))
        drawing = (basin for basin in self.basins if long and basin.draws_in(samples))
        found = next(near, None) or next(drawing, None)
        return found.record if found else None

    def lures(self, stretch: Stretch, reach: float = _CORRECTED) -> bool:
        """Whether the orbit has ended next to a known solution."""
        return any(basin.distances(stretch.samples[-1:])[0] < reach for basin in self.basins)

    def joined(self, stretch: Stretch) -> Motion | None:
        rows = stretch.samples
        return next((motion for motion, cloud in self.clouds.items() if cloud.holds(rows)), None)

    def solved(self, stretch: Stretch, long: bool, last: bool) -> Record | None:
        """The stable solution that the orbit's end corrects to, if the orbit is on it."""
        found = self._equilibrium(stretch) or self._cycle(stretch, long)
        if found is None:
            return None
        # A weakly damped orbit settles a little off the exact cycle, by the integrator's error.
        if found.has_captured(stretch.samples, _CORRECTED if long else CAPTURED):
            return found.record
        # Beside a bifurcation the approach is algebraic, and would take for ever.
        return found.record if last and found.is_approached(stretch.samples) else None

    def _equilibrium(self, stretch: Stretch) -> Basin | None:
        late, last = stretch.rows[len(stretch.rows) * 3 // 4 :], stretch.rows[-1:, :-1]
        still = (swings(late) < 10 * CAPTURED * np.maximum(1.0, abs(last))).all()
        if self.frame.forced or not still:
            return None
        roots = equilibria_from(self.frame, [self.value], last)
        records = [as_record(self.frame, z, [self.value]) for z in roots]
        return next((self.register(record) for record in records if record.stable), None)

    def _cycle(self, stretch: Stretch, long: bool) -> Basin | None:
        frame, loops, gaps = self.frame, stretch.loops(), dict[int, float]()
        # Chaos and tori nearly close again and again. There, only a tight loop is worth solving.
        is_free = cache(lambda: self.joined(stretch) is None)
        for i, loop in enumerate(x for x in islice(loops, _MAX_LOOPS) if closes_in_logs(frame, x)):
            gaps[loop.laps], record = loop.gap, None
            short = len(loop.later) < _SHORT * (4 if long else 1) and loop.laps <= _MAX_LAPS
            parts = (
                gap for laps, gap in gaps.items() if laps < loop.laps and loop.laps % laps == 0
            )
            tight = loop.gap < _TIGHT and min(parts, default=1.0) > _ALTERNATING * _TIGHT
            if short and (tight or (i < _LOOPS_TRIED and is_free())):
                record = cycle_from(frame, self.value, loop)
            if tight and not (record and record.stable) and (long or not short):
                record = integrated_cycle(frame, self.value, loop)
            if record and record.stable:
                return self.register(record)
            if tight:
                break
        return None
