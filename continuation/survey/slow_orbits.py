"""Give the orbits that have not settled far more steps.

The survey gives up on an orbit that takes far more steps than most, since the rest of the box needs the
work. But a long burst takes as many, and so does a start far out in a very slow state. Each such orbit
leaves its cells in doubt, so they get work of their own, in proportion to that doubt.
"""

import numpy as np

from continuation.attractors.census import MOST_STEPS
from continuation.attractors.ensemble import joined
from continuation.attractors.orbit import STATE
from continuation.records.kinds import Fate
from continuation.survey.running import COEXISTING, STRAGGLERS
from continuation.survey.survey import Survey

# The most work on such orbits. Half of it settles eight bursts of 100,000 implicit steps each.
_WORK = 12_000
_MUCH_DOUBT = 0.05  # of the box: so much gets all that work


def settle_slow_orbits(survey: Survey) -> None:
    """Replace unsettled findings by the fates of their orbits, first those that stand for most of the box.

    One orbit stands for all that have used up their steps at its site. Each of those that the end of the
    survey's work has cut off runs to its own end. A batch waits for its slowest orbit with idle lanes, so
    each is as large as half of the work that is left would pay for, at the price of those before it.
    """
    tally, areas, cut_off = survey.tally, survey.grid.areas, survey.runner.cut_off
    budget, waiting = survey.budget, np.flatnonzero(tally.counts[:, Fate.UNSETTLED])
    waiting = waiting[np.argsort(-areas[waiting], kind="stable")]
    budget.left = _WORK * survey.frame.effort * min(1.0, areas[waiting].sum() / _MUCH_DOUBT)
    tally.most_steps = MOST_STEPS
    done, batch, before = 0, STRAGGLERS, budget.spent
    while done < len(waiting) and not budget.exhausted:
        sites, done = waiting[done : done + batch], done + batch
        numbers = tally.numbers(Fate.UNSETTLED, sites=sites)
        is_chosen = np.isin(cut_off.findings["site"], sites)
        findings, vectors = joined([tally.found.take(numbers), cut_off.take(is_chosen)])
        tally.drop(numbers)
        tally.enter(tally.follow(findings["site"], vectors[:, STATE], endurance=COEXISTING))
        batch = max(STRAGGLERS, int(budget.left / 2 * done / (budget.spent - before)))
