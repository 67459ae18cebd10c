"""Eliminate the unknowns inside each mesh interval, for eight intervals at a time.

In these arrays, entry e of the interval in lane l lies at the flat index LANES * e + l. Unknowns are
ordered by component, last component first: variational components depend on the states but not the
reverse, so in this order elimination skips their zero block.
"""

import numpy as np

from continuation.numerics.basis import DEGREE, END, SLOPES
from continuation.numerics.jit import leaf
from continuation.numerics.lanes import LANES, add_row, exceeds, load, store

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
def _pivot(a: np.ndarray, k: int) -> None:
    """In each lane that needs it, swap the row with the largest entry in column k into row k."""
    for lane in range(LANES):
        best, largest = k, 0.5 * _GROWTH * abs(a[k, LANES * k + lane])
        for i in range(k + 1, len(a)):
            if abs(a[i, LANES * k + lane]) > largest:
                best, largest = i, abs(a[i, LANES * k + lane])
        if best != k:
            for j in range(LANES * k + lane, a.shape[1], LANES):
                a[k, j], a[best, j] = a[best, j], a[k, j]


@leaf
def eliminate(a: np.ndarray) -> None:
    """Turn [A | B] into [... | A^-1 B] by Gauss's method with threshold pivoting, skipping zeros."""
    size, width = a.shape
    right = LANES * size
    for k in range(size):
        column = LANES * k
        inverse = -1.0 / load(a, k * width + column)
        for i in range(k + 1, size):
            if exceeds(load(a, i * width + column) * inverse, _GROWTH * _GROWTH):
                _pivot(a, k)
                inverse = -1.0 / load(a, k * width + column)
                break
        store(a, k * width + column, 0.0 - inverse)
        end = right  # of the pivot row's entries that are not zero
        while end > column + LANES and not exceeds(load(a, k * width + end - LANES), 0.0):
            end -= LANES
        for i in range(k + 1, size):
            entry = load(a, i * width + column)
            if exceeds(entry, 0.0):
                add_row(a, i, a, k, entry * inverse, column + LANES, end)
                add_row(a, i, a, k, entry * inverse, right, width)
    for k in range(size - 1, -1, -1):
        inverse = load(a, k * width + LANES * k)
        for j in range(k * width + right, (k + 1) * width, LANES):
            store(a, j, load(a, j) * inverse)
        for i in range(k):
            entry = load(a, i * width + LANES * k)
            if exceeds(entry, 0.0):
                add_row(a, i, a, k, 0.0 - entry, right, width)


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
