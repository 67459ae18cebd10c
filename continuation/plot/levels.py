"""A level curve, with its value written on it."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from continuation.plot import style
from continuation.plot.diagrams import set_scales
from continuation.plot.labels import Labeller
from continuation.records.branch import Branch
from continuation.records.kinds import Stability


def draw_level(curve: Branch, text: str, ax: Axes | None, colour: str | None) -> Axes:
    """Draw a level curve in its plane, with the text on it."""
    frame, is_new, colour = curve.frame, ax is None, colour or style.KEY
    ax = style.axes(ax)
    if is_new or not ax.has_data():
        set_scales(ax, frame)
        ax.set(xlim=frame.box[frame.names[0]], xlabel=style.math_name(frame.names[0]))
        ax.set(ylim=frame.box[frame.names[1]], ylabel=style.math_name(frame.names[1]))
    # The label goes where the other lines and texts leave the most room, near the middle.
    labeller, order = Labeller(ax), np.argsort(abs(np.arange(len(curve)) - len(curve) / 2))
    costs = [labeller.cost_of(text, place) for place in curve.values[order]]
    place = curve.values[order[np.argmin(costs)]]
    for stability, steps in groupby(enumerate(curve.stabilities), lambda step: step[1]):
        indices = [i for i, _ in steps]
        look = style.Look("", colour, style.DASHED * (stability == Stability.UNSTABLE), style.THIN)
        ax.plot(
            *curve.values[indices[0] : indices[-1] + 2].T,
            scalex=False,
            scaley=False,
            **look.options(),
        )
    box = {"facecolor": "w", "edgecolor": "none", "alpha": 0.85, "pad": 0.6}
    ax.text(place[0], place[1], text, color=colour, fontsize=8, ha="center", va="center", bbox=box)
    return ax
