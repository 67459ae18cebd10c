"""The shape of one continuation step, from its two ends and their tangents."""

import numpy as np

from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.shapes import Matrix, Vector
from continuation.tolerances import TINY


@kernel
def inner(a: Vector, b: Vector, weights: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += weights[i] * a[i] * b[i]
    return total


@kernel
def separation(a: Vector, b: Vector, weights: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += weights[i] * (b[i] - a[i]) ** 2
    return np.sqrt(total)


@kernel
def normalise(tangent: Vector, weights: Vector) -> float:
    """Scale the tangent to length 1, in place. Returns the factor, or 0 if there is none."""
    square = 0.0
    for i in range(len(tangent)):
        square += weights[i] * tangent[i] ** 2
    factor = 1.0 / np.sqrt(square)
    for i in range(len(tangent)):
        tangent[i] *= factor
    return factor if 0.0 < square < np.inf else 0.0


@leaf
def _lengths(
    a: np.ndarray, ta: np.ndarray, b: np.ndarray, tb: np.ndarray, weights: np.ndarray
) -> tuple[float, float, float]:
    """Of the chord and of both tangents. Each tangent has length 1 only in its own end's weights."""
    chord = first = second = TINY
    for i in range(len(a)):
        chord += weights[i] * (b[i] - a[i]) ** 2
        first += weights[i] * ta[i] ** 2
        second += weights[i] * tb[i] ** 2
    return np.sqrt(chord), np.sqrt(first), np.sqrt(second)


@routine
def measure_step(
    a: Vector, ta: Vector, b: Vector, tb: Vector, weights: Vector
) -> tuple[float, float, Vector]:
    """The step's length, the angle through which it turns, and the tangent's rate of change.

    That rate leaves the chord out. Along a gauge direction the chord only repeats the guess, and
    feeding it into the next guess would be unstable.
    """
    length, first, second = _lengths(a, ta, b, tb, weights)
    inverse, first, second, bend = 1.0 / length, 1.0 / first, 1.0 / second, np.empty(len(a))
    early = late = 0.0
    for i in range(len(a)):
        chord = (b[i] - a[i]) * inverse
        early += weights[i] * (chord - ta[i] * first) ** 2
        late += weights[i] * (tb[i] * second - chord) ** 2
        bend[i] = (tb[i] * second - ta[i] * first) * inverse / (second * second)
    return length, 2.0 * np.sqrt(max(early, late)), bend


@helper
def parabola(u: Vector, tangent: Vector, bend: Vector, step: float) -> Vector:
    """A line, if `bend` is empty."""
    out = np.empty(len(u))
    for i in range(len(u)):
        out[i] = u[i] + step * (tangent[i] + (0.5 * step * bend[i] if len(bend) else 0.0))
    return out


@kernel
def cubic(a: Vector, ta: Vector, b: Vector, tb: Vector, weights: Vector, share: float) -> Vector:
    """A point on the cubic from a to b that has the directions ta and tb there."""
    length, first, second = _lengths(a, ta, b, tb, weights)
    out = np.empty(len(a))
    for i in range(len(a)):
        chord = b[i] - a[i]
        early, late = ta[i] * length / first - chord, chord - tb[i] * length / second
        out[i] = a[i] + share * (chord + (1 - share) * ((1 - share) * early + share * late))
    return out


@routine
def sag(a: Matrix, b: Matrix, length: float, relative: bool) -> float:
    """How far the drawn curve strays from its chord, in the worst of its pictures.

    a and b are (2, k): coordinates and their derivatives by arclength at the two ends. Each picture
    shows coordinate 0 against another one, which may count `relative` to its size above 1.
    """
    worst = 0.0
    dx = b[0, 0] - a[0, 0]
    for i in range(1, a.shape[1]):
        size = max(1.0, abs(a[0, i]), abs(b[0, i])) if relative else 1.0
        dy = (b[0, i] - a[0, i]) / size
        chord = np.sqrt(dx * dx + dy * dy) + TINY
        early = (a[1, i] / size * dx - a[1, 0] * dy) / chord
        late = (b[1, i] / size * dx - b[1, 0] * dy) / chord
        for s in (0.25, 0.5, 0.75):
            worst = max(worst, length * s * (1 - s) * abs((1 - s) * early - s * late))
    return worst


@kernel
def chords_near(rows: Matrix, point: Vector, gap: float, bow: float) -> Matrix:
    """The chords between neighbouring rows that pass the point within gap + bow * length.

    Each gives its number; the largest offset of its middle from the point; and the inner product of
    its ends' offsets.
    """
    found, count = np.empty((len(rows), 3)), 0
    for j in range(len(rows) - 1):
        square, along, before, middle = TINY, 0.0, 0.0, 0.0
        for i in range(len(point)):
            offset, chord = rows[j, i] - point[i], rows[j + 1, i] - rows[j, i]
            square, along, before = (
                square + chord * chord,
                along + offset * chord,
                before + offset**2,
            )
            middle = max(middle, abs(offset + chord / 2))
        share = min(max(-along / square, 0.0), 1.0)
        if before + share * (2 * along + share * square) < (gap + bow * np.sqrt(square)) ** 2:
            found[count, 0], found[count, 1], found[count, 2] = j, middle, before + along
            count += 1
    return found[:count]
