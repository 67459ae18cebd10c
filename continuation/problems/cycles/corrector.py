"""Newton's method for any curve of cycles, and the measures of the orbit that it finds."""

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Cube, Indices, Matrix, Vector
from continuation.numerics.basis import NODES, POINTS
from continuation.numerics.collocation import collocate
from continuation.numerics.mesh import estimate_errors
from continuation.numerics.meshed import grid_of, intervals_of, orient
from continuation.numerics.piecewise import extremes, quadrature, swings
from continuation.problems.cycles.setting import (
    FAST_PHASE,
    ITSELF,
    MEAN,
    PRODUCT,
    PeriodicSetting,
)
from continuation.problems.cycles.solution import CycleSolution, new_cycle
from continuation.stepper.solution import STEP_ITERATIONS
from continuation.tolerances import SOLVE_ROUNDING

# Newton's last correction. The linearisation lags by this much, and a small orbit's multipliers
# differ from 1 by only the square of its size: it gets a share of that, down to rounding.
_ACCURACY = 1e-7  # of Newton's method on an orbit of ordinary size
_ACCURACY_PER_SQUARE = 1e-5  # the share of its squared size that a small one gets
_BEST_ACCURACY = 1e-11  # that rounding allows
_LENIENCE = 100  # a step on a curve of bifurcations locates nothing from its multipliers
_CALL_WORK = 0.5  # of a solve whatever its size, fitted to the time
_NODES_PER_WORK = 650  # in one iteration, fitted likewise
_FEW_STATES = 5  # with more, a node costs more
DEAREST = 4.0  # the most that is charged for that: a large model's stable cycles are worth a wait
_LARGEST_LOG_PERIOD = 200  # a corrector that gets here has run away


@dual
def node_cost(n: int) -> float:
    """Against that of a node with few states."""
    return max(1.0, n / _FEW_STATES) ** 1.5


@kernel
def metric(setting: PeriodicSetting, u: Vector) -> tuple[Vector, Vector, float, Vector]:
    """The inner product's weights, the phase condition, the orbit's length and the scalars' units."""
    q, first = setting.q, setting.q - setting.k
    units, tail = np.empty(q), np.empty(q)
    for i in range(q):
        units[i] = 1.0 if i < first else setting.unit(i - first, u[i - q])
        tail[i] = (i >= setting.added) / units[i] ** 2
    weights, phase, length = quadrature(u, intervals_of(u, setting.d, q), setting.n, tail)
    return weights, phase, length, units


@kernel
def correct(setting: PeriodicSetting, guess: Vector, normal: Vector, limit: int) -> CycleSolution:
    """Newton's last iterate. If the normal is empty, the gauges must make the system square."""
    n, u = setting.n, np.empty(len(guess))
    weights, phase, length, units = metric(setting, guess)
    normals = _gauges(setting, guess, weights, phase)
    for i in range(len(u)):
        u[i] = guess[i]
        if len(normal):
            normals[-1, i] = normal[i]
    accuracy = _ACCURACY
    if setting.autonomous:
        accuracy = min(_ACCURACY, max(_BEST_ACCURACY, _ACCURACY_PER_SQUARE * length**2))
    if setting.d > n and limit <= STEP_ITERATIONS:
        accuracy *= _LENIENCE
    iterations, correction, fixed, maps, rates = collocate(
        setting.address, setting.pattern, setting.constants, setting.signs,
        u, normals, units, accuracy, limit, setting.kick, _without_absent(setting, u),
    )  # fmt: skip
    solution, nodes = new_cycle(), len(u) / n * min(node_cost(n), DEAREST)
    solution.work = _CALL_WORK + nodes / _NODES_PER_WORK * (iterations or limit)
    solution.u, solution.weights, solution.correction = u, weights, correction
    solution.fixed_tangent, solution.maps, solution.rates = fixed, maps, rates
    if iterations and not (setting.autonomous and abs(u[-setting.k - 1]) > _LARGEST_LOG_PERIOD):
        solution.tangent, exists = orient(
            u, fixed, weights, len(maps), setting.d, setting.autonomous
        )
        if exists or not len(normal):
            solution.iterations = iterations
            _survey(setting, solution)
    return solution


@routine
def _without_absent(setting: PeriodicSetting, u: Vector) -> Indices:
    """Make each population zero that is only rounding all along the guess u, in place.

    Returns the numbers of the Jacobian's entries by which those act on the other states. Without these
    entries, Newton's method keeps the zeros exact. With them it would leave rounding, which a population
    that grows for a part of the period can magnify beyond all digits. A kick or an added component may
    lead out of the plane of zeros, and then nothing is done.
    """
    n, pattern, nodes = setting.n, setting.pattern, intervals_of(u, setting.d, setting.q) * POINTS
    first, is_absent = nodes // POINTS + 1, np.empty(setting.d + setting.q, np.int64)
    for i in range(len(is_absent)):
        is_absent[i] = False
    for i in setting.vanishing:
        is_absent[i] = setting.d == n and not (setting.kick or setting.origin[i])
        for node in range(nodes * is_absent[i]):
            is_absent[i] &= abs(u[first + node * n + i]) < SOLVE_ROUNDING
        for node in range(nodes * is_absent[i]):
            u[first + node * n + i] = 0.0
    entries, count = np.empty(len(pattern), np.int64), 0
    for e in range(len(pattern)):
        entries[count] = e
        count += is_absent[pattern[e, 1]] and not is_absent[pattern[e, 0]]
    return entries[:count]


@kernel
def orbit_of(setting: PeriodicSetting, u: Vector) -> tuple[Vector, Cube]:
    """The mesh, and the states' grid in the user's units."""
    n, d, scale, origin = setting.n, setting.d, setting.scale, setting.origin
    count = intervals_of(u, d, setting.q)
    mesh, states = np.empty(count + 1), np.empty((count * POINTS, n))
    for j in range(count + 1):
        mesh[j] = u[j]
    for c in range(n):
        for node in range(count * POINTS):
            states[node, c] = u[np.uint64(count + 1 + node * d + c)] * scale[c] + origin[c]
    return mesh, states.reshape(count, POINTS, n)


@routine
def _gauges(setting: PeriodicSetting, u: Vector, weights: Vector, phase: Vector) -> Matrix:
    """The rows (q, unknowns) of the phase condition, if there is one, and of the gauges."""
    d, q, terms = setting.d, setting.q, setting.gauges
    count, rows = intervals_of(u, d, q), np.empty((q, len(u)))
    clear(rows)
    for i in range(len(u) * setting.autonomous):
        rows[0, i] = phase[i]
    for t in range(len(terms)):
        row, factor = terms[t, 0] + setting.autonomous, terms[t, 1]
        target, source, sign = terms[t, 2], terms[t, 3], terms[t, 4]
        if factor < MEAN:
            rows[row, target - q] = u[target - q] if factor == ITSELF else 1.0
            continue
        fastest = _fastest_time(u, weights, phase, count, d) if factor == FAST_PHASE else 0.0
        for node in range(count * POINTS):
            place = count + 1 + node * d
            if factor == MEAN:
                entry = weights[place]
            elif factor == PRODUCT:
                entry = weights[place + source % setting.n] * u[place + source]
            else:
                left_out = factor == FAST_PHASE and (_time(u, node) - fastest + 0.25) % 1 >= 0.5
                entry = 0.0 if left_out else phase[place + source]
            rows[row, place + target] = sign * entry
    return rows


@helper
def _time(u: Vector, node: int) -> float:
    j = node // POINTS
    return u[j] + NODES[node % POINTS] * (u[j + 1] - u[j])


@helper
def _fastest_time(u: Vector, weights: Vector, phase: Vector, count: int, d: int) -> float:
    best, greatest = 0, 0.0
    for i in range(count * POINTS * d):
        weight = weights[count + 1 + i]
        if weight and abs(phase[count + 1 + i]) > greatest * weight:
            best, greatest = i // d, abs(phase[count + 1 + i]) / weight
    return _time(u, best)


@routine
def _survey(setting: PeriodicSetting, solution: CycleSolution) -> None:
    n, d, count = setting.n, setting.d, len(solution.maps)
    mesh, grid = solution.u[: count + 1], grid_of(solution.u, count, d)
    errors, worst = estimate_errors(mesh, grid, solution.rates, setting.signs, n), 0.0
    for j in range(count):
        worst = worst if errors[j] <= worst else errors[j]
    solution.errors, solution.error = errors, worst
    solution.extremes = extremes(grid, grid_of(solution.tangent, count, d), n)
    sizes = swings(mesh, grid, grid_of(solution.fixed_tangent, count, d), n)
    solution.size, solution.size_rate, solution.odd, solution.odd_rate = sizes
