"""The compiled loop of pseudo-arclength continuation. It runs until a step needs attention."""

import math
from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.shapes import ComplexMatrix, Matrix, Vector
from continuation.numerics.geometry import cubic, inner, measure_step, parabola
from continuation.stepper import rules as family
from continuation.stepper.control import CORNER, StepControl, steps_to_root
from continuation.stepper.edges import crossing, leaving, touched
from continuation.stepper.rules import Rules
from continuation.stepper.setting import Setting
from continuation.stepper.solution import STEP_ITERATIONS, Solution, changes_sign
from continuation.tolerances import TINY

MAX_TURN = 0.5  # radians in one step: a cubic through its ends is then a safe predictor
SLOWED = 1e-3  # a step: a stable branch that needs shorter ones may suffer from its mesh
_REVERSAL = 3.0  # radians; a step that turns further has gone backwards
_WATCHED = 10 * CORNER  # a shorter step may cross a jump or a pole of the equations
_SAME_WAY = 0.5  # the least cosine between the tangents before a step and on the edge
_SHORTEST_LOOP = 4  # steps: no curve closes in fewer, at MAX_TURN each

# Why the loop has halted: with no step; after bad ones; with a good one, in which nothing happens,
# but which may end the curve; with a good one that must be searched.
PAUSED, FAILED, QUIET, EVENTFUL = range(4)
# The columns of a trail's summaries. There is one slope for each varied parameter.
END, VERDICT, ERROR, COEFFICIENT, SLOPE = range(5)


class Trail(NamedTuple):
    """Room for the solutions of uneventful steps."""

    unknowns: Vector  # one after the other
    summaries: Matrix
    spectra: ComplexMatrix


class Step(NamedTuple):
    """A corrected step that has yet to be accepted."""

    end: Solution
    size: float  # as proposed
    length: float
    load: float  # its turn, sag or roughness against the most that is allowed; NaN if it failed


@kernel
def march(
    setting: Setting, rules: Rules, control: StepControl, a: Solution, work: float, trail: Trail
) -> tuple[int, int, Solution, Solution, tuple[Solution, float, float, float]]:
    """Step on from a, until `control` has counted so much `work`, or something happens.

    Returns why it halts, the number of solutions in the trail, the last of them, the same prepared
    for the next step, and the members of the Step from there.
    """
    last, count, used = a, 0, 0
    while True:
        size = control.propose(min(rules.stride / _speed(setting, a), a.longest))
        step = _step(setting, rules, control, a, size)
        b, halt = step.end, PAUSED
        if math.isnan(step.load):
            control.fail(size)
            halt = FAILED if control.stalled or control.blames_mesh() else PAUSED
        elif step.load > 1 and size > CORNER:
            control.shorten(size, step.load)
        else:
            halt = _attention(setting, rules, control, a, b)
            if halt == PAUSED:
                _write(trail, count, used, b, setting.k)
                count, used = count + 1, used + len(b.u)
                control.accept(size, step.length, step.load, b.iterations, steps_to_root(a, b))
                last, a = b, family.adapt(rules.adapt, setting, b)
        spent = control.work >= work or control.tries_left <= 0 or control.stalled
        full = count == len(trail.summaries) or used + len(a.u) > len(trail.unknowns)
        slowed = control.size < SLOWED and a.is_delicate
        if halt != PAUSED or spent or slowed or (count > 0 and full):
            return halt, count, last, a, (b, size, step.length, step.load)


@routine
def _step(setting: Setting, rules: Rules, control: StepControl, a: Solution, size: float) -> Step:
    """Predict and correct, landing on the box's edge if the step would cross it."""
    predictor, b, landed = parabola(a.u, a.tangent, a.curvature, size), a, False
    share, index, edge = crossing(setting, a.u, predictor)
    if index:
        guess = np.empty(len(predictor))
        for i in range(len(guess)):
            guess[i] = a.u[i] + share * (predictor[i] - a.u[i])
        b = _land(setting, rules, control, a, guess, index, edge)
        landed = b.iterations > 0
    if not landed:
        normal, weights, tangent = np.empty(len(predictor)), a.weights, a.tangent
        for i in range(len(normal)):
            normal[i] = weights[i] * tangent[i]
        b = family.correct(rules.correct, setting, predictor, normal, STEP_ITERATIONS)
        control.work += b.work
        share, index, edge = crossing(setting, a.u, b.u)
        if b.iterations and index:
            guess = cubic(a.u, a.tangent, b.u, b.tangent, a.weights, share)
            b = _land(setting, rules, control, a, guess, index, edge)
    length = load = math.nan
    if b.iterations:
        length, turn, curvature = measure_step(a.u, a.tangent, b.u, b.tangent, a.weights)
        if length >= 10 * CORNER:
            b.curvature = curvature
        if length <= 2 * size + CORNER and turn <= _REVERSAL:
            watching = turn <= MAX_TURN and size > _WATCHED
            usable, sag, roughness = family.assess(
                rules.assess, setting, rules, a, b, length, watching
            )
            if usable:
                load = max(turn / MAX_TURN, math.sqrt(sag / rules.max_sag), roughness)
    return Step(b, size, length, load)


@routine
def _land(
    setting: Setting, rules: Rules, control: StepControl, a: Solution, guess: Vector, index: int,
    edge: float,
) -> Solution:  # fmt: skip
    """The solution after a that lies exactly on the edge. Its `iterations` are 0 if there is none."""
    normal = np.empty(len(guess))
    for i in range(len(guess)):
        normal[i] = 0.0
    normal[index], guess[index] = 1.0 if edge == setting.highs[index] else -1.0, edge
    b = family.correct(rules.correct, setting, guess, normal, STEP_ITERATIONS)
    control.work += b.work
    b.u[index] = edge
    if b.iterations:
        turned = inner(b.tangent, a.tangent, a.weights) < _SAME_WAY
        if turned or crossing(setting, a.u, b.u)[1]:
            b.iterations = 0
    return b


@helper
def _speed(setting: Setting, solution: Solution) -> float:
    """The fastest rate of a parameter along the curve, in the frame's units."""
    fastest, k = TINY, setting.k
    for i in range(k):
        fastest = max(fastest, abs(solution.tangent[i - k]) / setting.unit(i, solution.u[i - k]))
    return fastest


@routine
def _attention(
    setting: Setting, rules: Rules, control: StepControl, a: Solution, b: Solution
) -> int:
    """Inspect b, and tell why the step needs Python. If it does not, that is PAUSED."""
    onward = 0.0
    for i in range(-len(rules.heading), 0):
        onward += rules.heading[i] * b.tangent[i]
    control.has_turned |= onward <= 0
    if rules.attended:
        b.provisional = True
        return EVENTFUL
    family.inspect(rules.inspect, setting, b)
    eventful, margins = b.provisional or changes_sign(a, b), b.margins
    for i in range(len(margins)):
        eventful |= margins[i] < 0
    if eventful or may_pass_home(setting, rules, control, a, b):
        return EVENTFUL
    if family.examine(rules.examine, setting, a, b):
        return EVENTFUL
    return QUIET if touched(setting, b) or leaving(setting, b, setting.slack) else PAUSED


@dual
def may_pass_home(
    setting: Setting, rules: Rules, control: StepControl, a: Solution, b: Solution
) -> bool:
    """Whether the step passes the start's values of the varied parameters, after a turn."""
    if control.accepted < _SHORTEST_LOOP or not control.has_turned or not len(rules.home):
        return False
    for i in range(-setting.k, 0):
        reach = abs(b.u[i] - a.u[i]) + 4 * rules.max_sag * setting.width(i)
        if abs(a.u[i] + b.u[i] - 2 * rules.home[i]) > reach:
            return False
    return True


@helper
def _write(trail: Trail, row: int, used: int, solution: Solution, k: int) -> None:
    u, spectrum, summary = solution.u, solution.spectrum, trail.summaries[row]
    for i in range(len(u)):
        trail.unknowns[used + i] = u[i]
    for i in range(len(spectrum)):
        trail.spectra[row, i] = spectrum[i]
    summary[END], summary[VERDICT] = used + len(u), solution.verdict
    summary[ERROR], summary[COEFFICIENT] = solution.error, solution.coefficient
    for i in range(k):
        summary[SLOPE + i] = solution.tangent[i - k]
