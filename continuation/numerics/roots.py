"""The roots of a vector field f(z, t) at t = 0, by damped Newton from afar."""

import numpy as np

from continuation.compiler.jit import call, leaf
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import LANES, clear
from continuation.compiler.shapes import Cube, Matrix, Table, Vector
from continuation.numerics.dense import eliminate, equilibrate, padded
from continuation.tolerances import NEWTON_ERROR, TINY

_ROOT_CHANGE = 1e-24  # the squared correction at which a search from afar has arrived
_LONGEST = 10.0  # of its steps, in scaled states
_BACKTRACK = 0.4  # the factor on a step that does not lower the residual
_DISTINCT = 1e-5  # a relative gap between roots; a double root is this vague
_SMALL = 1e-2  # the size below which that gap is absolute
_ROOT_ITERATIONS = 60  # enough to creep to a singular root
_BACKTRACKS = 12  # of one step, which is then too short to matter
_JITTER = 1e-11  # a relative change of a root, a little above rounding
_JITTERING = 1e-3  # a relative change of the Jacobian that only rounding can make of it
_INFINITESIMAL = 1e-30  # a state whose usual powers neither matter nor underflow


@kernel
def find_roots(address: int, pattern: Table, constants: Vector, starts: Matrix) -> None:
    """From each row of starts (count, n), in place. Rows that fail get a NaN."""
    n = starts.shape[1]
    right = padded(n)
    z, trial, weights = np.empty(n + 1), np.empty(n + 1), np.empty(n)
    values, a = np.empty(n + len(pattern)), np.empty((n, right + LANES))
    z[n] = trial[n] = 0.0
    for s in range(len(starts)):
        for i in range(n):
            z[i] = starts[s, i]
        starts[s, 0] = np.nan
        call(address, 1, z, constants, values)
        for _ in range(_ROOT_ITERATIONS):
            clear(a)
            for i in range(n):
                weights[i] = TINY
            for e in range(len(pattern)):
                i, j = pattern[e, 0], pattern[e, 1]
                a[i, j] = values[n + e] * (1.0 + abs(z[j]))
                weights[i] += abs(a[i, j])
            before = 0.0
            for i in range(n):
                a[i, right] = -values[i]
                before += (values[i] / weights[i]) ** 2
            equilibrate(a, n)
            eliminate(a, n)
            change = 0.0
            for i in range(n):
                change += a[i, right] ** 2
            if change < _ROOT_CHANGE and before < NEWTON_ERROR**2:
                for i in range(n):
                    starts[s, i] = z[i] + a[i, right] * (1.0 + abs(z[i]))
                break
            damping = min(1.0, _LONGEST / np.sqrt(change))
            after = np.inf
            for _ in range(_BACKTRACKS):
                for i in range(n):
                    trial[i] = z[i] + damping * a[i, right] * (1.0 + abs(z[i]))
                call(address, 1, trial, constants, values)
                after = 0.0
                for i in range(n):
                    after += (values[i] / weights[i]) ** 2
                if after < before:
                    break
                damping *= _BACKTRACK
            if not after < before:
                break
            z, trial = trial, z


@kernel
def distinct(roots: Matrix, bounds: Matrix, largest: float, most: int) -> Matrix:
    """The first of each group of equal rows, up to so many. It overwrites the rows.

    They must be below the `largest` size, and within the bounds, as a Setting has them.
    """
    count, n = 0, roots.shape[1]
    for s in range(len(roots)):
        is_new = count < most
        for i in range(n):
            is_new &= abs(roots[s, i]) < largest
        for i in range(len(bounds)):
            is_new &= bounds[i, 1] * (roots[s, int(bounds[i, 0])] - bounds[i, 2]) > -NEWTON_ERROR
        for k in range(count):
            differs = False
            for i in range(n):
                differs |= abs(roots[s, i] - roots[k, i]) > _DISTINCT * (_SMALL + abs(roots[k, i]))
            is_new &= differs
        for i in range(n * is_new):
            roots[count, i] = roots[s, i]
        count += is_new
    return roots[:count]


@kernel
def jitters(address: int, pattern: Table, constants: Vector, z: Vector, smooth: bool) -> bool:
    """Whether the Jacobian at the root z changes by much more than the root's own error explains.

    It does so in the noise beside a pole, and at a point such as the origin of x y / (x + y), where it
    depends on the direction from which one comes. States below Newton's error may stand in any ratio,
    unless they have their true sizes. That shows in a rate which would be far greater if they doubled.

    Equations that are not `smooth` have several Jacobians on a corner. There the rates themselves must stay
    near zero. They do not if z is a root only on one side of a jump, as it is for a negative trace of x in
    min(1, y / x).
    """
    n, count = len(z), len(pattern)
    inputs, values = np.empty((3, n + 1)), np.empty((3, n + count))
    terms, doubling = np.empty(n), np.empty(n)
    clear(inputs)
    for i in range(n):
        inputs[0, i], terms[i], doubling[i] = z[i], 0.0, 0.0
    call(address, 1, inputs, constants, values)
    for e in range(count):
        i, j = pattern[e, 0], pattern[e, 1]
        terms[i] += abs(values[0, n + e] * z[j])
        doubling[i] += values[0, n + e] * z[j] * (abs(z[j]) < NEWTON_ERROR)
    are_sized = False
    for i in range(n):
        are_sized |= abs(values[0, i]) + _JITTER * terms[i] < _JITTERING * abs(doubling[i])
    for i in range(n):
        is_vague = abs(z[i]) < (_INFINITESIMAL if are_sized else NEWTON_ERROR)
        for k, shift in enumerate((0.0, _JITTER, -2 * _JITTER)):
            tiny = _INFINITESIMAL * np.sqrt(2.0 + i) ** (k + 1)
            inputs[k, i] = tiny if is_vague else z[i] * (1 + shift)
    call(address, 3, inputs, constants, values)
    return _jacobians_differ(pattern, values, terms) if smooth else _jump(pattern, values, z, terms)


@leaf
def _jump(pattern: np.ndarray, values: np.ndarray, z: np.ndarray, rows: np.ndarray) -> bool:
    """Whether any of the rows of (rates, Jacobian) beside z has a rate that is no longer near zero.

    A rate is held against what a move of all states by their sizes makes of it. `rows` (n) is room for work.
    """
    n, jumps = len(z), False
    for beside in range(len(values)):
        clear(rows)
        for e in range(len(pattern)):
            rows[pattern[e, 0]] += abs(values[beside, n + e]) * (1.0 + abs(z[pattern[e, 1]]))
        for i in range(n):
            jumps |= abs(values[beside, i]) > _JITTERING * rows[i]
    return jumps


@leaf
def _jacobians_differ(pattern: np.ndarray, values: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the later rows of (rates, Jacobian) differ from the first. `rows` (n) is room for work."""
    n, largest, changes = len(rows), 0.0, False
    clear(rows)
    for e in range(len(pattern)):
        size = abs(values[0, n + e])
        rows[pattern[e, 0]], largest = max(rows[pattern[e, 0]], size), max(largest, size)
    for e in range(len(pattern)):
        allowed = _JITTERING * max(rows[pattern[e, 0]], _JITTERING * largest)
        for beside in range(1, len(values)):
            changes |= abs(values[beside, n + e] - values[0, n + e]) > allowed
    return changes


@kernel
def rates_on_planes(address: int, constants: Vector, states: Matrix, levels: Matrix) -> Cube:
    """(states, levels, n): the rate of each state in turn, once that alone is moved to its level."""
    n = states.shape[1]
    z, rates, out = np.empty(n + 1), np.empty(n), np.empty((len(states), len(levels), n))
    for s in range(len(states)):
        for i in range(n + 1):
            z[i] = states[s, i] if i < n else 0.0
        for i in range(n):
            for level in range(len(levels)):
                z[i] = levels[level, i]
                call(address, 1, z, constants, rates)
                out[s, level, i] = rates[i]
            z[i] = states[s, i]
    return out
