"""A legend that hides nothing, and whose entries stay with the axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.plot.labels import Labeller
from continuation.plot.style import plain

_CORNERS = {
    "upper right": (1, 1), "upper left": (0, 1), "lower right": (1, 0), "lower left": (0, 0),
    "upper center": (0.5, 1), "center right": (1, 0.5), "center left": (0, 0.5), "lower center": (0.5, 0),
}  # fmt: skip
_OPTIONS: dict[str, Any] = {"fontsize": 8, "labelspacing": 0.35, "handlelength": 2.6}
_CHARACTER = 4.4  # the width of one, in points at that size
_HANDLE = 36.0  # the width of a sample line with its margins
_ROW = 11.2  # the height of an entry
_TOLERATED = 14  # what a legend inside the axes may hide, as `Labeller.cost` counts it
_BY_MARK = 15  # the cost of hiding a marked place
_CLEARANCE = 10  # in points, that a marked place needs
_SMALLEST = 0.7  # of the font's size: a legend that is still taller than its axes gets columns
_NARROWEST = 0.5  # of its width: what is left of axes that make room for their legend


def keep(ax: Axes, handles: Sequence[Artist]) -> None:
    """Add the entries to the axes as artists without extent, so that `ax.legend()` finds them."""
    labels = set(ax.get_legend_handles_labels()[1])
    for handle in handles:
        if handle.get_label() not in labels:
            labels.add(handle.get_label())
            handle.set_in_layout(False)
            ax.add_line(handle) if isinstance(handle, Line2D) else ax.add_artist(handle)


def place_legend(
    ax: Axes, avoid: Sequence[np.ndarray], strip: float = 0.0, is_crowded: bool = False
) -> None:
    """In the emptiest corner, or beside the axes if it would hide something in each, or those are crowded.

    It stays out of a `strip` of so many points at the top.
    """
    labels, labeller = ax.get_legend_handles_labels()[1], Labeller(ax, with_legend=False)
    if not labels:
        return
    longest = max(len(plain(label)) for label in labels)
    half = np.array([_CHARACTER * longest + _HANDLE, _ROW * len(labels) + 6]) / 2
    top = 1 - strip / labeller.size[1]
    room = labeller.size * (1, top) - 2 * half - 8
    spots = labeller.position(np.reshape(avoid, (-1, 2)))

    def cost(corner: str) -> float:
        centre = half + 4 + room * _CORNERS[corner]
        hidden = (abs(spots - centre) < half + _CLEARANCE).all(axis=1).sum()
        return labeller.cost(centre, half, guide_weight=1.0) + _BY_MARK * hidden

    best = min(_CORNERS, key=cost)
    if is_crowded or cost(best) > _TOLERATED or (room < 0).any():
        _beside(ax)
    else:
        within = {"bbox_to_anchor": (0, 0, 1, top), "framealpha": 0.9, "edgecolor": "#cccccc"}
        ax.legend(loc=best, **within, **_OPTIONS)  # type: ignore[call-overload]


def _beside(ax: Axes) -> None:
    """Where no layout engine makes room for it, the axes give up some of their own."""
    rows, room = len(ax.get_legend_handles_labels()[1]), ax.bbox.height * 72 / ax.figure.dpi / _ROW
    options = _OPTIONS | {"fontsize": _OPTIONS["fontsize"] * min(1.0, max(_SMALLEST, room / rows))}
    legend = ax.legend(
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        ncols=math.ceil(_SMALLEST * rows / room),
        **options,
    )
    figure, spec = ax.get_figure(), ax.get_subplotspec()
    assert figure is not None
    if figure.figure.get_layout_engine() is None:
        whole = spec.get_position(figure) if spec else ax.get_position()  # type: ignore[arg-type]
        needed = legend.get_window_extent().width / figure.bbox.width + 0.02 * whole.width
        width = max(whole.width - needed, _NARROWEST * whole.width)
        ax.set_position((whole.x0, ax.get_position().y0, width, ax.get_position().height))
