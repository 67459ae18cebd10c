"""Where fresh orbits start."""

import numpy as np

from continuation.attractors.course import ASIDE
from continuation.attractors.ensemble import Found
from continuation.attractors.orbit import HIGH, LOW, STATE
from continuation.attractors.roots import into_bounds, onto_leaf
from continuation.numerics.roots import rates_on_planes
from continuation.problems.field import rates_at
from continuation.records.frame import Frame
from continuation.records.histories import with_constant_past
from continuation.records.kinds import Fate
from continuation.stepper.setting import HUGE
from continuation.tolerances import SLACK

NUDGE = 1e-3  # of a state's size: no start may lie in an invariant subspace by accident
ROOT_STARTS = 3  # of Newton's method, for each fresh orbit

_LEAST_INFLATION = 0.5  # of a known range, from which a start is drawn
_MOST_INFLATION = 5.0
_REMOTE = 0.25  # of the starts: rest and a forced response say nothing of how large a cycle is
_REMOTEST = 30.0  # sizes
_DECADES = 3.0  # below the least known value of a positive state, and at most
_SPAN = 12.0  # decades below the greatest: a lower start would only take long to return
_ROOT_DECADES = 3.0  # above all that is known, to which Newton's starts reach in single states
_PROBES = 16  # states, at which the rates on a plane are tried
_FARTHER = 10  # times as far out, a plane must still turn orbits back
_MOST_LEVELS = 6  # equilibria, through which invariant planes are sought


class Starts:
    """Random scaled states that cover all that the known solutions visit, and more.

    A state that can never cross some level, as a population cannot cross zero, stays on the side on
    which the model's start has it. States that drive each other back up wherever one is zero, as
    concentrations and gates do, are drawn positive if the model's start has them so.
    """

    def __init__(self, frame: Frame, values: np.ndarray, roots: np.ndarray) -> None:
        """The planes are tried at each row of `values`, through zero and through the `roots` (any, n)."""
        self.frame, self.random = frame, np.random.default_rng(0)
        self._zero = frame.scaled(np.zeros(frame.n))
        self._is_positive, self._typical = frame.start >= self._zero, values[0]
        probes = frame.start + self.random.standard_normal((_PROBES, frame.n))
        levels = np.vstack([self._zero, roots[:: 1 + len(roots) // _MOST_LEVELS]])
        is_invariant = abs(frame.start - levels) > SLACK
        for place in values:
            beside = np.nan_to_num(abs(rates_at(frame, probes, place))).max(axis=0)
            on_planes = np.nan_to_num(abs(self._on_planes(place, probes, levels))).max(axis=0)
            is_invariant &= on_planes < SLACK * beside
            self._try_orthant(place, probes)
        gaps = np.where(is_invariant, abs(frame.start - levels), np.inf)
        self._levels = levels[gaps.argmin(axis=0), np.arange(frame.n)]  # of the nearest planes
        self._sides = np.sign(frame.start - self._levels) * is_invariant.any(axis=0)

    def _try_orthant(self, values: np.ndarray, probes: np.ndarray) -> None:
        """Give up the states that some others can drive below zero, until those left hold."""
        for _ in range(self.frame.n):
            before = self._is_positive.copy()
            led = self._positive(probes)
            led = np.vstack([led, self._zero + _FARTHER * (led - self._zero)])
            self._is_positive &= (self._on_planes(values, led, self._zero[None]) >= 0).all((0, 1))
            if (before == self._is_positive).all():
                return

    def _on_planes(self, values: np.ndarray, states: np.ndarray, levels: np.ndarray) -> np.ndarray:
        address = self.frame.structure.vector_field(False).address
        return rates_on_planes(address, self.frame.constants_at(values), states, levels)

    def _positive(self, states: np.ndarray) -> np.ndarray:
        return np.where(self._is_positive, self._zero + abs(states - self._zero), states)

    def fresh(self, count: int, known: Found, decades: float = 1.0) -> np.ndarray:
        """Draw starts, each from the inflated range of one known solution or of all that attract.

        In every other one, the positive states go by decades, up to so many above the range.
        """
        random, start, n = self.random, self.frame.start, self.frame.n
        lows, highs = (np.vstack([start, known.vectors[:, end]]) for end in (LOW, HIGH))
        attracts = np.append(True, known.findings["fate"] != Fate.REPELLER)
        # Near an asymptote, an unstable equilibrium lies at any distance. Orbits from there only crawl back.
        sizes = np.maximum(1.0, np.maximum(highs, -lows))
        usual = np.flatnonzero((sizes < _REMOTEST * sizes[attracts].max(axis=0)).all(axis=1))
        chosen = usual[random.integers(len(usual), size=count)]
        of_all = random.random((count, 1)) < 1 / 2
        chosen[random.random(count) < 1 / _PROBES] = 0
        low = np.where(of_all, lows[attracts].min(axis=0), lows[chosen])
        high = np.where(of_all, highs[attracts].max(axis=0), highs[chosen])
        inflation = np.exp(
            random.uniform(np.log(_LEAST_INFLATION), np.log(_MOST_INFLATION), (count, 1))
        )
        offsets = inflation * random.uniform(-0.5, 0.5, (count, n))
        least = np.maximum(1.0, abs(high)) * random.random((count, 1))  # for a range that is narrow
        if self.frame.dynamics.forced or not (known.findings["period"] > 0).any():
            is_remote = random.random((count, 1)) < _REMOTE
            least *= _REMOTEST ** (is_remote * random.random((count, 1)))
        states = (low + high) / 2 + offsets * np.maximum(high - low, least)
        top = np.log10(np.maximum(high - self._zero, np.where(of_all, 10 ** (decades - 1), NUDGE)))
        bottom = np.log10(np.maximum(low - self._zero, 10 ** (top - _SPAN)))
        span = top - bottom + _DECADES * random.random((count, 1))
        exponents = (top + bottom) / 2 + offsets * span
        kept = exponents.clip(top - _SPAN, top + decades)
        # States that were cut to the same limit would lie in the invariant plane of a symmetry.
        by_decades = self._zero + 10 ** (kept + ASIDE * np.sin(exponents - kept))
        is_logarithmic = self._is_positive & (random.random((count, 1)) < 1 / 2)
        states = self.admitted(self._positive(np.where(is_logarithmic, by_decades, states)))
        return with_constant_past(states, self.frame.system.histories)

    def guesses(self, count: int, known: Found) -> np.ndarray:
        """Starts for Newton's method, which cost little however far out they are.

        In every third one, all positive states are raised together. That opens every gate, and so leads
        to the upper state of a switch, which may lie many decades above the lower one.
        """
        states = self.fresh(count, known, _ROOT_DECADES)
        raised = states[::ROOT_STARTS]
        factors = HUGE ** (self.random.random((len(raised), 1)) * self._is_positive)
        raised[:] = self.admitted(self._zero + factors * (raised - self._zero))
        return states

    def beside(self, solutions: Found, farthest: float = 1.0) -> np.ndarray:
        """A start next to each solution: just off an equilibrium, and up to so many swings from a motion.

        The basins of resonances are thin shells round the cycle from which they come. A solution beyond
        an invariant level other than zero, as at the other state of a switch, gets a start on its own side.
        """
        z, count = solutions.vectors[:, STATE], len(solutions.findings)
        swings = solutions.vectors[:, HIGH] - solutions.vectors[:, LOW]
        shares = farthest * ASIDE ** self.random.random((count, 1))
        sizes = np.maximum(shares * swings, ASIDE * np.maximum(1.0, abs(z)))
        is_beyond = (self._sides * (z - self._levels) < -NUDGE) & (self._levels != self._zero)
        return self.admitted(self._scattered(z, sizes), is_beyond)

    def admitted(self, states: np.ndarray, is_free: np.ndarray | bool = False) -> np.ndarray:
        """The states, reflected into the bounds, and onto the start's side of each invariant plane.

        No plane holds an entry that `is_free`.
        """
        mirrored = self._levels + self._sides * abs(states - self._levels)
        states = into_bounds(self.frame, np.where((self._sides == 0) | is_free, states, mirrored))
        return onto_leaf(self.frame, states, self._typical)

    def nudged(self, states: np.ndarray, size: float = NUDGE) -> np.ndarray:
        """States next to these. A population is nudged in proportion to itself."""
        sizes = np.maximum(1.0, abs(states))
        sizes[:, self.frame.populations] = states[:, self.frame.populations]
        return into_bounds(self.frame, self._scattered(states, size * sizes))

    def _scattered(self, states: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The states, moved at random by about these sizes. None crosses a zero that no orbit could."""
        moved = states + sizes * self.random.standard_normal(states.shape)
        return np.where(states > self._zero, self._positive(moved), moved)
