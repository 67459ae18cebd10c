"""The result of a simulation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from continuation.errors import check_name
from continuation.expressions.families import Grouped, families_of
from continuation.model.model import Model

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from pandas import DataFrame


class Trajectory:
    """`trajectory[name]` is a state or an output at the times `trajectory.t`.

    The name of an array of states gives (times, nodes), and that of a complex state complex numbers.
    Any other name raises InputError.
    """

    def __init__(self, model: Model, t: np.ndarray, columns: Mapping[str, np.ndarray]) -> None:
        self.model, self.t, self._columns = model, t, Grouped(columns)

    def __getitem__(self, name: str) -> np.ndarray:
        if not isinstance(name, str) or families_of(tuple(self._columns)).entries(name) is None:
            check_name(name, self._columns, "state or output")
        return self._columns[name]

    def keys(self) -> list[str]:
        """The names of the states and the outputs."""
        return list(self._columns)

    @property
    def final(self) -> dict[str, float]:
        """The states at the last time."""
        return Grouped({name: float(self._columns[name][-1]) for name in self.model.states})

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draw the named columns, by default all states, against time, and return the axes.

        An array's name alone gives a space-time plot, with one row for each node.
        """
        from continuation.plot.solutions import plot_courses, plot_space_time

        if len(names) == 1 and self[names[0]].ndim == 2:
            return plot_space_time(self.t, names[0], self[names[0]], ax)
        families = families_of(tuple(self._columns))
        members = [x for name in names or self.model.states for x in families.members(name)]
        return plot_courses(self.t, {x: self[x] for x in members}, ax)

    def plot_phase_plane(
        self,
        x: str,
        y: str,
        *,
        ax: Axes | None = None,
        color: str | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw one column against another, with a dot at the start, and return the axes.

        On the axes of `plot_portrait` it shows the orbit within the portrait.
        """
        from continuation.plot.solutions import plot_path

        look = {"linewidth": 1.1, "marker": "o", "markersize": 4, "markevery": [0], "zorder": 4}
        return plot_path({x: self[x], y: self[y]}, x, y, ax, color=color, label=label, **look)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the time and every column at full precision, or raise InputError."""
        from continuation.formats.tables import write_columns

        write_columns(self._table(), path)

    def to_dataframe(self) -> DataFrame:
        """The time and every column as a DataFrame. Raises ImportError without pandas."""
        from continuation.formats.tables import as_dataframe

        return as_dataframe(self._table())

    def _table(self) -> dict[str, np.ndarray]:
        return {"time" if "t" in self._columns else "t": self.t, **self._columns}

    def __repr__(self) -> str:
        return f"<Trajectory of {', '.join(self._columns)} at {len(self.t)} times up to {self.t[-1]:g}>"
