"""The regions of a two-parameter diagram: faces, named by the lines that cross them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon
from shapely.geometry.polygon import orient

from continuation.regions.faces import GRID, SQUARE, deepest_point, is_sliver
from continuation.regions.transect import Transect
from continuation.results.frame import Frame
from continuation.results.region import Region

_DISAGREE = "a curve is missing here, so the boundary is only placed between the lines searched"
_UNSEEN = "the attractors were not counted: the region is too thin, or the budget has ended"


@dataclass(frozen=True)
class Sighting:
    """A stretch of a cut, as its two ends (2, 2) in the unit square, and what attracts there."""

    ends: np.ndarray
    region: Region


def evidence(frame: Frame, face: Polygon, cuts: Sequence[Transect]) -> list[Sighting]:
    """The stretches of the cuts that lie in a face by more than its boundary's error.

    A face that is too thin to have any gets the longest stretch that fills most of its width.
    """
    found, thin, bounds = [], [], face.bounds
    for cut in cuts:
        if not bounds[1 - cut.axis] <= cut.place <= bounds[3 - cut.axis]:
            continue
        for piece in shapely.get_parts(face.intersection(shapely.LineString(cut.span(0, 1)))):
            low, high = piece.bounds[cut.axis :: 2]
            for region in cut.regions if high - low > 1e-5 else ():
                a, b = (region.outline[0][:, 0] - frame.lows[cut.axis]) / frame.widths[cut.axis]
                a, b = max(a, low), min(b, high)
                if b - a > 2e-4 and _is_deep(face, cut.span(a, b)):
                    found.append(Sighting(cut.span(a, b), region))
                elif b - a > 0.6 * (high - low):
                    thin.append(Sighting(cut.span(a, b), region))
    return found or sorted(thin, key=lambda s: np.ptp(s.ends, axis=0).max())[-1:]


def _is_deep(face: Polygon, ends: np.ndarray) -> bool:
    middle = np.clip(ends.mean(axis=0), 2e-4, 1 - 2e-4)
    return bool(face.boundary.distance(shapely.Point(middle)) > 1e-4)


def _counts(region: Region) -> tuple[int | None, int | None]:
    return region.stable_equilibria, region.stable_cycles


def _named(face: Polygon, seen: list[Sighting]) -> list[tuple[Polygon, Region]]:
    """The face with its attractors; or, if the cuts disagree, its parts nearest to each."""
    if not seen:
        return [(face, Region(None, None, False, (_UNSEEN,), {}, ()))]
    # A line that was searched in full outweighs one that was cut short.
    seen = [s for s in seen if s.region.certain or s.region.other] or seen
    if len({s.region.label for s in seen}) == 1:
        notes = tuple(dict.fromkeys(note for s in seen for note in s.region.notes))
        return [(face, replace(seen[0].region, notes=notes))]
    # Where the counts differ, the odd ones out cast doubt as far as their own stretch suggests.
    lengths: Counter[tuple[int | None, int | None]] = Counter()
    for sighting in seen:
        lengths[_counts(sighting.region)] += 1 + int(1e6 * np.ptp(sighting.ends, axis=0).max())
    odd = [
        shapely.LineString(s.ends) for s in seen if _counts(s.region) != lengths.most_common()[0][0]
    ]
    doubtful = shapely.union_all([line.buffer(0.02 + 3 * line.length) for line in odd])
    sites: dict[tuple[float, float], Region] = {}
    for sighting in seen:
        (a, b), region = sighting.ends, sighting.region
        count = int(np.hypot(*(b - a)) / 0.01) + 1
        for x, y in a + (b - a) * (np.arange(count)[:, None] + 0.5) / count:
            doubt = (_DISAGREE,) * bool(shapely.intersects_xy(doubtful, x, y))
            sites[round(x, 7), round(y, 7)] = replace(region, notes=region.notes + doubt)
    groups: dict[str, list[tuple[Polygon, Region]]] = {}
    for cell, region in zip(_voronoi_cells(list(sites)), sites.values(), strict=True):
        groups.setdefault(region.label, []).append((cell, region))
    joined = [(_union([c for c, _ in group]), group[0][1]) for group in groups.values()]
    return [
        (p, r) for area, r in joined for p in _polygons(face.intersection(area, grid_size=GRID))
    ]


def _voronoi_cells(sites: list[tuple[float, float]]) -> np.ndarray:
    """The cell of each site, in their order, which GEOS itself keeps only from 3.12 on."""
    cells = shapely.voronoi_polygons(shapely.MultiPoint(sites), extend_to=SQUARE)
    cells = shapely.make_valid(shapely.get_parts(cells))
    return cells[shapely.STRtree(cells).nearest(shapely.points(sites))]


def _union(polygons: list[Geometry]) -> MultiPolygon:
    return shapely.MultiPolygon(
        _polygons(shapely.union_all([p for g in polygons for p in _polygons(g)], grid_size=GRID))
    )


def _polygons(geometry: Geometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def areas(frame: Frame, faces: list[Polygon], cuts: Sequence[Transect]) -> list[Region]:
    """The regions, with neighbouring faces merged where their attractors are the same."""
    named = [x for f in faces if not is_sliver(f) for x in _named(f, evidence(frame, f, cuts))]
    wide, slivers = shapely.STRtree([face for face, _ in named]), list(filter(is_sliver, faces))
    if slivers:  # each joins its nearest neighbour
        neighbours = wide.query_nearest(shapely.point_on_surface(slivers), all_matches=False)[1]
        named += [(sliver, named[i][1]) for sliver, i in zip(slivers, neighbours, strict=True)]
    groups: dict[tuple[str, bool], list[tuple[Polygon, Region]]] = {}
    for face, region in named:
        groups.setdefault((region.label, region.certain), []).append((face, region))
    regions = []
    for members in groups.values():
        spots = shapely.STRtree(shapely.point_on_surface([face for face, _ in members]))
        for part in _polygons(_union([face for face, _ in members])):
            if is_sliver(part) and part.area < 1e-7:
                continue
            part = orient(part)
            inside = [members[i][1] for i in sorted(spots.query(part, "intersects"))]
            centre = frame.lows + frame.widths * deepest_point(part)
            rings = [part.exterior, *part.interiors]
            region = replace(
                members[0][1],
                notes=tuple(dict.fromkeys(n for r in inside or [members[0][1]] for n in r.notes)),
                inside=dict(zip(frame.names, centre.tolist(), strict=True)),
                outline=tuple(frame.lows + frame.widths * np.array(r.coords) for r in rings),
            )
            regions.append(region)
    return regions
