"""Take a bifurcation of cycles from its rough place on the branch to the full tolerance."""

import math
from collections.abc import Callable

from continuation.problems.adaptive import Adaptive
from continuation.problems.cycle_branch_point import CycleBranchPoints
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Solution, Unresolved
from continuation.stepper.frame import Frame

_LARGEST_SYSTEM = 60  # components; beyond this the secant method is much the cheaper


def polished(
    branch: Adaptive,
    make: Callable[[Frame, int], Adaptive],
    root: Solution,
    multiplicity: int = 1,
    strict: bool = False,
) -> Point:
    """The point from its own defining system or else, unless `strict`, from its multiplier."""
    exact = make(branch.frame, branch.cover)
    rough = branch.point(root)._but(kind=exact.kind)
    affordable = exact.d <= _LARGEST_SYSTEM or exact.kind == Kind.BPC
    solution = exact.polish(rough) if multiplicity == 1 and affordable else None
    if solution and branch.frame.same(exact.point(solution), rough, 3e-2):
        if isinstance(exact, CycleBranchPoints) and not exact.genuine(solution):
            raise Unresolved  # the step has leapt the gap between two branches that nearly meet
        return exact.point(solution)._but(_slope=rough._slope)
    if strict:
        raise Unresolved
    fine = branch.refine(root, lambda s: s.weights * s.tangent, branch.fine_target, True)
    error, miss = branch.point(fine).error, root.correction
    if exact.kind != Kind.BPC:  # where the branch's own equations are singular
        fine, miss = _by_secant(branch, fine, miss)
    error += miss * abs(fine.tangent[-1]) / max(1.0, abs(fine.u[-1]))
    others = sorted(abs(fine.rest), key=_growth)[multiplicity * (1 + (exact.kind == Kind.NS)) :]
    return branch.point(fine)._but(
        kind=exact.kind,
        coefficients=rough.coefficients,
        error=float(error),
        stability="unstable" if max(others, default=0) > 1 else "stable",
        note=f"multiplicity {multiplicity}" if multiplicity > 1 else "",
    )


def _growth(modulus: float) -> float:
    return abs(math.log(modulus + 1e-300))


def _by_secant(branch: Adaptive, solution: Solution, miss: float) -> tuple[Solution, float]:
    """The solution nearby with a multiplier on the unit circle, and by what arclength it may be off."""

    def gap(s: Solution) -> float:
        return float(min(abs(s.rest), key=_growth)) - 1

    step, reach = 1e-5, max(1e-3, 10 * miss)
    for _ in range(5):
        other = branch.solve(
            solution.u + step * solution.tangent, solution.weights * solution.tangent
        )
        if other is None or gap(branch.inspect(other)) == gap(solution):
            break
        step *= gap(other) / (gap(solution) - gap(other))
        if not abs(step) < reach:
            break
        solution, miss, reach = other, abs(step), 2 * abs(step) + 1e-9
        if miss < 0.01 * branch.frame.tolerance:
            break
    return solution, miss
