"""Curves, special points and regions, in one parameter or two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle, groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from continuation.errors import InputError, check_name
from continuation.plot import style
from continuation.plot.heights import (
    axis_name,
    draw_inner_turns,
    draw_motions,
    heights,
    only_stable,
)
from continuation.plot.labels import Labeller
from continuation.results.branch import Branch
from continuation.results.clusters import SLIVER, Cluster, clusters
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Limit, Stability
from continuation.results.motion import MEASURES, Motion
from continuation.results.record import Record
from continuation.results.region import COMMON_LABELS, Region, rank, share_of_box

_LEAST_NAMED = 0.02  # of the box: a smaller region gets no leader line
_LEAST_LISTED = 2e-3  # of the box: a narrower interval is a hair, and not in the legend
_FAR = 10  # in its scale: a state that runs away is shown no farther


def plot_curves(
    frame: Frame,
    curves: Sequence[Branch],
    points: Sequence[Record],
    regions: Sequence[Region],
    y: str | None,
    ax: Axes | None,
    motions: Sequence[Motion] = (),
) -> Axes:
    if frame.k == 2 and y is not None:
        raise InputError("a diagram in two parameters has no choice of vertical axis")
    if frame.k == 1:
        y = _first_state(frame, curves) if y is None else y
        check_name(y, [*frame.model.states, *MEASURES], "state")
    ax = style.axes(ax)
    set_scales(ax, frame)
    handles = draw_plane(ax, frame, curves) if y is None else _line(ax, frame, curves, motions, y)
    ax.set_xlim(frame.lows[0], frame.highs[0])
    ax.set_xlabel(style.math_name(frame.names[0]))
    ax.set_ylabel(axis_name(frame, y) if y else style.math_name(frame.names[1]))
    handles += _cut_ends(ax, frame, curves, y) + shade(ax, frame, regions, shades(regions), True)
    mark(ax, frame, points, y, regions, handles)
    return ax


def _first_state(frame: Frame, curves: Sequence[Branch]) -> str:
    """That is not left out."""
    known = np.isfinite(curves[0].records[0].x) if curves else [True]
    return frame.model.states[int(np.argmax(known))]


def set_scales(ax: Axes, frame: Frame) -> None:
    for set_scale, logarithmic in zip(
        (ax.set_xscale, ax.set_yscale), frame.logarithmic, strict=False
    ):
        if logarithmic:
            set_scale("log")


def _places(frame: Frame, point: Record, y: str | None) -> list[list[float]]:
    values = frame.values(point)
    return [values] if y is None else [[values[0], height] for height in heights(point, y)]


def _shown(cluster: Cluster) -> list[Record]:
    """Mirror images are each marked, and a pile once."""
    return (
        cluster.points[:1]
        if len(cluster.points) > 2 and cluster.points[0].profile
        else cluster.points
    )


def _name(cluster: Cluster) -> str:
    name = "/".join(map(style.point_name, cluster.labels))
    name = "SNIC" if cluster.points[0].limit == Limit.SADDLE_NODE and name == "HOM" else name
    return name if len(_shown(cluster)) == len(cluster.points) else f"{len(cluster.points)} {name}"


def mark(
    ax: Axes,
    frame: Frame,
    points: Sequence[Record],
    y: str | None,
    regions: Sequence[Region],
    handles: list[Artist],
) -> None:
    """The special points, the legend and all labels."""
    marks = [
        (_name(cluster), places)
        for cluster in clusters(frame, points)
        if (places := [x for point in _shown(cluster) for x in _places(frame, point, y)])
    ]
    spots = np.reshape([place for _, places in marks for place in places], (-1, 2))
    ax.plot(*spots.T, "*", color=style.RED, markersize=8, zorder=5, scalex=False, scaley=False)
    labeller = Labeller(ax)
    if handles:
        labeller.legend(handles, [*spots, *(_inner_places(ax, r)[0] for r in regions)])
    seen: list[tuple[str, np.ndarray]] = []
    for label, places in marks:
        here = labeller.position(places[:1])[0]
        if not any(label == other and abs(here - there).max() < 12 for other, there in seen):
            seen.append((label, here))
            labeller.beside(label, places[0])
    for region in [region for region in regions if not _name_inside(labeller, frame, region)]:
        extent = np.ptp(frame.shares(region.outline[0]), axis=0)
        if frame.k == 2 and extent.max() > _LEAST_NAMED:
            labeller.beside(region.numeral, list(region.inside.values()), True, fontweight="bold")


def _line(
    ax: Axes, frame: Frame, curves: Sequence[Branch], motions: Sequence[Motion], y: str
) -> list[Artist]:
    """The curves and the orbit diagram in one parameter."""
    sampled, handles = draw_motions(ax, frame, motions, y)
    drawn, shown, turn = set(), [sampled], frame.model.angles.get(y, np.inf)
    inner = (
        bool(motions) and y in frame.model.states and not frame.forced
    )  # joins the orbit diagram
    for curve in curves:
        rows = _rows(frame, curve, y)
        if inner and curve.kind == Kind.CYCLE:
            draw_inner_turns(ax, frame, curve, y)
        for stability, steps in groupby(enumerate(curve.stabilities), lambda step: step[1]):
            if only_stable(frame, y) and stability != Stability.STABLE:
                continue
            indices = [i for i, _ in steps]
            part = slice(indices[0], indices[-1] + 2)
            for row in rows:
                width = 1.2 if curve.kind == Kind.CYCLE else 1.9
                line = _cut_at_turns(curve.values[part, 0], row[part], turn)
                ax.plot(*line, linewidth=width, **style.STABILITY[stability])
                if np.ptp(frame.shares(curve.values[part])) > SLIVER:
                    drawn.add(stability)
        if y in frame.model.states and any(end.reason == Reason.UNBOUNDED for end in curve.ends):
            index = frame.model.states.index(y)
            rows = [row[abs(row - frame.origin[index]) < _FAR * frame.scale[index]] for row in rows]
        shown += [row[np.isfinite(row)] for row in rows]
    values = np.concatenate(shown)
    _fit(ax, values[np.isfinite(values)], y if y not in frame.model.states else None)
    looks = style.STABILITY.items()
    return [
        *(Line2D([], [], label=name, **look) for name, look in looks if name in drawn),
        *handles,
    ]


def _cut_at_turns(x: np.ndarray, y: np.ndarray, turn: float) -> tuple[np.ndarray, np.ndarray]:
    """No line joins the two ends of an angle's window."""
    jumps = np.flatnonzero(abs(np.diff(y)) > turn / 2) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def _rows(frame: Frame, curve: Branch, y: str) -> list[np.ndarray]:
    """The heights of each line that draws a curve."""
    periodic = curve.kind == Kind.CYCLE
    if y in frame.model.states:
        index = frame.model.states.index(y)
        low, high = np.transpose([record.extremes[:, index] for record in curve.records])
        return [high, low] if periodic else [high]
    if not periodic and not only_stable(frame, y):
        return []
    return [np.array([(heights(record, y) or [np.nan])[0] for record in curve.records], float)]


def _fit(ax: Axes, values: np.ndarray, measure: str | None) -> None:
    if len(values) and np.ptp(values) > 0:
        if measure == "period" and values.max() > 20 * values.min():
            ax.set_yscale("log")
        else:
            ax.set_ylim(values.min() - 0.1 * np.ptp(values), values.max() + 0.14 * np.ptp(values))
    if measure == "peaks":
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(ax.get_ylim())


def draw_plane(ax: Axes, frame: Frame, curves: Sequence[Branch]) -> list[Artist]:
    """Stretches that concern only unstable solutions are drawn faintly."""
    faint = False
    for curve in curves:
        flags = [a or b for a, b in pairwise(curve.may_bound())]
        steps = groupby(zip(flags, curve.smooth_steps(), strict=True), lambda step: step[0])
        for matters, group in steps:
            line = frame.at_shares(np.vstack([step for _, step in group]))
            weight: dict[str, Any] = (
                {"linewidth": 1.5} if matters else {"linewidth": 0.7, "alpha": 0.5}
            )
            ax.plot(*line.T, **style.KINDS[curve.kind], **weight)
            faint |= not matters
    loops = [line for curve in curves for line in _loops(frame, curve)]
    for line in loops:
        ax.plot(*line.T, zorder=1.8, **style.SNIC)
    ax.set_ylim(frame.lows[1], frame.highs[1])
    kinds = {curve.kind for curve in curves}
    handles = [Line2D([], [], label=k, **look) for k, look in style.KINDS.items() if k in kinds]
    return [
        *handles,
        *[Line2D([], [], label="SNIC", **style.SNIC)] * bool(loops),
        *[Line2D([], [], color=style.GREY, linewidth=0.7, label="all unstable")] * faint,
    ]


def _loops(frame: Frame, curve: Branch) -> Iterator[np.ndarray]:
    """The stretches of a curve of folds that carry a saddle-node loop."""
    marks = [record.limit == Limit.LOOP or record.kind == Kind.NCH for record in curve.records]
    flags = [a and b and curve.kind == Kind.LP for a, b in pairwise(marks)]
    steps = zip(flags, curve.smooth_steps(), strict=True) if any(flags) else ()
    for is_loop, group in groupby(steps, lambda step: step[0]):
        if is_loop:
            yield frame.at_shares(np.vstack([step for _, step in group]))


def _cut_ends(ax: Axes, frame: Frame, curves: Sequence[Branch], y: str | None) -> list[Artist]:
    ends = [end.record for curve in curves for end in curve.ends if not end.complete]
    places = [place for point in ends for place in _places(frame, point, y)]
    if not places:
        return []
    return [*ax.plot(*np.transpose(places), "kx", label="cut short", scalex=False, scaley=False)]


def shades(regions: Sequence[Region]) -> dict[str, str]:
    """A colour for each description, in the order of the numerals. The common labels keep theirs."""
    colours = dict(zip(COMMON_LABELS, style.SHADES, strict=False))
    spare = cycle(style.SHADES[len(colours) :])
    labels = dict.fromkeys(region.description for region in sorted(regions, key=rank))
    for label in labels:
        if label.rstrip("?") not in colours:
            colours[label.rstrip("?")] = next(spare)
    return {label: colours[label.rstrip("?")] for label in labels}


def shade(
    ax: Axes, frame: Frame, regions: Sequence[Region], colours: dict[str, str], numbered: bool
) -> list[Artist]:
    """Fill the regions, with hatching on those in doubt."""
    handles = {}
    for region in sorted(regions, key=rank):
        look: dict[str, Any] = {"facecolor": colours[region.description], "linewidth": 0}
        if not region.certain:
            look |= {"hatch": "xx" if region.other else "//", "edgecolor": "#b8b8b8"}
        if frame.k == 1:
            ax.axvspan(*region.outline[0][:, 0], zorder=0, **look)
        else:
            rings = [Path(ring, closed=True) for ring in region.outline]
            ax.add_artist(PathPatch(Path.make_compound_path(*rings), zorder=0, **look))
        label = f"{region.numeral}: {region.description}" if numbered else region.description
        if frame.k == 2 or share_of_box(region, frame) > _LEAST_LISTED:
            handles[label] = Patch(label=label, **look)
    return list(handles.values())


def _inner_places(ax: Axes, region: Region) -> np.ndarray:
    """Places for the region's numeral, best first."""
    centre = np.array(list(region.inside.values()))
    if len(centre) == 1:
        shares = np.array([[0.5, share] for share in (0.95, 0.05, 0.85, 0.7, 0.55, 0.4, 0.25)])
        heights = (ax.transAxes - ax.transData).transform(shares)[:, 1]
        return np.column_stack([np.full(len(heights), centre[0]), heights])
    outline = region.outline[0]
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    grid = np.stack(np.meshgrid(*[np.linspace(0.03, 0.97, 21)] * 2), axis=-1).reshape(-1, 2)
    grid = low + span * grid[np.argsort(np.hypot(*(grid - (centre - low) / span).T))]
    inside = sum(Path(ring).contains_points(grid).astype(int) for ring in region.outline) == 1
    return np.vstack([centre, grid[inside]])


def _name_inside(labeller: Labeller, frame: Frame, region: Region) -> bool:
    width = np.ptp(frame.shares(region.outline[0])[:, 0]) * labeller.size[0]
    places = _inner_places(labeller.ax, region)[:150]
    return width > 5 * len(region.numeral) + 2 and labeller.among(
        region.numeral, places, fontweight="bold"
    )
