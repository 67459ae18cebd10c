"""Hopf points, as planes V that J leaves invariant: f = 0, J V = V M, trace M = 0.

Unlike a complex eigenvector, the plane stays regular where omega^2 = det M passes through zero.
"""

import math

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import ComplexVector, Vector
from continuation.compiler.structs import pack, unpack
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import Node, symbols
from continuation.numerics.eigen import complement
from continuation.numerics.lapack import checked, orthonormal
from continuation.problems.equilibria.algebraic import (
    Algebraic,
    AlgebraicDetector,
    AlgebraicEnds,
    Gauge,
    crossing_eigenvalue,
)
from continuation.problems.equilibria.lyapunov import Taylor, first_lyapunov, taylor_of
from continuation.problems.equilibria.stepping import (
    AlgebraicSetting,
    AlgebraicSolution,
    is_suspect,
    judge,
)
from continuation.problems.equilibria.tracking import nearest_pair
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.roots import between
from continuation.stepper.solution import GROWTH, TestFunction, ranks
from continuation.tolerances import HALF_DIGITS, SLACK

LYAPUNOV = TestFunction("l1", spectral=False)  # without its poles
TAKENS = TestFunction("omega^2")  # the curve ends where it vanishes

# An arclength. If that end is missed by more, the step has jumped to a curve of neutral saddles nearby.
_MISSED = 1e-3


def eigenvector(jacobian: np.ndarray, omega: float) -> np.ndarray:
    """The one whose eigenvalue is nearest to i omega."""
    return nearest_pair(jacobian, 1j * omega)[1]


def hopf_coefficients(
    frame: Frame, solution: AlgebraicSolution, omega: float, simple: bool
) -> dict[str, float]:
    """Of an equilibrium: omega, and l1 unless the pair of eigenvalues is multiple."""
    if not simple:
        return {"omega": omega}
    jacobian = solution.derivative
    q = eigenvector(jacobian[: frame.n, : frame.n], omega)
    l1 = first_lyapunov(taylor_of(frame), frame.constants, solution.u, jacobian, omega, q)
    return _named(omega, l1)


def _named(omega: float, l1: float) -> dict[str, float]:
    return {"omega": omega} if math.isnan(l1) else {"omega": omega, "l1": l1}


@dual
def mode_of(u: Vector, n: int) -> tuple[float, ComplexVector]:
    """omega^2, and the eigenvector for i omega."""
    a, b, c = u[3 * n], u[3 * n + 1], u[3 * n + 2]
    square, q = -a * a - b * c, np.empty(n, np.complex128)
    root = 1j * math.sqrt(abs(square))
    for i in range(n):
        v, w = u[n + i], u[2 * n + i]
        q[i] = b * v + (root - a) * w if abs(b) > abs(c) else (root + a) * v + c * w
    return square, q


@kernel
def inspect(setting: AlgebraicSetting, solution: AlgebraicSolution) -> None:
    """As `judge`, with l1 after the other tests, and omega^2 after the other margins."""
    n, u, jacobian = setting.n, solution.u, solution.derivative
    square, q = mode_of(u, n)
    omega, others = math.sqrt(abs(square)), complement(jacobian, u[n : 3 * n].reshape(2, n))
    spectrum = np.empty(n, np.complex128)
    spectrum[-2], spectrum[-1] = complex(0.0, omega), complex(0.0, -omega)
    # l1 has poles where omega or a real eigenvalue vanishes; this factor cancels them.
    factor, scaled, unscaled = square, 0.0, 0.0
    for i in range(n - 2):
        spectrum[i] = others[i]
        factor *= 1.0 if others[i].imag else others[i].real / (abs(others[i]) + omega)
    for i in range(n):
        scaled += abs(q[i]) ** 2
        unscaled += abs(q[i] * setting.taylor.scale[i]) ** 2
    solution.spectrum, solution.noncritical, solution.noise = spectrum, others, 0.0
    judge(setting, solution)
    solution.provisional = math.isnan(spectrum[0].real)
    l1 = math.nan
    if square > 0:
        l1 = first_lyapunov(setting.taylor, setting.constants, u, jacobian, omega, q)
    test = l1 * unscaled / scaled * factor / solution.test_size**2
    solution.coefficient, solution.margins = l1, _with(solution.margins, square)
    solution.readings, solution.watched = (
        _with(solution.readings, test),
        _with(solution.watched, 1.0),
    )


@helper
def _with(values: Vector, last: float) -> Vector:
    longer = np.empty(len(values) + 1)
    for i in range(len(longer)):
        longer[i] = values[i] if i < len(values) else last
    return longer


class HopfPoints(Algebraic):
    kind = Kind.H
    kernels = Algebraic.kernels._replace(inspect=inspect, examine=is_suspect)

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.detector, self.ends = _Detector(self), _Ends(self)

    @property
    def attended(self) -> bool:
        return self.has_python_checks

    def taylor(self) -> Taylor:
        return taylor_of(self.frame)

    def equations(self) -> tuple[list[Node], list[Node]]:
        structure, n = self.frame.structure, self.frame.n
        v, w, (a, b, c) = symbols("v", n), symbols("w", n), symbols("m", 3)
        rates = self.rates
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
            plane = orthonormal(np.array([q.real, q.imag]))
        else:
            plane = np.linalg.svd(jacobian @ jacobian)[2][-2:]
        return np.concatenate([plane.ravel(), (plane @ jacobian @ plane.T).ravel()[:3]])

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        inspect(self.packed, packed := pack(solution))
        checked(unpack(packed, solution).spectrum, solution.derivative)
        self.name_readings(solution)
        return solution

    def name_readings(self, solution: AlgebraicSolution) -> None:
        super().name_readings(solution)
        solution.tests[LYAPUNOV] = solution.readings.item(-1)
        solution.stops[TAKENS] = solution.margins.item(-1)
        solution.coefficients = self.named(solution.spectrum, solution.coefficient)

    def named(self, spectrum: np.ndarray, coefficient: float) -> dict[str, float]:
        return _named(spectrum.item(-2).imag, coefficient)


class _Detector(AlgebraicDetector):
    problem: HopfPoints

    def significant(
        self, a: AlgebraicSolution, b: AlgebraicSolution, changed: list[TestFunction]
    ) -> list[TestFunction]:
        """l1 can be zero all along a curve, as among three species of Lotka and Volterra."""
        if LYAPUNOV in changed and self._is_degenerate(a) and self._is_degenerate(b):
            return [test for test in changed if test != LYAPUNOV]
        return changed

    def _is_degenerate(self, solution: AlgebraicSolution) -> bool:
        """Whether l1 is only what the corrector's error leaves of the imaginary part of its coefficient."""
        square, q = mode_of(solution.u, self.problem.frame.n)
        if square <= 0:
            return False
        cubic, _ = self.problem.expansion(solution).lyapunov(math.sqrt(square), q)
        return abs(cubic.real) < SLACK * abs(cubic.imag)

    def hides(self, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
        """Two GH points may lie within a step, above all in the long one that a BT point cuts off."""
        if (is_exchanged := super().hides(a, b)) or LYAPUNOV not in a.tests:
            return is_exchanged
        middle = between(self.problem, a, b, 0.5).tests[LYAPUNOV]
        bend = abs(a.tests[LYAPUNOV] + b.tests[LYAPUNOV] - 2 * middle)
        return bend > max(abs(middle), HALF_DIGITS)

    def classify(self, root: AlgebraicSolution, changed: list[TestFunction]) -> list[Record]:
        """The points of codimension two at a root of these tests: GH, or ZH and HH where another
        eigenvalue crosses.
        """
        problem, crossings = self.problem, ranks(GROWTH, changed)
        square, q = mode_of(root.u, problem.frame.n)
        omega = math.sqrt(abs(square))
        n = problem.frame.n
        # A frequency that changes by all of itself in so short an arclength is zero.
        if omega < HALF_DIGITS * abs(root.tangent[3 * n : 3 * n + 3]).max():
            self.doubts.append(
                problem.record(root)
            )  # no normal form has a pair without a frequency
            return []
        if not crossings:
            l1, l2 = problem.expansion(root).lyapunov(omega, q)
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
        if solution.correction > _MISSED:
            raise Unresolved
        solution.spectrum = np.append(solution.noncritical, [0.0, 0.0])
        coefficients = self.problem.expansion(solution).takens()
        return Ending(
            Reason.BIFURCATION, self.problem.special(solution, Kind.BT, 0, **coefficients)
        )
