"""What the two witnesses, continuation and integration, have said on one line."""

from dataclasses import dataclass
from enum import StrEnum

from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind


class Doubt(StrEnum):
    """Why a region is not certain. Users read these as its `notes`."""

    UNCHECKED = "the counts were not checked by integration: the region is too thin, or the budget has ended"
    UNSETTLED = "integration did not settle, so there may be a further attractor"
    UNEXPLAINED = "integration found a stable equilibrium that no curve explains"
    UNCONFIRMED = "a solution that a curve claims to be stable could not be confirmed"
    UNKNOWN_STABILITY = "the stability of a solution is unknown here"
    LOOSE_END = "a curve that may be stable here is cut short, or not followed"
    MISSING_CURVE = (
        "a curve is missing here, so the boundary is only placed between the lines searched"
    )
    OTHER = "integration found a lasting motion, but could not tell what it is"
    INTRICATE = "the attractors change on too fine a scale here; a smaller box will show more"
    UNBRACKETED = "the attractors change somewhere here, and the budget ended before that was found"


# These say only that a check is lacking. Another one, in the same region, makes up for it.
LACKING = (Doubt.UNCHECKED, Doubt.UNSETTLED)


@dataclass(frozen=True)
class Probe:
    """A census, compared with what the curves claim at its value."""

    value: float
    thorough: bool  # or it only carried its neighbours' attractors on
    settled: bool
    cycles: int  # stable ones that no curve claims, less those that two claim
    others: tuple[AttractorKind, ...]  # the kinds of all further attractors, each once
    contradictions: tuple[Doubt, ...]
    transient: bool  # whether chaos that it met has died in a longer run

    @property
    def findings(self) -> tuple[int, tuple[AttractorKind, ...]]:
        return self.cycles, self.others

    @property
    def tells(self) -> bool:
        """Whether its findings count. An orbit that still drifts may be on its way to any."""
        return self.settled or any(self.findings)

    @property
    def confirms(self) -> bool:
        return self.thorough and self.settled and not self.contradictions


@dataclass(frozen=True)
class LooseEnd:
    """A place at which a branch that may be stable is lost."""

    value: float
    sides: tuple[int, ...]  # -1 and +1: where the missing part may lie


@dataclass(frozen=True)
class Evidence:
    frame: Frame
    curves: list[Branch]
    probes: list[Probe]
    loose_ends: list[LooseEnd]
    gaps: list[str]  # reasons why anything at all may be missing
