"""The distinct findings at each of many sites."""

from collections.abc import Sequence

import numpy as np

from continuation.attractors.ensemble import Ensemble, Found, joined
from continuation.attractors.fates import Follower
from continuation.attractors.matching import ALIKE_RANGE, SAME_RANGE, STILL, count_in_runs, match
from continuation.attractors.orbit import ENDURANCE, FINDING, HIGH, LOW, STATE
from continuation.cores import on_all_cores
from continuation.model.model import source_of
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, SOLVABLE, Fate
from continuation.records.record import Record
from continuation.tolerances import TINY

DROPPED = -1  # the site of a finding that has been refuted, and the number of one that is none
# Equilibria or cycles at one site, which may be the first of endlessly many. The work of matching
# them grows with the square of their number.
CROWD = 300

_ROUGH_ERROR = 5e-3  # of a swing: the most by which a rough loop and its sampled range are off
_STEPS_PER_INTERVAL = 30  # at most, that integration takes where collocation has one interval
_SETTLES = 3.0  # relaxation times, after which an orbit shows whether it converges
_LONG_BURST = 33  # spikes; the windows in which one more is added shrink exponentially with them
_MATCHED = 10_000  # steps of cycles, whose matching is worth a thread


def of_records(frame: Frame, records: Sequence[Record]) -> Found:
    """Equilibria and cycles as findings at site 0. Their peaks are not counted, and given as -1."""
    findings, vectors = np.zeros(len(records), FINDING), np.empty((len(records), HIGH + 1, frame.n))
    for k, record in enumerate(records):
        vectors[k, STATE], vectors[k, LOW:] = record.x, record.extremes
    profiles = [record.profile for record in records]
    findings["period"] = [profile.period if profile else 0.0 for profile in profiles]
    findings["steps"] = [_STEPS_PER_INTERVAL * len(x.grid) if x else 0 for x in profiles]
    findings["fate"] = np.where(findings["period"], Fate.CYCLE, Fate.REST)
    findings["peaks"], findings["laps"], findings["is_final"] = -1, 1, True
    return Found(findings, frame.scaled(vectors))


def alike(first: Found, second: Found) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of numbers of findings that have the same site, and may be the same attractor."""
    order = np.argsort(second.findings["site"], kind="stable")
    i, j = pairs_by_key(first.findings["site"], second.findings["site"][order])
    j, counts = order[j], np.empty(len(i), np.int64)
    count_in_runs(*first.take(i), *second, j, j + 1, counts)
    return i[counts > 0], j[counts > 0]


def range_gaps(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """For pairs of vectors (any, 3, n): by what share of the first one's swings their ranges differ."""
    sizes = u[:, HIGH] - u[:, LOW] + STILL * np.maximum(1.0, abs(u[:, HIGH]))
    return (abs(u - v)[:, LOW:] / sizes[:, None]).max(axis=(1, 2), initial=0.0)


def count_alike(first: Found, second: Found) -> np.ndarray:
    """For each of the first findings, how many of the second are alike it at its site."""
    second = second.take(np.argsort(second.findings["site"], kind="stable"))
    own, others = first.findings["site"], second.findings["site"]
    begins, ends = np.searchsorted(others, own), np.searchsorted(others, own, "right")
    count_in_runs(*first, *second, begins, ends, counts := np.empty(len(own), np.int64))
    return counts


def pairs_by_key(keys: np.ndarray, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of places in `keys` and in the sorted array `ordered` that hold the same number."""
    begins = np.searchsorted(ordered, keys)
    counts = np.searchsorted(ordered, keys, "right") - begins
    i = np.repeat(np.arange(len(keys)), counts)
    return i, np.arange(len(i)) + np.repeat(begins - (np.cumsum(counts) - counts), counts)


class Tally:
    """Sites and findings keep their numbers for good. Methods that look return a number for each start."""

    def __init__(self, follower: Follower, most_steps: int, is_symmetric: bool = False) -> None:
        """Only mirror images are told apart by their ranges, since noise can change that of a burst."""
        self._same_range = SAME_RANGE if is_symmetric else np.inf
        self.follower, self.frame, self.most_steps = follower, follower.frame, most_steps
        self.sites = np.empty((0, self.frame.k + 2))
        self.found = of_records(self.frame, [])
        self._trials = self.started(np.empty(0, int), np.empty((0, self.frame.n)))
        first, states = source_of(self.frame.model).states[0], self.frame.model.states
        self._counted = states.index(first) if first in states else 0

    @property
    def values(self) -> np.ndarray:
        """Those of the varied parameters, (sites, k)."""
        return self.sites[:, : self.frame.k]

    @property
    def counts(self) -> np.ndarray:
        """The number of findings of each fate, (sites, fates)."""
        sites, fates = self.found.findings["site"], self.found.findings["fate"]
        cells = (sites * len(Fate) + fates)[sites != DROPPED]
        return np.bincount(cells, minlength=len(self.sites) * len(Fate)).reshape(-1, len(Fate))

    @property
    def solutions(self) -> Found:
        """The attractors and the unstable equilibria, all of which fresh starts are to cover."""
        return self.found.take(self.numbers(*ATTRACTORS, Fate.REPELLER))

    @property
    def rhythms(self) -> np.ndarray:
        """For each site, a number that changes where a spike is added, but not where a period doubles.

        It is the odd part of each cycle's peaks, or if forced of its laps, added up. All long bursts
        count as one rhythm.
        """
        cycles = self.found.findings[self.numbers(Fate.CYCLE)]
        beats = cycles[self.frame.dynamics.beats].clip(1, _LONG_BURST)
        return np.bincount(cycles["site"], beats // (beats & -beats), len(self.sites)).astype(int)

    def numbers(self, *fates: Fate, sites: np.ndarray | None = None) -> np.ndarray:
        """Those of the findings that stand: with one of these fates, and at these sites, if given."""
        findings, is_chosen = self.found.findings, np.zeros(len(self.sites) + 1, bool)
        is_chosen[slice(DROPPED) if sites is None else sites] = True
        is_wanted = np.array([fate in fates or not fates for fate in Fate])
        return np.flatnonzero(is_chosen[findings["site"]] & is_wanted[findings["fate"]])

    def company(self, numbers: np.ndarray) -> np.ndarray:
        """For each of these findings, the number of attractors at its site."""
        return self.counts[:, ATTRACTORS].sum(axis=1)[self.found.findings["site"][numbers]]

    def at(self, sites: np.ndarray) -> Found:
        """All that stands at these sites."""
        return self.found.take(self.numbers(sites=sites))

    def add_sites(self, values: np.ndarray) -> np.ndarray:
        self.sites = np.vstack([self.sites, self.follower.sites(values)])
        return np.arange(len(self.sites) - len(values), len(self.sites))

    def drop(self, numbers: np.ndarray) -> None:
        self.found.findings["site"][numbers] = DROPPED

    def suspect(self, numbers: np.ndarray) -> None:
        """Put the sites of these findings of chaos in doubt, as far as the findings still stand."""
        found = self.found.take(np.intersect1d(numbers, self.numbers(Fate.CHAOS)))
        found.findings["fate"] = Fate.TRANSIENT
        self.record(found)

    def seek_rests(self, sites: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Enter the equilibria that Newton's method reaches from these states."""
        numbers = np.full(len(sites), DROPPED)
        if len(sites) and self.frame.dynamics.has_equilibria:
            found = self.follower.rests(self.sites[sites], states).at(sites)
            has_root = found.findings["fate"] != Fate.UNSETTLED
            numbers[has_root] = self.record(found.take(has_root))
        return numbers

    def started(
        self, sites: np.ndarray, states: np.ndarray, phases: np.ndarray | float = 0.0,
        endurance: np.ndarray | int = ENDURANCE, no_leaps: np.ndarray | bool = False,
    ) -> Ensemble:  # fmt: skip
        """The orbits from these states at the sites with these numbers, as a Follower starts them."""
        places, steps = self.sites[sites], self.most_steps
        ensemble = self.follower.started(places, states, steps, endurance, phases, no_leaps)
        ensemble.orbits["site"] = sites
        return ensemble

    def follow(
        self, sites: np.ndarray, states: np.ndarray, phases: np.ndarray | float = 0.0,
        endurance: np.ndarray | int = ENDURANCE, no_leaps: np.ndarray | bool = False,
    ) -> Found:  # fmt: skip
        """The fates of the orbits from these states, which are yet to be entered."""
        return self.follower.fates(self.started(sites, states, phases, endurance, no_leaps))

    def enter(self, new: Found) -> np.ndarray:
        """Record these findings, and run the trials that they call for. Returns their final numbers."""
        numbers = self.record(new)
        while len((trials := self.take_trials()).orbits):
            tried, renumbered = trials.orbits["label"].copy(), np.arange(len(self.found.findings))
            renumbered[tried] = self.revise(tried, self.follower.fates(trials))
            numbers = renumbered[numbers]
        return numbers

    def put_to_trial(self, numbers: np.ndarray, endurance: np.ndarray | int = ENDURANCE) -> None:
        """Prepare orbits from these findings: fine ones from cycles, and long ones from any other.

        Whoever takes the trials runs them, and gives their fates to `revise`.
        """
        is_new = self.found.findings["is_on_trial"][numbers] == 0
        numbers, endurance = numbers[is_new], np.broadcast_to(endurance, len(is_new))[is_new]
        if not len(numbers):
            return
        findings, vectors = self.found.take(numbers)
        is_cycle, is_torus = findings["fate"] == Fate.CYCLE, findings["fate"] == Fate.TORUS
        trials = self.started(findings["site"], vectors[:, STATE], 0.0, endurance, is_torus)
        trials.orbits["label"] = numbers
        trials.orbits["is_final"] |= is_cycle
        self.found.findings["is_final"][numbers] |= is_cycle
        self.found.findings["is_on_trial"][numbers] = True
        self._trials = self._trials.plus(trials)

    def take_trials(self) -> Ensemble:
        """The orbits that `put_to_trial` has prepared. Each one's label is the number of its finding."""
        trials, self._trials = self._trials, self._trials.take(np.empty(0, int))
        return trials

    def revise(self, numbers: np.ndarray, after: Found) -> np.ndarray:
        """Replace findings by what their trials have made of them, and return their new numbers.

        A trial that has not settled refutes nothing, and neither does any irregular fate of a cycle's.
        """
        findings, later = self.found.findings, after.findings
        fates, is_exact = findings["fate"][numbers], np.isin(later["fate"], SOLVABLE)
        lasts = (later["fate"] == fates) | (later["fate"] == Fate.UNSETTLED)
        lasts = np.where(fates == Fate.CYCLE, ~is_exact, lasts)
        findings["is_on_trial"][numbers] = False
        for name in ("steps", "age"):
            findings[name][numbers] += later[name] * (fates != Fate.CYCLE)
        self.drop(numbers[~lasts])
        renumbered = numbers.copy()
        renumbered[~lasts] = self.record(after.take(~lasts))
        self._drop_lingering(later["site"][lasts])
        return renumbered

    def sharpen(self, cycles: Found) -> None:
        """Keep those of these cycles that are distinct at the highest accuracy, which they must have.

        They take the place of any rough findings that are the same.
        """
        first, numbers = len(self.found.findings), self.record(cycles)
        same = self.found.findings[numbers]
        is_rough = (same["is_final"] == 0) | (same["is_on_trial"] != 0)
        self.drop(numbers[is_rough | (numbers >= first)])
        self.record(cycles, finely=True)

    def record(self, new: Found, finely: bool = False) -> np.ndarray:
        """Keep the findings that are distinct. Returns the number that each has, or had already.

        Those that have the highest accuracy may be compared as `finely`, whatever the follower's is.
        """
        if not len(new.findings):
            return np.empty(0, int)
        old = self.numbers(sites=new.findings["site"])
        both = joined([self.found.take(old), new])
        order = np.argsort(both.findings["site"], kind="stable")
        (findings, vectors), is_new = both.take(order), (order >= len(old)).astype(np.int64)
        same_as = np.empty(len(order), np.int64)
        setting = (self.follower.finer if finely else self.follower).setting

        def match_part(part: slice) -> None:
            own = findings[part], vectors[part], is_new[part]
            match(setting, self.sites, *own, self._counted, self._same_range, same_as[part])
            same_as[part] += part.start

        loads = np.cumsum(findings["steps"] * (findings["period"] > 0)) // _MATCHED
        firsts = findings["site"][np.diff(loads, prepend=-1) > 0]
        cuts = np.unique(np.searchsorted(findings["site"], firsts)).tolist()
        on_all_cores(match_part, list(map(slice, cuts, [*cuts[1:], None])))
        traced = findings["steps"][(same_as == np.arange(len(order))) & (findings["period"] > 0)]
        self.follower.budget.spend(float(traced.sum()) * self.follower.step_work)
        is_kept = (same_as == np.arange(len(order))) & (is_new == 1)
        numbers = np.append(old, np.zeros(len(new.findings), int))[order]
        numbers[is_kept] = len(self.found.findings) + np.arange(is_kept.sum())
        self.found = joined([self.found, Found(findings[is_kept], vectors[is_kept])])
        self._drop_lingering(new.findings["site"])
        self.put_to_trial(self._rivals(new.findings["site"][new.findings["fate"] == Fate.CYCLE]))
        return numbers[same_as][np.argsort(order)][len(old) :]

    def _rivals(self, sites: np.ndarray) -> np.ndarray:
        """The rough cycles at these sites that lie so near to another, or to rest, that they may be the same.

        A cycle is off by the integrator's error in a loop, over its damping in a loop. Under a slow state
        that is far more than the gap with which it has closed.
        """
        numbers = self.numbers(*SOLVABLE, sites=sites)
        numbers = numbers[np.argsort(self.found.findings["site"][numbers], kind="stable")]
        findings, vectors = self.found.take(numbers)
        is_cycle, periods = findings["fate"] == Fate.CYCLE, findings["period"]
        i, j = pairs_by_key(findings["site"], findings["site"])
        is_open = (i != j) & is_cycle[i] & (findings["is_final"][i] == 0)
        i, j = i[is_open], j[is_open]
        damping = np.clip(-findings["exponent"] * periods, TINY, 1.0)
        error = is_cycle * np.minimum(_ROUGH_ERROR / damping, ALIKE_RANGE)
        covers = np.where(is_cycle[j], periods[j] / periods[i], 1.0)
        covers = np.maximum(covers, 1 / covers)
        is_near = abs(covers / covers.round() - 1) < error[i] + error[j]
        is_near &= range_gaps(vectors[i], vectors[j]) < error[i] + error[j]
        return np.unique(numbers[i[is_near]])

    def _drop_lingering(self, sites: np.ndarray) -> None:
        """Excuse an orbit that is next to a stable solution, and has had no time to settle on it.

        Beside a bifurcation, that time has no bound. What looks like a torus is given it, if it can be.
        """
        open_ones = self.numbers(Fate.UNSETTLED, Fate.NEUTRAL, Fate.TORUS, sites=sites)
        if not len(open_ones):
            return
        orbits = self.found.take(open_ones)
        stable = self.found.take(self.numbers(*SOLVABLE, sites=orbits.findings["site"]))
        stable = stable.take(np.argsort(stable.findings["site"], kind="stable"))
        i, j = pairs_by_key(orbits.findings["site"], stable.findings["site"])
        relaxations = -stable.findings["exponent"][j] * orbits.findings["age"][i]
        is_early = (relaxations > 0) & (relaxations < _SETTLES)
        is_early &= range_gaps(stable.vectors[j], orbits.vectors[i]) < ALIKE_RANGE
        least = np.full(len(open_ones), np.inf)
        np.minimum.at(least, i[is_early], relaxations[is_early])
        needed = 2 * _SETTLES / least * orbits.findings["steps"]
        is_due = (orbits.findings["fate"] == Fate.TORUS) & (needed > 0) & (needed < self.most_steps)
        is_due &= not self.follower.budget.exhausted
        self.drop(open_ones[(least < np.inf) & ~is_due])
        self.put_to_trial(open_ones[is_due], needed[is_due].astype(int))
