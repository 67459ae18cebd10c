"""Eliminate the unknowns inside each mesh interval, for eight intervals at a time.

In these arrays, entry e of the interval in lane l lies at the flat index LANES * e + l. Unknowns are
ordered by component, last component first: variational components depend on the states but not the
reverse, so the states can be solved for first, on their own.
"""

import numpy as np

from continuation.numerics.basis import DEGREE, END, SLOPES
from continuation.numerics.jit import leaf
from continuation.numerics.kernel import routine
from continuation.numerics.lanes import LANES, add_row, exceeds, load, store
from continuation.numerics.shapes import Matrix

_GROWTH = 30.0  # the largest factor by which a row is added without pivoting


@leaf
def assemble(
    a: np.ndarray,
    grid: np.ndarray,
    values: np.ndarray,
    steps: np.ndarray,
    pattern: np.ndarray,
    d: int,
) -> None:
    """Linearise the collocation equations: [A | B] for A dY = B (dy_j, dc, 1), as a (DEGREE d, any).

    grid holds (POINTS, d) entries, values (POINTS, d + len(pattern)) and steps one.
    """
    size, width, stride = len(a), a.shape[1], LANES * (d + len(pattern))
    h = load(steps, 0)
    for k in range(0, size * width, LANES):
        store(a, k, 0.0)
    for c in range(d):
        first, left = (d - 1 - c) * DEGREE, load(grid, LANES * c)
        for i in range(DEGREE):
            row, residual = (first + i) * width, h * load(values, (i + 1) * stride + LANES * c)
            for k in range(DEGREE):
                store(a, row + LANES * (first + k), SLOPES[i + 1, k + 1])
                residual = residual - SLOPES[i + 1, k + 1] * (
                    load(grid, LANES * ((k + 1) * d + c)) - left
                )
            store(a, row + LANES * (size + c), -SLOPES[i + 1, 0])
            store(a, row + width - LANES, residual)
    for e in range(len(pattern)):
        first, column = (d - 1 - pattern[e, 0]) * DEGREE, pattern[e, 1]
        for i in range(DEGREE):
            row, entry = (first + i) * width, h * load(values, (i + 1) * stride + LANES * (d + e))
            if column < d:
                place = row + LANES * ((d - 1 - column) * DEGREE + i)
                store(a, place, load(a, place) - entry)
            else:
                store(a, row + LANES * (size + column), entry)


@leaf
def _pivot(a: np.ndarray, k: int, last: int) -> None:
    """In each lane that needs it, swap the row with the largest entry in column k into row k."""
    for lane in range(LANES):
        best, largest = k, 0.5 * _GROWTH * abs(a[k, LANES * k + lane])
        for i in range(k + 1, last):
            if abs(a[i, LANES * k + lane]) > largest:
                best, largest = i, abs(a[i, LANES * k + lane])
        if best != k:
            for j in range(lane, a.shape[1], LANES):
                a[k, j], a[best, j] = a[best, j], a[k, j]


@leaf
def _subtract(a: np.ndarray, i: int, panel: int, first: int, last: int) -> None:
    """Take from row i the six rows from `panel` on, each times row i's entry in its column.

    This covers the columns first .. last and those of B. Six at once saves most of the stores.
    """
    width = a.shape[1]
    row, source = i * width, panel * width
    at = row + LANES * panel
    f0, f1, f2 = load(a, at), load(a, at + LANES), load(a, at + 2 * LANES)
    f3, f4, f5 = load(a, at + 3 * LANES), load(a, at + 4 * LANES), load(a, at + 5 * LANES)
    if exceeds(f0 * f0 + f1 * f1 + f2 * f2 + f3 * f3 + f4 * f4 + f5 * f5, 0.0):
        for begin, end in ((LANES * first, LANES * last), (LANES * len(a), width)):
            for j in range(source + begin, source + end, LANES):
                even = load(a, row - source + j) - f0 * load(a, j) - f2 * load(a, j + 2 * width)
                odd = f1 * load(a, j + width) + f3 * load(a, j + 3 * width)
                even, odd = even - f4 * load(a, j + 4 * width), odd + f5 * load(a, j + 5 * width)
                store(a, row - source + j, even - odd)


@routine
def eliminate(a: Matrix, first: int, last: int) -> None:
    """Solve the rows first .. last of [A | B] in place, by Gauss's method with threshold pivoting.

    Later rows must be solved already, and these must not involve earlier unknowns. The work goes by
    panels of DEGREE = 6 columns, and skips those that are zero.
    """
    width, right = a.shape[1], LANES * len(a)
    for i in range(first, last):
        for panel in range(last, len(a), DEGREE):
            _subtract(a, i, panel, 0, 0)
    for panel in range(first, last, DEGREE):
        edge = panel + DEGREE
        for k in range(panel, edge):
            column = LANES * k
            inverse = 1.0 / load(a, k * width + column)
            for i in range(k + 1, last):
                if exceeds(load(a, i * width + column) * inverse, _GROWTH * _GROWTH):
                    _pivot(a, k, last)
                    inverse = 1.0 / load(a, k * width + column)
                    break
            store(a, k * width + column, inverse)
            for i in range(k + 1, last):
                factor = load(a, i * width + column) * inverse
                store(a, i * width + column, factor)
                add_row(a, i, a, k, 0.0 - factor, column + LANES, LANES * edge)
        for k in range(panel, edge):
            for i in range(k + 1, edge):
                factor = 0.0 - load(a, i * width + LANES * k)
                add_row(a, i, a, k, factor, LANES * edge, LANES * last)
                add_row(a, i, a, k, factor, right, width)
        for i in range(edge, last):
            _subtract(a, i, panel, edge, last)
    for panel in range(last - DEGREE, first - 1, -DEGREE):
        for k in range(panel + DEGREE - 1, panel - 1, -1):
            inverse = load(a, k * width + LANES * k)
            for j in range(right, width, LANES):
                total = load(a, k * width + j)
                for i in range(k + 1, panel + DEGREE):
                    total = total - load(a, k * width + LANES * i) * load(a, i * width + j)
                store(a, k * width + j, total * inverse)
        for i in range(first, panel):
            _subtract(a, i, panel, 0, 0)


@leaf
def independent(pattern: np.ndarray, d: int) -> int:
    """The most components, at most half, that come first and do not depend on the others."""
    for n in range(d // 2, 0, -1):
        coupled = False
        for e in range(len(pattern)):
            coupled |= pattern[e, 0] < n <= pattern[e, 1] < d
        if not coupled:
            return n
    return 0


@leaf
def reduce(
    a: np.ndarray, grid: np.ndarray, normals: np.ndarray, inner: np.ndarray, out: np.ndarray, d: int
) -> None:
    """Keep the solved inner unknowns, and sum them to the right end's value and the constraints.

    inner is (DEGREE d, LANES (d + q + 1)), in the grid's order. normals holds (q, DEGREE, d) entries.
    out (d + q, LANES (d + q + 1)) gets the change to the right end, then the constraints' sums.
    """
    size, width = inner.shape
    for k in range(0, len(out) * width, LANES):
        store(out, k, 0.0)
    for c in range(d):
        left = load(grid, LANES * c)
        rise = left - left
        for i in range(DEGREE):
            row, source = i * d + c, ((d - 1 - c) * DEGREE + i) * a.shape[1] + LANES * size
            for k in range(0, width, LANES):
                store(inner, row * width + k, load(a, source + k))
            add_row(out, c, inner, row, END[i + 1], 0, width)
            rise = rise + END[i + 1] * (load(grid, LANES * (row + d)) - left)
            for k in range(len(out) - d):
                weight = load(normals, LANES * (k * size + row))
                if exceeds(weight, 0.0):
                    add_row(out, d + k, inner, row, weight, 0, width)
        store(out, c * width + LANES * c, load(out, c * width + LANES * c) + END[0])
        store(out, (c + 1) * width - LANES, load(out, (c + 1) * width - LANES) + rise)


@leaf
def recover(inner: np.ndarray, known: np.ndarray, out: np.ndarray) -> None:
    """The inner unknowns, from the values (d + q + 1) at the left end, of the scalars, and 1 or 0."""
    size, width = inner.shape
    for row in range(size):
        total = load(inner, row * width) * load(known, 0)
        for k in range(LANES, width, LANES):
            total = total + load(inner, row * width + k) * load(known, k)
        store(out, LANES * row, total)


@leaf
def gather(
    source: np.ndarray, start: int, stride: int, lanes: int, count: int, out: np.ndarray, at: int
) -> None:
    """Put `count` entries of each of `lanes` intervals side by side. Spare lanes repeat the last."""
    for lane in range(LANES):
        first = np.uint64(start + min(lane, lanes - 1) * stride)
        for e in range(count):
            out[np.uint64(LANES * (at + e) + lane)] = source[first + np.uint64(e)]
