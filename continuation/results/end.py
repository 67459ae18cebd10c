"""Why a curve stops."""

from dataclasses import dataclass

from continuation.records.ending import Ending, Reason
from continuation.results.point import Point, record_of


@dataclass(frozen=True, eq=False)
class End:
    """One end of a curve: the `reason` why it stops, at which `point`."""

    reason: Reason
    point: Point

    @property
    def complete(self) -> bool:
        """False if the curve may go on, inside the box, beyond this end."""
        return self._ending().complete

    @property
    def advice(self) -> str:
        """What the reason means, and what can be done about it."""
        return self._ending().advice

    def _ending(self) -> Ending:
        return Ending(self.reason, record_of(self.point))

    def __str__(self) -> str:
        return str(self._ending())
