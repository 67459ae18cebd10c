"""The turning values of attractors, drawn behind the curves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from continuation.plot import style
from continuation.plot.vertical import Vertical
from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.kinds import AttractorKind, Stability
from continuation.records.motion import Motion, turns_of

_MOST_TURNS = 64  # in a period: more are ripples on a flat stretch
_DOT = 1.5  # in points: the size of one among many turning values
_MARK = 3.2  # and that of a single measure


def motion_dots(
    frame: Frame, motions: Sequence[Motion], y: Vertical
) -> dict[AttractorKind, np.ndarray]:
    """The places (any, 2) for each kind of attractor that has some."""
    dots = {
        kind: [(*frame.values(m), x) for m in motions if m.kind == kind for x in y.of_motion(m)]
        for kind in style.ATTRACTORS
    }
    return {kind: np.array(places) for kind, places in dots.items() if places}


def draw_motions(
    ax: Axes, dots: dict[AttractorKind, np.ndarray], y: Vertical, colour: str | None
) -> list[Artist]:
    """Returns their entries in the legend."""
    handles = list[Artist]()
    for kind, places in dots.items():
        own, size = colour or style.ATTRACTORS[kind], _DOT if y.spans else _MARK
        ax.plot(
            *places.T, "o", color=own, markersize=size, markeredgewidth=0, zorder=1.5,
            rasterized=True,
        )  # fmt: skip
        label = "integrated" if colour else f"{kind}, integrated"
        key = style.KEY if colour else own
        handles.append(Line2D([], [], color=key, marker="o", ms=_MARK, ls="", label=label))
    return handles


def draw_inner_turns(ax: Axes, curve: Branch, state: int, colour: str | None) -> None:
    """The lesser maxima and minima of stable cycles, in which a doubling shows as a fork."""
    stable = [i for i, stability in enumerate(curve.stabilities) if stability == Stability.STABLE]
    profiles = {
        j: profile for i in stable for j in (i, i + 1) if (profile := curve.records[j].profile)
    }
    turns, steps = {j: np.sort(turns_of(profile, state)) for j, profile in profiles.items()}, []
    for i in (i for i in stable if i in turns and i + 1 in turns):
        if len(turns[i]) == len(turns[i + 1]) <= _MOST_TURNS:
            pairs = zip(turns[i][1:-1], turns[i + 1][1:-1], strict=True)
            steps += [np.column_stack([curve.values[i : i + 2, 0], pair]) for pair in pairs]
    if steps:
        lines = LineCollection(steps, colors=colour or style.BLUE, linewidths=0.7)
        ax.add_collection(lines, autolim=False)
