"""All the branches on one line in parameter space that continuation and switching reach."""

import math
from collections.abc import Iterable

import numpy as np

from continuation.attractors.roots import (
    MAX_EQUILIBRIA,
    as_record,
    equilibria_at,
    is_singular,
)
from continuation.curves import starts
from continuation.curves.collection import Collection
from continuation.curves.tracing import trace
from continuation.regions.intervals import (
    BESIDE_FOLD,
    crossing_steps,
)
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record, describe
from continuation.stepper.loop import Start

MAX_CURVES = 60
CURVE_WORK = 4000
_SEED_SHARES = (0.5123, 0.0, 1.0, 0.2617, 0.7591, 0.1303, 0.3877, 0.6343, 0.8819)
_OUTSIDE_WORK = 500
_NO_START = "no start was found (the points may be degenerate)"


class Branches(Collection):
    """The search in a frame with one parameter. Call its stages in the order in which they stand."""

    def __init__(self, frame: Frame, doublings: int, unstable_doublings: int = 1) -> None:
        super().__init__(frame, MAX_CURVES)
        self.doublings, self.unstable_doublings = doublings, unstable_doublings
        self.forced = frame.forced
        self._depth: dict[Record, int] = {}  # how many doublings lie behind a point's branch
        self._switched: set[Record] = set()
        self._reserve = 0.4 * frame.budget.left

    def find_equilibria(self, places: int = len(_SEED_SHARES)) -> None:
        """Every branch that a search from many starts meets, and all that branch off them."""
        if self.forced:
            return
        frame, (low, high), skipped = self.frame, self.frame.box[self.frame.names[0]], []
        own = frame.system.parameters[frame.names[0]]
        values = [(1 - share) * low + share * high for share in _SEED_SHARES[:places]]
        for value in [own] * (low < own < high) + values:
            hints = [frame.scaled(c.records[i].x) for c, i, _ in crossing_steps(self.curves, value)]
            roots = equilibria_at(frame, [value], hints)
            if len(roots) > MAX_EQUILIBRIA:
                self.give_up(f"there are more than {MAX_EQUILIBRIA} equilibria; bound the states")
            for z in roots:
                point = as_record(frame, z, [value])
                if not self.holds(Kind.EQUILIBRIUM, point):
                    start = (
                        None
                        if is_singular(frame, point)
                        else starts.on_curve(point.kind, frame, point)
                    )
                    if start:
                        self._follow(start)
                        self._switch((Kind.BP,))
                    elif low < value < high and value != own:
                        skipped.append(point)
        for name in frame.structure.angles:
            if not np.isfinite(frame.system.bounds.get(name, math.inf)).all():
                self.give_up(
                    f"{name} is an angle, so equilibria repeat; bound the states to one turn"
                )
        if not self.has_room():
            self.give_up(
                "the budget ended the search for equilibria; if they repeat, bound the states"
            )
        if lost := [p for p in skipped if not self.holds(Kind.EQUILIBRIUM, p)]:
            self.give_up(
                f"the equilibrium at {describe(lost[0].varied | lost[0].state)} cannot be continued: its "
                "Jacobian is singular, as under a conservation law, or the equations are not smooth"
            )

    def find_cycles(self) -> None:
        """Every branch of cycles that starts on a known curve."""
        self._switch((Kind.BP, Kind.H, Kind.BPC, Kind.PD))

    def look_outside(self) -> None:
        """Branches that are born, or turn round, up to one box's width outside the box."""
        frame, name = self.frame, self.frame.names[0]
        (low, high), width = frame.box[name], frame.widths[0]
        least, most = frame.system.bounds.get(name, (-math.inf, math.inf))
        if self.forced:
            return
        below = low - width if low - width > least else 0.1 * low + 0.9 * least
        above = high + width if high + width < most else 0.1 * high + 0.9 * most
        for edge, far in ((low, below), (high, above)):
            strip = Branches(
                frame.within({name: (min(edge, far), max(edge, far))}, _OUTSIDE_WORK), 0
            )
            strip.adopt(self._on_edge(edge))
            strip.find_cycles()
            self.adopt(strip._on_edge(edge))
        self.find_cycles()

    def _on_edge(self, edge: float) -> list[Record]:
        ends = [end for curve in self.curves for end in curve.ends if end.reason == Reason.BOX]
        gap = 1e-8 * self.frame.widths[0]
        ordinary = [end.record for end in ends if end.record.kind in (Kind.EQUILIBRIUM, Kind.CYCLE)]
        return [point for point in ordinary if abs(self.frame.values(point)[0] - edge) < gap]

    def adopt(self, points: Iterable[Record]) -> None:
        """Follow the branches through these solutions, unless they are known."""
        for point in points:
            kind = Kind.EQUILIBRIUM if point.profile is None else Kind.CYCLE
            if not self.holds(kind, point) and (start := starts.on_curve(kind, self.frame, point)):
                self._follow(start)

    def _follow(self, start: Start, birth: Record | None = None, depth: int = 0) -> None:
        if self.has_room():
            curve = trace(start, birth, CURVE_WORK)
            # A last guard against a seed that was not recognised on its known branch.
            inner = [p for p in curve.records[2:-2] if p.kind == curve.kind]
            checks = inner[:: max(1, len(inner) // 4)] + inner[-1:]
            if birth is None and checks and all(self.holds(curve.kind, p) for p in checks):
                return
            self.add(curve)
            if self.frame.structure.kinks and not all(end.complete for end in curve.ends):
                self.give_up(
                    "curves stop where the equations are not smooth, so counts may be wrong"
                )
                self.max_curves = min(self.max_curves, len(self.curves) + 5)
            self._depth |= {p: depth for p in curve.special if p.kind in (Kind.PD, Kind.BPC)}

    def _switch(self, kinds: tuple[Kind, ...]) -> None:
        """Leave every point of these kinds along the branches that start there, simplest first."""
        while waiting := [p for p in self.points if p.kind in kinds and p not in self._switched]:
            point = min(waiting, key=self._priority)
            self._switched.add(point)
            depth = self._depth.get(point, 0)
            if point.kind in (Kind.H, Kind.PD) and self.ends_in(Kind.CYCLE, point):
                continue
            if point.kind == Kind.PD and depth >= self.doublings:
                self.skip(point, f"they lie beyond doublings={self.doublings}")
            elif point.kind == Kind.PD and not point.stable and depth >= self.unstable_doublings:
                if self.unstable_doublings:
                    self.skip(point, "they and the cycles before them are unstable")
            elif point.kind == Kind.PD and self._beside_fold(point):
                self.skip(point, BESIDE_FOLD)
            elif not self.has_room() or (point.profile and not self._has_spare()):
                self.skip(point, "the budget is used up (raise `effort`)")
            elif point.kind in (Kind.BP, Kind.BPC):
                found = starts.through_branch_point(self.frame, point)
                if len(found) < 3 and not self._at_boundary(point):
                    self.skip(point, _NO_START)
                for problem, solution in found:
                    if not self.holds(problem.kind, problem.record(solution)):
                        self._follow(Start(problem, solution), depth=depth)
            else:
                enter = starts.from_hopf if point.kind == Kind.H else starts.from_doubling
                if start := enter(self.frame, point):
                    self._follow(start, point, depth + (point.kind == Kind.PD))
                else:
                    self.skip(point, _NO_START)

    def _priority(self, point: Record) -> tuple[bool, int, float]:
        period = point.profile.period if point.profile else 0.0
        return period > 0, self._depth.get(point, 0), period * (1 if point.stable else 3)

    def _has_spare(self, share: float = 1.0) -> bool:
        """Whether enough is left for the check by integration, which must not be starved."""
        room = len(self.curves) < (1 - 0.2 * share) * self.max_curves
        return room and self.frame.budget.left > share * self._reserve

    def _beside_fold(self, point: Record) -> bool:
        folds = [p for p in self.points if p.kind == Kind.LPC and self.frame.same(p, point, 1e-2)]
        gaps = [abs(self.frame.values(p)[0] - self.frame.values(point)[0]) for p in folds]
        return min(gaps, default=math.inf) < 1e-6 * self.frame.widths[0]

    def _at_boundary(self, point: Record) -> bool:
        """Whether some branches of a branch point may lie outside the box or the bounds."""
        frame, value, z = self.frame, self.frame.values(point)[0], self.frame.scaled(point.x)
        room = min(value - frame.lows[0], frame.highs[0] - value) / frame.widths[0]
        return min([room, *frame.margins(z, z)]) < 1e-2
