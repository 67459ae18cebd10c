"""Signals that are added to a parameter during a simulation. Time is in milliseconds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from continuation.errors import InputError, finite, positive

Wave = tuple[float, float, float]  # amplitude, angular frequency, time of phase 0


class Stimulus:
    """A function of time that knows its jumps. Stimuli add with `+`."""

    def _parts(self) -> tuple[Stimulus, ...]:
        return (self,)

    def _edges(self) -> list[float]:
        """The times at which the signal jumps."""
        return [edge for part in self._parts() for edge in part._edges()]

    def _waves(self, t: float) -> list[Wave]:
        """The cosines that make up the signal between the two edges around t."""
        return [wave for part in self._parts() for wave in part._waves(t)]

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return sum((part(t) for part in self._parts()), np.zeros(np.shape(t)))

    def __add__(self, other: Stimulus | Callable[[float], float]) -> Stimulus:
        return _Sum(self._parts() + as_stimulus(other)._parts())

    __radd__ = __add__


@dataclass(frozen=True)
class _Sum(Stimulus):
    parts: tuple[Stimulus, ...]

    def _parts(self) -> tuple[Stimulus, ...]:
        return self.parts


@dataclass(frozen=True)
class Sinusoid(Stimulus):
    """amplitude * cos(2 pi frequency t) from `onset` until `offset`, with the frequency in Hz.

    Raises InputError unless the frequency is positive and the offset comes after the onset.
    """

    amplitude: float
    frequency: float
    onset: float = 0.0
    _: KW_ONLY
    offset: float = math.inf

    def __post_init__(self) -> None:
        finite(self.amplitude, "the sinusoid's amplitude")
        positive(self.frequency, "the sinusoid's frequency")
        finite(self.onset, "the sinusoid's onset")
        if self.offset != math.inf and finite(self.offset, "the sinusoid's offset") <= self.onset:
            raise InputError("the sinusoid's offset must come after its onset")

    def _edges(self) -> list[float]:
        return [self.onset, self.offset]

    def _waves(self, t: float) -> list[Wave]:
        on = self.onset <= t < self.offset
        return [(self.amplitude, 2e-3 * math.pi * self.frequency, 0.0)] if on else []

    def __call__(self, t: ArrayLike) -> np.ndarray:
        t = np.asarray(t, float)
        wave = self.amplitude * np.cos(2e-3 * math.pi * self.frequency * t)
        return np.where((self.onset <= t) & (t < self.offset), wave, 0.0)


@dataclass(frozen=True)
class Pulse(Stimulus):
    """A constant `amplitude` from `onset`, for `duration`. Raises InputError unless that is positive."""

    amplitude: float
    onset: float
    duration: float

    def __post_init__(self) -> None:
        finite(self.amplitude, "the pulse's amplitude")
        finite(self.onset, "the pulse's onset")
        positive(self.duration, "the pulse's duration")

    def _edges(self) -> list[float]:
        return [self.onset, self.onset + self.duration]

    def _waves(self, t: float) -> list[Wave]:
        return [(self.amplitude, 0.0, 0.0)] if self.onset <= t < self.onset + self.duration else []

    def __call__(self, t: ArrayLike) -> np.ndarray:
        t = np.asarray(t, float)
        return np.where((self.onset <= t) & (t < self.onset + self.duration), self.amplitude, 0.0)


class Signal(Stimulus):
    """Any Python function of time. List the times of its jumps in `edges`, so that steps land there."""

    def __init__(self, function: Callable[[float], float], *, edges: Iterable[float] = ()) -> None:
        if not callable(function):
            raise InputError(
                f"a stimulus must be a Sinusoid, a Pulse or a function, not {function!r}"
            )
        self._function = function
        self._jumps = [finite(edge, "an edge of the signal") for edge in edges]

    def _edges(self) -> list[float]:
        return self._jumps

    def _waves(self, t: float) -> list[Wave]:
        return []

    def _value(self, t: float) -> float:
        return finite(self._function(t), f"the stimulus at t = {t:g}")

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return np.reshape([self._value(time) for time in np.ravel(t).tolist()], np.shape(t))


Drive = Stimulus | Callable[[float], float]


def edges_of(stimulus: Stimulus) -> list[float]:
    """The times at which the stimulus jumps."""
    return stimulus._edges()


def briefest(stimulus: Stimulus) -> float:
    """The shortest time between two jumps of one of its parts."""
    gaps = [abs(gap) for part in stimulus._parts() for gap in np.diff(edges_of(part))]
    return min(filter(None, gaps), default=math.inf)


def waves_of(stimulus: Stimulus, t: float) -> list[Wave]:
    """The cosines that make up the stimulus between the two edges around t."""
    return stimulus._waves(t)


def signals_of(stimulus: Stimulus) -> list[Callable[[float], float]]:
    """Its parts that are Python functions."""
    return [part._value for part in stimulus._parts() if isinstance(part, Signal)]


def as_stimulus(value: Drive) -> Stimulus:
    return value if isinstance(value, Stimulus) else Signal(value)
