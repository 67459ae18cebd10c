"""The lines across a plane, and how they complete each other.

A line on its own can miss a closed branch that no integration happens to reach. But wherever a
bifurcation curve or another line crosses it, the solutions known there must lie on it too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from continuation.diagrams.curve import Curve
from continuation.diagrams.intervals import intervals
from continuation.diagrams.line import Line
from continuation.errors import ComputationError, InputError
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.results.region import Region
from continuation.stepper.frame import Frame


@dataclass
class Cut:
    """A one-parameter diagram along axis number `axis`, at a share `place` of the other axis."""

    axis: int
    place: float
    held: tuple[str, float]  # the other parameter, and its value
    line: Line
    _compared: set[int] = field(default_factory=set)
    _regions: tuple[int, list[Region]] | None = None  # with the number of curves behind them

    @property
    def regions(self) -> list[Region]:
        if self._regions is None or self._regions[0] != len(self.line.curves):
            self._regions = len(self.line.curves), intervals(self.line, self.line.probes)
        return self._regions[1]

    def span(self, low: float, high: float) -> np.ndarray:
        """The ends (2, 2) of a stretch of the cut, in the unit square."""
        return np.array([[low, self.place], [high, self.place]])[:, :: -1 if self.axis else 1]

    def learn(self, plane: Frame, curves: Sequence[Curve], cuts: Sequence["Cut"]) -> bool:
        """Follow the branches that the curves and the other cuts reveal. True if there were any."""
        line, before = self.line, len(self.line.curves)
        for curve in curves:
            if id(curve) not in self._compared and not line.frame.budget.exhausted:
                self._compared.add(id(curve))
                if curve.kind != Kind.HOM and self._lacks(plane, curve):
                    line.adopt(p for p in _solutions(curve, *self.held) if p.stable)
        for other in cuts:
            if other.axis != self.axis and not line.frame.budget.exhausted:
                mine, theirs = _counts(self, other.held[1]), _counts(other, self.held[1])
                if any(a < b for a, b in zip(mine, theirs, strict=True)):
                    stable = (p for c in other.line.curves for p in _solutions(c, *self.held))
                    line.adopt(p for p in stable if p.stable)
        line.find_cycles()
        return len(line.curves) > before

    def _lacks(self, plane: Frame, curve: Curve) -> bool:
        """Whether the curve crosses the cut, where it matters, without a point of the cut there."""
        gaps = (curve._values[:, 1 - self.axis] - self.held[1]) / plane.widths[1 - self.axis]
        known = [self.line.frame.values(p)[0] for p in self.line.points if p.kind == curve.kind]
        for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist():
            if curve.solutions[i].stable or curve.solutions[i + 1].stable:
                a, b = curve._values[i : i + 2, self.axis]
                crossing = a + (b - a) * gaps[i] / (gaps[i] - gaps[i + 1] + 1e-300)
                slack = 2e-3 * plane.widths[self.axis] + 0.2 * abs(b - a)
                if not any(abs(value - crossing) < slack for value in known):
                    return True
        return False


def _counts(cut: Cut, value: float) -> tuple[int, int]:
    region = next((r for r in cut.regions if value <= r.outline[0][1, 0]), cut.regions[-1])
    return region.stable_equilibria or 0, region.stable_cycles or 0


def _solutions(curve: Curve, name: str, value: float) -> Iterator[Point]:
    try:
        yield from curve.at(name, value)
    except (ComputationError, InputError):  # then the cuts disagree, and the region says so
        return
