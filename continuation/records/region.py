"""A part of the box in which the stable attractors stay the same."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Stability
from continuation.records.record import Record

COMMON_LABELS = ("cycle", "rest + cycle", "rest")
_APART = 0.01  # of the box: nearer points cannot be told apart in a picture
_ON_BOUNDARY = 1e-7  # of the box: boundaries that lie closer may have been merged


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """An interval or a connected area of the box.

    Attributes:
        stable_equilibria, stable_cycles: how many there are, or None if that is undecided.
        other: whether integration found an attractor that is neither rest nor a cycle.
        notes: why the counts may be incomplete. Empty if nothing casts doubt on them.
        inside: parameter values well inside the region.
        outline: in one parameter, one array (2, 1) with the ends. In two, closed rings (any, 2):
            the outer boundary, then any holes.
        numeral: the Roman numeral that marks regions with these attractors in tables and plots.
        others: the kinds of those other attractors, such as "chaos".
        uncertainty: in one parameter, how far each end may be off. It is 0 at a bifurcation on a
            curve, and more where only integration has found the boundary.
    """

    stable_equilibria: int | None
    stable_cycles: int | None
    other: bool
    notes: tuple[str, ...]
    inside: dict[str, float]
    outline: tuple[np.ndarray, ...]
    numeral: str = ""
    others: tuple[str, ...] = ()
    uncertainty: tuple[float, float] = (0.0, 0.0)

    @property
    def certain(self) -> bool:
        """Whether the counts can be relied on."""
        return not self.notes

    @property
    def label(self) -> str:
        """The attractors in words, such as "rest + cycle". A question mark shows doubt."""
        return self._words(["other"] * self.other, doubt=bool(self.notes) and not self.other)

    @property
    def description(self) -> str:
        """The same with every attractor named, such as "rest + chaos"."""
        if not self.others:
            return self.label
        return self._words(
            list(self.others), doubt=bool(self.notes) and "unsettled" not in self.others
        )

    def _words(self, others: list[str], doubt: bool) -> str:
        counts = (
            (self.stable_equilibria, "rest", "rest states"),
            (self.stable_cycles, "cycle", "cycles"),
        )
        parts = [one if count == 1 else f"{count} {many}" for count, one, many in counts if count]
        parts += others
        if self.stable_equilibria is None or self.stable_cycles is None:
            return " + ".join([*parts, "undecided"])
        return (" + ".join(parts) or "no attractor") + "?" * doubt

    def __repr__(self) -> str:
        return f"<Region {self.numeral}: {self.description}>"


def rank(region: Region) -> tuple[bool, int, int, str]:
    """The order of the numerals: the common labels, other certain ones, then those in doubt."""
    common = (*COMMON_LABELS, region.label).index(region.label)
    count = (region.stable_equilibria or 0) + (region.stable_cycles or 0)
    return not region.certain, common, count, region.description


def share_of_box(region: Region, frame: Frame) -> float:
    """The region's length or area, as a share of the box."""
    rings = [frame.shares(ring) for ring in region.outline]
    if frame.k == 1:
        return float(np.ptp(rings[0]))
    areas = [abs(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1]) / 2 for r in rings]
    return float(areas[0] - sum(areas[1:]))


def bounding_points(
    frame: Frame, points: Sequence[Record], regions: Sequence[Region]
) -> list[Record]:
    """The points at which attractors come or go. On a line, those between the widest stretches come first.

    One inside a region, as where a doubled cycle takes over, counts unless it is one of a crowd.
    """
    matter = [p for p in points if p.stability != Stability.UNSTABLE or p.kind in CONNECTING]
    if frame.k == 2 or not regions:
        return matter
    (low,), (width,) = frame.lows, frame.widths
    ends = (np.array([region.outline[0][1, 0] for region in regions]) - low) / width
    places = {point: (frame.values(point)[0] - low) / width for point in matter}
    cuts, widths = np.array([0.0, *ends, *places.values()]), {}
    for point, place in places.items():
        below = place - cuts[cuts < place - _ON_BOUNDARY].max(initial=0.0)
        above = cuts[cuts > place + _ON_BOUNDARY].min(initial=1.0) - place
        stands_alone = point.stable and min(below, above) > _APART
        if stands_alone or abs(ends - place).min() < _ON_BOUNDARY:
            widths[point] = below + above
    return sorted(widths, key=widths.__getitem__, reverse=True)
