"""The engine's record of a continued curve."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import compress, groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.records.caveat import Caveat
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind, Stability
from continuation.records.record import Record

_ISLAND = 6  # solutions: a longer run of stable ones is no accident
_PIECES = 8  # straight pieces that stand for one step in a plane
_STRAIGHT = 0.9  # the least cosine between a chord and its ends' directions for a cubic to fit


class Stretch(NamedTuple):
    """A run of steps with one stability and no special point inside."""

    first: int
    last: int
    stability: Stability


def families(curves: Sequence["Branch"]) -> list[list["Branch"]]:
    """The curves in groups of a first one and its images under permutations of the states.

    Images are derived, and so have the very same parameters and the very same states in another order.
    """
    groups: dict[tuple[Kind, bytes, bytes], list[Branch]] = {}
    for curve in curves:
        with np.errstate(over="ignore"):
            middle = np.sort(curve.records[len(curve) // 2].x).astype(np.float32)
        groups.setdefault((curve.kind, curve.values.tobytes(), middle.tobytes()), []).append(curve)
    return list(groups.values())


def _islands(marks: list[Stability | None]) -> Iterator[range]:
    """The short runs of stable cycles that begin and end without a bifurcation.

    Where the multipliers have no digits, chance makes a few look sound. Integration will decide.
    """
    after = 0
    for mark, group in groupby(marks):
        first, after = after, after + len(list(group))
        inside = first > 0 and after < len(marks) and after - first <= _ISLAND
        if mark == Stability.STABLE and inside and marks[first - 1] and marks[after]:
            yield range(first, after)


class Branch:
    """Solutions of one kind in order, with the special points among them."""

    def __init__(
        self,
        kind: Kind,
        frame: Frame,
        records: Sequence[Record],
        ends: tuple[Ending, Ending],
        warnings: Sequence[str] = (),
    ) -> None:
        """Hold the records in their order along the curve, and pick out its special points."""
        self.kind, self.frame, self.ends = kind, frame, ends
        self.records, self.warnings = list(records), list(warnings)
        self.caveats: list[Caveat] = []  # of a curve that was traced, and not loaded
        self.doubts: list[Record] = []  # places at which tests changed, but no point was found
        self.births = [end.record for end in ends if end.reason == Reason.BIFURCATION]
        # A branch of cycles does not list the points that it is born in.
        foreign = self.births if kind == Kind.CYCLE else []
        self.special = [r for r in self.records if r.kind != kind and r not in foreign]

    def __len__(self) -> int:
        return len(self.records)

    def mapped(self, change: Callable[[Record], Record]) -> "Branch":
        """The curve of other solutions in the same places, without this one's caveats."""
        first, last = (Ending(end.reason, change(end.record)) for end in self.ends)
        return Branch(self.kind, self.frame, [*map(change, self.records)], (first, last))

    def note(self, caveats: Sequence[Caveat]) -> None:
        self.caveats += caveats
        self.warnings += [caveat.detail for caveat in caveats]

    @cached_property
    def values(self) -> np.ndarray:
        """The varied parameters, (solutions, k)."""
        return np.array([self.frame.values(record) for record in self.records])

    @cached_property
    def course(self) -> list[float]:
        """The values of the first varied parameter."""
        return self.values[:, 0].tolist()

    @cached_property
    def signatures(self) -> np.ndarray:
        """Those of the solutions, as rows. An end has the period to which the curve tends there."""
        rows = self.frame.signatures(self.records)
        for end, inner in ((0, 1), (-1, -2)) if len(rows) > 1 else ():
            if not rows[end, -1]:  # an equilibrium or a homoclinic orbit has no period of its own
                rows[end, -1] = rows[inner, -1]
            elif self.kind == Kind.CYCLE and self.ends[end].reason == Reason.BIFURCATION:
                rows[end, -1] += np.log(2) * (self.records[end].kind == Kind.PD)
        return rows

    @cached_property
    def extent(self) -> np.ndarray:
        """Three rows: the least signatures, the greatest, and in each column the longest step's length."""
        rows = self.signatures
        longest = np.linalg.norm(np.diff(rows, axis=0), axis=1).max(initial=0.0)
        return np.array([rows.min(axis=0), rows.max(axis=0), np.full(rows.shape[1], longest)])

    @cached_property
    def stabilities(self) -> list[Stability]:
        """Of each step between two solutions. Special points take their neighbours' side."""
        kind, unknown = self.kind, Stability.UNKNOWN
        marks = [r.stability if r.kind == kind else None for r in self.records]
        for island in _islands(marks) if kind == Kind.CYCLE and unknown in marks else ():
            marks[island.start : island.stop] = [unknown] * len(island)
        # A lone neutral solution, which has hit a bifurcation, counts as special, and so does an end
        # on a bound. The solution at which a curve is cut short keeps its own word.
        for i in [i for i, mark in enumerate(marks) if mark == unknown] if unknown in marks else ():
            if marks[max(0, i - 1) : i + 2].count(unknown) == 1:
                marks[i] = None
        for i in (0, -1):
            if self.ends[i].reason == Reason.BOUND:
                marks[i] = None
            elif not self.ends[i].complete and self.records[i].stability == unknown:
                marks[i] = unknown
        pairs = enumerate(pairwise(marks))
        return [a if a and a == b else self._between(i, a, b) for i, (a, b) in pairs]

    def _between(self, i: int, *marks: Stability | None) -> Stability:
        own = {mark for mark in marks if mark}
        if not own:  # between a fold and a doubling, the critical multiplier is inside
            pair = {record.stability for record in self.records[i : i + 2]}
            own = {Stability.UNSTABLE} & pair or pair
        return own.pop() if len(own) == 1 else Stability.UNKNOWN

    @cached_property
    def stretches(self) -> list[Stretch]:
        stretches, first = [], 0
        for last, (stability, following) in enumerate(pairwise([*self.stabilities, None]), 1):
            if stability and (following != stability or self.records[last].kind != self.kind):
                stretches.append(Stretch(first, last, stability))
                first = last
        return stretches

    @cached_property
    def turning_values(self) -> list[float]:
        """Of a branch in one parameter: where an attractor may come or go on it."""
        unstable = Stability.UNSTABLE
        sides = zip(self.records, pairwise([unstable, *self.stabilities, unstable]), strict=True)
        turns = [a != b or (record.kind != self.kind and b != unstable) for record, (a, b) in sides]
        return list(compress(self.course, turns))

    def may_bound(self) -> list[bool]:
        """For each solution of a curve in a plane, whether attractors can come or go there."""
        return [r.stability != Stability.UNSTABLE or self.kind in CONNECTING for r in self.records]

    @cached_property
    def smooth_steps(self) -> list[np.ndarray]:
        """Each step in a plane as points (any, 2) of the unit square.

        They lie on the cubic through the step's ends and their directions.
        """
        frame = self.frame
        points = frame.shares(self.values)
        slopes = np.array([r.slope if len(r.slope) == 2 else (0.0, 0.0) for r in self.records])
        slopes, s, steps = (
            slopes / frame.spreads(self.values),
            np.linspace(0, 1, _PIECES + 1)[:, None],
            [],
        )
        for i in range(len(points) - 1):
            chord = points[i + 1] - points[i]
            a, b = (slope * np.sign(slope @ chord) for slope in slopes[i : i + 2])
            total, size = np.hypot(*(a + b)), np.hypot(*chord)
            if not (a.any() and b.any()) or (a + b) @ chord < _STRAIGHT * total * size:
                steps.append(points[i : i + 2])
                continue
            early, late = a * 2 * size / total - chord, chord - b * 2 * size / total
            step = points[i] + s * (chord + (1 - s) * ((1 - s) * early + s * late))
            step[-1] = points[i + 1]
            steps.append(step)
        return steps
