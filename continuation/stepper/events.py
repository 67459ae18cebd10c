"""Find and order what happens between two consecutive solutions."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from continuation.numerics.geometry import cubic, inner
from continuation.results.end import End
from continuation.results.point import Point
from continuation.stepper.contract import Problem, Solution, Unresolved

MAX_DEPTH = 14
_ROUGH = 0.03  # how far the tangent, which is noisy next to a branch point, can be made to vanish


def distance(a: Solution, b: Solution) -> float:
    chord = b.u - a.u
    return math.sqrt(inner(chord, chord, a.weights))


def hermite(a: Solution, b: Solution, share: float) -> np.ndarray:
    """The cubic through both solutions and their tangents."""
    return cubic(a.u, a.tangent, b.u, b.tangent, a.weights, share)


def between(
    problem: Problem, a: Solution, b: Solution, share: float, normal: np.ndarray | None = None
) -> Solution:
    """The inspected solution a given share of the way from a to b."""
    if normal is None:
        normal = a.weights * (a.tangent + b.tangent)
    solution = problem.solve(hermite(a, b, share), normal)
    if solution is None or distance(a, solution) > 1.5 * distance(a, b) + 1e-5:
        raise Unresolved
    if not (a.sketch or b.sketch) and _alignment(a, solution) < 0.8 * _alignment(a, b) - 0.05:
        raise Unresolved  # it belongs to a branch that crosses ours
    return problem.inspect(solution)


def _alignment(a: Solution, b: Solution) -> float:
    """The cosine of the angle between the tangents."""
    return inner(a.tangent, b.tangent, a.weights) / math.sqrt(
        inner(b.tangent, b.tangent, a.weights)
    )


def locate(
    problem: Problem, a: Solution, b: Solution, test: Callable[[Solution], float]
) -> Solution:
    """The root of `test` between a and b, by regula falsi with Anderson and Björck's weights.

    The root's `correction` includes the distance by which the root may be missed.
    """
    normal, length = a.weights * (a.tangent + b.tangent), distance(a, b)
    ga, gb = test(a), test(b)
    size, smaller = abs(ga) + abs(gb), min(abs(ga), abs(gb))
    known, stalls, width = {a: abs(ga), b: abs(gb)}, 0, length
    best = min(known, key=known.__getitem__)
    for _ in range(50):
        # A small value alone proves nothing: the test may have been small at one end already.
        least = known[best]
        sure = least <= 1e-2 * smaller or width < 1e-3 * length
        enough = problem.vanished if stalls > 1 else problem.precision  # stalls are rounding noise
        if (sure and least <= enough * size) or width < 1e-13:
            break
        share = 0.5 if stalls > 1 else ga / (ga - gb)
        try:
            c = between(problem, a, b, share, normal)
        except Unresolved:  # at a branch point, Newton's matrix itself is singular
            if sure and least < problem.vanished * size:
                break
            try:
                c = between(problem, a, b, 0.99 * share + 0.005, normal)
            except Unresolved:
                if least < _ROUGH * size:
                    break
                raise
        gc = test(c)
        if gc != gc:
            raise Unresolved
        known[c], stalls = abs(gc), stalls + 1 if abs(gc) > 0.5 * least else 0
        if (gc > 0) == (ga > 0):
            a, ga, gb = c, gc, gb * (1 - gc / ga if abs(gc) < abs(ga) else 0.5)
        else:
            b, gb, ga = c, gc, ga * (1 - gc / gb if abs(gc) < abs(gb) else 0.5)
        width = distance(a, b)
        rivals = (a, b, best) if distance(best, c) < 1e-2 * length else (a, b)
        best = min(rivals, key=known.__getitem__)
    return replace(best, correction=best.correction + length * known[best] / (size or 1.0))


def changes(problem: Problem, a: Solution, b: Solution) -> list[int]:
    pairs = enumerate(zip(a.tests, b.tests, strict=True))
    changed = [i for i, (x, y) in pairs if x > 0 >= y or y > 0 >= x]
    if changed and problem.turns and changed[0] == 0 and not problem.has_turned(a, b, changed):
        return changed[1:]
    return changed


def scan(problem: Problem, a: Solution, b: Solution, depth: int = 0) -> list[Point]:
    """The special points between a and b in order, with an ordinary point between any two.

    The interval is halved until one root explains every change of sign in each part.
    """
    changed = changes(problem, a, b)
    if not changed:
        if depth >= MAX_DEPTH or not problem.hides(a, b):
            return []
    else:
        root = locate(problem, a, b, lambda s: s.tests[changed[-1]])
        if _explains(problem, root, a, b, changed):
            try:
                return problem.classify(root, changed)
            except Unresolved:
                if depth >= 3:
                    raise
        elif depth >= MAX_DEPTH or not _vanishes(problem, root, a, b, changed[-1]):
            raise Unresolved  # a jump: most likely from one branch to another
    middle = between(problem, a, b, 0.5)
    early, late = scan(problem, a, middle, depth + 1), scan(problem, middle, b, depth + 1)
    return [*early, problem.point(middle), *late] if early and late else early + late


def _vanishes(problem: Problem, root: Solution, a: Solution, b: Solution, i: int) -> bool:
    size = abs(a.tests[i]) + abs(b.tests[i])
    if problem.turns and i == 0:
        return abs(root.tests[i]) <= _ROUGH * size + problem.flat
    return abs(root.tests[i]) <= 3 * problem.vanished * size


def _explains(
    problem: Problem, root: Solution, a: Solution, b: Solution, changed: list[int]
) -> bool:
    flipped = [i for i in changes(problem, a, root) if b.tests[i] == b.tests[i]]
    needed = problem.decisive(root, changed) or {*changed, *flipped}
    return all(_vanishes(problem, root, a, b, i) for i in needed)


def first_stop(problem: Problem, a: Solution, b: Solution) -> tuple[Solution, End] | None:
    """The end between a and b, if there is one, and a solution just before it."""
    found = None
    for i in range(len(b.stops)):
        if b.stops[i] < 0:
            if a.stops[i] <= 0:
                if b.stops[i] < a.stops[i]:
                    return a, problem.stopped(a, i)
                continue
            b, found = locate(problem, a, b, _stop(i)), i
    if found is None:
        return None
    return a if b.u is a.u else between(problem, a, b, 0.999), problem.stopped(b, found)


def _stop(index: int) -> Callable[[Solution], float]:
    return lambda solution: solution.stops[index]


def passes(
    problem: Problem, a: Solution, b: Solution, target: Point, offsets: np.ndarray
) -> Solution | None:
    """The solution between a and b that is the same as `target`, if there is one.

    `offsets` (2, any) are the signatures of a and b, less that of the target.
    """
    frame, chord = problem.frame, offsets[1] - offsets[0]
    goal, (before, after) = frame.signature(target), offsets @ chord

    def along(s: Solution) -> float:
        if s is a or s is b:
            return before if s is a else after
        return (frame.signature(problem.point(s)) - goal) @ chord

    found = a if abs(before) < abs(after) else b
    if before * after < 0:
        found = locate(problem, a, b, along)
    if found.u is a.u or found.u is b.u:
        gap = abs(offsets[int(found.u is b.u)]).max()
    else:
        gap = abs(frame.signature(problem.point(found)) - goal).max()
    # The search stops short of the target by a share of the step.
    return (
        found if gap < frame.resolution(target) + 3 * problem.precision * abs(chord).max() else None
    )


def near_chord(
    starts: np.ndarray, ends: np.ndarray, gap: float = 1e-4, bow: float = 0.3
) -> np.ndarray:
    """Which chords from starts to ends, each (steps, any), pass the origin within gap + bow * length."""
    chords = ends - starts
    squares = (chords * chords).sum(axis=1) + 1e-300
    shares = np.clip(-(starts * chords).sum(axis=1) / squares, 0, 1)
    nearest = starts + shares[:, None] * chords
    return (nearest * nearest).sum(axis=1) < (gap + bow * np.sqrt(squares)) ** 2
