"""A continued curve as users see it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from continuation.entry import public_call
from continuation.errors import check_name, finite
from continuation.expressions.families import gathered
from continuation.model.model import notes_of
from continuation.records.branch import Branch
from continuation.records.kinds import PERIODIC
from continuation.records.record import Record
from continuation.records.shown import shown_branch
from continuation.results.end import End
from continuation.results.point import Point, point_of

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from pandas import DataFrame


class Curve:
    """Solutions of one kind, in order. `curve[name]` is an array along the curve.

    >>> import eibif
    >>> model = eibif.Model({"x": "a - x^2"}, {"a": 1}, {"x": 1})
    >>> curve = eibif.continue_equilibria(model, {"a": (-1, 4)})
    >>> bool(abs(curve["x"] ** 2 - curve["a"]).max() < 1e-9)
    True
    >>> sorted((round(p.state["x"], 8), p.stability) for p in curve.at("a", 2.25))
    [(-1.5, 'unstable'), (1.5, 'stable')]

    The name is a parameter, a state, "period", "stable", "stability", or a coefficient such as "l1".
    Any other raises InputError.

    Attributes:
        kind: "equilibrium", "cycle", or the kind of bifurcation that the curve consists of.
        points: the special ones. A branch of cycles does not list the points it is born in.
        ends: the first and the last End.
        warnings: what is doubtful or missing.
    """

    def __init__(self, branch: Branch) -> None:
        self._branch, self.kind, self.warnings = branch, branch.kind, branch.warnings
        self._shown = shown_branch(branch)
        self.points = [point_of(record) for record in branch.special]
        first, last = (End(end.reason, point_of(end.record)) for end in branch.ends)
        self.ends = (first, last)

    @cached_property
    def solutions(self) -> list[Point]:
        """Every computed solution."""
        return [point_of(record) for record in self._branch.records]

    @property
    def notes(self) -> list[str]:
        """One line for each thing that eibif did to the model on its own."""
        return notes_of(self._branch.frame.model)

    def __len__(self) -> int:
        return len(self._branch)

    def __getitem__(self, name: str) -> np.ndarray:
        """One value for each solution: of a parameter, a state, the period, the stability or a
        coefficient.
        """
        frame, records = self._shown.frame, self._shown.records
        if name in frame.names:
            return self._shown.values[:, frame.names.index(name)].copy()
        if name in frame.system.parameters:
            return np.full(len(self), frame.system.parameters[name])
        if name in frame.model.states:
            index = frame.model.states.index(name)
            return np.array([record.x[index] for record in records])
        if len(members := frame.system.families.members(str(name))) > 1:
            return gathered({x: self[x] for x in members}, name)
        check_name(name, self.keys(), "column")
        if name == "period":
            return np.array([_period(record) for record in records])
        if name in ("stable", "stability"):
            return np.array([getattr(point, name) for point in self.solutions])
        return np.array([record.coefficients.get(name, math.nan) for record in records])

    def keys(self) -> list[str]:
        """The names that `curve[name]` takes."""
        model, own = self._shown.frame.model, [p for p in self.solutions if p.kind == self.kind]
        period = ["period"] if self.kind in PERIODIC else []
        coefficients = [name for p in own for name in p.coefficients]
        names = [*model.parameters, *model.states, *period, "stable", "stability", *coefficients]
        return list(dict.fromkeys(names))

    def minimum(self, state: str) -> np.ndarray:
        """The state's least value on each solution. Raises InputError for an unknown state."""
        return self._extreme(state, 0)

    def maximum(self, state: str) -> np.ndarray:
        """The state's greatest value on each solution. Raises InputError for an unknown state."""
        return self._extreme(state, 1)

    def _extreme(self, state: str, side: int) -> np.ndarray:
        states = self._shown.frame.model.states
        check_name(state, states, "state")
        index = states.index(state)
        return np.array([record.extremes[side, index] for record in self._shown.records])

    @public_call
    def at(self, name: str, value: float) -> list[Point]:
        """Every solution on the curve at which the varied parameter `name` has this value.

        Each is corrected to the tolerance. A cycle starts at the maximum of the first state.

        Raises:
            InputError: if `name` is not varied, or the whole curve lies at that value.
            ComputationError: if the curve passes the value but cannot be solved there.
        """
        from continuation.curves.revisit import solutions_at

        names = self._branch.frame.names
        check_name(name, names, "varied parameter")
        reading, value = self._branch.frame.system.reading, finite(value, name)
        inner = reading.inner(name, value) if reading else value
        found = solutions_at(self._branch, names.index(name), inner)
        return [point_of(record.from_peak()) for record in found]

    def plot(
        self,
        y: str | None = None,
        *,
        ax: Axes | None = None,
        color: str | None = None,
        label: str | None = None,
        legend: bool = True,
    ) -> Axes:
        """Draw the curve on `ax`, or on new axes, and return them. All is as for `Diagram.plot`."""
        from continuation.plot.diagrams import Options, plot_curves
        from continuation.results.diagram import Shown

        shown = Shown(self._shown.frame, [self._shown], self._shown.special, [])
        return plot_curves(shown, [], y, ax, Options(color, label, legend))

    def to_dataframe(self) -> DataFrame:
        """The solutions, one in each row. Raises ImportError without pandas."""
        from continuation.formats.tables import dataframe

        return dataframe([self._shown])

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the solutions at full precision, one in each row, or raise InputError."""
        from continuation.formats.tables import write_curves

        write_curves([self._shown], path)

    def _repr_html_(self) -> str:
        from continuation.formats.display import curve_html

        return curve_html(self._shown, self.notes)

    def __repr__(self) -> str:
        labels = ", ".join(p.label for p in self.points) or "no special point"
        return f"<Curve of {len(self)} {self.kind} solutions with {labels}>"


def branch_of(curve: Curve) -> Branch:
    return curve._branch


def shown_of(curve: Curve) -> Branch:
    return curve._shown


def _period(record: Record) -> float:
    """The period, which at the Hopf end of a curve of cycles is that of the eigenvalues."""
    if record.period is not None:
        return record.period
    omega = record.coefficients.get("omega")
    return 2 * math.pi / omega if omega else math.inf
