"""Hold the certain regions of a diagram against the referee, and against eibif itself."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import delay_referee
import numpy as np
import points
from referee import Equations, attractors

import eibif

Place = dict[str, float]

STARTS = (8, 60)  # a disagreement is looked into again, since a basin may be small
VERDICTS = ("agree", "wrong", "thin window", "in doubt", "referee undecided")


def random_places(diagram: eibif.Diagram, count: int, random: np.random.Generator) -> list[Place]:
    """Places that lie evenly in the box, boundaries or not."""
    values = random.uniform(*np.transpose(list(diagram.box.values())), (count, len(diagram.box)))
    return [dict(zip(diagram.box, row, strict=True)) for row in values.tolist()]


def claim_at(diagram: eibif.Diagram, place: Place) -> Counter[str] | None:
    """What the diagram is certain of, in the referee's words.

    A boundary that is marked with ~ claims nothing within its uncertainty.
    """
    region = diagram.region_at(place)
    if not region.certain:
        return None
    if len(place) == 1:
        gaps = abs(region.outline[0][:, 0] - next(iter(place.values())))
        if (gaps <= region.uncertainty).any():
            return None
    return Counter(rest=region.stable_equilibria, cycle=region.stable_cycles, other=region.other)


def found_at(diagram: eibif.Diagram, place: Place) -> Counter[str]:
    """What the diagram's own census finds, in the referee's words."""
    kinds = Counter(attractor.kind for attractor in diagram.at(place))
    rests, cycles, unsettled = (kinds.pop(kind, 0) for kind in ("rest", "cycle", "unsettled"))
    return Counter(rest=rests, cycle=cycles, other=bool(kinds), undecided=unsettled)


def beside(diagram: eibif.Diagram, place: Place) -> list[Place]:
    """The places one cell away along each axis."""
    return [
        place | {name: min(high, max(low, place[name] + way * (high - low) * diagram.resolution))}
        for name, (low, high) in diagram.box.items()
        for way in (-1, 1)
    ]


def exact(point: eibif.Point, curve: eibif.Curve | None, box: Sequence[str]) -> eibif.Point:
    """A solution along a curve has five digits. This is the one that users get from `at` there."""
    if curve is None or point.orbit is None:
        return point
    first, second = box
    with suppress(eibif.ComputationError, eibif.InputError):
        solved = curve.at(first, point.parameters[first])
        return min(
            solved,
            key=lambda x: abs(x.parameters[second] - point.parameters[second]),
            default=point,
        )
    return point


class Judge:
    """Counts the verdicts on one diagram, and keeps a note of each wrong one."""

    def __init__(
        self,
        diagram: eibif.Diagram,
        equations: Equations | delay_referee.DelayEquations,
        random: np.random.Generator,
    ) -> None:
        self.diagram, self.equations, self.random = diagram, equations, random
        self.verdicts, self.notes = Counter[str](), list[str]()

    def by_referee(self, place: Place) -> None:
        """The referee also starts on the attractors that eibif finds, if it has not met them all."""
        claim = claim_at(self.diagram, place)
        seen = claim if claim is None else self._seen(place, STARTS[0], False)
        if claim != seen:
            seen = self._seen(place, STARTS[1], True)
        self._count(place, claim, seen, "the referee")

    def by_census(self, place: Place) -> None:
        claim = claim_at(self.diagram, place)
        self._count(place, claim, claim and found_at(self.diagram, place), "`at`")

    def by_diagram(self, other: eibif.Diagram, place: Place) -> None:
        """`other` has a part of the box, which holds the place."""
        theirs = claim_at(other, {name: place[name] for name in other.box})
        if theirs is not None:
            self._count(place, claim_at(self.diagram, place), theirs, f"the box {other.box}")

    def by_points(self, count: int) -> None:
        """Check so many points, or in a plane solutions on the curves, and all points for doubles."""
        diagram = self.diagram
        found = [(point, None) for point in diagram.points]
        if len(diagram.box) == 2:
            found = [(point, curve) for curve in diagram.curves for point in curve.solutions]
        chosen = [
            exact(*found[k], [*diagram.box]) for k in self.random.permutation(len(found))[:count]
        ]
        if diagram.model.delays:  # the points are put to scipy, which has no delays
            chosen = []
        judged = [(point, points.verdict_on(self.equations, point)) for point in chosen]
        for point, verdict in judged + [(point, "doubled") for point in points.doubled(diagram)]:
            if verdict:
                self.verdicts[verdict] += 1
            if verdict in ("false", "doubled"):
                self.notes.append(f"{point} is {verdict}")

    def by_points_of(self, other: eibif.Diagram) -> None:
        """Count the points in the box of `other` that only one of the two diagrams has.

        A diagram that warns of anything is excused, since its warnings say that points may be missing.
        """
        if other.box.keys() != self.diagram.box.keys():
            return
        for having, lacking in ((self.diagram, other), (other, self.diagram)):
            for point in [] if lacking.warnings else points.missing(having, lacking, other.box):
                self.verdicts["missed"] += 1
                self.notes.append(f"{point} is missed in the box {lacking.box}")

    def _seen(self, place: Place, starts: int, with_hints: bool) -> Counter[str]:
        p = np.array([*(self.diagram.model.parameters | place).values()])
        found = self.diagram.at(place) if with_hints else []
        hints = np.array([[*attractor.model.start.values()] for attractor in found])
        count = delay_referee.attractors if self.diagram.model.delays else attractors
        return count(self.equations, p, self.random, starts, hints)

    def _count(
        self, place: Place, claim: Counter[str] | None, seen: Counter[str] | None, witness: str
    ) -> None:
        if claim is None or seen is None:
            verdict = "in doubt"
        elif claim == seen:
            verdict = "agree"
        elif seen["undecided"] and not seen - claim - Counter(undecided=seen["undecided"]):
            verdict = "referee undecided"
        elif self._is_thin_window(place, claim, seen):
            verdict = "thin window"
        else:
            verdict = "wrong"
            self.notes.append(f"{place}: {dict(+claim)}, but {witness} has {dict(+seen)}")
        self.verdicts[verdict] += 1

    def _is_thin_window(self, place: Place, claim: Counter[str], seen: Counter[str]) -> bool:
        """Whether cycles stand for a torus or chaos, or the reverse, and not so within one cell."""
        if claim["rest"] != seen["rest"] or claim["other"] == seen["other"]:
            return False
        if (claim["cycle"] > seen["cycle"]) == claim["other"]:
            return False
        near = [
            self._seen(x, STARTS[0], False)["other"] for x in [place, *beside(self.diagram, place)]
        ]
        return len(set(near)) > 1
