"""Whether an integrated orbit has been captured by a stable solution."""

import math

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.nearest import distances
from continuation.results.frame import Frame
from continuation.results.record import Record

# An orbit this near, in sizes of the equilibrium or swings of the cycle, corrects to that solution.
CAPTURED = 1e-3
EARLIER = 10 * CAPTURED  # how near it must have been some time before
_STILL = 1e-2  # of a state's size: the least swing that a forced cycle is measured against
NEAR = 0.3  # by the same measure: farther out, the linearisation says nothing
_LINEAR_SHARE = 0.3  # of the linear rate: a slower approach may be one to something in between
_CLEAR_DECAY = 0.02  # a smaller change in the distance's logarithm is lost in the sampling
_SAMPLES = 40


class Basin:
    """The neighbourhood of a stable equilibrium or cycle."""

    def __init__(self, frame: Frame, record: Record) -> None:
        self.frame, self.record = frame, record
        self.weights = frame.weights(record)
        if record.profile is None:
            self._rate = -max(record.spectrum.real.tolist())
            return
        swing = (record.extremes[1] - record.extremes[0]) * self.weights
        self.weights = self.weights / max(*swing.tolist(), _STILL * frame.forced, 1e-300)
        multipliers = abs(record.spectrum[: None if frame.forced else -1])
        self._rate = -math.log(max([1e-300, *multipliers.tolist()])) / record.profile.period

    @property
    def grid(self) -> np.ndarray:
        """An equilibrium is an orbit of one interval."""
        profile = self.record.profile
        return profile.grid if profile else self.record.x[None, None].repeat(POINTS, 1)

    def distances(self, rows: np.ndarray) -> np.ndarray:
        """Of the rows (z, t). For a forced model, each must lie at a whole period of the forcing."""
        frame, profile, states = self.frame, self.record.profile, self.frame.unscaled(rows[:, :-1])
        if profile is not None and not frame.forced:
            return distances(profile.grid, states, self.weights)
        if profile is None:
            return np.sqrt((states - self.record.x) ** 2 @ self.weights**2)
        cover = round(profile.period / frame.forcing_period(frame.values(self.record)))
        targets = profile.at(np.arange(cover) / cover)
        return np.linalg.norm((states[:, None] - targets) * self.weights, axis=2).min(axis=1)

    def has_captured(self, rows: np.ndarray, reach: float = CAPTURED) -> bool:
        """Whether the rows have been next to the solution for a good part of their time."""
        if not self.distances(rows[-1:])[0] < reach:
            return False
        earlier = rows[[len(rows) * 3 // 4, len(rows) * 7 // 8]]
        return bool(self.distances(earlier).max() < max(reach, EARLIER))

    def is_approached(self, rows: np.ndarray) -> bool:
        """Whether each quarter of the rows lies nearer than the one before."""
        parts = (part[:: 1 + len(part) // _SAMPLES] for part in np.array_split(rows, 4))
        return bool(
            (np.diff([self.distances(part).mean() for part in parts if len(part)]) < 0).all()
        )

    def draws_in(self, rows: np.ndarray) -> bool:
        """Whether the rows approach the solution about as fast as its linearisation says."""
        if not self.distances(rows[-1:])[0] < NEAR:
            return False
        quarter = max(1, len(rows) // 4)
        ends = rows[:quarter], rows[-quarter:]
        if self.record.profile is not None:
            ends = tuple(part[:: 1 + len(part) // _SAMPLES] for part in ends)  # type: ignore[assignment]
        early, late = (np.log(self.distances(part) + 1e-300).mean() for part in ends)
        expected = self._rate * (ends[1][:, -1].mean() - ends[0][:, -1].mean())
        return bool(early - late > max(_LINEAR_SHARE * expected, _CLEAR_DECAY))
