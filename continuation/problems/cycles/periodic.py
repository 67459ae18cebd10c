"""What all curves of cycles share: a collocation system, an adaptive mesh, and their ends."""

import math
from collections.abc import Hashable, Mapping
from typing import ClassVar

import numpy as np

from continuation.compiler.structs import pack, unpack, unpacked
from continuation.expressions.graph import Node
from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import node_times
from continuation.numerics.roughness import Watched
from continuation.problems.cycles import corrector, inspection, stepping
from continuation.problems.cycles.approach import longest_step
from continuation.problems.cycles.collocation import Collocation, Equations, System
from continuation.problems.cycles.ends import EXTINCTION, OrbitEnds
from continuation.problems.cycles.mesh import AdaptiveMesh
from continuation.problems.cycles.setting import NO_CRITICAL, PeriodicSetting, Term
from continuation.problems.cycles.solution import CycleSolution, Layout
from continuation.problems.watch import UNWATCHED
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record
from continuation.stepper.contract import Kernels, Precision, Problem, Unresolved, vectors
from continuation.stepper.solution import (
    BOUND,
    GROWTH,
    STABILITIES,
    START_ITERATIONS,
    STEP_ITERATIONS,
    ranked,
)
from continuation.tolerances import SOLVE_ROUNDING, TINY
from continuation.values import copied

_ABOUT_TWICE = (1.8, 2.2)  # the ratio of the periods on the two sides of a period doubling
_BLANK = CycleSolution(layout=Layout(0, 0, 0, False, 0, False))


class Periodic(Problem[CycleSolution]):
    """A subclass may add components and scalars, with their equations, gauges and first guesses."""

    # Loose, because each point is solved again by its own defining system.
    precision = Precision(sought=1e-4, vanished=3e-3, closest=3e-3, flat=3e-5)
    kernels = Kernels(
        corrector.correct, stepping.assess, inspection.inspect, stepping.examine, stepping.adapt
    )
    flips: ClassVar[bool] = False  # whether the added components change sign over one period
    critical: ClassVar[int] = NO_CRITICAL
    mesh: AdaptiveMesh

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        """`cover` is the number of forcing periods in one period of a forced orbit."""
        super().__init__(frame)
        self.cover, self.autonomous = cover, frame.dynamics.has_free_phase
        self.layout = Layout(frame.n, *self.sizes(), self.autonomous, frame.k, self.flips)
        self._blank = copied(_BLANK, layout=self.layout)
        is_branch = self.kind == Kind.CYCLE
        system = System(self.system, self.equations, self.gauges, self.critical, is_branch)
        self.collocation = Collocation(frame, system, self.layout, cover)
        self.mesh = AdaptiveMesh(self, self.collocation)
        self.ends = OrbitEnds(self, self.collocation)
        self.discount = max(1.0, corrector.node_cost(frame.n) / corrector.DEAREST)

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

    def gauges(self) -> list[Term]:
        """The added linear conditions."""
        return []

    def scalars(self, record: Record) -> list[float]:
        """A guess of the added scalars."""
        return [0.0] * self.layout.added

    @property
    def setting(self) -> PeriodicSetting:
        return self.collocation.setting

    @property
    def packed(self) -> PeriodicSetting:
        return self.collocation.packed

    def watched(self) -> Watched:
        return UNWATCHED

    def correct(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> CycleSolution | None:
        solution = self.unpacked(corrector.correct(self.packed, *vectors(guess, normal), limit))
        self.frame.budget.spend(solution.work)
        return solution if solution.iterations else None

    def unpacked(self, packed: CycleSolution) -> CycleSolution:
        solution = unpacked(packed, self._blank)
        if len(solution.spectrum):
            self.name_readings(solution)
        return solution

    def solve_near(self, record: Record) -> CycleSolution | None:
        """The isolated solution next to `record`, in a frame with one parameter."""
        solution = self.correct(self.guess(record).u, None, START_ITERATIONS)
        return solution and self.mesh.converge(solution, lambda s: None)

    def max_step(self, solution: CycleSolution) -> float:
        return longest_step(self.setting, solution)

    def guess(self, record: Record, like: CycleSolution | None = None) -> CycleSolution:
        """The unknowns that stand for a record, on its own mesh or on that of `like`. They are not yet
        corrected.
        """
        frame, layout, profile = self.frame, self.layout, record.profile
        u = self._generic(record) if like is None else like.u.copy()
        states, period = record.x, self.collocation.period(u) if like else 0.0
        if profile is not None and like is None:
            states, period = profile.grid, profile.period
        elif profile is not None:
            laps = 2 if _ABOUT_TWICE[0] < period / profile.period < _ABOUT_TWICE[1] else 1
            states = profile.at(laps * node_times(layout.mesh(u))).reshape(-1, POINTS, frame.n)
            period = laps * profile.period
        layout.grid(u)[..., : frame.n] = frame.scaled(states)
        if self.autonomous:
            u[layout.log_period] = math.log(period)
        u[-frame.k :] = frame.values(record)
        weights, phase = self.collocation.metric(u)
        if like is None and self.autonomous and layout.d >= 2 * frame.n:
            # The gauges keep the guess's share of a shift in phase, so it must have none.
            v = layout.grid(u)[..., frame.n : 2 * frame.n]
            along = layout.grid(phase)[..., : frame.n]
            flow = along / (layout.grid(weights)[..., : frame.n] + TINY)
            v -= flow * (along * v).sum() / (along * flow).sum()
        return copied(self._blank, u=u, tangent=np.zeros(len(u)), weights=weights)

    def _generic(self, record: Record) -> np.ndarray:
        """Unknowns on the record's mesh, with arbitrary added components.

        The added equations are linear, so Newton corrects any generic guess in one step.
        """
        assert record.profile is not None
        mesh, layout = record.profile.mesh, self.layout
        generic = np.zeros(((len(mesh) - 1) * POINTS, layout.d))
        if layout.d > layout.n:
            angle = (1 if self.flips else 2) * math.pi * node_times(mesh)[:, None]
            index = np.arange(layout.n, layout.d)
            ramps = (angle - 2) * np.cos(index**2) / 4  # which hold every harmonic
            waves = np.sin(angle + (1 + 2.3 * index)) + ramps
            generic[:, layout.n :] = waves if self.flips else waves + np.cos(0.7 + 1.9 * index)
        others = np.zeros(layout.q - layout.added)
        return np.concatenate([mesh, generic.ravel(), self.scalars(record), others])

    def inspect(self, solution: CycleSolution) -> CycleSolution:
        if not len(solution.maps):
            raise Unresolved  # it is only a guess
        inspection.inspect(self.packed, packed := pack(solution))
        self.name_readings(unpack(packed, solution))
        return solution

    def name_readings(self, solution: CycleSolution) -> None:
        """Set the stability, the tests and the stops from what the kernels have found."""
        frame, first = self.frame, int(self.setting.is_branch)
        solution.stability = STABILITIES[solution.verdict]
        growth = solution.readings[first : first + len(solution.noncritical)]
        solution.tests = ranked(GROWTH, growth.tolist())
        margins = solution.margins[: len(frame.bounds)].tolist()
        if frame.has_limits:
            margins += frame.rooms(solution.grid[..., : frame.n], solution.u[-frame.k :])
        solution.stops = ranked(BOUND, margins)
        solution.stops |= ranked(EXTINCTION, solution.margins[len(frame.bounds) :].tolist())

    def record(self, solution: CycleSolution) -> Record:
        slope = solution.tangent[-self.frame.k :].tolist()
        error = solution.error if solution.measured_error is None else solution.measured_error
        spectrum, stability = solution.spectrum, solution.stability
        return self._record(solution.u, slope, spectrum, stability, error, solution.coefficients)

    def ordinary(
        self, u: np.ndarray, slope: list[float], spectrum: np.ndarray, stability: Stability,
        error: float, coefficient: float,
    ) -> Record:  # fmt: skip
        return self._record(u, slope, spectrum, stability, error, {})

    def _record(
        self, u: np.ndarray, slope: list[float], spectrum: np.ndarray, stability: Stability,
        error: float, coefficients: Mapping[str, float],
    ) -> Record:  # fmt: skip
        frame, collocation = self.frame, self.collocation
        mesh, grid = corrector.orbit_of(collocation.packed, u)
        varied = frame.named(u[-frame.k :].tolist())
        profile = frame.profile(collocation.period(u), mesh, grid)
        return Record(
            self.kind, frame.model, varied, profile.grid[0, 0], frame.scaling, spectrum, stability,
            error + SOLVE_ROUNDING, profile, coefficients, slope=tuple(slope),
        )  # fmt: skip
