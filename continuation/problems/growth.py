"""What the growth rates of a spectrum say, in kernels.

The tests are the growth rates in falling order. Each is continuous along a curve and changes sign
exactly where the number of unstable directions changes, so a neutral saddle is never an event, and
eigenvalues that cross together are not lost.
"""

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import ComplexVector, Matrix, Vector
from continuation.numerics.eigen import insert_falling, nearest
from continuation.stepper.solution import STABLE, UNKNOWN, UNSTABLE, Solution

EIGENVALUE_ROUNDING = 2e-14  # of an eigenvalue, relative to the Jacobian's largest entry
CLEAR = 1e4  # times its error: a growth rate whose sign and size are beyond doubt
SIGNIFICANT = 100  # times the noise: a growth rate whose sign can be believed
_STIFF = 1e6  # a system with an eigenvalue below so many times that error has lost its slow digits
_OFF_AXIS = 1e-8  # a real part below this share of the modulus has no reliable sign
_DIP = 0.25  # of its value at the ends: a growth rate that falls to this may cross and return


@dual
def verdict_on(largest: float, noise: float) -> int:
    """The stability that the largest growth rate implies, if it is known to within `noise`."""
    if largest < -noise:
        return STABLE
    return UNSTABLE if largest > noise else UNKNOWN


@kernel
def is_drowned(values: ComplexVector, noise: float) -> bool:
    """Whether the fast eigenvalues' rounding may hide the sign of a slow one."""
    doubtful = slow = False
    for i in range(len(values)):
        doubtful |= not abs(values[i].real) > CLEAR * noise
        slow |= abs(values[i]) < _STIFF * noise
    return len(values) > 1 and doubtful and slow


@kernel
def largest_entry(matrix: Matrix, n: int) -> float:
    """Of matrix[:n, :n], in size."""
    largest = 0.0
    for i in range(n):
        for j in range(n):
            largest = max(largest, abs(matrix[i, j]))
    return largest


@helper
def falling_rates(values: ComplexVector) -> Vector:
    rates = np.empty(len(values))
    for i in range(len(values)):
        insert_falling(rates, 0, i, values[i].real)
    return rates


@kernel
def dips(a: ComplexVector, between: ComplexVector, b: ComplexVector, noise: float) -> bool:
    """Whether the parabola through a growth rate, at a step's ends and middle, dips towards zero."""
    firsts, middles, lasts = falling_rates(a), falling_rates(between), falling_rates(b)
    for i in range(len(firsts)):
        first, last = firsts[i], lasts[i]
        nearer, bend = (
            last if abs(last) < abs(first) else first,
            2 * (first + last - 2 * middles[i]),
        )
        if abs(nearer) > SIGNIFICANT * noise and bend * nearer > 0:
            share = min(max(0.5 - (last - first) / (2 * bend), 0.0), 1.0)
            if (first + share * (last - first - (1 - share) * bend)) / nearer < _DIP:
                return True
    return False


@dual
def exchanged(a: Solution, b: Solution, multipliers: bool) -> bool:
    """Whether one unstable complex pair has gone and another has come between a and b."""
    if a.verdict != UNSTABLE or b.verdict != UNSTABLE:
        return False
    return _cross_both_ways(a.noncritical, b.noncritical, multipliers)


@kernel
def _cross_both_ways(first: ComplexVector, second: ComplexVector, multipliers: bool) -> bool:
    """Whether, from one spectrum to the next, one value has become stable and another unstable."""
    count = len(first)
    before, after = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for i in range(count):
        before[i], after[i] = first[i], second[i]
        if multipliers:  # the unit disc goes to the left half plane, and infinity stays in reach
            before[i] = (first[i] - 1) / (first[i] + (1 + 1e-12j * (first[i] == -1)))
            after[i] = (second[i] - 1) / (second[i] + (1 + 1e-12j * (second[i] == -1)))
    gone = come = False
    for i in range(count):
        partner = nearest(after, before[i], -1)
        growth, later = before[i].real, after[partner].real
        clear = min(abs(growth), abs(later)) > _OFF_AXIS * abs(before[i])
        if first[i].imag and growth * later < 0 and clear:
            mutual = nearest(before, after[partner], -1) == i
            gone, come = gone or (mutual and growth > 0), come or (mutual and growth < 0)
    return gone and come
