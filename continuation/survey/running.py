"""The survey's orbits that are under way.

They all run in one ensemble, round by round. The few slow ones stay in it while the search goes on, so
that they share their lanes with later orbits, and do not leave most of those idle.
"""

from dataclasses import dataclass

import numpy as np

from continuation.attractors.census import MOST_STEPS
from continuation.attractors.ensemble import Ensemble, Found, joined
from continuation.attractors.fates import Follower
from continuation.attractors.orbit import DETOUR, ENDURANCE, STATE
from continuation.attractors.tally import Tally
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.records.frame import Frame
from continuation.records.kinds import SOLVABLE, Fate

# The labels of orbits. A trial, which holds a finding to a finer or a longer run, has its number.
NEEDED = -1  # its site waits for it
FURTHER = -2  # a fresh one that is run for good measure
PARTING = -3  # a fine one, which shows whether a cycle and its mirror image are one or two

MOTIONS = (Fate.CYCLE, Fate.TORUS, Fate.CHAOS)
STRAGGLERS = 2 * LANES  # so few orbits are better put off until others join them

_SHARE = 1 / 64  # of the work that is left: the most that one orbit may take
_ORBITS = 128  # that must have ended, before their usual number of steps is known
_USUAL = 0.9  # the share of the orbits that settle within the usual number of steps
_PATIENCE = 8  # times that number, after which an orbit is given up
COEXISTING = 8 * ENDURANCE  # steps that chaos must last beside another attractor


@dataclass
class Yield:
    """What the orbits with the label FURTHER have brought, as far as they have ended."""

    orbits: int = 0
    last_find: int = 0  # their number when one last met rest or a cycle beside another attractor


class Runner:
    """Runs orbits, and enters their fates in its tally."""

    def __init__(self, frame: Frame, budget: Budget, is_symmetric: bool) -> None:
        """Begin without orbits, and with the greatest patience."""
        self.tally = Tally(Follower(frame, budget), MOST_STEPS, is_symmetric)
        self.further = Yield()
        self.transients = np.empty(0, int)  # the sites at which chaos has ended in a longer run
        self.cut_off = self.tally.found  # the orbits that their sites needed when the work ran out
        self.detours = self.tally.found  # where orbits have wandered before they settled
        self._budget = budget
        self._ensemble = self.tally.take_trials()  # of which there are none yet
        self._lengths: list[int] = []  # steps, in which orbits have reached a moving attractor
        self._patience = MOST_STEPS  # the steps that those allow an orbit
        self._steps = 0  # that all orbits have taken
        self.ended = 0  # orbits so far
        self._futile = 0  # those of them that have not settled

    @property
    def orbits(self) -> np.ndarray:
        """The records of those that are under way."""
        return self._ensemble.orbits

    def launch(self, ensemble: Ensemble, label: int = NEEDED) -> None:
        """Let these orbits join the others. Chaos or a torus that a site has already needs less proof."""
        counts = self.tally.counts[ensemble.orbits["site"]]
        torus = np.where(counts[:, Fate.TORUS], Fate.TORUS, Fate.UNSETTLED)
        ensemble.orbits["expected"] = np.where(counts[:, Fate.CHAOS], Fate.CHAOS, torus)
        ensemble.orbits["label"] = label
        self._ensemble = self._ensemble.plus(ensemble)

    def launch_trials(self) -> None:
        """Start the tally's trials, and those of chaos beside another attractor, which may be a transient."""
        tally, numbers = self.tally, self.tally.numbers(Fate.CHAOS)
        if len(numbers) and not self._budget.exhausted:
            numbers = numbers[tally.company(numbers) > 1]
            is_young = tally.found.findings["steps"][numbers] < COEXISTING
            tally.put_to_trial(numbers[is_young], COEXISTING)
        self._ensemble = self._ensemble.plus(tally.take_trials())

    def advance(self) -> bool:
        """Run one round, and enter the fates of the orbits that have ended. Returns whether any has."""
        if not len(self.orbits):
            return False
        taken = self.orbits["steps"]  # a view, which the kernels update
        before = int(taken.sum())
        self._ensemble, ended = self.tally.follower.advance(self._ensemble)
        self._steps += int(taken.sum()) - before
        if len(ended.orbits):
            self.ended += len(ended.orbits)
            self._enter(ended)
            self._note_detours(ended)
            self._learn_patience(ended.orbits[ended.orbits["label"] < 0])
        self._limit_steps()
        return len(ended.orbits) > 0

    def revise(self, numbers: np.ndarray, after: Found) -> None:
        """Give the tally the fates of trials, and note where chaos has turned out to be a transient."""
        was_chaos = self.tally.found.findings["fate"][numbers] == Fate.CHAOS
        has_ended = self.tally.revise(numbers, after) != numbers
        self.transients = np.append(self.transients, after.findings["site"][was_chaos & has_ended])

    def _enter(self, ended: Ensemble) -> None:
        """An orbit that the budget has cut off leaves its site in doubt, unless that did not need it."""
        tally, orbits, found = self.tally, ended.orbits, ended.found(self.tally.frame.n)
        is_trial, is_further = orbits["label"] >= 0, orbits["label"] == FURTHER
        is_open = orbits["fate"] == Fate.UNSETTLED
        if is_trial.any():
            self.revise(orbits["label"][is_trial], found.take(is_trial))
        is_news = ~is_trial & (is_open | (orbits["fate"] != orbits["expected"]))
        if self._budget.exhausted:
            is_news = np.where(is_open, ~is_further, is_news)
            self.cut_off = joined([self.cut_off, found.take(is_open & ~is_further)])
        if (is_parting := orbits["label"] == PARTING).any():
            tally.sharpen(found.take(is_parting).of(Fate.CYCLE))
            is_news &= ~is_parting
        first = len(tally.found.findings)
        numbers = tally.record(found.take(is_news))[is_further[is_news]]
        numbers = numbers[numbers >= first]
        finds = tally.found.findings[numbers]
        self.further.orbits += int(is_further.sum())
        # A torus or chaos that one orbit alone meets is mostly a transient.
        numbers = numbers[np.isin(finds["fate"], SOLVABLE) & (finds["is_on_trial"] == 0)]
        if len(numbers) and (tally.company(numbers) > 1).any():
            self.further.last_find = self.further.orbits

    def _note_detours(self, ended: Ensemble) -> None:
        """Keep the state at which each orbit that has reached rest or a cycle began its last detour."""
        orbits, n = ended.orbits, self.tally.frame.n
        if (is_kept := (orbits["detours"] > 0) & np.isin(orbits["fate"], SOLVABLE)).any():
            found = ended.take(is_kept).found(n)
            found.vectors[:, STATE] = ended.vectors[is_kept, DETOUR, :n]
            self.detours = joined([self.detours, found])

    def take_detours(self) -> Found:
        """The detours so far, which are then forgotten."""
        detours, self.detours = self.detours, self.detours.take(np.empty(0, int))
        return detours

    def _learn_patience(self, ended: np.ndarray) -> None:
        """Allow orbits a multiple of the usual number of steps, once enough have settled or failed to."""
        self._lengths += ended["steps"][np.isin(ended["fate"], MOTIONS)].tolist()
        self._futile += int((ended["fate"] == Fate.UNSETTLED).sum())
        if len(self._lengths) + _PATIENCE * self._futile >= _ORBITS:
            usual = np.quantile(self._lengths[-_PATIENCE * _ORBITS :] or 0, _USUAL)
            self._patience = min(MOST_STEPS, _PATIENCE * int(usual))

    def _limit_steps(self) -> None:
        """Keep a few costly orbits from using up the work that the rest of the box needs.

        The price of a step is measured, and so includes implicit steps, shooting and idle lanes.
        """
        affordable = _SHARE * self._budget.left * self._steps / self._budget.spent
        steps = int(max(min(affordable, self._patience), 2 * COEXISTING))
        self.tally.most_steps, limits = steps, self.orbits["limit"]
        limits[:] = np.minimum(limits, np.maximum(steps, 2 * self.orbits["endurance"]))
