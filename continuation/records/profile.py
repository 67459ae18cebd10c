"""A periodic orbit as piecewise polynomials."""

import math
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property

import numpy as np

from continuation.model.reading import Reading
from continuation.numerics.basis import POINTS, WEIGHTS
from continuation.numerics.piecewise import extremes, interpolate, node_times
from continuation.values import unchanging

FEWEST_INTERVALS = 10  # of a mesh that is laid for a guess
_ZOOMS = 5  # each by a factor of 4, before a parabola finishes the search for a maximum


@unchanging
class Profile:
    """In its phase, which runs over [0, 1]."""

    period: float
    mesh: np.ndarray  # (intervals + 1,)
    grid: np.ndarray  # (intervals, POINTS, states)
    logarithmic: tuple[int, ...] = field(
        default=(), kw_only=True
    )  # polynomials in their logarithms

    def at(self, phases: np.ndarray) -> np.ndarray:
        """The states (len(phases), states). Any real phases will do."""
        return self._restored(interpolate(self.mesh, self._polynomials, phases % 1))

    @cached_property
    def _polynomials(self) -> np.ndarray:
        if not self.logarithmic:
            return self.grid
        grid = self.grid.copy()
        grid[..., self.logarithmic] = np.log(grid[..., self.logarithmic])
        return grid

    def _restored(self, values: np.ndarray) -> np.ndarray:
        """The states (any, states), from the values of their polynomials."""
        if self.logarithmic:
            values[:, self.logarithmic] = np.exp(values[:, self.logarithmic])
        return values

    @cached_property
    def extremes(self) -> np.ndarray:
        """The minima and the maxima, (2, states)."""
        return self._extremes()

    def _extremes(self) -> np.ndarray:
        grid = self._polynomials
        return self._restored(extremes(grid, grid, grid.shape[2])[0])

    @cached_property
    def mean(self) -> np.ndarray:
        return self._average(self.grid)

    @cached_property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self._average((self.grid - self.mean) ** 2))

    @property
    def turns(self) -> np.ndarray:
        """How often each state goes round its circle in one period."""
        return np.zeros(self.grid.shape[2], int)

    def rows(self) -> np.ndarray:
        """The state and the phase (any, states + 1) at each node, and at the phase 1."""
        nodes = self.grid.reshape(-1, self.grid.shape[2])
        return np.column_stack(
            [np.vstack([nodes, nodes[0]]), np.append(node_times(self.mesh), 1.0)]
        )

    def on(self, mesh: np.ndarray, shift: float = 0.0) -> "Profile":
        """The same orbit on another mesh, from the phase `shift` on."""
        grid = self.at(node_times(mesh) + shift).reshape(len(mesh) - 1, POINTS, -1)
        return Profile(self.period, mesh, grid, logarithmic=self.logarithmic)

    def halved(self) -> "Profile":
        """On a mesh with twice the intervals."""
        places = np.arange(2 * len(self.mesh) - 1) / 2
        return self.on(np.interp(places, np.arange(len(self.mesh)), self.mesh))

    def peak(self, state: int) -> float:
        """The phase of a state's maximum."""
        times = node_times(self.mesh)
        times = np.r_[times[-1] - 1, times, 1.0]
        best = int(self.grid[..., state].argmax()) + 1
        low, high = times[best - 1], times[best + 1]
        for _ in range(_ZOOMS):
            phases = np.linspace(low, high, 9)
            values = self.at(phases)[:, state]
            k = int(values[1:-1].argmax()) + 1
            low, high = phases[k - 1], phases[k + 1]
        bend = values[k - 1] - 2 * values[k] + values[k + 1]
        offset = (values[k - 1] - values[k + 1]) / (2 * bend) if bend < 0 else 0.0
        return float(phases[k] + np.clip(offset, -1, 1) * (high - low) / 2) % 1

    def from_phase(self, phase: float) -> "Profile":
        """The same orbit, starting there. The mesh point that is nearest moves to that phase."""
        points = np.sort((self.mesh[:-1] - phase) % 1)
        first, last = points[0], 1 - points[-1]
        if min(first, last) < (first + last) / 4:
            points = points[1:] if first < last else points[:-1]
        return self.on(np.r_[0.0, points, 1.0], phase)

    def first_part(self, parts: int) -> "Profile":
        """The orbit that this one runs through so many times."""
        last = np.interp(1 / parts, self.mesh, np.arange(len(self.mesh)))
        places = np.linspace(0, last, max(FEWEST_INTERVALS, math.ceil(last)) + 1)
        mesh = np.interp(places, np.arange(len(self.mesh)), self.mesh) * parts
        mesh[-1] = 1.0
        grid = self.at(node_times(mesh) / parts).reshape(len(mesh) - 1, POINTS, -1)
        return Profile(self.period / parts, mesh, grid, logarithmic=self.logarithmic)

    def _average(self, grid: np.ndarray) -> np.ndarray:
        return (self.mesh[1:] - self.mesh[:-1]) @ (WEIGHTS @ grid)


@unchanging
class ShownProfile(Profile):
    """In the user's states. An angle that rotates grows for ever, and its extremes are its window."""

    winding: np.ndarray  # what each state gains in one period
    windows: np.ndarray  # (2, states), NaN but for angles

    def at(self, phases: np.ndarray) -> np.ndarray:
        return super().at(phases) + np.floor(phases)[:, None] * self.winding

    @cached_property
    def extremes(self) -> np.ndarray:
        own = self._extremes()
        return np.where((self.winding != 0) | ~np.isfinite(own), self.windows, own)

    @property
    def turns(self) -> np.ndarray:
        return np.nan_to_num(abs(self.winding) / np.ptp(self.windows, axis=0)).round().astype(int)


def shown_profile(profile: Profile, reading: Reading, parameters: Mapping[str, float]) -> Profile:
    nodes, names = profile.grid.reshape(-1, profile.grid.shape[2]), reading.source.states
    times = np.append(node_times(profile.mesh), 1.0) * profile.period
    course = reading.course(np.vstack([nodes, nodes[:1]]), times, parameters)
    winding, windows = np.zeros(len(names)), np.full((2, len(names)), np.nan)
    for name, (low, period) in reading.circles.items():
        i = names.index(name)
        winding[i] = period * round((course[-1, i] - course[0, i]) / period)
        windows[:, i] = low, low + period
    grid = np.ascontiguousarray(course[:-1]).reshape(-1, POINTS, len(names))
    working = [reading.names[i] for i in profile.logarithmic]
    rare = tuple(names.index(name) for name in working if name in names)
    return ShownProfile(profile.period, profile.mesh, grid, winding, windows, logarithmic=rare)
