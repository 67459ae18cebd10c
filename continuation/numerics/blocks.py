"""Sparse systems A X = B of DEGREE x DEGREE blocks, one system in each lane.

A strip is DEGREE entries, one below the other, and a block is DEGREE strips. `blocks` (d, d BLOCK)
holds A, and `sides` (d, m STRIP) holds the m columns of B. `fill` (d, d + m) tells what each block and
each strip of B is like. An EMPTY block holds nothing, and a DIAGONAL one only its first strip.
"""

import numpy as np

from continuation.compiler.jit import inlined, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear, inverter, load, store, where_below
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.basis import DEGREE, SLOPES
from continuation.numerics.dense import eliminate, padded

STRIP, BLOCK = DEGREE * LANES, DEGREE * DEGREE * LANES
EMPTY, DIAGONAL, FULL = range(3)
MAX_GROWTH = 100.0  # without pivoting: it may cost two digits

# Beside its diagonal, a pivot block begins as the polynomials' slopes. This is their square.
_FIRST_SQUARE = float((SLOPES[1:, 1:] ** 2).sum() - (SLOPES.diagonal()[1:] ** 2).sum())
_invert = inverter(DEGREE)


@routine
def solve_blocks(blocks: Matrix, sides: Matrix, fill: Table, growth: Vector) -> None:
    """Overwrite B with X, by Gauss's method on the blocks in their order. The diagonal ones are FULL.

    `growth` (LANES,) gets the square of the factor by which rounding errors may have grown.
    """
    d, first = len(blocks), 0
    clear(growth)
    while first < d:
        last = _group_end(fill, first)
        for row in range(first, last):
            for solved in range(first):
                _subtract_sides(blocks, sides, fill, row, solved)
        for pivot in range(first, last):
            _divide_row(blocks, sides, fill, pivot, last, growth)
            for row in range(pivot + 1, last):
                _subtract_blocks(blocks, fill, row, pivot, last)
                _subtract_sides(blocks, sides, fill, row, pivot)
        for pivot in range(last - 1, first, -1):
            for row in range(first, pivot):
                _subtract_sides(blocks, sides, fill, row, pivot)
        first = last


@routine
def solve_lane(blocks: Matrix, sides: Matrix, fill: Table, lane: int, answers: Matrix) -> None:
    """Write one lane of X into `answers`, by the slower method with pivoting."""
    d, m = len(blocks), sides.shape[1] // STRIP
    right = padded(DEGREE * d)
    a = np.empty((DEGREE * d, right + padded(m)))
    clear(a)
    for row in range(DEGREE * d):
        c, i = divmod(row, DEGREE)
        entry = LANES * i + lane
        for e in range(d):
            if fill[c, e] == DIAGONAL:
                a[row, DEGREE * e + i] = blocks[c, e * BLOCK + entry]
            for k in range(DEGREE if fill[c, e] == FULL else 0):
                a[row, DEGREE * e + k] = blocks[c, e * BLOCK + k * STRIP + entry]
        for k in range(m):
            a[row, right + k] = sides[c, k * STRIP + entry]
    eliminate(a, DEGREE * d)
    for row in range(DEGREE * d):
        c, i = divmod(row, DEGREE)
        for k in range(m):
            answers[c, k * STRIP + LANES * i + lane] = a[row, right + k]


@inlined
def _group_end(fill: np.ndarray, first: int) -> int:
    """The end of the fewest rows from `first` on that involve no later unknowns.

    So the states are solved for on their own, before the variational components.
    """
    row, last = first, first + 1
    while row < last:
        for column in range(last, len(fill)):
            if fill[row, column] != EMPTY:
                last = column + 1
        row += 1
    return last


@inlined
def _multiply(
    blocks: np.ndarray, block: int, source: np.ndarray, strip: int, target: np.ndarray, place: int,
    subtracts: bool,
) -> None:  # fmt: skip
    """Put the product of a full block and a strip in a place, or subtract it there."""
    x0, x1 = load(source, strip), load(source, strip + LANES)
    x2, x3 = load(source, strip + 2 * LANES), load(source, strip + 3 * LANES)
    x4, x5 = load(source, strip + 4 * LANES), load(source, strip + 5 * LANES)
    for i in range(DEGREE):
        row, at = block + LANES * i, place + LANES * i
        total = load(blocks, row) * x0 + load(blocks, row + STRIP) * x1
        total = total + load(blocks, row + 2 * STRIP) * x2 + load(blocks, row + 3 * STRIP) * x3
        total = total + load(blocks, row + 4 * STRIP) * x4 + load(blocks, row + 5 * STRIP) * x5
        store(target, at, load(target, at) - total if subtracts else total)


@inlined
def _subtract(
    blocks: np.ndarray, block: int, kind: int, strips: np.ndarray, strip: int, place: int
) -> None:
    """Take the product of a block of this kind and one of the strips from another."""
    if kind == FULL:
        _multiply(blocks, block, strips, strip, strips, place, True)
        return
    for i in range(DEGREE):
        product = load(blocks, block + LANES * i) * load(strips, strip + LANES * i)
        store(strips, place + LANES * i, load(strips, place + LANES * i) - product)


@leaf
def _divide_row(
    blocks: np.ndarray, sides: np.ndarray, fill: np.ndarray, row: int, last: int, growth: np.ndarray
) -> None:
    """Multiply the row by the inverse of its diagonal block."""
    d, m = len(blocks), sides.shape[1] // STRIP
    pivot = (row * d + row) * BLOCK
    factors, beside = _invert(blocks, pivot)
    own, worst = factors + beside * (1 / _FIRST_SQUARE), load(growth, 0)
    store(growth, 0, where_below(own, worst, worst, own + 0.0 * worst))  # NaN stays
    for column in range(row + 1, last):
        block, kind = (row * d + column) * BLOCK, fill[row, column]
        if kind == FULL:
            for strip in range(block, block + BLOCK, STRIP):
                _multiply(blocks, pivot, blocks, strip, blocks, strip, False)
        elif kind == DIAGONAL:
            for k in range(DEGREE - 1, -1, -1):  # the first strip is overwritten last
                entry = load(blocks, block + LANES * k)
                for i in range(DEGREE):
                    at = k * STRIP + LANES * i
                    store(blocks, block + at, entry * load(blocks, pivot + at))
            fill[row, column] = FULL
    for k in range(m):
        if fill[row, d + k] != EMPTY:
            strip = (row * m + k) * STRIP
            _multiply(blocks, pivot, sides, strip, sides, strip, False)


@leaf
def _subtract_blocks(blocks: np.ndarray, fill: np.ndarray, row: int, pivot: int, last: int) -> None:
    """Eliminate the pivot's column from a row of A."""
    d, kind = len(blocks), fill[row, pivot]
    for column in range(pivot + 1, last if kind != EMPTY else 0):
        if fill[pivot, column] == EMPTY:
            continue
        source, target = (pivot * d + column) * BLOCK, (row * d + column) * BLOCK
        if fill[row, column] != FULL:
            _write_out(blocks, target, fill[row, column])
            fill[row, column] = FULL
        for at in range(0, BLOCK, STRIP):
            _subtract(blocks, (row * d + pivot) * BLOCK, kind, blocks, source + at, target + at)


@leaf
def _subtract_sides(
    blocks: np.ndarray, sides: np.ndarray, fill: np.ndarray, row: int, pivot: int
) -> None:
    """The same for that row of B."""
    d, m, kind = len(blocks), sides.shape[1] // STRIP, fill[row, pivot]
    for k in range(m if kind != EMPTY else 0):
        if fill[pivot, d + k] != EMPTY:
            source, target = (pivot * m + k) * STRIP, (row * m + k) * STRIP
            _subtract(blocks, (row * d + pivot) * BLOCK, kind, sides, source, target)
            fill[row, d + k] = FULL


@inlined
def _write_out(blocks: np.ndarray, block: int, kind: int) -> None:
    """Store an empty or a diagonal block with all its zeros."""
    for k in range(DEGREE - 1, -1, -1):
        entry = load(blocks, block + LANES * k)
        for i in range(DEGREE):
            store(blocks, block + k * STRIP + LANES * i, 0.0)
        if kind == DIAGONAL:
            store(blocks, block + k * (STRIP + LANES), entry)
