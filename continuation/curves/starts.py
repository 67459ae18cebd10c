"""First solutions: how each curve is entered from a point on it or from the point of its birth."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

import numpy as np

from continuation.generic import generic_vector
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.cycles.doubling import Doublings
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.cycles.torus import Tori
from continuation.problems.equilibria.algebraic import Algebraic
from continuation.problems.equilibria.equilibrium import Equilibria
from continuation.problems.equilibria.hopf import eigenvector
from continuation.problems.field import jacobian_at, linearise
from continuation.problems.table import cover_of, problem_for
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind
from continuation.records.logarithms import frame_of
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES, Problem
from continuation.stepper.loop import Start
from continuation.stepper.solution import START_ITERATIONS, Solution
from continuation.tolerances import HALF_DIGITS, SOLVE_ROUNDING, TINY

P = ParamSpec("P")

_ITERATIONS = START_ITERATIONS + 3  # next to a singular point, Newton converges only linearly
_DRIFT = 1e-3  # of the box: a corrector that moves the parameters more has found another point
_ASIDE = 1e-3  # the step off a special point
_NEWBORN_SIZES = (3e-3, 3e-4, 3e-5, 3e-6)  # to try in turn
_RESONANT_ANGLES = (0.1, 0.02, 0.3)  # likewise
_UNTURNED = 0.995  # the cosine up to which no fold can lie between a newborn cycle and its birth
_EQUILIBRIUM_RADII = (3e-3, 3e-4, 3e-5)  # of the spheres round a branch point, tried in turn
_CYCLE_RADII = (1e-2, 2e-3, 3e-2)  # the same for cycles, whose meshes resolve less
_SYMMETRIC_RADII = (3e-2, 3e-3)  # the other critical directions part only with a high power of it
_RADIAL = 0.98  # the least cosine between a branch and the ray from the point that it passes
_SAME_DIRECTION = 0.9995  # a cosine: two degrees
_FIRST_MESH = np.linspace(0.0, 1.0, 9)  # of a cycle next to a Hopf point, which is a plain wave
_ONE_TURN = np.exp(2j * math.pi * node_times(_FIRST_MESH))[:, None]


def _or_none(start: Callable[P, Start | None]) -> Callable[P, Start | None]:
    """A start that overflows, or meets a singular matrix, is one that was not found."""

    @wraps(start)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> Start | None:
        with suppress(*FAILURES):
            return start(*arguments, **keywords)
        return None

    return guarded


@_or_none
def on_curve(kind: Kind, frame: Frame, record: Record) -> Start | None:
    """The curve of this kind that passes through `record`."""
    problem = problem_for(kind, frame, record)
    guess = problem.guess(record)
    for normal in _normals(problem, guess, record):
        solution = problem.correct(guess.u, normal, _ITERATIONS)
        if solution is None:
            continue
        if not (abs(solution.u - guess.u)[-frame.k :] < _DRIFT * frame.widths).all():
            continue
        solution = problem.mesh.remesh(problem.inspect(solution))
        for i in range(-frame.k, 0):  # a start on the box's edge must not drift off it
            edge = min(max(solution.u[i], frame.lows[i]), frame.highs[i])
            outside = abs(edge - solution.u[i]) > SOLVE_ROUNDING * frame.widths[i]
            if outside and frame.holds(frame.values(record)):
                solution = problem.correct_at(solution, i, edge) or solution
        if record.kind not in (kind, *CONNECTING):
            return _off_the_point(problem, solution)
        return Start(problem, solution)
    return None


def _normals(problem: Problem, guess: Solution, record: Record) -> Iterator[np.ndarray]:
    """Planes through the guess that the curve may cross, the likeliest first."""
    frame, at_fold = problem.frame, record.kind == Kind.LPC and problem.kind == Kind.CYCLE
    if generic_first := at_fold or isinstance(problem, Algebraic):
        yield _generic_normal(problem, guess)
    yield from map(
        guess.axis, sorted(range(-frame.k, 0), key=lambda i: frame.names[i] in record.varied)
    )
    if not generic_first:
        yield _generic_normal(problem, guess)


def _generic_normal(problem: Problem, guess: Solution) -> np.ndarray:
    if not isinstance(problem, Periodic):
        return np.sqrt(guess.weights) * np.resize(generic_vector(problem.frame.n), len(guess.u))
    grid, normal = problem.layout.grid, np.zeros(len(guess.u))
    swing = grid(guess.u) - grid(guess.u).mean(axis=(0, 1))  # which changes at a fold
    grid(normal)[:] = grid(guess.weights) * swing
    return normal


def zero_kind(frame: Frame, record: Record) -> Kind:
    """Whether a zero eigenvalue belongs to folds or, as under symmetry, to branch points."""
    problem = Equilibria(frame)
    u = problem.guess(record).u
    matrix = linearise(problem.function, u, frame.constants, len(u)) * problem.metric(u)[0]
    values = np.linalg.svd(matrix, compute_uv=False)
    return Kind.BP if values[-1] <= HALF_DIGITS * values[0] else Kind.LP


def _off_the_point(problem: Problem, solution: Solution) -> Start | None:
    """A small step aside, so that the special point is met, and judged, like any other."""
    for side in (solution, solution.reversed()):
        aside = problem.correct(side.u + _ASIDE * side.tangent, side.normal)
        inside = aside and problem.frame.holds(aside.u[-problem.frame.k :].tolist())
        if aside and inside and problem.inspect(aside).within_stops:
            return Start(problem, aside)
    return None


@_or_none
def along(frame: Frame, point: Record, direction: np.ndarray) -> Start | None:
    """The equilibrium a little way from a branch point in this scaled direction, facing away from it."""
    problem = Equilibria(frame)
    centre, away = problem.guess(point), np.append(direction, 0.0)
    away /= math.sqrt(away**2 @ centre.weights)
    for radius in _SYMMETRIC_RADII:
        found = problem.correct(centre.u + radius * away, centre.weights * away, _ITERATIONS)
        if found and (found.u - centre.u) ** 2 @ centre.weights < radius:
            return Start(problem, problem.inspect(found))
    return None


@_or_none
def from_hopf(frame: Frame, hopf: Record, mode: np.ndarray | None = None) -> Start | None:
    """A small cycle next to a Hopf point, facing away from it. A multiple point needs the scaled `mode`."""
    problem, omega = Cycles(frame), hopf.coefficients["omega"]
    z, values = frame.scaled(hopf.x), frame.values(hopf)
    mode = eigenvector(jacobian_at(frame, z, values), omega) if mode is None else mode
    wave, still = _ONE_TURN * mode, z[None].repeat(len(_ONE_TURN), 0)
    at_rest = np.concatenate([_FIRST_MESH, still.ravel(), [math.log(2 * math.pi / omega)], values])
    away = np.zeros(len(at_rest))
    away[len(_FIRST_MESH) : -2] = wave.real.ravel()
    return _newborn(problem, at_rest, away)


@_or_none
def from_doubling(frame: Frame, doubling: Record) -> Start | None:
    """A cycle of twice the period next to a period doubling, facing away from it."""
    frame = frame_of(frame, doubling)
    doublings = Doublings(frame, cover_of(frame, doubling))
    found = doublings.correct(doublings.guess(doubling).u, None, START_ITERATIONS)
    if found is None:
        return None
    problem, grid, n = Cycles(frame, 2 * doublings.cover), found.grid, frame.n
    half = found.mesh / 2
    mesh, scalars = np.append(half, 0.5 + half[1:]), found.u[-problem.layout.q :].copy()
    scalars[:-1] += math.log(2)
    twice = np.concatenate([mesh, *[grid[..., :n].ravel()] * 2, scalars])
    split = np.concatenate([0 * mesh, grid[..., n:].ravel(), -grid[..., n:].ravel(), 0 * scalars])
    return _newborn(problem, twice, split)


def beside_resonance(frame: Frame, record: Record) -> Iterator[Record]:
    """A point on the NS curve that starts in an R1 or R2 point, found with its angle held."""
    problem = Tori(frame_of(frame, record), cover_of(frame, record))
    for angle in _RESONANT_ANGLES:
        theta = angle if record.kind == Kind.R1 else math.pi - angle
        with suppress(*FAILURES):
            guess = problem.guess(replace(record, coefficients={"theta": theta}))
            problem.set_mode(guess)
            found = problem.correct(guess.u, guess.axis(-problem.layout.q), _ITERATIONS)
            if found and frame.holds(found.u[-2:]):
                yield problem.record(problem.inspect(found))
                return


def _newborn(problem: Cycles, u: np.ndarray, away: np.ndarray) -> Start | None:
    weights = problem.collocation.metric(u).weights
    away = away / math.sqrt(away**2 @ weights)
    best = None
    for size in _NEWBORN_SIZES:
        solution = problem.correct(u + size * away, weights * away, START_ITERATIONS)
        if solution is not None:
            best = solution
            if _course(solution) @ (away * weights) > _UNTURNED:
                break
    if best is None:
        return None
    fine_enough = problem.mesh.accepts(best)
    return Start(problem, problem.inspect(best) if fine_enough else problem.mesh.remesh(best))


def through_branch_point(frame: Frame, record: Record) -> list[Start]:
    """Solutions close to a BP or BPC point on all its branches, those of other branches first."""
    problem = problem_for(Kind.CYCLE if record.profile else Kind.EQUILIBRIUM, frame, record)
    assert isinstance(problem, Equilibria | Cycles)
    centre = problem.guess(record)
    weights, (first, second) = centre.weights, problem.null_plane(centre)  # type: ignore[arg-type]
    first = first / math.sqrt(first**2 @ weights)
    second = second - first * ((first * second) @ weights)
    second = second / math.sqrt(second**2 @ weights)
    found: list[Solution] = []
    for radius in _CYCLE_RADII if record.profile else _EQUILIBRIUM_RADII:
        found = _around(problem, centre, first, second, radius)
        if len(found) >= 4:
            break
    inside = [solution for solution in found if solution.within_stops]
    if record.heading is not None:
        scale = np.append(np.resize(frame.scale, len(record.heading) - 1), frame.widths)
        own = _direction(record.heading / scale)
        inside.sort(key=lambda s: abs(_direction(problem.heading(s) / scale) @ own))  # type: ignore[arg-type]
    return [Start(problem, solution) for solution in inside]


def _around(
    problem: Problem, centre: Solution, first: np.ndarray, second: np.ndarray, radius: float
) -> list[Solution]:
    """The branches that leave the centre, where they cut a circle in the plane of two directions."""
    weights, found = centre.weights, list[Solution]()
    for angle in 0.1 + np.arange(12) * math.pi / 6:
        away = math.cos(angle) * first + math.sin(angle) * second
        solution = problem.correct(centre.u + radius * away, weights * away, _ITERATIONS)
        if solution is None or not problem.frame.holds([solution.u[-1]]):
            continue
        offset = solution.u - centre.u
        length = math.sqrt(offset**2 @ weights)
        radial = (offset * _course(solution)) @ weights > _RADIAL * length
        new = all((_course(s) * _course(solution)) @ weights < _SAME_DIRECTION for s in found)
        if radial and new and length < 2 * radius:
            found.append(problem.inspect(solution))
    return found


def _course(solution: Solution) -> np.ndarray:
    """The unit tangent on a fixed mesh."""
    tangent = solution.fixed_tangent if isinstance(solution, CycleSolution) else solution.tangent
    return tangent / math.sqrt(tangent**2 @ solution.weights)


def _direction(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) + TINY)
