"""An orbit that goes round among saddles, and stays longer at each than at the last."""

import numpy as np

_MOVING = 1e-3  # of the greatest speed: above this, the orbit is between two saddles
_STANDING = 1e-12  # of it: and it has come this near to standing still
# Passages that are added up, since the saddles of a loop may differ, and how many such sums are
# compared. Where they lengthen fast there are few, because a population soon underflows.
_GROUPS = ((1, 5), (2, 3), (3, 3))
_LAST_GROUP, _UNDERFLOW = (1, 3), 1e-250  # once a state is this small, no more can come
_LAST_SADDLES = 6
_LENGTHENS = 1.15  # the least factor from one such sum to the next


class Passages:
    """The times at which an orbit leaves a slow stretch, collected over its whole course."""

    def __init__(self) -> None:
        self._departures: list[float] = []
        self._fastest, self._slowest = 0.0, np.inf
        self._underflown = False
        self._saddles: list[np.ndarray] = []  # the state before each departure

    def note(self, rows: np.ndarray) -> None:
        steps = np.diff(rows, axis=0)
        speeds = abs(steps[:, :-1]).max(axis=1) / (steps[:, -1] + 1e-300)
        if len(speeds):
            self._fastest = max(self._fastest, speeds[len(speeds) // 2 :].max())
            self._slowest = min(self._slowest, speeds.min())
            self._underflown |= bool(
                abs(rows[-1, :-1]).min() < _UNDERFLOW < abs(rows[0, :-1]).min()
            )
            moving = speeds > _MOVING * self._fastest
            departures = rows[1:-1][moving[1:] & ~moving[:-1]]
            self._departures += departures[:, -1].tolist()
            self._saddles += list(departures[:, :-1])

    @property
    def extremes(self) -> np.ndarray:
        """The least and the greatest scaled states at the last saddles, (2, n)."""
        last = np.array(self._saddles[-_LAST_SADDLES:])
        return np.array([last.min(axis=0), last.max(axis=0)])

    @property
    def lengthen_for_ever(self) -> bool:
        if not (self._underflown or self._slowest < _STANDING * self._fastest):
            return False
        for passages, count in (*_GROUPS, *[_LAST_GROUP] * self._underflown):
            stays = np.diff(self._departures[::-passages][: count + 1][::-1])
            lengthens = len(stays) == count and (stays[1:] > _LENGTHENS * stays[:-1]).all()
            # An orbit on its way to a long cycle lengthens too, but by ever smaller amounts.
            if lengthens and (np.diff(stays, 2) > 0).all():
                return True
        return False
