"""Tests of tori and chaos that need their whole patches, and so come last."""

import numpy as np

from continuation.attractors.census import attracts
from continuation.records.kinds import Fate
from continuation.survey.patches import middle_of, patches
from continuation.survey.survey import Survey

_NAMED = 12  # the largest patches of tori and chaos, on which volumes are measured
_FEW_SITES = 6
_LONGER = 4  # times the steps that a rare motion has lasted


def confirm_rare_motions(survey: Survey) -> None:
    """Put to trial a torus that few sites have, and chaos that few have beside other attractors.

    Where a cascade ends, an orbit is neutral too; and in a window, chaos lasts long before it drains.
    """
    tally = survey.tally
    for fate, least_attractors in ((Fate.CHAOS, 2), (Fate.TORUS, 1)):
        numbers = tally.numbers(fate)
        numbers = numbers[tally.company(numbers) >= least_attractors]
        if rare := [
            patch for patch in patches(tally, survey.grid, numbers) if len(patch) <= _FEW_SITES
        ]:
            chosen = np.concatenate(rare)
            steps = np.median(tally.found.findings["steps"][chosen])
            tally.put_to_trial(chosen, _LONGER * int(steps))


def name_neutral_patches(survey: Survey) -> None:
    """Tori and chaos are no attractors where volumes do not shrink, as in a conservative model.

    Nor are cycles there, to which the integrator's error can lend some damping. They are measured only
    if most sites have neutral orbits. The small patches are neutral if most of the large ones are.
    """
    tally, verdicts = survey.tally, []
    suspects = [Fate.TORUS, Fate.CHAOS]
    if 2 * np.count_nonzero(tally.counts[:, Fate.NEUTRAL]) > len(tally.sites):
        suspects.append(Fate.CYCLE)
    groups = patches(tally, survey.grid, tally.numbers(*suspects))
    groups.sort(key=len, reverse=True)
    for patch in groups[:_NAMED]:
        finding, z = tally.found.one(middle_of(tally, survey.grid, patch))
        verdicts.append(attracts(survey.frame, tally.values[finding["site"]], z))
    verdicts += [2 * sum(verdicts) > len(verdicts)] * len(groups[_NAMED:])
    for patch, is_attractor in zip(groups, verdicts, strict=True):
        if not is_attractor:
            tally.found.findings["fate"][patch] = Fate.NEUTRAL
