"""What the two witnesses, continuation and integration, have said on one line."""

from dataclasses import dataclass
from enum import StrEnum

from continuation.results.branch import Branch
from continuation.results.frame import Frame


class Doubt(StrEnum):
    """Why a region is not certain. Users read these as its `notes`."""

    UNCHECKED = "the counts were not checked by integration: the region is too thin, or the budget has ended"
    UNSETTLED = "integration did not settle, so there may be a further attractor"
    UNEXPLAINED = "integration found a stable solution that no curve explains"
    UNCONFIRMED = "a solution that a curve claims to be stable could not be confirmed"
    UNKNOWN_STABILITY = "the stability of a solution is unknown here"
    LOOSE_END = "a curve that may be stable here is cut short, or not followed"
    MISSING_CURVE = (
        "a curve is missing here, so the boundary is only placed between the lines searched"
    )
    OTHER = (
        "integration found an attractor that is neither rest nor a continued cycle; "
        "its extent is not known"
    )


# These say only that a check is lacking. Another one, in the same region, makes up for it.
LACKING = (Doubt.UNCHECKED, Doubt.UNSETTLED)


@dataclass(frozen=True)
class Probe:
    """A census, compared with what the curves claim at its value."""

    value: float
    settled: bool
    other: bool  # whether it met an attractor that is neither rest nor a solved cycle
    contradictions: tuple[Doubt, ...]

    @property
    def confirms(self) -> bool:
        return self.settled and not self.contradictions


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
