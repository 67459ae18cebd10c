"""Look everywhere cheaply: a few orbits at each site, and each attractor handed on until it is lost.

All orbits run in one ensemble, round by round. The few slow ones stay in it while the search goes on, so
that they share their lanes with later orbits. Until then their sites are *busy*, and say nothing yet.
"""

import math

import numpy as np

from continuation.attractors.census import MOST_STEPS
from continuation.attractors.ensemble import Ensemble, Found, joined
from continuation.attractors.fates import ENDURANCE, Follower
from continuation.attractors.orbit import STATE
from continuation.attractors.starts import Starts
from continuation.attractors.symmetry import symmetries
from continuation.attractors.tally import CROWD, DROPPED, Tally, count_alike, pairs_by_key
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.generic import GENERIC_SHARES
from continuation.progress import report
from continuation.records.cells import MEASURES, Cells
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.grids import Grid

_ORBITS = 128  # that do not settle: the budget must bear at least so many
_RESERVE = 1500  # work: for the slow orbits of the last sites, which would else be in doubt
_SITE_WORK = 0.05  # of keeping the books of a site, fitted to the time
_PAIR_WORK = 5e-4  # of all comparisons between two findings at a site, fitted to the time
_RECENT_SITES = 32  # whose mean work is expected of the next ones
_USUAL = 0.9  # the share of the orbits that settle within the usual number of steps
_PATIENCE = 8  # times that number, after which an orbit is given up
_IDLE_ORBITS = 2048  # further fresh ones in a row that add nothing, after which the search may end
_ROUND_SHARE = 0.4  # of the work that is left: the most that one round of those may take
_TARGETED = 500  # of those orbits: the first favour the sites with many attractors
_MULTISTABLE = 3  # attractors at a site: more do not draw still more of those orbits
_STRAGGLERS = 2 * LANES  # so few orbits are better put off until others join them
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

# The labels of orbits. A trial, which holds a finding to a longer run, has that finding's number.
_NEEDED = -1  # its site waits for it
_FURTHER = -2  # a fresh one that is run for good measure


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
        self.reserve = min(
            _RESERVE * frame.effort, self.budget.left / 2
        )  # work that may finish orbits, but not start any
        self.tally = Tally(follower, self._most_steps)
        self.transients = np.empty(0, int)  # the sites at which chaos has ended in a longer run
        self._running = self.tally.started(np.empty(0, int), np.empty((0, frame.n)))
        self._lengths: list[int] = []  # steps, in which orbits have reached a moving attractor
        self._futile = 0  # orbits that have not settled: these too show when to give up
        self._visits = [(0, 0.0)]  # the sites, and the work spent on sites, before each visit
        self.fresh_sites = np.empty(0, int)  # the site of each fresh orbit so far
        self._further, self._further_work = 0, 0.0  # of the orbits that `look_again` has had run
        self._last_find = 0  # the number of those when one last found something new
        self._edges = np.empty(
            (0, 2), int
        )  # each pair of neighbours both ways, ordered by the first
        self._generic = frame.at_shares(np.array(GENERIC_SHARES)[:3, : frame.k])
        self._symmetries = symmetries(frame, self._generic[0])
        self._starts: Starts | None = None  # once the first solutions are known
        self._given = self.tally.found  # solutions of curves, each put down to its part of a curve
        self._places = np.empty((0, frame.k))  # of those, as shares
        self._offers = np.empty(
            (0, 2), int
        )  # findings, and the sites that are yet to be handed them
        self._tried = (
            self.tally.found
        )  # what has been handed to each site since it was last at rest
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

    @property
    def busy(self) -> np.ndarray:
        """For each site, whether it waits for an orbit."""
        orbits = self._running.orbits
        waiting = np.append(orbits["site"][orbits["label"] != _FURTHER], self._offers[:, 1])
        return np.bincount(waiting, minlength=len(self.tally.sites)) > 0

    @property
    def was_still_finding(self) -> bool:
        """Whether further fresh orbits have met new attractors until nearly the last of them."""
        return self._last_find > max(0, self._further - _IDLE_ORBITS)

    def affordable(self, share: float = 1.0) -> int:
        """About how many further sites this share of the work that is left would pay for."""
        if self.is_crowded:
            return 0
        return int(max(0.0, share * (self.budget.left - self.reserve)) / self._site_cost())

    def _site_cost(self) -> float:
        """The mean work for each of the latest sites."""
        count = len(self.tally.sites)
        earlier = [visit for visit in self._visits if visit[0] <= count - _RECENT_SITES]
        before, spent = earlier[-1] if earlier else self._visits[0]
        work = self.budget.spent - self._further_work - spent
        return max(_SITE_WORK, work / max(1, count - before))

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
        tally, first = self.tally, len(self.tally.sites)
        if first == len(self.grid.shares):
            return
        self._visits.append((first, self.budget.spent - self._further_work))
        self._tried = self._tried.take(self.busy[self._tried.findings["site"]])
        sites = tally.add_sites(self.frame.at_shares(self.grid.shares[first:]))
        report(f"integrating at {len(tally.sites):,} places")
        edges = np.vstack([edges := self.grid.edges, edges[:, ::-1]])
        self._edges = edges = edges[np.argsort(edges[:, 0], kind="stable")]
        inward = edges[(edges[:, 0] < first) & (edges[:, 1] >= first)]
        offers = self._offered(tally.numbers(), inward)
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
        self._launch(tally.started(origins, self._fresh(origins, known, nearby)))
        self._start_from(self._lacking(given.take(given.findings["fate"] == Fate.CYCLE)))
        self._offers = np.vstack([self._offers, offers])
        self._run(_STRAGGLERS)
        pairs = float((tally.counts[sites].sum(axis=1) ** 2).sum())
        self.budget.spend(_SITE_WORK * len(sites) + _PAIR_WORK * pairs)
        if len(self._lengths) + _PATIENCE * self._futile >= _ORBITS:
            usual = int(np.quantile(self._lengths[-(_ORBITS**2) :] or 0, _USUAL))
            tally.most_steps = min(self._most_steps, max(_PATIENCE * usual, 2 * _COEXISTING))
            orbits = self._running.orbits
            orbits["limit"] = orbits["limit"].clip(
                max=np.maximum(tally.most_steps, 2 * orbits["endurance"])
            )

    def look_again(self, most: int) -> bool:
        """Run up to so many further fresh orbits all over the box. Returns False if that no longer pays.

        An attractor that has a share s of the starts in a share w of the box escapes m orbits with the
        chance exp(-m s w). So the search goes on until it has been idle for as long as it has been
        finding. Further chaos is kept, but counts as nothing: beside other attractors it is mostly a
        transient. The first orbits go mostly to where attractors coexist, since costly equations get
        no later ones.
        """
        random, effort = self.starts.random, self.frame.effort
        cost = self._further_work / self._further if self._further else self._site_cost() / 2
        room = _ROUND_SHARE * (self.budget.left - self.reserve) / max(cost, _SITE_WORK)
        count = int(min(most * effort, room)) * (not self.is_crowded)
        if count < LANES or self._further - self._last_find >= max(
            _IDLE_ORBITS * effort, self._last_find
        ):
            return False
        sites = self.grid.around(random.random((count, self.frame.k))).ravel()
        weights = self.tally.counts[sites][:, ATTRACTORS].sum(axis=1).clip(1, _MULTISTABLE) ** 3
        weights = weights if self._further < _TARGETED else np.ones(len(sites))
        sites = random.choice(sites, count, p=weights / weights.sum())
        states = self._fresh(sites, self._known(), self.tally.found.take(sites[:0]))
        self._launch(self.tally.started(sites, states), _FURTHER)
        self._run(_STRAGGLERS)
        return True

    def wait(self) -> bool:
        """Let half of the orbits that are under way end. Returns False if there are none."""
        self._running = self._running.plus(self.tally.take_trials())
        count = len(self._running.orbits)
        self._run(count // 2)
        return count > 0

    def settle(self) -> None:
        """Let all orbits end."""
        self._run(0)

    def _known(self) -> Found:
        """All that fresh starts are to cover."""
        found = self.tally.found.take(self.tally.numbers(*ATTRACTORS, Fate.REPELLER))
        return joined([self._given, found])

    def hand(self, solutions: Found) -> None:
        """Start from each of these solutions at its site, unless that has its like already."""
        self._start_from(self._lacking(solutions))
        self._run(_STRAGGLERS)

    def _fresh(self, sites: np.ndarray, known: Found, nearby: Found) -> np.ndarray:
        """A start for each site: anywhere, or beside an unstable equilibrium or a motion.

        Those are the site's own, and the `nearby` ones that are put down to it.
        """
        starts, own = self.starts, self.tally.at(sites)
        self.fresh_sites = np.append(self.fresh_sites, sites)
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

    def _offered(self, numbers: np.ndarray, edges: np.ndarray) -> np.ndarray:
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

    def _run(self, stragglers: int) -> None:
        """Run the orbits and hand on what they find, until at most so many are left, all of them slow."""
        while True:
            if len(self._running.orbits):
                self._running, ended = self.tally.follower.advance(self._running)
                if not len(ended.orbits) and len(self._running.orbits) > stragglers:
                    continue
                self._enter(ended)
            self._hand_on()
            steps = self._running.orbits["steps"]
            is_told = self._handed == len(self.tally.found.findings)
            is_ready = self.tally.found.findings["is_on_trial"][self._offers[:, 0]] == 0
            if len(steps) <= stragglers and steps.all() and is_told and not is_ready.any():
                return

    def _launch(self, ensemble: Ensemble, label: int = _NEEDED) -> None:
        """Let these orbits join the others. Chaos or a torus that a site has already needs less proof."""
        counts = self.tally.counts[ensemble.orbits["site"]]
        has_torus = np.where(counts[:, Fate.TORUS], Fate.TORUS, Fate.UNSETTLED)
        ensemble.orbits["expected"] = np.where(counts[:, Fate.CHAOS], Fate.CHAOS, has_torus)
        ensemble.orbits["label"] = label
        self._running = self._running.plus(ensemble)

    def _enter(self, ended: Ensemble) -> None:
        """Enter the fates of these orbits in the tally."""
        tally, orbits, found = self.tally, ended.orbits, ended.found(self.frame.n)
        is_trial, is_further = orbits["label"] >= 0, orbits["label"] == _FURTHER
        is_foreseen = (orbits["fate"] == orbits["expected"]) & (orbits["expected"] > 0)
        is_cut_off = is_further & (orbits["fate"] == Fate.UNSETTLED) & self.budget.exhausted
        self._lengths += orbits["steps"][np.isin(orbits["fate"], _MOTIONS) & ~is_trial].tolist()
        self._futile += int((orbits["fate"] == Fate.UNSETTLED).sum())
        self._further += int(is_further.sum())
        steps = (orbits["steps"] + orbits["shots"])[is_further].sum()
        self._further_work += tally.follower.step_work * float(steps)
        if is_trial.any():
            self.revise(orbits["label"][is_trial], found.take(is_trial))
        first, is_news = len(tally.found.findings), ~(is_trial | is_foreseen | is_cut_off)
        numbers = tally.record(found.take(is_news))[is_further[is_news]]
        findings = tally.found.findings[numbers[numbers >= first]]
        if np.isin(findings["fate"][findings["is_on_trial"] == 0], _REGULAR).any():
            self._last_find = self._further

    def _hand_on(self) -> None:
        """Offer new findings to the neighbours, and start from those offers that they lack.

        In one round a site takes from one neighbour only, since the others mostly offer the same. Chaos
        beside another attractor is often on its way there, and is handed on only once it has lasted.
        """
        tally = self.tally
        new, self._handed = (
            np.arange(self._handed, len(tally.found.findings)),
            len(tally.found.findings),
        )
        offers, self._offers = (
            np.vstack([self._offers, self._offered(new, self._edges)]),
            self._edges[:0],
        )
        if not self.budget.exhausted:
            tally.put_to_trial(self._doubtful_chaos(), _COEXISTING)
        self._running = self._running.plus(tally.take_trials())
        if self.budget.exhausted:
            return
        offers = offers[tally.found.findings["site"][offers[:, 0]] != DROPPED]
        offers = offers[self.is_lacking(offers)]
        offered = tally.found.take(offers[:, 0]).at(offers[:, 1])
        fates = offered.findings["fate"]
        room = np.where(fates == Fate.REPELLER, _MOST_REPELLERS, CROWD)
        is_open = tally.counts[offers[:, 1], fates] < room
        offers = offers[is_open & (count_alike(offered, self._tried) == 0)]
        is_taken = tally.found.findings["is_on_trial"][offers[:, 0]] == 0
        sources, chosen = tally.found.findings["site"][offers[:, 0]], np.full(len(tally.sites), -1)
        chosen[offers[is_taken, 1]] = sources[is_taken]
        is_taken &= chosen[offers[:, 1]] == sources
        taken, self._offers = offers[is_taken], offers[~is_taken]
        if len(taken):
            offered = tally.found.take(taken[:, 0]).at(taken[:, 1])
            self._tried = joined([self._tried, offered])
            self._start_from(offered, np.unique(taken[:, 0]))

    def _start_from(self, offered: Found, rare: np.ndarray | None = None) -> None:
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
        states, on_torus = offered.vectors[needs_orbit, STATE], fates[needs_orbit] == Fate.TORUS
        if len(states):
            self._launch(
                tally.started(sites[needs_orbit], self.starts.nudged(states), on_torus=on_torus)
            )
        if rare is not None and self._symmetries:
            rare = np.intersect1d(rare, tally.numbers(Fate.REST, Fate.CYCLE))
            rare = np.setdiff1d(rare, self._mirrored)
            self._mirrored = np.append(self._mirrored, rare)
            findings, vectors = tally.found.take(rare)
            for symmetry in self._symmetries:
                images = symmetry.images(self.frame, vectors[:, STATE])
                self._launch(tally.started(findings["site"], images, symmetry.delayed / 2))

    def _doubtful_chaos(self) -> np.ndarray:
        """The findings of chaos that has not yet lasted as long as it must beside another attractor."""
        tally = self.tally
        numbers = tally.numbers(Fate.CHAOS)
        numbers = numbers[tally.found.findings["steps"][numbers] < _COEXISTING]
        attractors = tally.counts[:, ATTRACTORS].sum(axis=1) if len(numbers) else numbers
        return numbers[attractors[tally.found.findings["site"][numbers]] > 1]

    def revise(self, numbers: np.ndarray, after: Found) -> None:
        """Give the tally the fates of trials, and note where chaos has turned out to be a transient."""
        was_chaos = self.tally.found.findings["fate"][numbers] == Fate.CHAOS
        has_ended = self.tally.revise(numbers, after) != numbers
        self.transients = np.append(self.transients, after.findings["site"][was_chaos & has_ended])

    def cells(self, resolution: float) -> Cells:
        """What a diagram keeps of this survey."""
        findings, vectors = self.tally.found.take(self.tally.numbers(*ATTRACTORS, Fate.NEUTRAL))
        measures = np.zeros(len(findings), MEASURES)
        for name in MEASURES.names or ():
            measures[name] = findings[name]
        states = self.frame.unscaled(vectors[:, STATE])
        return Cells(self.tally.values.copy(), measures, states, resolution)
