"""Lyapunov exponents of an integrated orbit, and what they say about its attractor."""

from dataclasses import dataclass

import numpy as np

from continuation.numerics.lyapunov import stretching
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind
from continuation.results.motion import LEADING

_ALIGNING = 0.1  # of the rows: the vectors turn into their directions here, and it does not count
_STEPS_PER_WORK = 5000  # for each state, fitted to the time
# The rest are growths over half of the orbit, as logarithms.
_CHAOTIC = 8.0  # a factor of 3000, twice over; shear alone stretches only in proportion to time
_STEADY = 3.0  # the largest ratio between the halves: in a transient the stretching stops
_NEUTRAL = 1.0  # what the uneven speeds on a torus can fake
_SPIRAL, _ALIKE = 0.05, 0.3  # a smaller decay that is alike in both halves is real all the same
_ATTRACTS = -2.0  # clearly more than a neutral direction can fake


@dataclass(frozen=True)
class Growth:
    """The stretching along an orbit, step by step: the leading directions, then a volume."""

    times: np.ndarray  # (steps + 1,)
    logs: np.ndarray  # (steps, leading + 1)
    states: int

    @property
    def exponents(self) -> tuple[float, ...]:
        """Over the whole orbit, in falling order."""
        return self._complete(self.logs.sum(axis=0) / (self.times[-1] - self.times[0]))

    @property
    def smoothed(self) -> tuple[float, ...]:
        """The same with a weight that fades at both ends, which converges far faster on a torus.

        See Das, Saiki, Sander and Yorke, Nonlinearity 30 (2017).
        """
        return self._complete(self._weighted(slice(None)))

    def kind(self, forced: bool) -> AttractorKind | None:
        """Chaos or a torus, if the two halves of the orbit agree on that."""
        middle, span = len(self.logs) // 2, (self.times[-1] - self.times[0]) / 2
        halves = slice(None, middle), slice(middle, None)
        leading = sorted(self.logs[half, 0].sum() for half in halves)
        if leading[0] > max(_CHAOTIC, leading[1] / _STEADY):
            return AttractorKind.CHAOS
        neutral = 1 if forced else 2  # the forcing's phase is the other direction
        growth = np.array([self._weighted(half) for half in halves]) * span
        if self.states <= neutral - forced or abs(growth[:, :neutral]).max() > _NEUTRAL:
            return None
        first, second = growth[:, :neutral].sum(axis=1)
        decays = abs(first) > _SPIRAL and abs(first - second) < _ALIKE * abs(first)
        # A spiral that decays too slowly to be seen has one neutral direction too many.
        attracts = growth[:, neutral].max() < _ATTRACTS and growth[:, -1].max() < _ATTRACTS
        return AttractorKind.TORUS if attracts and not decays else None

    def _weighted(self, steps: slice) -> np.ndarray:
        begins, ends, logs = self.times[:-1][steps], self.times[1:][steps], self.logs[steps]
        share = ((begins + ends) / 2 - begins[0]) / (ends[-1] - begins[0])
        weights = np.exp(-1 / (share * (1 - share) + 1e-300))
        return weights @ logs / (weights @ (ends - begins))

    def _complete(self, rates: np.ndarray) -> tuple[float, ...]:
        """Stiff steps understate the fastest decay. If all others are known, the volume gives it."""
        leading = rates[:-1].copy()
        if len(leading) == self.states:
            leading[-1] = rates[-1] - leading[:-1].sum()
        return tuple(sorted(leading.tolist(), reverse=True))


def growth_along(
    frame: Frame, value: float, rows: np.ndarray, aligning: int | None = None
) -> Growth:
    """Along the rows (z, t), less the first `aligning` steps."""
    field, count = frame.structure.vector_field(True), min(frame.n, LEADING)
    generic = np.cos(1.0 + np.outer(np.arange(frame.n) + 1, np.arange(count) + 1) ** 2)
    vectors = np.ascontiguousarray(np.linalg.qr(generic)[0].T)
    constants = frame.constants_at([value])
    first = int(_ALIGNING * len(rows)) if aligning is None else aligning
    logs, effort = stretching(field.address, field.pattern, constants, rows, vectors, first)
    frame.budget.spend(effort * frame.n / _STEPS_PER_WORK)
    return Growth(rows[first:, -1], logs[first:], frame.n)
