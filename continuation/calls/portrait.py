"""The phase portrait of a model at its own parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from continuation.entry import public_call
from continuation.errors import InputError, finite
from continuation.model.model import Model, system_of
from continuation.model.system import Range

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


@public_call
def plot_portrait(
    model: Model,
    x: str,
    y: str,
    *,
    xlim: Range | None = None,
    ylim: Range | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    basins: bool = False,
) -> Axes:
    """Draw the phase portrait in the plane of two states, at the model's parameters.

    A model of two states gets its nullclines, its flow, its equilibria by type, the manifolds of its
    saddles, and its stable and unstable cycles. A larger one gets a projection of its equilibria, its
    attractors, and the unstable manifolds that are curves. A forced one gets its attractors.

    >>> from matplotlib.figure import Figure
    >>> model = Model({"x": "y", "y": "x - x^3 - y/4"})
    >>> ax = plot_portrait(model, "x", "y", ax=Figure().subplots())
    >>> ax.get_legend_handles_labels()[1][-2:]
    ['stable focus', 'saddle']

    Args:
        xlim, ylim: the window. By default it holds all equilibria and cycles.
        basins: whether to shade the basins of attraction, with any other states at the model's start.

    Returns:
        The axes, which are new unless `ax` is given.

    Raises:
        InputError: unless x and y are two of the model's states, or as for `attractors`.
    """
    from continuation.calls.basins import basins as basins_of
    from continuation.calls.portrait_parts import portrait
    from continuation.plot.basins import shade_basins
    from continuation.plot.portrait import draw_portrait

    for name in (x, y):
        system_of(model).check_state(name)
    if x == y:
        raise InputError(f"a portrait needs two different states, not {x} twice")
    window = _checked(xlim, "xlim"), _checked(ylim, "ylim")

    def shade(ax: Axes, box: dict[str, Range]) -> list[Artist]:
        return shade_basins(ax, basins_of(model, box))

    return draw_portrait(portrait(model), (x, y), window, legend, ax, shade if basins else None)


def _checked(limits: object, name: str) -> Range | None:
    if limits is None:
        return None
    if not isinstance(limits, tuple | list) or len(limits) != 2:
        raise InputError(f"{name} must be a pair (low, high), not {limits!r}")
    low, high = (finite(end, f"each end of {name}") for end in limits)
    if not low < high:
        raise InputError(f"{name} is empty or reversed: {low:g} is not below {high:g}")
    return low, high
