"""Curves, special points and regions, in one parameter or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from continuation.errors import InputError, positive
from continuation.plot import style
from continuation.plot.labels import Labeller
from continuation.plot.legend import keep, place_legend
from continuation.plot.measures import Picture, draw_picture
from continuation.plot.orbit_diagram import draw_inner_turns, draw_motions, motion_dots
from continuation.plot.shading import NUMERAL_STRIP, number_areas, number_intervals, shade, shades
from continuation.plot.strokes import (
    Stroke,
    cluster_name,
    in_view,
    line_strokes,
    marked,
    places_of,
    plane_strokes,
)
from continuation.plot.vertical import Courses, Vertical, vertical
from continuation.records.branch import Branch, families
from continuation.records.clusters import clusters
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Stability
from continuation.records.record import Record
from continuation.records.region import Region, bounding_points
from continuation.results.diagram import Shown
from continuation.tolerances import SLACK

_OURS = "eibif"  # the id of an artist by which we know axes that hold a diagram already
_BELOW = 0.08  # of the curves' range: the lower margin
_ABOVE = 0.18  # the upper one, which holds the numerals
_LOG_PERIODS = 20  # periods that differ by more than this factor get a logarithmic axis
_OVER_PICTURE = 0.5  # of their width: curves over a picture would hide the windows that they bound
_STUB = 0.025  # of the box: a shorter curve could pass for a dot, and so is named
_FEW_POINTS = 8  # so many can all be named, whether they bound a region or not
_BEYOND_ATTRACTORS = 0.5  # of their range: how far the axis follows unstable solutions beyond it
# An attractor in a sliver of the box is left off the axis if it is so many times as large as all else.
_OUTSIZED = 30
_ONE_LABEL = 12  # points: marks of one name within this share a label


@dataclass(frozen=True)
class Options:
    color: str | None = None
    label: str | None = None
    legend: bool = True
    unstable: bool = True
    points: bool | str = True
    linewidth: float | None = None
    regions: bool = True

    def __post_init__(self) -> None:
        if self.points not in (True, False, "all"):
            raise InputError(f'points must be True, False or "all", not {self.points!r}')
        if self.linewidth is not None:
            positive(self.linewidth, "the line width")
        if self.color is not None and not is_color_like(self.color):
            raise InputError(f"{self.color!r} is no colour; try a name such as 'k' or 'tab:red'")


def plot_curves(
    shown: Shown,
    regions: Sequence[Region],
    y: str | None,
    ax: Axes | None,
    options: Options,
    courses: Courses | None = None,
    image: Picture | None = None,
) -> Axes:
    """Draw curves, points and regions on `ax`, or on new axes, over any picture of the survey."""
    frame = shown.frame
    if frame.k == 2 and y is not None:
        raise InputError("a diagram in two parameters has no choice of vertical axis")
    axis = (
        vertical(frame, first_state(shown) if y is None else y, courses) if frame.k == 1 else None
    )
    ax = style.axes(ax)
    shared = any(line.get_gid() == _OURS for line in ax.lines)
    before = ax.get_xlim(), ax.get_ylim()
    set_scales(ax, frame)
    shown, earlier = _chosen(shown, regions, options), len(ax.lines)
    if axis is None:
        handles = draw_plane(ax, frame, shown.branches, options.color, options.unstable)
    else:
        handles = _draw_line(ax, shown, axis, options, fits_attractors=bool(regions))
    for line in ax.lines[earlier:]:
        line.set_linewidth(
            options.linewidth or line.get_linewidth() * (_OVER_PICTURE if image else 1.0)
        )
    regions = regions if options.regions else []
    ax.set_xlim(frame.lows[0], frame.highs[0])
    if shared:
        across, upward = (*before[0], *ax.get_xlim()), (*before[1], *ax.get_ylim())
        ax.set(xlim=(min(across), max(across)), ylim=(min(upward), max(upward)))
    ax.set_xlabel(style.math_name(frame.names[0]))
    ax.set_ylabel(axis.title if axis else style.math_name(frame.names[1]))
    if options.label is not None:
        handles.insert(0, Line2D([], [], color=options.color or style.BLUE, label=options.label))
    handles += _cut_ends(ax, shown, axis, options.unstable)
    if image:
        handles += draw_picture(ax, frame, image)
    layer = sum(line.get_gid() == _OURS for line in ax.lines) if ax.patches else 0
    for patch in shade(ax, frame, regions, shades(regions), True, layer):
        if options.label is not None:  # numerals belong to one diagram
            patch.set_label(f"{patch.get_label()} ({options.label})")
        handles.append(patch)
    keep(ax, handles)
    annotate(ax, shown, axis, [] if layer else regions, options)
    return ax


def _chosen(shown: Shown, regions: Sequence[Region], options: Options) -> Shown:
    """One curve of each family, and the points that are to be marked."""
    curves, points = [first for first, *_ in families(shown.branches)], shown.points
    if len(curves) < len(shown.branches):
        frame, own = shown.frame, [p for curve in curves for p in curve.special + curve.births]
        points = [
            p
            for p in points
            if any(p.kind == q.kind and frame.same(p, q) for q in own if p.varied == q.varied)
        ]
    is_crowded = (
        regions and options.points != "all" and len(clusters(shown.frame, points)) > _FEW_POINTS
    )
    if is_crowded or not options.unstable:
        bounding = set(bounding_points(shown.frame, points, regions))
        points = [point for point in points if point in bounding]
    return shown._replace(branches=curves, points=points if options.points else [])


def first_state(shown: Shown) -> str:
    """The first state that is not left out, and that differs between the solutions, if any does."""
    frame = shown.frame
    records = [record for curve in shown.branches for record in curve.records]
    states = np.reshape([record.extremes for record in records], (-1, frame.n))
    if not len(states):
        return frame.model.states[0]
    moves = np.ptp(states, axis=0) > SLACK * frame.scale
    return frame.model.states[int(np.argmax(moves if moves.any() else np.isfinite(states[0])))]


def set_scales(ax: Axes, frame: Frame) -> None:
    for set_scale, logarithmic in zip(
        (ax.set_xscale, ax.set_yscale), frame.logarithmic, strict=False
    ):
        if logarithmic:
            set_scale("log")


def annotate(
    ax: Axes, shown: Shown, y: Vertical | None, regions: Sequence[Region], options: Options
) -> None:
    """The special points, the legend and all labels."""
    frame, marks = shown.frame, _marks(shown.frame, shown.points, y)
    spots = np.reshape([place for _, places in marks for place in places], (-1, 2))
    ax.plot(
        *spots.T, "*", color=options.color or style.RED, markersize=8, zorder=5, scalex=False,
        scaley=False, gid=_OURS,
    )  # fmt: skip
    if options.legend:
        insides = [np.array([*region.inside.values()]) for region in regions if frame.k == 2]
        place_legend(ax, [*spots, *insides], NUMERAL_STRIP if y and regions else 0.0)
        style.settle_layout(ax)
    labeller, seen = Labeller(ax), list[tuple[str, np.ndarray]]()
    if y:
        number_intervals(labeller, frame, regions)
    for label, places in marks:
        here = labeller.position(places[:1])[0]
        if not any(
            label == other and abs(here - there).max() < _ONE_LABEL for other, there in seen
        ):
            seen.append((label, here))
            labeller.beside(style.point_name(label), places[0], color=options.color or "k")
    if not y:
        number_areas(labeller, frame, regions)
        for curve in (curve for curve in shown.branches if regions and _is_stub(frame, curve)):
            colour = options.color or style.KINDS[curve.kind].colour
            middle = curve.values[len(curve) // 2]
            if frame.shares(middle)[1] > 1 - _STUB:  # it only dips into the box
                labeller.above_frame(str(curve.kind), middle, color=colour)
            else:
                labeller.beside(str(curve.kind), middle, True, color=colour)


def _marks(
    frame: Frame, points: Sequence[Record], y: Vertical | None
) -> list[tuple[str, list[list[float]]]]:
    return [
        (cluster_name(cluster), places)
        for cluster in clusters(frame, points)
        if (places := [x for point in marked(cluster) for x in places_of(frame, point, y)])
    ]


def _is_stub(frame: Frame, curve: Branch) -> bool:
    """Whether a whole curve that matters, with no point to explain it, is all but a dot."""
    small = np.ptp(frame.shares(curve.values), axis=0).max() < _STUB
    plain = not curve.special and all(end.complete for end in curve.ends)
    return bool(small and plain and len(curve) > 1 and any(curve.may_bound()))


def _is_wide(frame: Frame, stroke: Stroke) -> bool:
    return bool(np.ptp(frame.shares(stroke.points[:, :1])) > _STUB)


def _draw_line(
    ax: Axes, shown: Shown, y: Vertical, options: Options, fits_attractors: bool
) -> list[Artist]:
    """The curves and the orbit diagram in one parameter. Returns their entries in the legend."""
    frame, strokes, colour = shown.frame, list[Stroke](), options.color
    dots = motion_dots(frame, shown.motions, y)
    handles, attracting = draw_motions(ax, dots, y, colour), [x[:, 1] for x in dots.values()]
    values = list(attracting)
    for curve in shown.branches:
        if shown.motions and y.state is not None and curve.kind == Kind.CYCLE:
            draw_inner_turns(ax, curve, y.state, colour)  # they join the orbit diagram
        own = [x for x in line_strokes(frame, curve, y) if options.unstable or not x.faint]
        strokes += own
        values.append(in_view(frame, curve, y, own))
        attracting.append(in_view(frame, curve, y, [stroke for stroke in own if not stroke.faint]))
    for stroke in sorted(strokes, key=lambda stroke: not stroke.faint):
        ax.plot(*stroke.points.T, **stroke.look.options(colour))
    heights, stable = (np.concatenate([np.empty(0), *x]) for x in (values, attracting))
    if fits_attractors and len(stable := stable[np.isfinite(stable)]) and np.ptp(stable) > 0:
        wide = [x.points[:, 1] for x in strokes if not x.faint and _is_wide(frame, x)]
        size = np.nanmax(abs(np.concatenate([[0.0], *wide]))) or np.inf
        stable = stable[abs(stable) <= _OUTSIZED * size]
        room = _BEYOND_ATTRACTORS * np.ptp(stable)
        heights = heights.clip(stable.min() - room, stable.max() + room)
    _fit(ax, heights, y)
    return _entries(strokes, list(style.BRANCHES.values()), colour) + handles


def _fit(ax: Axes, values: np.ndarray, y: Vertical) -> None:
    values = values[np.isfinite(values)]
    if len(values) and np.ptp(values) > 0:
        ends = np.array([values.min(), values.max()])
        logarithmic = (
            y.name == "period" and y.state is None and ends[1] > _LOG_PERIODS * ends[0] > 0
        )
        if logarithmic:
            ax.set_yscale("log")
            ax.set_ylim(*ends * (ends[1] / ends[0]) ** np.array([-_BELOW, _ABOVE]))
        else:
            ax.set_ylim(*ends + np.ptp(ends) * np.array([-_BELOW, _ABOVE]))
    if y.name == "peaks" and y.only_stable:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(ax.get_ylim())


def draw_plane(
    ax: Axes,
    frame: Frame,
    curves: Sequence[Branch],
    colour: str | None = None,
    unstable: bool = True,
) -> list[Artist]:
    """Returns the entries in the legend."""
    strokes = list[Stroke]()
    for curve in curves:
        for stroke in (x for x in plane_strokes(frame, curve) if unstable or not x.faint):
            look = stroke.look.thinned() if stroke.faint else stroke.look
            if _is_stub(frame, curve):
                look = look._replace(dashes=(), width=style.THIN)
            ax.plot(*stroke.points.T, **look.options(colour))
            strokes.append(stroke)
    ax.set_ylim(frame.lows[1], frame.highs[1])
    handles = _entries(strokes, [*style.HOPF.values(), *style.KINDS.values(), style.SNIC], colour)
    if any(stroke.faint for stroke in strokes):
        handles.append(Line2D([], [], label=style.FAINT.label, **style.FAINT.options()))
    return handles


def _entries(strokes: list[Stroke], order: list[style.Look], colour: str | None) -> list[Artist]:
    """Diagrams that have a colour each share one key, in grey."""
    drawn = {stroke.look for stroke in strokes if stroke.listed}
    key = style.KEY if colour else None
    return [Line2D([], [], label=x.label, **x.options(key, True)) for x in order if x in drawn]


def _cut_ends(ax: Axes, shown: Shown, y: Vertical | None, unstable: bool) -> list[Artist]:
    ends = [end.record for curve in shown.branches for end in curve.ends if not end.complete]
    ends = [record for record in ends if unstable or record.stability != Stability.UNSTABLE]
    places = [place for point in ends for place in places_of(shown.frame, point, y)]
    if not places:
        return []
    ax.plot(*np.transpose(places), "kx", scalex=False, scaley=False)
    return [Line2D([], [], color="k", marker="x", linestyle="", label="cut short")]
