"""The basins of attraction on a slice of two states, as users see them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from continuation.entry import public_call
from continuation.errors import InputError, check_name, finite
from continuation.model.model import Model
from continuation.model.system import Range
from continuation.records.record import Record
from continuation.results.attractor import Attractor
from continuation.survey.basins import ESCAPED, UNDECIDED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Basins:
    """Which start goes where. `print` shows each attractor's share.

    Attributes:
        model, box: as they were given.
        attractors: all of the model's, those with the largest part of the slice first.
        labels: for each pixel, the number of its attractor; -1 if its orbit escapes, and -2 if that has not
            settled. Rows go up the second state, and columns along the first.
    """

    model: Model
    box: dict[str, Range]
    attractors: list[Attractor]
    labels: np.ndarray
    _saddles: list[Record]
    _label_of: Callable[[np.ndarray], np.ndarray]  # of places (any, 2) on the slice

    @property
    def shares(self) -> list[float]:
        """The part of the slice that goes to each attractor."""
        return [attractor.share for attractor in self.attractors]

    @property
    def warnings(self) -> list[str]:
        """What could not be decided."""
        share = float((self.labels == UNDECIDED).mean())
        return [f"the orbits from {100 * share:.2g}% of the slice have not settled"] * bool(share)

    @public_call
    def at(self, state: Mapping[str, float]) -> Attractor | None:
        """The attractor that the orbit from these values of the two states reaches, or None if there is none.

        The orbit is run now, so the answer does not depend on the pixels.

        Raises:
            InputError: unless there is a value for each of the two states, and for no other.
        """
        if not isinstance(state, Mapping) or len(state) != len(self.box):
            raise InputError(f"expected a dict with values for {' and '.join(self.box)}")
        for name in state:
            check_name(name, self.box, "state of this slice")
        (label,) = self._label_of(np.array([[finite(state[x], x) for x in self.box]]))
        return self.attractors[label] if label >= 0 else None

    def plot(self, *, ax: Axes | None = None, legend: bool = True) -> Axes:
        """Draw the basins, with the attractors and the saddles projected on top. Returns the axes."""
        from continuation.plot.basins import draw_basins

        return draw_basins(self, self._saddles, ax, legend)

    def __str__(self) -> str:
        from continuation.formats.display import basins_text

        return basins_text(self, float((self.labels == ESCAPED).mean()))

    def __repr__(self) -> str:
        return f"<Basins of {len(self.attractors)} attractors in {', '.join(self.box)}>"
