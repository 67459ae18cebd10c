"""Seek the leak through which chaos that only looks lasting drains into another attractor.

Past a boundary crisis the leak can be so small that an orbit takes a million turns to find it. So
the orbit's nearest miss is replayed with tiny pushes, each of which is kept if it misses by less.
"""

import numpy as np

from continuation.attractors.course import course_of
from continuation.attractors.ensemble import Found
from continuation.attractors.fates import Follower
from continuation.attractors.orbit import STATE
from continuation.compiler.lanes import LANES
from continuation.records.kinds import SOLVABLE, Fate
from continuation.tolerances import SLACK

LONG_RUN = 100_000  # steps that chaos must last where it may be a transient: some thousand turns

_FIRST_STEPS = 20_000
_LEAD = 6.0  # in times in which a push grows by a factor e: how long before the miss it comes
_LARGEST_PUSH = 1e-5  # of the swing: chaos that leaks after so little has no more room than that
_SMALLEST_PUSH = 1e-13
_SHRINK = 0.3  # the factor on the push, after so many tries have failed
_TRIES = 8
_MAX_REPLAYS = 300
_LEAST_STEPS = 100  # of a replay, so that it passes the miss
_MOST_STEPS = 1500  # of a replay; weaker chaos is only run for longer
_REPLAY_WORK = 0.2  # besides its steps, fitted to the time
_ATTEMPTS = 3  # since any one may miss the leak
_COMPARED = 32  # states of the other attractors


def outlasts(
    follower: Follower, site: np.ndarray, finding: np.void, z: np.ndarray, others: np.ndarray
) -> Found:
    """The fate of the chaos through z, from where it gets nearest to the states `others` (any, n).

    The result is one finding. It is chaos only if all attempts to leave have failed.
    """
    frame, random = follower.frame, np.random.default_rng(0)
    others, starts = others[:: 1 + len(others) // _COMPARED], [z]
    for _ in range(_ATTEMPTS if len(others) else 0):
        starts.append(_riskiest(follower, site[: frame.k], starts[-1], finding, others, random))
        soon = follower.fates(follower.started(site[None], starts[-1][None], 0))
        if soon.findings["fate"][0] in SOLVABLE:
            return soon
    # Orbits in the idle lanes take no time, and chaos soon parts them from the others.
    pushes = _LARGEST_PUSH * random.standard_normal((LANES - len(starts), frame.n))
    states, sites = np.vstack([*starts, z * (1 + pushes)]), site[None].repeat(LANES, 0)
    findings, vectors = follower.fates(follower.started(sites, states, 0, LONG_RUN))
    left = int(np.argmax(~np.isin(findings["fate"], (Fate.CHAOS, Fate.UNSETTLED))))
    if findings["fate"][left] == Fate.UNSETTLED:
        findings[left], vectors[left, STATE] = finding, z
    return Found(findings[left : left + 1], vectors[left : left + 1])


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
        if push < _SMALLEST_PUSH or follower.budget.exhausted:
            break
        start = best + push * np.minimum(sizes, abs(best)) * random.standard_normal(frame.n)
        follower.budget.spend(_REPLAY_WORK + steps * follower.step_work)
        if (margin := margins(course_of(frame, values, start, steps).samples).min()) < least:
            best, least, failures = start, margin, 0
        elif (failures := failures + 1) % _TRIES == 0:
            push *= _SHRINK
    return best
