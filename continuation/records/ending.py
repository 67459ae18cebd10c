"""The engine's record of where and why a curve stops."""

from dataclasses import dataclass
from enum import StrEnum

from continuation.records.kinds import Kind
from continuation.records.record import Record, describe


class Reason(StrEnum):
    """Members compare equal to their strings."""

    BOX = "box edge"
    CLOSED = "closed loop"
    BOUND = "state bound"
    BIFURCATION = "bifurcation"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    RESONANCE = "strong resonance"
    HALVED = "period halving"
    SADDLE_NODE = "saddle-node loop"
    JOINED = "another curve"
    CORNER = "corner"
    HOPF = "Hopf curve"
    UNBOUNDED = "unbounded"
    SHRUNK = "shrunk to a point"
    PERIOD = "period diverges"
    EXTINCTION = "near extinction"
    DEGENERATE = "degenerate"
    NOT_SMOOTH = "not smooth"
    MESH = "mesh limit"
    STALLED = "no convergence"
    BUDGET = "budget"

    def __repr__(self) -> str:
        return repr(self.value)


_COMPLETE = {
    Reason.BOX: "widen the box to follow it further",
    Reason.CLOSED: "the curve returns to its start",
    Reason.BOUND: "a state reaches one of the model's bounds",
    Reason.BIFURCATION: "the curve is born at this point",
    Reason.HOMOCLINIC: "the period grows without bound as the cycle meets an equilibrium",
    Reason.HETEROCLINIC: "the period grows without bound as the cycle meets several saddles",
    Reason.RESONANCE: "the multipliers meet at +1 or -1, on a curve of folds or period doublings",
    Reason.HALVED: "the orbit merges with one of half its period",
    Reason.SADDLE_NODE: "the saddle vanishes in a fold, whose curve carries the loop on",
    Reason.JOINED: "it runs on as a curve that is listed already",
    Reason.HOPF: "the cycles of a level curve shrink onto a curve of Hopf points",
    Reason.CORNER: "the curve ends on a corner or a jump of the equations",
}
_CUT_SHORT = {
    Reason.UNBOUNDED: "the solution grows without bound; give the model bounds to stop earlier",
    Reason.SHRUNK: "the orbit shrinks to an equilibrium at which no known bifurcation was found",
    Reason.PERIOD: "the period diverges, but no saddle or saddle-node was found on the orbit",
    Reason.EXTINCTION: "a state falls below 1e-250 of its size, or below 1e-10 and has no logarithm",
    Reason.DEGENERATE: "the bifurcation does not persist; it may rest on a symmetry that is lost",
    Reason.NOT_SMOOTH: "the equations are not smooth here, and the curve cannot pass; smooth that term",
    Reason.MESH: "the orbit is too sharp for the largest mesh; try a larger tolerance",
    Reason.STALLED: "no step gets any further; the equations may be singular here",
    Reason.BUDGET: "the work allowed is used up; raise `effort` or shrink the box",
}
_NAMED = (Kind.R1, Kind.R2, Kind.NCH)  # points that say more than the reason does


@dataclass(frozen=True, eq=False)
class Ending:
    """The engine's record of one end of a curve."""

    reason: Reason
    record: Record

    @property
    def complete(self) -> bool:
        return self.reason in _COMPLETE

    @property
    def advice(self) -> str:
        return (_COMPLETE | _CUT_SHORT)[self.reason]

    @property
    def name(self) -> str:
        """The reason, or the label of the point in which the curve is born."""
        return (
            self.record.label
            if self.reason == Reason.BIFURCATION or self.record.kind in _NAMED
            else str(self.reason)
        )

    def __str__(self) -> str:
        return f"{self.name} at {describe(self.record.place)}: {self.advice}"
