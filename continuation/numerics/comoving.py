"""Let the mesh travel with an orbit's fronts.

Along a branch of sharp orbits, most of the change at a fixed time is a front that moves in time.
Seen from a mesh that moves with it, the orbit hardly changes, so steps can be long.
"""

import numpy as np

from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Vector
from continuation.numerics.basis import NODES, POINTS, slopes_at_nodes

_STIFFNESS = 0.03  # the price of stretching the mesh, against the square of a change in the states
_LEAST_MASS = 1e-7  # the mean square speed of an orbit that has no phase to speak of


@routine
def comove(u: Vector, tangent: Vector, weights: Vector, count: int, d: int, cyclic: bool) -> None:
    """Rewrite a tangent at a fixed mesh as one with the mesh motion that makes it shortest.

    The vectors start with the mesh (count + 1,) and the grid (count, POINTS, d). The motion w(s) is
    linear on each interval and minimises |t + x' w|^2 + _STIFFNESS mean(w'^2). Unless `cyclic`,
    w(0) = 0; otherwise the origin of time moves along, which an autonomous orbit cannot tell.
    """
    head = count + 1
    slopes = np.empty((count, d, LANES))  # by the share of each interval
    diagonal, beside, force, tie = np.empty(head), np.empty(head), np.empty(head), np.empty(head)
    diagonal[0], force[0] = 1e-30, 0.0
    for j in range(count):
        h = u[j + 1] - u[j]
        spring = _STIFFNESS / (count * h * h)
        diagonal[j] += spring
        diagonal[j + 1], beside[j], force[j + 1], tie[j] = spring, -spring, 0.0, 0.0
        for c in range(d):
            slopes_at_nodes(u, head + j * POINTS * d + c, d, slopes[j, c])
        early = late = mixed = early_push = late_push = 0.0
        for i in range(1, POINTS):  # the first node has no weight
            square = push = 0.0
            for c in range(d):
                place, slope = np.uint64(head + (j * POINTS + i) * d + c), slopes[j, c, i]
                square += weights[place] * slope * slope
                push -= weights[place] * slope * tangent[place]
            left, right = 1.0 - NODES[i], NODES[i]
            early, late = early + square * left * left, late + square * right * right
            mixed += square * left * right
            early_push, late_push = early_push + push * left, late_push + push * right
        diagonal[j] += early / (h * h)
        diagonal[j + 1] += late / (h * h)
        beside[j] += mixed / (h * h)
        force[j] += early_push / h
        force[j + 1] += late_push / h
    # With w_j = shift + v_j and v_0 = v_N = 0, solve for v = force - shift * tie.
    mass = pull = 0.0
    for j in range(head):
        tie[j] = diagonal[j] + (beside[j] if j < count else 0.0) + (beside[j - 1] if j else 0.0)
        mass, pull = mass + tie[j], pull + force[j]
    for j in range(1, count):
        if j > 1:
            ratio = beside[j - 1] / diagonal[j - 1]
            diagonal[j] -= ratio * beside[j - 1]
            force[j] -= ratio * force[j - 1]
            tie[j] -= ratio * tie[j - 1]
        mass -= tie[j] * tie[j] / diagonal[j]
        pull -= tie[j] * force[j] / diagonal[j]
    shift = pull / mass if cyclic and mass > _LEAST_MASS else 0.0
    tangent[0] = tangent[count] = 0.0
    for j in range(count - 1, 0, -1):
        tangent[j] = (force[j] - shift * tie[j] - beside[j] * tangent[j + 1]) / diagonal[j]
    for j in range(count):
        h = u[j + 1] - u[j]
        first, rise = (shift + tangent[j]) / h, (tangent[j + 1] - tangent[j]) / h
        for c in range(d):
            for i in range(POINTS):
                place = np.uint64(head + (j * POINTS + i) * d + c)
                tangent[place] += slopes[j, c, i] * (first + NODES[i] * rise)
