"""What all curves of equilibria share. Their unknowns are (z, auxiliaries, varied parameters)."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from continuation.model.graph import Node, symbol
from continuation.model.native import Function, compile_function
from continuation.numerics.dense import evaluate, newton
from continuation.numerics.geometry import normalise
from continuation.problems.normal_forms import Expansion
from continuation.problems.spectra import exchanged, verdict
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import NOTHING, STEP_ITERATIONS, Problem, Solution
from continuation.stepper.frame import Frame

HUGE = 1e6  # a scaled state beyond this has escaped
ROUNDING = 2e-14  # of an eigenvalue, relative to the largest one


def linearise(
    function: Function, inputs: np.ndarray, constants: np.ndarray, columns: int
) -> np.ndarray:
    """A compiled function's Jacobian at one point, as a dense matrix."""
    size, pattern = function.size, function.pattern
    row = evaluate(function.address, inputs[None], constants, size + len(pattern))[0]
    matrix = np.zeros((size, columns))
    matrix[pattern[:, 0], pattern[:, 1]] = row[size:]
    return matrix


def jacobian_at(frame: Frame, z: np.ndarray, values: np.ndarray | list[float]) -> np.ndarray:
    """The Jacobian of the scaled vector field at z, at time 0, with 0 where it has no value."""
    field, inputs = frame.structure.vector_field(True), np.zeros(frame.n + 1)
    inputs[:-1] = z
    matrix = linearise(field, inputs, frame.constants_at(values), frame.n)
    matrix[~(abs(matrix) < 1e150)] = 0.0
    return matrix


class Algebraic(Problem):
    """A subclass states its equations, the linear gauges that complete them, and first guesses."""

    @abstractmethod
    def equations(self) -> tuple[list[Node], list[Node]]:
        """The auxiliary unknowns, and the equations, of which the first n are z' = 0."""

    def gauges(self, aux: np.ndarray) -> np.ndarray:
        """Rows that keep the auxiliaries from drifting away from `aux` where they are free to."""
        return np.empty((0, len(aux)))

    def auxiliaries(self, point: Point, jacobian: np.ndarray) -> np.ndarray:
        """A guess of the auxiliaries at a point of this kind."""
        return NOTHING

    @cached_property
    def function(self) -> Function:
        frame = self.frame

        def build() -> Function:
            aux, equations = self.equations()
            unknowns = [*frame.structure.z, *aux, *map(symbol, frame.names)]
            return compile_function(equations, unknowns, frame.structure.constants, unknowns)

        return frame.structure.compiled((self.kind, frame.names), build)

    def metric(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns' sizes, and the inner product's weights. Auxiliaries have no weight."""
        n, k = self.frame.n, self.frame.k
        units = np.maximum(abs(u), 1.0)
        units[-k:] = self.frame.widths
        weights = units**-2
        weights[n:-k] = 0.0
        if n > 4:
            weights[:n] *= 4 / n
        return units, weights

    def solve(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> Solution | None:
        frame, function, u = self.frame, self.function, guess.copy()
        normals = np.zeros((len(u) - function.size, len(u)))
        if len(u) > frame.n + frame.k:
            gauges = self.gauges(u[frame.n : -frame.k])
            normals[: len(gauges), frame.n : -frame.k] = gauges
        if normal is not None:
            normals[-1] = normal
        units, weights = self.metric(u)
        iterations, correction, tangent, jacobian = newton(
            function.address, function.pattern, frame.constants, u, normals, units, limit
        )
        frame.budget.spend(0.4)
        if not iterations or not (normalise(tangent, weights) or normal is None):
            return None
        return Solution(u, tangent, weights, iterations, correction, jacobian)

    def lift(self, point: Point, like: Solution | None = None) -> Solution:
        frame = self.frame
        z, values = point._x / frame.scale, frame.values(point)
        if like is None:
            aux = self.auxiliaries(point, jacobian_at(frame, z, values))
        else:
            aux = like.u[frame.n : -frame.k]
        u = np.concatenate([z, aux, values])
        return Solution(u, np.zeros(len(u)), self.metric(u)[1])

    def polish(self, point: Point) -> Solution | None:
        """The isolated solution next to `point`, in a frame with one parameter."""
        solution = self.solve(self.lift(point).u, None, 15)
        return solution and self.inspect(solution)

    def jacobian(self, solution: Solution) -> np.ndarray:
        return solution.linear[: self.frame.n, : self.frame.n]

    def expansion(self, solution: Solution) -> Expansion:
        return Expansion(self.frame, solution.u, self.jacobian(solution))

    def judge(self, solution: Solution, rest: np.ndarray, *critical: complex) -> list[float]:
        """Set the spectrum, the stability and the stops. Returns the spectral tests."""
        solution.rest = rest
        solution.spectrum = np.array([*rest.tolist(), *critical]) if critical else rest
        rate = solution.extras["rate"] = float(abs(self.jacobian(solution)).max())
        growth, noise = sorted(rest.real.tolist(), reverse=True), ROUNDING * rate
        solution.stability = verdict(growth, noise)
        solution.stops = self.frame.margins(*[solution.u.tolist()] * 2)
        return [value - noise for value in growth]

    def crossing(self, root: Solution, index: int) -> complex:
        """The eigenvalue behind spectral test number `index`, with its imaginary part >= 0."""
        value = complex(sorted(root.rest.tolist(), key=lambda v: -v.real)[index])
        frequency = abs(value.imag)
        return complex(value.real, frequency if frequency > 1e-9 * root.extras["rate"] else 0.0)

    def point(self, solution: Solution) -> Point:
        frame = self.frame
        values = solution.u[-frame.k :].tolist()
        spread = max(
            w / max(1.0, abs(v)) for w, v in zip(frame.widths.tolist(), values, strict=True)
        )
        return Point(
            self.kind,
            frame.model,
            dict(zip(frame.names, values, strict=True)),
            solution.u[: frame.n] * frame.scale,
            frame.scale,
            solution.spectrum,
            solution.stability,
            (solution.correction + 1e-14) * spread + 2e-16,
            coefficients=solution.extras.get("coefficients", {}),
            _slope=tuple(solution.tangent[-frame.k :].tolist()),
        )

    def special(self, root: Solution, kind: Kind, critical: int, **coefficients: float) -> Point:
        """The point at which `critical` more eigenvalues than along the curve are on the axis."""
        growth = sorted(root.rest.real.tolist(), key=abs)[critical:]
        stability = verdict(sorted(growth, reverse=True), ROUNDING * root.extras["rate"])
        return self.point(root)._but(kind=kind, coefficients=coefficients, stability=stability)

    def hides(self, a: Solution, b: Solution) -> bool:
        return self.frame.n > 2 and exchanged(a, b, multipliers=False)

    def finished(self, a: Solution, b: Solution) -> End | None:
        if max(map(abs, b.u[: self.frame.n].tolist())) > HUGE:
            return End(Reason.UNBOUNDED, self.point(b))
        return None
