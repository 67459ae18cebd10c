"""Points of codimension two on the curves of folds, doublings and tori.

A further multiplier reaches the unit circle, the critical pair's angle a strong resonance, or the
normal form's coefficient zero. The names are those of Kuznetsov, Elements of Applied Bifurcation
Theory, chapter 9.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from continuation.problems.cycles.approach import SMALL
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.shrinking import shrinking
from continuation.problems.cycles.solution import CycleSolution
from continuation.problems.spectra import verdict
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import Detector, Unresolved
from continuation.stepper.roots import locate
from continuation.stepper.secant import NEAR_ROOT, root_near
from continuation.stepper.solution import GROWTH, Solution, TestFunction, ranks
from continuation.tolerances import HALF_DIGITS, TINY

DEGENERACY = TestFunction("normal form", spectral=False)  # its coefficient, without its poles
THIRD, QUARTER = (TestFunction(name, spectral=False) for name in ("1:3", "1:4"))

_BY_TEST = {
    DEGENERACY: {Kind.PD: Kind.GPD, Kind.NS: Kind.CH},
    THIRD: {Kind.NS: Kind.R3},
    QUARTER: {Kind.NS: Kind.R4},
}
# By the curve, for a further multiplier at +1, at -1 and elsewhere on the circle.
_BY_MULTIPLIER = {
    Kind.LPC: (Kind.R1, Kind.LPPD, Kind.LPNS),
    Kind.PD: (Kind.LPPD, Kind.R2, Kind.PDNS),
    Kind.NS: (Kind.LPNS, Kind.PDNS, Kind.NSNS),
}
_REAL = 1e-4  # radians from the real axis
_STANDING = 1e-4  # the parameters' rate along a curve, in boxes, that a mesh alone can cause
_NEWBORN = 5 * SMALL
_HAIRPIN = 1e-2  # of their rate before and after: at a bend that is no cusp, they keep more
_MESHES = 4  # ever finer ones, on which a point is pinpointed
_FINER = 10.0  # the factor by which each mesh's error is smaller
_ONE_MESH = 5.0  # tolerances: what a root may be off by that no second mesh has confirmed
_REACH = 0.05  # an arclength: a root that lies farther from its rough place is another one

Test = Callable[[CycleSolution], float]


class SecondEvents(Detector[CycleSolution]):
    problem: Periodic

    def significant(
        self, a: CycleSolution, b: CycleSolution, changed: list[TestFunction]
    ) -> list[TestFunction]:
        def clear(test: TestFunction) -> bool:
            # A coefficient's test that is this small at both ends of a step is zero all along.
            noise = HALF_DIGITS if test == DEGENERACY else max(a.noise, b.noise, a.error, b.error)
            return max(abs(a.tests[test]), abs(b.tests[test])) > noise

        return list(filter(clear, changed))

    def reverses(self, a: CycleSolution, b: CycleSolution) -> bool:
        """At a cusp the parameters stop and go back. That shows even where no normal form has digits."""
        first, last = (s.tangent[-2:] / self.problem.frame.widths for s in (a, b))
        moving = max(abs(first).max(), abs(last).max()) > _STANDING
        if self.problem.kind != Kind.LPC or not moving or first @ last >= 0:
            return False
        # They also come to a stop where the curve is born.
        return all(size > _NEWBORN for _, size, _ in shrinking(self.problem.collocation, b))

    def reversal(self, a: CycleSolution, b: CycleSolution) -> list[Record]:
        problem, widths = self.problem, self.problem.frame.widths
        heading = (a.tangent[-2:] - b.tangent[-2:]) / widths

        def speed(solution: Solution) -> float:
            return float(solution.tangent[-2:] / widths @ heading / np.linalg.norm(heading))

        root = cast(CycleSolution, locate(problem, a, b, speed, spectral=False))
        if np.linalg.norm(root.tangent[-2:] / widths) > _HAIRPIN * np.linalg.norm(heading):
            return []
        return self._or_doubt(pinpointed(problem, root, Kind.CPC, speed), root)

    def classify(self, root: CycleSolution, changed: list[TestFunction]) -> list[Record]:
        problem, crossings = self.problem, ranks(GROWTH, changed)
        if not crossings:
            kind, test = _BY_TEST[changed[-1]][problem.kind], changed[-1]
            found = pinpointed(problem, root, kind, lambda s: self.complete(s, test).tests[test])
        else:
            multiplier = sorted(root.noncritical.tolist(), key=abs, reverse=True)[crossings[0]]
            angle = abs(cmath.phase(multiplier))
            place = 0 if angle < _REAL else 1 if angle > math.pi - _REAL else 2
            if len(crossings) != (2 if place == 2 else 1):
                raise Unresolved
            found = on_circle(problem, root, _BY_MULTIPLIER[problem.kind][place], multiplier)
        return self._or_doubt(found, root)

    def _or_doubt(self, found: Record | None, root: CycleSolution) -> list[Record]:
        if found is None:
            self.doubts.append(self.problem.record(root))
        return [found] if found else []


def on_circle(
    problem: Periodic, near: CycleSolution, kind: Kind, multiplier: complex
) -> Record | None:
    """The point nearby at which the further multiplier that is nearest to this one has modulus 1."""

    def nearest(solution: CycleSolution) -> complex:
        return min(solution.noncritical.tolist(), key=lambda m: abs(m - multiplier))

    found = pinpointed(problem, near, kind, lambda s: abs(nearest(s)) - 1)
    if found is None:
        return None
    pair = abs(multiplier.imag) > _REAL
    critical = (2 if problem.kind == Kind.NS else 1) + 1 + pair
    moduli = abs(found.spectrum[: -1 if problem.autonomous else None]) + TINY
    growth = sorted(map(math.log, moduli.tolist()), key=abs)[critical:]
    coefficients = dict(found.coefficients)
    if pair:
        other = min(found.spectrum.tolist(), key=lambda m: abs(m - multiplier))
        coefficients["theta2" if "theta" in coefficients else "theta"] = abs(cmath.phase(other))
    return replace(
        found, coefficients=coefficients, stability=verdict(sorted(growth, reverse=True), 0.0)
    )


def pinpointed(problem: Periodic, near: CycleSolution, kind: Kind, test: Test) -> Record | None:
    """The root of the test next to a solution of a curve, on a fine mesh. None if there is none."""
    solution, error, before = None, math.inf, None
    for attempt in range(_MESHES):  # a test converges more slowly with the mesh than the curve does
        fine = problem.mesh.converge(solution or near, lambda s: s.normal, _FINER**attempt)
        found, miss, moved = root_near(problem, fine, test)
        if not (miss < NEAR_ROOT / 2 and moved < _REACH):
            break
        solution = found
        sizes = abs(solution.u[-2:]).clip(1.0)
        error = problem.record(fine).error + miss * (abs(solution.tangent[-2:]) / sizes).max()
        if before is None:
            error += _ONE_MESH * problem.frame.tolerance
        else:
            error += 2 * (change := (abs(solution.u[-2:] - before) / sizes).max())
            if 3 * change < problem.frame.tolerance:
                break
        before = solution.u[-2:]
    if solution is None:
        return None
    record = problem.record(solution)
    angles = {name: x for name, x in record.coefficients.items() if name.startswith("theta")}
    return replace(record, kind=kind, error=float(error), coefficients=angles)
