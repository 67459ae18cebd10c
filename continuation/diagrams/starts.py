"""First solutions: how each curve is entered from a point on it or from the point of its birth."""

import math

import numpy as np

from continuation.numerics.piecewise import node_times
from continuation.problems.algebraic import Algebraic, jacobian_at, linearise
from continuation.problems.cycle import Cycles
from continuation.problems.doubling import Doublings
from continuation.problems.equilibrium import Equilibria
from continuation.problems.hopf import eigenvector
from continuation.problems.periodic import Periodic
from continuation.problems.table import cover_of, problem_for
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Problem, Solution, axis
from continuation.stepper.frame import Frame
from continuation.stepper.loop import turned

Start = tuple[Problem, Solution]
_SIZES = (3e-3, 3e-4, 3e-5, 3e-6)  # of a newborn cycle, to try in turn


def on_curve(kind: Kind, frame: Frame, point: Point) -> Start | None:
    """The curve of this kind that passes through `point`."""
    problem = problem_for(kind, frame, point)
    guess = problem.lift(point)
    held = sorted(range(-frame.k, 0), key=lambda i: frame.names[i] in point._free)
    normals = [axis(guess, i) for i in held]
    generic = np.sqrt(guess.weights) * np.cos(1.0 + np.arange(len(guess.u)) % frame.n)
    if isinstance(problem, Periodic):  # across the orbit's swing, which changes at a fold
        grid, generic = problem.grid(guess.u), np.zeros(len(guess.u))
        problem.grid(generic)[:] = problem.grid(guess.weights) * (grid - grid.mean(axis=(0, 1)))
    at_fold = point.kind == Kind.LPC and kind == Kind.CYCLE
    normals.insert(0 if at_fold or isinstance(problem, Algebraic) else len(normals), generic)
    for normal in normals:
        solution = problem.solve(guess.u, normal, 15)
        if (
            solution is None
            or not (abs(solution.u - guess.u)[-frame.k :] < 1e-3 * frame.widths).all()
        ):
            continue
        solution = problem.settle(problem.inspect(solution))
        for i in range(-frame.k, 0):  # a start on the box's edge must not drift off it
            edge = min(max(solution.u[i], frame.lows[i]), frame.highs[i])
            if abs(edge - solution.u[i]) > 1e-13 * frame.widths[i] and frame.holds(
                frame.values(point)
            ):
                solution = problem.pin(solution, i, edge) or solution
        if point.kind not in (kind, Kind.HOM):
            return _off_the_point(problem, solution)
        return problem, solution
    return None


def zero_kind(frame: Frame, point: Point) -> Kind:
    """Whether the zero eigenvalue at `point` belongs to folds or, as under symmetry, to branch points."""
    problem = Equilibria(frame)
    u = problem.lift(point).u
    matrix = linearise(problem.function, u, frame.constants, len(u)) * problem.metric(u)[0]
    values = np.linalg.svd(matrix, compute_uv=False)
    return Kind.BP if values[-1] <= 1e-7 * values[0] else Kind.LP


def _off_the_point(problem: Problem, solution: Solution) -> Start | None:
    """A small step aside, so that the special point is met, and judged, like any other."""
    for side in (solution, turned(problem, solution)):
        aside = problem.solve(side.u + 1e-3 * side.tangent, side.weights * side.tangent)
        inside = aside and problem.frame.holds(aside.u[-problem.frame.k :].tolist())
        if aside and inside and min(problem.inspect(aside).stops, default=1.0) > 0:
            return problem, aside
    return None


def from_hopf(frame: Frame, point: Point) -> Start | None:
    """A small cycle next to a Hopf point, facing away from it."""
    problem, omega = Cycles(frame), point.coefficients["omega"]
    z, values = point._x / frame.scale, frame.values(point)
    mesh = np.linspace(0.0, 1.0, 9)
    mode = eigenvector(jacobian_at(frame, z, values), omega)
    wave = (np.exp(2j * math.pi * node_times(mesh))[:, None] * mode).real
    rest = np.concatenate([mesh, np.tile(z, len(wave)), [math.log(2 * math.pi / omega)], values])
    return _newborn(problem, rest, np.concatenate([0 * mesh, wave.ravel(), [0.0, 0.0]]))


def from_doubling(frame: Frame, point: Point) -> Start | None:
    """A cycle of twice the period next to a period doubling, facing away from it."""
    doublings = Doublings(frame, cover_of(frame, point))
    guess = doublings.lift(point)
    found = doublings.solve(guess.u, None, 12)
    if found is None:
        return None
    problem, grid, n = Cycles(frame, 2 * doublings.cover), doublings.grid(found.u), frame.n
    half = doublings.mesh(found.u) / 2
    mesh, scalars = np.append(half, 0.5 + half[1:]), found.u[-problem.q :].copy()
    scalars[:-1] += math.log(2)
    twice = np.concatenate([mesh, *[grid[..., :n].ravel()] * 2, scalars])
    split = np.concatenate([0 * mesh, grid[..., n:].ravel(), -grid[..., n:].ravel(), 0 * scalars])
    return _newborn(problem, twice, split)


def _newborn(problem: Cycles, u: np.ndarray, away: np.ndarray) -> Start | None:
    weights = problem.metric(u)[0]
    away = away / math.sqrt(away**2 @ weights)
    best = None
    for size in _SIZES:
        solution = problem.solve(u + size * away, weights * away, 12)
        if solution is not None:
            best = solution
            if _course(solution) @ (away * weights) > 0.995:  # nothing can lie in between
                break
    if best is None:
        return None
    return problem, problem.inspect(best) if problem.resolved(best) else problem.settle(best)


def through_branch_point(frame: Frame, point: Point) -> list[Start]:
    """Solutions close to a BP or BPC point on all its branches, those of other branches first."""
    kind = Kind.EQUILIBRIUM if point.orbit is None else Kind.CYCLE
    problem = problem_for(kind, frame, point)
    assert isinstance(problem, Equilibria | Cycles)
    centre = problem.lift(point)
    weights, (first, second) = centre.weights, problem.null_plane(centre)
    first = first / math.sqrt(first**2 @ weights)
    second = second - first * ((first * second) @ weights)
    second = second / math.sqrt(second**2 @ weights)
    found: list[Solution] = []
    for size in (3e-3, 3e-4, 3e-5) if point.orbit is None else (1e-2, 2e-3, 3e-2):
        found = []
        for angle in 0.1 + np.arange(12) * math.pi / 6:
            away = math.cos(angle) * first + math.sin(angle) * second
            solution = problem.solve(centre.u + size * away, weights * away, 15)
            if solution is None or not frame.holds([solution.u[-1]]):
                continue
            offset = solution.u - centre.u
            length = math.sqrt(offset**2 @ weights)
            straight = (offset * _course(solution)) @ weights > 0.98 * length
            new = all((_course(s) * _course(solution)) @ weights < 0.9995 for s in found)
            if straight and new and length < 2 * size:
                found.append(problem.inspect(solution))
        if len(found) >= 4:
            break
    inside = [s for s in found if min(s.stops, default=1.0) > 0]
    if point._heading is not None:
        scale = np.append(np.resize(frame.scale, len(point._heading) - 1), frame.widths)
        own = _direction(point._heading / scale)
        inside.sort(key=lambda s: abs(_direction(problem.heading(s) / scale) @ own))
    return [(problem, solution) for solution in inside]


def _course(solution: Solution) -> np.ndarray:
    """The unit tangent at a fixed mesh."""
    still = solution.tangent if solution.still is None else solution.still
    return still / math.sqrt(still**2 @ solution.weights)


def _direction(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) + 1e-300)
