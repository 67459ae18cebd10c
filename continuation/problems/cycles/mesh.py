"""Keep the mesh of a periodic solution as fine as its error demands, and no finer."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from continuation.numerics.mesh import plan_mesh
from continuation.numerics.survey import carry
from continuation.problems.cycles.collocation import Collocation, move_with_fronts
from continuation.problems.cycles.shrinking import can_halve
from continuation.problems.cycles.solution import CycleSolution
from continuation.stepper.contract import START_ITERATIONS, Discretisation, Problem
from continuation.stepper.solution import GROWTH

MAX_INTERVALS = 2000

# All in units of the target error. A new mesh aims low, so that it serves for several steps.
_ACCEPTED, _KEPT, _AIM = 5.0, (0.05, 0.7), 0.125
_BLURRED = 0.1  # of a multiplier's distance from the circle: with more noise, the mesh is renewed
_NEUTRAL = 0.1  # a multiplier's logarithm: a smaller one magnifies the mesh's error tenfold
_CHANCE = 1e-3  # of the tolerance
_SIMILAR_SIZE = (0.85, 1.25)  # a new mesh with so many times the intervals is not worth the move
_MAX_MESHES, _MESHES_TO_SETTLE = 6, 3  # after which the parameters' change is rounding, not error

Normal = Callable[[CycleSolution], np.ndarray | None]


def _least_growth(solution: CycleSolution) -> float:
    """How near the multipliers come to the unit circle."""
    return min((abs(x) for test, x in solution.tests.items() if test.name == GROWTH), default=1.0)


class AdaptiveMesh(Discretisation[CycleSolution]):
    """Along a curve the orbit is held to `target`; a point that users get, to `fine_target`."""

    def __init__(self, problem: Problem[CycleSolution], collocation: Collocation) -> None:
        self.problem, self.collocation, self.frame = problem, collocation, problem.frame
        # At the mesh points, and so in the parameters, the order is 12 where it is 7 in between.
        self.target = 0.3 * self.frame.tolerance**0.6
        self.fine_target = min(self.target, 3 * self.frame.tolerance)

    def accepts(self, solution: CycleSolution) -> bool:
        """An orbit that repeats after half its period belongs to another curve, and is refused too."""
        survey = solution.survey
        repeats = can_halve(self.collocation) and survey.odd < 3 * survey.error * survey.size
        return survey.error < _ACCEPTED * self.target and not repeats

    def adapt(self, solution: CycleSolution) -> CycleSolution:
        error = solution.survey.error / self.target
        nearest = _least_growth(solution)
        if solution.noise > max(_BLURRED * nearest, self.fine_target):
            mesh = self._planned(solution, max(solution.survey.error / 4, self.fine_target))
            return solution if mesh is None else self.moved(solution, mesh)
        if _KEPT[0] < error < _KEPT[1]:
            return solution
        mesh = self._planned(solution, _AIM * self.target)
        if mesh is None:
            return solution
        similar = _SIMILAR_SIZE[0] < len(mesh) / len(solution.mesh) < _SIMILAR_SIZE[1]
        return solution if similar and 2 * error < 1 else self.moved(solution, mesh)

    def remesh(self, solution: CycleSolution) -> CycleSolution:
        return self._improve(solution, lambda s: s.normal, self.target, measure=False)

    def sharpen(self, solution: CycleSolution) -> CycleSolution | None:
        """Beside a multiplier near 1 a mesh's error is magnified, until it hides the branch's course."""
        if self.target <= self.fine_target or _least_growth(solution) > _NEUTRAL:
            return None
        self.target = self.fine_target
        sharp = self.remesh(solution)
        return sharp if sharp.iterations and self.accepts(sharp) else None

    def refine(self, solution: CycleSolution, index: int) -> CycleSolution:
        fine = self.converge(solution, lambda s: s.axis(index))
        fine.u[index] = solution.u[index]
        return fine

    def converge(
        self, solution: CycleSolution, normal: Normal, finer: float = 1.0
    ) -> CycleSolution:
        """The inspected solution on meshes so fine that its parameters no longer change."""
        return self._improve(solution, normal, self.fine_target / finer, measure=True)

    def moved(self, solution: CycleSolution, mesh: np.ndarray) -> CycleSolution:
        """The solution, interpolated onto another mesh. Its survey stays that of the old one."""
        assert solution.fixed_tangent is not None
        old, d, curvature = solution.mesh, solution.layout.d, solution.curvature
        u = carry(solution.u, old, mesh, d)
        moved = replace(
            solution,
            u=u,
            tangent=carry(solution.fixed_tangent, old, mesh, d),
            curvature=None if curvature is None else carry(curvature, old, mesh, d),
            weights=self.collocation.metric(u).weights,
            iterations=0,
            surveyed=solution.survey,
        )
        move_with_fronts(moved)
        return moved

    def _planned(self, solution: CycleSolution, target: float) -> np.ndarray | None:
        """The mesh for an error of `target`, unless that would be too large."""
        if not solution.iterations or not math.isfinite(solution.survey.error):
            return None
        layout, pattern = solution.layout, self.collocation.function.pattern
        # Liouville's formula gives one multiplier of each group however stiff the orbit is.
        by_liouville = layout.n <= len(self.frame.structure.groups) + layout.autonomous
        stiff = 0 if by_liouville and layout.d < 2 * layout.n else layout.n
        errors = solution.survey.errors
        mesh = plan_mesh(solution.mesh, errors, target, solution.rates, pattern, stiff)
        return mesh if 0 < len(mesh) <= MAX_INTERVALS + 1 else None

    def _improve(
        self, solution: CycleSolution, normal: Normal, target: float, measure: bool
    ) -> CycleSolution:
        """Solve on better meshes until the orbit's error is below `target`.

        With `measure`, the parameters must also have settled, and their last change is the error.
        """
        frame, k, correct = self.frame, self.frame.k, self.problem.correct
        if not solution.iterations:
            solution = correct(solution.u, normal(solution), START_ITERATIONS) or solution
        for attempt in range(_MAX_MESHES):
            mesh = self._planned(solution, target / 4)
            if mesh is None:
                break
            guess = self.moved(solution, mesh)
            better = correct(guess.u, normal(guess), START_ITERATIONS)
            if better is None:
                break
            sizes = np.maximum(1.0, abs(better.u[-k:]))
            change, solution = abs(better.u[-k:] - solution.u[-k:]), better
            if measure:
                # Two meshes can agree better than either does with the truth.
                floor = _CHANCE * frame.tolerance + 1e-13
                solution.measured_error = 2 * float((change / sizes).max()) + floor
            if solution.survey.error < target:
                allowed = frame.tolerance * np.minimum(sizes, frame.units(better.u[-k:]))
                settled = (3 * change < allowed).all()
                if settled or not measure or attempt >= _MESHES_TO_SETTLE:
                    break
                target /= 8
        return self.problem.inspect(solution) if solution.iterations else solution
