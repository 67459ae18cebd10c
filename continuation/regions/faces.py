"""The faces into which bifurcation curves cut a two-parameter box, scaled to the unit square."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import shapely

from continuation.records.branch import Branch
from continuation.tolerances import SLACK, TINY

SQUARE = shapely.box(0, 0, 1, 1)
GRID = 2.0**-36  # every vertex is rounded to this, which keeps the overlays exact
SLIVER = 1e-5  # faces thinner than this are artefacts of curves that touch
_THIN = 2e-3  # a depth, against the length of the boundary: a band some 120 times as long as wide
_CORE = 0.9  # of that depth
_SNAP = 5e-3  # a loose end this close to another curve ends on it


def borders(curve: Branch) -> Iterator[np.ndarray]:
    """The stretches of a curve across which the attractors can change."""
    stable = curve.may_bound()
    flags = [any(stable[max(0, i - 1) : i + 3]) for i in range(len(curve) - 1)]
    for active, group in groupby(zip(flags, curve.smooth_steps, strict=True), lambda x: x[0]):
        if active:
            steps = [step for _, step in group]
            yield np.vstack([steps[0][:1], *(step[1:] for step in steps)])


def _tie(end: np.ndarray, other: shapely.Geometry) -> np.ndarray:
    """A link (2, 2) from a loose end to just beyond the nearest place on another line."""
    foot = np.array(shapely.shortest_line(shapely.Point(end), other).coords[1])
    return np.array([end, foot + (foot - end) * SLACK / (np.hypot(*(foot - end)) + TINY)])


def _web(lines: list[np.ndarray]) -> list[np.ndarray]:
    """The lines less the parts that run along an earlier one, with all loose ends tied on.

    Lines that nearly coincide, as mirror images do, would cross without end, and each crossing
    would make a face.
    """
    kept: list[np.ndarray] = []
    ties = []
    for line in lines:
        earlier = shapely.MultiLineString(kept)
        covered = shapely.distance(earlier, shapely.points(line)) <= SLIVER
        own = np.flatnonzero(np.diff(np.r_[False, ~(covered[:-1] & covered[1:]), False]))
        for first, last in own.reshape(-1, 2):
            kept.append(line[first : last + 1])
            ties += [_tie(line[i], earlier) for i in (first, last) if covered[i]]
    others = [SQUARE.exterior, *map(shapely.LineString, kept)]
    for end in (line[i] for line in lines for i in (0, -1)):
        gaps = shapely.distance(shapely.Point(end), others)
        ties += [_tie(end, others[i]) for i in np.argsort(gaps)[:4] if gaps[i] < _SNAP]
    return [
        np.array(SQUARE.exterior.coords),
        *kept,
        *(tie for tie in ties if np.ptp(tie, axis=0).any()),
    ]


def faces_of(curves: Sequence[Branch]) -> list[shapely.Polygon]:
    """Polygons that tile the unit square, largest first."""
    lines = [shapely.LineString(points) for curve in curves for points in borders(curve)]
    lines = [line.simplify(0.02 * SLIVER, preserve_topology=False) for line in lines]
    even = [np.array(line.segmentize(0.01).coords) for line in lines if line.length > 0]
    web = shapely.union_all([shapely.LineString(x) for x in _web(even)], grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(web)))
    inside = [face for face in faces if SQUARE.contains(face.representative_point())]
    return sorted(inside, key=lambda face: -face.area)


def faces_at(faces: Sequence[shapely.Polygon], shares: np.ndarray) -> np.ndarray:
    """The number of the face that holds each place (any, 2), or -1 on a border."""
    numbers, (x, y) = np.full(len(shares), -1), shares.T
    shapely.prepare(faces)
    for number, (left, bottom, right, top) in enumerate(shapely.bounds(faces).tolist()):
        near = np.flatnonzero((left < x) & (x < right) & (bottom < y) & (y < top))
        numbers[near[shapely.contains_xy(faces[number], x[near], y[near])]] = number
    return numbers


def is_sliver(face: shapely.Polygon) -> bool:
    return bool(2 * face.area < SLIVER * face.length)


def deepest_point(face: shapely.Polygon) -> np.ndarray:
    """The point that is farthest from the face's boundary, or in a thin face one that is nearly as far.

    Along a thin face all places are about as deep, and so the search for the deepest would take long.
    """
    depth = face.area / face.length  # of a band, half its width; no face is shallower
    if (
        depth < _THIN * face.length
        and not (core := face.buffer(-_CORE * depth, quad_segs=1)).is_empty
    ):
        return np.array(max(shapely.get_parts(core), key=shapely.area).point_on_surface().coords[0])
    circle = shapely.maximum_inscribed_circle(face, max(0.05 * depth, 1e-5))
    centre = shapely.Point(circle.coords[0])
    return np.array((centre if face.contains(centre) else face.representative_point()).coords[0])
