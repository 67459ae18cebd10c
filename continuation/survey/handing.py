"""Hand each attractor from site to site until it is lost, and start from the solutions of the curves.

An *offer* is a pair of numbers: a finding, and a neighbour of its site.
"""

import numpy as np

from continuation.attractors.ensemble import Found, joined
from continuation.attractors.orbit import STATE
from continuation.attractors.starts import Starts
from continuation.attractors.symmetry import Symmetry
from continuation.attractors.tally import CROWD, DROPPED, Tally, count_alike, pairs_by_key
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.mirrors import Mirrors
from continuation.survey.running import NEEDED, STRAGGLERS, Runner

MOST_REPELLERS = 8  # at a site that is handed a further one

_HANDED = (*ATTRACTORS, Fate.NEUTRAL, Fate.HELD, Fate.REPELLER)


def is_lacking(tally: Tally, offers: np.ndarray, tried: Found | None = None) -> np.ndarray:
    """For each offer, whether its site has fewer findings alike the offered one than that one's own has.

    Mirror images can be alike, and so they are counted. If the solutions that the sites have `tried` are
    given, there must be fewer of those, too.
    """
    own, inverse = np.unique(offers[:, 0], return_inverse=True)
    found = tally.found.take(own)
    copies = count_alike(found, tally.at(found.findings["site"]))
    offered = found.take(inverse).at(offers[:, 1])
    present = count_alike(offered, tally.at(offers[:, 1]))
    if tried is not None:
        present = np.maximum(present, count_alike(offered, tried))
    return present < copies[inverse]


class Relay:
    """Keeps the offers that are open, and starts the orbits that they call for."""

    def __init__(self, runner: Runner, starts: Starts, symmetries: list[Symmetry]) -> None:
        self._runner, self._tally = runner, runner.tally
        self._starts, self._mirrors = starts, Mirrors(runner, symmetries)
        self.offers = np.empty((0, 2), int)
        self._edges = np.empty((0, 2), int)  # neighbours, each pair both ways and sorted
        self._tried = self._tally.at(np.empty(0, int))  # at each site since it was last idle
        self._offered = 0  # the findings before this number have been offered

    @property
    def is_done(self) -> bool:
        """Whether nothing can be handed on before some orbit ends."""
        findings = self._tally.found.findings
        return self._offered == len(findings) and not self._is_due(self.offers).any()

    def _is_due(self, offers: np.ndarray) -> np.ndarray:
        """For each offer, whether it need not wait for an orbit.

        A finding that is on trial waits for its verdict. A site first sees what its own orbits find, which
        is mostly the same, unless lanes would stand idle meanwhile.
        """
        orbits = self._runner.orbits
        is_due = self._tally.found.findings["is_on_trial"][offers[:, 0]] == 0
        if len(orbits) > STRAGGLERS:
            is_due &= ~np.isin(offers[:, 1], orbits["site"][orbits["label"] == NEEDED])
        return is_due

    def connect(self, edges: np.ndarray, first: int, busy: np.ndarray) -> Found:
        """Take the grid's new edges, and make offers to its sites from number `first` on.

        Returns what is offered, put down to those sites. What has been tried is forgotten, except at the
        sites that are `busy`.
        """
        edges = np.vstack([edges, edges[:, ::-1]])
        self._edges = edges = edges[np.argsort(edges[:, 0], kind="stable")]
        self._tried = self._tried.take(busy[self._tried.findings["site"]])
        inward = edges[(edges[:, 0] < first) & (edges[:, 1] >= first)]
        offers = self._along(inward, self._tally.numbers())
        self.offers = np.vstack([self.offers, offers])
        return self._solutions(offers)

    def hand(self, solutions: Found) -> None:
        """Start from each of these solutions at its site, unless that has its like already."""
        present = count_alike(solutions, self._tally.at(solutions.findings["site"]))
        self._start_from(solutions.take(present < count_alike(solutions, solutions)))

    def hand_on(self) -> None:
        """Offer the new findings to their neighbours, and start from the offers that these lack.

        In one round a site takes from one neighbour only, since the others mostly offer the same.
        """
        self._mirrors.complete(np.arange(self._offered, len(self._tally.found.findings)))
        findings = self._tally.found.findings
        new, self._offered = np.arange(self._offered, len(findings)), len(findings)
        offers = self._wanted(np.vstack([self.offers, self._along(self._edges, new)]))
        is_taken = self._is_due(offers)
        sources, chosen = findings["site"][offers[:, 0]], np.full(len(self._tally.sites), DROPPED)
        chosen[offers[is_taken, 1]] = sources[is_taken]
        is_taken &= chosen[offers[:, 1]] == sources
        taken, self.offers = offers[is_taken], offers[~is_taken]
        if len(taken):
            solutions = self._solutions(taken)
            self._tried = joined([self._tried, solutions])
            self._start_from(solutions)
            self._mirrors.hand(*taken.T)

    def _along(self, edges: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The offers of these findings, along those of the edges that lead from their sites."""
        findings = self._tally.found.findings
        # Once the work has run out, each orbit is unsettled at once, and would spread that all over the box.
        unsettled = [] if self._tally.follower.budget.exhausted else [Fate.UNSETTLED]
        numbers = numbers[np.isin(findings["fate"][numbers], [*_HANDED, *unsettled])]
        i, j = pairs_by_key(findings["site"][numbers], edges[:, 0])
        return np.column_stack([numbers[i], edges[j, 1]])

    def _solutions(self, offers: np.ndarray) -> Found:
        return self._tally.found.take(offers[:, 0]).at(offers[:, 1])

    def _wanted(self, offers: np.ndarray) -> np.ndarray:
        """The offers of findings that still stand, to sites that lack them and have not tried their like."""
        tally = self._tally
        offers = offers[tally.found.findings["site"][offers[:, 0]] != DROPPED]
        if not len(offers):
            return offers
        offers = offers[is_lacking(tally, offers, self._tried)]
        fates = tally.found.findings["fate"][offers[:, 0]]
        room = np.where(fates == Fate.REPELLER, MOST_REPELLERS, CROWD)
        return offers[tally.counts[offers[:, 1], fates] < room]

    def _start_from(self, solutions: Found) -> None:
        """Seek each equilibrium by Newton's method. If a stable one is lost, an orbit shows to what."""
        tally, fates, sites = self._tally, solutions.findings["fate"], solutions.findings["site"]
        is_root = (fates == Fate.REST) | (fates == Fate.REPELLER)
        roots = tally.seek_rests(sites[is_root], solutions.vectors[is_root, STATE])
        needs_orbit = fates != Fate.REPELLER
        if len(tally.found.findings):
            is_kept = (roots != DROPPED) & (tally.found.findings["fate"][roots] == Fate.REST)
            needs_orbit[is_root] &= ~is_kept
        if needs_orbit.any():
            states = self._starts.nudged(solutions.vectors[needs_orbit, STATE])
            on_torus = fates[needs_orbit] == Fate.TORUS
            self._runner.launch(tally.started(sites[needs_orbit], states, no_leaps=on_torus))
