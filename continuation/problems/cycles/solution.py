"""The unknowns of a periodic solution, and what is known about one.

Time runs over [0, 1]. The unknowns are the mesh, which Newton's method leaves as the guess has it,
a grid of the states and any added components, then the added scalars, the logarithm of the period
(unless the model is forced), and the varied parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from continuation.compiler.shapes import Cube, Matrix, Vector
from continuation.compiler.structs import allocator, empty, struct
from continuation.numerics.basis import POINTS
from continuation.numerics.meshed import intervals_of
from continuation.stepper.solution import Solution
from continuation.values import copied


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
        return intervals_of(vector, self.d, self.q)

    def mesh(self, vector: np.ndarray) -> np.ndarray:
        return vector[: self.intervals(vector) + 1]

    def grid(self, vector: np.ndarray) -> np.ndarray:
        """A view (intervals, POINTS, d)."""
        return vector[self.intervals(vector) + 1 : -self.q].reshape(-1, POINTS, self.d)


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


@struct
@dataclass(eq=False, kw_only=True)
class CycleSolution(Solution):
    """Its `tangent` moves the mesh along with the orbit's fronts. Its `error` is the largest of
    `errors`. Each rate is the derivative along the curve.
    """

    fixed_tangent: Vector = empty()  # the tangent on a mesh that stays
    maps: Cube = empty(3)  # each interval's linearised flow
    rates: Matrix = empty(2)  # at the nodes, with their Jacobian
    errors: Vector = empty()  # of each interval, relative to the orbit's size
    extremes: Cube = empty(3)  # the states' minima and maxima, then their rates: (2, 2, n)
    size: float = 0.0  # the distance from a point
    size_rate: float = 0.0
    odd: float = 0.0  # the distance from an orbit of half the period
    odd_rate: float = 0.0

    layout: Layout
    measured_error: float | None = None  # the parameters' change between the last two meshes
    expanded: bool = False  # whether the normal form has been computed since the last inspection
    passage: Passage | None = None  # filled in on first use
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

    def reversed(self) -> Self:
        return copied(
            self,
            tangent=-self.tangent,
            fixed_tangent=-self.fixed_tangent,
            extremes=self.extremes * np.array([1.0, -1.0])[: len(self.extremes), None, None],
            size_rate=-self.size_rate,
            odd_rate=-self.odd_rate,
        )


new_cycle = allocator(CycleSolution)
