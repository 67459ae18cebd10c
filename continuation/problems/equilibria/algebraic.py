"""What all curves of equilibria share. Their unknowns are (z, auxiliaries, varied parameters)."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from continuation.model.graph import Node, symbol
from continuation.model.native import Function, compile_function
from continuation.numerics.dense import newton
from continuation.numerics.geometry import normalise
from continuation.problems.equilibria.normal_forms import Expansion
from continuation.problems.field import HUGE, jacobian_at, magnitude
from continuation.problems.spectra import ROUNDING, exchanged, verdict
from continuation.problems.watch import Watch
from continuation.results.end import Ending, Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record
from continuation.stepper.contract import (
    START_ITERATIONS,
    STEP_ITERATIONS,
    Detector,
    Ends,
    Problem,
)
from continuation.stepper.roots import hermite_coefficients
from continuation.stepper.solution import BOUND, GROWTH, NOTHING, Solution, ranked

_REAL = 5e4  # times the noise: an eigenvalue with a smaller imaginary part is real
_WEIGHTED_STATES = 4  # more states share the weight of so many, so that steps do not shrink with n
_LARGE = 10.0  # a scaled state
_STANDING, _CREEPING = 1e-13, 1e-3  # rates of the parameters along a curve; the first is rounding
_SOLVE_WORK = 0.4  # against the budget's unit, which is one solve of a small cycle


@dataclass(eq=False)
class AlgebraicSolution(Solution):
    """Its `test_size` is the largest entry of the vector field's Jacobian."""

    derivative: np.ndarray = field(default_factory=lambda: NOTHING)  # of all equations, by u


class Algebraic(Problem[AlgebraicSolution]):
    """A subclass states its equations, the linear gauges that complete them, and first guesses."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.ends = AlgebraicEnds(self)
        # States far from the user's origin are rounded before the equations see them.
        self._rounding = ROUNDING * (1 + float(abs(frame.origin / frame.scale).max()))

    @property
    def system(self) -> Hashable:
        """What tells these equations from others of the same model."""
        return self.kind

    @abstractmethod
    def equations(self) -> tuple[list[Node], list[Node]]:
        """The auxiliary unknowns, and the equations, of which the first n are z' = 0."""

    def gauges(self, aux: np.ndarray) -> np.ndarray:
        """Rows that keep the auxiliaries from drifting away from `aux` where they are free to."""
        return np.empty((0, len(aux)))

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        """A guess of the auxiliaries at a point of this kind."""
        return NOTHING

    @cached_property
    def function(self) -> Function:
        frame = self.frame

        def build() -> Function:
            aux, equations = self.equations()
            unknowns = [*frame.structure.z, *aux, *map(symbol, frame.names)]
            return compile_function(equations, unknowns, frame.structure.constants, unknowns)

        return frame.structure.compiled((self.system, frame.names), build)

    def metric(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns' sizes, and the inner product's weights. Auxiliaries have no weight."""
        n, k = self.frame.n, self.frame.k
        units = np.maximum(abs(u), 1.0)
        units[-k:] = self.frame.units(u[-k:])
        weights = units**-2
        weights[n:-k] = 0.0
        if n > _WEIGHTED_STATES:
            weights[:n] *= _WEIGHTED_STATES / n
        return units, weights

    def correct(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> AlgebraicSolution | None:
        frame, function, u = self.frame, self.function, guess.copy()
        normals = np.zeros((len(u) - function.size, len(u)))
        if len(u) > frame.n + frame.k:
            gauges = self.gauges(u[frame.n : -frame.k])
            normals[: len(gauges), frame.n : -frame.k] = gauges
        if normal is not None:
            normals[-1] = normal
        units, weights = self.metric(u)
        iterations, correction, tangent, derivative = newton(
            function.address, function.pattern, frame.constants, u, normals, units, limit
        )
        frame.budget.spend(_SOLVE_WORK)
        if not iterations or not (normalise(tangent, weights) or normal is None):
            return None
        return AlgebraicSolution(u, tangent, weights, iterations, correction, derivative=derivative)

    def guess(self, record: Record, like: AlgebraicSolution | None = None) -> AlgebraicSolution:
        frame = self.frame
        z, values = frame.scaled(record.x), frame.values(record)
        if like is None:
            aux = self.auxiliaries(record, jacobian_at(frame, z, values))
        else:
            aux = like.u[frame.n : -frame.k]
        u = np.concatenate([z, aux, values])
        return AlgebraicSolution(u, np.zeros(len(u)), self.metric(u)[1])

    def solve_near(self, record: Record) -> AlgebraicSolution | None:
        """The isolated solution next to `record`, in a frame with one parameter."""
        solution = self.correct(self.guess(record).u, None, START_ITERATIONS + 3)
        return solution and self.inspect(solution)

    def jacobian(self, solution: AlgebraicSolution) -> np.ndarray:
        return solution.derivative[: self.frame.n, : self.frame.n]

    def expansion(self, solution: AlgebraicSolution) -> Expansion:
        return Expansion(self.frame, solution.u, self.jacobian(solution))

    def set_spectrum(
        self,
        solution: AlgebraicSolution,
        noncritical: np.ndarray,
        *critical: complex,
        noise: float = 0.0,
    ) -> None:
        """Set the spectrum, and what follows from it: stability, growth tests, and stops at bounds."""
        solution.noncritical = solution.spectrum = noncritical
        if critical:
            solution.spectrum = np.array([*noncritical.tolist(), *critical])
        solution.test_size = float(abs(self.jacobian(solution)).max())
        growth = sorted(noncritical.real.tolist(), reverse=True)
        solution.noise, z = noise or ROUNDING * solution.test_size, solution.u.tolist()
        solution.stability = verdict(growth, solution.noise)
        rooms = self.frame.rooms(solution.u[: self.frame.n], z[-self.frame.k :])
        solution.stops = ranked(BOUND, self.frame.margins(z, z) + rooms)
        solution.tests = ranked(GROWTH, [value - solution.noise for value in growth])

    def record(self, solution: AlgebraicSolution) -> Record:
        frame = self.frame
        values = solution.u[-frame.k :].tolist()
        widths = zip(frame.units(values).tolist(), values, strict=True)
        spread = max(width / max(1.0, abs(value)) for width, value in widths)
        return Record(
            self.kind,
            frame.model,
            frame.named(values),
            frame.unscaled(solution.u[: frame.n]),
            frame.scaling,
            solution.spectrum,
            solution.stability,
            (solution.correction + self._rounding) * spread + 2e-16,
            coefficients=solution.coefficients,
            slope=tuple(solution.tangent[-frame.k :].tolist()),
        )

    def special(
        self, root: AlgebraicSolution, kind: Kind, critical: int, **coefficients: float
    ) -> Record:
        """The point at which `critical` more eigenvalues than along the curve are on the axis."""
        growth = sorted(root.noncritical.real.tolist(), key=abs)[critical:]
        stability = verdict(sorted(growth, reverse=True), root.noise)
        return replace(self.record(root), kind=kind, coefficients=coefficients, stability=stability)


def crossing_eigenvalue(root: AlgebraicSolution, rank: int) -> complex:
    """The eigenvalue behind the growth test of this rank, with its imaginary part >= 0."""
    value = complex(sorted(root.noncritical.tolist(), key=lambda v: -v.real)[rank])
    frequency = abs(value.imag)
    return complex(value.real, frequency if frequency > _REAL * root.noise else 0.0)


class AlgebraicDetector(Detector[AlgebraicSolution]):
    problem: Algebraic

    def __init__(self, problem: Algebraic) -> None:
        super().__init__(problem)
        self.watch = Watch(problem.frame, states_move=True)

    def load(self, a: AlgebraicSolution, b: AlgebraicSolution) -> float:
        n, k, cubic = self.problem.frame.n, self.problem.frame.k, hermite_coefficients(a, b)
        path = np.zeros((4, n + k + 1))
        path[:, :n], path[:, n:-1] = cubic[:, :n], cubic[:, -k:]
        return self.watch.load(path)

    def hides(self, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
        return self.problem.frame.n > 2 and exchanged(a, b, multipliers=False)


class AlgebraicEnds(Ends[AlgebraicSolution]):
    def approached(self, a: AlgebraicSolution, b: AlgebraicSolution) -> Ending | None:
        """A state that grows while the parameters all but stand still grows without bound."""
        frame = self.problem.frame
        size, before = (magnitude(frame, s.u[: frame.n]) for s in (b, a))
        if size < max(_LARGE, before):
            return None
        speed = abs(b.tangent[-frame.k :] / frame.units(b.u[-frame.k :])).max()
        if speed < _STANDING or (size > HUGE and speed < _CREEPING) or size > HUGE**2:
            return Ending(Reason.UNBOUNDED, self.problem.record(b))
        return None
