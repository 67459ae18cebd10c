"""A finished diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.diagrams.curve import Curve
from continuation.errors import InputError, check_name, finite
from continuation.model.model import Model, Range
from continuation.results.point import Point
from continuation.results.region import Region, rank
from continuation.stepper.frame import Frame

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes


class Diagram:
    """All curves, special points and regions in a box. `print` shows them as tables.

    Attributes:
        curves: the branches in one parameter, the bifurcation curves in two.
        points: the special points, each once, ordered by the first parameter.
        regions: the parts of the box with the same stable attractors.
        warnings: everything that failed, was cut short, or could not be decided.
    """

    def __init__(
        self,
        frame: Frame,
        doublings: int,
        curves: Sequence[Curve],
        points: Sequence[Point],
        regions: Sequence[Region],
        warnings: Sequence[str],
    ) -> None:
        self._frame, self._doublings = frame, doublings
        self.curves, self.points = list(curves), sorted(points, key=frame.values)
        self.regions, self.warnings = _numbered(regions), list(dict.fromkeys(warnings))

    @property
    def model(self) -> Model:
        return self._frame.model

    @property
    def box(self) -> dict[str, Range]:
        return dict(self._frame.box)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments with which `diagram` made this."""
        frame = self._frame
        return {"tolerance": frame.tolerance, "doublings": self._doublings, "effort": frame.effort}

    def region_at(self, parameters: Mapping[str, float]) -> Region:
        """The region that holds these values of the varied parameters."""
        frame = self._frame
        if not isinstance(parameters, Mapping):
            raise InputError(f"expected a dict with values for {' and '.join(frame.names)}")
        for name, value in parameters.items():
            check_name(name, frame.model._parameters, "parameter")
            if name not in frame.names and value != frame.model._parameters[name]:
                raise InputError(
                    f"{name} is fixed at {frame.model._parameters[name]:g} in this diagram"
                )
        for name, (low, high) in frame.box.items():
            if name not in parameters:
                raise InputError(f"a value for {name} is missing")
            if not low <= finite(parameters[name], name) <= high:
                raise InputError(
                    f"{name} = {parameters[name]:g} is outside the box, {low:g} to {high:g}"
                )
        place = np.array([parameters[name] for name in frame.names], float)
        if frame.k == 1:
            return next(r for r in self.regions if place[0] <= r.outline[0][1, 0])
        import shapely

        def gap(region: Region) -> float:
            shell, *holes = (ring / frame.widths for ring in region.outline)
            return shapely.Polygon(shell, holes).distance(shapely.Point(place / frame.widths))

        return min(self.regions, key=gap)

    def plot(self, y: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the diagram. In one parameter, `y` is a state (by default the first) or "period"."""
        from continuation.plot.diagrams import plot_curves

        return plot_curves(self._frame, self.curves, self.points, self.regions, y, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything to one file, which `load` reads back. Its usual suffix is .eibif."""
        from continuation.formats.archive import save

        save(self, path)

    def to_dataframe(self) -> Any:
        """The solutions of all curves as a pandas DataFrame, one in each row."""
        from continuation.formats.tables import dataframe

        return dataframe(self.curves)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the solutions of all curves at full precision, one in each row."""
        from continuation.formats.tables import write_curves

        write_curves(self.curves, path)

    def to_json(self, path: str | PathLike[str] | None = None) -> str:
        """The points, regions, curves and warnings as JSON text, also written to `path` if given."""
        from continuation.formats.tables import diagram_json

        return diagram_json(self, path)

    def __str__(self) -> str:
        from continuation.formats.display import diagram_text

        return diagram_text(self)

    def _repr_html_(self) -> str:
        from continuation.formats.display import diagram_html

        return diagram_html(self)

    def __repr__(self) -> str:
        counts = (
            f"{len(getattr(self, x))} {x}" for x in ("curves", "points", "regions", "warnings")
        )
        return f"<Diagram in {', '.join(self.box)}: {', '.join(counts)}>"


def _numbered(regions: Sequence[Region]) -> list[Region]:
    """Regions with the same label share a numeral."""
    labels = list(dict.fromkeys(r.label for r in sorted(regions, key=rank)))
    return [replace(r, numeral=_roman(labels.index(r.label) + 1)) for r in regions]


def _roman(number: int) -> str:
    units = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    return "X" * (number // 10) + units[number % 10]
