"""A finished diagram."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from continuation.entry import public_call
from continuation.errors import InputError, check_name, finite
from continuation.model.model import Model, source_of
from continuation.model.system import Span
from continuation.records.branch import Branch
from continuation.records.cells import Cells, SurveyedPlane, cells_from
from continuation.records.frame import Frame
from continuation.records.motion import Motion
from continuation.records.record import Record
from continuation.records.region import Region, rank, share_of_box
from continuation.records.shown import shown_frame, shown_motion
from continuation.results.attractor import Attractor, listed
from continuation.results.curve import Curve, branch_of, shown_of
from continuation.results.point import Point, point_of, record_of

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from pandas import DataFrame
    from shapely import STRtree

_WITH_PATTERNS = 40  # the largest regions; each costs an integration of its attractors


class Options(TypedDict):
    tolerance: float
    doublings: int
    effort: float


class Diagram:
    """All curves, special points and regions in a box. `print` shows them as tables.

    >>> import eibif
    >>> d = eibif.diagram(eibif.ei_network(), {"J_EI": (0, 30)})
    >>> [point.label for point in d.points]
    ['LPC', 'H-']
    >>> d.region_at({"J_EI": 14})
    <Region II: rest + cycle>

    Attributes:
        curves: the branches in one parameter, the bifurcation curves in two.
        points: the special points, each once, ordered by the first parameter.
        regions: the parts of the box with the same stable attractors.
        warnings: everything that failed, was cut short, or could not be decided.
        notes: one line for each thing that eibif did to the model on its own.
    """

    def __init__(
        self,
        frame: Frame,
        doublings: int,
        branches: Sequence[Branch],
        points: Sequence[Record],
        regions: Sequence[Region],
        warnings: Sequence[str],
        motions: Sequence[Motion] = (),
        notes: Sequence[str] = (),
        cells: Cells | None = None,
    ) -> None:
        self._cells = cells
        self._frame, self._doublings = frame, doublings
        self._shown, self.notes = shown_frame(frame), list(notes)
        self._motions = sorted(motions, key=frame.values)
        self.curves = [Curve(branch) for branch in branches]
        self.points = [point_of(record) for record in sorted(points, key=frame.values)]
        self.regions, self.warnings = _numbered(regions), list(dict.fromkeys(warnings))

    @property
    def model(self) -> Model:
        """The model that was given."""
        return source_of(self._frame.model)

    @property
    def box(self) -> dict[str, Span]:
        """The range of each varied parameter."""
        return dict(self._shown.spans)

    @property
    def options(self) -> Options:
        """The keyword arguments with which `diagram` made this."""
        frame = self._frame
        return {"tolerance": frame.tolerance, "doublings": self._doublings, "effort": frame.effort}

    @property
    def resolution(self) -> float | None:
        """The side of the survey's finest cells, as a share of the box.

        Windows and islands that are thinner may go unseen. None for a diagram saved before 0.3.0.
        """
        return self._cells.resolution if self._cells else None

    def region_at(self, parameters: Mapping[str, float]) -> Region:
        """The region that holds these values of the varied parameters.

        Raises:
            InputError: if a value is missing, lies outside the box, or changes a fixed parameter.
        """
        frame = self._shown
        self._check_place(parameters)
        place = np.array([parameters[name] for name in frame.names], float)
        if frame.k == 1:
            return next(r for r in self.regions if place[0] <= r.outline[0][1, 0])
        import shapely

        return self.regions[self._areas.query_nearest(shapely.Point(frame.shares(place))).min()]

    @cached_property
    def _areas(self) -> STRtree:
        import shapely

        rings = ([*map(self._shown.shares, region.outline)] for region in self.regions)
        return shapely.STRtree([shapely.Polygon(shell, holes) for shell, *holes in rings])

    @public_call
    def at(self, parameters: Mapping[str, float]) -> list[Attractor]:
        """Every attractor at these values of the varied parameters, as `eibif.attractors` gives them.

        The diagram's curves and its survey help to find those with small basins. Raises as `region_at` does.
        """
        from continuation.curves.delay_errors import ADVICE, inexact
        from continuation.search.at_value import census_in

        self._check_place(parameters)
        place = {name: float(parameters[name]) for name in self._frame.names}
        if reading := self._frame.system.reading:
            place = {name: reading.inner(name, value) for name, value in place.items()}
        census = census_in(self._frame, branches_of(self), cells_of(self), place)
        found = census.attractors()
        solutions = [motion.record for motion, _ in found if motion.record]
        return listed(found, census.doubts + [ADVICE] * bool(inexact(self._frame, solutions)))

    def _check_place(self, parameters: Mapping[str, float]) -> None:
        """Raise InputError unless the values name a place in the box, and change no fixed parameter."""
        frame = self._shown
        if not isinstance(parameters, Mapping):
            raise InputError(f"expected a dict with values for {' and '.join(frame.names)}")
        for name, value in parameters.items():
            check_name(name, frame.system.parameters, "parameter")
            if name not in frame.names and value != frame.system.parameters[name]:
                raise InputError(
                    f"{name} is fixed at {frame.system.parameters[name]:g} in this diagram"
                )
        for name, (low, high) in frame.box.items():
            if name not in parameters:
                raise InputError(f"a value for {name} is missing")
            if not low <= finite(parameters[name], name) <= high:
                raise InputError(
                    f"{name} = {parameters[name]:g} is outside the box, {low:g} to {high:g}"
                )

    def plot(
        self,
        y: str | None = None,
        *,
        ax: Axes | None = None,
        color: str | None = None,
        label: str | None = None,
        regions: bool = True,
        legend: bool = True,
        shade: str | None = None,
        unstable: bool = True,
        points: bool | str = True,
        linewidth: float | None = None,
    ) -> Axes:
        """Draw the diagram on `ax`, or on new axes, and return them.

        Args:
            y: the vertical axis in one parameter, by default the first state. It is a state, an
                output, "period", "frequency", or a formula of these and the parameters, such as
                "1000*frequency"; or "peaks" (those of the first state in one period: the spikes in a
                burst), or "lyapunov" (the largest exponent of each attractor).
            color: one colour for all curves and points, to tell this diagram from another.
            label: the diagram's own entry in the legend.
            regions: whether to shade and number the regions.
            legend: whether to place a legend. Either way, `ax.legend()` finds its entries.
            shade: in a plane, a measure of the attractors to draw in place of the regions: "period",
                "frequency", "peaks", "lyapunov", or a formula as for `y`, whose maximum is taken.
            unstable: whether to draw what concerns only unstable solutions.
            points: True marks those at which attractors change, and the others too if they are few.
                "all" marks every one, and False none.
            linewidth: of the curves, in points.

        Raises:
            InputError: if `y`, `shade` or the colour cannot be read.
        """
        from continuation.plot.diagrams import Options, plot_curves
        from continuation.plot.measures import picture

        shown, options = (
            shown_parts(self),
            Options(color, label, legend, unstable, points, linewidth),
        )
        return plot_curves(
            shown, self.regions, y, ax, replace(options, regions=regions and shade is None),
            courses_of(self, shown),
            None if shade is None else picture(surveyed(self), shade),
        )  # fmt: skip

    @public_call
    def to_html(self, path: str | PathLike[str] | None = None, *, title: str | None = None) -> str:
        """The diagram as one web page that works offline, also written to any `path`.

        It has the `title`, the equations and the parameters.
        A reader can zoom, and click on any solution or region. For the regions, the attractors at
        some fifty of the survey's sites are measured now. Jupyter shows the returned text as the page.

        Raises:
            ImportError: without plotly, which is the extra "html".
            InputError: if the file cannot be written.
        """
        from continuation.formats.display import diagram_html
        from continuation.formats.files import check_writable, write_bytes
        from continuation.plot.measures import OWN_MEASURES, picture
        from continuation.plot.page import page, plotting_library
        from continuation.plot.samples import samples

        plotting_library()
        if path is not None:
            check_writable(path)
        can_shade = self._frame.k == 2 and self._cells is not None
        pictures = {name: picture(surveyed(self), name) for name in OWN_MEASURES if can_shade}
        text = page(self, samples(self), pictures, diagram_html(self), title)
        if path is not None:
            write_bytes(path, text.encode())
        return text

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything to one file, which `load` reads back. Its usual suffix is .eibif.

        Raises:
            InputError: if the file cannot be written. An older file is then left as it was.
        """
        from continuation.formats.archive import save

        save(self, path)

    def to_dataframe(self, *, attractors: bool = False) -> DataFrame:
        """The solutions of all curves, one in each row. Raises ImportError without pandas.

        With `attractors`, the rows are those that no curve holds, at each value at which they were met.
        """
        from continuation.formats.tables import as_dataframe, diagram_columns

        return as_dataframe(diagram_columns(self, attractors))

    def to_csv(self, path: str | PathLike[str], *, attractors: bool = False) -> None:
        """Write the rows of `to_dataframe` at full precision, or raise InputError."""
        from continuation.formats.tables import diagram_columns, write_columns

        write_columns(diagram_columns(self, attractors), path)

    def to_json(self, path: str | PathLike[str] | None = None) -> str:
        """Points, regions, curves, attractors and warnings as JSON text, also written to any `path`."""
        from continuation.formats.tables import diagram_json

        return diagram_json(self, path)

    @public_call
    def level(self, measure: str, value: float) -> list[Point] | list[Curve]:
        """Where a measure of the solutions has a value: Points on a line, and Curves in a plane.

        >>> model = Model({"x": "a*x - y - x*(x^2 + y^2)", "y": "x + a*y - y*(x^2 + y^2)"}, {"a": 1})
        >>> import eibif
        >>> [round(p.parameters["a"], 7) for p in eibif.diagram(model, {"a": (-1, 1)}).level("max(x)", 0.5)]
        [0.25]

        On a line, all branches are searched. In a plane, a curve is found where the survey has met its
        attractor, and is followed on where that is unstable. Its `plot` writes the value on it.

        Args:
            measure: "period", "frequency", "max(v)", "min(v)" or "mean(v)", with any formula for v; or any
                formula of those and the parameters. A formula of the states alone applies to equilibria.

        Raises:
            InputError: if the measure cannot be read.

        Warns:
            ModelWarning: if points or curves of the level may be missing.
        """
        from continuation.results.level import levels

        return levels(self._frame, branches_of(self), self._cells, measure, value)

    def table(self, *, full: bool = False) -> str:
        """What `print` shows: at most 60 lines of 120 characters. With `full`, every row."""
        from continuation.formats.display import diagram_text

        return diagram_text(self, full)

    def to_latex(self) -> str:
        """The regions, and the points that bound them, as two tables in LaTeX. Warnings become comments."""
        from continuation.formats.latex import diagram_latex

        return diagram_latex(self)

    def __str__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        from continuation.formats.display import diagram_html

        return diagram_html(self)

    def __repr__(self) -> str:
        counts = (
            f"{len(getattr(self, x))} {x}" for x in ("curves", "points", "regions", "warnings")
        )
        return f"<Diagram in {', '.join(self.box)}: {', '.join(counts)}>"


class Shown(NamedTuple):
    """A diagram's parts in the user's states and parameters."""

    frame: Frame
    branches: list[Branch]
    points: list[Record]
    motions: list[Motion]


def shown_parts(diagram: Diagram) -> Shown:
    points = [record_of(point).shown for point in diagram.points]
    motions = list(map(shown_motion, diagram._motions))
    return Shown(diagram._shown, list(map(shown_of, diagram.curves)), points, motions)


def frame_of(diagram: Diagram) -> Frame:
    return diagram._frame


def motions_of(diagram: Diagram) -> list[Motion]:
    """The attractors that no curve holds, at each value at which they were met."""
    return diagram._motions


def cells_of(diagram: Diagram) -> Cells:
    """Its survey. One that was saved without has the attractors that it met, and no others."""
    return diagram._cells or cells_from(diagram._frame, diagram._motions)


def surveyed(diagram: Diagram) -> SurveyedPlane:
    """What a picture under the curves is made from. Raises InputError if the diagram has none."""
    from continuation.attractors.damping import leading_exponents
    from continuation.attractors.motions import users_course

    frame, cells = diagram._frame, diagram._cells
    if frame.k == 1:
        raise InputError("`shade` is for a plane; on a line, give the measure as the vertical axis")
    if cells is None:
        raise InputError("this diagram was saved without a survey; compute it again to shade it")

    def course(number: int) -> np.ndarray:
        site, period = cells.measures[["site", "period"]][number].tolist()
        return users_course(frame, cells.values[site], cells.states[number], period or None)[0]

    exponents = partial(leading_exponents, frame, cells)
    return SurveyedPlane(frame, diagram._shown, cells, course, exponents)


def courses_of(
    diagram: Diagram, shown: Shown
) -> Callable[[Motion], tuple[np.ndarray, np.ndarray | None]]:
    """The function that integrates one of the shown motions again, as `users_course` does."""
    from continuation.attractors.motions import users_course

    frame, working = diagram._frame, dict(zip(shown.motions, diagram._motions, strict=True))
    return lambda m: users_course(frame, frame.values(working[m]), working[m].x, m.period)


def patterns_of(diagram: Diagram) -> dict[Region, str]:
    """How identical nodes stand to each other in each region, at the nearest of the survey's sites in it."""
    from continuation.attractors.patterns import patterns_at

    frame, cells, found = diagram._frame, diagram._cells, dict[Region, str]()
    if cells is None or not frame.symmetries:
        return found
    shares = frame.shares(cells.values)
    for region in sorted(diagram.regions, key=lambda x: -share_of_box(x, diagram._shown))[
        :_WITH_PATTERNS
    ]:
        site = int(
            abs(shares - diagram._shown.shares([*region.inside.values()])).sum(axis=1).argmin()
        )
        if diagram.region_at(frame.place(cells.values[site].tolist())) is region:
            found[region] = ", ".join(patterns_at(frame, cells, site))
    return found


def branches_of(diagram: Diagram) -> list[Branch]:
    return [branch_of(curve) for curve in diagram.curves]


def _numbered(regions: Sequence[Region]) -> list[Region]:
    """Regions with the same description share a numeral."""
    labels = list(dict.fromkeys(r.description for r in sorted(regions, key=rank)))
    return [replace(r, numeral=_roman(labels.index(r.description) + 1)) for r in regions]


def _roman(number: int) -> str:
    units = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    return "X" * (number // 10) + units[number % 10]
