"""Which problem continues which kind, and which curves meet at which point."""

from collections.abc import Callable

from continuation.problems.branch_point import BranchPoints
from continuation.problems.cycle import Cycles
from continuation.problems.cycle_branch_point import CycleBranchPoints
from continuation.problems.cycle_fold import cycle_folds
from continuation.problems.doubling import Doublings
from continuation.problems.equilibrium import Equilibria
from continuation.problems.fold import Folds
from continuation.problems.homoclinic import Homoclinics
from continuation.problems.hopf import HopfPoints
from continuation.problems.periodic import forcing_period
from continuation.problems.torus import Tori
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.stepper.contract import Problem
from continuation.stepper.frame import Frame

_ALGEBRAIC: dict[Kind, Callable[[Frame], Problem]] = {
    Kind.EQUILIBRIUM: Equilibria,
    Kind.LP: Folds,
    Kind.H: HopfPoints,
    Kind.BP: BranchPoints,
}
_PERIODIC: dict[Kind, Callable[[Frame, int], Problem]] = {
    Kind.CYCLE: Cycles,
    Kind.LPC: cycle_folds,
    Kind.PD: Doublings,
    Kind.NS: Tori,
    Kind.BPC: CycleBranchPoints,
    Kind.HOM: Homoclinics,
}

# The curves that meet at each point of codimension two. The first is the one users want by default.
MEETING: dict[Kind, tuple[Kind, ...]] = {
    Kind.CP: (Kind.LP,),
    Kind.BT: (Kind.H, Kind.LP, Kind.HOM),
    Kind.GH: (Kind.LPC, Kind.H),
    Kind.ZH: (Kind.H, Kind.LP, Kind.NS),
    Kind.HH: (Kind.H, Kind.NS),
}


def cover_of(frame: Frame, point: Point) -> int:
    """The number of forcing periods in the point's orbit, or 1 if the model is not forced."""
    if point.orbit is None or frame.structure.period is None:
        return 1
    return round(point.orbit.period / forcing_period(frame, frame.values(point)))


def problem_for(kind: Kind, frame: Frame, point: Point) -> Problem:
    """The problem of the curve of this kind through `point`."""
    if kind in _ALGEBRAIC:
        return _ALGEBRAIC[kind](frame)
    return _PERIODIC[kind](frame, cover_of(frame, point))
