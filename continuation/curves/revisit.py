"""Go back onto a finished curve, from nothing but its records."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.compiler.kernel import address_of
from continuation.curves.starts import on_curve
from continuation.errors import ComputationError, InputError
from continuation.problems.table import problem_for
from continuation.records.branch import Branch
from continuation.records.frame import SAME_EXACTLY
from continuation.records.kinds import Kind, Limit
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES, Problem, Unresolved
from continuation.stepper.control import FIRST_STEP
from continuation.stepper.loop import Run
from continuation.stepper.roots import distance, locate, near_chord
from continuation.stepper.solution import START_ITERATIONS, Solution
from continuation.stepper.trial import step_to
from continuation.tolerances import SOLVE_ROUNDING, TINY

# Special points at which the equations of the curve that holds them are singular.
_SINGULAR = (Kind.BP, Kind.BPC, Kind.HOM, Kind.HET)

# Distances in a parameter, as shares of the box.
_WITHIN_SAG = 5e-3  # a curve in a plane may reach a value this near and turn back within one step
_ON_VERTICAL = 1e-5  # where nothing can be held fixed, this is as near as one gets

# Distances in signature.
_SAME_SHEET = 0.03  # a corrector that moves farther has left for another part of the curve
_NO_STEP = 1e-6

# The solutions at which a branch of equilibria has one tangent, and no corner.
_REGULAR = (Kind.EQUILIBRIUM, Kind.H)
_CLEAR = 0.03  # of every test: nearer to a turn or a crossing, a mesh's error is magnified
_RETRACING_WORK = 200
_WALK_STEPS = 12  # at most, from a stored solution to the one that is wanted
_LONGEST_BACKWARDS = 0.1  # an arclength; a problem limits only its steps ahead
_ARRIVED = 1e-5  # the share of the walk that may be left when it ends
_NEAR_ENOUGH = 1e-2  # the same, once its steps are used up


def solutions_at(branch: Branch, column: int, value: float) -> list[Record]:
    """The solutions at which varied parameter number `column` equals `value`."""
    frame, name = branch.frame, branch.frame.names[column]
    gaps = (branch.values[:, column] - value) / frame.widths[column]
    hits = abs(gaps) <= SOLVE_ROUNDING
    if len(branch) > 2 and hits.all():
        raise InputError(f"the whole curve lies at {name} = {value:g}")
    as_stored = hits & [r.kind != branch.kind or len(branch) == 1 for r in branch.records]
    found: list[Record] = []
    for i, record in enumerate(branch.records):
        if as_stored[i]:
            found.append(record)
        elif i + 1 < len(branch) and not as_stored[i + 1]:
            crosses = gaps[i] * gaps[i + 1] < 0 or hits[i] or hits[i + 1]
            if crosses or (frame.k == 2 and abs(gaps[i : i + 2]).min() < _WITHIN_SAG):
                try:
                    found += _crossings(*resume(branch, i), column - frame.k, value)
                except FAILURES:
                    if crosses and (reached := _stepped_to(branch, i, column, value)):
                        found.append(reached)
                    elif crosses:
                        raise ComputationError(
                            f"Newton's method fails on the {branch.kind} curve at "
                            f"{name} = {value:.12g}, next to {record!r}"
                        ) from None
    # A solution at a step's end is found from both sides.
    return [
        r for i, r in enumerate(found) if not any(frame.same(r, s, SAME_EXACTLY) for s in found[:i])
    ]


def solution_in_step(branch: Branch, i: int, value: float) -> Record | None:
    """The solution in step i of a branch in one parameter at which that has this value."""
    try:
        if reached := at_once(branch, i, 0, value):
            problem, solution = reached.problem, reached.problem.inspect(reached.solution)
            clear = all(abs(test) > _CLEAR for test in solution.tests.values())
            if not (clear and problem.mesh.accepts(solution)):
                solution = problem.mesh.refine(solution, -1)
            return problem.record(solution)
        return next(iter(_crossings(*resume(branch, i), -1, value)), None)
    except FAILURES:
        return _stepped_to(branch, i, 0, value)


class Reached(NamedTuple):
    problem: Problem
    solution: Solution  # not inspected


def at_once(branch: Branch, i: int, column: int, value: float) -> Reached | None:
    """The solution in step i at which a varied parameter has this value, if one step from the
    nearer end leads there. Mostly it does.
    """
    frame, index = branch.frame, column - branch.frame.k
    first, last = branch.values[i : i + 2, column].tolist()
    nearer = branch.records[i + (abs(value - last) < abs(value - first))]
    regular = _REGULAR if branch.kind == Kind.EQUILIBRIUM else (branch.kind,)
    if nearer.kind not in regular or nearer.limit or (value - first) * (value - last) > 0:
        return None
    problem = problem_for(branch.kind, frame, nearer)
    correct, guess = address_of(problem.kernels.correct), problem.guess(nearer).u
    found = problem.unpacked(step_to(correct, problem.packed, guess, index, value))
    frame.budget.spend(found.work)
    return Reached(problem, found) if found.iterations else None


def _stepped_to(branch: Branch, i: int, column: int, value: float) -> Record | None:
    """Where no interpolation converges, the stepper goes again, in a box that ends at the value."""
    name, (low, high) = branch.frame.names[column], list(branch.frame.box.values())[column]
    for own, other in ((i, i + 1), (i + 1, i)):
        record, here = branch.records[own], branch.values[own, column]
        if record.kind != branch.kind or here == value:
            continue
        ends = (value - (high - low), value) if here < value else (value, value + (high - low))
        frame = branch.frame.within(branch.frame.box | {name: ends}, _RETRACING_WORK)
        if start := on_curve(branch.kind, frame, record):
            problem, solution = start
            if solution.tangent[column - frame.k] * (value - here) < 0:
                solution = problem.inspect(solution.reversed())
            end = Run(problem, solution, FIRST_STEP).end.record
            gaps = branch.signatures[[own, other]] - branch.frame.signature(end)
            if end.varied[name] == value and near_chord(gaps):
                return end
    return None


def _crossings(
    problem: Problem, a: Solution, b: Solution, index: int, value: float
) -> list[Record]:
    """The solutions within the step from a to b at which the unknown with this index has the value."""
    frame, pieces, found = problem.frame, [a, b], []
    width = frame.widths[index]
    if frame.k == 2 and a.tangent[index] * b.tangent[index] < 0:
        pieces.insert(1, locate(problem, a, b, lambda s: s.tangent[index]))
    for c, d in pairwise(pieces):
        gaps = c.u[index] - value, d.u[index] - value
        if gaps[0] * gaps[1] > 0 and min(map(abs, gaps)) > SOLVE_ROUNDING * width:
            continue
        near = locate(problem, c, d, lambda s: s.u[index] - value)
        exact = problem.correct_at(near, index, value)
        if exact and (
            not near.iterations
            or frame.same(problem.record(exact), problem.record(near), _SAME_SHEET)
        ):
            found.append(problem.record(exact))
        elif near.iterations and abs(near.u[index] - value) < _ON_VERTICAL * width:
            found.append(problem.record(near))
        else:
            raise Unresolved
    return found


def resume(branch: Branch, i: int) -> tuple[Problem, Solution, Solution]:
    """Step number i of the curve, in the form in which the stepper can work on it."""
    frame, (first, second) = branch.frame, branch.records[i : i + 2]
    flip = first.kind != branch.kind
    own, other = (second, first) if flip else (first, second)
    problem = problem_for(branch.kind, frame, own)
    rough = problem.guess(own)
    chord = problem.guess(other, rough).u - rough.u
    a = problem.correct(rough.u, rough.weights * chord, START_ITERATIONS)
    if a is None:
        raise Unresolved
    at_end = other is branch.records[0] or other is branch.records[-1]
    regular = other.kind == branch.kind or not (
        at_end or other.kind in _SINGULAR or other.limit == Limit.CORNER
    )
    b = _walk(problem, problem.inspect(a), other) if regular else None
    if b is None:  # the straight line to a point at which the equations are singular
        b = problem.guess(other, a)
        b.tangent = (b.u - a.u) / (distance(a, b) + TINY)
        a = replace(a, tangent=b.tangent, iterations=0)
        a.on_chord = b.on_chord = True
    a.u[-frame.k :], b.u[-frame.k :] = frame.values(own), frame.values(other)
    if flip:
        a, b = (replace(s, tangent=-s.tangent) for s in (b, a))
    return problem, a, b


def _walk(problem: Problem, a: Solution, target: Record) -> Solution | None:
    """The solution at `target`, reached by a step from a, so that the two meshes correspond."""
    frame = problem.frame
    if target.profile is None:
        b = problem.correct(problem.guess(target, a).u, a.normal, START_ITERATIONS)
        return b and problem.inspect(b)
    start = frame.signature(problem.record(a))
    chord = frame.signature(target) - start
    b, done, step = a, 0.0, 0.1 * float(np.linalg.norm(chord))
    if step < _NO_STEP:
        return None
    for _ in range(_WALK_STEPS):
        longest = problem.max_step(b) if step > 0 else _LONGEST_BACKWARDS
        step = math.copysign(min(abs(step), longest), step)
        c = problem.correct(b.u + step * b.tangent, b.normal, START_ITERATIONS)
        if c is None:
            step /= 3
            continue
        offset = frame.signature(problem.record(problem.inspect(c))) - start
        reached = offset @ chord / (chord @ chord)
        if reached < 0 and b is a:  # the tangent faces away from the target
            a.tangent, step = -a.tangent, abs(step)
            continue
        b, done, step = c, reached, step * (1 - reached) / (reached - done + TINY)
        if abs(1 - done) < _ARRIVED:
            return b
    return b if abs(1 - done) < _NEAR_ENOUGH else None
