"""An orbit between its samples, and whether it passes a given state.

The samples are *rows* (any, n + 1), each a state and then its time. They may be an integrator's steps or
the nodes of a collocation mesh, and so very uneven. Between two rows the orbit is taken to be the
polynomial through the smoothest run of rows that holds both. That is the essentially non-oscillatory
interpolation of Harten, Engquist, Osher and Chakravarthy, J. Comput. Phys. 71 (1987).

A difference in state i is measured against `sizes[i]`, and a distance is the greatest such difference.
"""

import numpy as np

from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.basis import POINTS
from continuation.tolerances import TINY

_SLIDES = 4  # Gauss-Newton steps, for the time at which an orbit is nearest to a state


@routine
def passes(rows: Matrix, sizes: Vector, z: Vector, reach: float) -> bool:
    """Whether the orbit comes within reach of the state z at any time.

    Only those steps are searched that lie nearer to z than half their length, since none bows more.
    """
    n = len(sizes)
    for k in range(len(rows) - 1):
        along = chord = offset = 0.0
        for i in range(n):
            step, aside = (rows[k + 1, i] - rows[k, i]) / sizes[i], (z[i] - rows[k, i]) / sizes[i]
            along, chord, offset = along + step * aside, chord + step**2, offset + aside**2
        share = min(1.0, max(0.0, along / (chord + TINY)))
        if offset - share * (2 * along - share * chord) < chord / 4 + n * reach**2:
            time = rows[k, n] + share * (rows[k + 1, n] - rows[k, n])
            if _distance(rows, sizes, k, time, z, _SLIDES) < reach:
                return True
    return False


@routine
def passes_at(rows: Matrix, sizes: Vector, z: Vector, reach: float, time: float) -> bool:
    """Whether the orbit is within reach of the state z at this time."""
    k = 0
    while k + 2 < len(rows) and rows[k + 1, -1] <= time:
        k += 1
    return _distance(rows, sizes, k, time, z, 0) < reach


@helper
def _distance(
    rows: np.ndarray, sizes: np.ndarray, step: int, time: float, z: np.ndarray, slides: int
) -> float:
    """The least distance of z from the orbit, at this time in a step and after each slide along it."""
    n = len(sizes)
    times, terms = np.empty(POINTS), np.empty((POINTS, n))
    count, least = _newton_form(rows, sizes, step, times, terms), np.inf
    for _ in range(slides + 1):
        along = speed = distance = 0.0
        for i in range(n):
            value = slope = 0.0
            for k in range(count - 1, -1, -1):
                slope = value + slope * (time - times[k])
                value = terms[k, i] + value * (time - times[k])
            aside, slope = (z[i] - value) / sizes[i], slope / sizes[i]
            along, speed = along + aside * slope, speed + slope**2
            distance = max(distance, abs(aside)) if aside == aside else np.inf
        least = min(least, distance)
        time = min(rows[step + 1, n], max(rows[step, n], time + along / (speed + TINY)))
    return least


@leaf
def _newton_form(
    rows: np.ndarray, sizes: np.ndarray, step: int, times: np.ndarray, terms: np.ndarray
) -> int:
    """Write the polynomial for the step that begins in this row, and return its number of terms.

    It is the sum over k of terms[k] (t - times[0]) ... (t - times[k - 1]). Each further row is taken from
    the side on which its term is the smaller.
    """
    n, first, last = len(sizes), step, step
    for count in range(min(POINTS, len(rows))):
        if count == 0:
            row = step
        elif count == 1 or first == 0:
            row = last + 1
        elif last + 1 == len(rows):
            row = first - 1
        else:
            earlier = _next_term(rows[first - 1], sizes, count, times, terms)
            later = _next_term(rows[last + 1], sizes, count, times, terms)
            row = first - 1 if earlier < later else last + 1
        if not _next_term(rows[row], sizes, count, times, terms) < np.inf:
            return count  # rounding has given two rows one time
        times[count], first, last = rows[row, n], min(first, row), max(last, row)
    return min(POINTS, len(rows))


@leaf
def _next_term(
    row: np.ndarray, sizes: np.ndarray, count: int, times: np.ndarray, terms: np.ndarray
) -> float:
    """Write the divided difference with which a polynomial also meets this row, and return its size."""
    size = 0.0
    for i in range(len(sizes)):
        difference = row[i]
        for k in range(count):
            difference = (difference - terms[k, i]) / (row[-1] - times[k])
        terms[count, i], size = difference, size + abs(difference) / sizes[i]
    return size
