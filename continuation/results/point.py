"""One solution: an equilibrium or a cycle, ordinary or special."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.model.model import Model
from continuation.results.kinds import Kind
from continuation.results.orbit import Orbit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """A solution at given parameter values.

    Attributes:
        kind: "equilibrium" or "cycle", or the kind of bifurcation.
        orbit: the orbit of a cycle, else None.
        coefficients: of the normal form, by name.
        stability: "stable", "unstable" or "unknown". At a bifurcation it describes the directions
            that are not critical.
        error: an estimate of the error in the varied parameters, relative to max(1, |value|).
        note: what else is known, such as what a homoclinic orbit meets.
    """

    kind: Kind
    _base: Model
    _free: dict[str, float]  # the varied parameters
    _x: np.ndarray
    _scale: np.ndarray  # the size of each state
    _spectrum: np.ndarray
    stability: str
    error: float
    orbit: Orbit | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    note: str = ""
    _slope: tuple[float, ...] = ()  # of the varied parameters along the curve's arclength
    _heading: np.ndarray | None = None  # at a branch point: where its own branch is going

    @property
    def model(self) -> Model:
        """The model at this point's parameters."""
        return self._base.with_parameters(**self._free)

    @property
    def parameters(self) -> dict[str, float]:
        """All parameters, by name."""
        return self._base.parameters | self._free

    @property
    def state(self) -> dict[str, float]:
        """The equilibrium, or the cycle's state at time 0. For HOM, the equilibrium it meets."""
        return dict(zip(self._base.states, self._x.tolist(), strict=True))

    @property
    def period(self) -> float | None:
        """None for an equilibrium, and infinity for HOM."""
        if self.orbit is None:
            return None
        return math.inf if self.kind == Kind.HOM else self.orbit.period

    @property
    def eigenvalues(self) -> np.ndarray | None:
        """Of the Jacobian at `state`, largest real part first. None for a cycle."""
        if self.orbit is not None and self.kind != Kind.HOM:
            return None
        return np.sort_complex(self._spectrum)[::-1]

    @property
    def multipliers(self) -> np.ndarray | None:
        """A cycle's Floquet multipliers, largest first, with the trivial one as computed."""
        if self.orbit is None or self.kind == Kind.HOM:
            return None
        return self._spectrum[np.argsort(-abs(self._spectrum), kind="stable")].astype(complex)

    @property
    def stable(self) -> bool:
        return self.stability == "stable"

    @property
    def label(self) -> str:
        """The kind, with H+ for a supercritical and H- for a subcritical Hopf point."""
        l1 = self.coefficients.get("l1", 0.0)
        if self.kind == Kind.H and l1:
            return "H+" if l1 < 0 else "H-"
        return str(self.kind)

    def plot_orbit(self, *states: str, ax: Axes | None = None) -> Axes:
        """Draw a cycle's states, by default all, over one period."""
        from continuation.plot.solutions import plot_orbit

        return plot_orbit(self, states, ax)

    def plot_phase_plane(self, x: str, y: str, *, ax: Axes | None = None) -> Axes:
        """Draw a cycle in the plane of two states."""
        from continuation.plot.solutions import plot_phase_plane

        return plot_phase_plane(self, x, y, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Axes:
        """Draw the eigenvalues or the multipliers in the complex plane."""
        from continuation.plot.solutions import plot_spectrum

        return plot_spectrum(self, ax)

    def _but(self, **changes: Any) -> Point:
        return Point(**{**self.__dict__, **changes})

    def __repr__(self) -> str:
        return f"<{self.label} at {describe(self._free, 10)}>"


def describe(parameters: dict[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in parameters.items())


def listing(places: list[str], most: int = 6) -> str:
    return "; ".join(places[:most]) + (
        f" and {len(places) - most} more" if len(places) > most else ""
    )
