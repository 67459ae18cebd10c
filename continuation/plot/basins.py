"""Basins of attraction as colours, with the attractors and the saddles on top."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from continuation.plot import style
from continuation.plot.legend import keep, place_legend
from continuation.plot.portrait import draw_equilibria, wrapped
from continuation.records.record import Record
from continuation.results.attractor import motion_of
from continuation.results.basins import Basins

_BLANKS = {"unsettled": "#bbbbbb", "escapes": "#ffffff"}  # in the order of their labels, -2 and -1
_DARKER = 3.5  # times as far from white as its basin: the colour of an attractor


def _shade(number: int) -> str:
    return style.SHADES[(2, 0, 1, *range(3, len(style.SHADES)))[number % len(style.SHADES)]]


def shade_basins(ax: Axes, basins: Basins) -> list[Artist]:
    """Fill the slice, and return the entries in the legend."""
    names = [
        *_BLANKS,
        *(f"to {x.kind} {k + 1}, {x.share:.0%}" for k, x in enumerate(basins.attractors)),
    ]
    colours = [*_BLANKS.values(), *map(_shade, range(len(basins.attractors)))]
    (left, right), (bottom, top) = basins.box.values()
    numbers = basins.labels + len(_BLANKS)
    ax.imshow(
        numbers, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5, origin="lower",
        extent=(left, right, bottom, top), aspect="auto", interpolation_stage="rgba", zorder=0,
    )  # fmt: skip
    return [
        Rectangle(
            (0, 0), 0, 0, label=names[k], facecolor=colours[k], edgecolor=style.GREY, linewidth=0.5
        )
        for k in np.unique(numbers)[: len(style.SHADES)]
    ]


def draw_basins(basins: Basins, saddles: Sequence[Record], ax: Axes | None, legend: bool) -> Axes:
    """Shade the basins, and draw the attractors and the saddles as projected onto the slice."""
    ax, names, window = style.axes(ax, 6.8, 4.8), [*basins.box], [*basins.box.values()]
    handles, columns = shade_basins(ax, basins), [*map(basins.model.states.index, names)]
    ax.set(
        xlim=window[0],
        ylim=window[1],
        xlabel=style.math_name(names[0]),
        ylabel=style.math_name(names[1]),
    )
    for k, motion in enumerate(map(motion_of, basins.attractors)):
        colour = tuple((1 - _DARKER * (1 - np.array(to_rgb(_shade(k))))).clip(0) * 0.75)
        rows = motion.x[None] if motion.course is None else motion.course
        look = (
            {"marker": "o", "markeredgecolor": "k", "ls": ""}
            if len(rows) == 1
            else {"linewidth": 1.8 if motion.period else 0.4}
        )
        ax.plot(
            *wrapped(rows[:, columns], names, basins.model.angles, window).T,
            color=colour,
            zorder=4,
            **look,
        )  # type: ignore[arg-type]
        if k < len(style.SHADES) // 2:
            handles.append(Line2D([], [], color=colour, label=f"{motion.kind} {k + 1}", **look))  # type: ignore[arg-type]
    spots, entries = draw_equilibria(ax, saddles, columns)
    keep(ax, handles + entries)
    if legend:
        place_legend(ax, spots, is_crowded=True)
    return ax
