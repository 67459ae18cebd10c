"""Take a bifurcation of cycles from its rough place on the branch to the full tolerance."""

import math
from dataclasses import replace

from continuation.problems.cycles.branch_point import CycleBranchPoints
from continuation.problems.cycles.periodic import Periodic
from continuation.problems.cycles.solution import CycleSolution
from continuation.records.kinds import Kind, Stability
from continuation.records.multipliers import is_critical
from continuation.records.record import Record
from continuation.stepper.contract import Unresolved
from continuation.stepper.secant import root_near
from continuation.stepper.solution import TestFunction
from continuation.tolerances import TINY
from continuation.values import copied

AT_ONE, AT_MINUS_ONE = TestFunction("det(M - 1)"), TestFunction("det(M + 1)")

_LARGEST_SYSTEM = 60  # components; beyond this the secant method is much the cheaper
_SAME_POINT = 3e-2  # in signature: a solution that is farther from the rough place is another point
_SECANT_REACH = 1e-3  # the arclength within which the root must lie


def located(
    branch: Periodic,
    exact: Periodic,
    root: CycleSolution,
    multiplicity: int = 1,
    strict: bool = False,
) -> Record | None:
    """The point from its `exact` defining system or else, unless `strict`, from its multiplier.

    None if neither confirms it: the multipliers that showed it were not to be trusted. A
    `multiplicity` of 0 says that none has crossed, and then only the defining system counts.
    """
    rough = copied(branch.record(root), kind=exact.kind)
    # At a branch point the secant method would stray onto the other branch, unless an absent population
    # holds it. Then it is the better one, since that population's eigenfunction can span many decades.
    may_stray = exact.kind == Kind.BPC and not _is_invasion(branch, root)
    affordable = may_stray if exact.kind == Kind.BPC else exact.layout.d <= _LARGEST_SYSTEM
    solution = exact.solve_near(rough) if multiplicity <= 1 and affordable else None
    # Every system of a fold is also solved by the Hopf point, as a cycle without size.
    collapsed = solution and branch.autonomous and 2 * solution.size < root.size
    # Where the multipliers have no digits, a coarse mesh has folds of its own.
    if solution and solution.measured_error is None and root.stability == Stability.UNKNOWN:
        return None
    if solution and not collapsed and branch.frame.same(exact.record(solution), rough, _SAME_POINT):
        if isinstance(exact, CycleBranchPoints) and not exact.is_genuine(solution):
            raise Unresolved  # the step has leapt the gap between two branches that nearly meet
        return copied(exact.record(solution), slope=rough.slope)
    if strict:
        raise Unresolved
    if not multiplicity:
        return None
    fine = branch.mesh.converge(root, lambda s: s.normal)
    error, miss = branch.record(fine).error, root.correction
    if not may_stray:
        fine, miss = _by_secant(branch, fine, miss, exact.kind)
    if not is_critical(exact.kind, fine.noncritical):
        return None
    error += miss * abs(fine.tangent[-1]) / max(1.0, abs(fine.u[-1]))
    critical = multiplicity * (2 if exact.kind == Kind.NS else 1)
    others = sorted(abs(fine.noncritical), key=_off_circle)[critical:]
    return replace(
        branch.record(fine),
        kind=exact.kind,
        coefficients=rough.coefficients,
        error=float(error),
        stability=Stability.UNSTABLE if max(others, default=0) > 1 else Stability.STABLE,
        multiplicity=multiplicity,
    )


def _is_invasion(branch: Periodic, root: CycleSolution) -> bool:
    """Whether some population is absent from the cycle, and the equations have no symmetry to break."""
    is_present = root.extremes[0][:, branch.frame.populations].any(axis=0)
    return not (is_present.all() or branch.frame.symmetries)


def _off_circle(modulus: float) -> float:
    return abs(math.log(modulus + TINY))


def _by_secant(
    branch: Periodic, solution: CycleSolution, miss: float, kind: Kind
) -> tuple[CycleSolution, float]:
    """The solution nearby with this kind's critical multiplier, and by what arclength it may be off."""

    def gap(s: CycleSolution) -> float:
        if kind == Kind.NS:
            return float(min(abs(s.noncritical), key=_off_circle)) - 1
        return s.tests[AT_MINUS_ONE if kind == Kind.PD else AT_ONE]

    root = root_near(branch, solution, gap)
    is_it = max(root.moved, root.miss) < max(_SECANT_REACH, 10 * miss)
    return (root.solution, root.miss) if is_it else (solution, miss)
