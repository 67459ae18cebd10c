"""Folds of equilibria, f = 0 and J v = 0, with cusps, Bogdanov-Takens and zero-Hopf points."""

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.algebraic import Algebraic
from continuation.problems.spectra import complement
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved


class ZeroEigenvalue(Algebraic):
    """Curves along which one eigenvalue is zero. Their spectral tests come first."""

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        value = self.crossing(root, changed[0])
        if not value.imag:
            return [self.special(root, Kind.BT, 1, **self.takens(root))]
        if len(changed) % 2:
            raise Unresolved
        return [self.special(root, Kind.ZH, 2, omega=value.imag)]

    def takens(self, root: Solution) -> dict[str, float]:
        """The coefficients at a double zero. There are none if it has two eigenvectors."""
        values = np.linalg.svd(self.jacobian(root), compute_uv=False)
        return self.expansion(root).takens() if values[-2] > 1e-9 * values[0] + 1e-12 else {}


class Folds(ZeroEigenvalue):
    kind = Kind.LP

    def equations(self) -> tuple[list[Node], list[Node]]:
        structure = self.frame.structure
        v, rates = symbols("v", self.frame.n), structure.scaled_rates
        return v, rates + directional(rates, dict(zip(structure.z, v, strict=True)))

    def gauges(self, aux: np.ndarray) -> np.ndarray:
        return aux[None]

    def auxiliaries(self, point: Point, jacobian: np.ndarray) -> np.ndarray:
        return np.linalg.svd(jacobian)[2][-1]

    def inspect(self, solution: Solution) -> Solution:
        n, jacobian = self.frame.n, self.jacobian(solution)
        v = solution.u[n : 2 * n]
        solution.tests = self.judge(solution, complement(jacobian, v[:, None]), 0.0)
        # The left null vector, signed as in the adjugate so that it is continuous through BT.
        left, _, right = np.linalg.svd(jacobian)
        w = left[:, -1] * np.linalg.det(left) * np.linalg.det(right) * np.sign(right[-1] @ v)
        curvature = solution.linear[n:, :n] @ v
        solution.tests.append(float(w @ curvature - 1e-14 * abs(curvature).sum()))
        return solution

    def point(self, solution: Solution) -> Point:
        with np.errstate(divide="ignore", invalid="ignore"):  # the coefficient has a pole at BT
            solution.extras["coefficients"] = self.expansion(solution).fold()
        return super().point(solution)

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        cusp = self.frame.n - 1
        if changed == [cusp]:
            return [self.special(root, Kind.CP, 0, **self.expansion(root).cusp())]
        return super().classify(root, [i for i in changed if i != cusp])
