"""Find and order what happens between two consecutive solutions."""

import math
from collections.abc import Callable

from continuation.records.ending import Ending
from continuation.records.record import Record
from continuation.stepper.contract import Problem, Unresolved
from continuation.stepper.roots import ROUGH, between, locate
from continuation.stepper.solution import BOUND, TURN, Solution, TestFunction
from continuation.tolerances import SLACK
from continuation.values import copied

_MAX_HALVINGS = 14  # of a step, to part the events in it; after that a shorter step is cheaper
_HALVINGS_TO_CLASSIFY = 3  # a root that stays ambiguous for longer calls for a shorter step
_JUST_BEFORE = 0.999  # of the way to an end


def changes(problem: Problem, a: Solution, b: Solution) -> list[TestFunction]:
    """The tests that change sign from a to b."""
    pairs = zip(a.tests.items(), b.tests.values(), strict=True)
    changed = [test for (test, x), y in pairs if x > 0 >= y or y > 0 >= x]
    return changed and problem.detector.significant(a, b, changed)


def scan(problem: Problem, a: Solution, b: Solution, depth: int = 0) -> list[Record]:
    """The special points between a and b in order, with an ordinary point between any two.

    The interval is halved until one root explains every change of sign in each part.
    """
    if not problem.detector.is_comparable(a, b):
        raise Unresolved
    complete = problem.detector.complete
    changed = changes(problem, complete(a), complete(b))
    if problem.detector.reverses(a, b):
        if not changed or depth >= _MAX_HALVINGS:
            return problem.detector.reversal(a, b)
    elif not changed:
        if depth >= _MAX_HALVINGS or not problem.detector.hides(a, b):
            return []
    elif depth >= _MAX_HALVINGS or not problem.detector.crowded(a, b, changed):
        test = changed[-1]
        share = problem.detector.likely_share(a, b, test)
        root = locate(problem, a, b, lambda s: complete(s, test).tests[test], test.spectral, share)
        is_alone = depth >= _MAX_HALVINGS or not _has_second_root(problem, root, a, b, changed)
        judged = complete(root) if len(changed) > 1 else root
        if is_alone and _explains(problem, judged, a, b, changed):
            try:
                return problem.detector.classify(root, changed)
            except Unresolved:
                if depth >= _HALVINGS_TO_CLASSIFY:
                    raise
        elif depth >= _MAX_HALVINGS or not _vanishes(problem, root, a, b, test):
            raise Unresolved  # a jump: most likely from one branch to another
        elif not depth and test in changes(problem, a, complete(between(problem, a, b, 0.0))):
            raise Unresolved  # a jump from the last mesh to this one, which no halving can part
    middle = between(problem, a, b, 0.5)
    early, late = scan(problem, a, middle, depth + 1), scan(problem, middle, b, depth + 1)
    return [*early, problem.record(middle), *late] if early and late else early + late


def _vanishes(
    problem: Problem, root: Solution, a: Solution, b: Solution, test: TestFunction
) -> bool:
    size = abs(a.tests[test]) + abs(b.tests[test])
    if test == TURN:
        return abs(root.tests[test]) <= ROUGH * size + problem.precision.flat
    return abs(root.tests[test]) <= 3 * problem.precision.vanished * size


def _has_second_root(
    problem: Problem, root: Solution, a: Solution, b: Solution, changed: list[TestFunction]
) -> bool:
    """Whether a coefficient's test vanishes at the root, although it has one sign at both ends.

    The test for GH vanishes at a ZH point in an invariant plane, since it cancels a pole that l1 does not
    have there. A true GH point in the same step would then go unseen.
    """
    others = [test for test in root.tests if not test.spectral and test not in changed]
    return any(
        a.tests[test] * b.tests[test] > 0 and _vanishes(problem, root, a, b, test)
        for test in others
    )


def _explains(
    problem: Problem, root: Solution, a: Solution, b: Solution, changed: list[TestFunction]
) -> bool:
    flipped = [test for test in changes(problem, a, root) if not math.isnan(b.tests[test])]
    needed = problem.detector.decisive(root, changed) or {*changed, *flipped}
    return all(_vanishes(problem, root, a, b, test) for test in needed)


def first_stop(problem: Problem, a: Solution, b: Solution) -> tuple[Solution, Ending] | None:
    """The end between a and b, if there is one, and a solution just before it."""
    found = None
    for stop in list(b.stops):
        if b.stops[stop] < 0:
            if a.stops[stop] <= 0:
                if b.stops[stop] < a.stops[stop]:
                    return a, problem.ends.crossed(a, stop)
                continue
            b, found = locate(problem, a, b, _value_of(stop)), stop
    if found is None:
        return None
    before = a if b.u is a.u else between(problem, a, b, _JUST_BEFORE)
    if found.name == BOUND:
        b = _on_bound(before, b, found)
    return before, problem.ends.crossed(b, found)


def _on_bound(inside: Solution, outside: Solution, stop: TestFunction) -> Solution:
    """The end of a curve, moved back along its chord from the root of a bound's stop to the bound itself.

    The stop allows a SLACK, for the curves that lie on the bound. One that crosses at a flat angle would
    else go on far beyond its branch point there. Newton's method cannot move it, since that is singular.
    """
    inner, outer = inside.stops[stop], outside.stops[stop]
    share = (SLACK - outer) / (inner - outer) if inner > SLACK > outer else 0.0
    return copied(outside, u=outside.u + share * (inside.u - outside.u))


def _value_of(stop: TestFunction) -> Callable[[Solution], float]:
    return lambda solution: solution.stops[stop]
