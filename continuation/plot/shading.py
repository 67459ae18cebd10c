"""Regions: their colours, and the places of their numerals."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from continuation.plot import style
from continuation.plot.labels import Labeller
from continuation.records.frame import Frame
from continuation.records.region import COMMON_LABELS, Region, rank, share_of_box

NUMERAL_STRIP = 18.0  # points at the top of the axes: in one parameter, all numerals stand there
_UNDECIDED = "#f2f2f2"
_LEAST_NAMED = 0.02  # of the box: a smaller region gets no leader line
_LEAST_LISTED = 2e-3  # of the box: a narrower interval is a hair, and not in the legend
_MOST_NUMBERED = 25  # regions in a plane, up to which small ones get a numeral too
_MOST_LISTED = 12  # descriptions in a legend, which has as many colours
_STRIP = 0.04  # of the axes' height
_TRIED = 150  # places for a numeral in a plane


def shades(regions: Sequence[Region]) -> dict[str, str]:
    """A colour for each description, in the order of the numerals. The common labels keep theirs."""
    colours = dict(zip(COMMON_LABELS, style.SHADES, strict=False))
    spare = cycle(style.SHADES[len(colours) :])
    colours["undecided"] = _UNDECIDED
    labels = dict.fromkeys(region.description for region in sorted(regions, key=rank))
    for label in labels:
        if label.rstrip("?") not in colours:
            colours[label.rstrip("?")] = next(spare)
    return {label: colours[label.rstrip("?")] for label in labels}


def shade(
    ax: Axes,
    frame: Frame,
    regions: Sequence[Region],
    colours: dict[str, str],
    numbered: bool,
    layer: int = 0,
) -> list[Artist]:
    """Fill the regions, with hatching on those in doubt. Returns their entries in the legend.

    `layer` counts the diagrams that the axes hold already. So as not to hide their regions, these then
    become a strip along the bottom, or in a plane translucent.
    """
    handles, shares = dict[str, Artist](), dict[str, float]()
    for region in sorted(regions, key=rank):
        look: dict[str, Any] = {"facecolor": colours[region.description], "linewidth": 0}
        if not region.certain:
            look |= {"hatch": "xx" if region.other else "//", "edgecolor": "#b8b8b8"}
        if frame.k == 1:
            low, high = region.outline[0][:, 0]
            strip = ((layer - 1) * _STRIP, (layer - 0.15) * _STRIP) if layer else (0, 1)
            border = {"linewidth": 0.4, "edgecolor": style.GREY} if layer else {}
            ax.axvspan(low, high, strip[0], strip[1], zorder=0, **look | border)  # type: ignore[arg-type]
        else:
            rings = [Path(ring, closed=True) for ring in region.outline]
            ax.add_artist(
                PathPatch(
                    Path.make_compound_path(*rings), zorder=0, alpha=0.5 if layer else None, **look
                )
            )
        label = f"{region.numeral}: {region.description}" if numbered else region.description
        is_few = frame.k == 2 and len(regions) <= _MOST_NUMBERED
        if is_few or share_of_box(region, frame) > _LEAST_LISTED:
            handles[label] = Rectangle((0, 0), 0, 0, label=label, **look)
            shares[label] = shares.get(label, 0.0) + share_of_box(region, frame)
    largest = sorted(shares, key=shares.__getitem__)[-_MOST_LISTED if numbered else 0 :]
    return [handle for label, handle in handles.items() if label in largest]


def number_intervals(labeller: Labeller, frame: Frame, regions: Sequence[Region]) -> None:
    """All in one row. An interval that is too narrow for its numeral is left to the legend."""
    for region in regions:
        low, high = frame.shares(region.outline[0])[:, 0]
        if (high - low) * labeller.size[0] > 5 * len(region.numeral) + 2:
            values = frame.at_shares(low + (high - low) * np.array([[0.5], [0.3], [0.7]]))[:, 0]
            labeller.in_row(
                region.numeral, values, 1 - NUMERAL_STRIP / 2 / labeller.size[1], fontweight="bold"
            )


def number_areas(labeller: Labeller, frame: Frame, regions: Sequence[Region]) -> None:
    """Inside if there is room, and otherwise beside, with a leader line."""
    if len(regions) > _MOST_NUMBERED:  # the legend's colours tell the small ones
        regions = [x for x in regions if x.certain and share_of_box(x, frame) > _LEAST_NAMED / 2]
    for region in [region for region in regions if not _number_inside(labeller, frame, region)]:
        if np.ptp(frame.shares(region.outline[0]), axis=0).max() > _LEAST_NAMED:
            labeller.beside(region.numeral, list(region.inside.values()), True, fontweight="bold")


def _number_inside(labeller: Labeller, frame: Frame, region: Region) -> bool:
    outline, centre = frame.shares(region.outline[0]), frame.shares([*region.inside.values()])
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    if span[0] * labeller.size[0] <= 5 * len(region.numeral) + 2:
        return False
    grid = np.stack(np.meshgrid(*[np.linspace(0.03, 0.97, 21)] * 2), axis=-1).reshape(-1, 2)
    grid = frame.at_shares(
        low + span * grid[np.argsort(np.hypot(*(grid - (centre - low) / span).T))]
    )
    inside = sum(Path(ring).contains_points(grid).astype(int) for ring in region.outline) == 1
    places = np.vstack([[*region.inside.values()], grid[inside]])
    return labeller.among(region.numeral, places[:_TRIED], fontweight="bold")
