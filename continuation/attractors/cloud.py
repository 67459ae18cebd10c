"""Whether two orbits lie on the same torus, or on the same chaotic attractor.

Distinct attractors are disjoint. So it is enough that a part of one orbit comes as near to the samples of
the other as these are to each other.
"""

import numpy as np

from continuation.attractors.course import course_of
from continuation.attractors.starts import NUDGE
from continuation.records.frame import Frame

_STEPS = 200_000  # of an orbit that is to cover its attractor
_QUERIED = 240  # samples of an orbit, whose distances give a quantile well enough
_OVERLAP = 0.1  # the share of an orbit that must lie among another's states for them to be one


class Cloud:
    """The samples of a long orbit, in a frame with one parameter."""

    def __init__(self, frame: Frame, value: float, z: np.ndarray) -> None:
        """Follow the orbit from the scaled state z. Its last quarter shows how dense the samples are."""
        from scipy.spatial import KDTree

        self._frame, self._value = frame, value
        samples = self._samples(z, _STEPS)
        self._sizes = np.ptp(samples, axis=0) + NUDGE * np.maximum(1.0, abs(z))
        split = len(samples) * 3 // 4
        self._tree = KDTree(samples[: split + 1] / self._sizes)
        # On a torus, later samples fall next to earlier ones. The gaps show in their second neighbours.
        gaps = self._distances(samples[split:]), self._distances(samples[: split + 1], rank=3)
        self._spacing = max(NUDGE, *(np.quantile(x, 1 - _OVERLAP) for x in gaps))

    def holds(self, states: np.ndarray, steps: int = _STEPS) -> np.ndarray:
        """For each of the scaled states (any, n), whether its orbit of so many steps lies in the cloud."""
        distances = (self._distances(self._samples(z, steps)) for z in states)
        return np.array([np.quantile(x, _OVERLAP) < self._spacing for x in distances], bool)

    def _samples(self, z: np.ndarray, steps: int) -> np.ndarray:
        return course_of(self._frame, [self._value], z, steps).samples[:, :-1]

    def _distances(self, states: np.ndarray, rank: int = 1) -> np.ndarray:
        """Those of some of the states from the sample that is nearest to each, or has this rank."""
        return self._tree.query(states[:: 1 + len(states) // _QUERIED] / self._sizes, [rank])[0]
