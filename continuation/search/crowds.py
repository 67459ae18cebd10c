"""Whether a model has more stable rest states than can be listed.

If a network's nodes are bistable and weakly coupled, each choice of a state for each node is a rest state. So
orbits are started from random mixtures of two known ones, besides scattered starts, and their ends are
counted.
"""

import numpy as np

from continuation.attractors.fates import Follower
from continuation.attractors.orbit import STATE
from continuation.attractors.roots import equilibria_at
from continuation.attractors.starts import Starts
from continuation.attractors.tally import CROWD, Tally
from continuation.budget import Budget
from continuation.records.frame import Frame
from continuation.records.kinds import Fate

_WORK = 2000
_STEPS = 400  # of an orbit: enough to fall into a basin, if not to reach its bottom
_FIRST_STARTS = 32  # each further round has as many as all before it
_CHAIN = 8  # equilibria near the start, which may be the first of a long chain
_STARTS_EACH = 8  # for each rest state found, after which more are unlikely to make a crowd


def is_crowded(frame: Frame, values: list[float]) -> bool:
    """Whether at one of these values of the parameter more than `CROWD` stable equilibria are met."""
    if not frame.dynamics.has_equilibria:
        return False
    has_few_nodes = 2 ** int(frame.is_own.sum()) < CROWD
    if has_few_nodes and len(equilibria_at(frame, values[:1])) < _CHAIN:
        return False
    tally, random = Tally(Follower(frame, Budget(_WORK)), _STEPS), np.random.default_rng(0)

    def seek(site: int, states: np.ndarray) -> None:
        """Newton's method finishes the work of an orbit that is slow, so none needs many steps."""
        sites = np.full(len(states), site)
        ends = tally.follow(sites, states, endurance=_STEPS // 2).vectors[:, STATE]
        tally.seek_rests(sites, ends)

    for site in tally.add_sites(np.array(values)[:, None]):
        roots, count = equilibria_at(frame, [values[site]]), 0
        tally.seek_rests(np.full(len(roots), site), roots)
        starts = Starts(frame, tally.values[site][None], roots)
        seek(site, starts.fresh(_FIRST_STARTS, tally.at(site)))
        while len(rests := tally.numbers(Fate.REST, sites=site)) > 1:
            if len(rests) >= CROWD:
                return True
            if (
                count > max(_FIRST_STARTS, _STARTS_EACH * len(rests))
                or tally.follower.budget.exhausted
            ):
                break
            more = max(count, _FIRST_STARTS)
            first, second = tally.found.vectors[random.choice(rests, (2, more)), STATE]
            mixed = np.where(random.random(first.shape) < random.random((more, 1)), first, second)
            seek(site, np.vstack([mixed, starts.fresh(more, tally.at(site))]))
            count += more
    return False
