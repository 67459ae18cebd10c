"""A cycle's Floquet multipliers, and how far they can be trusted.

Where some states only follow others, the linearised flow is block triangular, and each block has
multipliers of its own. Those of a small block come from Liouville's formula, which holds however
stiff the orbit is.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.numerics.floquet import LARGEST_LOG, liouville, monodromy
from continuation.numerics.lapack import eigenvalues
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.spectra import without

UNTRUSTED = 1e-2  # a trivial multiplier this far from 1 leaves the stability unknown
_SUSPECT = 0.1 * UNTRUSTED  # from here on, a second way to the multipliers is tried
_STILL = 1e-6  # of the largest swing: states that move less take no part in the oscillation


class Multipliers(NamedTuple):
    nontrivial: np.ndarray
    trivial: float  # as computed; 1 for a forced orbit
    doubt: float  # in the non-trivial ones
    expands: bool  # whether the volume of some block grows, which proves the cycle unstable


class Block(NamedTuple):
    states: np.ndarray
    pattern: np.ndarray  # the Jacobian's, with every entry outside the block moved off the diagonal


def blocks_of(groups: list[np.ndarray], pattern: np.ndarray) -> list[Block]:
    return [
        Block(states, np.where(np.isin(pattern[:, :1], states), pattern, [0, 1]))
        for states in groups
    ]


def driver(groups: list[np.ndarray], extremes: np.ndarray) -> int:
    """The first group of states that oscillates. Its multipliers include the trivial one."""
    if len(groups) == 1:
        return 0
    swings = extremes[1] - extremes[0]
    moving = swings > _STILL * swings.max()
    return next((i for i, g in enumerate(groups) if len(g) > 1 and moving[g].any()), 0)


def floquet_multipliers(solution: CycleSolution, blocks: list[Block]) -> Multipliers:
    if len(blocks) == 1:
        return _of_block(solution, blocks[0], solution.layout.autonomous)
    first = driver([block.states for block in blocks], solution.survey.extremes[0])
    parts = [
        _of_block(solution, block, solution.layout.autonomous and i == first)
        for i, block in enumerate(blocks)
    ]
    return Multipliers(
        np.concatenate([part.nontrivial for part in parts]),
        parts[first].trivial,
        max(part.doubt for part in parts),
        any(part.expands for part in parts),
    )


def _of_block(solution: CycleSolution, block: Block, autonomous: bool) -> Multipliers:
    maps, rates, n = solution.maps, solution.rates, len(block.states)
    volume = liouville(solution.mesh, rates, block.pattern, solution.layout.n)
    product, expands = np.exp([min(max(volume, -LARGEST_LOG), LARGEST_LOG)]), volume > 1
    if n == 1:
        return Multipliers(product[: int(not autonomous)], 1.0, 0.0, expands)
    if n < solution.layout.n:
        maps = np.ascontiguousarray(maps[:, block.states][:, :, block.states])
        rates = np.ascontiguousarray(rates[:, block.states])
    matrix, trivial, miss = monodromy(maps, rates, n, autonomous)
    if n == 2 and autonomous:
        return Multipliers(product, trivial, 0.0, expands)
    doubt = max(abs(trivial - 1), miss)
    if not math.isfinite(doubt + sum(matrix.ravel().tolist())):
        return Multipliers(np.full(len(matrix), math.nan), 1.0, math.inf, expands)
    if doubt > _SUSPECT:
        # On a very stiff orbit the direction of the flow is less accurate than the flow's
        # linearisation, so it is better not split off.
        whole = eigenvalues(np.nan_to_num(monodromy(maps, rates, n, False)[0]))
        nearest = complex(whole[abs(whole - 1).argmin()])
        if abs(nearest - 1) < doubt and not nearest.imag:
            return Multipliers(without(whole, 1.0), nearest.real, abs(nearest - 1), expands)
    return Multipliers(eigenvalues(matrix), trivial, doubt, expands)
