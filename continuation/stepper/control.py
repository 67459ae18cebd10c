"""The length of the next step."""

import math
from collections import deque
from dataclasses import dataclass, field

FIRST_STEP = 0.05
MAX_STEP = 0.4  # in scaled states and boxes: no curve is crossed in a single step
MIN_STEP = 1e-9  # shorter ones are lost in the corrector's own error
CORNER = 1e-6  # a step this short may turn sharply and leave a change of stability unexplained

_AFTER_FAILURE = 0.4  # the factor on a step for which the corrector or the tests failed
_RETRY_LOAD, _LEAST_RETRY = 0.8, 0.2  # what a second try aims for, and its least factor
_TARGET_LOAD = 0.94  # just below 1, so that few steps are rejected
_MAX_ANTICIPATION = 1.5  # a rising curvature is expected to rise again, by at most this factor
_GROWTH = 3.0  # the largest factor from one step to the next
_SLOW_ITERATIONS = 5  # a corrector that needs more is near the edge of its basin
_OVERSHOOT = 1.5  # how far to step past an expected root, so that none comes in pairs
_CRAWL, _CRAWL_STEPS = 2e-3, 100  # a curve that gets no farther in so many steps is lost in noise


@dataclass
class StepControl:
    """Proposes a step, and learns from its `load`: a step with a load above 1 was too long."""

    size: float
    closest: float  # the shortest step that an approaching root may ask for
    failures: int = 0  # in a row
    stalled: bool = False
    _before_root: float = math.inf
    _curvature: float = math.inf  # the last step's load per length
    _recent: deque[float] = field(default_factory=lambda: deque(maxlen=_CRAWL_STEPS))

    def propose(self, limit: float) -> float:
        self.size = min(self.size, MAX_STEP, limit)
        return min(self.size, self._before_root)

    def reject(self, step: float, load: float | None) -> None:
        """The step was too long by its `load`, or failed outright without one."""
        if load is not None:
            self.size = step * max(_LEAST_RETRY, _RETRY_LOAD / load)
            return
        self.size, self.failures = step * _AFTER_FAILURE, self.failures + 1
        self.stalled = self.size < MIN_STEP

    def accept(
        self, step: float, length: float, load: float, iterations: int, steps_to_root: float
    ) -> None:
        """The step covered `length`, and some test will vanish after `steps_to_root` more like it."""
        self._recent.append(length)
        self.stalled = len(self._recent) == _CRAWL_STEPS and sum(self._recent) < _CRAWL
        curvature = load / step + 1e-9
        rise = min(max(curvature / self._curvature, 1.0), _MAX_ANTICIPATION)
        allowed = _TARGET_LOAD / (curvature * rise)
        growth = 1.0 if self.failures or iterations > _SLOW_ITERATIONS else _GROWTH
        self.size = max(min(allowed, max(self.size, growth * step)), MIN_STEP)
        self._before_root = max(_OVERSHOOT * steps_to_root * length, self.closest)
        self._curvature, self.failures = curvature, 0
