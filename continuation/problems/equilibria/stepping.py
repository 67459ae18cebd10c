"""The kernels that step along any curve of equilibria. The unknowns are (z, auxiliaries, parameters)."""

import math
from dataclasses import dataclass

import numpy as np

from continuation.compiler.jit import call, dual, helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Matrix, Vector
from continuation.compiler.structs import allocator, empty, struct
from continuation.numerics.dense import newton
from continuation.numerics.eigen import spectrum_of
from continuation.numerics.geometry import cubic, inner, normalise, sag
from continuation.problems.equilibria.lyapunov import Taylor
from continuation.problems.growth import (
    EIGENVALUE_ROUNDING,
    dips,
    exchanged,
    falling_rates,
    is_drowned,
    largest_entry,
    verdict_on,
)
from continuation.problems.roughness import load_along
from continuation.stepper.rules import Rules
from continuation.stepper.setting import Setting
from continuation.stepper.solution import Solution
from continuation.tolerances import ROUNDING

FIXED = -1  # in place of the source in a row of `gauges`: (row, unknown, source)
LARGE = 10.0  # a scaled state
NEAREST_DECADE = 1e-7  # of the box: as near to zero as the decades are resolved
_DECADE = 10.0
_WEIGHTED_STATES = 4  # more states share the weight of so many, so that steps do not shrink with n
_SOLVE_WORK = 0.4  # against the budget's unit, which is one solve of a small cycle


@struct
@dataclass(eq=False)
class AlgebraicSetting(Setting):
    equations: int
    taylor: Taylor
    rounding: float  # states far from the user's origin are rounded before the equations see them


@struct
@dataclass(eq=False)
class AlgebraicSolution(Solution):
    """Its `test_size` is the largest entry of the vector field's Jacobian."""

    derivative: Matrix = empty(2)  # of all equations, by u


_new_solution = allocator(AlgebraicSolution)


@kernel
def metric(setting: AlgebraicSetting, u: Vector) -> tuple[Vector, Vector]:
    """The unknowns' sizes, and the inner product's weights. Auxiliaries have no weight."""
    n, first = setting.n, len(u) - setting.k
    units, weights = np.empty(len(u)), np.empty(len(u))
    for i in range(len(u)):
        units[i] = max(abs(u[i]), 1.0) if i < first else setting.unit(i - first, u[i])
        share = min(1.0, _WEIGHTED_STATES / n) if i < n else 1.0 * (i >= first)
        weights[i] = share / units[i] ** 2
    return units, weights


@kernel
def correct(
    setting: AlgebraicSetting, guess: Vector, normal: Vector, limit: int
) -> AlgebraicSolution:
    """If the normal is empty, the gauges must make the system square."""
    size, gauges = len(guess), setting.gauges
    u, normals = np.empty(size), np.empty((size - setting.equations, size))
    clear(normals)
    for g in range(len(gauges)):
        source = gauges[g, 2]
        normals[gauges[g, 0], gauges[g, 1]] = 1.0 if source == FIXED else guess[source]
    for i in range(size):
        u[i] = guess[i]
        if len(normal):
            normals[-1, i] = normal[i]
    units, weights = metric(setting, u)
    iterations, correction, tangent, derivative = newton(
        setting.address, setting.pattern, setting.constants, u, normals, units, limit
    )
    solution = _new_solution()
    solution.u, solution.tangent, solution.weights = u, tangent, weights
    solution.derivative, solution.work = derivative, _SOLVE_WORK
    solution.correction, solution.error = correction, error_of(setting, u, correction)
    solution.coefficient = math.nan
    if iterations and (normalise(tangent, weights) or not len(normal)):
        solution.iterations = iterations
    return solution


@dual
def error_of(setting: AlgebraicSetting, u: Vector, correction: float) -> float:
    """In the varied parameters, relative to max(1, |value|)."""
    spread = 0.0
    for i in range(setting.k):
        value = u[i - setting.k]
        spread = max(spread, setting.unit(i, value) / max(1.0, abs(value)))
    return (correction + setting.rounding) * spread + 2e-16


@kernel
def state_of(setting: AlgebraicSetting, u: Vector) -> Vector:
    """In the user's units."""
    x = np.empty(setting.n)
    for i in range(setting.n):
        x[i] = u[i] * setting.scale[i] + setting.origin[i]
    return x


@kernel
def judge(setting: AlgebraicSetting, solution: AlgebraicSolution) -> None:
    """From the `noncritical` eigenvalues: the verdict, the tests and the margins.

    The tests are the parameter's turn, on a branch, and the growth rates. A `noise` of 0 is replaced
    by the rounding's.
    """
    largest, u = largest_entry(solution.derivative, setting.n), solution.u
    noise = solution.noise or EIGENVALUE_ROUNDING * largest
    growth, first = falling_rates(solution.noncritical), int(setting.is_branch)
    readings, watched = np.empty(first + len(growth)), np.empty(first + len(growth))
    if first:
        readings[0], watched[0] = solution.tangent[-1] / setting.unit(0, u[-1]) - 1e-14, 0.0
    for i in range(len(growth)):
        readings[first + i], watched[first + i] = growth[i] - noise, 1.0
    solution.readings, solution.watched = readings, watched
    solution.test_size, solution.noise = largest, noise
    solution.verdict = verdict_on(growth[0] if len(growth) else -math.inf, noise)
    solution.margins = np.empty(len(setting.bounds))
    setting.write_margins(u, u, solution.margins)


@routine
def assess(
    setting: AlgebraicSetting, rules: Rules, a: AlgebraicSolution, b: AlgebraicSolution,
    length: float, watching: bool,
) -> tuple[bool, float, float]:  # fmt: skip
    """Whether the step from a to b is usable, how far it sags from its chord, and its load from
    roughness.
    """
    stray = sag(_outline(setting, a), _outline(setting, b), length, setting.k == 1)
    if not watching or stray > rules.max_sag:
        return True, stray, 0.0
    n, k = setting.n, setting.k
    path, late = (
        np.empty((4, n + k + 1)),
        length / math.sqrt(inner(b.tangent, b.tangent, a.weights)),
    )
    clear(path)
    for column in range(n + k):  # Hermite's cubic, in rising powers of the share of the step
        i = column if column < n else column - n - k
        chord, first, last = b.u[i] - a.u[i], length * a.tangent[i], late * b.tangent[i]
        path[0, column], path[1, column] = a.u[i], first
        path[2, column], path[3, column] = 3 * chord - 2 * first - last, first + last - 2 * chord
    return True, stray, load_along(setting, rules.watched, path)


@helper
def _outline(setting: AlgebraicSetting, solution: AlgebraicSolution) -> Matrix:
    """The coordinates (2, any) in which the curve is drawn, and their derivatives."""
    k, u, tangent = setting.k, solution.u, solution.tangent
    outline = np.empty((2, k + setting.n * setting.is_branch))
    for column in range(outline.shape[1]):
        size = setting.width(column) if column < k else 1.0
        outline[0, column], outline[1, column] = u[column - k] / size, tangent[column - k] / size
    return outline


@kernel
def inspect(setting: AlgebraicSetting, solution: AlgebraicSolution) -> None:
    """For a branch of equilibria. Other kinds have kernels of their own, or are attended."""
    if not len(solution.spectrum):
        solution.spectrum = spectrum_of(solution.derivative, setting.n)
    solution.noncritical, solution.noise = solution.spectrum, 0.0
    judge(setting, solution)
    failed = math.isnan(solution.spectrum[0].real)
    solution.provisional = failed or is_drowned(solution.spectrum, solution.noise)


@routine
def examine(setting: AlgebraicSetting, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
    """For such a branch too."""
    if is_suspect(setting, a, b):
        return True
    middle = spectrum_of(_jacobian_halfway(setting, a, b), setting.n)
    return dips(a.noncritical, middle, b.noncritical, a.noise)


@routine
def is_suspect(setting: AlgebraicSetting, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
    """Whether b may be running away, or has exchanged its unstable pairs."""
    runs_away = setting.magnitude(b.u) >= max(LARGE, setting.magnitude(a.u))
    return runs_away or exchanged(a, b, False)


@helper
def _jacobian_halfway(
    setting: AlgebraicSetting, a: AlgebraicSolution, b: AlgebraicSolution
) -> Matrix:
    n, pattern = setting.n, setting.pattern
    u = cubic(a.u, a.tangent, b.u, b.tangent, a.weights, 0.5)
    values, jacobian = np.empty(n + len(pattern)), np.empty((n, len(u)))
    call(setting.address, 1, u, setting.constants, values)
    clear(jacobian)
    for e in range(len(pattern)):
        jacobian[pattern[e, 0], pattern[e, 1]] = values[n + e]
    return jacobian


@routine
def adapt(setting: AlgebraicSetting, solution: AlgebraicSolution) -> AlgebraicSolution:
    solution.longest = longest_step(setting, solution)
    return solution


@dual
def longest_step(setting: AlgebraicSetting, solution: AlgebraicSolution) -> float:
    """A branch crosses a range that starts at or near zero one decade at a time."""
    value, rate = solution.u[-1], solution.tangent[-1]
    if not setting.is_branch or setting.lows[0] * setting.highs[0] < 0:
        return math.inf
    share = _DECADE - 1 if value * rate >= 0 else 1 - 1 / _DECADE
    return max(share * abs(value), NEAREST_DECADE * setting.width(0)) / max(abs(rate), ROUNDING)
