"""The curves and points found so far, each once."""

from continuation.curves.identity import lies_on, novel_parts
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind
from continuation.records.record import Record

_ONE_FREQUENCY = 1e-3  # Hopf points whose frequencies differ by more belong to different pairs
_ROUGH = 10  # times the resolution: points at which the curve's own equations are singular
_ERRORS = 100  # at a fold, the states move so much faster than the parameters
_WIDEST = 1e-2  # in signature: solutions further apart are distinct, whatever their errors
BUDGET = "the budget is used up (raise `effort`)"


class Collection:
    def __init__(self, frame: Frame, max_curves: int) -> None:
        self.frame, self.max_curves = frame, int(max_curves * frame.effort)
        self.curves: list[Branch] = []
        self.points: list[Record] = []
        self.unfollowed: dict[Record, str] = {}  # points at which a missing curve starts, and why
        self.inherited: list[Caveat] = []  # from searches that served this one
        self.gaps: list[str] = []  # reasons why anything at all may be missing

    def add(self, curve: Branch) -> list[Branch]:
        """Keep the parts of the curve that are new, and return them."""
        parts = novel_parts(curve, self.curves)
        for part in parts:
            self.curves.append(part)
            self._add_points(part)
        return parts

    def remove(self, curve: Branch) -> None:
        self.curves.remove(curve)
        self.points = []
        for other in self.curves:
            self._add_points(other)
        self.unfollowed = {p: why for p, why in self.unfollowed.items() if p not in curve.special}

    def _add_points(self, curve: Branch) -> None:
        for point in curve.special + curve.births:
            known = any(self.same(other, point) for other in self.points)
            if not known and self.frame.holds(self.frame.values(point)):
                self.points.append(point)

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
        return next((c for c in self.curves if c.kind == kind and lies_on(c, record)), None)

    def ends_in(self, kind: Kind, point: Record) -> int:
        """How many ends of known curves of this kind lie in the point."""
        ends = [end for curve in self.curves if curve.kind == kind for end in curve.ends]
        return sum(self.same(end.record, point) for end in ends)

    @property
    def has_room(self) -> bool:
        """Whether the budgets allow one more curve."""
        return not self.frame.budget.exhausted and len(self.curves) < self.max_curves

    @property
    def caveats(self) -> list[Caveat]:
        own = [caveat for curve in self.curves for caveat in curve.caveats]
        missing = [Caveat(Cause.UNFOLLOWED, point, why) for point, why in self.unfollowed.items()]
        return own + missing + self.inherited

    def give_up(self, reason: str) -> None:
        if reason not in self.gaps:
            self.gaps.append(reason)
