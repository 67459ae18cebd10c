"""The unknowns of a periodic solution, and what is known about one.

Time runs over [0, 1]. The unknowns are the mesh, which Newton's method leaves as the guess has it,
a grid of the states and any added components, then the added scalars, the logarithm of the period
(unless the model is forced), and the varied parameters.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.survey import survey
from continuation.stepper.solution import NOTHING, Solution


@dataclass(frozen=True, eq=False)
class Layout:
    n: int  # states
    d: int  # components: the states, and those that a kind of curve adds
    added: int  # scalars that it adds
    autonomous: bool
    k: int  # varied parameters
    flips: bool  # whether the added components change sign over one period

    @cached_property
    def q(self) -> int:
        """The number of scalars."""
        return self.added + self.autonomous + self.k

    @cached_property
    def log_period(self) -> int:
        """Its index among the unknowns."""
        return -self.k - 1

    @cached_property
    def signs(self) -> np.ndarray:
        """The factor on each component over one period."""
        return np.array([1.0] * self.n + [-1.0 if self.flips else 1.0] * (self.d - self.n))

    def intervals(self, vector: np.ndarray) -> int:
        return (len(vector) - self.q - 1) // (POINTS * self.d + 1)

    def mesh(self, vector: np.ndarray) -> np.ndarray:
        return vector[: self.intervals(vector) + 1]

    def grid(self, vector: np.ndarray) -> np.ndarray:
        """A view (intervals, POINTS, d)."""
        return vector[self.intervals(vector) + 1 : -self.q].reshape(-1, POINTS, self.d)


class Survey(NamedTuple):
    """An orbit's measures. Each rate is the derivative along the curve."""

    errors: np.ndarray  # of each interval, relative to the orbit's size
    error: float  # the largest
    extremes: np.ndarray  # the states' minima and maxima, then their rates: (2, 2, n)
    size: float  # the distance from a point
    size_rate: float
    odd: float  # the distance from an orbit of half the period
    odd_rate: float


@dataclass(frozen=True)
class Passage:
    """An orbit's passage by a saddle."""

    z: np.ndarray
    eigenvalues: np.ndarray
    distances: np.ndarray  # of each interval from the saddle, relative to the orbit's size
    outward: float  # the slowest rates away from it and towards it, both positive
    inward: float
    dwell: float  # the time spent near it
    spirals: bool  # whether one of those two rates belongs to a complex pair
    onward: "Passage | None" = None  # by another saddle, as in a heteroclinic cycle

    @property
    def distance(self) -> float:
        return float(self.distances.min())

    @property
    def rate(self) -> float:
        return min(self.outward, self.inward)

    @property
    def depth(self) -> float:
        """The orbit lies about exp(-depth) from a homoclinic one."""
        return self.dwell * self.rate


@dataclass(eq=False, kw_only=True)
class CycleSolution(Solution):
    """Its `tangent` moves the mesh along with the orbit's fronts."""

    layout: Layout
    fixed_tangent: np.ndarray | None = None  # the tangent on a mesh that stays
    maps: np.ndarray = field(default_factory=lambda: NOTHING)  # each interval's linearised flow
    rates: np.ndarray = field(default_factory=lambda: NOTHING)  # at the nodes, with their Jacobian
    measured_error: float | None = None  # the parameters' change between the last two meshes
    expanded: bool = False  # whether the normal form has been computed since the last inspection
    surveyed: Survey | None = None  # the last three are filled in on first use
    passage: Passage | None = None
    passage_sought: bool = False

    @property
    def mesh(self) -> np.ndarray:
        return self.layout.mesh(self.u)

    @property
    def grid(self) -> np.ndarray:
        return self.layout.grid(self.u)

    @property
    def slowing(self) -> float:
        """The rate at which the period's logarithm grows along the curve."""
        return self.tangent.item(self.layout.log_period) if self.layout.autonomous else 0.0

    @property
    def survey(self) -> Survey:
        if self.surveyed is None:
            assert self.fixed_tangent is not None
            vectors = self.u, self.tangent, self.fixed_tangent
            errors, error, extremes, sizes = survey(
                *vectors, self.rates, self.layout.signs, self.layout.n
            )
            self.surveyed = Survey(errors, error, extremes, *sizes)
        return self.surveyed

    def reversed(self) -> Self:
        fixed = None if self.fixed_tangent is None else -self.fixed_tangent
        return replace(self, tangent=-self.tangent, fixed_tangent=fixed, surveyed=None)
