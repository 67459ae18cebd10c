"""When a periodic solution needs another mesh, which one, and its move there."""

import math

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.shapes import Vector
from continuation.compiler.structs import duplicate
from continuation.numerics.mesh import plan_mesh
from continuation.numerics.meshed import carry, intervals_of, orient, sources
from continuation.problems.cycles.corrector import metric
from continuation.problems.cycles.setting import PeriodicSetting
from continuation.problems.cycles.solution import CycleSolution

MAX_INTERVALS = 2000

# All in units of the target error. A new mesh aims low, so that it serves for several steps.
_ACCEPTED = 5.0  # a solution with a larger error is refused
_KEPT = (0.05, 0.7)  # the range in which the mesh stays
_AIM = 0.125  # of a new mesh
_BLURRED = 0.1  # of a multiplier's distance from the circle: with more noise, the mesh is renewed
_NEUTRAL = 0.1  # a multiplier's logarithm: a smaller one magnifies the mesh's error tenfold
_SIMILAR_SIZE = (0.85, 1.25)  # a new mesh with so many times the intervals is not worth the move


@dual
def is_resolved(setting: PeriodicSetting, solution: CycleSolution) -> bool:
    """An orbit that repeats after half its period belongs to another curve, and is refused too."""
    repeats = setting.can_halve() and solution.odd < 3 * solution.error * solution.size
    return solution.error < _ACCEPTED * setting.target and not repeats


@dual
def least_growth(setting: PeriodicSetting, solution: CycleSolution) -> float:
    """How near the multipliers come to the unit circle. NaN if they are not trusted."""
    readings, first = solution.readings, int(setting.is_branch)
    if not len(solution.noncritical):
        return 1.0
    least = abs(readings[first])
    for i in range(first, first + len(solution.noncritical)):
        if abs(readings[i]) < least:
            least = abs(readings[i])
    return least


@dual
def may_sharpen(setting: PeriodicSetting, solution: CycleSolution) -> bool:
    """Beside a multiplier near 1 a mesh's error is magnified, until it hides the branch's course."""
    return setting.target > setting.fine_target and not least_growth(setting, solution) > _NEUTRAL


@kernel
def adapted(setting: PeriodicSetting, solution: CycleSolution) -> CycleSolution:
    """An inspected solution on the mesh for its next step."""
    mesh = _next_mesh(setting, solution)
    return moved(setting, solution, mesh) if len(mesh) else solution


@kernel
def remeshed(setting: PeriodicSetting, solution: CycleSolution, target: float) -> CycleSolution:
    """A guess on the mesh for an error of `target`, or the solution itself if there is no such mesh."""
    mesh = _planned(setting, solution, target)
    return moved(setting, solution, mesh) if len(mesh) else solution


@routine
def _planned(setting: PeriodicSetting, solution: CycleSolution, target: float) -> Vector:
    """The mesh for an error of `target`. It is empty if there is none, or it would be too large."""
    if not solution.iterations or not math.isfinite(solution.error):
        return np.empty(0)
    # Liouville's formula gives one multiplier of each group however stiff the orbit is.
    n, errors = setting.n, solution.errors
    by_liouville = n < len(setting.group_starts) + setting.autonomous
    stiff = 0 if by_liouville and setting.d < 2 * n else n
    old = solution.u[: len(errors) + 1]
    mesh = plan_mesh(old, errors, target, solution.rates, setting.pattern, stiff)
    return mesh if len(mesh) <= MAX_INTERVALS + 1 else np.empty(0)


@helper
def _next_mesh(setting: PeriodicSetting, solution: CycleSolution) -> Vector:
    """The mesh for the step from an inspected solution. It is empty if the present one will do."""
    noise = solution.noise
    if noise > _BLURRED * least_growth(setting, solution) and noise > setting.fine_target:
        return _planned(setting, solution, max(solution.error / 4, setting.fine_target))
    error = solution.error / setting.target
    if _KEPT[0] < error < _KEPT[1]:
        return np.empty(0)
    mesh = _planned(setting, solution, _AIM * setting.target)
    similar = _SIMILAR_SIZE[0] < len(mesh) / (len(solution.errors) + 1) < _SIMILAR_SIZE[1]
    return np.empty(0) if similar and 2 * error < 1 else mesh


@kernel
def moved(setting: PeriodicSetting, solution: CycleSolution, mesh: Vector) -> CycleSolution:
    """The solution, interpolated onto another mesh. Its measures stay those of the old one."""
    d, new = setting.d, duplicate(solution)
    old = solution.u[: intervals_of(solution.u, d, setting.q) + 1]
    places, bases = sources(old, mesh)
    u = carry(solution.u, old, mesh, places, bases, d)
    fixed = carry(solution.fixed_tangent, old, mesh, places, bases, d)
    if len(solution.curvature):
        new.curvature = carry(solution.curvature, old, mesh, places, bases, d)
    weights = metric(setting, u)[0]
    new.tangent = orient(u, fixed, weights, len(mesh) - 1, d, setting.autonomous)[0]
    new.u, new.fixed_tangent, new.weights, new.iterations = u, fixed, weights, 0
    return new
