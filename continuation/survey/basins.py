"""Which attractor the orbit from each start of a slice reaches, at one set of parameter values.

The starts lie on a square grid. Every eighth is run first, and then those in cells whose corners differ.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from continuation.attractors.census import MOST_STEPS
from continuation.attractors.course import course_of
from continuation.attractors.ensemble import Found
from continuation.attractors.fates import FINE, ROUGH, Accuracy, Follower
from continuation.attractors.orbit import STATE
from continuation.attractors.symmetry import symmetries
from continuation.attractors.tally import Tally
from continuation.budget import Budget
from continuation.progress import report
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.records.motion import Motion

ESCAPED = -1  # in the place of an attractor's number
UNDECIDED = -2
_FIRST_STRIDE = 8  # an island of fewer pixels that touches no boundary can be missed
_BATCH = 4096  # orbits between two looks at the progress
_SAMPLED = 40_000  # steps that show where a torus or chaos lies


class Sorter:
    """Runs orbits at a frame's own parameters, and keeps each distinct finding once."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.tally = self._empty_tally(ROUGH)

    def _empty_tally(self, accuracy: Accuracy) -> Tally:
        frame = self.frame
        follower = Follower(frame, Budget(math.inf), accuracy)
        tally = Tally(follower, MOST_STEPS // 10, bool(symmetries(frame, frame.lows)))
        tally.add_sites(np.array([frame.lows]))
        return tally

    def follow(self, states: np.ndarray) -> tuple[np.ndarray, Found]:
        """For each scaled start, the number of its finding, and the finding with its own last state."""
        found = self.tally.follow(np.zeros(len(states), int), states)
        return self.tally.enter(found), found

    def classifier(self, motions: Sequence[Motion]) -> Callable[[np.ndarray], np.ndarray]:
        """The function that gives, for scaled starts, the number of the motion that each reaches.

        Equilibria and cycles are matched exactly. An orbit on a torus or in chaos belongs to the nearest
        attractor of its kind.
        """
        from scipy.spatial import KDTree

        frame, fates = self.frame, np.array([Fate[motion.kind.name] for motion in motions], int)
        states = frame.scaled(np.reshape([motion.x for motion in motions], (-1, frame.n)))
        own = self.follow(states)[0] if len(motions) else fates
        if len(set(cycles := own[fates == Fate.CYCLE])) < len(cycles):  # too near for rough orbits
            self.tally = self._empty_tally(FINE)
            own = self.follow(states)[0]
        trees = {
            k: KDTree(course_of(frame, frame.lows, states[k], _SAMPLED).samples[:, :-1])
            for k in np.flatnonzero(np.isin(fates, ATTRACTORS[2:])).tolist()
        }

        def classify(starts: np.ndarray) -> np.ndarray:
            numbers, (findings, vectors) = self.follow(starts)
            labels = np.where(findings["fate"] == Fate.ESCAPED, ESCAPED, UNDECIDED)
            for k in np.flatnonzero(np.isin(fates, ATTRACTORS[:2])):
                labels[numbers == own[k]] = k
            for fate in {fates[k] for k in trees}:
                chosen, kin = findings["fate"] == fate, [k for k in trees if fates[k] == fate]
                distances = [trees[k].query(vectors[chosen, STATE])[0] for k in kin]
                labels[chosen] = np.take(kin, np.argmin(distances, axis=0))
            return labels

        return classify


def refined(size: int, label: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The labels (size, size), some of which `label` computes from their pairs of indices (any, 2)."""
    labels, is_run = np.zeros((size, size), int), np.zeros((size, size), bool)
    stride, is_wanted = _FIRST_STRIDE, np.ones((size, size), bool)
    while stride:
        lines = np.union1d(np.arange(0, size, stride), [size - 1])
        block = np.ix_(lines, lines)
        # A boundary that was missed is followed out of its cell, until no new corner differs.
        while len(due := lines[np.argwhere(is_wanted[block] & ~is_run[block])]):
            for part in np.array_split(due, 1 + len(due) // _BATCH):
                report(f"sorting starts: {is_run.sum():,} so far")
                labels[*part.T], is_run[*part.T] = label(part), True
            is_wanted[block] = _borders(labels[block])
        nearest = abs(np.arange(size)[:, None] - lines).argmin(axis=1)
        spread = np.ix_(nearest, nearest)
        is_wanted = _borders(labels[block])[spread]
        labels, stride = np.where(is_run, labels, labels[block][spread]), stride // 2
    return labels


def _borders(labels: np.ndarray) -> np.ndarray:
    """Whether each label differs from one of its eight neighbours."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(labels, 1, "edge"), (3, 3))
    return windows.min(axis=(2, 3)) != windows.max(axis=(2, 3))
