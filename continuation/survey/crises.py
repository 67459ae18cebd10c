"""Take back chaos that lies past a boundary crisis.

There it is a transient, which lasts the longer the nearer the crisis is. So the survey's orbits, which are
short, put the border of the chaos too far out. The search for a leak in `attractors/crisis.py` is far more
sensitive, but too costly for each site. It is made by bisection, from the border inwards.
"""

from typing import NamedTuple

import numpy as np

from continuation.attractors.census import refute_chaos
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.grids import PlaneGrid
from continuation.survey.patches import components, grouped
from continuation.survey.survey import Survey

_FLICKER = 1 / 64  # of a plane: how far from a site where chaos has ended it may be a transient
_CRISIS_SHARE = 0.5  # of the work that is left on a line: the most that leaks are sought with
_PART = 1 / 6  # of the box: over such a length, a crisis is taken to run parallel to the border
_BORDER_WORK = 400  # behind one part: one search for a leak if that fails, and else about five
_SMOOTHED = 16  # sites of a ragged border, over which the distance from it is averaged


class Border(NamedTuple):
    """A part of the ragged band in a plane in which chaos has lasted at some sites, and ended at others."""

    width: float  # of that band, as a share of the box; the transients reach about as far behind it
    chaos: np.ndarray  # the numbers of the findings behind it
    depths: np.ndarray  # their distances from it, which rise


def trim_line(survey: Survey, order: np.ndarray) -> np.ndarray:
    """Trim both ends of each stretch of chaos beside other attractors, with the sites in this `order`.

    The longest comes first. What the work does not reach is left suspect. Returns the sites that have
    lost their chaos.
    """
    tally, reserve = survey.tally, (1 - _CRISIS_SHARE) * survey.budget.left
    trimmed = np.empty(0, int)
    for stretch in sorted(_stretches(survey, order), key=len, reverse=True):
        for sites in (stretch, stretch[::-1]):
            chaos = np.concatenate([tally.numbers(Fate.CHAOS, sites=site) for site in sites])
            owners = tally.found.findings["site"][chaos]
            leaking, lasting = _bisect(survey, chaos, np.arange(len(chaos)), 1, reserve)
            trimmed = np.append(trimmed, owners[:leaking])
            tally.suspect(chaos[leaking:lasting])
    return trimmed


def trim_plane(survey: Survey, grid: PlaneGrid) -> None:
    """Trim each wide border.

    Behind one for which no work is left, the chaos is suspect as far as the border is wide, or as far
    as transients have reached behind any other.
    """
    survey.budget.hold(0.0)
    reach = 0.0
    for width, chaos, depths in _borders(survey, grid):
        leaking, lasting = _bisect(survey, chaos, depths, _FLICKER / 2, 0.0)
        if leaking:
            reach = max(reach, depths[leaking - 1] + _FLICKER)
        else:
            lasting = min(lasting, int(np.searchsorted(depths, max(width, reach))))
        survey.tally.suspect(chaos[leaking:lasting])


def suspect_untested(survey: Survey, tested: np.ndarray) -> None:
    """Suspect the chaos that has come after the search for leaks, if its site has anything to drain into.

    `tested` are the numbers of the findings that stood at that time. Chaos that has been dropped there
    would else come back from a new site beside it.
    """
    tally = survey.tally
    chaos = np.setdiff1d(tally.numbers(Fate.CHAOS), tested)
    has_escapes = tally.counts[tally.found.findings["site"][chaos], Fate.ESCAPED] > 0
    tally.suspect(chaos[(tally.company(chaos) > 1) | has_escapes])


def keep_work_for_trimming(survey: Survey, grid: PlaneGrid) -> None:
    """Hold back about as much of the budget as `trim_plane` would take, as the survey stands."""
    survey.budget.hold(_BORDER_WORK * len(_borders(survey, grid)))


def _bisect(
    survey: Survey, chaos: np.ndarray, depths: np.ndarray, precision: float, reserve: float
) -> tuple[int, int]:
    """Drop the first of these findings of chaos, as far as they leak. Their `depths` rise.

    Returns how many leak, and the place of the first that has lasted, or else their number. Those
    between are untried, since they are as deep within the `precision`, or only the `reserve` is left.

    A leak at one site speaks for the shallower ones only if they have as many other attractors. If not,
    the chaos may have drained into a periodic window of its own, and a site beside that one is tried.
    """
    tally, leaking, lasting = survey.tally, 0, len(chaos)
    sites, is_untried = tally.found.findings["site"][chaos], np.ones(len(chaos), bool)
    while is_untried[leaking:lasting].any() and survey.budget.left > reserve:
        low, high = depths[max(0, leaking - 1)], depths[min(lasting, len(chaos) - 1)]
        if leaking and high - low < precision:
            break
        middle = np.searchsorted(depths, (low + high) / 2) if leaking else 0
        untried = leaking + np.flatnonzero(is_untried[leaking:lasting])
        tried = int(untried[abs(untried - middle).argmin()])
        later = refute_chaos(tally, tally.found.take(chaos[tried : tried + 1]))
        survey.runner.revise(chaos[tried : tried + 1], later)
        is_untried[tried], others = False, _rivals(survey)[sites[leaking : tried + 1]]
        if later.findings["fate"][0] == Fate.CHAOS:
            lasting = tried
        elif others[-1] == others.min():
            leaking = tried + 1
    tally.drop(chaos[:leaking])
    return leaking, lasting


def _rivals(survey: Survey) -> np.ndarray:
    """For each site, the number of its attractors other than chaos."""
    counts = survey.tally.counts
    return counts[:, ATTRACTORS].sum(axis=1) - counts[:, Fate.CHAOS]


def _stretches(survey: Survey, order: np.ndarray) -> list[np.ndarray]:
    """The runs of sites in the `order` that have chaos beside equally many other attractors.

    A run goes on past sites that have more. Those lie in windows, which say nothing of the chaos round them.
    """
    has_chaos, rivals = survey.tally.counts[:, Fate.CHAOS] > 0, _rivals(survey)
    stretches = []
    for count in np.unique(rivals[has_chaos & (rivals > 0)]).tolist():
        sites = order[rivals[order] <= count]
        is_member = has_chaos[sites] & (rivals[sites] == count)
        stretches += grouped(sites[is_member], np.cumsum(~is_member)[is_member])
    return stretches


def _borders(survey: Survey, grid: PlaneGrid) -> list[Border]:
    """The parts of all borders that are to be trimmed, the widest first.

    A *zone* is a connected set of sites at which chaos has been seen beside equally many attractors. The
    border of one may lie outside the box, and then a corner stands for it. If that leaks, no depth is
    known to be safe.
    """
    tally, others, edges = survey.tally, _rivals(survey), grid.edges
    is_seen = (tally.counts[:, Fate.CHAOS] > 0) & (others > 0)
    is_seen[survey.runner.transients] = True
    links = edges[is_seen[edges].all(axis=1) & (others[edges[:, 0]] == others[edges[:, 1]])]
    zones, numbers = components(len(others), links), tally.numbers(Fate.CHAOS)
    homes, borders = tally.found.findings["site"], list[Border]()
    ended = np.setdiff1d(survey.runner.transients, homes[numbers])
    for chaos in grouped(numbers, zones[homes[numbers]]):
        if len(chaos) < _SMOOTHED:
            continue
        is_in_zone = zones == zones[homes[chaos[0]]]
        beside = np.setdiff1d(edges[is_in_zone[edges].any(axis=1)], np.flatnonzero(is_seen))
        alone = np.intersect1d(beside, homes[numbers])
        borders += (parts := _parts(grid, ended[is_in_zone[ended]], alone, chaos, homes[chaos]))
        for corner in () if parts else np.flatnonzero(np.isin(homes[chaos], grid.CORNERS)):
            borders.append(Border(0.0, np.roll(chaos, -corner), np.zeros(len(chaos))))
    return sorted(borders, key=lambda border: -border.width)


def _parts(
    grid: PlaneGrid, outside: np.ndarray, alone: np.ndarray, chaos: np.ndarray, inside: np.ndarray
) -> list[Border]:
    """The parts of one zone's border, or none if it is sharp all along.

    Chaos has ended at the sites `outside`. The findings `chaos` are at the sites `inside`. The border
    may leave the box, and then the distance from it is no depth. So the findings that are nearer to the
    sites at which chaos is `alone` form parts of their own, whose depth grows towards those sites.
    """
    from scipy.spatial import KDTree

    if len(outside) < _SMOOTHED:
        return []
    centres = KDTree(_spaced(grid.shares[outside], _PART))
    widths = np.bincount(centres.query(grid.shares[outside])[1], grid.areas[outside]) / _PART
    if widths.max() < _FLICKER / 2:
        return []
    depths = KDTree(grid.shares[outside]).query(grid.shares[inside], _SMOOTHED)[0].mean(axis=1)
    parts = centres.query(grid.shares[inside])[1]
    widths = widths[parts]
    if len(alone):
        gaps = KDTree(grid.shares[alone]).query(grid.shares[inside])[0]
        further = KDTree(_spaced(grid.shares[alone], _PART)).query(grid.shares[inside])[1]
        is_far = depths > gaps
        parts[is_far] = centres.n + further[is_far]
        depths[is_far] = gaps[is_far].max(initial=0.0) - gaps[is_far]
    order = np.argsort(depths, kind="stable")
    return [Border(widths[own[0]], chaos[own], depths[own]) for own in grouped(order, parts[order])]


def _spaced(places: np.ndarray, gap: float) -> np.ndarray:
    """Some of the places (any, 2) that lie this far apart, and have all others within that distance."""
    chosen, left = [], places[np.lexsort(places.T)]
    while len(left):
        chosen.append(left[0])
        left = left[np.hypot(*(left - left[0]).T) > gap]
    return np.array(chosen)
