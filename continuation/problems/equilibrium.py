"""Equilibria, f(z, p) = 0, with their folds, branch points and Hopf points."""

import numpy as np

from continuation.model.graph import Node
from continuation.numerics.lapack import eigenvalues
from continuation.problems.algebraic import Algebraic, linearise
from continuation.problems.branch_point import BranchPoints
from continuation.problems.hopf import hopf_coefficients
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved


class Equilibria(Algebraic):
    """Test 0 is the parameter's direction. With the real crossings it tells three cases apart:

    both change at a fold, the crossing alone at a branch point, and the direction alone at a
    pitchfork that is met from the side.
    """

    kind = Kind.EQUILIBRIUM
    stride = 0.0973  # no round number, so that steps do not land exactly on bifurcations
    turns = True

    def equations(self) -> tuple[list[Node], list[Node]]:
        return [], self.frame.structure.scaled_rates

    def inspect(self, solution: Solution) -> Solution:
        growth = self.judge(solution, eigenvalues(self.jacobian(solution)))
        solution.tests = [float(solution.tangent[-1] / self.frame.widths[0]) - 1e-14, *growth]
        return solution

    def outline(self, solution: Solution) -> np.ndarray:
        outline = np.array([solution.u[::-1], solution.tangent[::-1]])
        outline[:, 0] /= self.frame.widths[0]
        return outline

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        values = [self.crossing(root, i - 1) for i in changed if i]
        omegas, real = [v.imag for v in values if v.imag], sum(not v.imag for v in values)
        if len(omegas) % 2 or (
            omegas and (max(omegas) > 1.001 * min(omegas) or (0 in changed) > real)
        ):
            raise Unresolved
        found = []
        if omegas:
            coefficients = hopf_coefficients(self.expansion(root), omegas[0], len(values) == 2)
            found.append(
                _multiple(self.special(root, Kind.H, len(values), **coefficients), len(omegas) // 2)
            )
        if real == 1 and 0 in changed:
            found.append(self.special(root, Kind.LP, len(values), **self.expansion(root).fold()))
        elif real > 1:
            found.append(_multiple(self.special(root, Kind.BP, len(values)), real))
        elif real or not omegas:
            found += self._branch_point(root, bool(real))
        return found

    def _branch_point(self, root: Solution, crossed: bool) -> list[Point]:
        point = self.special(root, Kind.BP, 1)
        exact = BranchPoints(self.frame)
        solution = exact.polish(point)
        # Unless the point is genuine, the step has leapt the gap between branches that nearly meet.
        if solution and not exact.genuine(solution):
            raise Unresolved
        if solution and self.frame.same(exact.point(solution), point, 1e-2):
            point = exact.point(solution)._but(_slope=point._slope)
        elif not crossed and abs(root.spectrum).min() > 1e-6 * root.extras["rate"]:
            raise Unresolved
        return [point._but(_heading=self.heading(root))]

    def heading(self, solution: Solution) -> np.ndarray:
        """The direction of the branch, in the user's units."""
        return np.append(solution.tangent[:-1] * self.frame.scale, solution.tangent[-1])

    def null_plane(self, solution: Solution) -> list[np.ndarray]:
        """Two directions that span the tangents of both branches at a branch point."""
        units = self.metric(solution.u)[0]
        matrix = linearise(self.function, solution.u, self.frame.constants, len(units))
        return list(np.linalg.svd(matrix * units)[2][-2:] * units)


def _multiple(point: Point, multiplicity: int) -> Point:
    return point._but(note=f"multiplicity {multiplicity}") if multiplicity > 1 else point
