"""Whether an orbit has joined an attractor of which only samples are known."""

import numpy as np

from continuation.attractors.loops import swings

_KEPT, _COMPARED = 5000, 16  # states of the attractor, and of the orbit
_SPACINGS = (
    3.0  # an orbit on the attractor is about as near to the samples as they are to each other
)
_LEAST_SPACING = 1e-3  # of the swing


class Cloud:
    """Scaled rows (z, t) on a torus or a chaotic attractor, in the order of time."""

    def __init__(self, rows: np.ndarray) -> None:
        self._sizes, states, split = swings(rows), rows[:, :-1], len(rows) * 3 // 4
        self._points = states[: split : 1 + split // _KEPT] / self._sizes
        self._spacing = max(self._distance(states[split:]), _LEAST_SPACING)

    def holds(self, rows: np.ndarray) -> bool:
        return self._distance(rows[len(rows) // 2 :, :-1]) < _SPACINGS * self._spacing

    def _distance(self, states: np.ndarray) -> float:
        """From the samples, of all but the farthest quarter of some states."""
        chosen = states[:: 1 + len(states) // _COMPARED] / self._sizes
        squares = (self._points**2).sum(axis=1) - 2 * chosen @ self._points.T
        nearest = self._points[squares.argmin(axis=1)]
        return float(np.quantile(np.linalg.norm(nearest - chosen, axis=1), 0.75))
