"""Cusps in which a curve of folds touches a curve of branch points.

There the system of the folds is singular, and gives the point only to a few digits. The system of the
branch points is regular. Along their curve the point is a simple root of the coefficient a in
w' = a w^2 + c w^3, or of c where a symmetry keeps a at zero.
"""

from contextlib import suppress
from dataclasses import replace

from continuation.curves.starts import on_curve
from continuation.problems.equilibria.branch_point import BranchPoints
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.contract import FAILURES
from continuation.stepper.secant import root_near
from continuation.tolerances import HALF_DIGITS

_SAME_POINT = 2e-2  # in signature: as far as a cusp at a pitchfork may be missed on the folds


def with_exact_cusps(frame: Frame, records: list[Record]) -> list[Record]:
    """The records of a curve of folds, with each inexact cusp solved anew if it is a branch point."""
    exact = list(records)
    for i, record in enumerate(records):
        if record.kind == Kind.CP and record.error > frame.tolerance:
            with suppress(*FAILURES):
                exact[i] = _on_branch_points(frame, record) or record
    return exact


def _on_branch_points(frame: Frame, rough: Record) -> Record | None:
    """The cusp next to a rough one, or None if no curve of branch points passes through it."""
    if (start := on_curve(Kind.BP, frame, rough)) is None:
        return None
    problem, first = start.problem, start.problem.inspect(start.solution)
    assert isinstance(problem, BranchPoints) and isinstance(first, AlgebraicSolution)
    direction = problem.expansion(first).null_vectors()[0]

    def quadratic(solution: AlgebraicSolution) -> float:
        expansion = problem.expansion(solution)
        return expansion.fold()["a"] * float(expansion.null_vectors()[0] @ direction)

    def cubic(solution: AlgebraicSolution) -> float:
        return problem.expansion(solution).cusp()["c"]

    is_pitchfork = abs(quadratic(first)) < HALF_DIGITS * abs(cubic(first))
    root = root_near(problem, first, cubic if is_pitchfork else quadratic, spectral=False)
    cusp = problem.special(root.solution, Kind.CP, 0, c=cubic(root.solution))
    error = cusp.error + root.miss
    is_it = problem.is_genuine(root.solution) and frame.same(cusp, rough, _SAME_POINT)
    return (
        replace(cusp, error=error, slope=rough.slope) if is_it and error < frame.tolerance else None
    )
