"""One solution as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np

from continuation.entry import public_call
from continuation.expressions.families import Grouped
from continuation.model.model import Model
from continuation.model.placed import model_at
from continuation.records.kinds import CONNECTING, Kind
from continuation.records.record import Record
from continuation.results.orbit import Orbit, orbit_of
from continuation.results.response import PhaseResponse

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """An equilibrium or a cycle at given parameter values, ordinary or special.

    >>> import eibif
    >>> model = eibif.Model({"x": "a - 0.5 - x^2"}, {"a": 1}, {"x": 1})
    >>> (fold,) = eibif.diagram(model, {"a": (0, 1)}).points
    >>> fold.kind, round(fold.parameters["a"], 8), fold.error < 1e-8
    ('LP', 0.5, True)
    """

    _record: Record

    @property
    def kind(self) -> Kind:
        """Either "equilibrium" or "cycle", or the kind of bifurcation."""
        return self._record.kind

    @property
    def label(self) -> str:
        """The kind, with H+ for a supercritical and H- for a subcritical Hopf point."""
        return self._record.label

    @property
    def criticality(self) -> str | None:
        """Of H, PD and NS: "supercritical" or "subcritical", by the normal form. Otherwise None."""
        return self._record.criticality

    @property
    def note(self) -> str:
        """What else is known: what a homoclinic orbit meets, a multiplicity, or "at a corner"."""
        return self._record.note

    @property
    def model(self) -> Model:
        """The model at this point's parameters."""
        shown = self._record.shown
        return model_at(self._record.model, shown.varied, shown.x, started=False)

    @property
    def parameters(self) -> dict[str, float]:
        """All parameters by name, with the totals of any conservation laws."""
        shown = self._record.shown
        return Grouped(dict(shown.model.parameters) | shown.varied)

    @property
    def state(self) -> dict[str, float]:
        """The equilibrium, or the cycle's state at time 0. For HOM, the equilibrium it meets."""
        return Grouped(self._record.shown.state)

    @property
    def period(self) -> float | None:
        """None for an equilibrium, and infinity for HOM."""
        return self._record.period

    @cached_property
    def orbit(self) -> Orbit | None:
        """The orbit of a cycle, else None."""
        shown = self._record.shown
        return orbit_of(shown.model.states, shown.profile) if shown.profile else None

    @property
    def eigenvalues(self) -> np.ndarray | None:
        """Of the Jacobian at `state`, largest real part first. None for a cycle."""
        if self._record.profile is not None and self.kind not in CONNECTING:
            return None
        return np.sort_complex(self._record.shown.spectrum)[::-1]

    @property
    def multipliers(self) -> np.ndarray | None:
        """A cycle's Floquet multipliers, largest first, with the trivial one as computed.

        All are NaN at a bifurcation where they cannot be computed, as on a canard.
        """
        if self._record.profile is None or self.kind in CONNECTING:
            return None
        spectrum = self._record.known_spectrum
        return spectrum[np.argsort(-abs(spectrum), kind="stable")]

    @property
    def stability(self) -> str:
        """One of "stable", "unstable" and "unknown".

        At a bifurcation it describes the directions that are not critical.
        """
        return str(self._record.stability)

    @property
    def stable(self) -> bool:
        """Whether `stability` is "stable"."""
        return self._record.stable

    @property
    def coefficients(self) -> dict[str, float]:
        """Of the normal form, by name."""
        return dict(self._record.coefficients)

    @property
    def error(self) -> float:
        """A bound on the error in the varied parameters, relative to max(1, |value|)."""
        return self._record.shown.error

    @public_call
    def phase_response(self, *, peak_of: str | None = None) -> PhaseResponse:
        """A cycle's phase response curve, from the adjoint equations.

        Phase 0 is time 0 of `orbit`, or the maximum of the state `peak_of`.

        Raises:
            InputError: unless this is a cycle of an autonomous model, and not at a fold or branch point.
            ComputationError: if the adjoint equations cannot be solved accurately.
        """
        from continuation.curves.adjoint import phase_response

        return PhaseResponse(self.model, *phase_response(self._record, peak_of))

    def plot_orbit(self, *states: str, ax: Axes | None = None) -> Axes:
        """Draw a cycle's states, by default all, over one period, on `ax` or new axes.

        Returns the axes. Raises InputError for an equilibrium or an unknown state.
        """
        from continuation.plot.solutions import plot_orbit

        return plot_orbit(self, states, ax)

    def plot_phase_plane(self, x: str, y: str, *, ax: Axes | None = None) -> Axes:
        """Draw a cycle in the plane of two states. Returns and raises as `plot_orbit` does."""
        from continuation.plot.solutions import plot_phase_plane

        return plot_phase_plane(self, x, y, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Axes:
        """Draw the eigenvalues or the multipliers in the complex plane, and return the axes."""
        from continuation.plot.solutions import plot_spectrum

        return plot_spectrum(self, ax)

    def __reduce__(self) -> tuple[object, tuple[Record]]:
        return point_of, (self._record,)

    def __repr__(self) -> str:
        return repr(self._record)


_points: WeakValueDictionary[Record, Point] = WeakValueDictionary()


def point_of(record: Record) -> Point:
    """The one Point that shows this record, wherever it occurs in a result."""
    return _points.setdefault(record, Point(record))


def record_of(point: Point) -> Record:
    return point._record
