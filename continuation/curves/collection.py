"""The curves and points found so far, each once."""

from continuation.curves.identity import lies_on
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record, describe, listing


class Collection:
    def __init__(self, frame: Frame, max_curves: int) -> None:
        self.frame, self.max_curves = frame, int(max_curves * frame.effort)
        self.curves: list[Branch] = []
        self.points: list[Record] = []
        self._warnings: list[str] = []
        self.unfollowed: dict[Record, str] = {}  # points at which a missing curve starts, and why
        self.starved = False  # whether a budget ended the check by integration
        self.gaps: list[str] = []  # reasons why anything at all may be missing

    def add(self, curve: Branch) -> None:
        self.curves.append(curve)
        self._warnings += curve.warnings
        for point in curve.special + curve.births:
            known = next((i for i, p in enumerate(self.points) if self.same(p, point)), None)
            if known is None and self.frame.holds(self.frame.values(point)):
                self.points.append(point)

    def same(self, a: Record, b: Record) -> bool:
        """Whether two special points are one, to within their own errors."""
        if a.kind != b.kind:
            return False
        if a.kind == Kind.H and abs(a.coefficients["omega"] / b.coefficients["omega"] - 1) > 1e-3:
            return False
        rough = a.kind in (Kind.BP, Kind.BPC, Kind.HOM) or self.frame.k == 2
        slack = self.frame.resolution(a) * (10 if rough else 1) + min(
            100 * (a.error + b.error), 1e-2
        )
        return a is b or self.frame.same(a, b, slack)

    def holds(self, kind: Kind, point: Record) -> bool:
        """Whether a known curve of this kind passes through the point."""
        return any(lies_on(curve, point) for curve in self.curves if curve.kind == kind)

    def ends_in(self, kind: Kind, point: Record) -> int:
        """How many ends of known curves of this kind lie in the point."""
        ends = [end for curve in self.curves if curve.kind == kind for end in curve.ends]
        return sum(self.same(end.record, point) for end in ends)

    def has_room(self) -> bool:
        """Whether the budgets allow one more curve. If not, the result says so."""
        if self.frame.budget.exhausted:
            warning = "the search ended when its work budget was used up; raise `effort`"
        elif len(self.curves) >= self.max_curves:
            warning = f"the search ended at its budget of {self.max_curves} curves; raise `effort`"
        else:
            return True
        self._warnings += [warning] * (warning not in self._warnings)
        return False

    def skip(self, point: Record, why: str) -> None:
        self.unfollowed[point] = why

    @property
    def warnings(self) -> list[str]:
        groups: dict[tuple[Kind, str], list[str]] = {}
        for point, why in self.unfollowed.items():
            groups.setdefault((point.kind, why), []).append(describe(point.varied))
        skipped = [
            f"curves that start in {kind} points are not followed, as {why}: at {listing(places)}"
            for (kind, why), places in groups.items()
        ]
        return self._warnings + skipped

    def give_up(self, reason: str) -> None:
        if reason not in self.gaps:
            self.gaps.append(reason)
            self._warnings.append(reason)
