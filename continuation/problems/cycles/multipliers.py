"""A cycle's Floquet multipliers, and how far they can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from continuation.numerics.floquet import LARGEST_LOG, liouville, monodromy
from continuation.numerics.lapack import eigenvalues
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.spectra import without

UNTRUSTED = 1e-2  # a trivial multiplier this far from 1 leaves the stability unknown
_SUSPECT = 0.1 * UNTRUSTED  # from here on, a second way to the multipliers is tried


class Multipliers(NamedTuple):
    nontrivial: np.ndarray
    trivial: float  # as computed; 1 for a forced orbit
    doubt: float  # in the non-trivial ones


def log_volume(solution: CycleSolution, pattern: np.ndarray) -> float:
    """The logarithm of the product of all multipliers, by Liouville's formula."""
    return liouville(solution.mesh, solution.rates, pattern, solution.layout.n)


def floquet_multipliers(solution: CycleSolution, pattern: np.ndarray) -> Multipliers:
    n, autonomous = solution.layout.n, solution.layout.autonomous
    matrix, trivial, miss = monodromy(solution.maps, solution.rates, n, autonomous)
    if n == 1 + autonomous:
        exponent = min(max(log_volume(solution, pattern), -LARGEST_LOG), LARGEST_LOG)
        return Multipliers(np.exp([exponent]), trivial, 0.0)
    doubt = max(abs(trivial - 1), miss)
    if not math.isfinite(doubt + sum(matrix.ravel().tolist())):
        return Multipliers(np.full(len(matrix), math.nan), 1.0, math.inf)
    if doubt > _SUSPECT:
        # On a very stiff orbit the direction of the flow is less accurate than the flow's
        # linearisation, so it is better not split off.
        whole = eigenvalues(np.nan_to_num(monodromy(solution.maps, solution.rates, n, False)[0]))
        nearest = complex(whole[abs(whole - 1).argmin()])
        if abs(nearest - 1) < doubt and not nearest.imag:
            return Multipliers(without(whole, 1.0), nearest.real, abs(nearest - 1))
    return Multipliers(eigenvalues(matrix), trivial, doubt)
