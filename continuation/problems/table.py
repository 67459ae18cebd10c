"""Which problem continues which kind, and which curves meet at which point."""

from collections.abc import Callable

from continuation.problems.cycles.branch_point import CycleBranchPoints
from continuation.problems.cycles.cycle import Cycles
from continuation.problems.cycles.doubling import Doublings
from continuation.problems.cycles.fold import cycle_folds
from continuation.problems.cycles.heteroclinic import heteroclinics
from continuation.problems.cycles.homoclinic import Homoclinics
from continuation.problems.cycles.torus import Tori
from continuation.problems.equilibria.branch_point import BranchPoints
from continuation.problems.equilibria.corner import CornerFolds
from continuation.problems.equilibria.equilibrium import Equilibria
from continuation.problems.equilibria.fold import Folds
from continuation.problems.equilibria.hopf import HopfPoints
from continuation.problems.equilibria.multiple import multiple_problem
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Limit
from continuation.records.logarithms import frame_of
from continuation.records.record import Record
from continuation.stepper.contract import Problem

_ALGEBRAIC: dict[Kind, Callable[[Frame], Problem]] = {
    Kind.EQUILIBRIUM: Equilibria,
    Kind.LP: Folds,
    Kind.H: HopfPoints,
    Kind.BP: BranchPoints,
}
_PERIODIC: dict[Kind, Callable[[Frame, int], Problem]] = {
    Kind.CYCLE: Cycles,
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
    Kind.CPC: (Kind.LPC,),
    Kind.GPD: (Kind.LPC, Kind.PD),
    Kind.R1: (Kind.NS, Kind.LPC),
    Kind.R2: (Kind.NS, Kind.PD),
    **dict.fromkeys((Kind.R3, Kind.R4, Kind.CH, Kind.NSNS), (Kind.NS,)),
    Kind.LPNS: (Kind.NS, Kind.LPC),
    Kind.LPPD: (Kind.PD, Kind.LPC),
    Kind.PDNS: (Kind.NS, Kind.PD),
    **dict.fromkeys((Kind.NSS, Kind.NSF), (Kind.HOM,)),
    Kind.NCH: (Kind.LP, Kind.HOM),
}


def cover_of(frame: Frame, record: Record) -> int:
    """The number of forcing periods in the record's orbit, or 1 if the model is not forced."""
    if record.profile is None or not frame.dynamics.forced:
        return 1
    return round(record.profile.period / frame.forcing_period(frame.values(record)))


def problem_for(kind: Kind, frame: Frame, record: Record) -> Problem:
    """The problem of the curve of this kind through `record`."""
    frame = frame.plain if kind in _ALGEBRAIC else frame_of(frame, record)
    if kind == Kind.LP and record.limit == Limit.CORNER:
        return CornerFolds(frame, record)
    if kind in (Kind.H, Kind.BP) and (multiple := multiple_problem(kind, frame, record)):
        return multiple
    if kind in _ALGEBRAIC:
        return _ALGEBRAIC[kind](frame)
    if kind == Kind.HET:
        return heteroclinics(frame, record)
    if kind == Kind.LPC:
        return cycle_folds(frame, cover_of(frame, record), record)
    return _PERIODIC[kind](frame, cover_of(frame, record))
