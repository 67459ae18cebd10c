"""An attractor as users see it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from continuation.errors import ModelWarning, check_name
from continuation.model.model import Model, notes_of, source_of
from continuation.model.placed import model_at
from continuation.records.motion import Motion
from continuation.records.shown import shown_motion
from continuation.results.point import Point, point_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Attractor:
    """What orbits settle on, at one set of parameter values.

    >>> import eibif
    >>> model = eibif.Model({"x": "y", "y": "(1 - x^2)*y - x"})
    >>> (cycle,) = eibif.attractors(model)
    >>> cycle.kind, round(cycle.period, 6), round(cycle.maximum("x"), 6), cycle.peaks("x")
    ('cycle', 6.663287, 2.00862, 1)

    The methods raise InputError for a name that is no state.

    Attributes:
        share: of the starts, those that reached it. It is 0 if only a curve led to it, or one of the
            further starts that are made for the sake of small basins.
    """

    _motion: Motion
    share: float
    _doubts: tuple[str, ...] = ()  # about the list that it is in

    @property
    def kind(self) -> str:
        """One of "rest", "cycle", "torus", "chaos" and "heteroclinic".

        Or "unsettled", for orbits on which the evidence does not decide.
        """
        return str(self._motion.kind)

    @property
    def model(self) -> Model:
        """The model at these parameters, with its start on the attractor."""
        shown = shown_motion(self._motion)
        return model_at(self._motion.model, shown.varied, shown.x, started=True)

    @property
    def notes(self) -> list[str]:
        """One line for each thing that eibif did to the model on its own, and for any doubt."""
        return notes_of(self._motion.model) + list(self._doubts)

    @property
    def pattern(self) -> str | None:
        """How identical nodes stand to each other. None if the model has none.

        It is "in phase", "antiphase", "wave", or the sizes of the groups that move as one, such as
        "clusters 2+1". At rest, nodes that are all equal are "uniform".
        """
        from continuation.attractors.patterns import nodes_of, pattern_of

        motion, model = motion_of(self), self.model
        course = np.append(motion.x, 0.0)[None] if motion.course is None else motion.course
        size = motion.record.scaling.scale.min() if motion.record else 0.0
        return pattern_of(nodes_of(model), course, motion.period, size)

    @property
    def period(self) -> float | None:
        """Of a cycle, else None."""
        return self._motion.period

    @property
    def lyapunov(self) -> tuple[float, ...]:
        """The leading Lyapunov exponents, at most four, largest first."""
        return self._motion.lyapunov

    @property
    def point(self) -> Point | None:
        """The exact equilibrium or cycle, from which curves can be continued.

        None for other kinds, and for a cycle that only integration can follow.
        """
        return point_of(self._motion.record) if self._motion.record else None

    def minimum(self, state: str) -> float:
        """The state's least value."""
        return float(self._motion.extremes[0, self._index(state)])

    def maximum(self, state: str) -> float:
        """The state's greatest value."""
        return float(self._motion.extremes[1, self._index(state)])

    def peaks(self, state: str) -> int | None:
        """The state's maxima in one period: the spikes in a burst. 0 at rest, and None without a period.

        A maximum counts if it stands out by a twentieth of the state's range.
        """
        index, peaks = self._index(state), self._motion.peaks
        return None if peaks is None else peaks[index]

    def plot(self, *states: str, ax: Axes | None = None) -> Axes:
        """Draw the course of these states, by default all, in time. Returns the axes."""
        from continuation.plot.solutions import plot_motion

        return plot_motion(motion_of(self), states, ax)

    def _index(self, state: str) -> int:
        check_name(state, source_of(self._motion.model).states, "state")
        return source_of(self._motion.model).states.index(state)

    def __repr__(self) -> str:
        period = f" of period {self.period:.7g}" if self.period else ""
        return f"<Attractor: {self.kind}{period}, from {self.share:.0%} of the starts>"


def listed(found: Sequence[tuple[Motion, float]], doubts: Sequence[str]) -> list[Attractor]:
    """The attractors with these shares. A ModelWarning tells each doubt that they are all."""
    for doubt in doubts:
        warnings.warn(doubt, ModelWarning, stacklevel=5)
    return [Attractor(motion, share, tuple(doubts)) for motion, share in found]


def motion_of(attractor: Attractor) -> Motion:
    """In the user's states and parameters."""
    return shown_motion(attractor._motion)
