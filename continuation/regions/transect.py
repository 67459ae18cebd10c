"""A line across a plane, as the regions see it."""

from dataclasses import dataclass

import numpy as np

from continuation.results.region import Region


@dataclass(frozen=True)
class Transect:
    """The `regions` along axis number `axis`, at a share `place` of the other axis."""

    axis: int
    place: float
    regions: list[Region]

    def span(self, low: float, high: float) -> np.ndarray:
        """The ends (2, 2) of a stretch, in the unit square."""
        return np.array([[low, self.place], [high, self.place]])[:, :: -1 if self.axis else 1]
