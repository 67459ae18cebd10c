"""Special points that a reader cannot tell apart, gathered for tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record

SLIVER = 1e-4  # of the box: nothing narrower can be seen in a picture of it
_PILE = 3  # points of cycles in a sliver: two are still told apart by their digits
_PLURALS = {
    Kind.LPC: "folds",
    Kind.PD: "doublings",
    Kind.NS: "torus points",
    Kind.BPC: "branch points",
}


@dataclass(frozen=True)
class Cluster:
    """One point or more."""

    points: list[Record]
    centre: dict[str, float]
    radius: float  # in the parameter in which it is largest; no less than the points' errors

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(point.name for point in self.points))

    @property
    def has_twins(self) -> bool:
        """Whether it holds only a point and its images under a symmetry."""
        are_images = all(point.varied == self.points[0].varied for point in self.points)
        return len(self.labels) == 1 and (len(self.points) == 2 or are_images)

    @property
    def text(self) -> str:
        """Such as "12 folds and doublings within 1e-09 of I = 1.25978"."""
        *firsts, last = dict.fromkeys(
            _PLURALS.get(p.kind, f"{p.label} points") for p in self.points
        )
        kinds = f"{', '.join(firsts)} and {last}" if firsts else last
        bound = 10.0 ** math.ceil(math.log10(self.radius))
        place = ", ".join(f"{name} = {rounded(x, bound / 4)}" for name, x in self.centre.items())
        return f"{len(self.points)} {kinds} within {bound:.0e} of {place}"


def rounded(value: float, uncertainty: float) -> str:
    """The value down to the last digit that is off by 3 at most."""
    decimals = -math.floor(math.log10(3 * uncertainty))
    if decimals < 10:
        return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
    return f"{round(value, decimals) + 0.0:.10g}"


def clusters(frame: Frame, points: Sequence[Record]) -> list[Cluster]:
    """Every point once, in the order of their first points.

    Points join if they are alike and coincide within their errors, or if points of cycles pile up
    in a sliver, as they do in a cascade or a canard.
    """
    places = np.reshape([frame.values(point) for point in points], (-1, frame.k))
    sizes = np.where(frame.logarithmic, places, np.maximum(1.0, abs(places)))
    errors = np.array([point.error for point in points])[:, None] * sizes
    free, found = list(range(len(points))), []
    while free:
        i, first = free[0], points[free[0]]
        gaps = abs(places - places[i])
        near, same = (
            (gaps <= SLIVER * frame.spreads(places[i])).all(axis=1),
            (gaps <= errors + errors[i]).all(axis=1),
        )
        pile = [j for j in free if near[j] and points[j].profile and first.profile]
        twins = [j for j in free if j == i or (near[j] and same[j] and _alike(first, points[j]))]
        members = pile if len(pile) >= _PILE else twins
        low, high = places[members].min(axis=0), places[members].max(axis=0)
        radius = max((high - low).max() / 2, min(errors[members].max(), frame.widths.max()), 1e-16)
        centre = frame.named(((low + high) / 2).tolist())
        found.append(Cluster([points[j] for j in members], centre, radius))
        free = [j for j in free if j not in members]
    return found


def _alike(a: Record, b: Record) -> bool:
    """Whether one row of a table can stand for both, as it can for mirror images."""
    if a.profile and b.profile:
        return True
    pairs = ((x, b.coefficients.get(name, math.nan)) for name, x in a.coefficients.items())
    return a.label == b.label and all(math.isclose(x, y, rel_tol=1e-5) for x, y in pairs)
