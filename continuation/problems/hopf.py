"""Hopf points, as planes V that J leaves invariant: f = 0, J V = V M, trace M = 0.

Unlike a complex eigenvector, the plane stays regular where omega^2 = det M passes through zero.
"""

import math

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.algebraic import Algebraic
from continuation.problems.normal_forms import Expansion
from continuation.problems.spectra import complement
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved


def eigenvector(jacobian: np.ndarray, omega: float) -> np.ndarray:
    """The one whose eigenvalue is nearest to i omega."""
    values, vectors = np.linalg.eig(jacobian)
    return vectors[:, abs(values - 1j * omega).argmin()]


def hopf_coefficients(expansion: Expansion, omega: float, simple: bool) -> dict[str, float]:
    """omega, and l1 unless the pair of eigenvalues is multiple."""
    if not simple:
        return {"omega": omega}
    l1 = _first_lyapunov(expansion, omega, eigenvector(expansion.a, omega))
    return {"omega": omega, "l1": l1} if l1 == l1 else {"omega": omega}


def _first_lyapunov(expansion: Expansion, omega: float, q: np.ndarray) -> float:
    try:
        (g,) = expansion.lyapunov(omega, q, 1)
    except np.linalg.LinAlgError:
        return math.nan
    return g.real if abs(g.real) > 1e-13 * abs(g) else 0.0


class HopfPoints(Algebraic):
    """The tests are the other eigenvalues' real parts, for ZH and HH, and then l1, for GH."""

    kind = Kind.H

    def equations(self) -> tuple[list[Node], list[Node]]:
        structure, n = self.frame.structure, self.frame.n
        v, w, (a, b, c) = symbols("v", n), symbols("w", n), symbols("m", 3)
        rates = structure.scaled_rates
        jv, jw = (directional(rates, dict(zip(structure.z, x, strict=True))) for x in (v, w))
        first = [jv[i] - (a * v[i] + c * w[i]) for i in range(n)]
        second = [jw[i] - (b * v[i] - a * w[i]) for i in range(n)]
        return [*v, *w, a, b, c], [*rates, *first, *second]

    def gauges(self, aux: np.ndarray) -> np.ndarray:
        n = self.frame.n
        rows = np.zeros((4, len(aux)))
        rows[:2, :n] = rows[2:, n : 2 * n] = aux[: 2 * n].reshape(2, n)
        return rows

    def auxiliaries(self, point: Point, jacobian: np.ndarray) -> np.ndarray:
        omega = point.coefficients.get("omega", 0.0)
        plane = np.linalg.svd(jacobian @ jacobian + omega**2 * np.eye(len(jacobian)))[2][-2:]
        if omega:  # the square loses digits that a stiff system needs
            q = eigenvector(jacobian, omega)
            plane = np.linalg.qr(np.array([q.real, q.imag]).T)[0].T
        return np.concatenate([plane.ravel(), (plane @ jacobian @ plane.T).ravel()[:3]])

    def mode(self, solution: Solution) -> tuple[float, np.ndarray]:
        """omega^2, and the eigenvector for i omega."""
        n = self.frame.n
        a, b, c = solution.u[3 * n : 3 * n + 3].tolist()
        square = -a * a - b * c
        root, v, w = 1j * math.sqrt(abs(square)), solution.u[n : 2 * n], solution.u[2 * n : 3 * n]
        return square, b * v + (root - a) * w if abs(b) > abs(c) else (root + a) * v + c * w

    def inspect(self, solution: Solution) -> Solution:
        n = self.frame.n
        square, q = self.mode(solution)
        omega = math.sqrt(abs(square))
        rest = complement(self.jacobian(solution), solution.u[n : 3 * n].reshape(2, n).T)
        solution.tests = self.judge(solution, rest, 1j * omega, -1j * omega)
        solution.stops.append(square)
        l1 = _first_lyapunov(self.expansion(solution), omega, q) if square > 0 else math.nan
        solution.extras["coefficients"] = {"omega": omega} | ({"l1": l1} if l1 == l1 else {})
        # l1 has poles where omega or a real eigenvalue vanishes; these factors cancel them.
        size = np.vdot(q * self.frame.scale, q * self.frame.scale).real / np.vdot(q, q).real
        poles = math.prod(v.real / (abs(v) + omega) for v in rest.tolist() if not v.imag)
        solution.tests.append(l1 * size * poles * square / solution.extras["rate"] ** 2)
        return solution

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        crossings = [i for i in changed if i < self.frame.n - 2]
        square, q = self.mode(root)
        omega = math.sqrt(abs(square))
        if not crossings:
            l1, l2 = self.expansion(root).lyapunov(omega, q, 2)
            return [self.special(root, Kind.GH, 0, omega=omega, l1=l1.real, l2=l2.real)]
        other = self.crossing(root, crossings[0]).imag
        if not other:
            return [self.special(root, Kind.ZH, 1, omega=omega)]
        if len(crossings) % 2:
            raise Unresolved
        return [self.special(root, Kind.HH, 2, omega=omega, omega2=other)]

    def stopped(self, solution: Solution, index: int) -> End:
        if index < len(solution.stops) - 1:
            return super().stopped(solution, index)
        solution.spectrum = np.append(solution.rest, [0.0, 0.0])
        point = self.special(solution, Kind.BT, 0, **self.expansion(solution).takens())
        return End(Reason.BIFURCATION, point)
