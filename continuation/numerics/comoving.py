"""Let the mesh travel with an orbit's fronts.

Along a branch of sharp orbits, most of the change at a fixed time is a front that moves in time.
Seen from a mesh that moves with it, the orbit hardly changes, so steps can be long.
"""

import numpy as np

from continuation.numerics.basis import NODES, POINTS, SLOPES
from continuation.numerics.kernel import routine
from continuation.numerics.shapes import Vector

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
    slopes = np.empty(count * POINTS * d)
    diagonal, beside, force, tie = np.empty(head), np.empty(head), np.empty(head), np.empty(head)
    diagonal[0], force[0] = 1e-30, 0.0
    for j in range(count):
        h = u[j + 1] - u[j]
        spring = _STIFFNESS / (count * h * h)
        diagonal[j] += spring
        diagonal[j + 1], beside[j], force[j + 1], tie[j] = spring, -spring, 0.0, 0.0
        for i in range(POINTS):
            square = push = 0.0
            for c in range(d):
                base, place, slope = head + j * POINTS * d + c, (j * POINTS + i) * d + c, 0.0
                for k in range(1, POINTS):
                    slope += SLOPES[i, k] * (u[base + k * d] - u[base])
                slopes[place] = slope = slope / h
                square += weights[head + place] * slope * slope
                push -= weights[head + place] * slope * tangent[head + place]
            left, right = 1.0 - NODES[i], NODES[i]
            diagonal[j] += square * left * left
            diagonal[j + 1] += square * right * right
            beside[j] += square * left * right
            force[j] += push * left
            force[j + 1] += push * right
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
        for i in range(POINTS):
            motion = shift + (1.0 - NODES[i]) * tangent[j] + NODES[i] * tangent[j + 1]
            for c in range(d):
                place = (j * POINTS + i) * d + c
                tangent[head + place] += slopes[place] * motion
