"""The length of the next step."""

import math
from dataclasses import dataclass

from continuation.compiler.jit import dual
from continuation.compiler.structs import struct
from continuation.stepper.solution import Solution
from continuation.tolerances import HALF_DIGITS, SLACK

FIRST_STEP = 0.05
MAX_STEP = 0.4  # in scaled states and boxes: no curve is crossed in a single step
MIN_STEP = 1e-9  # shorter ones are lost in the corrector's own error
CORNER = 1e-6  # a step this short may turn sharply and leave a change of stability unexplained

_AFTER_FAILURE = 0.4  # the factor on a step for which the corrector or the tests failed
_FAILURES_PER_MESH = 3
_RETRY_LOAD = 0.8  # of the limit: what a second try aims for
_LEAST_RETRY = 0.2  # the least factor on its step
_TARGET_LOAD = 0.94  # just below 1, so that few steps are rejected
_MAX_ANTICIPATION = 1.5  # a rising curvature is expected to rise again, by at most this factor
_GROWTH = 3.0  # the largest factor from one step to the next
_SLOW_ITERATIONS = 5  # a corrector that needs more is near the edge of its basin
_OVERSHOOT = 1.5  # how far to step past an expected root, so that none comes in pairs
_CRAWL = 2e-3  # an arclength that any sound curve soon covers
_CRAWL_STEPS = 100  # a curve that takes more for that is lost in noise
# A test that keeps more of its value over a step is not heading for zero. Nor is one that is all but zero.
_APPROACHING = 0.999


@struct
@dataclass
class StepControl:
    """Proposes a step, and learns from its `load`: a step with a load above 1 was too long."""

    size: float
    closest: float  # the shortest step that an approaching root may ask for
    tries_left: int
    work: float = 0.0  # of the correctors, that the budget has not been charged with yet
    accepted: int = 0
    failures: int = 0  # in a row
    stalled: bool = False
    has_turned: bool = False  # whether the parameters have ever moved back towards their start
    before_root: float = math.inf
    curvature: float = math.inf  # the last step's load per length
    covered: float = 0.0  # the length of the last steps, and their number
    covered_in: int = 0

    @dual
    def propose(self, limit: float) -> float:
        self.size, self.tries_left = min(self.size, MAX_STEP, limit), self.tries_left - 1
        return min(self.size, self.before_root)

    @dual
    def shorten(self, step: float, load: float) -> None:
        """The step was too long by its `load`."""
        self.size = step * max(_LEAST_RETRY, _RETRY_LOAD / load)

    @dual
    def fail(self, step: float) -> None:
        """The corrector or the tests have failed on the step."""
        self.size, self.failures = step * _AFTER_FAILURE, self.failures + 1
        self.stalled = self.size < MIN_STEP

    @dual
    def blames_mesh(self) -> bool:
        """Whether it is time to renew the mesh, since that may be what fails."""
        return (self.failures + 1) % _FAILURES_PER_MESH == 0

    @dual
    def accept(
        self, step: float, length: float, load: float, iterations: int, steps_to_root: float
    ) -> None:
        """The step covered `length`, and some test will vanish after `steps_to_root` more like it."""
        self.covered, self.covered_in = self.covered + length, self.covered_in + 1
        if self.covered >= _CRAWL:
            self.covered, self.covered_in = 0.0, 0
        self.accepted, self.stalled = self.accepted + 1, self.covered_in >= _CRAWL_STEPS
        curvature = load / step + SLACK
        rise = min(max(curvature / self.curvature, 1.0), _MAX_ANTICIPATION)
        allowed = _TARGET_LOAD / (curvature * rise)
        growth = 1.0 if self.failures or iterations > _SLOW_ITERATIONS else _GROWTH
        self.size = max(min(allowed, max(self.size, growth * step)), MIN_STEP)
        self.before_root = max(_OVERSHOOT * steps_to_root * length, self.closest)
        self.curvature, self.failures = curvature, 0


@dual
def steps_to_zero(before: float, after: float, size: float) -> float:
    """After how many more steps a test that has gone from `before` to `after` will vanish."""
    falls = before * after > 0 and abs(after) < _APPROACHING * abs(before)
    return after / (before - after) if falls and abs(before) > HALF_DIGITS * size else math.inf


@dual
def steps_to_root(a: Solution, b: Solution) -> float:
    """The same for the first of the kernels' watched tests."""
    nearest, before, after, watched = math.inf, a.readings, b.readings, b.watched
    for i in range(len(after)):
        if watched[i]:
            nearest = min(nearest, steps_to_zero(before[i], after[i], a.test_size))
    return nearest
