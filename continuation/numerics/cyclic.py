"""The block-cyclic system that is left when each interval's inner unknowns are condensed away.

Each lane has a run of consecutive intervals, one in each batch. A segment (d + q, (2 d + q + 1) LANES)
is a stretch of intervals in each lane. Its columns belong to the correction y at its left end, those
of the q scalars c, a constant, and y at its right end. The first d rows are equations, and the others
its parts of the q constraints.

Neighbouring segments are merged until one is left: first within the lanes, then across them. The y
between two is eliminated by orthogonal steps, which stay accurate however unstable the orbit is.
"""

import numpy as np

from continuation.compiler.jit import inlined, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, add_row, clear, load, signed_root, store
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.dense import aligned, eliminate, equilibrate, padded, reflect

ACROSS = LANES.bit_length() - 1  # the merges that make one segment of all the lanes' own
_MANY = 12  # components: with so many, idle lanes cost more than taking the others apart


@routine
def solve_cyclic(segments: Matrix, border: Matrix, signs: Vector, a: Matrix) -> Matrix:
    """Solve for y_0 and c, where y_N = signs * y_0, and 0 = the constraints' parts + border (c, r).

    `segments` holds one for each batch, and room for one more. `border` is (q, q + 2), for two
    right-hand sides r. The second has no other constant terms. Returns (d + q, 2).

    `a` ((batches + ACROSS) d + q, (3 d + q + 1) LANES) keeps each merge's equations for `unfold`.
    """
    d, q = len(signs), len(border)
    batches, width, wide = len(segments) // (d + q) - 1, segments.shape[1], a.shape[1]
    for i in range(d + q):
        for k in range(0, width, LANES):
            store(a, i * wide + LANES * d + k, load(segments, i * width + k))
    for merge in range(batches - 1 + ACROSS):
        second, apart = min(merge + 1, batches) * (d + q), 1 << max(0, merge - batches + 2)
        if apart > 1:
            _shift(a, merge * d, apart // 2, segments, second)
        _stack(a, merge * d, segments, second, d, q)
        if d < _MANY:
            _eliminate_middle(a, merge * d, d, q)
        for lane in range(0, LANES if d >= _MANY else 0, apart):
            _eliminate_in_lane(a[merge * d : (merge + 2) * d + q], d, lane)
    return _close(a[len(a) - d - q :], border, signs)


@leaf
def _shift(a: np.ndarray, top: int, lanes: int, segments: np.ndarray, first: int) -> None:
    """Copy the segment in `a`, each lane from one that is so many further on."""
    width, wide = segments.shape[1], a.shape[1]
    for i in range(len(segments) - first):
        for k in range(0, width - LANES, LANES):
            entry = load(a, (top + i + 1) * wide - width + k + lanes)
            store(segments, (first + i) * width + k, entry)
        for lane in range(LANES):  # a load from the last column would reach beyond the row
            source = wide - LANES + (lane + lanes) % LANES
            segments[first + i, width - LANES + lane] = a[top + i, source]


@leaf
def _stack(a: np.ndarray, top: int, segments: np.ndarray, first: int, d: int, q: int) -> None:
    """Put a segment below the one in `a`. The first d columns get the y between them."""
    width, wide, left = segments.shape[1], a.shape[1], LANES * d
    right = wide - left
    for i in range(d + q - 1, -1, -1):
        old, new, source = (top + i) * wide, (top + d + i) * wide, (first + i) * width
        for k in range(0, left, LANES):
            middle = load(segments, source + k)
            if i < d:
                store(a, old + k, load(a, old + right + k))
                store(a, old + right + k, 0.0)
                store(a, new + left + k, 0.0)
            else:
                middle = middle + load(a, old + right + k)
                store(a, new + left + k, load(a, old + left + k))
            store(a, new + k, middle)
            store(a, new + right + k, load(segments, source + right - left + k))
        for k in range(2 * left, right, LANES):
            entry = load(segments, source + k - left)
            store(a, new + k, entry if i < d else entry + load(a, old + k))


@leaf
def _eliminate_middle(a: np.ndarray, top: int, d: int, q: int) -> None:
    """By Householder's reflections of the 2 d equations. Each pivot is replaced by its reciprocal."""
    wide, end = a.shape[1], top + 2 * d
    for k in range(d):
        row, column = (top + k) * wide, LANES * k
        pivot = load(a, row + column)
        square = pivot * pivot
        for i in range(top + k + 1, end):
            square = square + load(a, i * wide + column) * load(a, i * wide + column)
        length = signed_root(square, pivot)
        head = pivot + length
        factor = -1.0 / (length * head)
        for j in range(row + column + LANES, row + wide - LANES, 2 * LANES):
            _reflect_two(a, j, j + LANES, row + column, 2 * d - k, head, factor)
        if (wide - column) // LANES % 2 == 0:
            _reflect_two(
                a, row + wide - LANES, row + wide - LANES, row + column, 2 * d - k, head, factor
            )
        inverse = factor * head
        store(a, row + column, inverse)
        for i in range(end, end + q):
            multiple = 0.0 - load(a, i * wide + column) * inverse
            add_row(a, i, a, top + k, multiple, column + LANES, wide)


@routine
def _eliminate_in_lane(a: Matrix, d: int, lane: int) -> None:
    """The same for one lane, as a plain matrix."""
    rows, columns = len(a), a.shape[1] // LANES
    own = aligned(rows, padded(columns))
    clear(own)
    for i in range(rows):
        for k in range(columns):
            own[i, k] = a[i, LANES * k + lane]
    reflect(own, 2 * d, d, np.empty((1, 2 * d)))
    for k in range(d):
        inverse = 1.0 / own[k, k]
        for i in range(2 * d, rows):
            add_row(own, i, own, k, -own[i, k] * inverse, k, own.shape[1])
        own[k, k] = inverse
    for i in range(rows):
        for k in range(columns):
            a[i, LANES * k + lane] = own[i, k]


@inlined
def _reflect_two(
    a: np.ndarray, first: int, second: int, mirror: int, rows: int, head: float, factor: float
) -> None:
    """Reflect two columns at once, which may be the same. All go by the flat index of their top.

    The mirror's top entry is `head`, and `factor` is -2 over its square.
    """
    wide = a.shape[1]
    one, other = head * load(a, first), head * load(a, second)
    for down in range(wide, rows * wide, wide):
        entry = load(a, mirror + down)
        one, other = one + entry * load(a, first + down), other + entry * load(a, second + down)
    one, other = one * factor, other * factor
    for down in range(0, rows * wide, wide):
        entry = load(a, mirror + down) if down else head
        x, y = load(a, first + down) + entry * one, load(a, second + down) + entry * other
        store(a, first + down, x)
        store(a, second + down, y)


@routine
def _close(whole: Matrix, border: Matrix, signs: Vector) -> Matrix:
    """Solve the segment in the first lane, which spans the whole period."""
    d, size = len(signs), len(whole)
    right = padded(size)
    a, answers = np.empty((size, right + LANES)), np.empty((size, 2))
    clear(a)
    for i in range(size):
        for k in range(size):
            a[i, k] = whole[i, LANES * (d + k)]
            if k < d:
                a[i, k] += signs[k] * whole[i, LANES * (d + size + 1 + k)]
            elif i >= d:
                a[i, k] += border[i - d, k - d]
        a[i, right] = -whole[i, LANES * (d + size)]
        for side in range(2 if i >= d else 0):
            a[i, right + side] -= border[i - d, side - 2]
    equilibrate(a, size)
    eliminate(a, size)
    for i in range(size):
        answers[i, 0], answers[i, 1] = a[i, right], a[i, right + 1]
    return answers


@routine
def unfold(a: Matrix, answers: Matrix, side: int, signs: Vector, known: Matrix) -> None:
    """Write (y_j, c, 1 or 0) of one right-hand side into `known` (batches + 2, (d + q + 1) LANES).

    The last two rows are room for the lanes' right ends, and for the middles of merged segments.
    """
    d, batches, width = len(signs), len(known) - 2, known.shape[1]
    for b in range(batches):
        for k in range(len(answers)):
            store(known, b * width + LANES * k, answers[k, side])
        store(known, (b + 1) * width - LANES, 1.0 - side)
    for level in range(ACROSS, -1, -1):
        span = 1 << level  # the lanes that one segment covers
        for c in range(d):
            for lane in range(LANES):
                beyond = lane + span >= LANES
                end = signs[c] * answers[c, side] if beyond else known[0, LANES * c + lane + span]
                known[batches, LANES * c + lane] = end
        if level:
            _middle(a, (batches + level - 2) * d, d, known, batches, batches + 1)
            for place in range(0, LANES * d, span):
                known[0, place + span // 2] = known[batches + 1, place]
    for b in range(batches - 1, 0, -1):
        _middle(a, (b - 1) * d, d, known, b + 1, b)


@inlined
def _middle(a: np.ndarray, top: int, d: int, known: np.ndarray, right: int, middle: int) -> None:
    """The y between two merged segments, from the first row of `known` and that of their right end."""
    wide, width = a.shape[1], known.shape[1]
    for i in range(d - 1, -1, -1):
        row = (top + i) * wide
        rest = load(a, row + LANES * d) * load(known, 0)
        for k in range(LANES, width, LANES):
            rest = rest + load(a, row + LANES * d + k) * load(known, k)
        for k in range(0, LANES * d, LANES):
            rest = rest + load(a, row + LANES * d + width + k) * load(known, right * width + k)
        for k in range(LANES * (i + 1), LANES * d, LANES):
            rest = rest + load(a, row + k) * load(known, middle * width + k)
        store(known, middle * width + LANES * i, 0.0 - rest * load(a, row + LANES * i))
