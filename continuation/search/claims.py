"""Hold the survey of a line against the stable solutions that the curves claim at its sites."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from continuation.attractors.ensemble import Found, joined
from continuation.attractors.orbit import LOW, STATE
from continuation.attractors.tally import Tally, count_alike, of_records
from continuation.curves.revisit import solution_in_step
from continuation.records.branch import Branch
from continuation.records.kinds import SOLVABLE, Fate, Kind, Stability
from continuation.records.record import Record
from continuation.survey.survey import Survey
from continuation.tolerances import TINY

_WEAK = 0.9  # a multiplier: nearer to the unit circle, collocation knows better than integration

Claim = tuple[Branch, int, int]  # a curve, its step, and the site that this passes


class Audit:
    """Each claim is handed to its site. If the site does not keep it, it is solved exactly, once."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.tally, self.frame = survey, survey.tally, survey.frame
        self.claimed = self.tally.found  # at the last `check`
        self.unconfirmed = np.empty(0, int)  # sites
        self._curves: list[Branch] = []  # at the last `check`, as is the number of the sites
        self._sites = 0
        self._origins = np.empty((0, 2), int)  # the number of each claim's curve, and its step
        self._handed: set[Claim] = set()
        self._judged: set[Claim] = set()
        self._refuted: set[Claim] = set()
        self._exact, self._distinct = cache(self._solve), cache(self._count_finely)
        self._solutions = cache(lambda curve: of_records(self.frame, curve.records))

    def check(self, curves: Sequence[Branch]) -> list[tuple[Branch, Record]]:
        """Audit all claims. Returns those that have turned out to be unstable solutions, with these."""
        self._update(curves)
        unstable, lacking = [], self._lacking()
        if new := [k for k, claim in lacking.items() if claim not in self._handed]:
            self._handed.update(lacking.values())
            self.survey.hand(self.claimed.take(np.array(new)))
            lacking = self._lacking()
        for claim in (claim for claim in lacking.values() if claim in self._handed):
            (curve, _, site), record = claim, self._exact(claim)
            self._judged.add(claim)
            if record and record.stability == Stability.UNSTABLE:
                unstable.append((curve, record))
            if not (record and record.stable and self._confirms(record, site)):
                self._refuted.add(claim)
        refuted = [site for curve, _, site in self._refuted if curve in curves]
        self.unconfirmed = np.array(refuted, int)
        return unstable

    def counts(self) -> np.ndarray:
        """The tally's counts (sites, fates), with the claimed cycles that rough orbits take for one.

        Such are mirror images beside their pitchfork, and cycles that share a slow passage. The curves may
        also hold one cycle twice. So where they claim more than a site has, the finest orbits decide.
        """
        counts, findings = self.tally.counts, self.claimed.findings
        cycles = np.flatnonzero(findings["fate"] == Fate.CYCLE)
        sites = findings["site"][cycles]
        is_short = np.bincount(sites, minlength=len(counts)) > counts[:, Fate.CYCLE]
        is_short[self.unconfirmed] = False
        for site in np.flatnonzero(is_short & ~self.survey.busy).tolist():
            origins = self._origins[cycles[sites == site]].tolist()
            claims = tuple((self._curves[curve], step, site) for curve, step in origins)
            counts[site, Fate.CYCLE] = max(counts[site, Fate.CYCLE], self._distinct(claims, site))
        return counts

    def _count_finely(self, claims: tuple[Claim, ...], site: int) -> int:
        """How many distinct stable cycles these claims at a site are.

        Across a corner, collocation errs by more than the finest orbits do. Those then take its place.
        """
        records = [record for record in map(self._exact, claims) if record and record.stable]
        fine = Tally(self.tally.follower.finer, self.tally.most_steps, bool(self.survey.symmetries))
        fine.add_sites(self.tally.values[[site]])
        found = of_records(self.frame, records)
        if self.frame.switches:
            found = fine.follow(found.findings["site"], found.vectors[:, STATE], no_leaps=True)
        fine.record(found)
        return len(fine.numbers(Fate.CYCLE))

    def _solve(self, claim: Claim) -> Record | None:
        """The solution of a claim, if it can be found."""
        curve, step, site = claim
        return solution_in_step(curve, step, self.tally.values.item(site))

    def _update(self, curves: Sequence[Branch]) -> None:
        """Add the claims at new sites. If the curves have changed, list all claims anew."""
        is_current = self._curves == curves
        first, kept = (
            (self._sites, np.arange(len(self._origins))) if is_current else (0, np.arange(0))
        )
        self._sites = len(self.tally.sites)
        parts = [(self._origins[kept], self.claimed.take(kept)), *self._claims(curves, first)]
        self._curves, self._origins = list(curves), np.vstack([origins for origins, _ in parts])
        self.claimed = joined([found for _, found in parts])

    def _lacking(self) -> dict[int, Claim]:
        """The claims, by their numbers, that are yet to be judged and that a site which is not busy lacks."""
        claimed, sites = self.claimed, self.claimed.findings["site"]
        is_short = count_alike(claimed, self.tally.at(sites)) < count_alike(claimed, claimed)
        short = np.flatnonzero(is_short & ~self.survey.busy[sites])
        rows = np.column_stack([short, self._origins[short], sites[short]]).tolist()
        claims = {k: (self._curves[curve], step, site) for k, curve, step, site in rows}
        return {k: claim for k, claim in claims.items() if claim not in self._judged}

    def _confirms(self, record: Record, site: int) -> bool:
        """Enter an exact stable solution at its site, unless an orbit that starts on it leaves."""
        exact = of_records(self.frame, [record]).at(site)
        multipliers = abs(record.dynamics.nontrivial(record.spectrum))
        if record.profile and multipliers.max(initial=0.0) < _WEAK:
            reached = self.tally.follow(exact.findings["site"], exact.vectors[:, STATE])
            numbers = self.tally.enter(reached)  # which measures its range and its least period
            if count_alike(exact, self.tally.found.take(numbers))[0]:
                return True
            # Beside a doubling the site may hold the same cycle, run through twice.
            first = len(self.tally.found.findings)
            own = self.tally.record(exact)
            self.tally.drop(own[own >= first])
            return bool(own[0] == numbers[0])
        rates = record.spectrum.real
        if record.profile:
            rates = np.log(multipliers + TINY) / record.profile.period
        exact.findings["exponent"] = rates.max()
        self.tally.enter(exact)
        return True

    def _claims(self, curves: Sequence[Branch], since: int) -> Iterator[tuple[np.ndarray, Found]]:
        """For each stable stretch, the origins and the solutions of its claims from a site's number on."""
        values = self.tally.values[:, 0]
        for number, curve in enumerate(curves if since < len(values) else ()):
            for first, last, stability in curve.stretches:
                course = curve.values[first : last + 1, 0]
                is_between = (course[0] > values[since:]) != (course[-1] > values[since:])
                sites = since + np.flatnonzero(is_between)
                if stability != Stability.STABLE or not len(sites):
                    continue
                way = np.sign(course[-1] - course[0])  # on a canard the parameter seems to wobble
                rising = np.maximum.accumulate(way * course)
                place = first + np.interp(way * values[sites], rising, np.arange(len(course)))
                steps = np.minimum(place.astype(int), last - 1)
                origins = np.column_stack([np.full(len(steps), number), steps])
                yield origins, self._between(curve, steps, place - steps).at(sites)

    def _between(self, curve: Branch, steps: np.ndarray, shares: np.ndarray) -> Found:
        """The range and the period are interpolated. The state is the nearer end's, if that is ordinary."""
        solutions = self._solutions(curve)
        is_ordinary = np.array([record.kind == curve.kind for record in curve.records])
        nearer = steps + ((shares > 0.5) & is_ordinary[steps + 1] | ~is_ordinary[steps])
        found, before, after = (solutions.take(x) for x in (nearer, steps, steps + 1))
        ranges = before.vectors + shares[:, None, None] * (after.vectors - before.vectors)
        found.vectors[:, LOW:] = ranges[:, LOW:]
        early, late = before.findings["period"], after.findings["period"]
        periods = np.where(early * late > 0, early + shares * (late - early), early + late)
        found.findings["period"] = periods
        found.findings["fate"] = Fate.CYCLE if curve.kind == Kind.CYCLE else Fate.REST
        return found

    def unheld(self) -> np.ndarray:
        """The numbers of the equilibria and cycles that have been found, and that no curve claims."""
        solutions = self.tally.counts[:, SOLVABLE].sum(axis=1)
        claims = np.bincount(self.claimed.findings["site"], minlength=len(solutions))
        sites = np.flatnonzero(solutions > claims)
        numbers = self.tally.numbers(*SOLVABLE, sites=sites)
        found = self.tally.found.take(numbers)
        return numbers[count_alike(found, self.claimed) < count_alike(found, found)]
