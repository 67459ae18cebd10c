"""Everything in a plane: lines across the box give the seeds, and count the attractors."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from shapely import Polygon

from continuation.curves import starts
from continuation.curves.births import born_at, is_born_at
from continuation.curves.collection import BUDGET, Collection
from continuation.curves.tracing import trace
from continuation.problems.table import MEETING
from continuation.progress import report
from continuation.regions.areas import areas, sightings
from continuation.regions.faces import deepest_point, faces_of, is_sliver
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import CONNECTING, Kind, Limit, Stability
from continuation.results.record import Record
from continuation.results.region import Region
from continuation.search.branches import NO_START
from continuation.search.carrying import Carrier
from continuation.search.cuts import Cut
from continuation.search.line import Line
from continuation.stepper.loop import Allowance

MAX_CURVES = 80
MAX_EXTRA_CUTS = 24
CUT_WORK, CURVE_WORK = 5000, 2500
# Where the lines lie, as shares of the box. The numbers avoid simple fractions, at which models
# tend to be degenerate.
_FULL = (0.0, 1.0, 0.3183, 0.6739)
_BETWEEN = (0.4961, 0.1591, 0.8363)  # also searched in full while that is cheap
_EQUILIBRIA_ONLY = (0.0797, 0.2387, 0.4073, 0.5851, 0.7549, 0.9181)
_CHEAP_WORK = 36_000
_PRIMARY = (
    3.5  # times the shortest period: the curves of slower cycles wait until all lines are searched
)
_SPACING, _BRACKET, _CARRYING_WORK = 0.15, 0.01, 600  # for the attractors that no curve holds
_LEFT_FOR_CARRYING = 0.8
_GAP_WORDS = 18  # characters
_OFF_EDGE = 0.004  # where a line lies if the model is degenerate on the edge itself


class Plane(Collection):
    def __init__(self, frame: Frame, doublings: int) -> None:
        super().__init__(frame, MAX_CURVES)
        self.doublings = doublings
        self.cuts: list[Cut] = []
        self.empty = True  # until an equilibrium is found
        self._seeds: list[Record] = []
        self._scan_gaps: list[str] = []
        self._used: set[Record] = set()
        self._switched: set[Record] = set()
        self._failed: list[tuple[Kind, Record]] = []

    def explore(self) -> list[Region]:
        for axis in (0, 1):
            for place in _FULL:
                self._cut(axis, place)
            for place in _EQUILIBRIA_ONLY:
                self._scan(axis, place)
        self._follow_seeds(primary=True)
        for place, axis in product(_BETWEEN, (0, 1)):
            if self.frame.budget.spent < _CHEAP_WORK * self.frame.effort:
                self._cut(axis, place, probes=1)
            else:
                self._scan(axis, place)
            self._follow_seeds(primary=True)
        self._reconcile()
        faces, settled = faces_of(self.curves), set[bytes]()
        for _ in range(int(MAX_EXTRA_CUTS * self.frame.effort)):
            face = next(self._unseen(faces, settled), None)
            if face is None or self.frame.budget.exhausted:
                break
            x0, y0, x1, y1 = face.bounds
            axis = int(y1 - y0 < x1 - x0)  # across the face, not along it
            count = len(self.curves)
            self._cut(axis, float(deepest_point(face)[1 - axis]))
            self._reconcile()
            faces = faces_of(self.curves) if len(self.curves) > count else faces
        count = len(self.curves)
        self._carry_on()
        faces = faces_of(self.curves) if len(self.curves) > count else faces
        self._take_stock()
        return areas(self.frame, faces, [cut.transect for cut in self.cuts], self._loose_ends())

    def _carry_on(self) -> None:
        """Spend a share of what is left on placing the boundaries that no curve gives."""
        for i, cut in enumerate(self.cuts):
            share = _LEFT_FOR_CARRYING * self.frame.budget.left / (len(self.cuts) - i)
            Carrier(cut.line, _SPACING, _BRACKET, share).run(endure=False)
        self._reconcile()

    def _take_stock(self) -> None:
        """Note the curves that could not be started, and all that went wrong on the lines."""
        for kind, point in self._failed:
            if not (self.ends_in(kind, point) or self.holds(kind, point)):
                self.unfollowed[point] = f"for the {kind} curve, {NO_START}"
        for cut in self.cuts:
            self.inherited += cut.line.caveats
        gaps = self._scan_gaps + [gap for cut in self.cuts for gap in cut.line.gaps]
        # The same gap on many lines differs only in its numbers.
        for gap in {gap[:_GAP_WORDS]: gap for gap in gaps}.values():
            self.give_up(gap)

    def _loose_ends(self) -> np.ndarray:
        """The places (any, 2) in the unit square at which a boundary of the regions may be lost."""
        ends = [end for curve in self.curves for end in curve.ends if not end.complete]
        lost = [end.record for end in ends if end.reason != Reason.UNBOUNDED] + [*self.unfollowed]
        places = [self.frame.values(r) for r in lost if r.stability != Stability.UNSTABLE]
        return (np.reshape(places, (-1, 2)) - self.frame.lows) / self.frame.widths

    def _unseen(self, faces: list[Polygon], settled: set[bytes]) -> Iterator[Polygon]:
        """The faces that no cut crosses, largest first. None is offered twice."""
        for face in faces:
            if face.wkb not in settled:
                settled.add(face.wkb)
                if not is_sliver(face) and not sightings(
                    self.frame, face, [c.transect for c in self.cuts]
                ):
                    yield face

    def _line(self, axis: int, place: float) -> Line:
        name, other = self.frame.names[axis], self.frame.names[1 - axis]
        low, high = self.frame.box[other]
        held = {other: (1 - place) * low + place * high}
        return Line(
            self.frame.behind({name: self.frame.box[name]}, CUT_WORK, **held), self.doublings, 0
        )

    def _scan(self, axis: int, place: float) -> None:
        line = self._line(axis, place)
        if not line.frame.forced:  # where it would cost as much as a line in full
            line.find_equilibria(1)
        self._seeds += line.points
        self.inherited += line.caveats
        self._scan_gaps += line.gaps

    def _cut(self, axis: int, place: float, probes: int = 3) -> None:
        line = self._line(axis, place)
        other = self.frame.names[1 - axis]
        held = other, line.frame.system.parameters[other]
        report(f"searching along {other}, {place:.0%} of its range")
        line.find_equilibria(3)
        neutral = any(Stability.UNKNOWN in curve.stabilities[1:-1] for curve in line.curves)
        if (
            place in (0.0, 1.0)
            and not line.frame.forced
            and (line.gaps or neutral or not line.curves)
        ):
            return self._cut(axis, abs(place - _OFF_EDGE))  # the model is degenerate on this edge
        self.empty &= not line.curves
        line.find_cycles()
        line.probe(probes)
        line.look_beyond()
        Carrier(line, _SPACING, _BRACKET, _CARRYING_WORK * self.frame.effort).run(endure=False)
        line.probe(1)
        self.cuts.append(Cut(axis, place, held, line))

    def _reconcile(self) -> None:
        """Pass solutions from curves to cuts and back until neither has news for the other."""
        self._follow_seeds()
        while sum(cut.learn(self.frame, self.curves, self.cuts) for cut in self.cuts):
            self._follow_seeds()

    def _follow_seeds(self, primary: bool = False) -> None:
        """Curves of equilibria come first, then connecting orbits, then cycles by their period."""
        found = self._seeds + [point for cut in self.cuts for point in cut.line.points]
        # A loop at a saddle-node lies on a curve of folds, which has a seed of its own.
        seeds = [p for p in found if p not in self._used and p.limit != Limit.SADDLE_NODE]
        seeds.sort(key=lambda p: (p.profile is not None, _slowness(p)))
        if primary:
            shortest = min(filter(None, map(_slowness, found)), default=0.0)
            seeds = [seed for seed in seeds if _slowness(seed) <= _PRIMARY * shortest]
        self._used.update(seeds)
        for seed in seeds:
            self._follow(seed.kind, seed)
            self._switch(cycles=False)
        self._switch(cycles=True)

    def _follow(self, kind: Kind, point: Record) -> None:
        if self.holds(kind, point):
            return
        if not self.has_room:
            self.unfollowed[point] = BUDGET
            return
        start = starts.on_curve(kind, self.frame, point)
        if start is None:
            self._failed.append((kind, point))
        elif point.kind == kind or not self.holds(kind, start[0].record(start[1])):
            self.add(trace(start, allowed=Allowance(CURVE_WORK)))

    def _switch(self, cycles: bool) -> None:
        """Start the curves that meet at each point of codimension two."""
        for point in self.points:  # grows on the way
            if not cycles:
                if point not in self._switched:
                    self._switched.add(point)
                    self._switch_through(point)
                continue
            for kind in (kind for kind in MEETING[point.kind] if is_born_at(kind, point)):
                if (kind, point) not in self._failed and not self.ends_in(kind, point):
                    self._switch_cycles(kind, point)

    def _switch_through(self, point: Record) -> None:
        if point.kind in (Kind.HH, Kind.NSNS):
            kind, name = (Kind.H, "omega") if point.kind == Kind.HH else (Kind.NS, "theta")
            twin = replace(point, coefficients={name: point.coefficients[f"{name}2"]})
            start = starts.on_curve(kind, self.frame, twin)
            if start and self.has_room and not self.holds(kind, start[0].record(start[1])):
                self.add(trace(start, allowed=Allowance(CURVE_WORK)))
            return
        for kind in MEETING[point.kind]:
            if not is_born_at(kind, point):
                zero = starts.zero_kind(self.frame, point) if kind == Kind.LP else kind
                self._follow(zero, point)

    def _switch_cycles(self, kind: Kind, point: Record) -> None:
        if not self.has_room:
            self.unfollowed[point] = BUDGET
            return
        found = False
        for seed in born_at(kind, self.frame, point):
            found = True
            self._follow(kind, seed)
            if self.ends_in(kind, point) >= (2 if point.kind == Kind.HH else 1):
                return
        # Not every zero-Hopf point has a curve of tori.
        if found or point.kind != Kind.ZH:
            self._failed.append((kind, point))


def _slowness(point: Record) -> float:
    """A cycle's period, which counts more if it is unstable; 0 for anything else."""
    if point.profile is None or point.kind in CONNECTING:
        return 0.0
    return point.profile.period * (1.0 if point.stable else 1.5)
