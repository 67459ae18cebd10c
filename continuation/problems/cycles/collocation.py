"""The periodic boundary value problem of one kind of curve, and Newton's method on it."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from continuation.model.graph import Node, apply, substitute, symbol
from continuation.model.native import Function, compile_function
from continuation.model.scope import TIME
from continuation.numerics.collocation import collocate
from continuation.numerics.piecewise import quadrature
from continuation.numerics.survey import orient
from continuation.problems.cycles.multipliers import Block, blocks_of
from continuation.problems.cycles.solution import CycleSolution, Layout
from continuation.results.frame import Frame
from continuation.stepper.contract import STEP_ITERATIONS

PHASE, LOG_PERIOD, COVER = (symbol(name) for name in ("#s", "#logT", "#cover"))

# Newton's last correction. The linearisation lags by this much, and a small orbit's multipliers
# differ from 1 by only the square of its size: it gets a share of that, down to rounding.
_ACCURACY, _ACCURACY_PER_SQUARE, _BEST_ACCURACY = 1e-7, 1e-5, 1e-11
_LENIENCE = 100  # a step on a curve of bifurcations locates nothing from its multipliers
_CALL_WORK, _NODES_PER_WORK = 0.5, 650  # the cost of a solve, fitted to its time
_FEW_STATES, _DEAREST = 5, 4.0  # with more states a node costs more, up to this factor


class Equations(NamedTuple):
    components: list[Node]  # that are added to the states
    scalars: list[Node]  # likewise
    rates: list[Node]  # of all components


class Metric(NamedTuple):
    weights: np.ndarray  # of the inner product
    phase: np.ndarray  # the row of the phase condition
    length: float  # of the orbit


class Collocation:
    """`system` names the equations. `cover` counts the forcing periods in a forced orbit."""

    def __init__(
        self,
        frame: Frame,
        system: Hashable,
        layout: Layout,
        cover: int,
        equations: Callable[[list[Node]], Equations],
        gauges: Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], None],
    ) -> None:
        self.frame, self.system, self.layout, self.cover = frame, system, layout, cover
        self._equations, self._gauges = equations, gauges
        self._constants = np.append(frame.constants, cover)
        self._weighted = np.arange(layout.q) >= layout.added

    @cached_property
    def function(self) -> Function:
        frame, structure = self.frame, self.frame.structure

        def build() -> Function:
            period = COVER * structure.period if structure.period else apply("exp", LOG_PERIOD)
            rates = substitute(structure.scaled_rates, {TIME: PHASE * period})
            components, scalars, values = self._equations([period * f for f in rates])
            scalars = scalars + [LOG_PERIOD] * self.layout.autonomous + [*map(symbol, frame.names)]
            y = structure.z + components
            constants = [*scalars, *structure.constants, COVER]
            return compile_function(values, [*y, PHASE], constants, y + scalars)

        return structure.compiled((self.system, frame.names), build)

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks_of(self.frame.structure.groups, self.function.pattern)

    def period(self, u: np.ndarray) -> float:
        if self.layout.autonomous:
            return math.exp(u[self.layout.log_period])
        return self.cover * self.frame.forcing_period(u[-self.frame.k :].tolist())

    def metric(self, u: np.ndarray) -> Metric:
        weights = self._weighted / self._units(u) ** 2
        return Metric(*quadrature(u, self.layout.intervals(u), self.frame.n, weights))

    def _units(self, u: np.ndarray) -> np.ndarray:
        """Of the scalars."""
        units, k = np.ones(self.layout.q), self.frame.k
        units[-k:] = self.frame.units(u[-k:])
        return units

    def newton(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int, kick: float = 0.0
    ) -> CycleSolution:
        """Newton's last iterate, whose `iterations` are 0 unless it has converged."""
        function, layout, u, n = self.function, self.layout, guess.copy(), self.frame.n
        weights, phase, length = self.metric(u)
        normals = np.zeros((layout.q, len(u)))
        if layout.autonomous:
            normals[0] = phase
        if layout.q - layout.autonomous > (normal is not None):
            states = layout.grid(weights)[..., :n], layout.grid(phase)[..., :n]
            self._gauges(u, normals[int(layout.autonomous) :], *states)
        if normal is not None:
            normals[-1] = normal
        accuracy = _ACCURACY
        if layout.autonomous:
            accuracy = min(_ACCURACY, max(_BEST_ACCURACY, _ACCURACY_PER_SQUARE * length**2))
        if layout.d > n and limit <= STEP_ITERATIONS:
            accuracy *= _LENIENCE
        iterations, correction, tangent, maps, rates = collocate(
            function.address, function.pattern, self._constants, layout.signs,
            u, normals, self._units(u), accuracy, limit, kick,
        )  # fmt: skip
        nodes = len(u) / n * min(max(1.0, n / _FEW_STATES) ** 1.5, _DEAREST)
        self.frame.budget.spend(_CALL_WORK + nodes / _NODES_PER_WORK * (iterations or limit))
        return CycleSolution(
            u, tangent, weights, iterations, correction, layout=layout, maps=maps, rates=rates
        )


def move_with_fronts(solution: CycleSolution) -> bool:
    """Turn a tangent on a fixed mesh into a unit tangent that moves the mesh, if it has a length."""
    layout, u, solution.fixed_tangent = solution.layout, solution.u, solution.tangent
    shape = layout.intervals(u), layout.d, layout.autonomous
    solution.tangent, exists = orient(u, solution.fixed_tangent, solution.weights, *shape)
    return exists
