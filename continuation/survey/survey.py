"""Look everywhere cheaply: a few orbits at each site, and each attractor handed on until it is lost."""

import math
from functools import cached_property

import numpy as np

from continuation.attractors.ensemble import Ensemble, Found, joined
from continuation.attractors.orbit import STATE
from continuation.attractors.starts import ROOT_STARTS, Starts
from continuation.attractors.symmetry import symmetries
from continuation.attractors.tally import CROWD, pairs_by_key
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.generic import GENERIC_SHARES
from continuation.progress import report
from continuation.records.cells import MEASURES, Cells
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.grids import Grid
from continuation.survey.handing import MOST_REPELLERS, Relay
from continuation.survey.patches import patches
from continuation.survey.running import FURTHER, MOTIONS, STRAGGLERS, Runner

_RESERVE = 1500  # work: for the slow orbits of the last sites, which would else be in doubt
_SITE_WORK = 0.05  # of keeping the books of a site, fitted to the time
_PAIR_WORK = 5e-4  # of all comparisons between two findings at a site, fitted to the time
_RECENT_SITES = 32  # whose mean work is expected of the next ones

_BESIDE = 0.3  # of the fresh orbits: beside an unstable equilibrium; as many beside a motion
_KNOWN_REPELLERS = 3 * MOST_REPELLERS  # at a new site, from its two neighbours and from the curves

# Further fresh orbits.
_IDLE_ORBITS = 2048  # in a row that add nothing, after which the search may end
_LEAST_WORK = 1500  # on them if they are cheap, unless the flow is planar and so has no resonances
_NEAREST = 1e-3  # of the box, as the finest cells: the least reach of an orbit round a patch
_OVERHANG = 0.1  # of the box: places are drawn so far beyond its edges, and then put on those
_RETRACED = 3  # orbits from each detour: they multiply where more than a third make one again
_WORTH_A_ROUND = 2 * STRAGGLERS  # such orbits; fewer wait for further detours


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
    """The findings at the sites of a grid. Whoever adds sites to the grid then calls `visit`.

    A call may return while a few slow orbits are under way. Their sites are `busy`, and say nothing
    until `wait` or `settle` has let those end. No site is added for the work in the `reserve`.
    """

    def __init__(self, frame: Frame, grid: Grid, work: float) -> None:
        """Begin without sites, with so much work to spend at an effort of 1."""
        self.frame, self.grid, self.budget = frame, grid, Budget(work * frame.effort)
        self.reserve = min(_RESERVE, work / 2) * frame.effort
        self._can_wander = frame.n + frame.dynamics.forced > 2  # a planar flow cannot
        self._generic = frame.at_shares(np.array(GENERIC_SHARES)[:3, : frame.k])
        self.symmetries = symmetries(frame, self._generic[0])
        self.runner = Runner(frame, self.budget, bool(self.symmetries))
        self.tally = self.runner.tally
        self.fresh_sites = np.empty(0, int)  # the site of each fresh orbit so far
        self._visits = [(0, 0.0)]  # the sites, and the work spent on sites, before each visit
        self._further_work = 0.0  # that `look_again` has spent
        self._given = self.tally.found  # solutions of curves, each put down to its part of a curve
        self._places = np.empty((0, frame.k))  # of those, as shares

    @cached_property
    def starts(self) -> Starts:
        """Where orbits begin. It is made at the first visit, once the curves have given their equilibria."""
        rests = self._given.vectors[self._given.findings["fate"] != Fate.CYCLE, STATE]
        return Starts(self.frame, self._generic, rests)

    @cached_property
    def _relay(self) -> Relay:
        return Relay(self.runner, self.starts, self.symmetries)

    @property
    def is_crowded(self) -> bool:
        """Whether some site has more rest states than can be listed."""
        return bool((self.tally.counts[:, Fate.REST] >= CROWD).any())

    @property
    def busy(self) -> np.ndarray:
        """For each site, whether it waits for an orbit."""
        orbits = self.runner.orbits
        waiting = np.append(orbits["site"][orbits["label"] != FURTHER], self._relay.offers[:, 1])
        return np.bincount(waiting, minlength=len(self.tally.sites)) > 0

    @property
    def was_still_finding(self) -> bool:
        """Whether further fresh orbits have met new attractors until nearly the last of them."""
        further = self.runner.further
        return further.last_find > max(0, further.orbits - _IDLE_ORBITS)

    def affordable(self, share: float = 1.0) -> int:
        """About how many further sites this share of the work that is left would pay for."""
        return int(share * self._spare_work() / self._site_cost())

    def _spare_work(self) -> float:
        return 0.0 if self.is_crowded else max(0.0, self.budget.left - self.reserve)

    def _site_cost(self) -> float:
        """The mean work for each of the latest sites."""
        count = len(self.tally.sites)
        recent = max(_RECENT_SITES, count // 4)  # in a small batch, a few slow orbits cost much
        earlier = [visit for visit in self._visits if visit[0] <= count - recent]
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

    def hand(self, solutions: Found) -> None:
        """Start from each of these solutions at its site, unless that has its like already."""
        self._relay.hand(solutions)
        self._run(STRAGGLERS)

    def visit(self, fresh: int) -> None:
        """Run so many fresh orbits at each new site of the grid, and hand on all that is found."""
        tally, first = self.tally, len(self.tally.sites)
        if first == len(self.grid.shares):
            return
        self._visits.append((first, self.budget.spent - self._further_work))
        sites = tally.add_sites(self.frame.at_shares(self.grid.shares[first:]))
        report(f"integrating at {len(tally.sites):,} places")
        given = self._near(self._given, self._places, first)
        nearby = joined([given, self._relay.connect(self.grid.edges, first, self.busy)])
        idle_lanes = LANES - len(self.runner.orbits)  # orbits in these take no time
        origins = sites.repeat(max(self._with_effort(fresh), idle_lanes // len(sites)))
        known = self._known()
        if self.frame.dynamics.has_equilibria:
            many, roots = origins.repeat(ROOT_STARTS), _some_equilibria(nearby)
            states = np.vstack([roots.vectors[:, STATE], self.starts.guesses(len(many), known)])
            tally.seek_rests(np.append(roots.findings["site"], many), states)
        own = tally.at(origins)
        pools = own.of(Fate.REPELLER), joined([own, nearby]).of(*MOTIONS)
        self.runner.launch(tally.started(origins, self._fresh(origins, known, *pools)))
        self.hand(given.of(Fate.CYCLE))
        pairs = float((tally.counts[sites].sum(axis=1) ** 2).sum())
        self.budget.spend(_SITE_WORK * len(sites) + _PAIR_WORK * pairs)

    def _with_effort(self, fresh: int) -> int:
        """The fresh orbits of a site that has so many at an effort of 1.

        A higher effort is to buy a finer grid first. So it adds orbits only where a site has several,
        and only once orbits have turned out to be so cheap that thousands can be paid for.
        """
        is_plenty = fresh > 1 and self.runner.ended > 0
        plenty = self._affordable_orbits(1.0) / _IDLE_ORBITS if is_plenty else 0.0
        return math.ceil(fresh * min(self.frame.effort, max(1.0, plenty)))

    def look_again(self, most: int, share: float) -> bool:
        """Run up to so many further fresh orbits, for at most this share of the work that is left.

        An attractor that has a share s of the starts in a share w of the box escapes m orbits with the
        chance exp(-m s w). So the search goes on until it has been idle for as long as it has been
        finding. Returns False once it has ended, or cannot be paid for.
        """
        effort, so_far = self.frame.effort, self.runner.further
        count = min(int(most * effort), self._affordable_orbits(share))
        idle = so_far.orbits - so_far.last_find
        is_done = idle >= max(_IDLE_ORBITS * effort, so_far.last_find)
        if self._can_wander:
            is_done &= self._further_work >= _LEAST_WORK * effort
        if count < LANES or is_done:
            return False
        self._run_further(self.tally.started(*self._further_starts(count)))
        self.retrace_detours(share)
        return True

    def retrace_detours(self, share: float) -> None:
        """Start further orbits from the detours that others have made, for at most this share of the work.

        An attractor with a small basin mostly lies among saddles, which hold an orbit for a while before
        it settles elsewhere. They also do so a little way off in the box, where the attractor is gone. So
        an orbit from a detour is several times as likely to meet one as a fresh orbit is. It may make a
        detour itself, and so the orbits multiply where there are many saddles, and die out elsewhere.
        """
        room = self._affordable_orbits(share) if self._can_wander else 0
        while (count := min(room, _RETRACED * len(self.runner.detours.findings))) >= _WORTH_A_ROUND:
            detours = self.runner.take_detours()
            sources = detours.take(self.starts.random.integers(len(detours.findings), size=count))
            sites = self._sites_at(self._places_round(sources.findings["site"]))
            self._run_further(self.tally.started(sites, self.starts.beside(sources, 0.0)))
            room -= count

    def look_among(self, sites: np.ndarray, most: int) -> bool:
        """Run up to so many further fresh orbits at some of these sites. Returns whether any have run."""
        count = min(most, self._affordable_orbits(1.0))
        if count < LANES or not len(sites):
            return False
        sites = self.starts.random.choice(sites, count)
        self._run_further(self.tally.started(sites, self._fresh_again(sites)))
        return True

    def leave_equilibria(self, sites: np.ndarray) -> None:
        """Run a further orbit from next to each unstable equilibrium at these sites, as work allows.

        A cycle that has only just been born round one can have too small a basin for any other start.
        These orbits take no leaps, which could carry them over such a basin.
        """
        repellers = self.tally.numbers(Fate.REPELLER, sites=sites)[: self._affordable_orbits(1.0)]
        findings, vectors = self.tally.found.take(repellers)
        if len(findings):
            states = self.starts.nudged(vectors[:, STATE])
            self._run_further(self.tally.started(findings["site"], states, no_leaps=True))

    def _affordable_orbits(self, share: float) -> int:
        cost = self.budget.spent / max(1, self.runner.ended)
        return int(share * self._spare_work() / cost)

    def _run_further(self, orbits: Ensemble) -> None:
        spent = self.budget.spent
        self.runner.launch(orbits, FURTHER)
        self._run(STRAGGLERS)
        self._further_work += self.budget.spent - spent

    def _further_starts(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The sites and the states of so many further orbits. A third of them go anywhere.

        Attractors that hide beside another come in families, which are near each other in the box and in
        their states. So the other orbits go round the patches of such that are known, as many to a small
        patch as to a large one, at distances that go by decades. Half of them start by the patch's motion.
        """
        tally, grid, random = self.tally, self.grid, self.starts.random
        places = random.uniform(-_OVERHANG, 1 + _OVERHANG, (count, self.frame.k)).clip(0.0, 1.0)
        numbers = tally.numbers(*MOTIONS)
        groups = patches(tally, grid, numbers[tally.company(numbers) > 1])
        drawn = random.integers(len(groups), size=2 * count // 3) if groups else ()
        sources = tally.found.take(np.array([random.choice(groups[k]) for k in drawn], int))
        aimed = len(drawn)
        places[:aimed] = self._places_round(sources.findings["site"])
        sites = self._sites_at(places)
        states = self._fresh_again(sites)
        states[: aimed // 2] = self.starts.beside(sources.take(np.arange(aimed // 2)), 0.0)
        return sites, states

    def _places_round(self, sites: np.ndarray) -> np.ndarray:
        """A random place in the box near each of these sites, at a distance that goes by decades.

        Those that would lie outside are put on the edge, where an attractor may just reach into the box.
        """
        random, shares = self.starts.random, self.grid.shares[sites]
        distances = _NEAREST ** random.random((len(sites), 1))
        return np.clip(shares + distances * random.uniform(-1, 1, shares.shape), 0.0, 1.0)

    def _sites_at(self, places: np.ndarray) -> np.ndarray:
        """For each place, a random corner of its cell."""
        corners = self.grid.around(places)
        chosen = self.starts.random.integers(corners.shape[1], size=len(places))
        return corners[np.arange(len(places)), chosen]

    def wait(self) -> bool:
        """Let half of the orbits that are under way end. Returns False if there are none."""
        self.runner.launch_trials()
        count = len(self.runner.orbits)
        if count or not self._relay.is_done:
            self._run(count // 2)
            return True
        return False

    def settle(self) -> None:
        """Let all orbits end."""
        self._run(0)

    def _run(self, stragglers: int) -> None:
        """Run the orbits and hand on what they find, until at most so many are left, all of them slow."""
        runner = self.runner
        while True:
            if not runner.advance() and len(runner.orbits) > stragglers:
                continue
            runner.launch_trials()
            self._relay.hand_on()
            steps = runner.orbits["steps"]
            if len(steps) <= stragglers and steps.all() and self._relay.is_done:
                return

    def _known(self) -> Found:
        """All that fresh starts are to cover."""
        return joined([self._given, self.tally.solutions])

    def _fresh_again(self, sites: np.ndarray) -> np.ndarray:
        """Further starts. None is beside an equilibrium: the first orbits have shown where those lead."""
        return self._fresh(sites, self._known(), self.tally.at(sites).of(*MOTIONS))

    def _fresh(self, sites: np.ndarray, known: Found, *pools: Found) -> np.ndarray:
        """A start for each site: anywhere, or beside a solution that one of the pools has at that site."""
        starts = self.starts
        self.fresh_sites = np.append(self.fresh_sites, sites)
        states, lots = starts.fresh(len(sites), known), starts.random.random(len(sites))
        for turn, pool in enumerate(pools):
            pool = pool.take(np.argsort(pool.findings["site"], kind="stable"))
            i, j = pairs_by_key(sites, pool.findings["site"])
            shuffled = starts.random.permutation(len(i))
            i, drawn = np.unique(i[shuffled], return_index=True)
            is_beside = lots[i] // _BESIDE == turn
            states[i[is_beside]] = starts.beside(pool.take(j[shuffled][drawn][is_beside]))
        return states

    def _near(self, solutions: Found, shares: np.ndarray, first: int) -> Found:
        """For each site from number `first` on, the nearest solution of each curve in a cell at it."""
        numbers, sites = self.grid.beside(shares)
        numbers, sites = numbers[sites >= first], sites[sites >= first]
        distances = abs(shares[numbers] - self.grid.shares[sites]).sum(axis=1)
        order = np.argsort(distances, kind="stable")
        keys = solutions.findings["site"][numbers] * len(self.grid.shares) + sites
        chosen = order[np.unique(keys[order], return_index=True)[1]]
        return solutions.take(numbers[chosen]).at(sites[chosen])

    def cells(self, resolution: float) -> Cells:
        """What a diagram keeps of this survey."""
        findings, vectors = self.tally.found.take(self.tally.numbers(*ATTRACTORS, Fate.NEUTRAL))
        measures = np.zeros(len(findings), MEASURES)
        for name in MEASURES.names or ():
            measures[name] = findings[name]
        states = self.frame.unscaled(vectors[:, STATE])
        return Cells(self.tally.values.copy(), measures, states, resolution)
