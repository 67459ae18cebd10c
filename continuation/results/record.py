"""The engine's record of one solution, in the user's units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from continuation.model.model import Model, system_of
from continuation.model.system import System
from continuation.numerics.basis import WEIGHTS
from continuation.numerics.piecewise import extremes, interpolate
from continuation.results.kinds import Kind, Limit, Stability
from continuation.results.scaling import Scaling


@dataclass(frozen=True, eq=False)
class Profile:
    """A periodic orbit as piecewise polynomials in its phase, which runs over [0, 1]."""

    period: float
    mesh: np.ndarray  # (intervals + 1,)
    grid: np.ndarray  # (intervals, POINTS, states)

    def at(self, phases: np.ndarray) -> np.ndarray:
        """The states (len(phases), states). Any real phases will do."""
        return interpolate(self.mesh, self.grid, phases % 1)

    @cached_property
    def extremes(self) -> np.ndarray:
        """The minima and the maxima, (2, states)."""
        return extremes(self.grid, self.grid, self.grid.shape[2])[0]

    @cached_property
    def mean(self) -> np.ndarray:
        return self._average(self.grid)

    @cached_property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self._average((self.grid - self.mean) ** 2))

    def _average(self, grid: np.ndarray) -> np.ndarray:
        return (self.mesh[1:] - self.mesh[:-1]) @ (WEIGHTS @ grid)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """An equilibrium or a cycle, ordinary or special. Records compare by identity."""

    kind: Kind
    model: Model  # holds the parameters that are not varied
    varied: dict[str, float]
    x: np.ndarray  # the equilibrium, a cycle's state at phase 0, or the limit of a homoclinic orbit
    scaling: Scaling  # in which it was computed
    spectrum: np.ndarray  # eigenvalues or multipliers
    stability: Stability  # at a bifurcation: of the directions that are not critical
    error: float  # in the varied parameters, relative to max(1, |value|)
    profile: Profile | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    limit: Limit | None = None
    multiplicity: int = 1  # of the critical eigenvalue or multiplier
    slope: tuple[float, ...] = ()  # of the varied parameters along the curve's arclength
    heading: np.ndarray | None = None  # at a branch point: where its own branch is going
    integrated: bool = False  # a cycle that was never solved: only its multipliers' sizes are known

    @property
    def system(self) -> System:
        return system_of(self.model)

    @property
    def parameters(self) -> dict[str, float]:
        return self.system.parameters | self.varied

    @property
    def state(self) -> dict[str, float]:
        return dict(zip(self.model.states, self.x.tolist(), strict=True))

    @property
    def period(self) -> float | None:
        """None for an equilibrium, and infinity for a homoclinic orbit."""
        if self.profile is None:
            return None
        return math.inf if self.kind == Kind.HOM else self.profile.period

    @property
    def extremes(self) -> np.ndarray:
        """The states' minima and maxima, (2, states)."""
        return np.array([self.x, self.x]) if self.profile is None else self.profile.extremes

    @property
    def stable(self) -> bool:
        return self.stability == Stability.STABLE

    @property
    def label(self) -> str:
        l1 = self.coefficients.get("l1", 0.0)
        if self.kind == Kind.H and l1:
            return "H+" if l1 < 0 else "H-"
        return str(self.kind)

    @property
    def note(self) -> str:
        return (
            f"multiplicity {self.multiplicity}" if self.multiplicity > 1 else str(self.limit or "")
        )

    def __repr__(self) -> str:
        return (
            f"<{self.label} at {describe(self.varied or self.parameters, 10) or 'no parameters'}>"
        )


def describe(parameters: dict[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in parameters.items())


def listing(places: list[str], most: int = 6) -> str:
    more = f" and {len(places) - most} more" if len(places) > most else ""
    return "; ".join(places[:most]) + more
