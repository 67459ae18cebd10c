"""A periodic orbit as a function of time."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from continuation.errors import InputError
from continuation.numerics.basis import WEIGHTS
from continuation.numerics.piecewise import extremes, interpolate, node_times


class Orbit:
    """`orbit(t)` gives the states at any time, or at an array of times, by name."""

    def __init__(
        self, states: tuple[str, ...], period: float, mesh: np.ndarray, grid: np.ndarray
    ) -> None:
        self._states, self.period = states, period
        self._mesh, self._grid = mesh, grid

    def __call__(self, t: ArrayLike) -> dict[str, np.ndarray]:
        times = np.asarray(t, dtype=float)
        if not np.isfinite(times).all():
            raise InputError("the times must be finite")
        values = interpolate(self._mesh, self._grid, (times / self.period % 1).ravel())
        return {x: values[:, c].reshape(times.shape)[()] for c, x in enumerate(self._states)}

    @property
    def times(self) -> np.ndarray:
        """Times over one period that lie densely where the orbit moves fast."""
        return np.append(node_times(self._mesh), 1.0) * self.period

    @property
    def minimum(self) -> dict[str, float]:
        return self._named(self._extremes[0])

    @property
    def maximum(self) -> dict[str, float]:
        return self._named(self._extremes[1])

    @property
    def mean(self) -> dict[str, float]:
        """The average over time."""
        return self._named(self._mean)

    @property
    def deviation(self) -> dict[str, float]:
        """The standard deviation over time."""
        return self._named(self._deviation)

    @cached_property
    def _extremes(self) -> np.ndarray:
        return extremes(self._grid, self._grid, len(self._states))[0]

    @cached_property
    def _mean(self) -> np.ndarray:
        return self._average(self._grid)

    @cached_property
    def _deviation(self) -> np.ndarray:
        return np.sqrt(self._average((self._grid - self._mean) ** 2))

    def _average(self, grid: np.ndarray) -> np.ndarray:
        return (self._mesh[1:] - self._mesh[:-1]) @ (WEIGHTS @ grid)

    def _named(self, values: np.ndarray) -> dict[str, float]:
        return dict(zip(self._states, values.tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<Orbit of period {self.period:.9g}>"
