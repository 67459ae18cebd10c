"""Keep the mesh of a periodic solution as fine as its error demands, and no finer."""

import math
from collections.abc import Callable

import numpy as np

from continuation.numerics.mesh import plan_mesh
from continuation.numerics.survey import carry
from continuation.problems.periodic import Periodic
from continuation.results.point import Point
from continuation.stepper.contract import Solution, axis

MAX_INTERVALS = 2000


class Adaptive(Periodic):
    """Along a curve the orbit is held to `target`; a point that users get, to `fine_target`."""

    def resolved(self, solution: Solution) -> bool:
        return self.error(solution) < 5 * self.target

    def moved(self, solution: Solution, mesh: np.ndarray) -> Solution:
        """The solution, interpolated onto another mesh."""
        assert solution.still is not None
        old, moved = self.mesh(solution.u), solution.copy()
        self._survey(solution)  # while the linearisation still fits the mesh
        moved.u, moved.tangent = (carry(x, old, mesh, self.d) for x in (solution.u, solution.still))
        moved.bend = None if solution.bend is None else carry(solution.bend, old, mesh, self.d)
        moved.weights, moved.iterations = self.metric(moved.u)[0], 0
        self._comove(moved)
        return moved

    def planned(self, solution: Solution, target: float) -> np.ndarray | None:
        """The mesh for an error of `target`, unless that would be too large."""
        if not solution.iterations or not math.isfinite(self.error(solution)):
            return None
        n, errors, values = self.frame.n, self._survey(solution)[0], solution.linear[1]
        # In the plane, Liouville's formula gives the multiplier however stiff the orbit is.
        stiff = n if n > 1 + self.autonomous or self.d >= 2 * n else 0
        mesh = plan_mesh(
            self.mesh(solution.u), errors, target, values, self.function.pattern, stiff
        )
        return mesh if 0 < len(mesh) <= MAX_INTERVALS + 1 else None

    def adapt(self, solution: Solution) -> Solution:
        error = self.error(solution)
        if self.target / 20 < error < 0.7 * self.target:
            return solution
        mesh = self.planned(solution, self.target / 8)
        if mesh is None or (
            error < self.target / 2 and 0.85 < len(mesh) / self.head(solution.u) < 1.25
        ):
            return solution
        return self.moved(solution, mesh)

    def settle(self, solution: Solution) -> Solution:
        return self.refine(solution, lambda s: s.weights * s.tangent, self.target, False)

    def sharpen(self, solution: Solution, index: int) -> Solution:
        fine = self.refine(solution, lambda s: axis(s, index), self.fine_target, True)
        fine.u[index] = solution.u[index]
        return fine

    def polish(self, point: Point) -> Solution | None:
        """The isolated solution next to `point`, in a frame with one parameter."""
        guess = self.lift(point)
        solution = self.solve(guess.u, None, 12)
        return solution and self.refine(solution, lambda s: None, self.fine_target, True)

    def refine(
        self,
        solution: Solution,
        normal: Callable[[Solution], np.ndarray | None],
        target: float,
        measure: bool,
    ) -> Solution:
        """Solve on better meshes until the orbit's error is below `target`.

        With `measure`, the parameters must also have settled, and their last change is the error.
        """
        k = self.frame.k
        if not solution.iterations:
            solution = self.solve(solution.u, normal(solution), 12) or solution
        for attempt in range(6):
            mesh = self.planned(solution, target / 4)
            if mesh is None:
                break
            guess = self.moved(solution, mesh)
            better = self.solve(guess.u, normal(guess), 12)
            if better is None:
                break
            sizes = np.maximum(1.0, abs(better.u[-k:]))
            change, solution = abs(better.u[-k:] - solution.u[-k:]), better
            if measure:
                solution.extras["measured"] = float((change / sizes).max()) + 1e-13
            if self.error(solution) < target:
                settled = (
                    change < self.frame.tolerance * np.minimum(sizes, self.frame.widths)
                ).all()
                if settled or not measure or attempt > 2:
                    break
                target /= 8
        return self.inspect(solution) if solution.iterations else solution
