"""All the level curves that a plane's survey shows."""

import math

import numpy as np

from continuation.attractors.census import solution_of
from continuation.attractors.motions import users_course, users_states
from continuation.curves.levels import Level
from continuation.numerics.geometry import chords_near
from continuation.records.branch import Branch
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.records.record import Record
from continuation.records.shown import shown_frame

_MOST_TRIES = 60  # starts; in chaos, each window has its own curves
_ON_CURVE = 1e-3  # of the box: a solution so near to a curve's chord is on that curve
_JUMP = 0.3  # of their size: neighbouring periods that differ by more belong to different cycles


def level_curves(frame: Frame, cells: Cells, level: Level) -> tuple[list[Branch], bool]:
    """The curves that pass between neighbouring sites of one attractor, and whether all were tried."""
    shares, curves, tries = frame.shares(cells.values), list[Branch](), 0
    for near, far in _crossed(frame, cells, level):
        ends = shares[cells.measures["site"][[near, far]]]
        period, length = cells.measures["period"][near], float(np.hypot(*(ends[1] - ends[0])))
        if _passes(frame, curves, ends.mean(axis=0), length, period):
            continue
        if (tries := tries + 1) > _MOST_TRIES:
            return curves, False
        first = _start(frame, cells, level, near, int(abs(ends[1] - ends[0]).argmax()))
        if (
            first
            and frame.holds(values := frame.values(first))
            and not _passes(frame, curves, frame.shares(values), _ON_CURVE, first.period or 0.0)
        ):
            curves.append(level.curve_through(frame, first))
    return curves, True


def _crossed(frame: Frame, cells: Cells, level: Level) -> list[tuple[int, int]]:
    """Pairs of alike attractors at neighbouring sites with the level between. The nearer to it is first.

    Those of wide cells come first, since these lie inside the large regions.
    """
    from scipy.spatial import Delaunay

    measures, measure = cells.measures, level.measure
    fates = [Fate.REST] * measure.suits_rest + [Fate.CYCLE] * measure.suits_cycles
    gaps = {
        k: _rough_gap(frame, cells, level, k)
        for k in np.flatnonzero(np.isin(measures["fate"], fates)).tolist()
    }
    at_site: dict[int, list[int]] = {}
    for k in gaps:
        at_site.setdefault(int(measures["site"][k]), []).append(k)
    shares, periods, pairs = frame.shares(cells.values), measures["period"], []
    triangles = Delaunay(shares).simplices
    edges = np.unique(
        np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])), axis=0
    )
    for a, b in edges[
        np.argsort(-np.hypot(*(shares[edges[:, 0]] - shares[edges[:, 1]]).T), kind="stable")
    ].tolist():
        for i in at_site.get(a, ()):
            alike = [
                j for j in at_site.get(b, ()) if abs(periods[j] - periods[i]) <= _JUMP * periods[i]
            ]
            changes = [abs(gaps[j] - gaps[i]) for j in alike]
            if alike and gaps[j := alike[int(np.argmin(changes))]] * gaps[i] <= 0:
                pairs.append((i, j) if abs(gaps[i]) < abs(gaps[j]) else (j, i))
    return pairs


def _rough_gap(frame: Frame, cells: Cells, level: Level, number: int) -> float:
    site, period = cells.measures[["site", "period"]][number].tolist()
    values, x, shown = (
        cells.values[site],
        cells.states[number],
        frame.kept(shown_frame, lambda: shown_frame(frame)),
    )
    if period and level.measure.needs_course:
        rows = users_course(frame, values, x, period)[0]
    else:
        rows = np.append(users_states(frame, values, np.append(frame.scaled(x), 0.0)[None]), 0.0)[
            None
        ]
    parameters = shown.system.parameters | frame.place(values.tolist())
    return level.measure.along(rows, parameters, period or math.inf) - level.value


def _start(frame: Frame, cells: Cells, level: Level, number: int, free: int) -> Record | None:
    """The solution on the level that an attractor reaches when parameter number `free` is changed."""
    finding, name = cells.measures[number], frame.names[free]
    values = cells.values[finding["site"]]
    line = frame.within({name: frame.box[name]}, **{frame.names[1 - free]: float(values[1 - free])})
    near = solution_of(line, float(values[free]), finding, frame.scaled(cells.states[number]))
    return near and level.in_plane(frame, near, values, free)


def _passes(
    frame: Frame, curves: list[Branch], place: np.ndarray, reach: float, period: float
) -> bool:
    """Whether a curve with about this period passes within this reach of a place in the unit square."""
    for curve in (curve for curve in curves if len(curve) > 1):
        for step, *_ in chords_near(
            np.ascontiguousarray(frame.shares(curve.values)), place, reach, 0.1
        ):
            if abs((curve.records[int(step)].period or 0.0) - period) <= _JUMP * period:
                return True
    return False
