"""Cycles in one parameter, with their bifurcations."""

import cmath
import math

import numpy as np

from continuation.problems.cycle_branch_point import CycleBranchPoints
from continuation.problems.cycle_ends import BORN, CycleEnds
from continuation.problems.cycle_fold import cycle_folds
from continuation.problems.doubling import Doublings
from continuation.problems.polishing import polished
from continuation.problems.spectra import exchanged
from continuation.problems.torus import Tori
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved

_WOBBLE = 1e-2  # a rate of the parameter that the discretisation alone can cause
_EXTINCT = 1e-10  # the share of its maximum below which a state is lost in rounding


class Cycles(CycleEnds):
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
        fold = flip = 1.0 if known else math.nan
        for m in solution.rest.tolist():
            cap = 1 + 1e-12 * abs(m)  # keeps the products finite
            fold, flip = fold * (m - edge) / cap, flip * (m + edge) / cap
        for i in self.frame.structure.extinguishable:
            near, far = sorted(self.extremes(solution)[0, :, i].tolist(), key=abs)
            solution.stops.append(math.asinh(near / far / _EXTINCT - 1) if abs(far) > 1e-6 else 1.0)
        direction = solution.tangent.item(-1) / self.frame.widths.item(0)
        solution.tests = [direction, *growth, fold.real, flip.real]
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
            return [polished(self, Tori, root, len(critical) // 2)]
        if len(critical) % 2 != (at_minus_one if theta else at_one) or (theta and turned):
            raise Unresolved
        if theta:
            return [polished(self, Doublings, root, len(critical))]
        if critical:
            # On the way to a homoclinic orbit the parameter hardly moves, and its turn may not show.
            hidden = speed < self.flat or speed < _WOBBLE * abs(self.slowing(root))
            fold = len(critical) == 1 and (turned or hidden)
        elif abs(self.slowing(root)) > 0.5 and not math.isnan(root.tests[-1]):
            return []  # a wobble on that way, at which no multiplier crosses
        else:  # a pitchfork from the side, unless the multipliers are not to be trusted
            fold = math.isnan(root.tests[-1]) or all(abs(m - 1) > 1e-3 for m in ranked)
        if fold:
            return [polished(self, cycle_folds, root)]
        full, _, odd, _ = self.swings(root)
        if (self.autonomous and full < 3 * BORN) or odd < min(3 * BORN, 0.05 * full):
            return []  # a multiplier is 1 where a cycle is born, and rounding can take it across
        may_be_fold = len(critical) == 1 and speed < _WOBBLE
        try:
            point = polished(self, CycleBranchPoints, root, len(critical) or 1, strict=may_be_fold)
        except Unresolved:
            if not may_be_fold:
                raise
            return [polished(self, cycle_folds, root)]
        return [point._but(_heading=self.heading(root))]

    def _fold_and_flip(self, root: Solution) -> list[Point]:
        """A fold and a doubling too close to step between, in their order along the branch."""
        points = [polished(self, kind, root) for kind in (cycle_folds, Doublings)]
        ahead = root.weights * root.still
        return sorted(points, key=lambda p: self.lift(p, root).u @ ahead)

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
