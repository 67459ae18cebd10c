"""How a cycle of long period lies towards the equilibrium next to its slowest point."""

from dataclasses import dataclass

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.dense import find_roots
from continuation.problems.algebraic import jacobian_at
from continuation.problems.fold import Folds
from continuation.problems.periodic import Periodic
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution

NEAR = 0.05  # of the orbit's size


@dataclass(frozen=True)
class Passage:
    """An orbit's passage by a saddle."""

    z: np.ndarray
    eigenvalues: np.ndarray
    distances: np.ndarray  # of each interval from the saddle, relative to the orbit's size
    outward: float  # the slowest rates away from it and towards it, both positive
    inward: float
    dwell: float  # the time spent NEAR it

    @property
    def distance(self) -> float:
        return float(self.distances.min())

    @property
    def rate(self) -> float:
        return min(self.outward, self.inward)

    def as_point(self, cycle: Point) -> Point:
        """The cycle as a homoclinic orbit."""
        quantity = self.outward - self.inward
        attracts = quantity < 0 and (self.eigenvalues.real > 0).sum() == 1
        return cycle._but(
            kind=Kind.HOM,
            _x=self.z * cycle._scale,
            _spectrum=self.eigenvalues,
            stability="stable" if attracts else "unstable",
            coefficients={"saddle_quantity": quantity},
            note="saddle",
        )


def _sizes(problem: Periodic, solution: Solution) -> np.ndarray:
    low, high = problem.extremes(solution)[0]
    return high - low + 1e-3 * (high - low).max()


def slowest(problem: Periodic, solution: Solution) -> tuple[np.ndarray, float]:
    """The orbit's slowest point, and the ratio of its speed to the greatest."""
    n = problem.frame.n
    speeds = abs(solution.linear[1][:, :n] / _sizes(problem, solution)).max(axis=1)
    node = divmod(int(speeds.argmin()), POINTS)
    return problem.grid(solution.u)[node][:n], float(speeds.min() / speeds.max())


def passage(problem: Periodic, solution: Solution) -> Passage | None:
    """The passage by a saddle, if the orbit has one."""
    if "passage" not in solution.extras:
        solution.extras["passage"] = _passage(problem, solution)
    return solution.extras["passage"]


def _passage(problem: Periodic, solution: Solution) -> Passage | None:
    frame, values = problem.frame, solution.u[-problem.frame.k :]
    field, roots = frame.structure.vector_field(True), slowest(problem, solution)[0][None].copy()
    find_roots(field.address, field.pattern, frame.constants_at(values), roots)
    offsets = abs(problem.grid(solution.u)[..., : frame.n] - roots[0]) / _sizes(problem, solution)
    distances = offsets.max(axis=2).mean(axis=1)
    if not distances.min() < NEAR:
        return None
    eigenvalues = np.linalg.eigvals(jacobian_at(frame, roots[0], values))
    growth = eigenvalues.real
    if not growth.min() < 0 < growth.max():
        return None
    dwell = float(np.diff(problem.mesh(solution.u)) @ (distances < NEAR)) * problem.period(
        solution.u
    )
    rates = float(growth[growth > 0].min()), float(-growth[growth < 0].max())
    return Passage(roots[0], eigenvalues, distances, *rates, dwell)


def nearby_fold(problem: Periodic, solution: Solution, name: str) -> Point | None:
    """The fold of equilibria, found by varying `name`, next to the orbit's slowest point."""
    cycle, z = problem.point(solution), slowest(problem, solution)[0]
    held = {other: value for other, value in cycle._free.items() if other != name}
    folds = Folds(problem.frame.within({name: problem.frame.box[name]}, **held))
    fold = folds.polish(cycle._but(_x=z * cycle._scale, orbit=None))
    if fold is None or not (abs(fold.u[: len(z)] - z) / _sizes(problem, solution)).max() < NEAR:
        return None
    return folds.point(fold)
