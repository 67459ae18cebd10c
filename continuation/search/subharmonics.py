"""The ever slower subharmonics of a forced model, whose basins are too small for scattered starts."""

from collections import Counter

import numpy as np

from continuation.attractors.starts import around
from continuation.problems.table import cover_of
from continuation.results.branch import Branch
from continuation.results.kinds import Stability
from continuation.search.line import Line

_FEWEST_LAPS = 3  # two come from a doubling, and say nothing of a ladder
_PLACES = (0.5, 0.1, 0.9, -0.15, 1.15)  # in a subharmonic's stable range: the next one overlaps it
_STARTS = 24
_TRIES = 3  # with ever more starts round the slowest, on which the whole rest of the ladder hangs
_SHARE = 0.5  # of the work that is left


def seek_subharmonics(line: Line) -> None:
    """Start around each subharmonic, the slowest first, and so on from each new one."""
    frame, random, done = line.frame, np.random.default_rng(0), set[Branch]()
    tries = Counter[Branch]()
    limit = frame.budget.spent + _SHARE * frame.budget.left
    while frame.forced and frame.budget.spent < limit:
        laps = {c: cover_of(frame, c.records[len(c) // 2]) for c in line.curves if c not in done}
        waiting = [c for c in laps if laps[c] >= _FEWEST_LAPS and Stability.STABLE in c.stabilities]
        top = max(
            waiting + list(done),
            key=lambda c: cover_of(frame, c.records[len(c) // 2]),
            default=None,
        )
        if top is None or (not waiting and tries[top] >= _TRIES):
            return
        done.add(curve := max(waiting, key=laps.__getitem__) if waiting else top)
        tries[curve] += 1
        stable = [
            i for i, stability in enumerate(curve.stabilities) if stability == Stability.STABLE
        ]
        values = curve.values[stable, 0]
        for value in values.min() + np.ptp(values) * np.array(_PLACES[tries[curve] > 1 :]):
            if frame.holds([value]) and frame.budget.spent < limit:
                cycle = curve.records[stable[int(abs(values - value).argmin())]]
                starts = around(
                    frame, cycle, round(_STARTS * tries[curve] ** 2 * frame.effort), random
                )
                line.count(float(value), list(starts), thorough=False)
