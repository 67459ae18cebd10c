"""Floquet multipliers from the intervals' linearised flows, without forming their product."""

import numpy as np

from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import add_row, clear
from continuation.compiler.shapes import Cube, Indices, Matrix, Table, Vector
from continuation.numerics.basis import POINTS, WEIGHTS
from continuation.numerics.dense import padded, reflect
from continuation.tolerances import SOLVE_ROUNDING, TINY

LARGEST_LOG = 230.0  # multipliers are clipped to about 1e-100 .. 1e100
_SWEEPS = 8
_SAFE = 1e50  # a product of this size can take one more factor
_SPREAD = 12.0  # within this range of logarithms, a plain product keeps 10 digits of the smallest


@routine
def _deflate(maps: Cube, values: Matrix, states: Indices, blocks: Cube) -> tuple[float, float]:
    """Split off the direction of the flow, leaving (n - 1)-dimensional blocks.

    Returns the trivial multiplier, and by how much the blocks miss the direction of the flow.
    """
    count, n = len(maps), len(states)
    mirrors, speeds, a = np.empty((count, n)), np.empty(count), np.empty((n, n))
    for j in range(count):
        square = TINY
        for c in range(n):
            square += values[j * POINTS, states[c]] ** 2
        speeds[j] = np.copysign(np.sqrt(square), values[j * POINTS, states[0]])
        factor = 1.0 / np.sqrt(speeds[j] * (values[j * POINTS, states[0]] + speeds[j]))
        for c in range(n):
            mirrors[j, c] = factor * (values[j * POINTS, states[c]] + (0.0 if c else speeds[j]))
    trivial, miss = 1.0, 0.0
    for j in range(count):
        following = (j + 1) % count
        for i in range(n):
            along = 0.0
            for k in range(n):
                along += maps[j, states[i], states[k]] * mirrors[j, k]
            for k in range(n):
                a[i, k] = maps[j, states[i], states[k]] - along * mirrors[j, k]
        for k in range(n):
            along = 0.0
            for i in range(n):
                along += mirrors[following, i] * a[i, k]
            for i in range(n):
                a[i, k] -= along * mirrors[following, i]
        trivial *= a[0, 0] * speeds[j] / speeds[following]
        for i in range(1, n):
            miss = max(miss, abs(a[i, 0] / a[0, 0]))
            for k in range(1, n):
                blocks[j, i - 1, k - 1] = a[i, k]
    return trivial, miss


@routine
def _sweep(blocks: Cube, turn: Matrix) -> None:
    """One round of periodic QR. The product turn B_(N-1) ... B_0 keeps its eigenvalues.

    Afterwards the blocks are upper triangular and `turn` is orthogonal.
    """
    m = blocks.shape[1]
    right = padded(m)
    a, work = np.empty((m, 2 * right)), np.empty((1, 2 * right))
    for j in range(len(blocks)):
        clear(a)
        for i in range(m):
            a[i, right + i] = 1.0
            for k in range(m):
                add_row(a, i, turn, k, blocks[j, i, k], 0, right)
        reflect(a, m, m, work)
        for i in range(m):
            for k in range(m):
                blocks[j, i, k] = a[i, k] if k >= i else 0.0
                turn[i, k] = a[k, right + i]


@leaf
def _log_of_product(blocks: np.ndarray, i: int) -> float:
    """Of the sizes of the blocks' diagonal entries number i."""
    total, product = 0.0, 1.0
    for j in range(len(blocks)):
        product *= abs(blocks[j, i, i])
        if not 1 / _SAFE < product < _SAFE:
            total, product = total + np.log(product + TINY), 1.0
    return total + np.log(product)


@leaf
def _cluster_end(turn: np.ndarray, first: int) -> int:
    """The end of the diagonal block of `turn` that starts at `first`."""
    last = first + 1
    for k in range(first, len(turn)):
        if k < last:
            for i in range(last, len(turn)):
                if abs(turn[i, k]) > SOLVE_ROUNDING:
                    last = i + 1
    return last


@kernel
def monodromy(
    maps: Cube, values: Matrix, states: Indices, autonomous: bool
) -> tuple[Matrix, float, float]:
    """A block-diagonal matrix whose eigenvalues are the non-trivial multipliers of these states.

    maps (N, any, any) and values (N * POINTS, any) come from `collocate`. Periodic QR sweeps
    separate multipliers of very different size; only those of like size are multiplied out.
    Also returns the trivial multiplier and the miss of `_deflate` (1 and 0 for a forced orbit).
    """
    count, n = len(maps), len(states)
    m = n - 1 if autonomous else n
    blocks, turn = np.empty((count, m, m)), np.empty((m, padded(m)))
    trivial, miss = 1.0, 0.0
    if autonomous:
        trivial, miss = _deflate(maps, values, states, blocks)
    else:
        for j in range(count):
            for i in range(n):
                for k in range(n):
                    blocks[j, i, k] = maps[j, states[i], states[k]]
    clear(turn)
    for i in range(m):
        turn[i, i] = 1.0
    logs = np.empty(m)
    for _ in range(_SWEEPS):
        _sweep(blocks, turn)
        for i in range(m):
            logs[i] = _log_of_product(blocks, i)
        first, spread = 0, 0.0
        while first < m:
            last = _cluster_end(turn, first)
            for i in range(first, last):
                for k in range(first, last):
                    spread = max(spread, logs[i] - logs[k])
            first = last
        if spread < _SPREAD:
            break
    out, product = np.empty((m, m)), np.empty((m, m))
    clear(out)
    clear(product)
    first = 0
    while first < m:
        last = _cluster_end(turn, first)
        for i in range(first, last):
            product[i, i] = 1.0
        exponent, largest = 0.0, 1.0
        for j in range(count):
            shrink, largest = 1.0 / largest, TINY
            exponent -= np.log(shrink)
            for i in range(first, last):
                for k in range(i, last):
                    entry = 0.0
                    for between in range(i, k + 1):
                        entry += blocks[j, i, between] * product[between, k]
                    product[i, k] = entry * shrink
                    largest = max(largest, abs(product[i, k]))
        size = np.exp(min(max(exponent, -LARGEST_LOG), LARGEST_LOG))
        for i in range(first, last):
            for k in range(first, last):
                for between in range(first, k + 1):
                    out[i, k] += turn[i, between] * product[between, k] * size
        first = last
    return out, trivial, miss


@helper
def liouville(mesh: Vector, values: Matrix, pattern: Table, states: Indices) -> float:
    """The logarithm of the product of these states' multipliers: the integral of the Jacobian's trace."""
    first, total = values.shape[1] - len(pattern), 0.0
    for e in range(len(pattern)):
        own = False
        for c in range(len(states)):
            own |= pattern[e, 0] == pattern[e, 1] == states[c]
        if own:
            for j in range(len(mesh) - 1):
                for i in range(1, POINTS):
                    total += (
                        WEIGHTS[i] * (mesh[j + 1] - mesh[j]) * values[j * POINTS + i, first + e]
                    )
    return total
