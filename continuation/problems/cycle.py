"""Cycles in one parameter, with their bifurcations and the points in which they end."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import interpolate, node_times
from continuation.problems.cycle_branch_point import CycleBranchPoints
from continuation.problems.cycle_curves import CycleCurve
from continuation.problems.cycle_fold import cycle_folds
from continuation.problems.doubling import Doublings
from continuation.problems.hopf import HopfPoints
from continuation.problems.periodic import Periodic
from continuation.problems.saddle import nearby_fold, passage, slowest
from continuation.problems.spectra import exchanged
from continuation.problems.torus import Tori
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved
from continuation.stepper.frame import Frame

_WOBBLE = 1e-2  # a rate of the parameter that the discretisation alone can cause
_EXTINCT = 1e-10  # the share of its maximum below which a state is lost in rounding
_BORN = 4e-3  # the size below which a shrinking cycle is taken to the point of its birth


class Cycles(CycleCurve):
    """The tests are the parameter's direction, as for equilibria, the multipliers' growth rates,
    and then det(M - 1) and det(M + 1).

    The determinants see a multiplier that runs from beyond +1 to beyond -1 within one step, as they
    do near a homoclinic orbit, which leaves the growth rates as they were.
    """

    kind = Kind.CYCLE
    turns, stride = True, 0.1

    def inspect(self, solution: Solution) -> Solution:
        growth = super().inspect(solution).tests
        known, edge = not math.isnan(sum(growth)), 1 + solution.extras["noise"]
        multipliers = solution.rest.tolist()
        determinants = [
            math.prod((m - sign * edge) / (1 + 1e-12 * abs(m)) for m in multipliers).real
            for sign in (1, -1)
        ]
        low, high = self.extremes(solution)[0].tolist()
        for i in self.frame.structure.extinguishable:
            near, far = sorted((low[i], high[i]), key=abs)
            solution.stops.append(math.asinh(near / far / _EXTINCT - 1) if abs(far) > 1e-6 else 1.0)
        direction = float(solution.tangent[-1] / self.frame.widths[0])
        solution.tests = [direction, *growth, *(d if known else math.nan for d in determinants)]
        return solution

    def watched(self, solution: Solution) -> list[float]:
        return solution.tests[1:-2]

    def has_turned(self, a: Solution, b: Solution, changed: list[int]) -> bool:
        """On a canard's vertical branch the parameter wobbles with the mesh; the multipliers decide."""
        critical = any(abs(m - 1) < 0.3 for m in [*a.rest.tolist(), *b.rest.tolist()])
        blind = math.isnan(a.tests[-1] + b.tests[-1]) and abs(a.tests[0] - b.tests[0]) > _WOBBLE
        return super().has_turned(a, b, changed) and (
            critical or blind or len(a.tests) - 2 in changed
        )

    def decisive(self, root: Solution, changed: list[int]) -> list[int]:
        both = [len(root.tests) - 2, len(root.tests) - 1]
        if changed[-2:] == both:
            return both
        return changed[1:] if changed[0] == 0 and abs(root.tests[0]) < _WOBBLE else []

    def outline(self, solution: Solution) -> np.ndarray:
        outline, width = (
            np.empty((2, 1 + 2 * self.frame.n)),
            self.frame.highs[0] - self.frame.lows[0],
        )
        outline[:, 1:] = self.extremes(solution).reshape(2, -1)
        outline[0, 0], outline[1, 0] = (
            solution.u.item(-1) / width,
            solution.tangent.item(-1) / width,
        )
        return outline

    def hides(self, a: Solution, b: Solution) -> bool:
        return len(a.rest) > 1 and exchanged(a, b, multipliers=True)

    def classify(self, root: Solution, changed: list[int]) -> list[Point]:
        ranked = sorted(root.rest.tolist(), key=abs, reverse=True)
        critical = [complex(ranked[i - 1]) for i in changed if 0 < i <= len(ranked)]
        turned, at_one, at_minus_one = (i in changed for i in (0, len(ranked) + 1, len(ranked) + 2))
        speed = abs(root.tests[0])
        if at_one and at_minus_one:
            if not turned and speed > _WOBBLE:
                raise Unresolved
            return self._fold_and_flip(root)
        theta = abs(cmath.phase(critical[0])) if critical else math.pi * at_minus_one
        if any(abs(abs(cmath.phase(m)) - theta) > 0.1 for m in critical):
            raise Unresolved
        if 1e-7 < theta < math.pi - 1e-7:
            if len(critical) % 2 or turned or at_one or at_minus_one:
                raise Unresolved
            root.extras["coefficients"] = {"theta": theta}
            return [self._polished(Tori, root, len(critical) // 2)]
        if len(critical) % 2 != (at_minus_one if theta else at_one) or (theta and turned):
            raise Unresolved
        if theta:
            return [self._polished(Doublings, root, len(critical))]
        if critical:
            fold = len(critical) == 1 and (turned or speed < self.flat)
        else:  # a pitchfork from the side, unless the multipliers are not to be trusted
            fold = math.isnan(root.tests[-1]) or all(abs(m - 1) > 1e-3 for m in ranked)
        if fold:
            return [self._polished(cycle_folds, root)]
        full, _, odd, _ = self.swings(root)
        if (self.autonomous and full < 3 * _BORN) or odd < min(3 * _BORN, 0.05 * full):
            return []  # a multiplier is 1 where a cycle is born, and rounding can take it across
        may_be_fold = len(critical) == 1 and speed < _WOBBLE
        try:
            point = self._polished(CycleBranchPoints, root, len(critical) or 1, strict=may_be_fold)
        except Unresolved:
            if not may_be_fold:
                raise
            return [self._polished(cycle_folds, root)]
        return [point._but(_heading=self.heading(root))]

    def _fold_and_flip(self, root: Solution) -> list[Point]:
        """A fold and a doubling too close to step between, in their order along the branch."""
        points = [self._polished(kind, root) for kind in (cycle_folds, Doublings)]
        ahead = root.weights * root.still
        return sorted(points, key=lambda p: self.lift(p, root).u @ ahead)

    def _polished(
        self,
        make: Callable[[Frame, int], Periodic],
        root: Solution,
        multiplicity: int = 1,
        strict: bool = False,
    ) -> Point:
        """The point from its own defining system or else, unless `strict`, the root with its error."""
        exact = make(self.frame, self.cover)
        rough = self.point(root)._but(kind=exact.kind)
        solution = exact.polish(rough) if multiplicity == 1 else None
        if solution and self.frame.same(exact.point(solution), rough, 3e-2):
            if isinstance(exact, CycleBranchPoints) and not exact.genuine(solution):
                raise Unresolved  # the step has leapt the gap between two branches that nearly meet
            return exact.point(solution)._but(_slope=rough._slope)
        if strict:
            raise Unresolved
        fine = self._refine(root, lambda s: s.weights * s.tangent, self.fine_target, True)
        miss = root.correction * abs(root.tangent[-1]) / max(1.0, abs(root.u[-1]))
        rough = self.point(fine)._but(kind=exact.kind, coefficients=rough.coefficients)
        rough = rough._but(error=rough.error + miss)
        others = sorted(abs(rough._spectrum), key=lambda m: abs(math.log(m + 1e-300)))
        others = others[self.autonomous + multiplicity * (2 if make is Tori else 1) :]
        rough = rough._but(stability="unstable" if max(others, default=0) > 1 else "stable")
        return rough._but(note=f"multiplicity {multiplicity}") if multiplicity > 1 else rough

    def heading(self, solution: Solution) -> np.ndarray:
        """The direction of the branch: the rates of the extremes and the parameter, unscaled."""
        return np.append(self.extremes(solution)[1] * self.frame.scale, solution.tangent[-1])

    def null_plane(self, solution: Solution) -> list[np.ndarray]:
        """Two directions that span the tangents of both branches at a branch point.

        Newton's matrix is singular there, so a generic push is answered along its null vector.
        """
        normal = solution.weights * np.cos(np.arange(len(solution.u)) % self.d + 0.5)
        directions = []
        for _ in range(2):
            step = self.newton(solution.u, normal, 1, 1e-6).u - solution.u
            directions.append(step / math.sqrt(step**2 @ solution.weights))
            normal = solution.weights * directions[0]
        return directions

    def finished(self, a: Solution, b: Solution) -> End | None:
        for reason, size, rate in self.shrinking(b):
            if size < _BORN and rate < -0.8:
                birth = self._hopf(b) if reason == Reason.SHRUNK else self._doubling(b)
                # The parameter goes with the square of the size.
                expected = abs(b.tangent[-1] * size / rate) + 1e-8 * self.frame.widths[0]
                if birth and abs(self.frame.values(birth)[0] - b.u[-1]) < expected:
                    return End(Reason.BIFURCATION, birth)
                if size < 1e-3 * _BORN:
                    return End(reason, self.point(b))
        return self._homoclinic(a, b) or self.diverged(a, b)

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        if reason in (Reason.STALLED, Reason.MESH):
            # As in a figure of eight, where nothing fixes how two passages share the time.
            if end := self._homoclinic(solution, solution, 1e3):
                return end
            for cause, size, _ in self.shrinking(solution):
                birth = self._hopf if cause == Reason.SHRUNK else self._doubling
                if size < 5 * _BORN and (point := birth(solution)):
                    return End(Reason.BIFURCATION, point)
        return End(reason, self.point(solution))

    def stopped(self, solution: Solution, index: int) -> End:
        reason = Reason.BOUND if index < len(self.frame.bounds) else Reason.EXTINCTION
        return End(reason, self.point(solution))

    def _hopf(self, solution: Solution) -> Point | None:
        cycle, hopf = self.point(solution), HopfPoints(self.frame)
        assert cycle.orbit is not None
        omega = 2 * math.pi / cycle.orbit.period
        found = hopf.polish(cycle._but(_x=cycle.orbit._mean, coefficients={"omega": omega}))
        if found is None or abs(hopf.mode(found)[0] / omega**2 - 1) > 0.05:
            return None
        return hopf.point(found)._but(_slope=())

    def _doubling(self, solution: Solution) -> Point | None:
        cycle = self.point(solution)
        assert cycle.orbit is not None
        old = self.mesh(solution.u)
        mesh = np.append(2 * old[: max(3, int(np.searchsorted(old, 0.5)) - 1)], 1.0)
        grid = interpolate(old, cycle.orbit._grid, node_times(mesh) / 2)
        grid = grid.reshape(-1, POINTS, self.frame.n)
        half = cycle._but(orbit=Orbit(cycle._base.states, cycle.orbit.period / 2, mesh, grid))
        doublings = Doublings(self.frame, max(1, self.cover // 2))
        found = doublings.polish(half)
        return doublings.point(found)._but(_slope=()) if found else None

    def _homoclinic(self, a: Solution, b: Solution, lenience: float = 1.0) -> End | None:
        """The end at a saddle or a saddle-node, once the parameter has as good as arrived."""
        width, slowing = self.frame.widths[0], self.slowing(b)
        if not abs(b.tangent[-1]) < 1e-4 * lenience * width * slowing or slowest(self, b)[1] > 1e-2:
            return None
        drifts = [s.tangent[-1] / (abs(self.slowing(s)) + 1e-300) for s in (a, b)]  # dp / d log T
        found = passage(self, b)
        if found is None:
            return self._saddle_node(b, drifts[1], lenience)
        # The parameter converges as exp(-rate T), perhaps in a spiral: so ask at two places.
        left = max(map(abs, drifts)) / (self.period(b.u) * found.rate)
        size = min(width, max(1.0, abs(b.u[-1])))
        arrived = left < lenience * self.frame.tolerance * size or found.dwell * found.rate > 40
        if (
            not arrived
            or found.distance > min(1e-3 * lenience, 2e-2)
            or found.dwell * found.rate < 4
        ):
            return None
        fine = self._refine(b, self._period_axis, self.fine_target, True)
        point = (passage(self, fine) or found).as_point(self.point(fine))
        error = point.error + left / max(1.0, abs(b.u[-1]))
        return End(Reason.HOMOCLINIC, point._but(error=error))

    def _period_axis(self, solution: Solution) -> np.ndarray:
        normal = np.zeros(len(solution.u))
        normal[-2] = 1.0
        return normal

    def _saddle_node(self, solution: Solution, drift: float, lenience: float) -> End | None:
        """Here the parameter converges as 1 / T^2, to a fold of equilibria."""
        if abs(drift) > 2e-5 * lenience * self.frame.widths[0]:
            return None
        fold = nearby_fold(self, solution, self.frame.names[0])
        if fold is None or abs(2 * (self.frame.values(fold)[0] - solution.u[-1]) / drift - 1) > 0.1:
            return None
        cycle = self.point(solution)
        point = fold._but(kind=Kind.HOM, orbit=cycle.orbit, stability=cycle.stability)
        return End(Reason.HOMOCLINIC, point._but(note="saddle-node", _base=cycle._base, _slope=()))
