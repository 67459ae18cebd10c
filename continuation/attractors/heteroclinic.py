"""An orbit that goes round among saddles, and stays longer at each than at the last."""

import numpy as np

from continuation.attractors.roots import as_record, equilibria_from
from continuation.numerics import sampled
from continuation.results.frame import Frame

_MOVING = 1e-3  # of the greatest speed: above this, the orbit is between two saddles
_STANDING = 1e-12  # of it: and it has come this near to standing still
_AT_SADDLE = 2e-2  # in scaled states, when it leaves one
# Passages that are added up, since the saddles of a loop may differ, and how many such sums are
# compared. Where they lengthen fast there are few, because a population soon underflows.
_GROUPS = ((1, 5), (2, 3), (3, 3))
_LAST_GROUP, _UNDERFLOW = (1, 3), 1e-250  # once a state is this small, no more can come
_LAST_SADDLES = 4
_LENGTHENS = 1.15  # the least factor from one such sum to the next


class Passages:
    """The times at which an orbit leaves a slow stretch, collected over its whole course."""

    def __init__(self, frame: Frame, value: float) -> None:
        self.frame, self.value = frame, value
        self._departures = np.empty((0, frame.n + 1))  # rows (z, t)
        self._fastest, self._slowest = 0.0, np.inf
        self._underflown = False

    def note(self, rows: np.ndarray) -> None:
        if self.frame.forced:
            return
        speeds = sampled.speeds(rows)
        if len(speeds):
            self._fastest = max(self._fastest, speeds[len(speeds) // 2 :].max())
            self._slowest = min(self._slowest, speeds.min())
            self._underflown |= bool(
                abs(rows[-1, :-1]).min() < _UNDERFLOW < abs(rows[0, :-1]).min()
            )
            moving = speeds > _MOVING * self._fastest
            self._departures = np.vstack([self._departures, rows[1:-1][moving[1:] & ~moving[:-1]]])

    @property
    def saddles(self) -> np.ndarray:
        """The scaled states at the last departures."""
        return self._departures[-_LAST_SADDLES:, :-1]

    @property
    def lengthen_for_ever(self) -> bool:
        if not (self._underflown or self._slowest < _STANDING * self._fastest):
            return False
        groups = (*_GROUPS, *[_LAST_GROUP] * self._underflown)
        # The intervals in a burst lengthen too, but far from any equilibrium.
        return any(self._lengthen(*group) for group in groups) and all(
            map(self._is_saddle, self.saddles[-2:])
        )

    @property
    def ended_in_underflow(self) -> bool:
        """Whether the orbit went from saddle to saddle until it could not be followed any more."""
        return self._underflown and len(self.saddles) > 1 and self._is_saddle(self.saddles[-1])

    def _lengthen(self, passages: int, count: int) -> bool:
        stays = np.diff(self._departures[::-passages, -1][: count + 1][::-1])
        lengthens = len(stays) == count and (stays[1:] > _LENGTHENS * stays[:-1]).all()
        # An orbit on its way to a long cycle lengthens too, but by ever smaller amounts.
        return bool(lengthens and (np.diff(stays, 2) > 0).all())

    def _is_saddle(self, z: np.ndarray) -> bool:
        roots = equilibria_from(self.frame, [self.value], z[None])
        near = (
            root for root in roots if (abs(root - z) < _AT_SADDLE * np.maximum(1.0, abs(z))).all()
        )
        return any(not as_record(self.frame, root, [self.value]).stable for root in near)
