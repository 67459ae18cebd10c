"""Take back chaos that is a transient on the way to infinity.

Past a boundary crisis with the basin of infinity, an orbit can wander for thousands of turns before it
leaves. The survey's orbits are too short to show that, and long ones are too costly for each site. So a
sample of the sites runs long orbits, and each other site is judged by the samples nearest to it.
"""

import numpy as np

from continuation.attractors.crisis import LONG_RUN
from continuation.attractors.fates import Follower
from continuation.attractors.orbit import STATE
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.records.kinds import Fate
from continuation.survey.survey import Survey

_WORK = 1500  # for each varied parameter, besides the survey's own, which has mostly ended by now
_ROUNDS = 3  # of samples; each narrows the doubt along a sharp border some fourfold
# The nearest samples, by which a site is judged. If one orbit in five escapes, all last one time in 90.
_WITNESSES = 20
_MOST = 3 / 4  # of the witnesses: where so many escape, the others have only been slower


def trim_escapes(survey: Survey) -> None:
    """Drop the chaos whose witnesses have mostly escaped, and suspect it where any has.

    The first round of samples covers all chaos, and the later ones that whose witnesses disagree. Nothing
    is done in a box in which no orbit has escaped.
    """
    from scipy.spatial import KDTree

    tally, frame = survey.tally, survey.frame
    chaos = tally.numbers(Fate.CHAOS)
    if not (len(chaos) and len(tally.numbers(Fate.ESCAPED))):
        return
    findings, vectors = tally.found.take(chaos)
    places, sites = survey.grid.shares[findings["site"]], tally.sites[findings["site"]]
    follower = Follower(frame, Budget(_WORK * frame.k * frame.effort))
    affordable = follower.budget.left / (_ROUNDS * LONG_RUN * follower.step_work)
    count = LANES * max(1, int(affordable / LANES))
    has_ended, has_escaped = np.zeros((2, len(chaos)), bool)
    escaping, untried = np.zeros(len(chaos)), np.arange(len(chaos))
    for _ in range(_ROUNDS):
        chosen = untried[_farthest_apart(places[untried], count)]
        orbits = follower.started(sites[chosen], vectors[chosen, STATE], 0, LONG_RUN)
        fates = follower.fates(orbits).findings["fate"]
        has_ended[chosen] = fates != Fate.UNSETTLED
        has_escaped[chosen] = np.isin(fates, (Fate.ESCAPED, Fate.HALTED))
        if has_escaped.any():
            ranks = 1 + np.arange(min(_WITNESSES, has_ended.sum()))
            witnesses = KDTree(places[has_ended]).query(places, ranks)[1]
            escaping = has_escaped[has_ended][witnesses].mean(axis=1)
        untried = np.flatnonzero((escaping > 0) & (escaping < _MOST) & ~has_ended)
        if not len(untried) or follower.budget.exhausted:
            break
    tally.drop(chaos[escaping >= _MOST])
    tally.suspect(chaos[escaping > 0])


def _farthest_apart(places: np.ndarray, count: int) -> np.ndarray:
    """The numbers of up to so many of the places (any, k), each as far as can be from those before it.

    The first is the one farthest from their centre, so that the rim, where crises are, is covered.
    """
    chosen = [int(np.linalg.norm(places - places.mean(axis=0), axis=1).argmax())]
    gaps = np.full(len(places), np.inf)
    for _ in range(min(count, len(places)) - 1):
        gaps = np.minimum(gaps, np.linalg.norm(places - places[chosen[-1]], axis=1))
        chosen.append(int(gaps.argmax()))
    return np.unique(chosen)
