"""An orbit that is integrated in ever longer stretches, at the cost of the budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from continuation.attractors.cycles import TOLERANCE
from continuation.attractors.loops import Loop, forced_returns, near_returns
from continuation.results.frame import Frame
from continuation.simulation.flow import Flow

_LOOK_WORK, _STEPS_PER_WORK = 0.3, 8000  # per state: the cost of a stretch, fitted to its time
_IMPLICIT_COST = 6  # explicit steps
_FOREVER = 1e25  # a time that only an orbit at rest gets to
_STEPS_PER_PERIOD = 25  # a first guess, for a forced orbit
_FEWEST_PERIODS = 4
_GROWING = 1.02  # the factor by which a swing must grow within a stretch for that to be clear
_LINGERING, _PUSH = (
    0.05,
    0.02,
)  # scaled swings: of an orbit that lingers, and the least after a push


@dataclass(frozen=True)
class Stretch:
    rows: np.ndarray  # (z, t) after each step
    strobes: np.ndarray | None  # of a forced orbit: which rows lie at whole periods

    @property
    def samples(self) -> np.ndarray:
        """The rows that can be compared with a stable solution."""
        return self.rows if self.strobes is None else self.rows[self.strobes]

    def loops(self) -> Iterator[Loop]:
        if self.strobes is None:
            return near_returns(self.rows)
        return forced_returns(self.rows, self.strobes)


class Course:
    def __init__(self, frame: Frame, value: float, z: np.ndarray) -> None:
        self.frame = frame
        self.flow = Flow(frame.structure, frame.constants_at([value]), z, TOLERANCE)
        self._period = frame.forcing_period([value]) if frame.forced else 0.0
        self._steps_per_period = float(_STEPS_PER_PERIOD)

    @property
    def z(self) -> np.ndarray:
        return self.flow.z[:-1].copy()

    @property
    def is_at_rest(self) -> bool:
        return bool(self.flow.z[-1] >= _FOREVER)

    def advance(self, steps: int) -> Stretch | None:
        """About so many more steps. None if they get nowhere. Raises BlowUp."""
        if not self.frame.forced:
            rows = self.flow.steps(steps, np.array([_FOREVER]))
            self._charge(len(rows))
            return Stretch(rows, None) if len(rows) else None
        count = max(_FEWEST_PERIODS, math.ceil(steps / self._steps_per_period))
        times = (
            math.floor(self.flow.z[-1] / self._period + 1e-9) + 1 + np.arange(count)
        ) * self._period
        rows = self.flow.steps(max(4 * steps, 20_000), times)
        self._charge(len(rows))
        strobes = np.flatnonzero(np.isin(rows[:, -1], times))
        self._steps_per_period = len(rows) / max(1, len(strobes))
        return Stretch(rows[: strobes[-1] + 1], strobes) if len(strobes) > 1 else None

    def hasten(self, stretch: Stretch) -> None:
        """Move an orbit that lingers by a weakly unstable solution further along its way out."""
        states = stretch.samples[:, :-1]
        quarter, sizes = max(1, len(states) // 4), np.maximum(1.0, abs(states[-1]))
        early, late = (
            (np.ptp(part, axis=0) / sizes).max() for part in (states[:quarter], states[-quarter:])
        )
        offset = states[-1] - states.mean(axis=0)
        distance = (abs(offset) / sizes).max()
        if _GROWING * early < late < _LINGERING and distance > 0:
            self.flow.z[:] = stretch.samples[-1]
            self.flow.z[:-1] += offset * (max(2.0, _PUSH / distance) - 1)

    def _charge(self, steps: int) -> None:
        cost = _IMPLICIT_COST if self.flow.is_stiff else 1
        self.frame.budget.spend(_LOOK_WORK + cost * steps * (1 + self.frame.n) / _STEPS_PER_WORK)
