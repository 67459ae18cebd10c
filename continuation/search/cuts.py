"""The lines across a plane, and how they complete each other.

A line on its own can miss a closed branch that no integration happens to reach. But wherever a
bifurcation curve or another line crosses it, the solutions known there must lie on it too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from continuation.curves.revisit import solutions_at
from continuation.errors import ComputationError, InputError
from continuation.regions.intervals import intervals
from continuation.regions.transect import Transect
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import CONNECTING
from continuation.results.record import Record
from continuation.results.region import Region
from continuation.search.line import Line

_SAG, _BOW = (
    2e-3,
    0.2,
)  # of the box and of a step: how far a curve may cross from where its chord does


@dataclass
class Cut:
    """A one-parameter diagram along axis number `axis`, at a share `place` of the other axis."""

    axis: int
    place: float
    held: tuple[str, float]  # the other parameter, and its value
    line: Line
    _compared: set[int] = field(default_factory=set)
    _regions: tuple[tuple[int, int], list[Region]] | None = None  # and the state that they are of

    @property
    def regions(self) -> list[Region]:
        state = len(self.line.curves), len(self.line.censuses)
        if self._regions is None or self._regions[0] != state:
            self._regions = state, intervals(self.line.evidence())
        return self._regions[1]

    @property
    def transect(self) -> Transect:
        return Transect(self.axis, self.place, self.regions)

    def learn(self, plane: Frame, curves: Sequence[Branch], cuts: Sequence["Cut"]) -> bool:
        """Follow the branches that the curves and the other cuts reveal. True if there were any."""
        line, before = self.line, len(self.line.curves)
        for curve in curves:
            if id(curve) not in self._compared and not line.frame.budget.exhausted:
                self._compared.add(id(curve))
                if curve.kind not in CONNECTING and self._lacks(plane, curve):
                    line.adopt(p for p in _solutions(curve, *self.held) if p.stable)
        for other in cuts:
            if other.axis != self.axis and not line.frame.budget.exhausted:
                mine, theirs = _counts(self, other.held[1]), _counts(other, self.held[1])
                if any(a < b for a, b in zip(mine, theirs, strict=True)):
                    stable = (p for c in other.line.curves for p in _solutions(c, *self.held))
                    line.adopt(p for p in stable if p.stable)
        line.find_cycles()
        if len(line.curves) > before:
            line.probe(1)
        return len(line.curves) > before

    def _lacks(self, plane: Frame, curve: Branch) -> bool:
        """Whether the curve crosses the cut, where it matters, without a point of the cut there."""
        gaps = (curve.values[:, 1 - self.axis] - self.held[1]) / plane.widths[1 - self.axis]
        known = [self.line.frame.values(p)[0] for p in self.line.points if p.kind == curve.kind]
        for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist():
            if curve.records[i].stable or curve.records[i + 1].stable:
                a, b = curve.values[i : i + 2, self.axis]
                crossing = a + (b - a) * gaps[i] / (gaps[i] - gaps[i + 1] + 1e-300)
                slack = _SAG * plane.widths[self.axis] + _BOW * abs(b - a)
                if not any(abs(value - crossing) < slack for value in known):
                    return True
        return False


def _counts(cut: Cut, value: float) -> tuple[int, int]:
    region = next((r for r in cut.regions if value <= r.outline[0][1, 0]), cut.regions[-1])
    return region.stable_equilibria or 0, region.stable_cycles or 0


def _solutions(curve: Branch, name: str, value: float) -> Iterator[Record]:
    try:
        yield from solutions_at(curve, curve.frame.names.index(name), value)
    except (ComputationError, InputError):  # then the cuts disagree, and the region says so
        return
