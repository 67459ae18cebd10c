"""The curves and points found so far, each once."""

from collections.abc import Sequence

import numpy as np

from continuation.curves.identity import holder_among, novel_parts
from continuation.curves.images import MOST_IMAGES, images_of
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind, Stability
from continuation.records.record import Record

_ONE_FREQUENCY = 1e-3  # Hopf points whose frequencies differ by more belong to different pairs
_ROUGH = 10  # times the resolution: points at which the curve's own equations are singular
_ERRORS = 100  # at a fold, the states move so much faster than the parameters
_WIDEST = 1e-2  # in signature: solutions further apart are distinct, whatever their errors
BUDGET = "the budget is used up (raise `effort`)"
TOO_MANY = "there are too many rest states to list, so only some are given"


class Collection:
    """Curves of any kinds in one frame. With each curve, it holds its images under any symmetry."""

    def __init__(self, frame: Frame, max_curves: int) -> None:
        self.frame, self.max_curves = frame, int(max_curves * frame.effort)
        self.curves: list[Branch] = []
        self.points: list[Record] = []
        self.originals: dict[Branch, Branch] = {}  # the curve of which each image is one
        self.derived: set[Record] = set()  # the points that are images, and so need no switching
        self.unfollowed: dict[Record, str] = {}  # points at which a missing curve starts, and why
        self.inherited: list[Caveat] = []  # from searches that served this one
        self.gaps: list[str] = []  # reasons why anything at all may be missing

    def add(self, curve: Branch) -> list[Branch]:
        """Keep the parts of the curve that are new, and their images. Returns those parts."""
        parts, new = [], list[Branch]()
        for piece in novel_parts(curve, self.curves):
            for part in novel_parts(piece, new) if self.frame.symmetries and new else [piece]:
                parts.append(part)
                images = images_of(part, self.frame.symmetries, [*new, part])
                self.originals |= dict.fromkeys(images, part)
                new += [part, *images]
                if len(images) >= MOST_IMAGES:
                    self.give_up(TOO_MANY)
        self.curves += new
        self._add_points(new)
        return parts

    def remove(self, curve: Branch) -> None:
        """Drop a curve with its whole family."""
        self.drop_families([curve])
        self.points = []
        self._add_points(self.curves)
        self.unfollowed = {p: why for p, why in self.unfollowed.items() if p not in curve.special}

    def drop_families(self, curves: Sequence[Branch]) -> list[Branch]:
        """Drop these curves with their originals and images, but not their points. Returns all dropped."""
        originals = {self.originals.get(curve, curve) for curve in curves}
        dropped = [c for c in self.curves if self.originals.get(c, c) in originals]
        self.curves = [curve for curve in self.curves if curve not in dropped]
        return dropped

    @property
    def traced(self) -> list[Branch]:
        """The curves that are no images."""
        return [curve for curve in self.curves if curve not in self.originals]

    def _add_points(self, curves: Sequence[Branch]) -> None:
        frame = self.frame
        new = [(curve, point) for curve in curves for point in curve.special + curve.births]
        rows = np.array(
            [frame.signature(point) for point in self.points + [point for _, point in new]]
        )
        for curve, point in new:
            gaps = abs(rows[: len(self.points)] - frame.signature(point)).max(axis=1, initial=0.0)
            near = np.flatnonzero(gaps < _WIDEST + _ROUGH * frame.resolution(point))
            if not any(self.same(self.points[k], point) for k in near) and frame.holds(
                frame.values(point)
            ):
                rows[len(self.points)] = frame.signature(point)
                self.points.append(point)
                self.derived |= {point} if curve in self.originals else set()

    def same(self, a: Record, b: Record) -> bool:
        """Whether two special points are one, to within their own errors."""
        if a is b or a.kind != b.kind:
            return a is b
        if (
            a.kind == Kind.H
            and abs(a.coefficients["omega"] / b.coefficients["omega"] - 1) > _ONE_FREQUENCY
        ):
            return False
        rough = a.kind in (Kind.BP, Kind.BPC, *CONNECTING) or self.frame.k == 2
        slack = self.frame.resolution(a) * (_ROUGH if rough else 1)
        return self.frame.same(a, b, slack + min(_ERRORS * (a.error + b.error), _WIDEST))

    def holds(self, kind: Kind, record: Record) -> bool:
        """Whether a known curve of this kind passes through the solution."""
        return self.holder(kind, record) is not None

    def holder(self, kind: Kind, record: Record) -> Branch | None:
        return holder_among([curve for curve in self.curves if curve.kind == kind], record)

    def ends_in(self, kind: Kind, point: Record) -> int:
        """How many ends of known curves of this kind lie in the point."""
        ends = [end for curve in self.curves if curve.kind == kind for end in curve.ends]
        return sum(self.same(end.record, point) for end in ends)

    @property
    def counted(self) -> int:
        """The curves that count against their limit: no images, and no branches of stable equilibria."""
        return sum(
            c.kind != Kind.EQUILIBRIUM or Stability.STABLE not in c.stabilities for c in self.traced
        )

    @property
    def has_room(self) -> bool:
        """Whether the budgets allow one more curve."""
        return not self.frame.budget.exhausted and self.counted < self.max_curves

    @property
    def caveats(self) -> list[Caveat]:
        own = [caveat for curve in self.curves for caveat in curve.caveats]
        missing = [Caveat(Cause.UNFOLLOWED, point, why) for point, why in self.unfollowed.items()]
        return own + missing + self.inherited

    def give_up(self, reason: str) -> None:
        if reason not in self.gaps:
            self.gaps.append(reason)
