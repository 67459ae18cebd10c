"""Every plane of some parameters, on one sheet."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import continuation as engine
from continuation.errors import InputError
from continuation.formats.files import FilePath
from continuation.model.system import Box, Span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For the network: ranges around the defaults that hold its main transitions.
NETWORK_RANGES = {
    "Delta_E": (0.01, 0.5),
    "eta_E": (-0.5, 2.0),
    "Delta_I": (0.1, 2.0),
    "eta_I": (-10.0, 2.0),
    "J_EI": (0.0, 40.0),
    "J_IE": (0.0, 10.0),
    "J_II": (0.0, 30.0),
}


@dataclass(frozen=True)
class Atlas:
    """`planes` holds the diagram, or the Failure, of each pair of the parameters in `ranges`."""

    ranges: dict[str, Span]
    planes: dict[tuple[str, str], engine.Diagram | engine.Failure]

    def plot(self, *, figure: Figure | None = None) -> Figure:
        """A triangle of planes that share their axes, their colours and one legend. Returns the figure."""
        from continuation.plot.sheet import plot_sheet

        return plot_sheet(self.ranges, self.planes, figure)


def atlas(
    model: engine.Model,
    ranges: Box,
    *,
    executor: Executor | None = None,
    folder: FilePath | None = None,
    **options: Any,
) -> Atlas:
    """The diagram in every pair of the parameters in `ranges`. The keywords are those of `sweep`.

    Raises:
        InputError: if there are fewer than two ranges, or as for `sweep`.
    """
    if not isinstance(ranges, Mapping) or len(ranges) < 2:
        raise InputError("an atlas needs the ranges of at least two parameters")
    pairs = list(combinations(ranges, 2))
    boxes = [{name: ranges[name] for name in pair} for pair in pairs]
    results = engine.sweep(model, boxes, executor=executor, folder=folder, **options)
    return Atlas(dict(ranges), dict(zip(pairs, results, strict=True)))
