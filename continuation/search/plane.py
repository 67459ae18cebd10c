"""Everything in a plane: its bifurcation curves, checked and completed by the survey."""

import numpy as np

from continuation.attractors.census import solution_of
from continuation.attractors.tally import pairs_by_key
from continuation.curves.collection import TOO_MANY
from continuation.records.frame import Frame
from continuation.records.kinds import SOLVABLE, Fate
from continuation.regions.areas import Partition, Verdicts
from continuation.regions.books import Books
from continuation.regions.rule import OTHERS, labels_of
from continuation.search.bifurcations import Bifurcations
from continuation.search.branches import MOST_PEAKS
from continuation.search.result import Informant, Result, motions_of
from continuation.stepper.loop import Allowance
from continuation.survey.crises import keep_work_for_trimming, suspect_untested, trim_plane
from continuation.survey.escapes import trim_escapes
from continuation.survey.grids import PlaneGrid
from continuation.survey.handing import is_lacking
from continuation.survey.patches import patches
from continuation.survey.scrutiny import confirm_rare_motions, name_neutral_patches
from continuation.survey.slow_orbits import settle_slow_orbits
from continuation.survey.survey import Survey

SURVEY_WORK = 26_000

# Sides of cells, in steps of the lattice. Where sites disagree, cells are split down to 1.
_PILOT = 64  # these sites show what a site costs
_COARSE = 8  # everywhere
_WINDOWS = 4  # at which the large windows show, and get their curves
_DETAIL = 2  # where there is more to see than the curves show

_FRESH = 2  # orbits at each site of the coarse grid; later ones run one
_EVEN_SHARE = 0.3  # of the work that is left: the most that splitting cells that agree may take
_FURTHER = 2048  # fresh orbits in each round of the search for coexisting attractors
_FURTHER_SHARE = 0.1  # of the work that is left: the rest is for the known boundaries
_FEW = 0.03  # of the work that is left: sites in thin faces that take less run twice as many
_NEW_SITES = 3  # for each cell that is split, when its neighbours are too
_LEAST_BATCH = 16  # cells, whose new sites fill the lanes
_PRIMARY_SHARE = 0.7  # of the work on curves: the rest is for those that only the survey shows
_ATTEMPTS = 4  # lines through one patch, each where no curve bounds it yet
_MARGIN = 0.02  # of the box: how far such a line reaches beyond the cell that it is to cross
_WHILE_STABLE = Allowance(300, unstable_price=30.0)  # a patch's branch matters no further
_WINDOW_SHARE = 0.4  # of the work on curves that is left: the rest is for those that branch off
_EXPORTED = 300  # sites whose tori and chaos are measured for the exports


class Plane:
    """Lets the curves and the survey of a frame with two parameters take turns."""

    def __init__(self, frame: Frame, doublings: int) -> None:
        self.frame, self.found, self.grid = frame, Bifurcations(frame, doublings), PlaneGrid()
        self.survey = Survey(frame, self.grid, SURVEY_WORK)
        self.tally, self._informant = self.survey.tally, Informant(self.survey)
        self._partition = Partition([], self.grid)
        self._beats = frame.dynamics.beats
        self._drawn = 0  # the curves that are in the partition
        self._resolution = self.grid.SIDE  # the side down to which all suspect cells are split
        self._tried = np.empty(0, int)  # findings whose patch has had its lines

    def explore(self) -> Result:
        """The curves that bound large patches come first, and those of slow cycles last."""
        found, budget = self.found, self.frame.budget
        with budget.limited_to(_PRIMARY_SHARE):
            found.find_primary_curves()
        self._cover()
        if self.survey.is_crowded:
            found.give_up(TOO_MANY)
        for side in () if found.gaps else (_WINDOWS, _DETAIL):  # with a gap, nothing gets certain
            self._refine(side)
            if side == _WINDOWS:
                self._look_again()
                self._refine(side)
            self.survey.settle()
            found.reserve = (1 - _WINDOW_SHARE) * budget.left
            self._follow_patches()
        found.reserve = 0.0
        found.follow_seeds()
        found.complete_lines()
        found.follow_seeds()
        found.take_stock()
        self._finish_survey()
        numbers = self.tally.numbers(*OTHERS, sites=np.arange(len(self.tally.sites))[:_EXPORTED])
        return Result(
            found,
            self._verdicts().regions(self.frame, found.gaps),
            self.survey.cells(self._resolution / self.grid.SIDE),
            motions_of(self.survey, numbers),
            not any(line.curves for line in found.lines),
        )

    def _finish_survey(self) -> None:
        """Look once more for what hides, make the borders sharp, and test the tori and the chaos."""
        survey = self.survey
        self._look_again()
        self._refine(1)
        verdicts = self._verdicts()  # which gives the last curves' faces their sites
        survey.leave_equilibria(verdicts.unbalanced[:, 2])
        confirm_rare_motions(survey)
        survey.settle()
        trim_plane(survey, self.grid)
        trim_escapes(survey)
        tested = self.tally.numbers()
        settle_slow_orbits(survey)
        suspect_untested(survey, tested)
        name_neutral_patches(survey)

    def _cover(self) -> None:
        """Lay the coarse grid, as evenly as the budget allows."""
        self._tell()
        while self._resolution > _COARSE:
            wanted = (_NEW_SITES + 1) * len(self.grid.shares) - len(self.tally.sites)
            if self._resolution <= _PILOT and wanted > self.survey.affordable(_EVEN_SHARE):
                break
            self.grid.split(np.arange(len(self.grid.cells)))
            self._resolution //= 2
            if self._resolution == _PILOT:
                self.survey.visit(_FRESH)
                self.survey.settle()
        self.survey.visit(_FRESH)

    def _tell(self) -> None:
        self._informant.tell(curve for line in self.found.lines for curve in line.curves)
        self._informant.tell(self.found.curves)

    def _verdicts(self) -> Verdicts:
        """What the sites say of the cells, once they know of all curves, and each face has one."""
        if self._drawn < len(self.found.curves):
            self._tell()
            self._partition = Partition(self.found.curves, self.grid, bool(self.survey.symmetries))
            self._drawn = len(self.found.curves)
            self._partition.populate()
            are_many = len(self.grid.shares) - len(self.tally.sites) > self.survey.affordable(_FEW)
            self.survey.visit(1 if are_many else 2 * _FRESH)
        return Verdicts(
            self._partition,
            labels_of(self.tally.counts),
            self.tally.rhythms,
            self.found.loose_ends(),
        )

    def _refine(self, finest: int) -> None:
        """Split cells, the largest first, until those that need it have this side or the budget ends."""
        keep_work_for_trimming(self.survey, self.grid)
        while room := self.survey.affordable() // _NEW_SITES:
            verdicts, sides = self._verdicts(), self.grid.cells[:, 2]
            suspects = [
                verdicts.differing(verdicts.marks),
                verdicts.unbalanced[:, 0],
                verdicts.loose_cells,
            ]
            cells = np.unique(np.concatenate([*suspects, self._near_islands()]))
            cells = cells[sides[cells] > finest]
            is_busy = self.survey.busy[self.grid.sides].any(axis=(1, 2))
            details = np.setdiff1d(self._detailed(verdicts), cells)
            details = details[sides[details] > max(finest, _DETAIL)]
            self._resolution = min(self._resolution, sides[cells].max(initial=finest))
            details = details[sides[details] >= sides[details].max(initial=0)]
            if len(details) <= _EVEN_SHARE * (room - _NEW_SITES * len(cells)):
                cells = np.append(cells, details)
            cells = cells[~is_busy[cells]]
            if not len(cells):
                if self.survey.wait():
                    continue
                return
            batch = max(room // 2, min(room, _LEAST_BATCH))  # the next sites may cost more
            self.grid.split(cells[np.argsort(-sides[cells], kind="stable")[:batch]])
            self.survey.visit(1)

    def _look_again(self) -> None:
        """Where attractors have come without a curve, more hide in thin bands. Seek those for a while."""
        counts, budget = self.tally.counts, self.survey.budget
        if counts[:, [Fate.TORUS, Fate.CHAOS]].any() or len(self._tried):
            held = (1 - _FURTHER_SHARE) * budget.left
            while budget.left > held and self.survey.look_again(_FURTHER, 1 - held / budget.left):
                pass

    def _detailed(self, verdicts: Verdicts) -> np.ndarray:
        """The cells that agree, but may hide more: windows in a torus or chaos, and changes of the peaks.

        Where there are such, thin bands may also lie along the curves.
        """
        has_others = self.tally.counts[:, [Fate.TORUS, Fate.CHAOS]].sum(axis=1) > 0
        cells = np.flatnonzero(has_others[self.grid.sides].any(axis=(1, 2)))
        crossed = verdicts.crossed
        if not len(cells):
            crossed = crossed[self.grid.cells[crossed, 2] > _WINDOWS]
        return np.concatenate([cells, crossed, verdicts.differing(self._peaks()[:, None])])

    def _peaks(self) -> np.ndarray:
        """For each site, the most peaks of a cycle there, or if forced the most periods in one."""
        cycles = self.tally.found.findings[self.tally.numbers(Fate.CYCLE)]
        most = np.zeros(len(self.tally.sites))
        np.maximum.at(most, cycles["site"], cycles[self._beats])
        return most

    def _near_islands(self) -> np.ndarray:
        """The cells round each site at which an equilibrium comes nearer to a bifurcation than at any
        neighbour, and by more than is left. A closed curve may lie between the sites there.
        """
        rests = self.tally.found.findings[self.tally.numbers(Fate.REST, Fate.REPELLER)]
        margins, edges = np.full(len(self.tally.sites), np.inf), self.grid.edges
        np.minimum.at(margins, rests["site"], abs(rests["exponent"]))
        own, other = np.vstack([edges, edges[:, ::-1]]).T
        homes = self._partition.homes
        beside = np.where((homes[own] == homes[other]) & (homes[own] >= 0), margins[other], 0.0)
        least, most = np.full(len(margins), np.inf), np.zeros(len(margins))
        np.minimum.at(least, own, beside)
        np.maximum.at(most, own, np.nan_to_num(beside, posinf=0.0))
        is_inside = np.bincount(own) >= 4
        is_dip = is_inside & (margins < least) & (2 * margins < most)
        return np.flatnonzero(is_dip[self.grid.sides].any(axis=(1, 2)))

    def _follow_patches(self) -> None:
        """Seek the curves round each patch that ends where none is known.

        Large patches come first, and those of simple cycles, whose curves take far less work.
        """
        losses, sites = self._losses(), self.tally.found.findings["site"]
        if not len(losses):
            return
        groups = patches(self.tally, self.grid, self.tally.numbers(*SOLVABLE))
        worth = self.grid.areas[sites] / self.tally.found.findings[self._beats].clip(1) ** 2
        for patch in sorted(groups, key=lambda patch: -worth[patch].sum()):
            if not self.found.has_room:
                return
            own = losses[np.isin(losses[:, 0], patch)]
            if len(own) and not np.isin(patch, self._tried).any():
                self._bound(own)
                self._tried = np.append(self._tried, patch)

    def _losses(self) -> np.ndarray:
        """The pairs of an equilibrium or a simple cycle, and a neighbouring site that lacks it."""
        edges = self.grid.sides.reshape(-1, 2)
        marks = np.column_stack([self._verdicts().labels, self._peaks()])
        homes = self._partition.homes[edges]
        differs = (marks[edges[:, 0]] != marks[edges[:, 1]]).any(axis=1)
        edges = edges[differs & (homes[:, 0] == homes[:, 1]) & (homes[:, 0] >= 0)]
        edges = np.unique(np.vstack([edges, edges[:, ::-1]]), axis=0)
        numbers = self.tally.numbers(*SOLVABLE)
        findings = self.tally.found.findings[numbers]
        is_simple = self.frame.dynamics.forced | (findings["peaks"] <= MOST_PEAKS)
        i, j = pairs_by_key(findings["site"][is_simple], edges[:, 0])
        offers = np.column_stack([numbers[is_simple][i], edges[j, 1]])
        return offers[is_lacking(self.tally, offers)]

    def _bound(self, losses: np.ndarray) -> None:
        """Follow a patch's solution across cells in which it is lost, and then the curves that it meets."""
        sites = self.tally.found.findings["site"][losses[:, 0]]
        ends = self.grid.shares[np.column_stack([sites, losses[:, 1]])]
        is_open, count = np.ones(len(losses), bool), self._drawn
        is_open[self._partition.books.crossings(ends)[0]] = False
        for _ in range(_ATTEMPTS):
            if newer := self.found.curves[count:]:
                is_open[Books(newer).crossings(ends)[0]] = False
            if not is_open.any() or not self.found.has_room:
                return
            middles = ends.mean(axis=1)
            offsets = abs(middles - np.median(middles[is_open], axis=0)).sum(axis=1)
            chosen, count = int(np.where(is_open, offsets, np.inf).argmin()), len(self.found.curves)
            self._cross(losses[chosen, 0], ends[chosen])
            if len(self.found.curves) == count:
                is_open &= abs(middles - middles[chosen]).max(axis=1) > 1 / _ATTEMPTS
            is_open[chosen] = False

    def _cross(self, number: int, ends: np.ndarray) -> None:
        """Search a short line through a finding, along the side of a cell with these two ends."""
        finding, z = self.tally.found.one(number)
        axis = int(abs(ends[1] - ends[0]).argmax())
        span = np.clip([ends[:, axis].min() - _MARGIN, ends[:, axis].max() + _MARGIN], 0.0, 1.0)
        low, high = (self.frame.lows[axis] + self.frame.widths[axis] * span).tolist()
        line = self.found.line(axis, float(ends[0, 1 - axis]), (low, high))
        value = self.tally.values.item(finding["site"], axis)
        if record := solution_of(line.frame, value, finding, z):
            line.allowance = _WHILE_STABLE
            line.adopt([record])
            line.points = [point for point in line.points if point.stable]
            for curve in line.curves:  # where it is unstable, it was meant to be cut short
                curve.caveats = [caveat for caveat in curve.caveats if caveat.record.stable]
            self.found.lines.append(line)
            self.found.follow_from(line)
