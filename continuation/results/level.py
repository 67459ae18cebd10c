"""Where a measure of the solutions has a value, as users see it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from continuation.curves.levels import Level
from continuation.curves.measure import Measure
from continuation.entry import public_call
from continuation.errors import ComputationError, InputError, ModelWarning, check_name, finite
from continuation.records.branch import Branch
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.record import listing
from continuation.records.shown import shown_frame
from continuation.results.curve import Curve
from continuation.results.point import Point, point_of
from continuation.search.levels import level_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LevelCurve(Curve):
    """A Curve of equilibria or cycles in a plane, along which a measure has one value."""

    def __init__(self, branch: Branch, level: Level) -> None:
        super().__init__(branch)
        self._level = level

    @public_call
    def at(self, name: str, value: float) -> list[Point]:
        """Every solution on the curve at which this parameter has the value. Raises as a Curve's does."""
        frame, places = self._branch.frame, self._branch.values
        check_name(name, frame.names, "varied parameter")
        held, value, reading = frame.names.index(name), finite(value, name), frame.system.reading
        gaps, found = places[:, held] - (reading.inner(name, value) if reading else value), []
        for i in np.flatnonzero(np.append(gaps[:-1] * gaps[1:] < 0, False) | (gaps == 0)).tolist():
            share = gaps[i] / (gaps[i] - gaps[i + 1]) if gaps[i] else 0.0
            place = places[i] + share * (places[min(i + 1, len(gaps) - 1)] - places[i])
            record = self._level.in_plane(frame, self._branch.records[i], place, 1 - held)
            if record is None:
                raise ComputationError(
                    f"Newton's method fails on the level curve at {name} = {value:g}"
                )
            found.append(point_of(record.from_peak()))
        return found

    def plot(
        self, y: str | None = None, *, ax: Axes | None = None, color: str | None = None,
        label: str | None = None, legend: bool = True,
    ) -> Axes:  # fmt: skip
        """Draw the curve with its value, or the `label`, written on it. It is dashed where it is unstable."""
        from continuation.plot.levels import draw_level

        if y is not None:
            raise InputError("a curve in two parameters has no choice of vertical axis")
        return draw_level(
            self._shown, f"{self._level.value:g}" if label is None else label, ax, color
        )

    def __repr__(self) -> str:
        level = f"{self._level.measure.text} = {self._level.value:g}"
        return f"<Curve of {len(self)} {self.kind} solutions with {level}>"


def levels(
    frame: Frame, branches: list[Branch], cells: Cells | None, measure: str, value: float
) -> list[Point] | list[Curve]:
    """What `Diagram.level` returns."""
    level = Level(Measure(shown_frame(frame).system, measure), finite(value, "the level"))
    if frame.k == 2:
        if cells is None:
            raise InputError(
                "this diagram was saved without a survey; compute it again for its levels"
            )
        found, is_complete = level_curves(frame, cells, level)
        if not is_complete:
            warnings.warn(
                "the level has more curves than were followed; take a smaller box",
                ModelWarning,
                stacklevel=5,
            )
        curves: list[Curve] = [LevelCurve(branch, level) for branch in found]
        return curves
    parts = [level.on_branch(branch) for branch in branches]
    if unsolved := [repr(record.shown) for _, starts in parts for record in starts]:
        warnings.warn(
            f"the level may have further points, where branches cannot be solved: {listing(unsolved)}",
            ModelWarning,
            stacklevel=5,
        )
    records = [record for found, _ in parts for record in found]
    return [point_of(record.from_peak()) for record in sorted(records, key=frame.values)]
