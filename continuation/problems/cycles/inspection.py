"""The spectrum, the test functions and the margins of a cycle."""

import math

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.shapes import ComplexVector
from continuation.numerics.eigen import insert_falling, nearest, without
from continuation.problems.cycles.multipliers import UNTRUSTED, floquet_multipliers
from continuation.problems.cycles.setting import (
    NO_CRITICAL,
    NO_MULTIPLIERS,
    PAIR,
    PLUS_ONE,
    PeriodicSetting,
)
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.growth import verdict_on
from continuation.records.logarithms import RARE
from continuation.stepper.solution import UNKNOWN, UNSTABLE
from continuation.tolerances import SUM_ROUNDING, TINY

LEAST_NOISE = 1e-11  # of any multiplier, however exact the trivial one is
_MOST_NOISE = 1e-4  # that the trivial multiplier's error is taken to show
_TWINS = 0.05  # two multipliers this near to each other have lost half their digits
_WEAKLY_DAMPED = 0.5  # the modulus from which a pair that splits may well reach the unit circle
_ABSENT = 1e-6  # a state that never gets larger is not on its way out: the cycle does without it


@kernel
def inspect(setting: PeriodicSetting, solution: CycleSolution) -> None:
    """The tests are the growth rates. A branch has the parameter's turn before them, and det(M - 1)
    and det(M + 1) after them. The margins are to the bounds and, but for homoclinic orbits, to extinction.
    """
    _set_margins(setting, solution)
    if setting.critical == NO_MULTIPLIERS:
        return
    multipliers, trivial, doubt, expands = floquet_multipliers(setting, solution)
    spectrum = np.empty(setting.n, np.complex128)
    for i in range(setting.n):
        spectrum[i] = multipliers[i] if i < len(multipliers) else trivial
    others = _noncritical(setting, solution, multipliers)
    solution.spectrum, solution.noncritical, solution.test_size = spectrum, others, 1.0
    noise = 3 * abs(trivial - 1) + _rounding(setting, solution)
    solution.noise = LEAST_NOISE + min(noise, _MOST_NOISE)
    first, count = int(setting.is_branch), len(others)
    readings, watched = np.empty(count + 3 * first), np.empty(count + 3 * first)
    for i in range(count):
        insert_falling(readings, first, i, math.log(abs(others[i]) + TINY))
    solution.verdict = verdict_on(readings[first] if count else -math.inf, solution.noise)
    trusted = doubt < UNTRUSTED
    if not trusted:
        solution.verdict = UNSTABLE if expands and setting.critical == NO_CRITICAL else UNKNOWN
    for i in range(first, first + count):
        readings[i] = math.asinh(readings[i] - LEAST_NOISE) if trusted else math.nan
        watched[i] = 1.0
    solution.readings, solution.watched = readings, watched
    if setting.is_branch:
        _set_branch_tests(setting, solution, trusted or not count)


@helper
def _rounding(setting: PeriodicSetting, solution: CycleSolution) -> float:
    """On a small orbit the flow's direction is mostly rounding, whatever the trivial multiplier says."""
    rates, pattern, largest = solution.rates, setting.pattern, 0.0
    for e in range(len(pattern) * setting.autonomous):
        if pattern[e, 0] < setting.n and pattern[e, 1] < setting.n:
            largest = max(largest, abs(rates[0, setting.d + e]))
    return SUM_ROUNDING * largest / solution.size


@routine
def _noncritical(
    setting: PeriodicSetting, solution: CycleSolution, multipliers: ComplexVector
) -> ComplexVector:
    """The multipliers without those that lie on the unit circle all along this kind of curve."""
    if setting.critical == NO_CRITICAL:
        return multipliers
    if setting.critical == PAIR:
        theta = solution.u[-setting.q]
        upper = complex(math.cos(theta), math.sin(theta))
        return without(without(multipliers, upper), upper.conjugate())
    critical = complex(1.0 if setting.critical == PLUS_ONE else -1.0, 0.0)
    others = without(multipliers, critical)
    twin = nearest(others, critical, -1)
    # Beside a strong resonance only the product of the critical multiplier and its twin is exact.
    if len(others) and abs(others[twin] - critical) < _TWINS:
        own = multipliers[nearest(multipliers, critical, -1)]
        others[twin] = (own * others[twin] / critical).real
    return others


@helper
def _set_branch_tests(setting: PeriodicSetting, solution: CycleSolution, trusted: bool) -> None:
    """The determinants see a multiplier that runs from beyond +1 to beyond -1 within one step, as they
    do near a homoclinic orbit, which leaves the growth rates as they were.

    They are watched beside a complex pair, which keeps its growth rate until it meets on the real
    axis, and then splits at once.
    """
    readings, watched, multipliers = solution.readings, solution.watched, solution.noncritical
    readings[0], watched[0] = solution.tangent[-1] / setting.unit(0, solution.u[-1]), 0.0
    at_one = at_minus_one = complex(1.0 if trusted else math.nan, 0.0)
    edge, splits = 1 + LEAST_NOISE, False
    for i in range(len(multipliers)):
        m = multipliers[i]
        cap = 1 / (1 + 1e-12 * abs(m))  # keeps the products finite
        at_one, at_minus_one = at_one * (m - edge) * cap, at_minus_one * (m + edge) * cap
        splits |= m.imag != 0 and abs(m) > _WEAKLY_DAMPED
    readings[-2], readings[-1] = at_one.real, at_minus_one.real
    watched[-2] = watched[-1] = splits


@helper
def _set_margins(setting: PeriodicSetting, solution: CycleSolution) -> None:
    low, high = solution.extremes[0, 0], solution.extremes[0, 1]
    first, states = len(setting.bounds), setting.vanishing
    margins = np.empty(first + len(states) * (setting.critical != NO_MULTIPLIERS))
    setting.write_margins(low, high, margins)
    for i in range(len(margins) - first):
        near, far = low[states[i]], high[states[i]]
        if abs(far) < abs(near):
            near, far = far, near
        margins[first + i] = math.asinh(near / far / RARE - 1) if abs(far) > _ABSENT else 1.0
    solution.margins = margins
