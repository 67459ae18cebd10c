"""Where a branch of cycles ends: in a Hopf point, a period doubling or a homoclinic orbit."""

import math
from dataclasses import replace

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.approach import DRIFT
from continuation.problems.cycles.doubling import Doublings
from continuation.problems.cycles.ends import GIVEN_UP, OrbitEnds
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.saddle import as_connection, nearby_fold, passage, slowest
from continuation.problems.cycles.shrinking import shrinking
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.equilibria.hopf import HopfPoints, mode_of
from continuation.records.ending import Ending, Reason
from continuation.records.kinds import Kind, Limit
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.stepper.solution import BOUND, START_ITERATIONS, TestFunction
from continuation.tolerances import TINY

BORN = 4e-3  # the size below which a shrinking cycle is taken to the point of its birth

_GONE = 1e-3 * BORN  # the size at which the search for that point is given up
_HEADING_IN = -0.8  # the size's rate, once the curve does little else but shrink
_SAME_FREQUENCY = 0.05  # the relative gap in omega^2 between a small cycle and its Hopf point
_STALLED_LENIENCE = 1e3  # on DRIFT and the next four, if the branch can be followed no further
_FOLD_DRIFT = 2e-5  # the same at a saddle-node, where it converges only as 1 / T^2
_NEAR_SADDLE = 1e-3  # of the orbit's size: how near it must pass
_FARTHEST_SADDLE = 2e-2  # the same, at the greatest lenience
_SECOND_SADDLE = 3e-3  # of its size: a cycle that passes two saddles so near tends to both
_SHARED_TIME = 20.0  # a factor on the error, if the limit cannot be extrapolated
_SHORTER = 0.015  # the relative step in the period between the cycles that give the limit
_GEOMETRIC = 1.02  # the least ratio of their steps in the parameter
_BESIDE = 0.3  # of the saddle's own size
_SLOW = 1e-2  # the least speed on an orbit that passes an equilibrium, against the greatest
_SHALLOWEST = 4.0  # of a passage: the saddle rules none that is less deep
_DEEPEST = 40.0  # of a passage: exp(-depth) is then below rounding
_INVERSE_SQUARE = 0.1  # how closely the parameter must follow that law


class BranchEnds(OrbitEnds):
    """Each end is located by its own defining system, and checked against the branch's course."""

    problem: Periodic

    def approached(self, a: CycleSolution, b: CycleSolution) -> Ending | None:
        for reason, size, rate in shrinking(self.collocation, b):
            if size < BORN and rate < _HEADING_IN:
                birth = self._birth(b, reason)
                # The parameter goes with the square of the size.
                expected = abs(b.tangent[-1] * size / rate) + 1e-8 * self.frame.unit(b.u[-1])
                if birth and abs(self.frame.values(birth)[0] - b.u[-1]) < expected:
                    return Ending(Reason.BIFURCATION, birth)
                if size < _GONE:
                    return Ending(reason, self.problem.record(b))
        return self._homoclinic(a, b) or self.diverged(a, b)

    def abandoned(self, solution: CycleSolution, reason: Reason) -> Ending:
        if reason in GIVEN_UP:
            # As in a figure of eight, where nothing fixes how two passages share the time.
            if end := self._homoclinic(solution, solution, _STALLED_LENIENCE):
                return end
            for cause, size, _ in shrinking(self.collocation, solution):
                if size < 5 * BORN and (birth := self._birth(solution, cause)):
                    return Ending(Reason.BIFURCATION, birth)
        return Ending(reason, self.problem.record(solution))

    def crossed(self, solution: CycleSolution, stop: TestFunction) -> Ending:
        if stop.name != BOUND and (end := self._homoclinic(solution, solution, _STALLED_LENIENCE)):
            return end  # populations that vanish at the saddles of a heteroclinic cycle
        return super().crossed(solution, stop)

    def _birth(self, solution: CycleSolution, reason: Reason) -> Record | None:
        cycle = self.problem.record(solution)
        assert cycle.profile is not None
        find = self._hopf if reason == Reason.SHRUNK else self._doubling
        birth = find(cycle, cycle.profile)
        return birth and replace(birth, slope=())

    def _hopf(self, cycle: Record, profile: Profile) -> Record | None:
        hopf, omega = HopfPoints(self.frame.plain), 2 * math.pi / profile.period
        found = hopf.solve_near(replace(cycle, x=profile.mean, coefficients={"omega": omega}))
        if found is None or abs(mode_of(found.u, self.frame.n)[0] / omega**2 - 1) > _SAME_FREQUENCY:
            return None
        return hopf.record(found)

    def _doubling(self, cycle: Record, profile: Profile) -> Record | None:
        first_half = profile.mesh[: max(3, int(np.searchsorted(profile.mesh, 0.5)) - 1)]
        mesh = np.append(2 * first_half, 1.0)
        grid = profile.at(node_times(mesh) / 2).reshape(-1, POINTS, self.frame.n)
        doublings = Doublings(self.frame, max(1, self.problem.cover // 2))
        found = doublings.solve_near(
            replace(cycle, profile=Profile(profile.period / 2, mesh, grid))
        )
        return doublings.record(found) if found else None

    def _homoclinic(
        self, a: CycleSolution, b: CycleSolution, lenience: float = 1.0
    ) -> Ending | None:
        """The end at a saddle or a saddle-node, once the parameter has as good as arrived."""
        frame, collocation, width = self.frame, self.collocation, self.frame.unit(b.u[-1])
        if not abs(b.tangent[-1]) < DRIFT * lenience * width * b.slowing or slowest(b)[1] > _SLOW:
            return None
        drifts = [s.tangent[-1] / (abs(s.slowing) + TINY) for s in (a, b)]  # dp / d log T
        found = passage(collocation, b)
        if found is None:
            return self._saddle_node(b, drifts[1], lenience)
        # The parameter converges as exp(-rate T), perhaps in a spiral: so ask at two places.
        left = max(map(abs, drifts)) / (collocation.period(b.u) * found.rate)
        size = min(width, max(1.0, abs(b.u[-1])))
        arrived = left < lenience * frame.tolerance * size or found.depth > _DEEPEST
        near = found.distance <= min(_NEAR_SADDLE * lenience, _FARTHEST_SADDLE)
        # Against an orbit that is on its way to infinity, every distance is small.
        near &= bool((abs(slowest(b)[0] - found.z) < _BESIDE * abs(found.z).clip(1.0)).all())
        if not (arrived and near and found.depth >= _SHALLOWEST):
            return None
        fine = self.problem.mesh.converge(b, lambda s: s.axis(b.layout.log_period))
        found = passage(collocation, fine) or found
        joins = found.onward is not None and found.onward.distance < _SECOND_SADDLE
        loop = as_connection(
            frame, self.problem.record(fine), found, Kind.HET if joins else Kind.HOM
        )
        if joins:
            # The saddles share the time, so the parameter converges more slowly than either's rate says.
            value, left = self._limit(fine) or (fine.u.item(-1), _SHARED_TIME * left)
            loop = replace(loop, varied=frame.named([value]))
        error = loop.error + left / max(1.0, abs(b.u[-1]))
        return Ending(
            Reason.HETEROCLINIC if joins else Reason.HOMOCLINIC, replace(loop, error=error)
        )

    def _limit(self, solution: CycleSolution) -> tuple[float, float] | None:
        """The parameter for an infinite period, and its error, by Aitken's rule on shorter periods."""
        index, values, last = solution.layout.log_period, [solution.u.item(-1)], solution
        for k in range(1, 4):
            wanted = solution.u[index] + math.log(1 - k * _SHORTER)
            guess = last.u + (wanted - last.u[index]) / last.tangent[index] * last.tangent
            found = self.problem.correct(guess, last.axis(index), START_ITERATIONS)
            if found is None:
                return None
            values.append((last := found).u.item(-1))
        steps = np.diff(values)
        if not steps[0] or not (steps[1:] / steps[:-1] > _GEOMETRIC).all():
            return None
        limits = values[:2] - steps[:2] ** 2 / np.diff(steps)
        return float(limits[0]), float(
            3 * abs(limits[1] - limits[0]) + 0.1 * abs(limits[0] - values[0])
        )

    def _saddle_node(self, solution: CycleSolution, drift: float, lenience: float) -> Ending | None:
        """Here the parameter converges as 1 / T^2, to a fold of equilibria."""
        if abs(drift) > _FOLD_DRIFT * lenience * self.frame.unit(solution.u[-1]):
            return None
        fold = nearby_fold(self.problem, solution, self.frame.names[0])
        if fold is None:
            return None
        gap = self.frame.values(fold)[0] - solution.u[-1]
        if abs(2 * gap / drift - 1) > _INVERSE_SQUARE:
            return None
        cycle = self.problem.record(solution)
        loop = replace(
            fold,
            kind=Kind.HOM,
            model=cycle.model,
            profile=cycle.profile,
            stability=cycle.stability,
            limit=Limit.SADDLE_NODE,
            slope=(),
        )
        return Ending(Reason.HOMOCLINIC, loop)
