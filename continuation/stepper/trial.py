"""A solution between two neighbours on a curve, in one call of a kernel."""

import math

from continuation.numerics.geometry import cubic, inner, separation
from continuation.numerics.jit import helper
from continuation.numerics.kernel import kernel
from continuation.numerics.shapes import Vector
from continuation.stepper import rules as family
from continuation.stepper.setting import Setting
from continuation.stepper.solution import STEP_ITERATIONS, Solution

_DETOUR = 1.5  # a solution between two others is no farther from one than so many chords,
_NOISE = 1e-5  # plus what the corrector may miss by next to a singular point
_ALIGNED, _MISALIGNMENT = 0.8, 0.05  # and its tangent turns little more than the whole step does


@kernel
def trial(
    correct: int, inspect: int, setting: Setting, a: Solution, b: Solution, share: float,
    normal: Vector,
) -> Solution:  # fmt: skip
    """So far from a to b, by the family's kernels. Without one to `inspect`, it is provisional.

    Its `iterations` are 0 if Newton's method fails, or leads to another branch.
    """
    guess = cubic(a.u, a.tangent, b.u, b.tangent, a.weights, share)
    found = family.correct(correct, setting, guess, normal, STEP_ITERATIONS)
    if found.iterations:
        (chord, alignment), (whole, least) = _seen_from(a, found), _seen_from(a, b)
        crosses = alignment < _ALIGNED * least - _MISALIGNMENT and not (a.on_chord or b.on_chord)
        if crosses or chord > _DETOUR * whole + _NOISE:
            found.iterations = 0
        elif inspect:
            family.inspect(inspect, setting, found)
        else:
            found.provisional = True
    return found


@helper
def _seen_from(a: Solution, b: Solution) -> tuple[float, float]:
    """The distance, and the cosine of the angle between the tangents."""
    length = math.sqrt(inner(b.tangent, b.tangent, a.weights))
    return separation(a.u, b.u, a.weights), inner(a.tangent, b.tangent, a.weights) / length
