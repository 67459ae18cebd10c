"""Take back chaos that lies past a boundary crisis.

There it is a transient, which lasts the longer the nearer the crisis is. So the survey's orbits, which are
short, put the border of the chaos too far out. The search for a leak in `attractors/crisis.py` is far more
sensitive, but too costly for each site. It is made by bisection, from the border inwards.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.attractors.census import refute_chaos
from continuation.attractors.orbit import STATE
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.survey.grids import PlaneGrid
from continuation.survey.patches import components, grouped
from continuation.survey.survey import Survey

_FLICKER = 1 / 64  # of the box: how far from a site where chaos has ended it may be a transient
_CRISIS_SHARE = (
    0.5  # of the work that is left on a line: the most that the search for leaks may take
)
_PART = 1 / 6  # of the box: over such a length, a crisis is taken to run parallel to the border
_BORDER_WORK = 700  # of a bisection behind one part, measured on Lorenz's equations
_SMOOTHED = 16  # sites of a ragged border, over which the distance from it is averaged


class Border(NamedTuple):
    """A part of the ragged band in a plane in which chaos has lasted at some sites, and ended at others."""

    width: float  # of that band, as a share of the box; the transients reach about as far behind it
    chaos: np.ndarray  # the numbers of the findings behind it
    depths: np.ndarray  # their distances from it, which rise


def trim_line(survey: Survey, order: np.ndarray) -> np.ndarray:
    """Trim both ends of each stretch of chaos beside other attractors, with the sites in this `order`.

    If the work ends first, the chaos near that end is left unsettled. Returns the sites that have lost
    their chaos.
    """
    tally, reserve = survey.tally, (1 - _CRISIS_SHARE) * survey.budget.left
    has_chaos, shares = tally.counts[order, Fate.CHAOS] > 0, survey.grid.shares[:, 0]
    trimmed = np.empty(0, int)
    for first, after in sorted(_stretches(survey, order), key=lambda ends: ends[0] - ends[1]):
        for outside, sites in ((first - 1, order[first:after]), (after, order[first:after][::-1])):
            if 0 <= outside < len(order) and has_chaos[outside]:
                continue
            chaos = np.concatenate([tally.numbers(Fate.CHAOS, sites=site) for site in sites])
            owners = tally.found.findings["site"][chaos]
            leaking, lasting = _bisect(survey, chaos, np.arange(len(chaos)), 1, reserve)
            trimmed = np.append(trimmed, owners[:leaking])
            lost = np.intersect1d(sites, np.append(survey.runner.transients, order[~has_chaos]))
            gaps = abs(shares[owners[leaking:lasting], None] - shares[np.append(lost, sites[0])])
            _unsettle(survey, chaos[leaking:lasting][(gaps < _FLICKER).any(axis=1)])
    return trimmed


def trim_plane(survey: Survey, grid: PlaneGrid) -> None:
    """Trim each wide border. If the work ends first, the chaos behind it is unsettled over its width."""
    for width, chaos, depths in _borders(survey, grid):
        leaking, lasting = _bisect(survey, chaos, depths, _FLICKER / 2, 0.0)
        reach = depths[max(0, leaking - 1)] + width
        _unsettle(survey, chaos[leaking:lasting][depths[leaking:lasting] < reach])


def work_to_trim(survey: Survey, grid: PlaneGrid) -> float:
    """About what `trim_plane` would take, as the survey stands."""
    return _BORDER_WORK * len(_borders(survey, grid))


def _bisect(
    survey: Survey, chaos: np.ndarray, depths: np.ndarray, precision: float, reserve: float
) -> tuple[int, int]:
    """Drop the first of these findings of chaos, as far as they leak. Their `depths` rise.

    Returns how many leak, and the place of the first that has lasted, or else their number. Those
    between are untried, since they are as deep within the `precision`, or only the `reserve` is left.
    """
    tally, leaking, lasting = survey.tally, 0, len(chaos)
    while leaking < lasting and survey.budget.left > reserve:
        low, high = depths[max(0, leaking - 1)], depths[min(lasting, len(chaos) - 1)]
        if leaking and high - low < precision:
            break
        tried = min(lasting - 1, int(np.searchsorted(depths, (low + high) / 2))) if leaking else 0
        later = refute_chaos(tally, chaos[tried], tally.found.vectors[chaos[tried], STATE])
        survey.runner.revise(chaos[tried : tried + 1], later)
        if later.findings["fate"][0] == Fate.CHAOS:
            lasting = tried
        else:
            leaking = tried + 1
    tally.drop(chaos[:leaking])
    return leaking, lasting


def _unsettle(survey: Survey, numbers: np.ndarray) -> None:
    """Put the sites of these findings in doubt."""
    found = survey.tally.found.take(numbers)
    found.findings["fate"] = Fate.UNSETTLED
    survey.tally.enter(found)


def _contested(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """For each site, whether chaos has been seen beside other attractors, and the number of those."""
    counts = survey.tally.counts
    others = counts[:, ATTRACTORS].sum(axis=1) - counts[:, Fate.CHAOS]
    is_seen = (counts[:, Fate.CHAOS] > 0) & (others > 0)
    is_seen[survey.runner.transients] = True
    return is_seen, others


def _stretches(survey: Survey, order: np.ndarray) -> list[list[int]]:
    """The stretches of the `order` in which chaos has been seen beside other attractors.

    A transient lasts at some sites and not at others, so short gaps with nothing new are bridged.
    """
    is_seen, others = (x[order] for x in _contested(survey))
    shares = survey.grid.shares[order, 0]
    for left, right in pairwise(np.flatnonzero(is_seen).tolist()):
        if shares[right] - shares[left] < _FLICKER and (others[left:right] == others[right]).all():
            is_seen[left:right] = True
    return np.flatnonzero(np.diff(np.r_[False, is_seen, False])).reshape(-1, 2).tolist()


def _borders(survey: Survey, grid: PlaneGrid) -> list[Border]:
    """The parts of the borders of chaos that are wide, the widest first.

    A *zone* is a connected set of sites at which chaos has been seen beside equally many attractors.
    """
    from scipy.spatial import KDTree

    tally, (is_seen, others), edges = survey.tally, _contested(survey), grid.edges
    links = edges[is_seen[edges].all(axis=1) & (others[edges[:, 0]] == others[edges[:, 1]])]
    zones, numbers = components(len(others), links), tally.numbers(Fate.CHAOS)
    homes, areas, borders = tally.found.findings["site"][numbers], grid.areas, []
    ended = np.setdiff1d(survey.runner.transients, homes)
    for sites in grouped(ended, zones[ended]):
        chaos = numbers[zones[homes] == zones[sites[0]]]
        if len(sites) < _SMOOTHED or not len(chaos):
            continue
        outside, inside = grid.shares[sites], grid.shares[tally.found.findings["site"][chaos]]
        depths = KDTree(outside).query(inside, _SMOOTHED)[0].mean(axis=1)
        centres = KDTree(_spaced(outside, _PART))
        widths = np.bincount(centres.query(outside)[1], areas[sites]) / _PART
        order = np.argsort(depths, kind="stable")
        parts = centres.query(inside[order])[1]
        for part in np.intersect1d(parts, np.flatnonzero(widths > _FLICKER / 2)).tolist():
            own = order[parts == part]
            borders.append(Border(widths[part], chaos[own], depths[own]))
    return sorted(borders, key=lambda border: -border.width)


def _spaced(places: np.ndarray, gap: float) -> np.ndarray:
    """Some of the places (any, 2) that lie this far apart, and have all others within that distance."""
    chosen, left = [], places[np.lexsort(places.T)]
    while len(left):
        chosen.append(left[0])
        left = left[np.hypot(*(left - left[0]).T) > gap]
    return np.array(chosen)
