"""Eliminate the unknowns inside the mesh intervals, for one interval in each lane.

Entry e of the interval in lane l lies at the flat index LANES * e + l. An interval's `nodes` are
(POINTS, d + 1) entries, the components and the time, and its `values` (POINTS, d + len(pattern)).
`inner` (d, (d + q + 1) STRIP) gives the corrections at the Gauss points from (dy_j, dc, 1): that at
the left end, those of the q scalars, and a constant.
"""

import numpy as np

from continuation.compiler.jit import leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear, exceeds, load, store
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.basis import DEGREE, END, SLOPES
from continuation.numerics.blocks import (
    BLOCK,
    DIAGONAL,
    FULL,
    MAX_GROWTH,
    STRIP,
    solve_blocks,
    solve_lane,
)


@routine
def condense(
    nodes: Vector, values: Vector, steps: Vector, pattern: Table, blocks: Matrix, fill: Table,
    inner: Matrix,
) -> None:  # fmt: skip
    """Fill `inner` for intervals of the lengths `steps`. `blocks` and `fill` are room to work in."""
    growth, assembled = np.empty(LANES), False
    _assemble(nodes, values, steps, pattern, blocks, fill, inner)
    solve_blocks(blocks, inner, fill, growth)
    sides = inner
    for lane in range(LANES):
        if not growth[lane] < MAX_GROWTH**2:
            if not assembled:
                sides, assembled = np.empty(inner.shape), True
                _assemble(nodes, values, steps, pattern, blocks, fill, sides)
            solve_lane(blocks, sides, fill, lane, inner)


@leaf
def _assemble(
    nodes: np.ndarray, values: np.ndarray, steps: np.ndarray, pattern: np.ndarray,
    blocks: np.ndarray, fill: np.ndarray, sides: np.ndarray,
) -> None:  # fmt: skip
    """Linearise the collocation equations, as A dY = B (dy_j, dc, 1) with a block for each component."""
    d, m, h = len(blocks), sides.shape[1] // STRIP, load(steps, 0)
    node, stride = LANES * (d + 1), LANES * (d + len(pattern))
    clear(fill)
    clear(sides)
    for c in range(d):
        block, left = (c * d + c) * BLOCK, load(nodes, LANES * c)
        fill[c, c] = fill[c, d + c] = fill[c, -1] = FULL
        for i in range(DEGREE):
            residual = h * load(values, (i + 1) * stride + LANES * c)
            for k in range(DEGREE):
                rise = load(nodes, (k + 1) * node + LANES * c) - left
                residual = residual - SLOPES[i + 1, k + 1] * rise
                store(blocks, block + k * STRIP + LANES * i, SLOPES[i + 1, k + 1])
            store(sides, (c * m + c) * STRIP + LANES * i, -SLOPES[i + 1, 0])
            store(sides, (c * m + m - 1) * STRIP + LANES * i, residual)
    for e in range(len(pattern)):
        row, column = pattern[e, 0], pattern[e, 1]
        if column >= d:
            fill[row, d + column] = FULL
        elif column != row:
            fill[row, column] = DIAGONAL
        for i in range(DEGREE):
            entry = h * load(values, (i + 1) * stride + LANES * (d + e))
            if column >= d:
                store(sides, (row * m + column) * STRIP + LANES * i, entry)
            elif column != row:
                store(blocks, (row * d + column) * BLOCK + LANES * i, 0.0 - entry)
            else:
                place = (row * d + row) * BLOCK + i * (STRIP + LANES)
                store(blocks, place, load(blocks, place) - entry)


@routine
def reduce(inner: Matrix, nodes: Vector, following: Vector, normals: Vector, out: Matrix) -> None:
    """Sum the inner unknowns to the gap from the `following` nodes, and to the constraints' parts.

    `normals` holds (q, d) strips. `out` becomes a segment, as cyclic.py has them.
    """
    d, m, width = len(inner), inner.shape[1] // STRIP, out.shape[1]
    clear(out)
    for c in range(d):
        left = load(nodes, LANES * c)
        gap = left - load(following, LANES * c)
        for i in range(DEGREE):
            gap = gap + END[i + 1] * (load(nodes, LANES * ((i + 1) * (d + 1) + c)) - left)
        store(out, c * width + LANES * c, END[0])
        store(out, c * width + LANES * (m - 1), gap)
        store(out, c * width + LANES * (m + c), -1.0)
        for k in range(m):
            total = load(out, c * width + LANES * k)
            for i in range(DEGREE):
                total = total + END[i + 1] * load(inner, (c * m + k) * STRIP + LANES * i)
            store(out, c * width + LANES * k, total)
        for row in range(d, len(out)):
            weights, counts = ((row - d) * d + c) * STRIP, False
            for i in range(DEGREE):
                counts |= exceeds(load(normals, weights + LANES * i), 0.0)
            for k in range(m if counts else 0):
                total = load(out, row * width + LANES * k)
                for i in range(DEGREE):
                    weight = load(normals, weights + LANES * i)
                    total = total + weight * load(inner, (c * m + k) * STRIP + LANES * i)
                store(out, row * width + LANES * k, total)


@leaf
def add_corrections(
    inner: np.ndarray, known: np.ndarray, nodes: np.ndarray, squares: np.ndarray
) -> None:
    """Add to the nodes what (dy_j, dc, 1 or 0) implies, and its squares to each component's sum."""
    d, m = len(inner), inner.shape[1] // STRIP
    for c in range(d):
        change = load(known, LANES * c)
        square = load(squares, LANES * c) + change * change
        store(nodes, LANES * c, load(nodes, LANES * c) + change)
        for i in range(DEGREE):
            row, place = c * m * STRIP + LANES * i, LANES * ((i + 1) * (d + 1) + c)
            change = load(inner, row) * load(known, 0)
            for k in range(1, m):
                change = change + load(inner, row + k * STRIP) * load(known, LANES * k)
            store(nodes, place, load(nodes, place) + change)
            square = square + change * change
        store(squares, LANES * c, square)
