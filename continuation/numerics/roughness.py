"""How a Jacobian varies between the two ends of a step, where no test function looks."""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, inlined
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Indices, Matrix, Vector
from continuation.tolerances import TINY

PIECES = 16  # into which every step is cut
MAX_HALVINGS = 30  # of a piece
_MAX_PIECES = 1500  # that are looked at in one step
_FLOOR = 1e-4  # of its row's largest entry: the size that a smaller entry is measured against
_TIGHT = 0.1  # of an entry's size: bounds that exceed a piece's end values by less hide nothing
# Bounds also exceed the true range by an amount that halves with the piece. An excess below this
# share of the row that shrinks by this factor is taken for that.
_OVERSTATED = 0.02  # that share
_SHRINKS = 0.7  # that factor
_UNBOUNDED = 1e50


class Watched(NamedTuple):
    """The derivatives of the scaled rates, as functions of (z, varied parameters, t)."""

    exact: int  # the address of the entries, or 0 if nothing is watched
    bounds: int  # that of their bounds, or 0
    rows: Indices
    columns: Indices
    error: Vector  # of a step's cubic in each input, in its units
    period: int  # the address of the forcing's period as a function of the parameters, or 0


@inlined
def _place(path: np.ndarray, s: float, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = path[0, i] + s * (path[1, i] + s * (path[2, i] + s * path[3, i]))


@inlined
def _departure(s: float, entries: np.ndarray, samples: np.ndarray, sizes: np.ndarray) -> float:
    """How far the entries at s lie from the parabola through the step's ends and middle."""
    worst = 0.0
    for e in range(len(sizes)):
        first, middle, last = samples[0, e], samples[PIECES // 2, e], samples[PIECES, e]
        expected = (1 - 2 * s) * ((1 - s) * first - s * last) + 4 * s * (1 - s) * middle
        gap = abs(entries[e] - expected) / sizes[e]
        if gap > worst:  # and not if it has no value
            worst = gap
    return worst


@routine
def _search(
    exact: int, bounds: int, constants: Vector, path: Matrix, samples: Matrix,
    sizes: Vector, rows: Vector, limit: float,
) -> float:  # fmt: skip
    """The worst departure in the pieces in which the bounds leave room for a hidden feature.

    The longest pieces come first. Where large terms cancel, the bounds are useless on all of them, and
    would be on any shorter step too. The search then ends with the step evenly sampled.
    """
    width, count = path.shape[1], len(sizes)
    ends, box = np.empty((2, width)), np.empty(2 * width)
    values, enclosure = np.empty((2, count)), np.empty(2 * count)
    pending, top = np.empty((_MAX_PIECES, 3)), PIECES  # start, length, last excess
    for k in range(PIECES):
        pending[k, 0], pending[k, 1], pending[k, 2] = k / PIECES, 1 / PIECES, 0.0
    worst = 0.0
    for piece in range(_MAX_PIECES):
        if piece == top or worst > limit:
            break
        start, length, before = pending[piece, 0], pending[piece, 1], pending[piece, 2]
        _place(path, start, ends[0])
        _place(path, start + length, ends[1])
        for i in range(width):
            box[i], box[width + i] = min(ends[0, i], ends[1, i]), max(ends[0, i], ends[1, i])
        if length * PIECES == 1:  # its ends are among the samples
            first = int(start * PIECES)
            for e in range(count):
                values[0, e], values[1, e] = samples[first, e], samples[first + 1, e]
        else:
            call(exact, 2, ends, constants, values)
            worst = max(worst, _departure(start, values[0], samples, sizes))
        call(bounds, 1, box, constants, enclosure)
        excess = 0.0
        for e in range(count):
            low, high = min(values[0, e], values[1, e]), max(values[0, e], values[1, e])
            beyond = max(low - enclosure[2 * e], enclosure[2 * e + 1] - high)
            if _TIGHT * sizes[e] < beyond:
                excess = max(excess, min(beyond / rows[e], _UNBOUNDED))
        overstated = excess < _OVERSTATED and excess < _SHRINKS * before
        if excess and not overstated and length * PIECES * 2**MAX_HALVINGS > 1:
            for half in range(min(2, _MAX_PIECES - top)):
                pending[top, 0], pending[top, 1] = start + half * length / 2, length / 2
                pending[top, 2] = excess
                top += 1
    return worst


@routine
def roughness(
    exact: int,
    bounds: int,
    row_of: Indices,
    units: Vector,
    constants: Vector,
    path: Matrix,
    error: Vector,
    limit: float,
) -> float:
    """The largest departure of a Jacobian's entry from a parabola, relative to that entry's size.

    The step is the cubic with the coefficients `path` (4, inputs), over 0 <= s <= 1. `exact` gives
    the entries at a point. `bounds`, unless it is 0, gives each entry's lower and upper bound from
    those of the inputs. Entry e lies in row `row_of[e]`, and its column has the size `units[e]`.
    The path may be off by `error` (inputs,), and what that alone would cause does not count.
    The search ends at the first departure above `limit`.
    """
    count, width = len(row_of), path.shape[1]
    places, samples = np.empty((PIECES + 3, width)), np.empty((PIECES + 3, count))
    for k in range(PIECES + 1):
        _place(path, k / PIECES, places[k])
    for i in range(width):
        places[-2, i], places[-1, i] = places[0, i] + error[i], places[PIECES, i] + error[i]
    call(exact, PIECES + 3, places, constants, samples)
    sizes, rows, largest = np.empty(count), np.empty(count), np.empty((1, width))
    clear(largest)
    for e in range(count):
        sizes[e] = 0.0
        for k in range(PIECES + 1):
            if abs(samples[k, e]) > sizes[e]:
                sizes[e] = abs(samples[k, e])
        largest[0, row_of[e]] = max(largest[0, row_of[e]], sizes[e] * units[e])
    for e in range(count):
        rows[e] = largest[0, row_of[e]] / units[e] + TINY
        blur = min(abs(samples[-2, e] - samples[0, e]), abs(samples[-1, e] - samples[PIECES, e]))
        sizes[e] += _FLOOR * rows[e] + (blur / limit if blur < np.inf else 0.0)
    worst = 0.0
    for k in range(1, PIECES):
        worst = max(worst, _departure(k / PIECES, samples[k], samples, sizes))
    if bounds and worst <= limit:
        return max(worst, _search(exact, bounds, constants, path, samples, sizes, rows, limit))
    return worst
