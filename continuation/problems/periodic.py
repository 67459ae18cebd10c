"""What all curves of cycles share.

Time runs over [0, 1]. The unknowns are the mesh, which Newton's method leaves as the
guess has it, a grid of the states and any variational components, then
the auxiliary scalars, the logarithm of the period (unless the model is forced), and the varied
parameters.
"""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from continuation.model.graph import Node, apply, substitute, symbol, symbols, value_of
from continuation.model.native import Function, compile_function
from continuation.model.scope import TIME
from continuation.numerics.basis import POINTS
from continuation.numerics.collocation import collocate
from continuation.numerics.floquet import LARGEST_LOG, liouville, monodromy
from continuation.numerics.lapack import eigenvalues
from continuation.numerics.piecewise import interpolate, node_times, quadrature
from continuation.numerics.survey import orient, squeeze, survey
from continuation.problems.spectra import verdict, without
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.stepper.contract import STEP_ITERATIONS, Problem, Solution
from continuation.stepper.frame import Frame

UNTRUSTED = 1e-2  # a trivial multiplier this far from 1 leaves the stability unknown
PHASE, LOG_PERIOD, COVER = (symbol(name) for name in ("#s", "#logT", "#cover"))


def forcing_period(frame: Frame, values: list[float]) -> float:
    assert frame.structure.period is not None
    parameters = frame.model._parameters | dict(zip(frame.names, values, strict=True))
    return value_of(frame.structure.period, parameters)


class Periodic(Problem):
    """A subclass may add components and scalars, with their equations, gauges and first guesses."""

    precision, vanished, flat = 1e-4, 3e-3, 3e-5  # loose: each point is polished afterwards
    closest = 3e-3
    flips: ClassVar[bool] = False  # whether the added components change sign over one period

    def __init__(self, frame: Frame, cover: int = 1) -> None:
        """`cover` is the number of forcing periods in one period of a forced orbit."""
        super().__init__(frame)
        self.cover, self.autonomous = cover, frame.structure.period is None
        self.d, self.added = self.sizes()
        self.q = self.added + self.autonomous + frame.k
        self.signs = np.ones(self.d)
        self.signs[frame.n :] = -1.0 if self.flips else 1.0
        self.constants = np.append(frame.constants, cover)
        self.units = np.append(np.ones(self.q - frame.k), frame.widths)
        self.tail = self.units**-2
        self.tail[: self.added] = 0.0
        # At the mesh points, and so in the parameters, the order is 12 where it is 7 in between.
        self.target = 0.3 * frame.tolerance**0.6
        self.fine_target = min(self.target, 3 * frame.tolerance)

    def sizes(self) -> tuple[int, int]:
        """The number of components, and of added scalars."""
        return self.frame.n, 0

    def equations(self, flow: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
        """The added components, the added scalars, and all derivatives, given z' = flow."""
        return [], [], flow

    def gauges(
        self, u: np.ndarray, rows: np.ndarray, weights: np.ndarray, phase: np.ndarray
    ) -> None:
        """Write the added linear conditions. `weights` and `phase` are (N, POINTS, n)."""

    def scalars(self, point: Point) -> list[float]:
        """A guess of the added scalars."""
        return [0.0] * self.added

    def critical(self, solution: Solution) -> tuple[complex, ...]:
        """The non-trivial multipliers that stay on the unit circle along the curve."""
        return ()

    @cached_property
    def function(self) -> Function:
        frame, structure = self.frame, self.frame.structure

        def build() -> Function:
            period = COVER * structure.period if structure.period else apply("exp", LOG_PERIOD)
            rates = substitute(structure.scaled_rates, {TIME: PHASE * period})
            components, scalars, values = self.equations([period * f for f in rates])
            scalars = scalars + [LOG_PERIOD] * self.autonomous + list(map(symbol, frame.names))
            y = structure.z + components
            constants = [*scalars, *structure.constants, COVER]
            return compile_function(values, [*y, PHASE], constants, y + scalars)

        return structure.compiled((self.kind, frame.names), build)

    def variation(self, prefix: str) -> list[Node]:
        return symbols(prefix, self.frame.n)

    def head(self, vector: np.ndarray) -> int:
        """The number of mesh points."""
        return (len(vector) - self.q - 1) // (POINTS * self.d + 1) + 1

    def mesh(self, vector: np.ndarray) -> np.ndarray:
        return vector[: self.head(vector)]

    def grid(self, vector: np.ndarray) -> np.ndarray:
        return vector[self.head(vector) : -self.q].reshape(-1, POINTS, self.d)

    def period(self, u: np.ndarray) -> float:
        if self.autonomous:
            return math.exp(u[-self.frame.k - 1])
        return self.cover * forcing_period(self.frame, u[-self.frame.k :].tolist())

    def metric(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The inner product's weights, the row of the phase condition, and the orbit's length."""
        return quadrature(u, self.head(u) - 1, self.frame.n, self.tail)

    def newton(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int, kick: float
    ) -> Solution:
        """Newton's last iterate, whose `iterations` are 0 unless it has converged."""
        function, u, n = self.function, guess.copy(), self.frame.n
        weights, phase, length = self.metric(u)
        normals = np.zeros((self.q, len(u)))
        if self.autonomous:
            normals[0] = phase
        if self.q - self.autonomous > (normal is not None):
            states = self.grid(weights)[..., :n], self.grid(phase)[..., :n]
            self.gauges(u, normals[int(self.autonomous) :], *states)
        if normal is not None:
            normals[-1] = normal
        # A small orbit's multipliers differ from 1 by the square of its size.
        accuracy = min(1e-7, max(1e-11, 1e-5 * length**2)) if self.autonomous else 1e-7
        if self.d > n and limit <= STEP_ITERATIONS:
            accuracy *= (
                100  # a step on a curve of bifurcations locates nothing from its multipliers
            )
        iterations, correction, tangent, *linear = collocate(
            function.address, function.pattern, self.constants, self.signs,
            u, normals, self.units, accuracy, limit, kick,
        )  # fmt: skip
        self.frame.budget.spend(0.5 + len(u) / n / 650 * (iterations or limit))
        return Solution(u, tangent, weights, iterations, correction, linear)

    def solve(
        self, guess: np.ndarray, normal: np.ndarray | None, limit: int = STEP_ITERATIONS
    ) -> Solution | None:
        solution = self.newton(guess, normal, limit, 0.0)
        if not solution.iterations or (
            self.autonomous and abs(solution.u[-self.frame.k - 1]) > 200
        ):
            return None
        return solution if self._comove(solution) or normal is None else None

    def _comove(self, solution: Solution) -> bool:
        """Turn the tangent at a fixed mesh into a unit tangent that moves the mesh, if it has a length."""
        u, solution.still = solution.u, solution.tangent
        shape = self.head(u) - 1, self.d, self.autonomous
        solution.tangent, exists = orient(u, solution.still, solution.weights, *shape)
        return exists

    def reach(self, solution: Solution) -> float:
        """No interval may lose more than a part of its length."""
        return 0.4 / squeeze(solution.u, solution.tangent, self.head(solution.u) - 1)

    def lift(self, point: Point, like: Solution | None = None) -> Solution:
        frame, orbit = self.frame, point.orbit
        if like is not None:
            mesh, u = self.mesh(like.u), like.u.copy()
        else:
            assert orbit is not None
            mesh = orbit._mesh
            # The added equations are linear, so Newton corrects any generic guess in one step.
            angle = (1 if self.flips else 2) * math.pi * node_times(mesh)[:, None]
            index = np.arange(self.d)
            generic = np.sin(angle + 1 + 2.3 * index) + np.cos(3 * angle + index**2) / 3
            generic += 0.0 if self.flips else np.cos(0.7 + 1.9 * index)
            u = np.concatenate(
                [mesh, generic.ravel(), self.scalars(point), np.zeros(self.q - self.added)]
            )
        if orbit is None:
            states, period = point._x, self.period(u)
        else:
            laps = 2 if like and 1.8 < self.period(u) / orbit.period < 2.2 else 1
            states = interpolate(orbit._mesh, orbit._grid, laps * node_times(mesh) % 1)
            states, period = states.reshape(-1, POINTS, frame.n), laps * orbit.period
        self.grid(u)[..., : frame.n] = states / frame.scale
        if self.autonomous:
            u[-frame.k - 1] = math.log(period)
        u[-frame.k :] = frame.values(point)
        weights, phase, _ = self.metric(u)
        if like is None and self.autonomous and self.d >= 2 * frame.n:
            # The gauges keep the guess's share of a shift in phase, so it must have none.
            v, along = self.grid(u)[..., frame.n : 2 * frame.n], self.grid(phase)[..., : frame.n]
            flow = along / (self.grid(weights)[..., : frame.n] + 1e-300)
            v -= flow * (along * v).sum() / (along * flow).sum()
        return Solution(u, np.zeros(len(u)), weights)

    def inspect(self, solution: Solution) -> Solution:
        n, values = self.frame.n, solution.linear[1]
        multipliers, trivial, doubt = self._multipliers(solution)
        critical = self.critical(solution)
        solution.rest = without(multipliers, *critical) if critical else multipliers
        solution.spectrum = np.array(multipliers.tolist() + [trivial] * self.autonomous)
        growth = sorted((math.log(abs(m) + 1e-300) for m in solution.rest.tolist()), reverse=True)
        noise = solution.extras["noise"] = 1e-11 + min(3 * abs(trivial - 1), 1e-4)
        if doubt < UNTRUSTED:
            solution.stability = verdict(growth, noise)
            solution.tests = [math.asinh(value - noise) for value in growth]
        else:
            expands = liouville(self.mesh(solution.u), values, self.function.pattern, n) > 1
            solution.stability = "unstable" if expands and not critical else "unknown"
            solution.tests = [math.nan] * len(growth)
        solution.stops = self.frame.margins(*self.extremes(solution)[0].tolist())
        return solution

    def _multipliers(self, solution: Solution) -> tuple[np.ndarray, float, float]:
        """The non-trivial multipliers, the trivial one, and a measure of doubt in the former."""
        n, (maps, values) = self.frame.n, solution.linear
        matrix, trivial, miss = monodromy(maps, values, n, self.autonomous)
        if n == 1 + self.autonomous:
            exponent = liouville(self.mesh(solution.u), values, self.function.pattern, n)
            return np.exp([min(max(exponent, -LARGEST_LOG), LARGEST_LOG)]), trivial, 0.0
        doubt = max(abs(trivial - 1), miss)
        if not math.isfinite(doubt + sum(matrix.ravel().tolist())):
            return np.full(len(matrix), math.nan), 1.0, math.inf
        if doubt > 0.1 * UNTRUSTED:
            # On a very stiff orbit the direction of the flow is less accurate than the flow's
            # linearisation, so it is better not split off.
            whole = eigenvalues(np.nan_to_num(monodromy(maps, values, n, False)[0]))
            nearest = complex(whole[abs(whole - 1).argmin()])
            if abs(nearest - 1) < doubt and not nearest.imag:
                return without(whole, 1.0), nearest.real, abs(nearest - 1)
        return eigenvalues(matrix), trivial, doubt

    def _survey(self, solution: Solution) -> tuple[Any, ...]:
        found = solution.extras.get("survey")
        if found is None:
            vectors = solution.u, solution.tangent, solution.still
            found = survey(*vectors, solution.linear[1], self.signs, self.frame.n)  # type: ignore[arg-type]
            solution.extras["survey"] = found
        return found

    def error(self, solution: Solution) -> float:
        """The largest error of the orbit, relative to its size."""
        return self._survey(solution)[1]

    def extremes(self, solution: Solution) -> np.ndarray:
        """The states' minima and maxima, and their derivatives along the curve: (2, 2, n)."""
        return self._survey(solution)[2]

    def swings(self, solution: Solution) -> tuple[float, ...]:
        """The orbit's size and its distance from one of half the period, each with its rate."""
        return self._survey(solution)[3]

    def point(self, solution: Solution) -> Point:
        frame, u = self.frame, solution.u
        grid = self.grid(u)[..., : frame.n] * frame.scale
        orbit = Orbit(frame.model.states, self.period(u), self.mesh(solution.u), grid)
        values = u[-frame.k :].tolist()
        error = solution.extras.get("measured")
        if error is None:
            error = self.error(solution) + 1e-13
        return Point(
            self.kind,
            frame.model,
            dict(zip(frame.names, values, strict=True)),
            grid[0, 0],
            frame.scale,
            solution.spectrum,
            solution.stability,
            error,
            orbit,
            solution.extras.get("coefficients", {}),
            _slope=tuple(solution.tangent[-frame.k :].tolist()),
        )
