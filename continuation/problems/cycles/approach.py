"""The signs that a curve of cycles is coming to an end, and the steps that do not overshoot it.

Where an orbit shrinks to a point, or folds onto one of half its period, the equations would let a
curve pass through and retrace itself. So the steps close in on such a place and never reach it.
"""

import math

from continuation.compiler.jit import dual, helper
from continuation.numerics.meshed import intervals_of, squeeze
from continuation.problems.cycles.setting import PeriodicSetting
from continuation.problems.cycles.solution import CycleSolution
from continuation.stepper.setting import HUGE

SMALL = 1e-2  # the size at which a curve of bifurcations of cycles counts as having shrunk
SLOWING = 0.3  # the share of such a curve's motion that must go into the period, at a saddle
# A branch's parameter converges if it moves by a smaller share of the box for each factor e in the period.
DRIFT = 1e-4

# Of a population's size, and of a parameter's unit. The population's multiplier is then about as near to
# 1, and would soon be lost in its noise.
_FADED = 1e-5
_EARNEST = 0.7  # of a curve's motion: a period that takes less has not begun to diverge
_NEARLY_HALVED = 0.5  # of the orbit's size: its distance from one of half the period
_LEADING = 0.1  # a size whose rate is -1 to within this is all that the curve's motion consists of
# The share of what is left that one step may take. Until a size leads the curve's motion, it falls
# like a root and is gone twice as soon.
_LEADING_SHARE = 0.75  # of the way to the end, if the size falls in proportion
_ROOT_SHARE = 0.35  # if it falls like a root
_MAX_SQUEEZE = 0.4  # the share of its length that a mesh interval may lose in one step


@dual
def shrinks(setting: PeriodicSetting, solution: CycleSolution) -> bool:
    return setting.autonomous and solution.size_rate < 0


@dual
def halves(setting: PeriodicSetting, solution: CycleSolution) -> bool:
    """The parent of a forced orbit may have no size at all, as in parametric resonance."""
    nearly = solution.odd < _NEARLY_HALVED * solution.size or not setting.autonomous
    return setting.can_halve() and nearly and solution.odd_rate < 0


@dual
def fades(setting: PeriodicSetting, solution: CycleSolution, i: int) -> bool:
    """Whether state i, as a population's logarithm, falls all along the orbit while the parameters stand.

    The curve then tends to a branch point of the cycle without that population. It would never arrive,
    and would turn to and fro by rounding.
    """
    is_fading = solution.extremes[0, 1, i] < math.log(_FADED)
    for k in range(setting.k):
        speed = solution.tangent[k - setting.k] / setting.unit(k, solution.u[k - setting.k])
        is_fading &= abs(speed) < -_FADED * solution.extremes[1, 1, i]
    return is_fading


@dual
def longest_step(setting: PeriodicSetting, solution: CycleSolution) -> float:
    """After it, every size of the orbit and every interval of its mesh is still there."""
    count = intervals_of(solution.u, setting.d, setting.q)
    longest = _MAX_SQUEEZE / squeeze(solution.u, solution.tangent, count)
    if shrinks(setting, solution):
        share = _LEADING_SHARE if abs(solution.size_rate + 1) < _LEADING else _ROOT_SHARE
        longest = min(longest, share * solution.size / -solution.size_rate)
    if halves(setting, solution):
        longest = min(longest, _ROOT_SHARE * solution.odd / -solution.odd_rate)
    return longest


@helper
def may_end(setting: PeriodicSetting, a: CycleSolution, b: CycleSolution) -> bool:
    """Whether the curve's `Ends` should look at the step. They see each factor e of a period that
    grows in earnest.
    """
    if (shrinks(setting, b) and b.size < SMALL) or (halves(setting, b) and b.odd < SMALL):
        return True
    if max(setting.magnitude(b.extremes[0, 0]), setting.magnitude(b.extremes[0, 1])) > HUGE:
        return True
    is_fading = False
    for i in range(setting.n):
        is_fading |= fades(setting, b, i)
    if is_fading or not setting.autonomous:
        return is_fading
    period = -setting.k - 1
    if math.floor(a.u[period]) < math.floor(b.u[period]) and b.tangent[period] > _EARNEST:
        return True
    if setting.is_branch:
        return abs(b.tangent[-1]) < DRIFT * setting.unit(0, b.u[-1]) * b.tangent[period]
    return b.tangent[period] > SLOWING
