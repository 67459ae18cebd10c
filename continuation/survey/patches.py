"""Patches: the findings of one attractor at neighbouring sites."""

from itertools import pairwise

import numpy as np

from continuation.attractors.census import attracts, refute_chaos
from continuation.attractors.orbit import STATE
from continuation.attractors.tally import alike, pairs_by_key
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.survey import Survey

_NAMED = 12  # the largest patches of tori and chaos, on which volumes are measured
_FEW_SITES = 6
_LONGER = 4  # times the steps that a rare motion has lasted
_FLICKER = 1 / 64  # of the box: how far from a site where chaos has ended it may be a transient
_CRISIS_SHARE = 0.5  # of the work that is left: the most that the search for leaks may take


def patches(survey: Survey, numbers: np.ndarray) -> list[np.ndarray]:
    """These findings, in groups that are connected by alike ones at neighbouring sites."""
    if not len(numbers):
        return []
    from scipy.sparse import coo_array, csgraph

    found, edges = survey.tally.found.take(numbers), survey.grid.edges
    edges = edges[np.argsort(edges[:, 0], kind="stable")]
    own, edge = pairs_by_key(found.findings["site"], edges[:, 0])
    i, j = alike(found.take(own).at(edges[edge, 1]), found)
    links = coo_array((np.ones(len(i)), (own[i], j)), shape=(len(numbers),) * 2)
    groups = csgraph.connected_components(links, directed=False)[1]
    order = np.argsort(groups, kind="stable")
    return np.split(numbers[order], np.flatnonzero(np.diff(groups[order])) + 1)


def middle_of(survey: Survey, numbers: np.ndarray) -> int:
    """The one of these findings that is nearest to their centre."""
    shares = survey.grid.shares[survey.tally.found.findings["site"][numbers]]
    return int(numbers[abs(shares - shares.mean(axis=0)).sum(axis=1).argmin()])


def confirm_rare_motions(survey: Survey) -> None:
    """Put to trial a torus that few sites have, and chaos that few have beside other attractors.

    Where a cascade ends, an orbit is neutral too; and in a window, chaos lasts long before it drains.
    """
    tally = survey.tally
    for fate, least_attractors in ((Fate.CHAOS, 2), (Fate.TORUS, 1)):
        numbers = tally.numbers(fate)
        attractors = tally.counts[tally.found.findings["site"][numbers]][:, ATTRACTORS].sum(axis=1)
        numbers = numbers[attractors >= least_attractors]
        if rare := [patch for patch in patches(survey, numbers) if len(patch) <= _FEW_SITES]:
            chosen = np.concatenate(rare)
            steps = np.median(tally.found.findings["steps"][chosen])
            tally.put_to_trial(chosen, _LONGER * int(steps))


def name_neutral_patches(survey: Survey) -> None:
    """Tori and chaos are no attractors where volumes do not shrink, as in a conservative model.

    The small patches are not measured. They are neutral if most of the large ones are.
    """
    tally, verdicts = survey.tally, []
    groups = sorted(patches(survey, tally.numbers(Fate.TORUS, Fate.CHAOS)), key=len, reverse=True)
    for patch in groups[:_NAMED]:
        finding, z = tally.found.one(middle_of(survey, patch))
        verdicts.append(attracts(survey.frame, tally.values[finding["site"]], z))
    verdicts += [2 * sum(verdicts) > len(verdicts)] * len(groups[_NAMED:])
    for patch, is_attractor in zip(groups, verdicts, strict=True):
        if not is_attractor:
            tally.found.findings["fate"][patch] = Fate.NEUTRAL


def trim_transients(survey: Survey, order: np.ndarray) -> np.ndarray:
    """On a line with its sites in this `order`, take back chaos that lies past a boundary crisis.

    From each end of a stretch of chaos beside other attractors, bisection finds the first site at
    which no leak can be found. If the work ends first, the chaos near that end is left unsettled.
    Returns the sites that have lost their chaos.
    """
    tally, reserve = survey.tally, (1 - _CRISIS_SHARE) * survey.budget.left
    has_chaos, shares = tally.counts[order, Fate.CHAOS] > 0, survey.grid.shares[:, 0]
    trimmed = np.empty(0, int)
    for first, after in sorted(_contested(survey, order), key=lambda ends: ends[0] - ends[1]):
        for outside, sites in ((first - 1, order[first:after]), (after, order[first:after][::-1])):
            if 0 <= outside < len(order) and has_chaos[outside]:
                continue
            chaos = np.concatenate([tally.numbers(Fate.CHAOS, sites=site) for site in sites])
            owners = tally.found.findings["site"][chaos]
            leaking, lasting = -1, len(chaos)
            while lasting - leaking > 1 and survey.budget.left > reserve:
                tried = (leaking + lasting) // 2 if leaking >= 0 else 0
                later = refute_chaos(tally, chaos[tried], tally.found.vectors[chaos[tried], STATE])
                survey.runner.revise(chaos[tried : tried + 1], later)
                lasts = later.findings["fate"][0] == Fate.CHAOS
                leaking, lasting = (leaking, tried) if lasts else (tried, lasting)
            trimmed = np.append(trimmed, owners[: leaking + 1])
            tally.drop(chaos[: leaking + 1])
            untried = tally.found.take(chaos[leaking + 1 : lasting])
            lost = np.intersect1d(sites, np.append(survey.runner.transients, order[~has_chaos]))
            lost = np.append(lost, sites[0])
            gaps = abs(shares[untried.findings["site"], None] - shares[lost])
            untried.findings["fate"] = Fate.UNSETTLED
            tally.enter(untried.take((gaps < _FLICKER).any(axis=1)))
    return trimmed


def _contested(survey: Survey, order: np.ndarray) -> list[list[int]]:
    """The stretches of the `order` in which chaos has been seen beside other attractors.

    A transient lasts at some sites and not at others, so short gaps with nothing new are bridged.
    """
    counts, shares = survey.tally.counts[order], survey.grid.shares[order, 0]
    others = counts[:, ATTRACTORS].sum(axis=1) - counts[:, Fate.CHAOS]
    is_seen = (counts[:, Fate.CHAOS] > 0) & (others > 0) | np.isin(order, survey.runner.transients)
    for left, right in pairwise(np.flatnonzero(is_seen).tolist()):
        if shares[right] - shares[left] < _FLICKER and (others[left:right] == others[right]).all():
            is_seen[left:right] = True
    return np.flatnonzero(np.diff(np.r_[False, is_seen, False])).reshape(-1, 2).tolist()
