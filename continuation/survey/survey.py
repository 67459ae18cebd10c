"""Look everywhere cheaply: a few orbits at each site, and each attractor handed on until it is lost."""

import math
from typing import NamedTuple

import numpy as np

from continuation.attractors.census import MOST_STEPS
from continuation.attractors.fates import ENDURANCE, Follower
from continuation.attractors.orbit import STATE
from continuation.attractors.starts import Starts
from continuation.attractors.symmetry import symmetries
from continuation.attractors.tally import (
    CROWD,
    DROPPED,
    Found,
    Tally,
    count_alike,
    joined,
    pairs_by_key,
)
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.generic import GENERIC_SHARES
from continuation.progress import report
from continuation.records.cells import MEASURES, Cells
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.grids import Grid

_ORBITS = 128  # that do not settle: the budget must bear at least so many
# Of the work: kept back for the last visit, whose sites would all be in doubt if it were cut off. Its
# cost is foreseen from earlier sites, but a few long transients can double it.
_OVERRUN = 0.37
_AGAIN = 0.26  # of the work: the most for further rounds, each of which finds less than the last
_PAIR_WORK = 5e-4  # of all comparisons between two findings at a site, fitted to the time
_RECENT_SITES = 32  # whose mean work is expected of the next ones
_USUAL = 0.9  # the share of the orbits that settle within the usual number of steps
_PATIENCE = 8  # times that number, after which an orbit is given up
_COEXISTING = 8 * ENDURANCE  # steps that chaos must last beside another attractor
_ROOT_STARTS = 3  # of Newton's method, for each fresh orbit
_ROOT_DECADES = 3.0  # above all that is known: those starts cost little, however far out
_BESIDE = 0.3  # of the fresh orbits: beside an unstable equilibrium; as many beside a motion
_MOST_REPELLERS = 8  # at a site that is handed a further one
_KNOWN_REPELLERS = 3 * _MOST_REPELLERS  # at a new site, from its two neighbours and from the curves
_HANDED = (*ATTRACTORS, Fate.NEUTRAL, Fate.REPELLER)
_MOTIONS = (Fate.CYCLE, Fate.TORUS, Fate.CHAOS)
_REGULAR = (Fate.REST, Fate.CYCLE, Fate.TORUS)
_EQUILIBRIA = (Fate.REST, Fate.REPELLER)


class Launch(NamedTuple):
    """Orbits that are to be run."""

    sites: np.ndarray
    states: np.ndarray
    phases: np.ndarray  # of any forcing
    expected: np.ndarray  # a fate that is known at the site, or 0
    on_torus: np.ndarray  # whether it starts on that of a neighbour


def _unforeseen(sites: np.ndarray, states: np.ndarray) -> Launch:
    """Orbits that start at a whole period of any forcing, and of which nothing is expected."""
    nothing = np.zeros(len(sites), int)
    return Launch(sites, states, np.zeros(len(sites)), nothing, nothing > 0)


def _some_equilibria(found: Found) -> Found:
    """The stable equilibria, and at each site a few of the unstable ones, of which a network has legions."""
    fates, sites = found.findings["fate"], found.findings["site"]
    unstable = np.flatnonzero(fates == Fate.REPELLER)
    unstable = unstable[np.argsort(sites[unstable], kind="stable")]
    ranks = np.arange(len(unstable)) - np.searchsorted(sites[unstable], sites[unstable])
    is_kept = fates == Fate.REST
    is_kept[unstable[ranks < _KNOWN_REPELLERS]] = True
    return found.take(is_kept)


class Survey:
    """The findings at the sites of a grid. Whoever adds sites to the grid then calls `visit`."""

    def __init__(self, frame: Frame, grid: Grid, work: float) -> None:
        """Begin without sites, with so much work to spend at an effort of 1."""
        self.frame, self.grid, self.budget = frame, grid, Budget(work * frame.effort)
        follower = Follower(frame, self.budget)
        affordable = int(self.budget.left / _ORBITS / follower.step_work)
        self._most_steps = min(MOST_STEPS, max(affordable, 2 * _COEXISTING))
        self._work = self.budget.left
        self.tally = Tally(follower, self._most_steps)
        self._costs: list[float] = []  # the work for each site so far
        self.transients = np.empty(0, int)  # the sites at which chaos has ended in a longer run
        self._for_rounds = _AGAIN * self._work  # what is left for `look_again`
        self.was_still_finding = False  # whether the budget has ended fresh rounds that paid
        self._generic = frame.at_shares(np.array(GENERIC_SHARES)[:3, : frame.k])
        self._symmetries = symmetries(frame, self._generic[0])
        self._starts: Starts | None = None  # once the first solutions are known
        self._given = self.tally.found  # solutions of curves, each put down to its part of a curve
        self._places = np.empty((0, frame.k))  # of those, as shares
        self._tried = self.tally.found  # what has been handed to each site in this visit
        self._quick = 2 * ENDURANCE  # steps, after which an orbit is put off
        self._put_off: list[Launch] = []
        self._handed = 0  # the findings before this number have been offered to their neighbours
        self._mirrored = np.empty(0, int)  # the findings whose images have been tried

    @property
    def starts(self) -> Starts:
        if self._starts is None:
            rests = self._given.vectors[self._given.findings["fate"] != Fate.CYCLE, STATE]
            self._starts = Starts(self.frame, self._generic, rests)
        return self._starts

    @property
    def is_crowded(self) -> bool:
        """Whether some site has more rest states than can be listed."""
        return bool((self.tally.counts[:, Fate.REST] >= CROWD).any())

    def affordable(self, share: float = 1.0) -> int:
        """About how many further sites this share of the work that is left would pay for."""
        if self.is_crowded:
            return 0
        left = self.budget.left - _OVERRUN * self._work
        cost = float(np.mean(self._costs[-_RECENT_SITES:])) if self._costs else 0.0
        return int(max(0.0, share * left) / max(cost, 1e-9))

    def give(self, solutions: Found, shares: np.ndarray) -> None:
        """Take note of solutions at these places, from which the sites around them are to start.

        In place of a site, each has a number that it shares with the others on its part of a curve.
        """
        self._given = joined([self._given, solutions])
        self._places = np.vstack([self._places, shares])
        if len(self.tally.sites) and len(shares):
            self.hand(self._near(solutions, shares, 0))

    def visit(self, fresh: int) -> None:
        """Run so many fresh orbits at each new site of the grid, and hand on all that is found."""
        tally, first, spent = self.tally, len(self.tally.sites), self.budget.spent
        sites = tally.add_sites(self.frame.at_shares(self.grid.shares[first:]))
        if not len(sites):
            return
        report(f"integrating at {len(tally.sites):,} places")
        self._tried, edges = tally.found.take(sites[:0]), self._directed_edges()
        inward = edges[(edges[:, 0] < first) & (edges[:, 1] >= first)]
        offers = self._offers(tally.numbers(), inward)
        given = self._near(self._given, self._places, first)
        nearby = joined([given, tally.found.take(offers[:, 0]).at(offers[:, 1])])
        filling = LANES // len(sites)  # orbits in lanes that would be idle take no time
        fresh = max(math.ceil(fresh * self.frame.effort), filling)
        known, origins = self._known(), sites.repeat(fresh)
        if self.frame.dynamics.has_equilibria:
            many = origins.repeat(_ROOT_STARTS)
            roots = _some_equilibria(nearby)
            guesses = self.starts.fresh(len(many), known, _ROOT_DECADES)
            states = np.vstack([roots.vectors[:, STATE], guesses])
            tally.seek_rests(np.append(roots.findings["site"], many), states)
        self._launch(_unforeseen(origins, self._fresh(origins, known, nearby)))
        self._run(self._lacking(given.take(given.findings["fate"] == Fate.CYCLE)))
        self._spread(offers, edges)
        self.budget.spend(_PAIR_WORK * float((tally.counts[sites].sum(axis=1) ** 2).sum()))
        if len(lengths := tally.follower.lengths) >= _ORBITS:
            usual = int(np.quantile(lengths[-(_ORBITS**2) :], _USUAL))
            self._quick = min(self._most_steps, max(usual, 2 * ENDURANCE))
            tally.most_steps = min(self._most_steps, max(_PATIENCE * usual, 2 * _COEXISTING))
        self._costs += [(self.budget.spent - spent) / len(sites)] * len(sites)

    def look_again(self, patience: int) -> None:
        """Run one more fresh orbit at every site, round after round, until so many in a row add nothing.

        A basin that holds a share s of the starts is missed at m sites with the chance exp(-s m) in
        each round. Further chaos is kept, but counts as nothing: beside other attractors it is mostly
        a transient, which each round meets at some other site.
        """
        tally, sites, idle = self.tally, np.arange(len(self.tally.sites)), 0
        cost = self.budget.spent / 2  # about half of it has gone into fresh orbits
        reserve = max(_OVERRUN * self._work, self.budget.left - self._for_rounds)
        while idle < patience and self.budget.left - cost > reserve:
            before, spent = tally.counts[:, _REGULAR], self.budget.spent
            origins = sites.repeat(math.ceil(self.frame.effort))
            starts = self._fresh(origins, self._known(), tally.found.take(sites[:0]))
            self._launch(_unforeseen(origins, starts))
            self._spread(np.empty((0, 2), int), self._directed_edges())
            has_found = bool((tally.counts[:, _REGULAR] > before).any())
            idle = 0 if has_found else idle + 1
            self.was_still_finding = has_found or (self.was_still_finding and idle < patience)
            cost = self.budget.spent - spent
            self._for_rounds -= cost

    def _known(self) -> Found:
        """All that fresh starts are to cover."""
        found = self.tally.found.take(self.tally.numbers(*ATTRACTORS, Fate.REPELLER))
        return joined([self._given, found])

    def hand(self, solutions: Found) -> None:
        """Start from each of these solutions at its site, unless that has its like already."""
        self._run(self._lacking(solutions))
        self._spread(np.empty((0, 2), int), self._directed_edges())

    def _fresh(self, sites: np.ndarray, known: Found, nearby: Found) -> np.ndarray:
        """A start for each site: anywhere, or beside an unstable equilibrium or a motion.

        Those are the site's own, and the `nearby` ones that are put down to it.
        """
        starts, own = self.starts, self.tally.at(sites)
        states, lots = starts.fresh(len(sites), known), starts.random.random(len(sites))
        pools = (own, (Fate.REPELLER,)), (joined([own, nearby]), _MOTIONS)
        for turn, (pool, fates) in enumerate(pools):
            pool = pool.take(np.isin(pool.findings["fate"], fates))
            pool = pool.take(np.argsort(pool.findings["site"], kind="stable"))
            i, j = pairs_by_key(sites, pool.findings["site"])
            shuffled = starts.random.permutation(len(i))
            i, drawn = np.unique(i[shuffled], return_index=True)
            is_beside = lots[i] // _BESIDE == turn
            states[i[is_beside]] = starts.beside(pool.take(j[shuffled][drawn][is_beside]))
        return states

    def _near(self, solutions: Found, shares: np.ndarray, first: int) -> Found:
        """For each site from number `first` on, the nearest solution of each curve in a cell at it."""
        corners = self.grid.around(shares)
        numbers, sites = np.arange(len(shares)).repeat(corners.shape[1]), corners.ravel()
        numbers, sites = numbers[sites >= first], sites[sites >= first]
        distances = abs(shares[numbers] - self.grid.shares[sites]).sum(axis=1)
        order = np.argsort(distances, kind="stable")
        keys = solutions.findings["site"][numbers] * len(self.grid.shares) + sites
        chosen = order[np.unique(keys[order], return_index=True)[1]]
        return solutions.take(numbers[chosen]).at(sites[chosen])

    def _directed_edges(self) -> np.ndarray:
        """Each pair of neighbours both ways, ordered by the first."""
        edges = self.grid.edges
        edges = np.vstack([edges, edges[:, ::-1]])
        return edges[np.argsort(edges[:, 0], kind="stable")]

    def _offers(self, numbers: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The pairs (any, 2) of a finding and a site to which one of these edges leads from its own."""
        findings = self.tally.found.findings
        numbers = numbers[np.isin(findings["fate"][numbers], _HANDED)]
        i, j = pairs_by_key(findings["site"][numbers], edges[:, 0])
        return np.column_stack([numbers[i], edges[j, 1]])

    def _lacking(self, offered: Found) -> Found:
        """Those of the solutions of which their sites have fewer alike than are offered."""
        present = count_alike(offered, self.tally.at(offered.findings["site"]))
        return offered.take(present < count_alike(offered, offered))

    def is_lacking(self, offers: np.ndarray) -> np.ndarray:
        """For pairs of a finding and another site: whether that has fewer alike it than its own has."""
        own, inverse = np.unique(offers[:, 0], return_inverse=True)
        found = self.tally.found.take(own)
        copies = count_alike(found, self.tally.at(found.findings["site"]))
        offered = found.take(inverse).at(offers[:, 1])
        return count_alike(offered, self.tally.at(offers[:, 1])) < copies[inverse]

    def _spread(self, offers: np.ndarray, edges: np.ndarray) -> None:
        """Hand findings to the neighbours that lack them, in waves, until no site finds anything new.

        In one wave a site takes from one neighbour only, since the others mostly offer the same.
        """
        tally = self.tally
        while True:
            new = np.arange(self._handed, len(tally.found.findings))
            self._handed = len(tally.found.findings)
            offers = np.vstack([offers, self._offers(new, edges)])
            offers = offers[tally.found.findings["site"][offers[:, 0]] != DROPPED]
            offers = offers[self.is_lacking(offers)]
            offered = tally.found.take(offers[:, 0]).at(offers[:, 1])
            fates = offered.findings["fate"]
            room = np.where(fates == Fate.REPELLER, _MOST_REPELLERS, CROWD)
            is_open = tally.counts[offers[:, 1], fates] < room
            offers = offers[is_open & (count_alike(offered, self._tried) == 0)]
            is_ready = ~np.isin(offers[:, 0], self._doubtful_chaos()) & (not self.budget.exhausted)
            if not is_ready.any():
                if self._run_slow():
                    continue
                return
            waiting, offers = offers[~is_ready], offers[is_ready]
            sources = tally.found.findings["site"][offers[:, 0]]
            chosen = np.empty(len(tally.sites), int)
            chosen[offers[:, 1]] = sources
            is_taken = chosen[offers[:, 1]] == sources
            taken, offers = offers[is_taken], np.vstack([offers[~is_taken], waiting])
            offered = tally.found.take(taken[:, 0]).at(taken[:, 1])
            self._tried = joined([self._tried, offered])
            self._run(offered, np.unique(taken[:, 0]))

    def _run(self, offered: Found, rare: np.ndarray | None = None) -> None:
        """Start from each solution at its site, and from the mirror images of the `rare` findings.

        An equilibrium is sought by Newton's method. If it has been lost, an orbit shows to what.
        """
        tally, fates, sites = self.tally, offered.findings["fate"], offered.findings["site"]
        is_root = np.isin(fates, _EQUILIBRIA)
        roots = tally.seek_rests(sites[is_root], offered.vectors[is_root, STATE])
        needs_orbit = fates != Fate.REPELLER
        if len(tally.found.findings):
            is_kept = (roots != DROPPED) & (tally.found.findings["fate"][roots] == Fate.REST)
            needs_orbit[is_root] &= ~is_kept
        parts = [(sites[needs_orbit], self.starts.nudged(offered.vectors[needs_orbit, STATE]), 0.0)]
        if rare is not None and self._symmetries:
            rare = np.intersect1d(rare, tally.numbers(Fate.REST, Fate.CYCLE))
            rare = np.setdiff1d(rare, self._mirrored)
            self._mirrored = np.append(self._mirrored, rare)
            findings, vectors = tally.found.take(rare)
            for symmetry in self._symmetries:
                images = symmetry.images(self.frame, vectors[:, STATE])
                parts.append((findings["site"], images, symmetry.delayed / 2))
        origins, states, phases = zip(*parts, strict=True)
        if len(sites := np.concatenate(origins)):
            counts, starts = tally.counts[sites], np.vstack(states)
            expected = np.where(
                counts[:, Fate.CHAOS], Fate.CHAOS, Fate.TORUS * counts[:, Fate.TORUS]
            )
            clocks = np.repeat(phases, [*map(len, origins)])
            on_torus = np.isin(
                np.arange(len(sites)), np.flatnonzero(fates[needs_orbit] == Fate.TORUS)
            )
            self._launch(Launch(sites, starts, clocks, expected, on_torus))

    def _follow(self, orbits: Launch, endurance: np.ndarray | int, most_steps: int) -> Found:
        sites, states, phases, expected, on_torus = orbits
        return self.tally.follow(sites, states, phases, endurance, expected, most_steps, on_torus)

    def _launch(self, orbits: Launch) -> None:
        """Run orbits for the usual number of steps. The few slow ones would leave the lanes idle."""
        found = self._follow(orbits, ENDURANCE, self._quick)
        is_slow = found.findings["fate"] == Fate.UNSETTLED
        self.tally.enter(found.take(~is_slow))
        if is_slow.any():
            self._put_off.append(Launch(*(array[is_slow] for array in orbits)))

    def _doubtful_chaos(self) -> np.ndarray:
        """Beside another attractor, what looks like chaos is often on its way there."""
        tally = self.tally
        numbers = tally.numbers(Fate.CHAOS)
        numbers = numbers[tally.found.findings["steps"][numbers] < _COEXISTING]
        attractors = tally.counts[:, ATTRACTORS].sum(axis=1) if len(numbers) else numbers
        return numbers[attractors[tally.found.findings["site"][numbers]] > 1]

    def _run_slow(self) -> bool:
        """Run the orbits that were put off, and doubtful chaos for longer. False if there are none."""
        tally, numbers = self.tally, self._doubtful_chaos()
        findings, vectors = tally.found.take(numbers)
        chaos = _unforeseen(findings["site"], vectors[:, STATE])
        orbits = Launch(*map(np.concatenate, zip(chaos, *self._put_off, strict=True)))
        self._put_off, is_chaos = [], np.arange(len(orbits.sites)) < len(numbers)
        if len(orbits.sites):
            found = self._follow(
                orbits, np.where(is_chaos, _COEXISTING, ENDURANCE), tally.most_steps
            )
            self.revise(numbers, found.take(is_chaos))
            self._enter_late(found.take(~is_chaos))
        return bool(len(orbits.sites))

    def _enter_late(self, found: Found) -> None:
        """Enter orbits that have had all their steps.

        One that has arrived within its last, long window shows that only in a new one. A forced orbit
        cannot be taken up again, since its phase is not kept.
        """
        is_open = (found.findings["fate"] == Fate.UNSETTLED) & self.frame.dynamics.has_free_phase
        findings, vectors = found.take(is_open)
        again = self._follow(
            _unforeseen(findings["site"], vectors[:, STATE]), ENDURANCE, self._quick
        )
        has_arrived = again.findings["fate"] != Fate.UNSETTLED
        is_open[is_open] = has_arrived
        self.tally.enter(joined([found.take(~is_open), again.take(has_arrived)]))

    def revise(self, numbers: np.ndarray, after: Found) -> None:
        """Replace findings of chaos by what a longer run has made of each."""
        lasts = np.isin(after.findings["fate"], (Fate.CHAOS, Fate.UNSETTLED))
        steps = self.tally.found.findings["steps"]
        steps[numbers] = np.maximum(after.findings["steps"], _COEXISTING)
        self.transients = np.append(self.transients, after.findings["site"][~lasts])
        self.tally.drop(numbers[~lasts])
        self.tally.enter(after.take(~lasts))

    def cells(self, resolution: float) -> Cells:
        """What a diagram keeps of this survey."""
        findings, vectors = self.tally.found.take(self.tally.numbers(*ATTRACTORS, Fate.NEUTRAL))
        measures = np.zeros(len(findings), MEASURES)
        for name in MEASURES.names or ():
            measures[name] = findings[name]
        states = self.frame.unscaled(vectors[:, STATE])
        return Cells(self.tally.values.copy(), measures, states, resolution)
