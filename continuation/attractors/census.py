"""Every attractor at one value of the parameter: found by many orbits, made exact, and measured."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from continuation.attractors.cloud import Cloud
from continuation.attractors.course import course_of
from continuation.attractors.crisis import sink_of
from continuation.attractors.cycles import exact_cycle, integrated_cycle
from continuation.attractors.ensemble import Found, joined
from continuation.attractors.exponents import growth_along
from continuation.attractors.fates import FINE, Follower
from continuation.attractors.motions import of_finding, of_solution
from continuation.attractors.orbit import LOW, PRESENT, STATE
from continuation.attractors.roots import as_record, equilibria_at
from continuation.attractors.starts import NUDGE, ROOT_STARTS, Starts
from continuation.attractors.symmetry import symmetries
from continuation.attractors.tally import CROWD, Tally, of_records
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.records.frame import SAME_EXACTLY, Frame, Numbers
from continuation.records.kinds import ATTRACTORS, HELD_BY_ROUNDING, SOLVABLE, Fate, Stability
from continuation.records.logarithms import FLOOR
from continuation.records.motion import Motion
from continuation.records.record import Record

MOST_STEPS = 2_000_000  # of one orbit: enough for a burst of a thousand spikes

_WORK = 8000
_STARTS = 24  # in each of two rounds; the second covers what the first has found
_FEW = 2  # attractors, for which those two rounds will do
_STARTS_EACH = 12  # for each attractor where there are more, if every one has been met twice
_LONGER = 5  # times as many, if not
_MOST_FURTHER = 500  # starts, which miss a basin that holds 1% of them one time in 150
_FURTHER_WORK = 100  # for those: about as much again as the rest of a census takes
_INCOMPLETE = "the list of attractors may be incomplete: further starts kept meeting new ones"
_MEASURED = 400_000  # steps that give the exponents of chaos to about 1%
_SAMPLED = 30_000  # steps that show an attractor's shape, and whether volumes shrink on it
_BRIEF = _SAMPLED // 5  # steps that show on which attractor an orbit is, as a rule
_SLACK = 1e-4  # of the fastest decay: an exponent that a run of that length cannot tell from zero


def fate_of(frame: Frame, value: float, z: np.ndarray) -> tuple[np.void, np.ndarray]:
    """The finding of the one orbit from the scaled state z, and a state on what it has found."""
    tally = Tally(frame.kept(fate_of, lambda: Follower(frame, Budget(math.inf))), MOST_STEPS)
    (number,) = tally.enter(tally.follow(tally.add_sites(np.array([[value]])), z[None]))
    return tally.found.one(number)


def solution_of(
    frame: Frame, value: float, finding: np.void, z: np.ndarray, may_integrate: bool = False
) -> Record | None:
    """The exact equilibrium or cycle of a finding with the scaled state z, if it is stable.

    With `may_integrate`, integration alone can vouch for a cycle that collocation cannot judge.
    """
    if finding["fate"] == Fate.REST:
        return as_record(frame, z, [value])
    period = float(finding["period"])
    record = exact_cycle(frame, value, z, period)
    if may_integrate and (record is None or record.stability == Stability.UNKNOWN):
        return integrated_cycle(frame, value, z, period)
    return record if record and record.stable else None


def attracts(frame: Frame, values: Numbers, z: np.ndarray) -> bool:
    """Whether the torus or the chaos through z is an attractor. In a conservative model it is none.

    Volumes must shrink on it, unless it can fill the whole space, as where all states are angles. A
    torus in two such dimensions does. In more, a flow that preserves volumes nests its tori instead.
    """
    rows, reading = course_of(frame, values, z, _SAMPLED).rows, frame.system.reading
    if len(rows) < _SAMPLED / 2:
        return True
    growth = growth_along(frame, values, rows)
    if reading and frame.n == 2 * reading.embedded:
        return reading.embedded + frame.dynamics.forced <= 2 or not growth.preserves_volume
    return growth.contracts


def refute_chaos(tally: Tally, chaos: Found) -> Found:
    """What becomes of one finding of chaos when it is led towards the other attractors of its site."""
    frame, (finding, z) = tally.frame, chaos.one(0)
    site, others = tally.sites[finding["site"]], [np.empty((0, frame.n))]
    for k in tally.numbers(*SOLVABLE, sites=finding["site"]):
        state, period = tally.found.vectors[k, STATE], tally.found.findings["period"][k]
        rows = course_of(frame, site[: frame.k], state, period=period).samples if period else None
        others.append(state[None] if rows is None else rows[:, :-1])
    sink = sink_of(tally.follower, site, finding, z, np.vstack(others))
    return sink.at(finding["site"]) if sink else chaos


class Census:
    """In a frame with one parameter. `known` are stable solutions there, and `hints` scaled states.

    `on_torus` says which of the hints lie on the torus of a place nearby.
    """

    def __init__(
        self,
        frame: Frame,
        value: float,
        known: Sequence[Record],
        hints: np.ndarray,
        on_torus: np.ndarray | bool = False,
    ) -> None:
        """Find the equilibria, then run orbits from scattered starts, from the hints and from all mirror
        images.
        """
        self.frame, self.value = frame, value
        self._symmetries = symmetries(frame, [value])
        roots = (
            np.empty((0, frame.n))
            if frame.dynamics.forced
            else equilibria_at(frame, [value], [*hints])
        )
        self._starts = Starts(frame, np.array([[value]]), roots)
        rough = self._tally(Follower(frame, Budget(_WORK * frame.effort)))
        rough.seek_rests(np.zeros(len(roots), int), roots)
        rough.enter(of_records(frame, known))
        self.doubts: list[str] = []  # reasons why the list of attractors may be incomplete
        fates = self._sample(rough)
        self._counted = sum(len(found.findings) for found in fates)
        fates.append(self._follow(rough, self._starts.nudged(hints), on_torus=on_torus))
        self._seek_small_basins(rough)
        fates += self._all_images(rough, rough.numbers(*ATTRACTORS))
        self._rough, self._fates = rough, joined(fates)
        self._known = known

    def _tally(self, follower: Follower) -> Tally:
        tally = Tally(follower, MOST_STEPS, bool(self._symmetries))
        tally.add_sites(np.array([[self.value]]))
        return tally

    def _sample(self, tally: Tally) -> list[Found]:
        """Rounds of scattered starts, until further ones are unlikely to meet another attractor.

        By Good's estimate, the share of the starts that would is that of the attractors met only once.
        """
        count = math.ceil(_STARTS * self.frame.effort)
        rounds = [self._follow(tally, self._scattered(tally, count)) for _ in range(2)]
        while (distinct := len(tally.numbers(*SOLVABLE))) > _FEW:
            reached, exact = tally.enter(joined(rounds)), tally.numbers(*SOLVABLE)
            has_lone = 1 in np.bincount(reached[np.isin(reached, exact)])
            if len(reached) > distinct * _STARTS_EACH * (_LONGER if has_lone else 1):
                break
            if distinct >= CROWD or tally.follower.budget.exhausted:
                self.doubts.append(_INCOMPLETE)
                break
            rounds.append(self._follow(tally, self._scattered(tally, len(reached))))
        return rounds

    def _seek_small_basins(self, tally: Tally) -> None:
        """Enter the equilibria and cycles that further starts reach, as far as those are cheap.

        These starts do not count in the shares. A torus or chaos that only they meet is mostly a transient.
        """
        cost = tally.follower.budget.spent / self._counted
        count = int(self.frame.effort * min(_MOST_FURTHER, _FURTHER_WORK / cost))
        guesses = self._starts.guesses(ROOT_STARTS * (self._counted + count), tally.solutions)
        tally.seek_rests(np.zeros(len(guesses), int), guesses)
        if count >= LANES:
            states = self._scattered(tally, count)
            tally.enter(tally.follow(np.zeros(len(states), int), states).of(*SOLVABLE))

    def _scattered(self, tally: Tally, count: int) -> np.ndarray:
        centres = tally.numbers(Fate.REPELLER, Fate.CYCLE, Fate.TORUS, Fate.CHAOS)
        chosen = np.resize(centres, count // 2) if len(centres) else centres
        beside = self._starts.beside(tally.found.take(chosen))
        own = self._starts.admitted(self._starts.nudged(self.frame.start[None]))
        fresh = self._starts.fresh(max(1, count - len(beside) - 1), tally.solutions)
        return np.vstack([own, beside, fresh])

    def _follow(
        self,
        tally: Tally,
        states: np.ndarray,
        phases: np.ndarray | float = 0.0,
        on_torus: np.ndarray | bool = False,
    ) -> Found:
        found = tally.follow(np.zeros(len(states), int), states, phases, no_leaps=on_torus)
        tally.enter(found)
        return found

    def _all_images(self, tally: Tally, numbers: np.ndarray) -> list[Found]:
        """The fates of the images of these findings, of their images, and so on."""
        rounds = []
        while self._symmetries and len(numbers):
            first = len(tally.found.findings)
            if len(tally.numbers(*SOLVABLE)) >= CROWD:
                self.doubts[:] = [_INCOMPLETE]
                break
            rounds.append(self._images(tally, numbers))
            numbers = tally.numbers(*SOLVABLE)
            numbers = numbers[numbers >= first]
        return rounds

    def _images(self, tally: Tally, numbers: np.ndarray) -> Found:
        z = tally.found.vectors[numbers, STATE]
        images = np.vstack([z[:0], *(s.images(self.frame, z) for s in self._symmetries)])
        phases = np.repeat([s.delayed / 2 for s in self._symmetries], len(z))
        return self._follow(tally, images, phases)

    def attractors(self) -> list[tuple[Motion, float]]:
        """Each with the share of the scattered starts that reach it, the greatest first.

        Last come one motion that is neutral and one that is unsettled, if there are such.
        """
        self._rough.follower.budget = Budget(_WORK * self.frame.effort)  # whatever the search took
        # A torus may turn out to be weak chaos, and chaos a transient towards a torus or a solution.
        fates = self._fates.findings["fate"]  # a view, which those tests update
        tori = self._wandering(Fate.TORUS)
        on_tori = np.count_nonzero(fates == Fate.TORUS)
        chaos = self._wandering(Fate.CHAOS)
        if np.count_nonzero(fates == Fate.TORUS) > on_tori:
            tori = self._wandering(Fate.TORUS)
        found = [*chaos, *tori, *self._solutions(), *self._first(Fate.HETEROCLINIC)]
        found.sort(key=lambda pair: -pair[1])
        if not found and Fate.NEUTRAL not in fates:
            fates[fates != Fate.ESCAPED] = Fate.UNSETTLED
        return found + self._first(Fate.NEUTRAL) + self._first(Fate.UNSETTLED)

    def _share(self, orbits: np.ndarray) -> float:
        return int((orbits < self._counted).sum()) / self._counted

    def _measured(self, orbit: int, steps: int) -> Motion:
        finding, z = self._fates.one(orbit)
        return of_finding(self.frame, [self.value], finding, z, steps)

    def _first(self, fate: Fate) -> list[tuple[Motion, float]]:
        orbits = np.flatnonzero(self._fates.findings["fate"] == fate)
        return [(self._measured(orbit, _SAMPLED), self._share(orbits)) for orbit in orbits[:1]]

    def _wandering(self, fate: Fate) -> list[tuple[Motion, float]]:
        """The distinct tori, or chaotic attractors. Orbits on one that is none get another fate.

        Short orbits sort them into groups. Those may not yet have arrived, or may keep to one part of an
        attractor. So groups are joined if they meet after the harder test, in a long orbit.
        """
        frame, value, (findings, vectors) = self.frame, self.value, self._fates
        waiting, groups = np.flatnonzero(findings["fate"] == fate), dict[int, list[int]]()
        while len(waiting):
            first, z = int(waiting[0]), vectors[waiting[0], STATE]
            if not attracts(frame, [value], z):
                findings["fate"][waiting] = Fate.NEUTRAL
                break
            cloud = Cloud(frame, value, z)
            is_on_it = np.append(True, cloud.holds(vectors[waiting[1:], STATE], _BRIEF))
            orbits, waiting = waiting[is_on_it], waiting[~is_on_it]
            after = self._outcome(self._fates.take(orbits[:1]))
            if after.findings["fate"][0] not in (fate, Fate.UNSETTLED):
                findings[orbits], vectors[orbits] = after
                continue
            if groups and fate == Fate.TORUS:  # the test has moved it on, unlike chaos that lasts
                cloud = Cloud(frame, value, after.vectors[0, STATE])
            vectors[first] = after.vectors[0]
            meets = cloud.holds(vectors[[*groups], STATE])
            groups.setdefault(next(compress(groups, meets), first), []).extend(orbits)
        found = [(self._measured(k, _MEASURED), self._share(np.array(groups[k]))) for k in groups]
        suspects = found[1:] if fate == Fate.TORUS else found
        if any(self._has_wrong_exponents(motion) for motion, _ in suspects):
            findings["fate"][findings["fate"] == fate] = Fate.UNSETTLED
            return []
        return found

    def _outcome(self, motion: Found) -> Found:
        """What a harder test makes of chaos or a torus. Beside a doubling, a transient is neutral too."""
        if motion.findings["fate"][0] == Fate.CHAOS:
            return refute_chaos(self._rough, motion)
        sites, states = motion.findings["site"], motion.vectors[:, STATE]
        return self._rough.follow(sites, states, endurance=_MEASURED // 2, no_leaps=True)

    def _has_wrong_exponents(self, motion: Motion) -> bool:
        """Whether a torus has a neutral direction too many, or chaos has one too few.

        With a neutral direction too many, orbits that seem to lie on distinct tori have merely not met yet.
        Unforced chaos without a neutral direction is a cycle that the integrator's noise disturbs.
        """
        exponents, is_forced = motion.lyapunov, self.frame.dynamics.forced
        if motion.kind == Fate.CHAOS.kind:
            return not is_forced and sum(exponents[:2]) < 0
        third = exponents[2 - is_forced :][:1]
        return bool(third) and third[0] > -_SLACK * abs(exponents[-1])

    def _solutions(self) -> list[tuple[Motion, float]]:
        """The equilibria and cycles. Each cycle is followed again finely, which parts close ones.

        A cycle must be confirmed by collocation if its fine orbit ends in any other motion. The same
        holds if that orbit does not close, and only the further starts have met the cycle.
        """
        rough, frame = self._rough, self.frame
        reached = rough.enter(self._fates)
        fine = self._tally(Follower(frame, rough.follower.budget, FINE))
        entered = fine.enter(of_records(frame, self._known)).tolist()
        known = dict(zip(entered, self._known, strict=True))
        numbers = rough.numbers(*SOLVABLE)
        before = rough.found.take(numbers)
        states = self._starts.nudged(before.vectors[:, STATE], NUDGE**2)
        after = fine.follow(before.findings["site"], states)
        failed = ~np.isin(after.findings["fate"], SOLVABLE) | (before.findings["fate"] == Fate.REST)
        is_irregular = np.isin(
            after.findings["fate"], (Fate.TORUS, Fate.CHAOS, Fate.HETEROCLINIC, Fate.HELD)
        )
        after.findings[failed], after.vectors[failed] = before.take(failed)
        after.findings["error"][failed] += NUDGE  # about that of a rough cycle
        became = fine.enter(after)
        self._all_images(fine, np.unique(became[~failed]))
        shares: dict[Record, float] = {}
        held = [*rough.numbers(Fate.HELD), *numbers[np.isin(became, fine.numbers(Fate.HELD))]]
        for number in fine.numbers(*SOLVABLE).tolist():
            orbits = np.flatnonzero(np.isin(reached, numbers[became == number]))
            finding, z = fine.found.one(number)
            record = known.get(number)
            doubtful = became[is_irregular if len(orbits) else failed]
            underflows = self._underflows(fine.found.vectors[number])
            may_integrate = not underflows and (number not in doubtful or number in became[~failed])
            if record := record or solution_of(frame, self.value, finding, z, may_integrate):
                # Orbits that are hardly damped can stop far apart, and yet give one solution.
                record = next((x for x in shares if frame.same(x, record, SAME_EXACTLY)), record)
                shares[record] = shares.get(record, 0.0) + self._share(orbits)
            else:
                self._fates.findings["fate"][orbits] = Fate.UNSETTLED
                held += [*reached[orbits]] if underflows else []
        self._fates.findings["fate"][np.isin(reached, held)] = Fate.UNSETTLED
        self.doubts += [HELD_BY_ROUNDING] if held else []
        return [(of_solution(frame, x.from_peak()), share) for x, share in shares.items()]

    def _underflows(self, vectors: np.ndarray) -> bool:
        """Whether a population on the cycle with these vectors falls so low that its period is lost."""
        lows, highs = vectors[LOW:, self.frame.populations]
        return bool(((lows < FLOOR) & (highs > PRESENT)).any())
