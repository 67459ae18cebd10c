"""The units in which the engine measures states and parameters."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

V = TypeVar("V", float, np.ndarray)

WIDENING = 5.0  # the growth of a parameter's unit with the distance: a stride halves that distance


class Focus(NamedTuple):
    """A place at which a parameter matters on a far smaller scale than the box."""

    parameter: str
    centre: float
    unit: float

    def density(self, value: V) -> V:
        """The units that it adds to each unit of the parameter."""
        return 1 / (self.unit + WIDENING * abs(value - self.centre))

    def distance(self, value: float) -> float:
        """The integral of `density` from the centre."""
        offset = value - self.centre
        return math.copysign(math.log1p(WIDENING * abs(offset) / self.unit), offset) / WIDENING


@dataclass(frozen=True, eq=False)
class Scaling:
    """The engine's states are z = (x - origin) / scale. Beyond 1, they are measured relatively."""

    scale: np.ndarray
    origin: np.ndarray
    foci: tuple[Focus, ...] = ()
    # Equilibria, and states that bounded orbits reach, however far beyond the scale they lie.
    remote: tuple[np.ndarray, ...] = ()


def about_zero(scale: np.ndarray) -> Scaling:
    return Scaling(scale, np.zeros(len(scale)))
