"""Whether the attractors in a plane change across each curve as its normal form says."""

from collections.abc import Sequence

import numpy as np
import shapely

from continuation.records.branch import Branch
from continuation.records.kinds import Fate, Kind
from continuation.records.record import Record
from continuation.regions.rule import Label

DRAWING_ERROR = 2e-4  # of the box: what lies nearer to a drawn curve may belong beyond it


class Books:
    """The straight pieces of the curves in the unit square, wherever attractors may come or go."""

    def __init__(self, curves: Sequence[Branch]) -> None:
        pieces, self._steps = [np.empty((0, 2, 2))], list[tuple[Record, Record]]()
        for curve in curves:
            bounds = curve.may_bound()
            for i, step in enumerate(curve.smooth_steps):
                if bounds[i] or bounds[i + 1]:
                    pieces.append(np.stack([step[:-1], step[1:]], axis=1))
                    self._steps += [(curve.records[i], curve.records[i + 1])] * (len(step) - 1)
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
        crossed: dict[int, list[Record]] = {}
        for stretch, piece in self.crossings(ends).T.tolist():
            crossed.setdefault(stretch, []).extend(self._steps[piece])
        is_unbalanced = np.zeros(len(ends), bool)
        for stretch, records in crossed.items():
            if len({(r.kind, r.stable, r.limit) for r in records}) == 1 and records[0].stable:
                first, second = (Label(*label) for label in labels[stretch].tolist())
                is_unbalanced[stretch] = not _balances(records, first, second)
        return is_unbalanced


def _balances(records: list[Record], first: Label, second: Label) -> bool:
    """Whether two labels can lie on either side of the steps that these records begin and end.

    Each crossing may go either way, so several can cancel in pairs.
    """
    kind, count = records[0].kind, len(records) // 2
    rests, cycles = first.rests - second.rests, first.cycles - second.cycles
    changes = range(-count, count + 1, 2)
    if kind == Kind.LP:  # a saddle-node on a loop leaves a cycle behind
        return rests in changes
    if kind == Kind.LPC:
        return cycles in changes and not rests
    criticality = {record.criticality for record in records}
    if criticality == {"subcritical"}:
        return (rests if kind == Kind.H else cycles) in changes
    if criticality != {"supercritical"}:
        return True
    if kind == Kind.H:
        return rests in changes and cycles == -rests and first.fates == second.fates
    if kind == Kind.PD:
        return first == second
    return cycles in changes and (not cycles or (first if cycles < 0 else second).has(Fate.TORUS))
