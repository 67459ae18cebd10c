"""What all curves of equilibria share. Their unknowns are (z, auxiliaries, varied parameters)."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from functools import cache, cached_property

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.compiler.structs import pack, unpack, unpacked
from continuation.expressions.graph import Node, symbol
from continuation.numerics.roughness import Watched
from continuation.problems.equilibria import stepping
from continuation.problems.equilibria.lyapunov import NO_TAYLOR, Taylor
from continuation.problems.equilibria.normal_forms import Expansion
from continuation.problems.equilibria.stepping import LARGE, AlgebraicSetting, AlgebraicSolution
from continuation.problems.field import common_setting, jacobian_at, magnitude
from continuation.problems.growth import EIGENVALUE_ROUNDING, exchanged
from continuation.problems.spectra import verdict
from continuation.problems.watch import watch
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record
from continuation.stepper.contract import Detector, Ends, Kernels, Problem, vectors
from continuation.stepper.setting import HUGE, table
from continuation.stepper.solution import (
    BOUND,
    GROWTH,
    NOTHING,
    STABILITIES,
    START_ITERATIONS,
    STEP_ITERATIONS,
    TURN,
    TestFunction,
    ranked,
)
from continuation.tolerances import SOLVE_ROUNDING
from continuation.values import copied

_REAL = 5e4  # times the noise: an eigenvalue with a smaller imaginary part is real
_CREEPING = 1e-3  # one at which a huge state is running off

_BLANK = AlgebraicSolution()

# A condition on Newton's corrections: a sum of auxiliaries, each times the guess of a source
# auxiliary, or times 1 if that is None. All go by their numbers.
Gauge = dict[int, int | None]


class Algebraic(Problem[AlgebraicSolution]):
    """A subclass states its equations, the linear gauges that complete them, and first guesses."""

    kernels = Kernels(
        stepping.correct, stepping.assess, stepping.inspect, stepping.examine, stepping.adapt
    )

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.ends = AlgebraicEnds(self)

    @property
    def system(self) -> Hashable:
        """What tells these equations from others of the same model."""
        return self.kind

    @property
    def has_python_checks(self) -> bool:
        """Whether the model has corners, or bounds on eliminated states. No kernel looks at those."""
        return bool(self.frame.switches) or self.frame.has_limits

    @property
    def rates(self) -> list[Node]:
        """Those of the scaled states, from which the equations are built."""
        return self.frame.structure.scaled_rates

    @abstractmethod
    def equations(self) -> tuple[list[Node], list[Node]]:
        """The auxiliary unknowns, and the equations, of which the first n are z' = 0."""

    def gauges(self) -> list[Gauge]:
        """They keep the auxiliaries from drifting away from their guess, where they are free to."""
        return []

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        """A guess of the auxiliaries at a point of this kind."""
        return NOTHING

    def taylor(self) -> Taylor:
        """The higher derivatives, if the kind's kernels need them."""
        return NO_TAYLOR

    @cached_property
    def function(self) -> Function:
        frame = self.frame

        def build() -> Function:
            aux, equations = self.equations()
            unknowns = [*frame.structure.z, *aux, *map(symbol, frame.names)]
            return compile_function(equations, unknowns, frame.structure.constants, unknowns)

        return frame.structure.compiled((self.system, frame.names), build)

    @cached_property
    def setting(self) -> AlgebraicSetting:
        return self.frame.kept(self.system, self._new_setting)

    def _new_setting(self) -> AlgebraicSetting:
        """What the kernels need to know of this defining system: its equations, its gauges and their
        rounding.
        """
        function, n = self.function, self.frame.n
        terms = [
            (row, n + target, stepping.FIXED if source is None else n + source)
            for row, gauge in enumerate(self.gauges())
            for target, source in gauge.items()
        ]
        return AlgebraicSetting(
            **common_setting(self.frame),
            constants=self.frame.constants,
            address=function.address,
            pattern=function.pattern,
            gauges=table(terms, 3, np.int64),
            is_branch=self.kind == Kind.EQUILIBRIUM,
            equations=function.size,
            taylor=self.taylor(),
            rounding=EIGENVALUE_ROUNDING
            * (1 + max(abs(self.frame.origin / self.frame.scale).tolist())),
        )

    @cached_property
    def packed(self) -> AlgebraicSetting:
        return self.frame.kept((self.system, pack), lambda: pack(self.setting))

    def watched(self) -> Watched:
        return watch(self.frame, states_move=True)

    def metric(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns' sizes, and the inner product's weights."""
        return stepping.metric(self.packed, np.ascontiguousarray(u, float))

    def max_step(self, solution: AlgebraicSolution) -> float:
        return stepping.longest_step(self.setting, solution)

    def correct(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> AlgebraicSolution | None:
        solution = self.unpacked(stepping.correct(self.packed, *vectors(guess, normal), limit))
        self.frame.budget.spend(solution.work)
        return solution if solution.iterations else None

    def unpacked(self, packed: AlgebraicSolution) -> AlgebraicSolution:
        solution = unpacked(packed, _BLANK)
        if len(solution.readings):
            self.name_readings(solution)
        return solution

    def name_readings(self, solution: AlgebraicSolution) -> None:
        """Set the stability, the tests and the stops from what the kernels have found."""
        frame, readings = self.frame, solution.readings.tolist()
        solution.stability = STABILITIES[solution.verdict]
        names = _test_names(self.kind == Kind.EQUILIBRIUM, len(solution.noncritical))
        solution.tests = dict(zip(names, readings, strict=False))
        margins = solution.margins.tolist()[: len(frame.bounds)]
        if frame.has_limits:
            margins += frame.rooms(solution.u[: frame.n], solution.u[-frame.k :])
        solution.stops = ranked(BOUND, margins)

    def guess(self, record: Record, like: AlgebraicSolution | None = None) -> AlgebraicSolution:
        frame = self.frame
        z, values = frame.scaled(record.x), frame.values(record)
        if self.kind == Kind.EQUILIBRIUM:
            aux = NOTHING
        elif like is None:
            aux = self.auxiliaries(record, jacobian_at(frame, z, values))
        else:
            aux = like.u[frame.n : -frame.k]
        u = np.concatenate([z, aux, values])
        return copied(_BLANK, u=u, tangent=np.zeros(len(u)), weights=self.metric(u)[1])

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
        solution.noncritical = solution.spectrum = np.ascontiguousarray(noncritical, complex)
        if critical:
            solution.spectrum = np.array([*noncritical.tolist(), *critical], complex)
        solution.noise = noise
        stepping.judge(self.packed, packed := pack(solution))
        self.name_readings(unpack(packed, solution))

    def record(self, solution: AlgebraicSolution) -> Record:
        u, slope = solution.u, solution.tangent[-self.frame.k :].tolist()
        error = float(stepping.error_of(self.setting, u, solution.correction))
        return self._record(
            u, slope, solution.spectrum, solution.stability, error, solution.coefficients
        )

    def ordinary(
        self, u: np.ndarray, slope: list[float], spectrum: np.ndarray, stability: Stability,
        error: float, coefficient: float,
    ) -> Record:  # fmt: skip
        return self._record(u, slope, spectrum, stability, error, self.named(spectrum, coefficient))

    def named(self, spectrum: np.ndarray, coefficient: float) -> dict[str, float]:
        """The coefficients, from what the kernels find."""
        return {}

    def _record(
        self, u: np.ndarray, slope: list[float], spectrum: np.ndarray, stability: Stability,
        error: float, coefficients: Mapping[str, float],
    ) -> Record:  # fmt: skip
        frame, x = self.frame, stepping.state_of(self.packed, u)
        varied = frame.named(u[-frame.k :].tolist())
        return Record(
            self.kind, frame.model, varied, x, frame.scaling, spectrum, stability, error,
            coefficients=coefficients, slope=tuple(slope),
        )  # fmt: skip

    def special(
        self, root: AlgebraicSolution, kind: Kind, critical: int, **coefficients: float
    ) -> Record:
        """The point at which `critical` more eigenvalues than along the curve are on the axis."""
        growth = sorted(root.noncritical.real.tolist(), key=abs)[critical:]
        stability = verdict(sorted(growth, reverse=True), root.noise)
        return copied(self.record(root), kind=kind, coefficients=coefficients, stability=stability)


@cache
def _test_names(is_branch: bool, count: int) -> list[TestFunction]:
    """Of the readings that all kinds have, with so many noncritical eigenvalues."""
    return [TURN] * is_branch + [TestFunction(GROWTH, rank) for rank in range(count)]


def crossing_eigenvalue(root: AlgebraicSolution, rank: int) -> complex:
    """The eigenvalue behind the growth test of this rank, with its imaginary part >= 0."""
    value = complex(sorted(root.noncritical.tolist(), key=lambda v: -v.real)[rank])
    frequency = abs(value.imag)
    return complex(value.real, frequency if frequency > _REAL * root.noise else 0.0)


class AlgebraicDetector(Detector[AlgebraicSolution]):
    problem: Algebraic

    def hides(self, a: AlgebraicSolution, b: AlgebraicSolution) -> bool:
        return exchanged(a, b, multipliers=False)


class AlgebraicEnds(Ends[AlgebraicSolution]):
    def approached(self, a: AlgebraicSolution, b: AlgebraicSolution) -> Ending | None:
        """A state that grows while the parameters all but stand still grows without bound."""
        frame = self.problem.frame
        size = magnitude(frame, b.u[: frame.n])
        if size < LARGE or size < magnitude(frame, a.u[: frame.n]):
            return None
        speed = abs(b.tangent[-frame.k :] / frame.units(b.u[-frame.k :])).max()
        if speed < SOLVE_ROUNDING or (size > HUGE and speed < _CREEPING) or size > HUGE**2:
            return Ending(Reason.UNBOUNDED, self.problem.record(b))
        return None
