"""Pictures of one solution: time courses, phase planes and spectra."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from continuation.errors import InputError, check_name
from continuation.plot import style
from continuation.records.motion import Motion
from continuation.records.record import describe
from continuation.results.point import Point, record_of
from continuation.tolerances import SLACK, TINY

_FLAT = 0.05  # of an axis: a smaller swing cannot be read
_MOST_PANELS = 8
_ON_AXIS = 1e-8  # of the largest eigenvalue: a critical one is not drawn as unstable
_ON_CIRCLE = 1e-6  # the same for a multiplier


def _differ_in_size(columns: Mapping[str, np.ndarray]) -> bool:
    """Whether one axis would show one of a few courses as a flat line, though it moves."""
    values = np.array([x for x in columns.values() if np.isfinite(x).all()])
    if not 1 < len(values) <= _MOST_PANELS:
        return False
    swings = np.ptp(values, axis=1)
    return bool(
        ((swings > SLACK * abs(values).max(axis=1)) & (swings < _FLAT * np.ptp(values))).any()
    )


def plot_courses(t: np.ndarray, columns: Mapping[str, np.ndarray], ax: Axes | None) -> Axes:
    """On new axes, courses of different sizes each get a panel. The top one is returned."""
    if ax is None and _differ_in_size(columns):
        panels = style.panels(len(columns))
        for panel, (name, values) in zip(panels, columns.items(), strict=True):
            plot_courses(t, {name: values}, panel).label_outer()
        return panels[0]
    ax = style.axes(ax, 7.0, 3.6)
    lines = [ax.plot(t, values, linewidth=1.1)[0] for values in columns.values()]
    names = [style.math_name(name) for name in columns]
    ax.set_xlim(t[0], t[-1])
    ax.set_xlabel("$t$")
    if len(names) == 1:
        ax.set_ylabel(names[0])
    elif len(names) <= 12:
        ax.legend(lines, names, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def plot_space_time(t: np.ndarray, name: str, values: np.ndarray, ax: Axes | None) -> Axes:
    """The values (times, nodes) as colours. Complex ones are shown by their real parts."""
    ax, label = style.axes(ax, 7.0, 3.6), f"re({name})" if np.iscomplexobj(values) else name
    nodes = np.arange(values.shape[1])
    mesh = ax.pcolormesh(t, nodes, values.real.T, shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=style.math_name(label))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="$t$", ylabel="node", xlim=(t[0], t[-1]))
    return ax


def plot_response(phases: np.ndarray, columns: Mapping[str, np.ndarray], ax: Axes | None) -> Axes:
    is_new, ax = ax is None, plot_courses(phases, columns, ax)
    panels = ax.figure.axes if is_new else [ax]
    for panel in panels:
        panel.axhline(0, color=style.GREY, linewidth=0.5)
    panels[-1].set_xlabel("phase")
    if len(panels) > 1:
        ax.figure.supylabel("advance in time per unit of", fontsize=10)
    else:
        kicked = ax.get_ylabel()
        ax.set_ylabel("advance in time per unit" + (f" of {kicked}" if kicked else ""))
    return ax


def _sampled(point: Point, states: Sequence[str]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    if point.orbit is None:
        raise InputError(f"{point!r} is an equilibrium and has no orbit to draw")
    for name in states:
        check_name(name, point.state, "state")
    nodes = point.orbit.times
    t = np.interp(np.arange(4 * len(nodes) - 3) / 4, np.arange(len(nodes)), nodes)
    values = point.orbit(t)
    return t, {name: values[name] for name in states or point.state}


def _title(ax: Axes, point: Point) -> Axes:
    names = {style.math_name(name): value for name, value in record_of(point).place.items()}
    ax.set_title(f"{style.point_name(record_of(point).name)} at {describe(names)}", fontsize=10)
    return ax


def plot_orbit(point: Point, states: Sequence[str], ax: Axes | None) -> Axes:
    return _title(plot_courses(*_sampled(point, states), ax), point)


def plot_motion(motion: Motion, states: Sequence[str], ax: Axes | None) -> Axes:
    names, course = motion.model.states, motion.course
    for name in states:
        check_name(name, names, "state")
    if course is None:  # at rest
        course = np.array([[*motion.x, 0.0], [*motion.x, 1.0]])
    ax = plot_courses(course[:, -1], {x: course[:, names.index(x)] for x in states or names}, ax)
    ax.set_title(
        str(motion.kind) + (f" of period {motion.period:.6g}" if motion.period else ""), fontsize=10
    )
    return ax


def plot_phase_plane(point: Point, x: str, y: str, ax: Axes | None) -> Axes:
    _, values = _sampled(point, [x, y])
    return _title(plot_path(values, x, y, ax, **style.STABILITY[point.stability]), point)


def plot_path(
    columns: Mapping[str, np.ndarray], x: str, y: str, ax: Axes | None, **look: Any
) -> Axes:
    """One column against another, with an arrow on the longest step."""
    ax, points = style.axes(ax, 4.8, 4.4), np.column_stack([columns[x], columns[y]])
    (line,) = ax.plot(*points.T, **look)
    steps = np.hypot(*(np.diff(points, axis=0) / (np.ptp(points, axis=0) + TINY)).T)
    if steps.any():
        i, arrow = int(steps.argmax()), {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0}
        arrow["color"] = line.get_color()
        ax.annotate("", tuple(points[i + 1]), tuple(points[i]), arrowprops=arrow, fontsize=16)
    ax.set(xlabel=style.math_name(x), ylabel=style.math_name(y))
    return ax


def plot_spectrum(point: Point, ax: Axes | None) -> Axes:
    """Draw a point's eigenvalues with the imaginary axis, or its multipliers with the unit circle."""
    ax, values = style.axes(ax, 4.8, 4.4), record_of(point).known_spectrum
    if point.multipliers is None:
        ax.axvline(0, color=style.GREY, linewidth=0.8)
        name, unstable = r"\lambda", values.real > _ON_AXIS * abs(values).max()
    else:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 201))
        ax.plot(circle.real, circle.imag, color=style.GREY, linewidth=0.8)
        ax.set_aspect("equal", adjustable="datalim")
        for rank, far in enumerate(
            values[abs(values) > 4]
        ):  # these would shrink the circle to a dot
            text = f"{far.real:.3g}" if not far.imag else f"{far:.3g}"
            ax.text(
                0.02, 0.95 - 0.06 * rank, f"also {text}", transform=ax.transAxes, color=style.RED
            )
        values = values[abs(values) <= 4]
        name, unstable = r"\mu", abs(values) > 1 + _ON_CIRCLE
    ax.axhline(0, color=style.GREY, linewidth=0.4)
    for chosen, colour, marker in ((~unstable, style.BLUE, "o"), (unstable, style.RED, "s")):
        ax.plot(values[chosen].real, values[chosen].imag, marker, color=colour)
    ax.set(xlabel=f"Re ${name}$", ylabel=f"Im ${name}$")
    return _title(ax, point)
