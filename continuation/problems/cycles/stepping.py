"""What the compiled loop calls on any curve of cycles, besides the corrector."""

import numpy as np

from continuation.compiler.jit import call, helper
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Matrix
from continuation.numerics.basis import POINTS
from continuation.numerics.extremes import extreme_unit
from continuation.numerics.geometry import sag
from continuation.numerics.meshed import intervals_of
from continuation.problems.cycles.approach import longest_step, may_end
from continuation.problems.cycles.remeshing import adapted, is_resolved, may_sharpen
from continuation.problems.cycles.setting import PeriodicSetting
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.growth import exchanged
from continuation.problems.roughness import load_along
from continuation.stepper.rules import Rules
from continuation.stepper.solution import STABLE

_WATCHED_STATES = 3  # of an orbit, at which the equations are watched as the parameter moves


@routine
def assess(
    setting: PeriodicSetting, rules: Rules, a: CycleSolution, b: CycleSolution, length: float,
    watching: bool,
) -> tuple[bool, float, float]:  # fmt: skip
    stray = sag(_outline(setting, a, a), _outline(setting, b, a), length, setting.k == 1)
    resolved = is_resolved(setting, b)
    watching = watching and resolved and stray <= rules.max_sag and rules.watched.exact != 0
    return resolved, stray, _load(setting, rules, a, b) if watching else 0.0


@helper
def _outline(setting: PeriodicSetting, solution: CycleSolution, start: CycleSolution) -> Matrix:
    """The coordinates (2, any) in which a step from `start` is drawn, and their derivatives."""
    n, k, extremes = setting.n, setting.k, solution.extremes
    outline = np.empty((2, k + 2 * n * setting.is_branch))
    for i in range(k):
        width = setting.width(i)
        outline[0, i], outline[1, i] = solution.u[i - k] / width, solution.tangent[i - k] / width
    for i in range(outline.shape[1] - k):
        side, state = divmod(i, n)
        unit = extreme_unit(start.extremes[0, 1, state] - start.extremes[0, 0, state])
        for order in range(2):
            outline[order, k + i] = extremes[order, side, state] / unit
    return outline


@routine
def _load(setting: PeriodicSetting, rules: Rules, a: CycleSolution, b: CycleSolution) -> float:
    """On a branch, by the parameter's own effect at a few states of the orbit."""
    n, u, watched = setting.n, a.u, rules.watched
    count, path = intervals_of(u, n, setting.q), np.empty((4, n + 2))
    values, periods = np.empty(2), np.empty(2)
    values[0], values[1], periods[0], periods[1] = u[-1], b.u[-1], 0.0, 0.0
    if watched.period:
        call(watched.period, 2, values, setting.constants, periods)
    clear(path)
    path[0, n], path[1, n], worst = values[0], values[1] - values[0], 0.0
    for j in range(0, count, -(-count // _WATCHED_STATES)):
        for i in range(n):
            path[0, i] = u[count + 1 + j * POINTS * n + i]
        laps = u[j] * setting.cover  # the phase of the forcing stays, not the time
        path[0, -1], path[1, -1] = laps * periods[0], laps * (periods[1] - periods[0])
        worst = max(worst, load_along(setting, watched, path))
    return worst


@routine
def examine(setting: PeriodicSetting, a: CycleSolution, b: CycleSolution) -> bool:
    onward = 0.0  # in a plane, the parameters go back at a cusp
    for i in range(-setting.k, 0):
        onward += a.tangent[i] * b.tangent[i] / setting.width(i) ** 2
    return (setting.k > 1 and onward < 0) or may_end(setting, a, b) or exchanged(a, b, True)


@routine
def adapt(setting: PeriodicSetting, solution: CycleSolution) -> CycleSolution:
    moved = adapted(setting, solution)
    moved.longest = longest_step(setting, moved)
    moved.is_delicate = moved.verdict == STABLE and may_sharpen(setting, moved)
    return moved
