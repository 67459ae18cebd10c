"""What all curves of cycles share: a collocation system, an adaptive mesh, and their ends."""

import math
from collections.abc import Hashable
from typing import ClassVar

import numpy as np

from continuation.model.graph import Node
from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import node_times
from continuation.numerics.survey import squeeze
from continuation.problems.cycles.collocation import Collocation, Equations, move_with_fronts
from continuation.problems.cycles.ends import OrbitEnds
from continuation.problems.cycles.mesh import AdaptiveMesh
from continuation.problems.cycles.multipliers import UNTRUSTED, floquet_multipliers
from continuation.problems.cycles.shrinking import safe_step
from continuation.problems.cycles.solution import CycleSolution, Layout
from continuation.problems.spectra import verdict, without
from continuation.results.frame import Frame
from continuation.results.kinds import Stability
from continuation.results.profile import Profile
from continuation.results.record import Record
from continuation.stepper.contract import START_ITERATIONS, STEP_ITERATIONS, Precision, Problem
from continuation.stepper.solution import BOUND, GROWTH, Tests, ranked

_LARGEST_LOG_PERIOD = 200  # a corrector that gets here has run away
_MAX_SQUEEZE = 0.4  # the share of its length that a mesh interval may lose in one step
_ABOUT_TWICE = (1.8, 2.2)  # the ratio of the periods on the two sides of a period doubling
_TWINS = 0.05  # two multipliers this near to each other have lost half their digits
LEAST_NOISE, _MOST_NOISE = 1e-11, 1e-4  # that the trivial multiplier's error is taken to show


class Periodic(Problem[CycleSolution]):
    """A subclass may add components and scalars, with their equations, gauges and first guesses."""

    # Loose, because each point is solved again by its own defining system.
    precision = Precision(sought=1e-4, vanished=3e-3, closest=3e-3, flat=3e-5)
    flips: ClassVar[bool] = False  # whether the added components change sign over one period
    mesh: AdaptiveMesh

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        """`cover` is the number of forcing periods in one period of a forced orbit."""
        super().__init__(frame)
        self.cover, self.autonomous = cover, not frame.forced
        self.layout = Layout(frame.n, *self.sizes(), self.autonomous, frame.k, self.flips)
        self.collocation = Collocation(
            frame, self.system, self.layout, cover, self.equations, self.gauges
        )
        self.mesh = AdaptiveMesh(self, self.collocation)
        self.ends = OrbitEnds(self, self.collocation)

    @property
    def system(self) -> Hashable:
        """What tells these equations from others of the same model."""
        return self.kind

    def sizes(self) -> tuple[int, int]:
        """The number of components, and of added scalars."""
        return self.frame.n, 0

    def equations(self, flow: list[Node]) -> Equations:
        """The whole system, given z' = flow."""
        return Equations([], [], flow)

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        """Write the added linear conditions. `weights` and `phase` are (N, POINTS, n)."""

    def scalars(self, record: Record) -> list[float]:
        """A guess of the added scalars."""
        return [0.0] * self.layout.added

    def critical(self, solution: CycleSolution) -> tuple[complex, ...]:
        """The non-trivial multipliers that stay on the unit circle along the curve."""
        return ()

    def correct(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> CycleSolution | None:
        solution = self.collocation.newton(guess, normal, limit)
        runaway = self.autonomous and abs(solution.u[self.layout.log_period]) > _LARGEST_LOG_PERIOD
        if runaway or not solution.iterations:
            return None
        return solution if move_with_fronts(solution) or normal is None else None

    def solve_near(self, record: Record) -> CycleSolution | None:
        """The isolated solution next to `record`, in a frame with one parameter."""
        solution = self.correct(self.guess(record).u, None, START_ITERATIONS)
        return solution and self.mesh.converge(solution, lambda s: None)

    def max_step(self, solution: CycleSolution) -> float:
        squeezing = squeeze(solution.u, solution.tangent, self.layout.intervals(solution.u))
        return min(_MAX_SQUEEZE / squeezing, safe_step(self.collocation, solution))

    def guess(self, record: Record, like: CycleSolution | None = None) -> CycleSolution:
        frame, layout, profile = self.frame, self.layout, record.profile
        u = self._generic(record) if like is None else like.u.copy()
        states, period = record.x, self.collocation.period(u) if like else 0.0
        if profile is not None:
            laps = 2 if _ABOUT_TWICE[0] < period / profile.period < _ABOUT_TWICE[1] else 1
            states = profile.at(laps * node_times(layout.mesh(u))).reshape(-1, POINTS, frame.n)
            period = laps * profile.period
        layout.grid(u)[..., : frame.n] = frame.scaled(states)
        if self.autonomous:
            u[layout.log_period] = math.log(period)
        u[-frame.k :] = frame.values(record)
        weights, phase, _ = self.collocation.metric(u)
        if like is None and self.autonomous and layout.d >= 2 * frame.n:
            # The gauges keep the guess's share of a shift in phase, so it must have none.
            v = layout.grid(u)[..., frame.n : 2 * frame.n]
            along = layout.grid(phase)[..., : frame.n]
            flow = along / (layout.grid(weights)[..., : frame.n] + 1e-300)
            v -= flow * (along * v).sum() / (along * flow).sum()
        return CycleSolution(u, np.zeros(len(u)), weights, layout=layout)

    def _generic(self, record: Record) -> np.ndarray:
        """Unknowns on the record's mesh, with arbitrary added components.

        The added equations are linear, so Newton corrects any generic guess in one step.
        """
        assert record.profile is not None
        mesh, layout = record.profile.mesh, self.layout
        angle = (1 if self.flips else 2) * math.pi * node_times(mesh)[:, None]
        index = np.arange(layout.d)
        generic = np.sin(angle + 1 + 2.3 * index) + np.cos(3 * angle + index**2) / 3
        generic += 0.0 if self.flips else np.cos(0.7 + 1.9 * index)
        others = np.zeros(layout.q - layout.added)
        return np.concatenate([mesh, generic.ravel(), self.scalars(record), others])

    def inspect(self, solution: CycleSolution) -> CycleSolution:
        multipliers, trivial, doubt, expands = floquet_multipliers(
            solution, self.collocation.blocks
        )
        critical = self.critical(solution)
        solution.noncritical = without(multipliers, *critical) if critical else multipliers
        if len(critical) == 1 and len(solution.noncritical):
            _restore_twin(solution.noncritical, multipliers, critical[0])
        solution.spectrum = np.array(multipliers.tolist() + [trivial] * self.autonomous)
        moduli = map(abs, solution.noncritical.tolist())
        growth = sorted((math.log(modulus + 1e-300) for modulus in moduli), reverse=True)
        solution.noise = LEAST_NOISE + min(3 * abs(trivial - 1), _MOST_NOISE)
        if doubt < UNTRUSTED:
            solution.stability = verdict(growth, solution.noise)
            solution.tests = ranked(GROWTH, [math.asinh(x - LEAST_NOISE) for x in growth])
        else:
            solution.stability = (
                Stability.UNSTABLE if expands and not critical else Stability.UNKNOWN
            )
            solution.tests = ranked(GROWTH, [math.nan] * len(growth))
        solution.stops = self.bound_stops(solution)
        return solution

    def bound_stops(self, solution: CycleSolution) -> Tests:
        frame = self.frame
        rooms = frame.rooms(solution.grid[..., : frame.n], solution.u[-frame.k :])
        return ranked(BOUND, frame.margins(*solution.survey.extremes[0].tolist()) + rooms)

    def record(self, solution: CycleSolution) -> Record:
        frame, error = self.frame, solution.measured_error
        grid = frame.unscaled(solution.grid[..., : frame.n])
        return Record(
            self.kind,
            frame.model,
            frame.named(solution.u[-frame.k :].tolist()),
            grid[0, 0],
            frame.scaling,
            solution.spectrum,
            solution.stability,
            solution.survey.error + 1e-13 if error is None else error,
            Profile(self.collocation.period(solution.u), solution.mesh, grid),
            solution.coefficients,
            slope=tuple(solution.tangent[-frame.k :].tolist()),
        )


def _restore_twin(others: np.ndarray, multipliers: np.ndarray, critical: complex) -> None:
    """Beside a strong resonance only the sum of the critical multiplier and its twin is exact."""
    twin, pair = abs(others - critical).argmin(), abs(multipliers - critical).argsort()[:2]
    if abs(others[twin] - critical) < _TWINS:
        others[twin] = (multipliers[pair].sum() - critical).real
