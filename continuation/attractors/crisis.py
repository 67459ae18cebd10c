"""Seek the leak through which chaos that only looks lasting drains into another attractor.

Past a boundary crisis the leak can be so small that an orbit takes a million turns to find it. So
the orbit's nearest miss is replayed with tiny pushes, each of which is kept if it misses by less.
"""

import numpy as np

from continuation.attractors.course import course_of
from continuation.attractors.ensemble import Found
from continuation.attractors.fates import Follower
from continuation.attractors.orbit import ENDURANCE, STATE
from continuation.compiler.lanes import LANES
from continuation.records.kinds import Fate
from continuation.tolerances import SLACK, SOLVE_ROUNDING

LONG_RUN = 100_000  # steps that chaos must last where it may be a transient: some thousand turns

_FIRST_STEPS = 20_000
_LEAD = 6.0  # in times in which a push grows by a factor e: how long before the miss it comes
_LARGEST_PUSH = 1e-5  # of the swing: chaos that leaks after so little has no more room than that
_SHRINK = 0.3  # the factor on the push, after so many tries have failed
_TRIES = 8
_MAX_REPLAYS = 300
_LEAST_STEPS = 100  # of a replay, so that it passes the miss
_MOST_STEPS = 1500  # of a replay; weaker chaos is only run for longer
_REPLAY_WORK = 0.2  # besides its steps, fitted to the time
_ATTEMPTS = 3  # since any one may miss the leak
_COMPARED = 32  # states of the other attractors


def sink_of(
    follower: Follower, site: np.ndarray, finding: np.void, z: np.ndarray, others: np.ndarray
) -> Found | None:
    """The one finding into which the chaos through z drains, or None if all attempts to leave it fail.

    The cheapest attempts come first. The pushes lead towards the states `others` (any, n).
    """
    frame, random = follower.frame, np.random.default_rng(0)
    others, starts = others[:: 1 + len(others) // _COMPARED], [z]
    # Orbits in the idle lanes take no time, and chaos soon parts them from each other.
    scattered = z * (1 + _LARGEST_PUSH * random.standard_normal((LANES, frame.n)))
    if left := _first_to_leave(follower, site, scattered, _FIRST_STEPS):
        return left
    for _ in range(_ATTEMPTS if len(others) else 0):
        starts.append(_riskiest(follower, site[: frame.k], starts[-1], finding, others, random))
        if left := _first_to_leave(follower, site, starts[-1][None], ENDURANCE):
            return left
    scattered = np.vstack([*starts, 2 * z - scattered])[:LANES]
    return _first_to_leave(follower, site, scattered, LONG_RUN)


def _first_to_leave(
    follower: Follower, site: np.ndarray, states: np.ndarray, steps: int
) -> Found | None:
    """The fate of the first of the orbits from these states to leave chaos within so many steps.

    Weak chaos can shadow one of its unstable cycles until a rough loop closes, or pass for a torus.
    So either counts only if a long and fine orbit stays on it.
    """
    ensemble = follower.started(site[None].repeat(len(states), 0), states, 0, steps)
    while len(ensemble.orbits):
        ensemble, ended = follower.advance(ensemble)
        found = ended.found(follower.frame.n)
        for k in range(len(found.findings)):
            end = found.take(np.array([k]))
            if end.findings["fate"][0] in (Fate.CYCLE, Fate.TORUS):
                fine = follower.finer
                end = fine.fates(fine.started(site[None], end.vectors[:, STATE], 0, LONG_RUN))
            if end.findings["fate"][0] not in (Fate.CHAOS, Fate.UNSETTLED):
                return end
    return None


def _riskiest(
    follower: Follower, values: np.ndarray, z: np.ndarray, finding: np.void, others: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:  # fmt: skip
    """A scaled state next to the chaos through z, from which the orbit gets nearest to leaving it."""
    from scipy.spatial.distance import cdist

    frame = follower.frame
    first = course_of(frame, values, z, _FIRST_STEPS)
    samples, sizes = first.samples, np.ptp(first.rows[:, :-1], axis=0) + SLACK

    def margins(rows: np.ndarray) -> np.ndarray:
        return cdist(rows[:, :-1] / sizes, others / sizes).min(axis=1)

    miss = len(samples) // 4 + int(margins(samples[len(samples) // 4 :]).argmin())
    lead = samples[miss, -1] - _LEAD / finding["exponent"]
    begin = max(0, min(int(np.searchsorted(samples[:, -1], lead)), miss - 1))
    between = np.searchsorted(first.rows[:, -1], samples[[begin, miss], -1])
    steps = max(_LEAST_STEPS, 2 * int(np.ptp(between)))
    if steps > _MOST_STEPS:
        return first.samples[-1, :-1]
    others = others[np.argsort((((others - samples[miss, :-1]) / sizes) ** 2).sum(axis=1))[:2]]
    best, least, push, failures = samples[begin, :-1], np.inf, _LARGEST_PUSH, 0
    for _ in range(_MAX_REPLAYS):
        if push < SOLVE_ROUNDING or follower.budget.exhausted:
            break
        start = best + push * np.minimum(sizes, abs(best)) * random.standard_normal(frame.n)
        follower.budget.spend(_REPLAY_WORK + steps * follower.step_work)
        if (margin := margins(course_of(frame, values, start, steps).samples).min()) < least:
            best, least, failures = start, margin, 0
        elif (failures := failures + 1) % _TRIES == 0:
            push *= _SHRINK
    return best
