"""Go back onto a finished curve, from nothing but its stored solutions."""

from __future__ import annotations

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
        if exact and (not near.iterations or frame.same(*map(problem.point, (exact, near)), 0.03)):
            found.append(problem.point(exact))
        elif near.iterations and abs(near.u[index] - value) < frame.tolerance * width:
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
    chord = (problem.lift(other, rough).u - rough.u) * (-1 if flip else 1)
    normal = rough.weights * chord
    a = problem.solve(rough.u, rough.mesh, normal, 12)
    if a is None:
        raise Unresolved
    b, solved = problem.lift(other, a), None
    at_end = other is curve.solutions[0] or other is curve.solutions[-1]
    if other.kind == curve.kind or not (at_end or other.kind in _SINGULAR):
        solved = problem.solve(b.u, b.mesh, normal, 12)
    b = problem.inspect(solved) if solved else replace(b, tangent=chord / (distance(a, b) + 1e-300))
    problem.inspect(a)
    a.u[-frame.k :], b.u[-frame.k :] = frame.values(own), frame.values(other)
    return (problem, b, a) if flip else (problem, a, b)


def holds(curve: Curve, point: Point) -> bool:
    """Whether `point` is one of the curve's solutions, stored or in between."""
    offsets = curve._signatures - curve._frame.signature(point)
    if (abs(offsets).max(axis=1) < 1e-7).any():
        return True
    steps = np.flatnonzero(near_chord(offsets[:-1], offsets[1:])).tolist()
    for i in sorted(steps, key=lambda i: abs(offsets[i] + offsets[i + 1]).max())[:3]:
        try:
            problem, a, b = resume(curve, i)
            if passes(problem, a, b, point, offsets[i : i + 2]):
                return True
        except Unresolved:
            return True  # so close to a singular place that a second curve could not be told apart
    return False
