"""Curves, special points and regions, in one parameter or two."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from continuation.errors import InputError, check_name
from continuation.plot import style
from continuation.plot.labels import Labeller
from continuation.results.branch import Branch
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind
from continuation.results.record import Record
from continuation.results.region import COMMON_LABELS, Region, rank

_LEAST_NAMED = 0.02  # of the box: a smaller region gets no leader line
_LEAST_DRAWN = 1e-4  # of the box: a shorter stretch cannot be seen, and gets no entry in the legend


def plot_curves(
    frame: Frame,
    curves: Sequence[Branch],
    points: Sequence[Record],
    regions: Sequence[Region],
    y: str | None,
    ax: Axes | None,
) -> Axes:
    if frame.k == 2 and y is not None:
        raise InputError("a diagram in two parameters has no choice of vertical axis")
    if frame.k == 1:
        y = frame.model.states[0] if y is None else y
        check_name(y, [*frame.model.states, "period"], "state")
    ax = style.axes(ax)
    handles = draw_plane(ax, frame, curves) if y is None else _branches(ax, frame, curves, y)
    ax.set_xlim(frame.lows[0], frame.highs[0])
    ax.set_xlabel(style.math_name(frame.names[0]))
    ax.set_ylabel(style.math_name(y or frame.names[1]))
    handles += _cut_ends(ax, frame, curves, y) + shade(ax, frame, regions, shades(regions), True)
    mark(ax, frame, points, y, regions, handles)
    return ax


def _places(frame: Frame, point: Record, y: str | None) -> list[list[float]]:
    values = frame.values(point)
    return [values] if y is None else [[values[0], height] for height in _heights(point, y)]


def mark(
    ax: Axes,
    frame: Frame,
    points: Sequence[Record],
    y: str | None,
    regions: Sequence[Region],
    handles: list[Artist],
) -> None:
    """The special points, the legend and all labels."""
    marks = [(p.label, places) for p in points if (places := _places(frame, p, y))]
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
            labeller.beside(style.point_name(label), places[0])
    for region in [region for region in regions if not _name_inside(labeller, frame, region)]:
        extent = np.ptp(region.outline[0], axis=0) / frame.widths
        if frame.k == 2 and extent.max() > _LEAST_NAMED:
            labeller.beside(region.numeral, list(region.inside.values()), True, fontweight="bold")


def _heights(point: Record, y: str) -> list[float]:
    """Where a solution is drawn: a state's value or its two extremes, or the period."""
    if y not in point.model.states:
        omega = point.coefficients.get("omega")
        return [point.profile.period] if point.profile else [2 * np.pi / omega] if omega else []
    low, high = point.extremes[:, point.model.states.index(y)].tolist()
    return [high, low] if point.profile else [high]


def _branches(ax: Axes, frame: Frame, curves: Sequence[Branch], y: str) -> list[Artist]:
    drawn, heights = set(), []
    for curve in curves:
        periodic = curve.kind == Kind.CYCLE
        if y in frame.model.states:
            index = frame.model.states.index(y)
            low, high = np.transpose([record.extremes[:, index] for record in curve.records])
            rows = [high, low] if periodic else [high]
            escapes = any(end.reason == Reason.UNBOUNDED for end in curve.ends)
            limit = 10 * frame.scale[index] if escapes else np.inf
            heights += [row[abs(row - frame.origin[index]) < limit] for row in rows]
        else:
            rows = [np.array([(_heights(p, y) or [np.nan])[0] for p in curve.records])] * periodic
            heights += rows
        for stability, steps in groupby(enumerate(curve.stabilities), lambda step: step[1]):
            indices = [i for i, _ in steps]
            part = slice(indices[0], indices[-1] + 2)
            for row in rows:
                ax.plot(
                    curve.values[part, 0],
                    row[part],
                    linewidth=1.2 if periodic else 1.9,
                    **style.STABILITY[stability],
                )
                if np.ptp(curve.values[part, 0]) > _LEAST_DRAWN * frame.widths[0]:
                    drawn.add(stability)
    values = np.concatenate([[], *heights])
    if len(values) and np.ptp(values) > 0:
        if y not in frame.model.states and values.max() > 20 * values.min():
            ax.set_yscale("log")
        else:
            ax.set_ylim(values.min() - 0.1 * np.ptp(values), values.max() + 0.14 * np.ptp(values))
    ax.set_ylim(ax.get_ylim())
    return [
        Line2D([], [], label=name, **look)
        for name, look in style.STABILITY.items()
        if name in drawn
    ]


def draw_plane(ax: Axes, frame: Frame, curves: Sequence[Branch]) -> list[Artist]:
    """Stretches that concern only unstable solutions are drawn faintly."""
    faint = False
    for curve in curves:
        flags = [a or b for a, b in pairwise(curve.may_bound())]
        steps = groupby(zip(flags, curve.smooth_steps(), strict=True), lambda step: step[0])
        for matters, group in steps:
            line = frame.lows + frame.widths * np.vstack([step for _, step in group])
            weight: dict[str, Any] = (
                {"linewidth": 1.5} if matters else {"linewidth": 0.7, "alpha": 0.5}
            )
            ax.plot(*line.T, **style.KINDS[curve.kind], **weight)
            faint |= not matters
    ax.set_ylim(frame.lows[1], frame.highs[1])
    kinds = {curve.kind for curve in curves}
    handles = [Line2D([], [], label=k, **look) for k, look in style.KINDS.items() if k in kinds]
    return [
        *handles,
        *[Line2D([], [], color=style.GREY, linewidth=0.7, label="all unstable")] * faint,
    ]


def _cut_ends(ax: Axes, frame: Frame, curves: Sequence[Branch], y: str | None) -> list[Artist]:
    ends = [end.record for curve in curves for end in curve.ends if not end.complete]
    places = [place for point in ends for place in _places(frame, point, y)]
    if not places:
        return []
    return [*ax.plot(*np.transpose(places), "kx", label="cut short", scalex=False, scaley=False)]


def shades(regions: Sequence[Region]) -> dict[str, str]:
    """A colour for each label, in the order of the numerals. The common labels keep theirs."""
    colours = dict(zip(COMMON_LABELS, style.SHADES, strict=False))
    spare = cycle(style.SHADES[len(colours) :])
    labels = dict.fromkeys(region.label for region in sorted(regions, key=rank))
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
        look: dict[str, Any] = {"facecolor": colours[region.label], "linewidth": 0}
        if not region.certain:
            look |= {"hatch": "xx" if region.other else "//", "edgecolor": "#b8b8b8"}
        if frame.k == 1:
            ax.axvspan(*region.outline[0][:, 0], zorder=0, **look)
        else:
            rings = [Path(ring, closed=True) for ring in region.outline]
            ax.add_artist(PathPatch(Path.make_compound_path(*rings), zorder=0, **look))
        label = f"{region.numeral}: {region.label}" if numbered else region.label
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
    width = np.ptp(region.outline[0][:, 0]) / frame.widths[0] * labeller.size[0]
    places = _inner_places(labeller.ax, region)[:150]
    return width > 5 * len(region.numeral) + 2 and labeller.among(
        region.numeral, places, fontweight="bold"
    )
