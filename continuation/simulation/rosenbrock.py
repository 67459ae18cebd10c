"""The linearly implicit method RODAS of order 4, and its linear systems for one orbit in each lane.

With the Jacobian J at the step's start, stage i solves

    (1 / (h GAMMA) - J) k_i = f(z + sum_j STATES[i, j] k_j) + sum_j RATES[i, j] k_j / h.

The last row of STATES gives the step's end, and the last stage is its error. See Hairer and Wanner,
Solving Ordinary Differential Equations II, section IV.7.
"""

import numpy as np

from continuation.compiler.jit import leaf
from continuation.compiler.lanes import LANES, clear, load, store, where_below

STAGES = 6
GAMMA = 0.25
STATES = np.array([
    [0, 0, 0, 0, 0, 0],
    [1.544, 0, 0, 0, 0, 0],
    [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 0, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1, 1],
])  # fmt: skip
RATES = np.array([
    [0, 0, 0, 0, 0],
    [-5.6688, 0, 0, 0, 0],
    [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
])  # fmt: skip


@leaf
def factorise(
    entries: np.ndarray, pattern: np.ndarray, fill: np.ndarray, shift: float, out: np.ndarray
) -> float:
    """Write the LU factors of shift - J, with the pivots inverted, as (size, size, LANES).

    J has its `entries` at `pattern`. Lanes cannot pivot each in their own way, so none does: a small
    pivot makes the step fail, and a shorter step has a larger shift. Returns the largest square on
    the diagonal of J, which stands for that of its spectral radius.
    """
    size, fastest = len(fill), 0.0 * shift
    clear(out)
    for e in range(len(pattern)):
        entry = load(entries, e * LANES)
        store(out, (pattern[e, 0] * size + pattern[e, 1]) * LANES, 0.0 - entry)
        if pattern[e, 0] == pattern[e, 1]:
            fastest = where_below(fastest, entry * entry, entry * entry, fastest)
    for k in range(size):
        inverse = 1.0 / (load(out, (k * size + k) * LANES) + shift)
        store(out, (k * size + k) * LANES, inverse)
        for i in range(k + 1, size):
            if fill[i, k]:
                factor = load(out, (i * size + k) * LANES) * inverse
                store(out, (i * size + k) * LANES, factor)
                for j in range(k + 1, size):
                    if fill[k, j]:
                        place, above = (i * size + j) * LANES, load(out, (k * size + j) * LANES)
                        store(out, place, load(out, place) - factor * above)
    return fastest


@leaf
def solve(factors: np.ndarray, fill: np.ndarray, side: np.ndarray) -> None:
    """Solve the system that `factorise` has factorised for the right-hand `side`, in place."""
    size = len(fill)
    for i in range(1, size):
        value = load(side, i * LANES)
        for k in range(i):
            if fill[i, k]:
                value = value - load(factors, (i * size + k) * LANES) * load(side, k * LANES)
        store(side, i * LANES, value)
    for i in range(size - 1, -1, -1):
        value = load(side, i * LANES)
        for k in range(i + 1, size):
            if fill[i, k]:
                value = value - load(factors, (i * size + k) * LANES) * load(side, k * LANES)
        store(side, i * LANES, value * load(factors, (i * size + i) * LANES))
