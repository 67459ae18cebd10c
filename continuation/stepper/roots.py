"""Solutions between two neighbours on a curve: at a share of the way, or where a test vanishes."""

import math
from collections.abc import Callable

import numpy as np

from continuation.compiler.kernel import address_of
from continuation.compiler.structs import pack
from continuation.numerics.geometry import chords_near, cubic, separation
from continuation.records.record import Record
from continuation.stepper.contract import Problem, Unresolved
from continuation.stepper.solution import Solution
from continuation.stepper.trial import trial
from continuation.tolerances import SOLVE_ROUNDING
from continuation.values import copied

ROUGH = 0.03  # how far the tangent, which is noisy next to a branch point, can be made to vanish

# In signature, and in lengths of a step: how far a solution may lie from its step's chord.
CHORD_GAP = 1e-4  # in signature
CHORD_BOW = 0.3  # in lengths of the step

_MAX_TRIALS = 50
_SHRUNK_TEST = 1e-2  # of its values at the step's ends: a test that falls so far has a root
_SHRUNK_BRACKET = 1e-3  # of the step: so has one whose bracket gets this narrow
# The noise of a test that has its own units, as a share of its values at the step's ends.
_TEST_NOISE = 1e-11
_STALL = 0.5  # a trial that keeps more than this of the best value has made no progress
_CLEAR = 10.0  # a value so many times the best one, noise included, gives a slope
_SAFETY = 10.0  # on that slope, which is too steep where the test flattens towards its root
_BESIDE = 1e-2  # of the step: an earlier trial this near to the last may still be the best


def distance(a: Solution, b: Solution) -> float:
    return separation(a.u, b.u, a.weights)


def hermite(a: Solution, b: Solution, share: float) -> np.ndarray:
    """The cubic through both solutions and their tangents."""
    return cubic(a.u, a.tangent, b.u, b.tangent, a.weights, share)


def between(
    problem: Problem, a: Solution, b: Solution, share: float, normal: np.ndarray | None = None
) -> Solution:
    """The inspected solution a given share of the way from a to b."""
    if normal is None:
        normal = a.weights * (a.tangent + b.tangent)
    correct = address_of(problem.kernels.correct)
    inspect = 0 if problem.attended else address_of(problem.kernels.inspect)
    solution = problem.unpacked(
        trial(correct, inspect, problem.packed, pack(a), pack(b), share, normal)
    )
    problem.frame.budget.spend(solution.work)
    if not solution.iterations:
        raise Unresolved
    return problem.completed(solution)


def locate(
    problem: Problem,
    a: Solution,
    b: Solution,
    test: Callable[[Solution], float],
    spectral: bool = True,
    first: float | None = None,
) -> Solution:
    """The root of `test` between a and b, by regula falsi, perhaps from a `first` share of the way.

    The weights are those of Anderson and Björck, BIT 13 (1973). The root's `correction` includes
    the distance by which the root may be missed.
    """
    precision, normal, length = (
        problem.precision,
        a.weights * (a.tangent + b.tangent),
        distance(a, b),
    )
    ga, gb = test(a), test(b)
    size, smaller = abs(ga) + abs(gb), min(abs(ga), abs(gb))
    known, stalls, width = {a: abs(ga), b: abs(gb)}, 0, length
    best = min(known, key=known.__getitem__)
    # Trials that are worth foreseeing are not spent on noise, nor on more than the tolerance.
    drowned = max(a.noise, size * problem.frame.tolerance / (_SAFETY * length)) if first else 0.0
    for _ in range(_MAX_TRIALS):
        # A small value alone proves nothing: the test may have been small at one end already.
        least = known[best]
        sure = least <= _SHRUNK_TEST * smaller or width < _SHRUNK_BRACKET * length
        enough = precision.vanished if stalls > 1 else precision.sought  # stalls are rounding noise
        if (sure and least <= max(enough * size, drowned)) or width < SOLVE_ROUNDING:
            break
        share, first = first or (0.5 if stalls > 1 else ga / (ga - gb)), None
        try:
            c = between(problem, a, b, share, normal)
        except Unresolved:  # at a branch point, Newton's matrix itself is singular
            if sure and least < precision.vanished * size:
                break
            try:
                c = between(problem, a, b, 0.99 * share + 0.005, normal)
            except Unresolved:
                if least < ROUGH * size:
                    break
                raise
        gc = test(c)
        if math.isnan(gc):
            raise Unresolved
        known[c], stalls = abs(gc), stalls + 1 if abs(gc) > _STALL * least else 0
        if (gc > 0) == (ga > 0):
            a, ga, gb = c, gc, gb * (1 - gc / ga if abs(gc) < abs(ga) else 0.5)
        else:
            b, gb, ga = c, gc, ga * (1 - gc / gb if abs(gc) < abs(gb) else 0.5)
        width = distance(a, b)
        rivals = (a, b, best) if distance(best, c) < _BESIDE * length else (a, b)
        best = min(rivals, key=known.__getitem__)
    noise = best.noise if spectral else _TEST_NOISE * size
    return copied(best, correction=best.correction + _miss(best, known, length, noise))


def _miss(best: Solution, known: dict[Solution, float], length: float, noise: float) -> float:
    """How far the root may lie from the best trial, by the slope towards the nearest clear one."""
    doubt = known[best] + noise
    clear = [other for other, value in known.items() if value > _CLEAR * doubt]
    if not clear:
        return length
    nearest = min(clear, key=known.__getitem__)
    return min(length, _SAFETY * doubt * distance(best, nearest) / known[nearest])


def passes(
    problem: Problem, a: Solution, b: Solution, target: Record, offsets: np.ndarray
) -> Solution | None:
    """The solution between a and b that is the same as `target`, if there is one.

    `offsets` (2, any) are the signatures of a and b, less that of the target.
    """
    frame, chord = problem.frame, offsets[1] - offsets[0]
    goal, (before, after) = frame.signature(target), offsets @ chord

    def along(s: Solution) -> float:
        if s is a or s is b:
            return before if s is a else after
        return (frame.signature(problem.record(s)) - goal) @ chord

    found = a if abs(before) < abs(after) else b
    if before * after < 0:
        found = locate(problem, a, b, along)
    shortfall = 3 * problem.precision.sought * abs(chord).max()  # of the search for the root
    if found.u is a.u or found.u is b.u:
        if abs(offsets[int(found.u is b.u)]).max() > frame.resolution(target) + shortfall:
            return None
        if found.on_chord:  # it stands for a record that could not be solved again
            return found
    same = frame.same(problem.record(found), target, frame.resolution(target) + shortfall)
    return found if same else None


def near_chord(offsets: np.ndarray, gap: float = CHORD_GAP, bow: float = CHORD_BOW) -> bool:
    """Whether a chord between neighbouring rows passes the origin within gap + bow * length."""
    return len(chords_near(offsets, np.zeros(offsets.shape[1]), gap, bow)) > 0
