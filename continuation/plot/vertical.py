"""What the vertical axis of a diagram in one parameter shows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from continuation.model.model import system_of
from continuation.model.quantity import Quantity
from continuation.model.system import System
from continuation.plot import style
from continuation.records.frame import Frame
from continuation.records.motion import (
    Motion,
    exponents_of,
    orbit_diagram_values,
    peaks_of,
    sampled,
    turning_values,
)
from continuation.records.record import Record

# Rows (states, t) on an attractor, and which of them lie at whole periods of a forcing, if any.
Courses = Callable[[Motion], tuple[np.ndarray, np.ndarray | None]]


class Vertical(ABC):
    """`title` is for matplotlib, and `name` is plain text."""

    spans = False  # whether a cycle is drawn by its maximum and its minimum
    only_stable = False  # whether it measures attractors, so that unstable solutions have no place
    uses_period = False  # whether it does so for equilibria, because it depends on the period
    state: int | None = None  # the number of the state that it is

    def __init__(self, name: str, title: str | None = None) -> None:
        self.name, self.title = name, title or style.math_name(name)

    @abstractmethod
    def of_solution(self, record: Record) -> list[float]:
        """Its heights, the greater first. There may be none."""

    def at_rest(self, record: Record) -> list[float]:
        """The same for a solution on a branch of equilibria, where a Hopf point has no period."""
        return self.of_solution(record)

    @abstractmethod
    def of_motion(self, motion: Motion) -> list[float]: ...


def vertical(frame: Frame, y: str, courses: Courses | None = None) -> Vertical:
    """A model's own names come first. Raises InputError unless y is a name or a formula."""
    system = frame.system
    if y in frame.model.states:
        return _State(y, frame.model.states.index(y), courses if frame.dynamics.forced else None)
    if y == "peaks" and not _is_own(system, y):
        title = f"peaks of {style.math_name(frame.model.states[0])} in a period"
        return _Peaks(y, title)
    if y == "lyapunov" and not _is_own(system, y):
        return _Exponent(y, "largest Lyapunov exponent")
    return _Formula(y, Quantity(system, y), courses)


def _is_own(system: System, name: str) -> bool:
    return name in system.outputs or name in system.parameters or name in system.derived


class _State(Vertical):
    spans = True
    state: int

    def __init__(self, name: str, state: int, courses: Courses | None) -> None:
        """A forced motion has kept one value for each period, and needs its `courses` for its extremes."""
        super().__init__(name)
        self.state, self._courses = state, courses

    def of_solution(self, record: Record) -> list[float]:
        low, high = record.extremes[:, self.state].tolist()
        return [high, low] if record.profile else [high]

    def of_motion(self, motion: Motion) -> list[float]:
        if self._courses is None or self.name in (system_of(motion.model).angles or ()):
            return list(motion.turns[self.state])
        return list(orbit_diagram_values(self._courses(motion)[0][:, self.state]))


class _Peaks(Vertical):
    only_stable = True

    def of_solution(self, record: Record) -> list[float]:
        return [peaks_of(record)[0]] if record.stable else []

    def of_motion(self, motion: Motion) -> list[float]:
        return list(motion.peaks[:1]) if motion.peaks else []


class _Exponent(Vertical):
    only_stable = True

    def of_solution(self, record: Record) -> list[float]:
        return [exponents_of(record)[0]] if record.stable else []

    def of_motion(self, motion: Motion) -> list[float]:
        return list(motion.lyapunov[:1])


class _Formula(Vertical):
    """Stable rest and a homoclinic orbit have an infinite period, and so the frequency 0."""

    def __init__(self, name: str, quantity: Quantity, courses: Courses | None) -> None:
        super().__init__(name)
        self._quantity, self._courses, self.spans = quantity, courses, quantity.varies_in_time
        self.uses_period = quantity.uses_period

    def of_solution(self, record: Record) -> list[float]:
        """The heights at which one solution is drawn. There are none if the formula means nothing for it."""
        period, omega = record.period, record.coefficients.get("omega")
        if period is None:
            period = 2 * math.pi / omega if omega else math.inf
            if self.uses_period and not (omega or record.stable):
                return []
        rows = (
            sampled(record.profile)
            if record.profile and self.spans
            else np.append(record.x, 0.0)[None]
        )
        values = self._quantity.along(rows, record.parameters, period)
        if record.profile and not np.isfinite(values).all():  # a homoclinic orbit's long period
            values = self._quantity.along(rows, record.parameters, record.profile.period)
        if len(values) > 1:
            values = np.append(values, turning_values(values)[0])
        heights = [values.max(), values.min()] if len(values) > 1 else [values[0]]
        return [float(x) for x in heights if math.isfinite(x)]

    def at_rest(self, record: Record) -> list[float]:
        if not self.uses_period:
            return self.of_solution(record)
        value = self._quantity.along(np.append(record.x, 0.0)[None], record.parameters, math.inf)[0]
        return [float(value)] if math.isfinite(value) else []

    def of_motion(self, motion: Motion) -> list[float]:
        parameters = system_of(motion.model).parameters | motion.varied
        if self.uses_period and not motion.period:
            return []
        period = motion.period or math.inf
        if not self.spans:
            return list(self._quantity.along(np.append(motion.x, 0.0)[None], parameters, period))
        assert self._courses is not None
        return list(
            orbit_diagram_values(self._quantity.along(self._courses(motion)[0], parameters, period))
        )
