"""The regions of a one-parameter diagram."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.kinds import Fate, Kind, Stability
from continuation.records.region import Region
from continuation.regions.rule import Doubt, Label, named, undecided

THIN = 1e-8  # of the parameter's unit: narrower intervals are below the accuracy of their ends
FINE = 1 / 1024  # of that unit: the width of the cells wherever there is more than the curves show
_BRACKETED = 1 / 250  # of that unit: a change within so narrow a cell is a boundary, marked ~
_LONE = 1.001  # a region of one site is as wide as its two uncertainties, up to rounding
# Where cycles coexist, so many fresh orbits must have run within this share of the box on either side.
# They miss a basin that holds 3% of the starts one time in twenty.
THOROUGH = 100
_NEARBY = 0.05

Side = tuple[float, int]  # a value of the parameter, and -1 or +1 for what lies below or above it


@dataclass(frozen=True)
class Evidence:
    """What the two witnesses, continuation and integration, have said on a line."""

    frame: Frame
    curves: list[Branch]
    values: np.ndarray  # of the survey's sites, rising
    labels: np.ndarray  # of those sites
    rhythms: np.ndarray  # of their cycles, as a Tally has them
    unconfirmed: np.ndarray  # for each site, whether integration has not borne out a claim
    transient: np.ndarray  # for each site, whether chaos there has ended in a longer run
    tori: list[Side]  # where a supercritical NS point gives birth to one
    loose_ends: list[Side]  # where a branch that may be stable is cut short, or is not started
    fresh: np.ndarray  # the value at which each fresh orbit has run, rising
    gaps: list[str]  # reasons why anything at all may be missing

    @cached_property
    def cuts(self) -> list[float]:
        return breakpoints(self.frame, self.curves)

    @cached_property
    def claimed(self) -> list[list[tuple[Kind, Stability]]]:
        """The solutions on the curves, in each interval between two cuts."""
        middles = ((low + high) / 2 for low, high in pairwise(self.cuts))
        return [
            [(c.kind, stability) for c, _, stability in claims(self.curves, x)] for x in middles
        ]

    @cached_property
    def extras(self) -> np.ndarray:
        """The sites' labels, less the stable solutions that the curves claim."""
        stable = np.array([(*_stable(claimed), 0) for claimed in self.claimed])
        return self.labels - stable[np.searchsorted(self.cuts[1:-1], self.values)]

    def losses(self) -> Iterator[Side]:
        """The cuts beyond which the curves claim fewer stable cycles, and nothing in their place."""
        stable = [_stable(claimed) for claimed in self.claimed]
        for cut, (below, above) in zip(self.cuts[1:-1], pairwise(stable), strict=True):
            if below[0] == above[0] and below[1] != above[1]:
                yield cut, 1 if above[1] < below[1] else -1

    @cached_property
    def orbits_nearby(self) -> np.ndarray:
        """For each site at which cycles coexist, the fresh orbits that have looked for more around it.

        Any other site needs none, and has infinity.
        """
        shares, fresh = (self.frame.shares(x[:, None])[:, 0] for x in (self.values, self.fresh))
        first = np.clip(shares - _NEARBY, 0.0, 1 - 2 * _NEARBY)
        counts = np.searchsorted(fresh, first + 2 * _NEARBY) - np.searchsorted(fresh, first)
        return np.where(self.labels[:, 1] > 1, counts, np.inf)

    @cached_property
    def flickering(self) -> np.ndarray:
        """For each site without a torus or chaos, whether it lies in a very short gap in a cycle's range.

        A cycle that no curve holds, and that comes and goes so quickly, may be back between any two sites.
        """
        shares = self.frame.shares(self.values[:, None])[:, 0]
        is_in_gap = np.zeros(len(self.values), bool)
        for count in range(self.extras[:, 1].max(initial=0)):
            for left, right in pairwise(np.flatnonzero(self.extras[:, 1] > count).tolist()):
                is_in_gap[left + 1 : right] |= shares[right] - shares[left] < FINE
        return is_in_gap & (self.labels[:, 2] == 0)

    def suspects(self) -> np.ndarray:
        """For each cell, whether it holds a loose end, or a change that no curve explains."""
        count = len(self.values)
        cells = np.searchsorted(self.values, [x for x, _ in self.loose_ends]) - 1
        is_suspect = np.isin(np.arange(count - 1), cells) | np.diff(self.extras, axis=0).any(axis=1)
        is_unheld = (self.extras[:-1, 1] > 0) | (self.extras[1:, 1] > 0)
        is_suspect |= is_unheld & (np.diff(self.rhythms) != 0)
        for value, side in self.tori:
            if 0 <= (cell := bisect(self.values, value) - 1) < count - 1:
                near, far = self.extras[cell : cell + 2][::side]
                is_born = Label(*near)._replace(fates=near[2] | 1 << Fate.TORUS) == Label(*far)
                is_suspect[cell] = not is_born or cell in cells
        return is_suspect


def claims(curves: Sequence[Branch], value: float) -> Iterator[tuple[Branch, int, Stability]]:
    """Each solution that the curves have at a value: its curve, its step and its stability.

    Between special points a branch runs one way, even where a canard's parameter seems to wobble.
    """
    for curve in curves:
        course = curve.course
        for first, last, stability in curve.stretches:
            above = course[first] > value
            if above != (course[last] > value) or stability == Stability.UNKNOWN:
                for i in range(first, last):
                    if above != (course[i + 1] > value):
                        yield curve, i, stability
                        break


def breakpoints(frame: Frame, curves: Sequence[Branch]) -> list[float]:
    """The edges of the box, and every value between at which an attractor may come or go."""
    cuts = [value for curve in curves for value in curve.turning_values]
    (low,), (high,) = frame.lows, frame.highs
    kept = [low]
    for cut in sorted(cuts):
        gap = THIN * frame.unit(cut)
        if kept[-1] + gap < cut < high - gap:
            kept.append(cut)
    return [*kept, high]


def intervals(evidence: Evidence) -> list[Region]:
    """The regions from left to right, with equal neighbours merged."""
    suspects = [False, *evidence.suspects().tolist(), False]  # the outermost cells have one site
    parts = (
        x
        for cell, is_suspect in enumerate(suspects, -1)
        for x in _parts(evidence, cell, is_suspect)
    )
    runs = groupby(parts, lambda part: (part.description, part.certain))
    return [_if_seen_once(_merged(evidence.frame, list(run))) for _, run in runs]


def _merged(frame: Frame, parts: list[Region]) -> Region:
    """One region for neighbouring parts. Its doubts are all of theirs, the most widespread first."""
    widths: defaultdict[str, float] = defaultdict(float)
    for part in parts:
        for note in part.notes:
            widths[note] += np.ptp(part.outline[0])
    outline = np.array([parts[0].outline[0][0], parts[-1].outline[0][1]])
    return replace(
        parts[-1],
        outline=(outline,),
        inside={frame.names[0]: float(outline.mean())},
        notes=tuple(sorted(widths, key=widths.__getitem__, reverse=True)),
        uncertainty=(parts[0].uncertainty[0], parts[-1].uncertainty[1]),
    )


def _if_seen_once(region: Region) -> Region:
    """What one site alone has may be far thinner than the half cells on its two sides."""
    is_lone = min(region.uncertainty) > 0 and np.ptp(region.outline[0]) < _LONE * sum(
        region.uncertainty
    )
    return replace(region, notes=(str(Doubt.DISAGREE),)) if is_lone and region.certain else region


def _stable(claimed: list[tuple[Kind, Stability]]) -> tuple[int, int]:
    """The numbers of stable equilibria and of stable cycles."""
    kinds = [kind for kind, stability in claimed if stability == Stability.STABLE]
    return kinds.count(Kind.EQUILIBRIUM), kinds.count(Kind.CYCLE)


def _parts(evidence: Evidence, cell: int, is_suspect: bool) -> Iterator[Region]:
    """The cell from one site to the next, in parts at the breakpoints. The outermost reach the edges.

    Each part has the curves' claims, and the extras of the site on its side of the `change`.
    """
    values, frame, cuts = evidence.values, evidence.frame, evidence.cuts
    sites = max(cell, 0), min(cell + 1, len(values) - 1)
    low = float(values[cell]) if cell >= 0 else cuts[0]
    high = float(values[cell + 1]) if cell + 1 < len(values) else cuts[-1]
    inner, middle = cuts[bisect(cuts, low) : bisect(cuts, high)], (low + high) / 2
    births = [(x, side) for x, side in evidence.tori if low < x < high]
    # Attractors mostly come and go where a curve has a bifurcation.
    likeliest = births[0][0] if births else middle
    change = min(inner, key=lambda cut: abs(cut - likeliest), default=middle)
    # A narrow cell brackets a boundary, but only between two sites that are certain themselves.
    is_open = not inner and any(
        named(Label(*evidence.labels[site].tolist())).notes for site in sites
    )
    is_wide = is_open or bool(high - low > _BRACKETED * frame.unit(middle))
    blur = 0.0 if inner else max((high - low) / 2, _transients_reach(evidence, cell))
    for a, b in pairwise(sorted({low, *inner, change, high})):
        site, interval = sites[b > change], bisect(cuts, (a + b) / 2) - 1
        extras, doubts = Label(*evidence.extras[site].tolist()), [*evidence.gaps]
        doubts += [Doubt.UNCONFIRMED] * bool(evidence.unconfirmed[site])
        doubts += [Doubt.COARSE] * bool(evidence.orbits_nearby[site] < THOROUGH)
        doubts += [Doubt.DISAGREE] * bool((is_suspect and is_wide) or evidence.flickering[site])
        beyond = [
            (x - (a + b) / 2) * side < 0 and low < x < high for x, side in evidence.loose_ends
        ]
        is_surveyed = cuts[interval] < values[site] < cuts[interval + 1]
        is_replaced = is_surveyed and np.diff(evidence.extras[[*sites], 1]).any()
        if any(beyond) and not is_replaced:
            doubts.append(Doubt.LOOSE_END)
        if any((x - (a + b) / 2) * side < 0 for x, side in births) and not extras.has(Fate.TORUS):
            extras = extras._replace(fates=extras.fates | 1 << Fate.TORUS)  # however thin it is
            doubts.append(Doubt.UNBALANCED)
        region = _counted(evidence.claimed[interval], extras, doubts, is_surveyed)
        ends = (
            blur if end == change else 0.0 if end in cuts else (high - low) / 2 for end in (a, b)
        )
        yield replace(region, outline=(np.array([[a], [b]]),), uncertainty=(next(ends), next(ends)))


def _counted(
    claimed: list[tuple[Kind, Stability]], extras: Label, doubts: list[str], is_surveyed: bool
) -> Region:
    """A site starts on every cycle of unknown stability, and so has the stable ones among its extras."""
    unknown = {kind for kind, stability in claimed if stability == Stability.UNKNOWN}
    rests, cycles = np.maximum(0, np.add(_stable(claimed), extras[:2])).tolist()
    region = named(Label(rests, cycles, extras.fates), doubts)
    if Kind.EQUILIBRIUM in unknown or (unknown and not is_surveyed):
        chaos = tuple(kind for kind in region.others if kind == Fate.CHAOS.kind)  # needs no count
        uncounted = undecided(*region.notes, Doubt.UNKNOWN_STABILITY)
        return replace(uncounted, other=bool(chaos), others=chaos)
    if not (is_surveyed or rests or cycles or region.others):  # no orbit has escaped here
        return undecided(*region.notes, Doubt.UNCHECKED)
    return region


def _transients_reach(evidence: Evidence, cell: int) -> float:
    """How far from a cell chaos passed for an attractor, until a longer run refuted it.

    A still longer one might move the boundary in the cell as much again.
    """
    values, reach = evidence.values, 0.0
    for site, step in ((cell, -1), (cell + 1, 1)):
        while 0 <= site < len(values) and evidence.transient[site]:
            reach, site = max(reach, abs(float(values[site] - values[max(0, cell)]))), site + step
    return reach
