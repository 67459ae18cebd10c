"""The block-cyclic system that is left when each interval's inner unknowns are condensed away."""

import numpy as np

from continuation.numerics.dense import aligned, eliminate, equilibrate, padded
from continuation.numerics.kernel import routine
from continuation.numerics.lanes import LANES, add_row, clear, load, store
from continuation.numerics.shapes import Cube, Matrix, Vector


@routine
def reflect(a: Matrix, rows: int, columns: int, work: Matrix) -> None:
    """Make a[:rows, :columns] upper triangular by Householder reflections of whole rows.

    `work` is (1, >= rows).
    """
    width = a.shape[1]
    for k in range(min(columns, rows - 1)):
        square = 0.0
        for i in range(k + 1, rows):
            square += a[i, k] ** 2
        if square == 0.0:
            continue
        length = np.copysign(np.sqrt(square + a[k, k] ** 2), a[k, k])
        head = a[k, k] + length
        for i in range(k + 1, rows):
            work[0, i] = a[i, k]
        factor = -1.0 / (length * head)
        for column in range(k // LANES * LANES, width, LANES):
            top = load(a, k * width + column)
            total = head * top
            for i in range(k + 1, rows):
                total = total + work[0, i] * load(a, i * width + column)
            total = total * factor
            store(a, k * width + column, top + head * total)
            for i in range(k + 1, rows):
                store(a, i * width + column, load(a, i * width + column) + work[0, i] * total)
        for i in range(k + 1, rows):
            a[i, k] = 0.0


@routine
def solve_cyclic(maps: Cube, border: Matrix, signs: Vector, x: Cube) -> None:
    """Solve for y_0 .. y_(N-1), each (d,), and scalars c (q,), for two right-hand sides:

        y_(j+1) = maps[j, :d] (y_j, c, 1),  with y_N = signs * y_0
        0 = sum_j maps[j, d:] (y_j, c, 1) + border (c, r)

    maps is (N, d + q, d + q + 1) and border (q, q + 2). The second
    right-hand side has no constant terms but the last column of `border`. The answers go into
    x (2, N + 1, d + q), with c in the last row.

    The y_j are eliminated by orthogonal steps, which stay accurate however unstable the orbit is.
    """
    count, d, q = maps.shape[0], len(signs), border.shape[0]
    # Columns: y_j, y_(j+1), y_0, c, the two constants. Rows: carried, new, constraints.
    scalars, constant = 3 * d, 3 * d + q
    width = padded(constant + 2)
    a, work = aligned(2 * d + q, width), aligned(1, width)
    kept = aligned(count * d, width)
    clear(a)
    for i in range(q):
        for k in range(q + 2):
            a[2 * d + i, scalars + k] = border[i, k]
    for j in range(count):
        here = 0 if j else 2 * d
        for i in range(d):
            row = d + i if j else i
            a[row, d + i] = -1.0
            for k in range(d):
                a[row, here + k] = maps[j, i, k]
            for k in range(q + 1):
                a[row, scalars + k] = maps[j, i, d + k]
        for i in range(q):
            for k in range(d):
                a[2 * d + i, here + k] += maps[j, d + i, k]
            for k in range(q + 1):
                a[2 * d + i, scalars + k] += maps[j, d + i, d + k]
        if j:
            reflect(a, 2 * d, d, work)
            for k in range(d):
                for i in range(2 * d, 2 * d + q):
                    add_row(a, i, a, k, -a[i, k] / a[k, k], k, width)
            for k in range(0, d * width, LANES):
                store(kept, j * d * width + k, load(a, k))
                store(a, k, load(a, d * width + k))
                store(a, d * width + k, 0.0)
        for i in range(2 * d + q):
            for k in range(d):
                a[i, k] = a[i, d + k]
                a[i, d + k] = 0.0
    right = padded(d + q)
    last = np.empty((d + q, right + LANES))
    clear(last)
    for i in range(d + q):
        row = i if i < d else d + i
        for k in range(d + q):
            last[i, k] = a[row, 2 * d + k] + (a[row, k] * signs[k] if k < d else 0.0)
        for side in range(2):
            last[i, right + side] = -a[row, constant + side]
    equilibrate(last, d + q)
    eliminate(last, d + q)
    for side in range(2):
        for k in range(d):
            x[side, 0, k] = last[k, right + side]
            x[side, count, k] = signs[k] * last[k, right + side]
        for j in range(count - 1, 0, -1):
            for i in range(d - 1, -1, -1):
                row = j * d + i
                rest = kept[row, constant + side]
                for k in range(d + q):
                    rest += kept[row, 2 * d + k] * last[k, right + side]
                for k in range(d):
                    rest += kept[row, d + k] * x[side, j + 1, k]
                for k in range(i + 1, d):
                    rest += kept[row, k] * x[side, j, k]
                x[side, j, i] = -rest / kept[row, i]
        for k in range(q):
            x[side, count, k] = last[d + k, right + side]
