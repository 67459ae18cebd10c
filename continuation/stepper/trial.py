"""Single solutions on a known curve, each in one call of a kernel."""

import math

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import Vector
from continuation.numerics.geometry import cubic, inner, separation
from continuation.stepper import rules as family
from continuation.stepper.control import MAX_STEP
from continuation.stepper.setting import Setting
from continuation.stepper.solution import START_ITERATIONS, STEP_ITERATIONS, Solution
from continuation.tolerances import SLACK

_DETOUR = 1.5  # a solution between two others is no farther from one than so many chords,
_NOISE = 1e-5  # plus what the corrector may miss by next to a singular point
_ALIGNED = 0.8  # and its tangent turns little more than the whole step does
_MISALIGNMENT = 0.05  # a cosine that it may lose besides
_ON_TANGENT = 0.3  # of a step: a corrector that moves farther may have left for another curve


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


@kernel
def step_to(correct: int, setting: Setting, guess: Vector, index: int, value: float) -> Solution:
    """One step from the solution at `guess` to that with u[index] = value, which is not inspected.

    Its `iterations` are 0 unless the step is safe. Its `work` is that of both.
    """
    normal, predictor = np.empty(len(guess)), np.empty(len(guess))
    clear(normal)
    normal[index] = 1.0
    a = family.correct(correct, setting, guess, normal, START_ITERATIONS)
    step = (value - a.u[index]) / a.tangent[index] if a.iterations else math.nan
    if not abs(step) < MAX_STEP:
        a.iterations = 0
        return a
    for i in range(len(guess)):
        predictor[i] = a.u[i] + step * a.tangent[i]
    predictor[index] = value
    found = family.correct(correct, setting, predictor, normal, STEP_ITERATIONS)
    found.u[index], found.work = value, found.work + a.work
    if not separation(predictor, found.u, a.weights) < _ON_TANGENT * abs(step) + SLACK:
        found.iterations = 0
    return found


@helper
def _seen_from(a: Solution, b: Solution) -> tuple[float, float]:
    """The distance, and the cosine of the angle between the tangents."""
    length = math.sqrt(inner(b.tangent, b.tangent, a.weights))
    return separation(a.u, b.u, a.weights), inner(a.tangent, b.tangent, a.weights) / length
