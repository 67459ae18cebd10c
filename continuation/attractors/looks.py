"""An orbit as a series of ever longer looks, which other cores can take ahead of time.

The looks depend on nothing but the start, and cost the budget only once they are read. So a census
finds the same on any number of cores.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from continuation.attractors.course import Course, Stretch
from continuation.attractors.escape import has_escaped
from continuation.budget import Budget
from continuation.cores import call_off, spare_threads
from continuation.problems.switches import touches_now
from continuation.results.frame import Frame
from continuation.simulation.flow import BlowUp

# Steps between two looks at an orbit. The longer ones are for bursts of hundreds of spikes.
STRETCHES, LONGER = (400, 1000, 2500, 6000, 15_000, 40_000, 50_000), (150_000, 400_000)
LONG = 6000  # steps, from which a slow approach can be measured
_RELEASE = 1e-3  # of the way back to the start, which lies on the right side of any invariant plane
_WORTH_A_THREAD = 3  # looks: fewer are over before another thread has got going


class Look(NamedTuple):
    steps: int  # that were asked for
    z: np.ndarray  # where the orbit is after them
    stretch: Stretch | None  # None if the orbit cannot be followed further
    escapes: bool = False  # then: whether it has left for good
    afresh: bool = False  # whether it had stopped, and was started again
    work: float = 0.0


def look(course: Course, steps: int, rate: float) -> Look:
    """The next stretch of an orbit. `rate` is the model's fastest at its own start."""
    frame, value = course.frame, course.value
    try:
        stretch = course.advance(steps)
    except BlowUp:  # at a jump of the equations, it may be only the integrator that fails
        return Look(steps, course.z, None, not touches_now(frame, value, course.flow.z))
    if stretch is None:
        return Look(steps, course.z, None)
    if stretch.chatters(rate):  # along a jump it may slide, and come to rest there
        return Look(steps, course.z, None, not frame.switches)
    if has_escaped(frame, value, stretch.rows):
        return Look(steps, course.z, None, True)
    return Look(steps, course.z, stretch)


def looks(frame: Frame, value: float, z: np.ndarray, rate: float) -> Iterator[Look]:
    """All of them from the scaled state z on. Whoever reads one charges its `work`."""
    account = Budget(math.inf)
    course, afresh = Course(frame, value, z, account), False
    for steps in STRETCHES + LONGER * (frame.n > 1):
        seen = look(course, steps, rate)._replace(afresh=afresh, work=account.spent)
        account.spent = 0.0
        yield seen
        if seen.stretch is None:
            return
        if afresh := course.has_stopped(
            seen.stretch
        ):  # on a saddle, whose way out rounding has closed
            course = Course(frame, value, course.z + _RELEASE * (z - course.z), account)
        elif LONG <= steps < STRETCHES[-2]:
            course.hasten(seen.stretch)


class Scouts:
    """Threads that go ahead along the orbits whose turn has not come, as far as the last one went."""

    def __init__(self, orbits: Sequence[Iterator[Look]]) -> None:
        self._orbits = orbits
        self._ready: list[list[Look]] = [[] for _ in orbits]
        self._jobs: dict[int, Future[None]] = {}
        self._turn = -1  # the orbit that is being read
        self._read = self._depth = 0  # the looks that it has given, and that the last one gave

    def read_next(self) -> Iterator[Look]:
        """The looks of the next orbit."""
        number = self._turn + 1
        self._turn, self._depth, self._read = number, min(self._read, len(STRETCHES)), 0
        if (job := self._jobs.get(number)) and not job.cancel():
            job.result()
        ready = self._ready[number]
        while seen := ready.pop(0) if ready else next(self._orbits[number], None):
            self._read += 1
            yield seen
            self._depth = max(self._depth, min(self._read + 1, len(STRETCHES)))
            self._send()

    def close(self) -> None:
        self._turn = len(self._orbits)
        call_off(self._jobs.values())

    def _send(self) -> None:
        if self._depth < _WORTH_A_THREAD or (pool := spare_threads()) is None:
            return
        for number in range(self._turn + 1, len(self._orbits)):
            job = self._jobs.get(number)
            idle = job is None or (job.done() and not job.exception())
            if idle and len(self._ready[number]) < self._depth:
                self._jobs[number] = pool.submit(self._scout, number)

    def _scout(self, number: int) -> None:
        ready = self._ready[number]
        while self._turn < number and len(ready) < self._depth:
            if (seen := next(self._orbits[number], None)) is None:
                return
            ready.append(seen)
