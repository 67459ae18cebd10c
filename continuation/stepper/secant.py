"""The root of a test next to one solution of a curve, by the secant method in the arclength.

This is for a root that no step brackets: one that has been placed on a rougher mesh, or only foreseen.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple

from continuation.stepper.contract import Problem, S
from continuation.stepper.solution import START_ITERATIONS

# An arclength over which a test is about linear, and yet changes by more than its noise.
NEAR_ROOT = 1e-4

_TRIALS = 14  # at most; from a near start, five reach rounding
_LONGEST = 0.2  # the arclength of one trial, from which the corrector still converges
_OF_TOLERANCE = 1e-3  # a root that is missed by less adds nothing to the solution's own error


class Root(NamedTuple, Generic[S]):
    """The best trial of a search."""

    solution: S
    miss: float  # the arclength by which it may be off; infinite if no trial has given a slope
    moved: float  # the arclength from the start to the root


def root_near(
    problem: Problem[S], start: S, test: Callable[[S], float], spectral: bool = True
) -> Root[S]:
    """Seek the root of a test from an inspected solution, on that one's mesh.

    Multipliers lag by Newton's last correction. So for a `spectral` test, each trial is corrected twice.
    """
    best, last, value, step, place = Root(start, math.inf, 0.0), start, test(start), NEAR_ROOT, 0.0
    for _ in range(_TRIALS):
        trial = problem.correct(last.u + step * last.tangent, last.normal, START_ITERATIONS)
        if trial and spectral:
            trial = problem.correct(trial.u, last.normal, START_ITERATIONS) or trial
        if trial is None:
            break
        last, before, place = problem.inspect(trial), value, place + step
        value = test(last)
        step *= value / (before - value or math.nan) if value else 0.0
        is_noise = best.miss < NEAR_ROOT / 2 and abs(step) > best.miss
        if is_noise or not math.isfinite(step):
            break
        best = Root(last, abs(step), abs(place + step))
        if best.miss < _OF_TOLERANCE * problem.frame.tolerance:
            break
        step = math.copysign(min(abs(step), _LONGEST), step)
    return best
