"""What is doubtful or missing, before it is put into words."""

from dataclasses import dataclass
from enum import Enum, auto

from continuation.records.record import Record


class Cause(Enum):
    CUT_SHORT = auto()  # a curve ends too soon
    UNFOLLOWED = auto()  # a curve that starts in a known point is missing
    INEXACT = auto()  # a point misses the tolerance
    UNDECIDED = auto()  # a stability, or the nature of a change


@dataclass(frozen=True)
class Caveat:
    cause: Cause
    record: Record  # where
    why: str  # the same words for all caveats of a kind, so that they can be grouped
    detail: str = ""  # a whole sentence, for the curve's own warnings
