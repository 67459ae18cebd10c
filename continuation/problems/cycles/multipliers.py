"""A cycle's Floquet multipliers, and how far they can be trusted.

Where some states only follow others, the linearised flow is block triangular, and each group of
states has multipliers of its own. Those of a small group come from Liouville's formula, which holds
however stiff the orbit is. A population that is absent from the cycle is such a group too.
"""

import math

import numpy as np

from continuation.compiler.jit import dual, helper, inlined
from continuation.compiler.kernel import routine
from continuation.compiler.shapes import ComplexVector, Indices, Matrix
from continuation.numerics.eigen import nearest, spectrum_of, without
from continuation.numerics.floquet import LARGEST_LOG, liouville, monodromy
from continuation.problems.cycles.setting import PeriodicSetting
from continuation.problems.cycles.solution import CycleSolution

UNTRUSTED = 1e-2  # a trivial multiplier this far from 1 leaves the stability unknown
_SUSPECT = 0.1 * UNTRUSTED  # from here on, a second way to the multipliers is tried
_STILL = 1e-6  # of the largest swing: states that move less take no part in the oscillation


@dual
def driver(grouped: Indices, starts: Indices, extremes: Matrix) -> int:
    """The first group of states that oscillates. Its multipliers include the trivial one."""
    largest = 0.0
    for i in range(len(grouped)):
        largest = max(largest, extremes[1, i] - extremes[0, i])
    for group in range(len(starts) - 1):
        for place in range(starts[group], starts[group + 1]):
            swing = extremes[1, grouped[place]] - extremes[0, grouped[place]]
            if starts[group + 1] - starts[group] > 1 and swing > _STILL * largest:
                return group
    return 0


@routine
def floquet_multipliers(
    setting: PeriodicSetting, solution: CycleSolution
) -> tuple[ComplexVector, float, float, bool]:
    """The non-trivial multipliers; the trivial one as computed, or 1 for a forced orbit; the doubt in
    the others; and whether the volume of some group grows, which proves the cycle unstable.
    """
    grouped, starts = setting.grouped, setting.group_starts
    first = driver(grouped, starts, solution.extremes[0])
    mesh = solution.u[: len(solution.maps) + 1]
    values = np.empty(setting.n - setting.autonomous, np.complex128)
    count, trivial, doubt, expands = 0, 1.0, 0.0, False
    for group in range(len(starts) - 1):
        members, leads = grouped[starts[group] : starts[group + 1]], group == first
        states, present = np.empty(len(members), np.int64), 0
        for k in range(len(members)):
            if _is_absent(setting, solution, members[k]):
                growth = liouville(mesh, solution.rates, setting.pattern, members[k : k + 1])
                values[count], count = _multiplier(growth), count + 1
            else:
                states[present], present = members[k], present + 1
        states = states[:present]
        volume = liouville(mesh, solution.rates, setting.pattern, states)
        expands |= volume > 1
        own = len(states) - (leads and setting.autonomous)
        if len(states) > 1:
            part, computed, miss = _of_group(solution, states, own)
            trivial = computed if leads else trivial
            for i in range(len(part)):
                values[count + i] = part[i]
            doubt = max(doubt, miss)
        if own == 1:
            values[count] = _multiplier(volume)
        count += own
    return values, trivial, doubt, expands


@inlined
def _multiplier(growth: float) -> float:
    return math.exp(min(max(growth, -LARGEST_LOG), LARGEST_LOG))


@helper
def _is_absent(setting: PeriodicSetting, solution: CycleSolution, state: int) -> bool:
    """Whether a state is zero all along the cycle, and no other state acts on it there."""
    if solution.extremes[0, 0, state] or solution.extremes[0, 1, state]:
        return False
    rates, pattern = solution.rates, setting.pattern
    for e in range(len(pattern)):
        is_input = pattern[e, 0] == state != pattern[e, 1]
        for node in range(len(rates) * is_input):
            if rates[node, setting.d + e]:
                return False
    return True


@routine
def _of_group(
    solution: CycleSolution, states: Indices, count: int
) -> tuple[ComplexVector, float, float]:
    """So many non-trivial multipliers, the trivial one, and the doubt. A lone one is left to Liouville."""
    maps, rates = solution.maps, solution.rates
    matrix, trivial, miss = monodromy(maps, rates, states, count < len(states))
    if count == 1:
        return np.empty(0, np.complex128), trivial, 0.0
    values, doubt = spectrum_of(matrix, count), max(abs(trivial - 1), miss)
    if not math.isfinite(trivial + miss + values[0].real):
        for i in range(count):
            values[i] = math.nan
        return values, 1.0, math.inf
    if doubt > _SUSPECT:
        # On a very stiff orbit the direction of the flow is less accurate than the flow's
        # linearisation, so it is better not split off.
        whole = spectrum_of(monodromy(maps, rates, states, False)[0], len(states))
        likeliest = whole[nearest(whole, 1.0 + 0.0j, -1)]
        if abs(likeliest - 1) < doubt and not likeliest.imag:
            return without(whole, likeliest), likeliest.real, abs(likeliest - 1)
    return values, trivial, doubt
