"""The explicit method of Dormand and Prince, of order 5, with an estimate of order 4.

Its stages and its step control serve one orbit, an orbit with delays, and an orbit in each lane alike.
In the last case a step's length and its error are vectors.
"""

import numpy as np

from continuation.compiler.jit import inlined
from continuation.compiler.lanes import LANES, load, rough_power, store, where_below

# Each row weights the slopes before it. The last but one gives the step, and the last its error.
TABLEAU = np.array([
    [0, 0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
])  # fmt: skip
TIMES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
# The weights of the slopes in the last term of the continuous extension, which is of order 4.
CONTINUOUS = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip
STAGES = len(TIMES)
STABILITY_EDGE = 2.5  # a step of so many fast time constants is held by stability

# The step control of Hairer, Nørsett and Wanner, Solving ODEs I, section II.4.
_SAFETY = 0.87  # of the step that the error allows; `rough_power` overstates that by about 3%
LEAST_FACTOR = 0.2  # from one step to the next
_GREATEST_FACTOR = 5.0  # likewise
STRETCH = 1.01  # a step may be this much longer, to land on a time


@inlined
def combine(
    base: np.ndarray, share: float, h: float, slopes: np.ndarray, row: int, out: np.ndarray
) -> None:
    """out = share * base + h * (the first rows of `slopes`, weighted by this row of the tableau)."""
    for j in range(0, len(out), LANES):
        total = TABLEAU[row, 0] * load(slopes, j)
        total = _plus(total, slopes, j, row, 1)
        total = _plus(total, slopes, j, row, 2)
        total = _plus(total, slopes, j, row, 3)
        total = _plus(total, slopes, j, row, 4)
        total = _plus(total, slopes, j, row, 5)
        total = _plus(total, slopes, j, row, 6)
        store(out, j, share * load(base, j) + h * total)


@inlined
def _plus(total: float, slopes: np.ndarray, j: int, row: int, k: int) -> float:
    """The sum with one more term. A loop over so few terms would cost more than the terms do."""
    if TABLEAU[row, k]:
        return total + TABLEAU[row, k] * load(slopes, k * slopes.shape[1] + j)
    return total


@inlined
def step_factor(square: float) -> float:
    """The ratio of the next step to this one, from the square of its relative error, which is finite.

    The exact fifth root of the error would hold up the next step for as long as two stages take.
    """
    factor = _SAFETY * rough_power(square)
    factor = where_below(factor, _GREATEST_FACTOR, factor, _GREATEST_FACTOR)
    return where_below(factor, LEAST_FACTOR, LEAST_FACTOR, factor)
