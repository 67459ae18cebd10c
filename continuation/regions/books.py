"""Whether the attractors in a plane change across each curve as its normal form says."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from continuation.records.branch import Branch
from continuation.records.kinds import Fate, Kind, Limit
from continuation.regions.rule import Label

DRAWING_ERROR = 2e-4  # of the box: what lies nearer to a drawn curve may belong beyond it


class Crossing(NamedTuple):
    """What decides how the attractors change across a curve."""

    kind: Kind
    limit: Limit | None
    criticality: str | None


_NONE = Crossing(Kind.EQUILIBRIUM, None, None)  # of a step that says nothing of the attractors


class Probes(NamedTuple):
    """Stretches across the curves, at whose two ends the attractors are compared."""

    ends: np.ndarray  # (any, 2, 2), in the unit square
    crossings: np.ndarray  # the number that the Books give the bifurcation on each
    counts: np.ndarray  # of the curves that each crosses; mirror images coincide


class Books:
    """The straight pieces of the curves in the unit square, wherever attractors may come or go."""

    def __init__(self, curves: Sequence[Branch]) -> None:
        steps, numbers = [np.zeros((1, 2))], [0]  # the first has no piece
        self._crossings = {_NONE: 0}  # each with its number
        for curve in curves:
            bounds, along = curve.may_bound(), _crossings_along(curve)
            for i, step in enumerate(curve.smooth_steps):
                if bounds[i] or bounds[i + 1]:
                    crossing = along[i] if along[i] == along[i + 1] else _NONE
                    numbers.append(self._crossings.setdefault(crossing, len(self._crossings)))
                    steps.append(step)
        # The number of each piece's crossing, and its two ends.
        self._numbers = np.repeat(numbers, [len(step) - 1 for step in steps])
        begins, ends = [step[:-1] for step in steps], [step[1:] for step in steps]
        self._pieces = np.stack([np.concatenate(begins), np.concatenate(ends)], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(self._pieces))

    def touches(self, shares: np.ndarray) -> np.ndarray:
        """Whether each of these places lies on a curve, as far as its drawing can tell."""
        places = self._tree.query(shapely.points(shares), "dwithin", DRAWING_ERROR)[0]
        return np.isin(np.arange(len(shares)), places)

    def crossings(self, ends: np.ndarray) -> np.ndarray:
        """The pairs (2, any) of a straight stretch among these (any, 2, 2) and a piece that crosses it."""
        return self._tree.query(shapely.linestrings(ends), "intersects")

    def probes(self, spacing: float) -> Probes:
        """Short stretches across the curves, about this far apart along each.

        Their ends are clear of all curves. None is laid where curves of several kinds run together, or
        next to a special point.
        """
        chords = self._pieces[:, 1] - self._pieces[:, 0]
        lengths = np.hypot(*chords.T) * (self._numbers > 0)
        reached = np.cumsum(lengths)
        distances = np.arange(spacing / 2, lengths.sum() - spacing / 2, spacing)
        own = np.searchsorted(reached, distances)
        tangents = chords[own] / lengths[own, None]
        middles = self._pieces[own, 1] - (reached[own] - distances)[:, None] * tangents
        offsets = 2 * DRAWING_ERROR * tangents[:, ::-1] * [1, -1]
        ends = np.stack([middles - offsets, middles + offsets], axis=1)
        stretches, pieces = self.crossings(ends)
        is_other = self._numbers[pieces] != self._numbers[own][stretches]
        is_kept = ~np.isin(np.arange(len(ends)), stretches[is_other])
        is_kept &= ~self.touches(ends.reshape(-1, 2)).reshape(-1, 2).any(axis=1)
        counts = np.bincount(stretches, minlength=len(ends))
        return Probes(ends[is_kept], self._numbers[own][is_kept], counts[is_kept])

    def unbalanced(self, probes: Probes, labels: np.ndarray, is_symmetric: bool) -> np.ndarray:
        """For each probe, whether these labels (probes, 2, 3) at its two ends do not fit its curves.

        If the equations are symmetric, a curve may stand for its mirror image too.
        """
        cases = np.column_stack([probes.crossings, probes.counts, labels[:, 0], labels[:, 1]])
        is_new = np.diff(cases, axis=0, prepend=-1).any(axis=1)  # most are like the one before
        crossings, images = list(self._crossings), 1 + is_symmetric
        fits = [
            _balances(crossings[number], count, images, Label(*both[:3]), Label(*both[3:]))
            for number, count, *both in cases[is_new].tolist()
        ]
        return ~np.array(fits, bool)[np.cumsum(is_new) - 1]


def _crossings_along(curve: Branch) -> list[Crossing]:
    """For each solution of a curve, the bifurcation of attractors that it is, if any.

    Not every solution has its normal form computed. But the criticality changes only at a special point,
    and so each stretch between two takes that of the solutions on it that have one.
    """
    along = []
    for (kind, limit), group in groupby(curve.records, lambda record: (record.kind, record.limit)):
        records = list(group)
        known = {record.criticality for record in records} - {None}
        shared = known.pop() if len(known) == 1 else None
        along += [
            Crossing(kind, limit, r.criticality or shared) if r.stable else _NONE for r in records
        ]
    return along


@cache
def _balances(crossing: Crossing, count: int, images: int, first: Label, second: Label) -> bool:
    """Whether two labels can lie on either side of so many crossings of one kind.

    Each may go either way, so several can cancel in pairs. They may stand for so many `images` each.
    """
    kind = crossing.kind
    rests, cycles = first.rests - second.rests, first.cycles - second.cycles
    changes = {change * k for change in range(-count, count + 1, 2) for k in (1, images)}
    if first == second and (first.has(Fate.CHAOS) or first.has(Fate.TORUS)) and kind == Kind.LPC:
        return True  # a window that is thinner than the cells
    if kind == Kind.LP:  # a saddle-node on a loop leaves a cycle behind
        return rests in changes
    if kind == Kind.LPC:
        return cycles in changes and not rests
    if crossing.criticality == "subcritical":
        return (rests if kind == Kind.H else cycles) in changes
    if crossing.criticality != "supercritical":
        return True
    if kind == Kind.H:
        return rests in changes and cycles == -rests and first.fates == second.fates
    poorer = first if cycles < 0 else second
    if kind == Kind.PD:  # the rest of the cascade may lie within the cell
        return first == second or (not rests and cycles != 0 and poorer.has(Fate.CHAOS))
    return cycles in changes and (not cycles or poorer.has(Fate.TORUS))
