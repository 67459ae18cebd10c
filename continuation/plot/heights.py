"""What the vertical axis of a diagram in one parameter shows, for curves and for other attractors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from continuation.plot import style
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import Stability
from continuation.results.motion import MEASURES, Motion, exponents_of, peaks_of, turns_of
from continuation.results.record import Record

_PERIOD, _PEAKS, _LYAPUNOV = MEASURES
_MOST_TURNS = 64  # in a period: more are ripples on a flat stretch
_DOT, _MARK = 1.5, 3.2  # sizes in points: of one among many turning values, and of a single measure


def axis_name(frame: Frame, y: str) -> str:
    names = {
        _PEAKS: f"peaks of {style.math_name(frame.model.states[0])} in a period",
        _LYAPUNOV: "largest Lyapunov exponent",
    }
    return style.math_name(y) if y in frame.model.states else names.get(y, y)


def only_stable(frame: Frame, y: str) -> bool:
    """Whether the axis measures attractors, so that unstable solutions have no place on it."""
    return y in (_PEAKS, _LYAPUNOV) and y not in frame.model.states


def heights(point: Record, y: str) -> list[float]:
    """Where a solution is drawn: a state's value or its two extremes, or a measure if it has one."""
    if y in point.model.states:
        low, high = point.extremes[:, point.model.states.index(y)].tolist()
        return [high, low] if point.profile else [high]
    if y == _LYAPUNOV:
        return [exponents_of(point)[0]] if point.stable else []
    if y == _PEAKS:
        peaks = peaks_of(point.profile)[0] if point.profile else 0
        return [peaks] if point.stable else []
    omega = point.coefficients.get("omega")
    return [point.profile.period] if point.profile else [2 * np.pi / omega] if omega else []


def draw_motions(
    ax: Axes, frame: Frame, motions: Sequence[Motion], y: str
) -> tuple[np.ndarray, list[Artist]]:
    """The orbit diagram, behind the curves. Returns all its heights, and its entries in the legend."""
    drawn, handles = [np.empty(0)], list[Artist]()
    size = _DOT if y in frame.model.states else _MARK
    for kind, colour in style.ATTRACTORS.items():
        spots = [
            (*frame.values(m), x) for m in motions if m.kind == kind for x in _motion_heights(m, y)
        ]
        if spots:
            x, values = np.transpose(spots)
            ax.plot(
                x,
                values,
                "o",
                color=colour,
                markersize=size,
                markeredgewidth=0,
                zorder=1.5,
                rasterized=True,
            )
            handles.append(
                Line2D(
                    [],
                    [],
                    color=colour,
                    marker="o",
                    markersize=_MARK,
                    linestyle="",
                    label=f"{kind}, integrated",
                )
            )
            drawn.append(values)
    return np.concatenate(drawn), handles


def draw_inner_turns(ax: Axes, frame: Frame, curve: Branch, state: str) -> None:
    """The lesser maxima and minima of stable cycles, in which a doubling shows as a fork."""
    index, steps = frame.model.states.index(state), []
    stable = [i for i, stability in enumerate(curve.stabilities) if stability == Stability.STABLE]
    profiles = {
        j: profile for i in stable for j in (i, i + 1) if (profile := curve.records[j].profile)
    }
    turns = {j: np.sort(turns_of(profile, index)) for j, profile in profiles.items()}
    for i in (i for i in stable if i in turns and i + 1 in turns):
        if len(turns[i]) == len(turns[i + 1]) <= _MOST_TURNS:
            pairs = zip(turns[i][1:-1], turns[i + 1][1:-1], strict=True)
            steps += [np.column_stack([curve.values[i : i + 2, 0], pair]) for pair in pairs]
    if steps:
        ax.add_collection(LineCollection(steps, colors=style.BLUE, linewidths=0.7), autolim=False)


def _motion_heights(motion: Motion, y: str) -> list[float]:
    if y in motion.model.states:
        return list(motion.turns[motion.model.states.index(y)])
    if y == _LYAPUNOV:
        return list(motion.lyapunov[:1])
    if y == _PEAKS:
        return list(motion.peaks[:1]) if motion.peaks else []
    return [motion.period] if motion.period else []
