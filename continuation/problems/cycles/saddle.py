"""How a cycle of long period lies towards the equilibrium next to its slowest point."""

from dataclasses import replace

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.dense import find_roots
from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.solution import CycleSolution, Passage
from continuation.problems.equilibria.fold import Folds
from continuation.problems.field import jacobian_at
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Limit, Stability
from continuation.results.record import Record
from continuation.stepper.contract import Problem

NEAR = 0.05  # of the orbit's size: within this, the flow is about linear


def as_homoclinic(frame: Frame, cycle: Record, found: Passage) -> Record:
    """The cycle as an orbit that is homoclinic to the saddle which it passes."""
    quantity = found.outward - found.inward
    attracts = quantity < 0 and (found.eigenvalues.real > 0).sum() == 1
    return replace(
        cycle,
        kind=Kind.HOM,
        x=frame.unscaled(found.z),
        spectrum=found.eigenvalues,
        stability=Stability.STABLE if attracts else Stability.UNSTABLE,
        coefficients={"saddle_quantity": quantity},
        limit=Limit.SADDLE,
    )


def _sizes(solution: CycleSolution) -> np.ndarray:
    low, high = solution.survey.extremes[0]
    return high - low + 1e-3 * (high - low).max()


def slowest(solution: CycleSolution) -> tuple[np.ndarray, float]:
    """The orbit's slowest point, and the ratio of its speed to the greatest."""
    n = solution.layout.n
    speeds = abs(solution.rates[:, :n] / _sizes(solution)).max(axis=1)
    node = divmod(int(speeds.argmin()), POINTS)
    return solution.grid[node][:n], float(speeds.min() / speeds.max())


def passage(collocation: Collocation, solution: CycleSolution) -> Passage | None:
    """The passage by a saddle, if the orbit has one."""
    if not solution.passage_sought:
        solution.passage, solution.passage_sought = _passage(collocation, solution), True
    return solution.passage


def _passage(collocation: Collocation, solution: CycleSolution) -> Passage | None:
    frame, values = collocation.frame, solution.u[-collocation.frame.k :]
    field, roots = frame.structure.vector_field(True), slowest(solution)[0][None].copy()
    find_roots(field.address, field.pattern, frame.constants_at(values), roots)
    offsets = abs(solution.grid[..., : frame.n] - roots[0]) / _sizes(solution)
    distances = offsets.max(axis=2).mean(axis=1)
    if not distances.min() < NEAR:
        return None
    eigenvalues = np.linalg.eigvals(jacobian_at(frame, roots[0], values))
    reading = frame.system.reading
    growth = eigenvalues.real[reading.own_rates(eigenvalues)] if reading else eigenvalues.real
    if not growth.min() < 0 < growth.max():
        return None
    dwell = float(np.diff(solution.mesh) @ (distances < NEAR)) * collocation.period(solution.u)
    rates = float(growth[growth > 0].min()), float(-growth[growth < 0].max())
    return Passage(roots[0], eigenvalues, distances, *rates, dwell)


def nearby_fold(
    problem: Problem[CycleSolution], solution: CycleSolution, name: str
) -> Record | None:
    """The fold of equilibria, found by varying `name`, next to the orbit's slowest point."""
    frame, cycle, z = problem.frame, problem.record(solution), slowest(solution)[0]
    held = {other: value for other, value in cycle.varied.items() if other != name}
    folds = Folds(frame.within({name: frame.box[name]}, **held))
    fold = folds.solve_near(replace(cycle, x=frame.unscaled(z), profile=None))
    if fold is None or not (abs(fold.u[: len(z)] - z) / _sizes(solution)).max() < NEAR:
        return None
    return folds.record(fold)
