"""Many planes on one sheet."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from continuation.model.system import Box
from continuation.plot import style
from continuation.plot.diagrams import Options, annotate, draw_plane, set_scales
from continuation.plot.shading import shade, shades
from continuation.results.diagram import Diagram, shown_parts


def plot_sheet(
    ranges: Box,
    planes: Mapping[tuple[str, str], object],
    figure: Figure | None,
) -> Figure:
    """The lower triangle of a grid. A plane that is no Diagram has failed, and says so in its place."""
    names, size = list(ranges), len(ranges) - 1
    style.embed_true_type()
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    figure.set_size_inches(max(6.5, 2.5 * size + 1), max(4.5, 2.3 * size + 0.5))
    grid = figure.add_gridspec(size, size)
    colours = shades(
        [region for d in planes.values() if isinstance(d, Diagram) for region in d.regions]
    )
    lines, patches = dict[object, Artist](), dict[object, Artist]()
    for (x, y), diagram in planes.items():
        column, row = names.index(x), names.index(y) - 1
        ax = figure.add_subplot(grid[row, column], xlim=ranges[x][:2], ylim=ranges[y][:2])
        if isinstance(diagram, Diagram):
            frame, branches, _, _ = shown = shown_parts(diagram)
            set_scales(ax, frame)
            lines |= {h.get_label(): h for h in draw_plane(ax, frame, branches)}
            patches |= {h.get_label(): h for h in shade(ax, frame, diagram.regions, colours, False)}
            annotate(ax, shown, None, [], Options(legend=False))
        else:
            ax.text(0.5, 0.5, "failed", transform=ax.transAxes, ha="center", color=style.RED)
        ax.tick_params(labelsize=8, labelbottom=row == size - 1, labelleft=column == 0)
        ax.set_xlabel(style.math_name(x) if row == size - 1 else "")
        ax.set_ylabel(style.math_name(y) if column == 0 else "")
    handles = [*lines.values(), *(patches[label] for label in colours if label in patches)]
    place = "upper right" if size > 1 else "outside right upper"
    figure.legend(
        handles=handles, loc=place, ncols=1 + (size > 3), frameon=False, fontsize=8 + size
    )  # type: ignore[call-overload]
    return figure
