"""Curves as lines with a look, for any medium."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.plot import style
from continuation.plot.style import Look
from continuation.plot.vertical import Vertical
from continuation.records.branch import Branch
from continuation.records.clusters import SLIVER, Cluster
from continuation.records.ending import Reason
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Kind, Limit, Stability
from continuation.records.record import Record

_FAR = 10  # in its scale: a state that runs away is shown no farther


class Stroke(NamedTuple):
    points: np.ndarray  # (any, 2), with NaN where the line is broken
    look: Look
    records: list[Record]  # the solution that is nearest to each point
    listed: bool = True  # whether it can be seen, and so belongs in a legend
    faint: bool = False  # whether it concerns only unstable solutions


def line_strokes(frame: Frame, curve: Branch, y: Vertical) -> Iterator[Stroke]:
    """Of a branch in one parameter."""
    rows, turn = heights(curve, y), frame.model.angles.get(y.name, np.inf)
    only_stable = y.only_stable or (y.uses_period and curve.kind != Kind.CYCLE)
    for stability, steps in groupby(enumerate(curve.stabilities), lambda step: step[1]):
        if only_stable and stability != Stability.STABLE:
            continue
        indices = [i for i, _ in steps]
        part = slice(indices[0], indices[-1] + 2)
        visible = bool(np.ptp(frame.shares(curve.values[part])) > SLIVER)
        for row in (row[part] for row in rows if np.isfinite(row[part]).any()):
            # No line joins the two ends of an angle's window.
            jumps = np.flatnonzero(abs(np.diff(row)) > turn / 2) + 1
            points = np.insert(np.column_stack([curve.values[part, 0], row]), jumps, np.nan, axis=0)
            nearest = np.insert(np.arange(len(row)), jumps, jumps) + indices[0]
            look = style.BRANCHES[curve.kind, stability]
            yield Stroke(
                points,
                look,
                [curve.records[i] for i in nearest],
                visible,
                stability == Stability.UNSTABLE,
            )


def heights(curve: Branch, y: Vertical) -> np.ndarray:
    """Of each line that draws a branch, (lines, solutions)."""
    periodic = curve.kind == Kind.CYCLE
    found = [y.of_solution(r) if periodic else y.at_rest(r) for r in curve.records]
    sides = (0, -1) if periodic and y.spans else (0,)
    return np.array([[own[side] if own else np.nan for own in found] for side in sides], float)


def in_view(frame: Frame, curve: Branch, y: Vertical, strokes: Sequence[Stroke]) -> np.ndarray:
    """The heights of a branch's strokes that the axis should hold."""
    values = np.concatenate([np.empty(0), *(stroke.points[:, 1] for stroke in strokes)])
    if any(end.reason == Reason.UNBOUNDED for end in curve.ends):
        records = [record for stroke in strokes for record in stroke.records]
        columns = slice(None) if y.state is None else [y.state]
        sizes = [abs(frame.scaled(record.extremes))[:, columns].max() for record in records]
        values = values[~(np.array(sizes) >= _FAR)]
    return values[np.isfinite(values)]


def plane_strokes(frame: Frame, curve: Branch) -> Iterator[Stroke]:
    """Of a curve of bifurcations. A stretch of folds that carries a loop is underlaid."""
    steps, pairs = curve.smooth_steps, list(pairwise(curve.records))
    loops = [curve.kind == Kind.LP and all(map(_has_loop, pair)) for pair in pairs]
    under = [(style.SNIC, False) if loop else None for loop in loops]
    over = [(_look(curve.kind, pair), not _matters(curve.kind, pair)) for pair in pairs]
    for keys in (under, over):
        for key, group in groupby(range(len(steps)), keys.__getitem__):
            if key is not None:
                own = list(group)
                nearest = [
                    pairs[i][2 * j >= len(steps[i])] for i in own for j in range(len(steps[i]))
                ]
                points = frame.at_shares(np.vstack([steps[i] for i in own]))
                yield Stroke(points, key[0], nearest, faint=key[1])


def _has_loop(record: Record) -> bool:
    return record.limit == Limit.LOOP or record.kind == Kind.NCH


def _ordinary(kind: Kind, pair: tuple[Record, Record]) -> list[Record]:
    """The ends that speak for a step. A special point is on the border, and takes no side."""
    return [record for record in pair if record.kind == kind] or list(pair)


def _matters(kind: Kind, pair: tuple[Record, Record]) -> bool:
    """Whether attractors can come or go on the step."""
    return kind in CONNECTING or any(
        r.stability != Stability.UNSTABLE for r in _ordinary(kind, pair)
    )


def _look(kind: Kind, pair: tuple[Record, Record]) -> Look:
    criticalities = {record.criticality for record in _ordinary(kind, pair)} - {None}
    if kind == Kind.H and len(criticalities) == 1:
        return style.HOPF[str(criticalities.pop())]
    return style.KINDS[kind]


def places_of(frame: Frame, record: Record, y: Vertical | None) -> list[list[float]]:
    """Where a solution is drawn."""
    values = frame.values(record)
    if y and y.uses_period and record.kind in CONNECTING and not y.at_rest(record):
        return []  # the period is infinite
    return [values] if y is None else [[values[0], height] for height in y.of_solution(record)]


def marked(cluster: Cluster) -> list[Record]:
    """A pair of mirror images is marked twice, and a pile or a larger family once."""
    is_pile = len(cluster.points) > 2 and (cluster.points[0].profile or cluster.has_twins)
    return cluster.points[:1] if is_pile else cluster.points


def cluster_name(cluster: Cluster) -> str:
    name = "/".join(cluster.labels)
    return name if len(marked(cluster)) == len(cluster.points) else f"{len(cluster.points)} {name}"
