"""Whether the attractors in a plane change across each curve as its normal form says."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from continuation.records.branch import Branch
from continuation.records.kinds import Fate, Kind, Limit
from continuation.records.record import Record
from continuation.regions.rule import Label

DRAWING_ERROR = 2e-4  # of the box: what lies nearer to a drawn curve may belong beyond it


class Crossing(NamedTuple):
    """What decides how the attractors change across a curve."""

    kind: Kind
    limit: Limit | None
    criticality: str | None


_NONE = Crossing(Kind.EQUILIBRIUM, None, None)  # of a step that says nothing of the attractors


class Books:
    """The straight pieces of the curves in the unit square, wherever attractors may come or go."""

    def __init__(self, curves: Sequence[Branch]) -> None:
        pieces, kinds = [np.empty((0, 2, 2))], [np.empty(0, int)]
        self._crossings = {_NONE: 0}  # each with its number
        for curve in curves:
            bounds = curve.may_bound()
            for i, step in enumerate(curve.smooth_steps):
                if bounds[i] or bounds[i + 1]:
                    crossing = _crossing_between(*curve.records[i : i + 2])
                    number = self._crossings.setdefault(crossing, len(self._crossings))
                    pieces.append(np.stack([step[:-1], step[1:]], axis=1))
                    kinds.append(np.full(len(step) - 1, number))
        self._numbers = np.concatenate(kinds)  # of each piece's crossing
        self._tree = shapely.STRtree(shapely.linestrings(np.concatenate(pieces)))

    def touches(self, shares: np.ndarray) -> np.ndarray:
        """Whether each of these places lies on a curve, as far as its drawing can tell."""
        places = self._tree.query(shapely.points(shares), "dwithin", DRAWING_ERROR)[0]
        return np.isin(np.arange(len(shares)), places)

    def crossings(self, ends: np.ndarray) -> np.ndarray:
        """The pairs (2, any) of a straight stretch among these (any, 2, 2) and a piece that crosses it."""
        return self._tree.query(shapely.linestrings(ends), "intersects")

    def unbalanced(self, ends: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """For stretches (any, 2, 2) with labels (any, 2, 3) at their ends: whether those do not fit.

        A stretch that crosses curves of several kinds, or one next to a special point, is let pass.
        """
        stretches, pieces = self.crossings(ends)
        least, most = np.full(len(ends), len(self._crossings)), np.zeros(len(ends), int)
        np.minimum.at(least, stretches, self._numbers[pieces])
        np.maximum.at(most, stretches, self._numbers[pieces])
        counts, crossings = np.bincount(stretches, minlength=len(ends)), list(self._crossings)
        is_unbalanced = np.zeros(len(ends), bool)
        for k in np.flatnonzero((least == most) & (most > 0)).tolist():
            first, second = (Label(*label) for label in labels[k].tolist())
            is_unbalanced[k] = not _balances(crossings[most[k]], counts.item(k), first, second)
        return is_unbalanced


def _crossing_between(a: Record, b: Record) -> Crossing:
    """The bifurcation along the step between two records, if it is one and the same, and of attractors."""
    if not (a.stable and b.stable) or (a.kind, a.limit) != (b.kind, b.limit):
        return _NONE
    return Crossing(a.kind, a.limit, a.criticality if a.criticality == b.criticality else None)


@cache
def _balances(crossing: Crossing, count: int, first: Label, second: Label) -> bool:
    """Whether two labels can lie on either side of so many crossings of one kind.

    Each may go either way, so several can cancel in pairs.
    """
    kind = crossing.kind
    rests, cycles = first.rests - second.rests, first.cycles - second.cycles
    changes = range(-count, count + 1, 2)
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
    if kind == Kind.PD:
        return first == second
    return cycles in changes and (not cycles or (first if cycles < 0 else second).has(Fate.TORUS))
