"""Hopf points, as planes V that J leaves invariant: f = 0, J V = V M, trace M = 0.

Unlike a complex eigenvector, the plane stays regular where omega^2 = det M passes through zero.
"""

import cmath
import math

import numpy as np

from continuation.model.derivatives import directional
from continuation.model.graph import Node, symbols
from continuation.problems.equilibria.algebraic import (
    Algebraic,
    AlgebraicDetector,
    AlgebraicEnds,
    Gauge,
    crossing_eigenvalue,
)
from continuation.problems.equilibria.normal_forms import Expansion
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.equilibria.tracking import nearest_pair
from continuation.problems.spectra import complement
from continuation.results.end import Ending, Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.solution import GROWTH, TestFunction, ranks

LYAPUNOV = TestFunction("l1", spectral=False)  # without its poles
TAKENS = TestFunction("omega^2")  # the curve ends where it vanishes

_PURELY_IMAGINARY = 1e-13  # a cubic coefficient with a smaller real part has none but rounding


def eigenvector(jacobian: np.ndarray, omega: float) -> np.ndarray:
    """The one whose eigenvalue is nearest to i omega."""
    return nearest_pair(jacobian, 1j * omega)[1]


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
    if not cmath.isfinite(g):
        return math.nan
    return g.real if abs(g.real) > _PURELY_IMAGINARY * abs(g.imag) else 0.0


class HopfPoints(Algebraic):
    kind = Kind.H

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector, self.ends = _Detector(self), _Ends(self)

    def equations(self) -> tuple[list[Node], list[Node]]:
        structure, n = self.frame.structure, self.frame.n
        v, w, (a, b, c) = symbols("v", n), symbols("w", n), symbols("m", 3)
        rates = structure.scaled_rates
        jv, jw = (directional(rates, dict(zip(structure.z, x, strict=True))) for x in (v, w))
        first = [jv[i] - (a * v[i] + c * w[i]) for i in range(n)]
        second = [jw[i] - (b * v[i] - a * w[i]) for i in range(n)]
        return [*v, *w, a, b, c], [*rates, *first, *second]

    def gauges(self) -> list[Gauge]:
        """Neither vector moves within the plane."""
        n = self.frame.n
        return [{own + i: other + i for i in range(n)} for own in (0, n) for other in (0, n)]

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        omega = record.coefficients.get("omega", 0.0)
        if omega:
            q = eigenvector(jacobian, omega)
            plane = np.linalg.qr(np.array([q.real, q.imag]).T)[0].T
        else:
            plane = np.linalg.svd(jacobian @ jacobian)[2][-2:]
        return np.concatenate([plane.ravel(), (plane @ jacobian @ plane.T).ravel()[:3]])

    def mode(self, solution: AlgebraicSolution) -> tuple[float, np.ndarray]:
        """omega^2, and the eigenvector for i omega."""
        n = self.frame.n
        a, b, c = solution.u[3 * n : 3 * n + 3].tolist()
        square = -a * a - b * c
        root, v, w = 1j * math.sqrt(abs(square)), solution.u[n : 2 * n], solution.u[2 * n : 3 * n]
        return square, b * v + (root - a) * w if abs(b) > abs(c) else (root + a) * v + c * w

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        n = self.frame.n
        square, q = self.mode(solution)
        omega = math.sqrt(abs(square))
        others = complement(self.jacobian(solution), solution.u[n : 3 * n].reshape(2, n).T)
        self.set_spectrum(solution, others, 1j * omega, -1j * omega)
        solution.stops[TAKENS] = square
        l1 = _first_lyapunov(self.expansion(solution), omega, q) if square > 0 else math.nan
        solution.coefficients = {"omega": omega} | ({} if math.isnan(l1) else {"l1": l1})
        # l1 has poles where omega or a real eigenvalue vanishes; these factors cancel them.
        size = np.vdot(q * self.frame.scale, q * self.frame.scale).real / np.vdot(q, q).real
        poles = math.prod(v.real / (abs(v) + omega) for v in others.tolist() if not v.imag)
        solution.tests[LYAPUNOV] = l1 * size * poles * square / solution.test_size**2
        return solution


class _Detector(AlgebraicDetector):
    problem: HopfPoints
    watched = (LYAPUNOV,)

    def classify(self, root: AlgebraicSolution, changed: list[TestFunction]) -> list[Record]:
        problem, crossings = self.problem, ranks(GROWTH, changed)
        square, q = problem.mode(root)
        omega = math.sqrt(abs(square))
        if not crossings:
            l1, l2 = problem.expansion(root).lyapunov(omega, q, 2)
            return [problem.special(root, Kind.GH, 0, omega=omega, l1=l1.real, l2=l2.real)]
        other = crossing_eigenvalue(root, crossings[0]).imag
        if not other:
            return [problem.special(root, Kind.ZH, 1, omega=omega)]
        if len(crossings) % 2:
            raise Unresolved
        return [problem.special(root, Kind.HH, 2, omega=omega, omega2=other)]


class _Ends(AlgebraicEnds):
    problem: HopfPoints

    def crossed(self, solution: AlgebraicSolution, stop: TestFunction) -> Ending:
        if stop != TAKENS:
            return super().crossed(solution, stop)
        solution.spectrum = np.append(solution.noncritical, [0.0, 0.0])
        coefficients = self.problem.expansion(solution).takens()
        return Ending(
            Reason.BIFURCATION, self.problem.special(solution, Kind.BT, 0, **coefficients)
        )
