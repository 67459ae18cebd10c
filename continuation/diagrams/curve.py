"""A continued curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.diagrams.revisit import solutions_at
from continuation.errors import check_name, finite
from continuation.results.end import End
from continuation.results.kinds import PERIODIC, Kind
from continuation.results.point import Point
from continuation.stepper.frame import Frame

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes


class Curve:
    """Solutions of one kind, in order. `curve[name]` is an array along the curve.

    The name is a parameter, a state, "period", "stable", "stability", or a coefficient such as "l1".

    Attributes:
        kind: "equilibrium", "cycle", or the kind of bifurcation that the curve consists of.
        solutions: every computed solution, as a Point.
        points: the special ones. A branch of cycles does not list the points it is born in.
        ends: the first and the last End.
        warnings: what is doubtful or missing.
    """

    def __init__(
        self,
        kind: Kind,
        frame: Frame,
        solutions: Sequence[Point],
        ends: tuple[End, End],
        warnings: Sequence[str] = (),
    ) -> None:
        self.kind, self._frame, self.ends = kind, frame, ends
        self.solutions, self.warnings = list(solutions), list(warnings)
        births = [e.point for e in ends if kind == Kind.CYCLE and e.reason == "bifurcation"]
        self.points = [p for p in self.solutions if p.kind != kind and p not in births]

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, name: str) -> np.ndarray:
        frame, solutions = self._frame, self.solutions
        if name in frame.names:
            return self._values[:, frame.names.index(name)].copy()
        if name in frame.model._parameters:
            return np.full(len(self), frame.model._parameters[name])
        if name in frame.model.states:
            index = frame.model.states.index(name)
            return np.array([p._x[index] for p in solutions])
        check_name(name, self.keys(), "column")
        if name == "period":
            return np.array([_period(p) for p in solutions])
        if name in ("stable", "stability"):
            return np.array([getattr(p, name) for p in solutions])
        return np.array([p.coefficients.get(name, math.nan) for p in solutions])

    def keys(self) -> list[str]:
        """The names that `curve[name]` takes."""
        model, own = self._frame.model, [p for p in self.solutions if p.kind == self.kind]
        period = ["period"] if self.kind in PERIODIC else []
        coefficients = [name for p in own for name in p.coefficients]
        names = [*model._parameters, *model.states, *period, "stable", "stability", *coefficients]
        return list(dict.fromkeys(names))

    def minimum(self, state: str) -> np.ndarray:
        """The state's least value on each solution."""
        return self._extreme(state, 0)

    def maximum(self, state: str) -> np.ndarray:
        """The state's greatest value on each solution."""
        return self._extreme(state, 1)

    def _extreme(self, state: str, side: int) -> np.ndarray:
        check_name(state, self._frame.model.states, "state")
        i = self._frame.model.states.index(state)
        return np.array(
            [p.orbit._extremes[side, i] if p.orbit else p._x[i] for p in self.solutions]
        )

    def at(self, name: str, value: float) -> list[Point]:
        """Every solution on the curve at which the varied parameter `name` has this value."""
        check_name(name, self._frame.names, "varied parameter")
        return solutions_at(self, self._frame.names.index(name), finite(value, name))

    @cached_property
    def _values(self) -> np.ndarray:
        return np.array([self._frame.values(p) for p in self.solutions])

    @cached_property
    def _signatures(self) -> np.ndarray:
        rows = np.array([self._frame.signature(p) for p in self.solutions])
        for end, inner in ((0, 1), (-1, -2)) if len(rows) > 1 else ():
            if not rows[end, -1]:  # an equilibrium or a homoclinic orbit has no period of its own
                rows[end, -1] = rows[inner, -1]
        return rows

    @cached_property
    def _stabilities(self) -> list[str]:
        """Of each step between two solutions. Special points take their neighbours' side."""
        marks = [p.stability if p.kind == self.kind else "" for p in self.solutions]
        # So do a lone neutral solution, which has hit a bifurcation, and an end on a bound.
        for i in range(len(marks)):
            if marks[i] == "unknown" and marks[max(0, i - 1) : i + 2].count("unknown") == 1:
                marks[i] = ""
        for i in (0, -1):
            marks[i] = "" if self.ends[i].reason == "state bound" else marks[i]
        steps = []
        for i in range(len(self) - 1):
            own = set(marks[i : i + 2]) - {""}
            if not own:  # between a fold and a doubling, the critical multiplier is inside
                pair = {p.stability for p in self.solutions[i : i + 2]}
                own = {"unstable"} & pair or pair
            steps.append(own.pop() if len(own) == 1 else "unknown")
        return steps

    @cached_property
    def _stretches(self) -> list[tuple[int, int, str]]:
        """The first and last solution, and the stability, of each run of steps between changes."""
        stretches, first = [], 0
        for i, stability in enumerate(self._stabilities):
            if (
                self._stabilities[i + 1 : i + 2] != [stability]
                or self.solutions[i + 1].kind != self.kind
            ):
                stretches.append((first, i + 1, stability))
                first = i + 1
        return stretches

    def plot(self, y: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the curve. In one parameter, `y` is a state (by default the first) or "period"."""
        from continuation.plot.diagrams import plot_curves

        return plot_curves(self._frame, [self], self.points, [], y, ax)

    def to_dataframe(self) -> Any:
        """The solutions as a pandas DataFrame, one in each row."""
        from continuation.formats.tables import dataframe

        return dataframe([self])

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the solutions at full precision, one in each row."""
        from continuation.formats.tables import write_curves

        write_curves([self], path)

    def _repr_html_(self) -> str:
        from continuation.formats.display import curve_html

        return curve_html(self)

    def __repr__(self) -> str:
        labels = ", ".join(p.label for p in self.points) or "no special point"
        return f"<Curve of {len(self)} {self.kind} solutions with {labels}>"


def _period(point: Point) -> float:
    """The period, which at the Hopf end of a curve of cycles is that of the eigenvalues."""
    if point.period is not None:
        return point.period
    omega = point.coefficients.get("omega")
    return 2 * math.pi / omega if omega else math.inf
