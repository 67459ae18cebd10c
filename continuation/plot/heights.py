"""What the vertical axis of a diagram in one parameter shows, for curves and for other attractors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.attractors.exponents import exponents_of
from continuation.plot import style
from continuation.results.frame import Frame
from continuation.results.motion import MEASURES, Motion, count_peaks
from continuation.results.record import Record

_PERIOD, _PEAKS, _LYAPUNOV = MEASURES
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
        peaks = count_peaks(point.profile.grid[..., 0].ravel()) if point.profile else 0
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


def _motion_heights(motion: Motion, y: str) -> list[float]:
    if y in motion.model.states:
        return list(motion.turns[motion.model.states.index(y)])
    if y == _LYAPUNOV:
        return list(motion.lyapunov[:1])
    if y == _PEAKS:
        return list(motion.peaks[:1]) if motion.peaks else []
    return [motion.period] if motion.period else []
