"""The engine's record of one solution, in the user's units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import field, replace
from functools import cached_property, lru_cache

import numpy as np

from continuation.model.dynamics import Dynamics
from continuation.model.model import Model, model_of, system_of
from continuation.model.structure import Structure
from continuation.model.system import System
from continuation.records.histories import leading_eigenvalues, leading_multipliers
from continuation.records.kinds import CONNECTING, Kind, Limit, Stability
from continuation.records.multipliers import is_critical
from continuation.records.profile import Profile, shown_profile
from continuation.records.scaling import Scaling
from continuation.tolerances import TINY
from continuation.values import unchanging


@unchanging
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
    coefficients: Mapping[str, float] = field(default_factory=dict)
    limit: Limit | None = None
    multiplicity: int = 1  # of the critical eigenvalue or multiplier
    slope: tuple[float, ...] = ()  # of the varied parameters along the curve's arclength
    heading: np.ndarray | None = None  # at a branch point: where its own branch is going
    integrated: bool = False  # a cycle that was never solved: only its multipliers' sizes are known

    @property
    def system(self) -> System:
        return system_of(self.model)

    @property
    def dynamics(self) -> Dynamics:
        return self.system.structure.dynamics

    @property
    def parameters(self) -> dict[str, float]:
        return self.system.parameters | self.varied

    @property
    def place(self) -> dict[str, float]:
        """The varied parameters as the user knows them."""
        reading = self.system.reading
        return {k: reading.outer(k, x) for k, x in self.varied.items()} if reading else self.varied

    @property
    def shown(self) -> Record:
        """The same solution in the user's states and parameters."""
        return self._twin if self.system.reading else self

    @cached_property
    def _twin(self) -> Record:
        """This solution in the user's states and parameters, without the spectrum that the reductions
        have added.
        """
        reading, place, profile = self.system.reading, self.place, self.profile
        assert reading is not None
        rates = self.spectrum
        if profile and self.kind not in CONNECTING:
            rates = np.log(abs(self.spectrum) + TINY) / profile.period
            rates[-1] = math.nan if self.dynamics.has_free_phase else rates[-1]  # the trivial one
        spectrum = self.spectrum[reading.own_rates(rates)]
        if reading.histories and np.isfinite(spectrum).all():
            if profile and self.kind not in CONNECTING:
                spectrum = leading_multipliers(
                    spectrum, profile.period, reading.histories, self.parameters
                )
            else:
                spectrum = leading_eigenvalues(spectrum, reading.histories, self.parameters)
        # On a logarithmic range the error is relative, and so bounds the one that users are promised.
        logs = [abs(self.varied[name]) for name in reading.logarithmic if name in place]
        factors = [x if name in reading.logarithmic else 1.0 for name, x in place.items()]
        return replace(
            self,
            model=display_model(self.model),
            varied=place,
            x=reading.course(self.x[None], np.zeros(1), self.parameters)[0],
            spectrum=spectrum,
            error=self.error * max([1.0, *logs]),
            profile=profile and shown_profile(profile, reading, self.parameters),
            slope=tuple(a * b for a, b in zip(self.slope, factors, strict=False)),
        )

    @property
    def state(self) -> dict[str, float]:
        return dict(zip(self.model.states, self.x.tolist(), strict=True))

    @property
    def period(self) -> float | None:
        """None for an equilibrium, and infinity for a homoclinic orbit."""
        if self.profile is None:
            return None
        return math.inf if self.kind in CONNECTING else self.profile.period

    @property
    def extremes(self) -> np.ndarray:
        """The states' minima and maxima, (2, states)."""
        return np.array([self.x, self.x]) if self.profile is None else self.profile.extremes

    @property
    def is_borne_out(self) -> bool:
        """False for a bifurcation of cycles whose multipliers do not show it, as on a canard."""
        if self.profile is None:
            return True
        return is_critical(self.kind, self.dynamics.nontrivial(self.spectrum))

    @property
    def known_spectrum(self) -> np.ndarray:
        """The spectrum as users get it: in their own states, and NaN if it has no digits."""
        spectrum = self.shown.spectrum.astype(complex)
        return spectrum if self.is_borne_out else np.full_like(spectrum, math.nan)

    @property
    def stable(self) -> bool:
        return self.stability == Stability.STABLE

    @property
    def label(self) -> str:
        if self.kind == Kind.H and (l1 := self.coefficients.get("l1")):
            return "H+" if l1 < 0 else "H-"
        return str(self.kind)

    @property
    def name(self) -> str:
        """What tables and pictures call it: its label, unless it is a loop at a saddle-node."""
        return "SNIC" if self.kind == Kind.HOM and self.limit == Limit.SADDLE_NODE else self.label

    @property
    def criticality(self) -> str | None:
        name = {Kind.H: "l1", Kind.PD: "c", Kind.NS: "d"}.get(self.kind, "")
        value = self.coefficients.get(name, 0.0)
        return "supercritical" if value < 0 else "subcritical" if value > 0 else None

    @property
    def note(self) -> str:
        return (
            f"multiplicity {self.multiplicity}" if self.multiplicity > 1 else str(self.limit or "")
        )

    def from_peak(self) -> Record:
        """An ordinary cycle with time 0 at the maximum of the user's first state, if it has one."""
        shown = self.shown.profile
        if self.profile is None or shown is None or self.kind != Kind.CYCLE:
            return self
        if self.dynamics.forced or shown.turns[0] or not np.ptp(shown.extremes[:, 0]) > 0:
            return self
        profile = self.profile.from_phase(shown.peak(0))
        return replace(self, x=profile.grid[0, 0], profile=profile)

    def __repr__(self) -> str:
        return f"<{self.label} at {describe(self.place or self.parameters, 10) or 'no parameters'}>"


def display_model(working: Model) -> Model:
    """The user's states with a working model's parameters, totals included. It is never computed."""
    return _display_model(system_of(working))


@lru_cache(maxsize=64)
def _display_model(system: System) -> Model:
    assert system.reading is not None
    source = system_of(system.reading.source)
    parameters = {name: system.reading.outer(name, x) for name, x in system.parameters.items()}
    states, rates = source.structure.states, source.structure.rates
    structure = Structure(states, tuple(parameters), rates, system.structure.period)
    angles = {name: circle.period for name, circle in system.reading.circles.items()}
    return model_of(replace(source, structure=structure, parameters=parameters, angles=angles))


def describe(parameters: Mapping[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in parameters.items())


def listing(places: list[str], most: int = 6) -> str:
    more = f" and {len(places) - most} more" if len(places) > most else ""
    return "; ".join(places[:most]) + more
