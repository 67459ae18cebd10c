"""Phase portraits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from continuation.errors import InputError
from continuation.model.system import UNBOUNDED, Range
from continuation.plot import style
from continuation.plot.legend import keep, place_legend
from continuation.plot.style import Look
from continuation.records.kinds import AttractorKind, Stability
from continuation.records.portrait import Portrait
from continuation.records.record import Record
from continuation.tolerances import TINY

_MARGIN = 0.25  # of the range of all that is found, on each side
_FLOW_GRID = 60  # points along each axis, between which streamlines are interpolated
_NULLCLINE_GRID = 400  # the same for nullclines, which must look smooth
_POLE = 1.5  # a rate that grows so much towards its change of sign, from both sides, has no zero
_TO_ARROW = 0.12  # of the window, along a manifold
_REAL = 1e-9  # of an eigenvalue's size: a smaller imaginary part is rounding

_FLOW: dict[str, Any] = {"color": "#b9b9b9", "linewidth": 0.6, "arrowsize": 0.7, "zorder": 0.5}
_NULLCLINES = ("#e07b00", "#0f9bb0")
_INCOMING = Look("stable manifold", "#0a7d45", width=1.2)
_OUTGOING = Look("unstable manifold", "#8e3bb8", width=1.2)
_REPELLER = Look("unstable cycle", style.RED, style.DASHED, 1.9)
_ATTRACTORS = {
    AttractorKind.CYCLE: Look("stable cycle", style.BLUE, width=2.2),
    AttractorKind.TORUS: Look("torus", style.BLUE, width=0.4),
    AttractorKind.CHAOS: Look("chaos", style.BLUE, width=0.4),
    AttractorKind.HETEROCLINIC: Look("heteroclinic cycle", style.BLUE, width=1.2),
    AttractorKind.NEUTRAL: Look("neutral orbit", style.GREY, width=0.8),
    AttractorKind.UNSETTLED: Look("unsettled orbit", style.GREY, width=0.4),
}
# Each type's marker, and the colour that fills it.
_EQUILIBRIA = {
    "stable node": ("s", "k"),
    "stable focus": ("o", "k"),
    "unstable node": ("s", "w"),
    "unstable focus": ("o", "w"),
    "saddle": ("X", "w"),
    "saddle-focus": ("P", "w"),
    "not hyperbolic": ("D", "#bbbbbb"),
}


def draw_portrait(
    portrait: Portrait,
    names: tuple[str, str],
    limits: Sequence[Range | None],
    legend: bool,
    ax: Axes | None,
    shade: Callable[[Axes, dict[str, Range]], Sequence[Artist]] | None = None,
) -> Axes:
    """`shade` fills the window, and returns its entries in the legend."""
    columns = [portrait.model.states.index(name) for name in names]
    window = [given or _extent(portrait, name) for given, name in zip(limits, names, strict=True)]
    ax, angles = style.axes(ax, 6.4, 4.8), portrait.model.angles
    underlay = shade(ax, dict(zip(names, window, strict=True))) if shade else []
    ax.set(xlim=window[0], ylim=window[1])
    ax.set(xlabel=style.math_name(names[0]), ylabel=style.math_name(names[1]))
    handles = _draw_field(ax, portrait, names, window) if portrait.field else []
    lines = [(_INCOMING, x) for x in portrait.incoming] + [
        (_OUTGOING, x) for x in portrait.outgoing
    ]
    lines += [
        (_REPELLER, motion.course) for motion in portrait.repellers if motion.course is not None
    ]
    lines += [(_ATTRACTORS[m.kind], m.course) for m in portrait.attractors if m.course is not None]
    for look, rows in lines:
        line = wrapped(rows[:, columns], names, angles, window)
        ax.plot(*line.T, **look.options())
        if look in (_INCOMING, _OUTGOING):
            _draw_arrow(ax, line, window, look)
        handles.append(Line2D([], [], label=look.label, **look.options(in_legend=True)))
    spots, entries = draw_equilibria(ax, portrait.equilibria, columns)
    keep(ax, handles + entries + list(underlay))
    if legend:
        place_legend(ax, spots)
    return ax


def draw_equilibria(
    ax: Axes, roots: Sequence[Record], columns: list[int]
) -> tuple[list[np.ndarray], list[Artist]]:
    """Mark each by its type. Returns their places, and their entries in the legend."""
    spots, handles = list[np.ndarray](), list[Artist]()
    for kind, (marker, fill) in _EQUILIBRIA.items():
        places = [root.x[columns] for root in roots if _type_of(root) == kind]
        dot: dict[str, Any] = {"marker": marker, "color": "k", "markerfacecolor": fill, "ls": ""}
        if places:
            ax.plot(*np.transpose(places), markersize=7, zorder=5, **dot)
            handles.append(Line2D([], [], label=kind, **dot))
            spots += places
    return spots, handles


def _draw_arrow(ax: Axes, line: np.ndarray, window: Sequence[Range], look: Look) -> None:
    """On a manifold that is listed from its saddle on, a little way along it."""
    shares = (line - np.min(window, axis=1)) / np.ptp(window, axis=1)
    gone = np.cumsum(np.nan_to_num(np.hypot(*np.diff(shares, axis=0).T)))
    i = int(np.searchsorted(gone, min(_TO_ARROW, gone[-1] / 2))) if len(gone) else 0
    if len(gone) and np.isfinite(line[i : i + 2]).all():
        tail, head = line[i : i + 2][:: -1 if look is _INCOMING else 1]
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "color": look.colour, "lw": 0}
        ax.annotate("", tuple(head), tuple(tail), arrowprops=arrow, fontsize=14)


def _type_of(root: Record) -> str:
    growth = root.spectrum.real
    if root.stability == Stability.UNKNOWN or not growth.all():
        return "not hyperbolic"
    turning = abs(root.spectrum.imag) > _REAL * abs(root.spectrum)
    if growth.min() < 0 < growth.max():
        leading = [abs(np.where(side * growth > 0, growth, np.inf)).argmin() for side in (1, -1)]
        return "saddle-focus" if turning[leading].any() else "saddle"
    shape = "focus" if turning[abs(growth).argmin()] else "node"
    return f"{'stable' if root.stable else 'unstable'} {shape}"


def _extent(portrait: Portrait, name: str) -> Range:
    """The range of one state that shows all the portrait's equilibria and motions."""
    model, column = portrait.model, portrait.model.states.index(name)
    if turn := model.angles.get(name):
        low, high = model.bounds.get(name, UNBOUNDED)
        return (low, high) if abs((high - low) / turn - 1) < 0.01 else (-turn / 2, turn / 2)
    motions = portrait.attractors + portrait.repellers
    seen = [root.x[column] for root in portrait.equilibria]
    values = np.array([*seen, *(x for motion in motions for x in motion.extremes[:, column])])
    if len(values) and not np.isfinite(values).any():
        raise InputError(f"{name} acts on nothing and may grow for ever, so it has no portrait")
    if not len(values) or not np.ptp(values) > 1e-6 * abs(values).max():  # a single level
        values = np.append(values, model.start[name])
        size = max(np.ptp(values), abs(values).max() / 2) or 1.0
        values = values[0] + np.array([-size, size])
    margin, (low, high) = _MARGIN * np.ptp(values), model.bounds.get(name, UNBOUNDED)
    return max(values.min() - margin, low - margin / 8), min(
        values.max() + margin, high + margin / 8
    )


def wrapped(
    line: np.ndarray, names: Sequence[str], angles: dict[str, float], window: Sequence[Range]
) -> np.ndarray:
    """With angles taken into their window, and the line broken where they jump."""
    for column, name in enumerate(names):
        if turn := angles.get(name):
            line = line.copy()
            line[:, column] = window[column][0] + (line[:, column] - window[column][0]) % turn
            jumps = np.flatnonzero(abs(np.diff(line[:, column])) > turn / 2) + 1
            line = np.insert(line, jumps, np.nan, axis=0)
    return line


def _draw_field(
    ax: Axes, portrait: Portrait, names: tuple[str, str], window: Sequence[Range]
) -> list[Artist]:
    """The flow and the nullclines. Returns the latter's entries in the legend."""
    x, y, rates = _rates(portrait, names, window, _FLOW_GRID)
    spans = np.ptp(window, axis=1)[:, None, None]
    directions = rates / (np.hypot(*rates / spans) + TINY)  # so that slow parts get lines too
    ax.streamplot(x, y, directions[0], directions[1], **_FLOW)
    x, y, rates = _rates(portrait, names, window, _NULLCLINE_GRID)
    handles = list[Artist]()
    for name, rate, colour in zip(names, rates, _NULLCLINES, strict=True):
        look = Look(f"{style.math_name(name)} nullcline", colour, width=1.3)
        for line in _zeros(x, y, rate):
            ax.plot(*line.T, zorder=1.7, **look.options())
            handles.append(Line2D([], [], label=look.label, **look.options()))
    return handles


def _rates(
    portrait: Portrait, names: tuple[str, str], window: Sequence[Range], count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid, and the rates (2, y, x) on it."""
    assert portrait.field is not None
    x, y = (np.linspace(*ends, count) for ends in window)
    order = 1 if names == portrait.model.states else -1
    states = np.stack(np.meshgrid(x, y)[::order], axis=-1).reshape(-1, 2)
    rates = portrait.field(states).T[::order].reshape(2, count, count)
    return x, y, np.ma.masked_invalid(rates)


def _zeros(x: np.ndarray, y: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    """The lines on which the rate vanishes. Across a pole its sign changes too, but it grows there."""
    from contourpy import contour_generator

    size, poles = abs(np.ma.filled(rate, 0.0)), np.zeros(rate.shape, bool)
    for values, sizes, found in ((rate, size, poles), (rate.T, size.T, poles.T)):
        flips = np.ma.filled(values[1:-2] * values[2:-1] < 0, False)
        grows = (sizes[1:-2] > _POLE * sizes[:-3]) & (sizes[2:-1] > _POLE * sizes[3:])
        found[1:-2] |= flips & grows
    return list(contour_generator(x, y, np.ma.masked_where(poles, rate)).lines(0.0))  # type: ignore[arg-type]
