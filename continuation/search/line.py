"""Everything on one line in parameter space: its branches, checked and completed by the survey."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.attractors.census import solution_of
from continuation.attractors.roots import is_singular
from continuation.curves.collection import BUDGET, TOO_MANY
from continuation.curves.starts import on_curve
from continuation.curves.tracing import trace
from continuation.records.branch import Branch
from continuation.records.caveat import Cause, Caveat
from continuation.records.ending import Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Fate, Kind, Stability
from continuation.records.record import Record
from continuation.regions.intervals import (
    FINE,
    THOROUGH,
    Evidence,
    Side,
    breakpoints,
    claims,
    intervals,
)
from continuation.regions.rule import labels_of
from continuation.search.branches import BESIDE_FOLD, FRUGAL, MOST_PEAKS, Branches
from continuation.search.claims import Audit
from continuation.search.focus import refitted
from continuation.search.result import Informant, Result, motions_of
from continuation.survey.crises import suspect_untested, trim_line
from continuation.survey.escapes import trim_escapes
from continuation.survey.grids import LineGrid, inside
from continuation.survey.patches import middle_of, patches
from continuation.survey.running import MOTIONS
from continuation.survey.scrutiny import confirm_rare_motions, name_neutral_patches
from continuation.survey.slow_orbits import settle_slow_orbits
from continuation.survey.survey import Survey

SURVEY_WORK = 9500
_LAST_WORK = 2000  # of that, besides its reserve: for the last curves' intervals, and crises
_THOROUGH_WORK = 5000  # besides: only for stretches with coexisting cycles that lack fresh orbits

# Widths of cells, in the parameter's unit. FINE ones are for attractors that no curve holds.
_PILOT = 1 / 8  # these sites show what a site costs
_COARSE = 1 / 64  # everywhere
_SHARP = FINE / 16  # where rest or a cycle comes or goes, and at a bifurcation
_TOO_THIN = 1e-5  # for a site: the integrator's own error moves a bifurcation nearly as far

_FRESH = 3  # orbits at each site of the coarse grid; later ones run one
_IN_INTERVAL = (0.487, 0.13, 0.86)  # shares of an interval with few sites, at which it gets more
_NEAR_ZERO = 1.13 * 10.0 ** np.arange(-6, -1)  # of the box: sites beside an edge at zero
_AT_FOCUS = np.array([0.1, 0.3, 1.0, 3.0, 10.0, 30.0])  # of its unit: sites on both its sides
_FURTHER = 1024  # fresh orbits in each turn on a rich line: about one for each of the finest cells
_MAX_RETRACINGS = 3

# Shares of the survey's work that is left.
_COVER_SHARE = 0.5  # for the coarse grid
_EVEN_SHARE = 0.25  # in one turn, for cells whose sites agree
_FURTHER_SHARE = 0.35  # in one turn, for further fresh orbits
_QUIET_SHARE = 0.03  # for those on a quiet line: about a tenth of a second


def searched_line(frame: Frame, doublings: int) -> Result:
    """Search a line, in units that fit its Hopf points."""
    line = Line(frame, doublings)
    line.find_equilibria()
    if scaling := refitted(frame, line.curves):
        first, line = line, Line(frame.rescaled(scaling), doublings)
        line.adopt(
            next(r for r in c.records[len(c) // 2 :] + c.records if r.kind == c.kind)
            for c in first.curves
        )
        line.find_equilibria()
    return line.explore()


class Line(Branches):
    """The branches on a line whose equilibria are found, and its survey."""

    def __init__(self, frame: Frame, doublings: int) -> None:
        super().__init__(frame, doublings)
        self.grid = LineGrid()
        self.survey = Survey(frame, self.grid, SURVEY_WORK)
        self._audit, self._informant = Audit(self.survey), Informant(self.survey)
        self._resolution = _PILOT
        self._retracings = 0
        self._trimmed = np.empty(0, int)  # sites at which chaos has lasted long, and then leaked
        self._tried = np.empty(0, int)  # findings from which a curve has been started
        self._barren = np.empty(0, int)  # findings of patches that have given none

    def explore(self) -> Result:
        """Search the line. What is stable comes first, since it decides the regions.

        The branches that continuation reaches give the survey its first solutions. Then the two take
        turns. Unstable curves get the work that is left, and may turn out to have stable parts, which
        the survey's reserve pays for. Last come the tests that need whole patches, and what work they
        leave narrows the cells that are still suspect. Doubt that more orbits or longer ones would
        remove gets work of its own.
        """
        self.allowance, survey = FRUGAL, self.survey
        self.find_cycles()
        if TOO_MANY in self.gaps:
            self._visit(self.frame.at_shares(inside(np.arange(2.0))[:, None])[:, 0])
        else:
            self.look_outside()
            self._cover()
        if self.gaps:  # nothing could become certain
            survey.settle()
            return self._result()
        if self._is_quiet():
            survey.look_again(_FURTHER, _QUIET_SHARE)
        else:
            survey.retrace_detours(_QUIET_SHARE)
        last_work = _LAST_WORK * self.frame.effort
        survey.reserve += last_work
        self._take_turns()
        self.deepen()
        survey.reserve -= last_work / 2
        self._take_turns()
        self.join()
        self._trimmed = trim_line(survey, self.grid.order)
        trim_escapes(survey)
        tested = survey.tally.numbers()
        confirm_rare_motions(survey)
        survey.reserve = 0.0
        with survey.budget.extended_by(_THOROUGH_WORK * self.frame.effort):
            self._make_thorough()
            self._make_thorough(2 * THOROUGH)  # which squares the chance of a miss, as work allows
        survey.reserve = last_work / 4  # for the slow orbits of the last sites
        self._audit_claims()
        while self._split(evenly=False) or survey.wait():
            self._audit_claims()
        settle_slow_orbits(survey)
        suspect_untested(survey, tested)
        name_neutral_patches(survey)
        return self._result()

    def _take_turns(self) -> None:
        """Let the survey go one step finer, and follow the patches that it shows, until both are done.

        Each turn halves cells, and on a rich line also runs further fresh orbits. So neither the ends
        of thin windows nor the search for more can use up the work of the other. Patches that are
        thinner than the finest cells wait until all others have their curves.
        """
        survey = self.survey
        while True:
            self._audit_claims()
            has_grown = self._follow_patches(thin_ones=False) | self._populate()
            has_grown |= self._is_rich() and survey.look_again(_FURTHER, _FURTHER_SHARE)
            has_grown |= self._make_thorough()
            has_grown |= self._split()
            if not (has_grown or survey.wait() or self._follow_patches(thin_ones=True)):
                return

    def _make_thorough(self, wanted: int = THOROUGH) -> bool:
        """Run fresh orbits where cycles coexist, until so many are nearby. Returns whether any have run."""
        has_run, order = False, self.grid.order
        while self.survey.look_among(order[self._evidence().orbits_nearby < wanted], THOROUGH):
            has_run = True
        return has_run

    def _result(self) -> Result:
        others = self.survey.tally.numbers(Fate.TORUS, Fate.CHAOS, Fate.HETEROCLINIC, Fate.NEUTRAL)
        return Result(
            self,
            intervals(self._evidence()),
            self.survey.cells(self._resolution),
            motions_of(self.survey, np.append(self._audit.unheld(), others)),
            not any(curve.kind == Kind.EQUILIBRIUM for curve in self.curves),
            self.survey.was_still_finding,
        )

    def _visit(self, values: np.ndarray, fresh: int = 1) -> None:
        """Add sites at these values, each with so many fresh orbits."""
        self._informant.tell(self.curves)
        self.grid.add(self.frame.shares(values[:, None]))
        self.survey.visit(fresh)
        self._audit_claims()

    def _audit_claims(self) -> None:
        """Hold the sites that are not busy against the curves, and mend a curve that they refute."""
        self._informant.tell(self.curves)
        if self.survey.is_crowded:
            self.give_up(TOO_MANY)
        while (unstable := self._audit.check(self.curves)) and self._retrace(*unstable[0]):
            pass

    def _cover(self) -> None:
        """Lay the coarse grid, as evenly as the budget allows, and sites where the box is too wide."""
        frame, count = self.frame, round(1 / _PILOT)
        (low,), (high,) = frame.lows, frame.highs
        marks = [
            focus.centre + side * focus.unit * _AT_FOCUS
            for _, focus in frame.foci
            for side in (-1, 1)
        ]
        near = np.concatenate([max(low, high, key=abs) * _NEAR_ZERO * (low * high >= 0), *marks])
        pilot = low + (high - low) * inside(np.arange(count + 1) / count)
        self._visit(np.append(pilot, near[(low < near) & (near < high) & (near != 0)]), _FRESH)
        self.survey.settle()
        parts, room = 1, self.survey.affordable(_COVER_SHARE)
        while count * parts < 1 / _COARSE and 2 * count * parts < room:
            parts *= 2
        fractions = np.delete(np.arange(count * parts), np.s_[::parts]) / (count * parts)
        self._resolution = _PILOT / parts
        values = low + (high - low) * inside(fractions)
        self._visit(np.append(values, [*self._for_intervals(np.append(pilot, values))]), _FRESH)

    def _for_intervals(self, values: np.ndarray) -> Iterator[float]:
        """Further sites, so that each interval between two bifurcations has a few."""
        for low, high in pairwise(breakpoints(self.frame, self.curves)):
            if high - low > _TOO_THIN * self.frame.unit(low):
                count = np.count_nonzero((low < values) & (values < high))
                wanted = 1 if high - low < FINE * self.frame.unit(low) else len(_IN_INTERVAL)
                yield from (low + share * (high - low) for share in _IN_INTERVAL[count:wanted])

    def _past_losses(self, values: np.ndarray) -> Iterator[float]:
        """A site just beyond each end of a stable cycle, which shows what has become of it."""
        for cut, side in self._evidence().losses():
            gap = side * FINE * self.frame.unit(cut)
            is_inside = self.frame.lows[0] < cut + gap < self.frame.highs[0]
            if is_inside and not (abs(values - cut - gap) < abs(gap)).any():
                yield cut + gap

    def _populate(self) -> bool:
        """Add the sites that the curves call for. Returns whether there are any."""
        values = self.survey.tally.values[:, 0]
        values = np.array([*self._for_intervals(values), *self._past_losses(values)])
        if len(values := values[: self.survey.affordable()]):
            self._visit(values, _FRESH)
        return len(values) > 0

    def _split(self, evenly: bool = True) -> bool:
        """Halve the cells that are suspect, the widest first, and if `evenly` one level of the others.

        Returns whether there are any that the budget allows.
        """
        evidence, busy = self._evidence(), self.survey.busy[self.grid.order]
        cuts, values = np.array(evidence.cuts), evidence.values
        widths = np.diff(values) / self.frame.unit(values[:-1])
        has_cut = np.diff(np.searchsorted(cuts, evidence.values)) > 0
        is_irregular = np.diff(evidence.labels[:, 2]) != 0
        is_wanted = evidence.suspects() & ~(busy[:-1] | busy[1:])
        # An edge of chaos is ragged anyway. But a window that one site alone has would stay in doubt.
        is_beside_another = np.r_[False, is_irregular[:-1]] | np.r_[is_irregular[1:], False]
        is_wanted &= widths > np.where(is_irregular & ~has_cut & ~is_beside_another, FINE, _SHARP)
        if evenly:
            is_wanted[self._next_level(evidence, widths)] = True
        cells = np.flatnonzero(is_wanted)
        cells = cells[np.argsort(-widths[cells], kind="stable")[: self.survey.affordable()]]
        if len(cells):
            self._visit(self._halves(evidence.values, cells, cuts))
        return len(cells) > 0

    def _next_level(self, evidence: Evidence, widths: np.ndarray) -> np.ndarray:
        """The widest of the cells that are to be halved although their sites agree.

        Those with attractors that no curve holds make the orbit diagram. On a rich line, all follow. If the
        budget allows only some, those with the most attractors come first.
        """
        extras, counts = evidence.extras, evidence.labels[:, :2].sum(axis=1)
        has_extras = (extras[:, :2] > 0).any(axis=1) | (extras[:, 2] > 1 << Fate.UNSETTLED)
        shares = np.diff(evidence.values) / self.frame.widths * self._is_rich()
        detailed, width = np.where(has_extras[:-1] | has_extras[1:], widths, shares), _PILOT
        while (width := width / 2) >= FINE:
            cells = np.flatnonzero((widths if width >= _COARSE else detailed) > width)
            if len(cells):
                self._resolution = 2 * width
                order = np.argsort(-counts[cells] - counts[cells + 1], kind="stable")
                return cells[order[: self.survey.affordable(_EVEN_SHARE)]]
        self._resolution = FINE
        return cells

    def _is_quiet(self) -> bool:
        """Whether the line is forced, or all orbits so far have come to rest.

        Neither rest nor the response to a forcing says where a motion of the system's own might lie. So
        the starts scatter widely, and the basin of one may get only a few in a thousand.
        """
        has_motions = len(self.survey.tally.numbers(*MOTIONS)) > 0
        return self.frame.n > 1 and (self.frame.dynamics.forced or not has_motions)

    def _is_rich(self) -> bool:
        """Whether motions coexist, or the survey has met any attractor that no curve held.

        On such a line more of them hide elsewhere, in short windows and with small basins.
        """
        counts = self.survey.tally.counts
        is_irregular = counts[:, [Fate.TORUS, Fate.CHAOS]].any()
        had_patches = (
            len(self._tried) + len(self._barren) + self.survey.runner.further.last_find > 0
        )
        return bool(is_irregular or had_patches or (counts[:, Fate.CYCLE] > 1).any())

    def _halves(self, values: np.ndarray, cells: np.ndarray, cuts: np.ndarray) -> np.ndarray:
        """A value near the middle of each cell that is not on a bifurcation, if it has one."""
        tries = values[cells, None] + np.diff(values)[cells, None] * [1 / 2, 1 / 3, 2 / 3]
        after = np.searchsorted(cuts, tries)
        gaps = np.minimum(cuts[after] - tries, tries - cuts[after - 1])
        is_clear = gaps > np.diff(values)[cells, None] / 8
        chosen = np.where(is_clear.any(axis=1), is_clear.argmax(axis=1), gaps.argmax(axis=1))
        return tries[np.arange(len(cells)), chosen]

    def _follow_patches(self, thin_ones: bool) -> bool:
        """Follow the branches of the stable solutions that no curve holds, the largest patch first.

        Those that are thinner than the finest cells count only with `thin_ones`, and never in chaos: that has
        endlessly many, and which of them a site hits is chance. A patch that has given no curve is tried
        again once it has twice as many sites. Returns whether there is a new curve.
        """
        tally, first = self.survey.tally, list(self.curves)
        while not self.gaps:
            numbers = np.setdiff1d(self._audit.unheld(), self._tried)
            findings, known = tally.found.findings, list(self.curves)
            numbers = numbers[
                self.frame.dynamics.forced | (findings["peaks"][numbers] <= MOST_PEAKS)
            ]
            groups = patches(tally, self.grid, numbers)
            ranges = [tally.values[findings["site"][patch], 0] for patch in groups]
            widths = np.array([np.ptp(values) / self.frame.unit(values[0]) for values in ranges])
            for k in np.argsort(-widths, kind="stable").tolist():
                patch, is_thin = groups[k], widths[k] < FINE
                if is_thin and (not thin_ones or self._is_in_chaos(findings["site"][patch])):
                    continue
                if np.isin(patch, self._barren).mean() > 1 / 2:
                    continue
                number, before = middle_of(tally, self.grid, patch), list(self.curves)
                self._explain(number)
                if self.curves == before:
                    self._barren = np.union1d(self._barren, patch)
                    continue
                self._tried = np.append(self._tried, number)
                if findings["fate"][number] == Fate.CYCLE:
                    break  # it may hold further patches, whose cycles are costly to solve
            if self.curves == known:
                break
            self._audit_claims()
        return self.curves != first

    def _is_in_chaos(self, sites: np.ndarray) -> bool:
        """Whether these sites, or their neighbours, have chaos or orbits that have not settled."""
        edges = self.grid.edges
        counts = self.survey.tally.counts[edges[np.isin(edges, sites).any(axis=1)]]
        return bool(counts[..., [Fate.CHAOS, Fate.UNSETTLED]].any())

    def _explain(self, number: int) -> None:
        """Follow the branch through a finding, unless a curve holds it, or it is not worth the work."""
        finding, z = self.survey.tally.found.one(number)
        value = self.survey.tally.values.item(finding["site"])
        if not self.has_room and any(caveat.why == BUDGET for caveat in self.caveats):
            return
        record = solution_of(self.frame, value, finding, z)
        if record is None or (not record.profile and is_singular(self.frame, record)):
            return
        if holder := self.holder(record.kind, record):
            if all(stability == Stability.UNSTABLE for _, _, stability in claims([holder], value)):
                self._retrace(holder, record)
        elif self.has_room:
            self.adopt_window(record)
        else:
            self.inherited.append(Caveat(Cause.UNFOLLOWED, record, BUDGET))

    def _retrace(self, curve: Branch, record: Record) -> bool:
        """The stepper has jumped the place of this solution, which it cannot do from there."""
        self._retracings += 1
        if self._retracings > _MAX_RETRACINGS or curve not in self.curves:
            return False
        if (start := on_curve(curve.kind, self.frame, record)) is None:
            return False
        self.remove(curve)
        self.add(trace(start, allowed=self.allowance))
        self.add(curve)  # whatever the new curve does not reach
        self.find_cycles()
        return True

    def _evidence(self) -> Evidence:
        """All that the curves and the survey have shown so far, from which the intervals are derived."""
        order, births = self.grid.order, [p for p in self.points if p.kind == Kind.NS and p.stable]
        tori = [
            (self.frame.values(point)[0], -side)
            for point in births
            if point.criticality == "supercritical"
            for side in self._stable_sides(point)
        ]
        return Evidence(
            self.frame,
            self.curves,
            self.survey.tally.values[order, 0],
            labels_of(self._audit.counts())[order],
            self.survey.tally.rhythms[order],
            np.isin(order, self._audit.unconfirmed),
            np.isin(order, self._trimmed),
            tori,
            [*self._loose_ends()],
            np.sort(self.survey.tally.values[self.survey.fresh_sites, 0]),
            self.gaps,
        )

    def _loose_ends(self) -> Iterator[Side]:
        """The places at which a branch that may be stable is cut short, or is not started."""
        ends = [end for curve in self.curves for end in curve.ends if not end.complete]
        fading = [end.record for end in ends if end.reason == Reason.EXTINCTION]
        lost = [end.record for end in ends if end.reason != Reason.UNBOUNDED]
        lost += [point for point, why in self.unfollowed.items() if why != BESIDE_FOLD]
        for record in (r for r in lost if r.stability != Stability.UNSTABLE):
            # A stable doubled cycle lies on the side on which its parent has lost stability.
            spared = (
                self._stable_sides(record) if record.kind == Kind.PD or record in fading else []
            )
            yield from (
                (self.frame.values(record)[0], side) for side in (-1, 1) if side not in spared
            )

    def _stable_sides(self, record: Record) -> list[int]:
        """The directions of the parameter in which the branch through a record is stable."""
        for curve in self.curves:
            if record in curve.records:
                i, values = curve.records.index(record), curve.values[:, 0]
                return [
                    int(np.sign(values[j] - values[i]))
                    for j in (i - 1, i + 1)
                    if 0 <= j < len(curve) and curve.stabilities[min(i, j)] == Stability.STABLE
                ]
        return []
