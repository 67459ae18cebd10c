"""The variational equations v' = J v along an orbit that is already integrated.

The vectors are the first m columns of an array (n, LANES), so that all move at once.
"""

import numpy as np

from continuation.compiler.jit import call, inlined, leaf
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import LANES, clear, load, store
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.dense import eliminate, padded

_EXPLICIT = 1.0  # the product of step and fastest rate up to which Runge and Kutta's method is used
_MILD_STEPS = 4  # of that kind, after which the vectors are still far from parallel
_MOST_EXPLICIT = 4  # parts of a step: more would cost as much as implicit ones
_RADAU = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])  # Radau IIA, at 1/3 and 1 of the step
_SUBSTEPS = 3  # of Radau IIA, whose order is only 3
_IMPLICIT_EFFORT = 7  # what those cost together, in explicit steps
_TINY = 1e-150  # a vector that shrinks by more within one step has vanished


@inlined
def _at(
    rows: np.ndarray, k: int, slopes: np.ndarray, share: float, address: int,
    constants: np.ndarray, place: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """The rates and the Jacobian's entries a share of the way through step k, by Hermite's cubic."""
    n, h = len(place) - 1, rows[k + 1, -1] - rows[k, -1]
    for i in range(n):
        chord = rows[k + 1, i] - rows[k, i]
        early, late = h * slopes[0, i] - chord, chord - h * slopes[1, i]
        place[i] = rows[k, i] + share * (chord + (1 - share) * ((1 - share) * early + share * late))
    place[n] = rows[k, n] + share * h
    call(address, 1, place, constants, out)


@inlined
def _multiply(
    values: np.ndarray, pattern: np.ndarray, vectors: np.ndarray, out: np.ndarray
) -> None:
    """out = J v for each of the vectors."""
    for i in range(0, vectors.size, LANES):
        store(out, i, 0.0)
    for e in range(len(pattern)):
        row, column = LANES * pattern[e, 0], LANES * pattern[e, 1]
        store(out, row, load(out, row) + values[len(vectors) + e] * load(vectors, column))


@leaf
def _explicit(
    values: np.ndarray, pattern: np.ndarray, h: float, vectors: np.ndarray, work: np.ndarray
) -> None:
    """The classical fourth-order step. values (3, any) are those at the start, the end and the middle."""
    stage, slope, total = work[0], work[1], work[2]
    for s in range(4):
        _multiply(
            values[0 if s == 0 else 1 if s == 3 else 2], pattern, stage if s else vectors, slope
        )
        reach, weight = h if s == 2 else h / 2, h / 3 if 0 < s < 3 else h / 6
        for i in range(0, vectors.size, LANES):
            store(stage, i, load(vectors, i) + reach * load(slope, i))
            store(total, i, load(total if s else vectors, i) + weight * load(slope, i))
    for i in range(0, vectors.size, LANES):
        store(vectors, i, load(total, i))


@leaf
def _implicit(
    values: np.ndarray, pattern: np.ndarray, h: float, vectors: np.ndarray, a: np.ndarray
) -> None:
    """One step of Radau IIA. values (2, any) are those at its two stages."""
    n, width = len(vectors), a.shape[1]
    clear(a)
    for s in range(2):
        for i in range(n):
            a[s * n + i, s * n + i] += 1.0
            store(a, (s * n + i + 1) * width - LANES, load(vectors, LANES * i))
        for t in range(2):
            for e in range(len(pattern)):
                a[s * n + pattern[e, 0], t * n + pattern[e, 1]] -= (
                    h * _RADAU[s, t] * values[t, n + e]
                )
    eliminate(a, 2 * n)
    for i in range(n):
        store(vectors, LANES * i, load(a, (n + i + 1) * width - LANES))


@leaf
def _orthonormalise(vectors: np.ndarray, logs: np.ndarray) -> None:
    """By Gram and Schmidt. Adds the logarithm of each vector's length to `logs`."""
    m, n = len(logs) - 1, len(vectors)
    for j in range(m):
        for k in range(j):
            overlap = 0.0
            for i in range(n):
                overlap += vectors[i, j] * vectors[i, k]
            for i in range(n):
                vectors[i, j] -= overlap * vectors[i, k]
        square = 0.0
        for i in range(n):
            square += vectors[i, j] ** 2
        length = max(np.sqrt(square), _TINY)
        logs[j] += np.log(length)
        for i in range(n):
            vectors[i, j] *= 1 / length


@inlined
def _fastest(values: np.ndarray, pattern: np.ndarray, n: int) -> tuple[float, float]:
    """The Jacobian's trace, and a rough spectral radius from its diagonal."""
    trace = fastest = 0.0
    for e in range(len(pattern)):
        if pattern[e, 0] == pattern[e, 1]:
            trace, fastest = trace + values[n + e], max(fastest, abs(values[n + e]))
    return trace, fastest


@kernel
def stretching(
    address: int, pattern: Table, constants: Vector, rows: Matrix, first: Matrix, exact_at: int
) -> tuple[Matrix, int]:
    """Carry the orthonormal vectors `first` (m <= LANES, n) along the steps between the rows (z, t).

    Returns (steps, m + 1): the logarithm of each vector's growth in each step, across the vectors
    before it, and then that of a volume. Their means over time are the Lyapunov exponents and the
    sum of all of them (Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15, 1980). Also returns the
    effort, in explicit steps.

    The growth of a few mild steps is put down to the last of them, but not across row `exact_at`.
    """
    m, n = first.shape
    vectors = np.empty((n, LANES))
    for i in range(n):
        for j in range(LANES):
            vectors[i, j] = first[j, i] if j < m else 0.0
    logs, place = np.empty((len(rows) - 1, m + 1)), np.empty(n + 1)
    values, stages = np.empty((3, n + len(pattern))), np.empty((3, n + len(pattern)))
    work, a = np.empty((3, n, LANES)), np.empty((2 * n, padded(2 * n) + LANES))
    clear(logs)
    effort = len(logs)
    call(address, 1, rows, constants, values[1])
    for k in range(len(logs)):
        h = rows[k + 1, n] - rows[k, n]
        for e in range(values.shape[1]):
            values[0, e] = values[1, e]
        call(address, 1, rows[k + 1], constants, values[1])
        _at(rows, k, values, 0.5, address, constants, place, values[2])
        fastest = 0.0
        for s in range(3):
            trace, rate = _fastest(values[s], pattern, n)
            logs[k, m] += h * trace * (4 if s == 2 else 1) / 6
            fastest = max(fastest, rate)
        if h * fastest < _EXPLICIT:
            _explicit(values, pattern, h, vectors, work)
            if (k + 1 - exact_at) % _MILD_STEPS == 0 or k == len(logs) - 1:
                _orthonormalise(vectors, logs[k])
            continue
        if h * fastest < _MOST_EXPLICIT * _EXPLICIT:
            parts = 1 + int(h * fastest / _EXPLICIT)
            effort += parts - 1
            for part in range(parts):
                for s in range(3):
                    share = (part + (0.5 if s == 2 else s)) / parts
                    _at(rows, k, values, share, address, constants, place, stages[s])
                _explicit(stages, pattern, h / parts, vectors, work)
            _orthonormalise(vectors, logs[k])
            continue
        effort += _IMPLICIT_EFFORT - 1
        for part in range(_SUBSTEPS):
            _at(rows, k, values, (part + 1 / 3) / _SUBSTEPS, address, constants, place, stages[0])
            _at(rows, k, values, (part + 1) / _SUBSTEPS, address, constants, place, stages[1])
            _implicit(stages, pattern, h / _SUBSTEPS, vectors, a)
            _orthonormalise(vectors, logs[k])
    return logs, effort
