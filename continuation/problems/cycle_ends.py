"""Where a branch of cycles ends: in a Hopf point, a period doubling or a homoclinic orbit."""

import math

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import interpolate, node_times
from continuation.problems.cycle_curves import CycleCurve
from continuation.problems.doubling import Doublings
from continuation.problems.hopf import HopfPoints
from continuation.problems.saddle import nearby_fold, passage, slowest
from continuation.results.end import End, Reason
from continuation.results.kinds import Kind
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.stepper.contract import Solution, axis

BORN = 4e-3  # the size below which a shrinking cycle is taken to the point of its birth


class CycleEnds(CycleCurve):
    """Each end is located by its own defining system, and checked against the branch's course."""

    def finished(self, a: Solution, b: Solution) -> End | None:
        for reason, size, rate in self.shrinking(b):
            if size < BORN and rate < -0.8:
                birth = self._hopf(b) if reason == Reason.SHRUNK else self._doubling(b)
                # The parameter goes with the square of the size.
                expected = abs(b.tangent[-1] * size / rate) + 1e-8 * self.frame.widths[0]
                if birth and abs(self.frame.values(birth)[0] - b.u[-1]) < expected:
                    return End(Reason.BIFURCATION, birth)
                if size < 1e-3 * BORN:
                    return End(reason, self.point(b))
        return self._homoclinic(a, b) or self.diverged(a, b)

    def abandoned(self, solution: Solution, reason: Reason) -> End:
        if reason in (Reason.STALLED, Reason.MESH):
            # As in a figure of eight, where nothing fixes how two passages share the time.
            if end := self._homoclinic(solution, solution, 1e3):
                return end
            for cause, size, _ in self.shrinking(solution):
                birth = self._hopf if cause == Reason.SHRUNK else self._doubling
                if size < 5 * BORN and (point := birth(solution)):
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
        fine = self.refine(b, lambda s: axis(s, -2), self.fine_target, True)
        point = (passage(self, fine) or found).as_point(self.point(fine))
        error = point.error + left / max(1.0, abs(b.u[-1]))
        return End(Reason.HOMOCLINIC, point._but(error=error))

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
