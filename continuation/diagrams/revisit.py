"""Go back onto a finished curve, from nothing but its stored solutions."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from continuation.errors import ComputationError, InputError
from continuation.problems.table import problem_for
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Problem, Solution, Unresolved
from continuation.stepper.events import distance, locate, near_chord, passes

if TYPE_CHECKING:
    from continuation.diagrams.curve import Curve

# Special points at which the equations of the curve that holds them are singular.
_SINGULAR = (Kind.BP, Kind.BPC, Kind.HOM)


def solutions_at(curve: Curve, column: int, value: float) -> list[Point]:
    """The solutions at which varied parameter number `column` equals `value`."""
    frame, name = curve._frame, curve._frame.names[column]
    gaps = (curve._values[:, column] - value) / frame.widths[column]
    hits = abs(gaps) <= 1e-13
    if len(curve) > 2 and hits.all():
        raise InputError(f"the whole curve lies at {name} = {value:g}")
    as_stored = hits & [p.kind != curve.kind or len(curve) == 1 for p in curve.solutions]
    found: list[Point] = []
    for i, point in enumerate(curve.solutions):
        if as_stored[i]:
            found.append(point)
        elif i + 1 < len(curve) and not as_stored[i + 1]:
            crosses = gaps[i] * gaps[i + 1] < 0 or hits[i] or hits[i + 1]
            # In a plane, a parameter may also reach the value and turn back within one step.
            if crosses or (frame.k == 2 and abs(gaps[i : i + 2]).min() < 5e-3):
                try:
                    found += _crossings(*resume(curve, i), column - frame.k, value)
                except Unresolved:
                    if crosses:
                        raise ComputationError(
                            f"Newton's method fails on the {curve.kind} curve at "
                            f"{name} = {value:.12g}, next to {point!r}"
                        ) from None
    return [p for i, p in enumerate(found) if not any(frame.same(p, q, 1e-6) for q in found[:i])]


def _crossings(problem: Problem, a: Solution, b: Solution, index: int, value: float) -> list[Point]:
    frame, pieces, found = problem.frame, [a, b], []
    width = frame.widths[index]
    if frame.k == 2 and a.tangent[index] * b.tangent[index] < 0:
        pieces.insert(1, locate(problem, a, b, lambda s: s.tangent[index]))
    for c, d in pairwise(pieces):
        gaps = c.u[index] - value, d.u[index] - value
        if gaps[0] * gaps[1] > 0 and min(map(abs, gaps)) > 1e-13 * width:
            continue
        near = locate(problem, c, d, lambda s: s.u[index] - value)
        exact = problem.pin(near, index, value)
        if exact and (
            not near.iterations or frame.same(problem.point(exact), problem.point(near), 0.03)
        ):
            found.append(problem.point(exact))
        elif near.iterations and abs(near.u[index] - value) < 1e-5 * width:
            found.append(problem.point(near))  # a vertical stretch, where nothing can be held fixed
        else:
            raise Unresolved
    return found


def resume(curve: Curve, i: int) -> tuple[Problem, Solution, Solution]:
    """Step number i of the curve, in the form in which the stepper can work on it."""
    frame, (first, second) = curve._frame, curve.solutions[i : i + 2]
    flip = first.kind != curve.kind
    own, other = (second, first) if flip else (first, second)
    problem = problem_for(curve.kind, frame, own)
    rough = problem.lift(own)
    chord = problem.lift(other, rough).u - rough.u
    a = problem.solve(rough.u, rough.weights * chord, 12)
    if a is None:
        raise Unresolved
    at_end = other is curve.solutions[0] or other is curve.solutions[-1]
    regular = other.kind == curve.kind or not (at_end or other.kind in _SINGULAR)
    b = _walk(problem, problem.inspect(a), other) if regular else None
    if b is None:  # the straight line to a point at which the equations are singular
        b = problem.lift(other, a)
        b.tangent = (b.u - a.u) / (distance(a, b) + 1e-300)
        a = replace(a, tangent=b.tangent, iterations=0)
        a.sketch = b.sketch = True
    a.u[-frame.k :], b.u[-frame.k :] = frame.values(own), frame.values(other)
    if flip:
        a, b = (replace(s, tangent=-s.tangent) for s in (b, a))
    return problem, a, b


def _walk(problem: Problem, a: Solution, target: Point) -> Solution | None:
    """The solution at `target`, reached by a step from a, so that the two meshes correspond."""
    frame = problem.frame
    if target.orbit is None:
        b = problem.solve(problem.lift(target, a).u, a.weights * a.tangent, 12)
        return b and problem.inspect(b)
    start = frame.signature(problem.point(a))
    chord = frame.signature(target) - start
    b, done, step = a, 0.0, 0.1 * float(np.linalg.norm(chord))
    if step < 1e-6:
        return None
    for _ in range(12):
        step = math.copysign(min(abs(step), problem.reach(b) if step > 0 else 0.1), step)
        c = problem.solve(b.u + step * b.tangent, b.weights * b.tangent, 12)
        if c is None:
            step /= 3
            continue
        reached = (
            (frame.signature(problem.point(problem.inspect(c))) - start) @ chord / (chord @ chord)
        )
        if reached < 0 and b is a:  # the tangent faces away from the target
            a.tangent, step = -a.tangent, abs(step)
            continue
        b, done, step = c, reached, step * (1 - reached) / (reached - done + 1e-300)
        if abs(1 - done) < 1e-5:
            return b
    return b if abs(1 - done) < 1e-2 else None


def holds(curve: Curve, point: Point) -> bool:
    """Whether `point` is one of the curve's solutions, stored or in between."""
    offsets = curve._signatures - curve._frame.signature(point)
    if (abs(offsets).max(axis=1) < 1e-7).any():
        return True
    if curve.kind == Kind.HOM:  # its orbits differ in their periods, which mean nothing
        return bool(near_chord(offsets[:-1], offsets[1:], 1e-3, 0.1).any())
    steps = np.flatnonzero(near_chord(offsets[:-1], offsets[1:])).tolist()
    for i in sorted(steps, key=lambda i: abs(offsets[i] + offsets[i + 1]).max())[:3]:
        try:
            problem, a, b = resume(curve, i)
            if passes(problem, a, b, point, offsets[i : i + 2]):
                return True
        except Unresolved:  # next to a singular point; only the stored solutions can tell
            if near_chord(offsets[i : i + 1], offsets[i + 1 : i + 2], 2e-3, 0.0)[0]:
                return True
    return False
