"""Cycles on which a population nearly dies out are computed in its logarithm.

How low it falls decides when it returns, and a polynomial through its peak has no digit of that. Zero has
no logarithm, so equilibria, which may lie there, are always computed as they are written.
"""

import math
from dataclasses import replace

import numpy as np

from continuation.records.frame import Frame
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.tolerances import TINY

RARE = 1e-10  # of its peak: below, a population is lost in the rounding of the other unknowns
FLOOR = 1e-250  # of its size: it is still a normal double when a few factors have been applied


class LogFrame(Frame):
    """A frame in which the scaled `rare` states are log(x / scale). Its records are the plain frame's."""

    def __init__(self, plain: Frame, rare: tuple[int, ...]) -> None:
        super().__init__(
            plain.model, plain.box, plain.scaling, plain.tolerance, plain.effort, plain.budget
        )
        self._plain, self._rare, self.is_shown = plain, rare, plain.is_shown
        self.structure = plain.structure.in_logarithms(rare)
        self.bounds = [
            (i, side, math.log(end) if i in rare else end)
            for i, side, end in plain.bounds
            if i not in rare or end > 0
        ]
        self.bounds += [(i, 1, math.log(FLOOR)) for i in rare]
        self.bound_table = np.array(self.bounds, float)

    @property
    def plain(self) -> Frame:
        return self._plain

    def scaled(self, x: np.ndarray) -> np.ndarray:
        z = super().scaled(x)
        z[..., self._rare] = np.log(np.maximum(z[..., self._rare], TINY))
        return z

    def unscaled(self, z: np.ndarray) -> np.ndarray:
        linear = np.array(z, float)
        linear[..., self._rare] = np.exp(linear[..., self._rare])
        return super().unscaled(linear)

    def slopes(self, z: np.ndarray) -> np.ndarray:
        return np.where(np.isin(np.arange(self.n), self._rare), self.unscaled(z), self.scale)

    def profile(self, period: float, mesh: np.ndarray, linear: np.ndarray) -> Profile:
        grid = self.unscaled(self._plain.scaled(linear))
        return Profile(period, mesh, grid, logarithmic=self._rare)


def frame_of(frame: Frame, record: Record) -> Frame:
    """The frame in which to go on from this solution: with the logarithms that its orbit has."""
    return with_logarithms(frame, record.profile.logarithmic if record.profile else ())


def with_logarithms(frame: Frame, rare: tuple[int, ...]) -> Frame:
    plain = frame.plain
    return plain.kept((LogFrame, rare), lambda: LogFrame(plain, rare)) if rare else plain


def positive_populations(frame: Frame, lows: np.ndarray) -> tuple[int, ...]:
    """The states that have a logarithm along an orbit with these minima, and cannot cross zero."""
    return tuple(i for i in frame.populations if lows[i] > 0)


def in_logarithms(frame: Frame, record: Record) -> Record | None:
    """The same cycle, to be followed by the logarithms of its populations. None if it is already."""
    assert record.profile is not None
    rare = positive_populations(frame, record.profile.grid.min(axis=(0, 1)))
    if set(rare) <= set(record.profile.logarithmic):
        return None
    return replace(record, profile=replace(record.profile, logarithmic=rare))
