"""A periodic orbit as a function of time."""

import numpy as np
from numpy.typing import ArrayLike

from continuation.entry import public_call
from continuation.errors import InputError, check_name
from continuation.expressions.families import Grouped, families_of
from continuation.numerics.piecewise import node_times
from continuation.records.profile import Profile


class Extremes(Grouped[float]):
    """A value for each state: a dict, which can also be called with a state's name, as a curve's can."""

    def __call__(self, state: str) -> float:
        if families_of(tuple(self)).entries(state) is None:
            check_name(state, self, "state")
        return self[state]


class Orbit:
    """`orbit(t)` gives the states at any time, or at an array of times, by name.

    It raises InputError if a time is not finite. The orbit repeats after its `period`, in which an
    angle that rotates gains whole turns.
    """

    def __init__(
        self, states: tuple[str, ...], period: float, mesh: np.ndarray, grid: np.ndarray
    ) -> None:
        self._states, self.period = states, period
        self._profile = Profile(period, mesh, grid)

    @public_call
    def __call__(self, t: ArrayLike) -> dict[str, np.ndarray]:
        times = np.asarray(t, dtype=float)
        if not np.isfinite(times).all():
            raise InputError("the times must be finite")
        values = self._profile.at((times / self.period).ravel())
        return Grouped(
            (x, values[:, c].reshape(times.shape)[()]) for c, x in enumerate(self._states)
        )

    @property
    def times(self) -> np.ndarray:
        """Times over one period that lie densely where the orbit moves fast."""
        return np.append(node_times(self._profile.mesh), 1.0) * self.period

    @property
    def minimum(self) -> Extremes:
        """Each state's least value, as `minimum["x"]` or `minimum("x")`."""
        return self._named(self._profile.extremes[0])

    @property
    def maximum(self) -> Extremes:
        """Each state's greatest value."""
        return self._named(self._profile.extremes[1])

    @property
    def mean(self) -> Extremes:
        """The average over time."""
        return self._named(self._profile.mean)

    @property
    def deviation(self) -> Extremes:
        """The standard deviation over time."""
        return self._named(self._profile.deviation)

    def _named(self, values: np.ndarray) -> Extremes:
        return Extremes(zip(self._states, values.tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<Orbit of period {self.period:.9g}>"


def orbit_of(states: tuple[str, ...], profile: Profile) -> Orbit:
    orbit = Orbit(states, profile.period, profile.mesh, profile.grid)
    orbit._profile = profile
    return orbit
