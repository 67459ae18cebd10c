"""The regions of a two-parameter diagram: faces, named by the lines that cross them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon
from shapely.geometry.polygon import orient

from continuation.regions.evidence import LACKING, Doubt
from continuation.regions.faces import GRID, SQUARE, deepest_point, is_sliver
from continuation.regions.tidying import Named, gathered
from continuation.regions.transect import Transect
from continuation.results.frame import Frame
from continuation.results.region import Region

# All lengths are shares of the box.
_GRAZING = 1e-5  # a line that runs no farther through a face only touches it
_BORDER_ERROR = 1e-4  # of the drawn curves: what lies nearer to a border may belong beyond it
_FILLS = 0.6  # of a thin face's width: a stretch that can be taken for the face's own
_SPECK = 1e-7  # an area that is an artefact of the overlays
_SITE_SPACING = 0.01
# What one line alone has seen may reach this far from it, plus so many times its own length.
_REACH, _ELONGATION = 0.01, 3.0
_TOUCHES = 5e-3  # a loose end may bound every face this near to it


@dataclass(frozen=True)
class Sighting:
    """A stretch of a line, as its two ends (2, 2) in the unit square, and what attracts there."""

    ends: np.ndarray
    region: Region

    @property
    def length(self) -> float:
        return float(np.ptp(self.ends, axis=0).max())

    @property
    def attractors(self) -> tuple[int | None, int | None, tuple[str, ...]]:
        return self.region.stable_equilibria, self.region.stable_cycles, self.region.others


def sightings(frame: Frame, face: Polygon, lines: Sequence[Transect]) -> list[Sighting]:
    """The stretches of the lines that lie in a face by more than its boundary's error.

    A face that is too thin to have any gets the longest stretch that fills most of its width.
    """
    found, thin, bounds = [], [], face.bounds
    lines = [line for line in lines if bounds[1 - line.axis] <= line.place <= bounds[3 - line.axis]]
    if not lines:
        return []
    whole = shapely.linestrings([line.span(0, 1) for line in lines])
    pieces, owners = shapely.get_parts(shapely.intersection(face, whole), return_index=True)
    border = face.boundary
    for extent, owner in zip(shapely.bounds(pieces).tolist(), owners.tolist(), strict=True):
        line = lines[owner]
        low, high = extent[line.axis :: 2]
        for region in line.regions if high - low > _GRAZING else ():
            a, b = (region.outline[0][:, 0] - frame.lows[line.axis]) / frame.widths[line.axis]
            a, b = max(a, low), min(b, high)
            if b - a > 2 * _BORDER_ERROR and _is_deep(border, line.span(a, b)):
                found.append(Sighting(line.span(a, b), region))
            elif b - a > _FILLS * (high - low):
                thin.append(Sighting(line.span(a, b), region))
    return found or sorted(thin, key=lambda sighting: sighting.length)[-1:]


def _is_deep(border: Geometry, ends: np.ndarray) -> bool:
    margin = 2 * _BORDER_ERROR
    middle = [min(max((a + b) / 2, margin), 1 - margin) for a, b in ends.T.tolist()]
    return bool(shapely.distance(border, shapely.points(middle)) > _BORDER_ERROR)


def _with_doubt(region: Region, *notes: str) -> Region:
    return replace(region, notes=tuple(dict.fromkeys(map(str, (*region.notes, *notes)))))


def _named(face: Polygon, seen: list[Sighting], cells: list[Polygon]) -> list[Named]:
    """The face with its attractors; or its parts, if the lines disagree or one has a doubt."""
    if not seen:
        return [(face, Region(None, None, False, (str(Doubt.UNCHECKED),), {}, ()))]
    confirmed = {sighting.attractors for sighting in seen if sighting.region.certain}
    seen = [
        Sighting(
            s.ends, replace(s.region, notes=tuple(n for n in s.region.notes if n not in LACKING))
        )
        if s.attractors in confirmed
        else s
        for s in seen
    ]
    if len({(s.region.description, s.region.certain) for s in seen}) == 1:
        return [(face, _with_doubt(seen[0].region, *(n for s in seen for n in s.region.notes)))]
    pieces = [
        piece for cell in cells for piece in _polygons(face.intersection(cell, grid_size=GRID))
    ]
    return [named for piece in pieces for named in _named_piece(piece, seen)]


def _named_piece(piece: Polygon, seen: list[Sighting]) -> Iterator[Named]:
    """The part of a face between neighbouring lines, by what those lines have seen around it."""
    stretches = [shapely.LineString(sighting.ends) for sighting in seen]
    gaps = shapely.distance(piece, stretches)
    around, margin = [], piece.buffer(_GRAZING, quad_segs=1)
    for sighting, stretch, gap in zip(seen, stretches, gaps, strict=True):
        part = stretch.intersection(margin) if gap < _GRAZING else None
        if part is not None and part.length > 4 * _GRAZING:
            around.append(Sighting(np.reshape(part.bounds, (2, 2)), sighting.region))
    around = around or [seen[int(gaps.argmin())]]
    lengths: Counter[tuple[str, bool]] = Counter()
    for sighting in around:
        lengths[sighting.region.description, sighting.region.certain] += int(
            sighting.length / _GRAZING
        )
    usual = max(around, key=lambda s: lengths[s.region.description, s.region.certain])
    odd = [
        s
        for s in around
        if (s.region.description, s.region.certain)
        != (usual.region.description, usual.region.certain)
    ]
    if not odd:
        yield piece, usual.region
        return
    reaches = [
        shapely.LineString(s.ends).buffer(_REACH + _ELONGATION * s.length, quad_segs=3) for s in odd
    ]
    zone = _union([piece.intersection(shapely.union_all(reaches), grid_size=GRID)])
    yield from ((part, usual.region) for part in _polygons(piece.difference(zone, grid_size=GRID)))
    notes = [note for sighting in odd for note in sighting.region.notes]
    if any(sighting.attractors != usual.attractors for sighting in odd):
        notes.append(Doubt.MISSING_CURVE)
    notes = [note for note in notes if note != Doubt.OTHER]
    for area, region in _nearest(around):
        parts = _polygons(zone.intersection(area, grid_size=GRID))
        yield from ((part, _with_doubt(region, *notes)) for part in parts)


def _nearest(seen: list[Sighting]) -> Iterator[tuple[Geometry, Region]]:
    """The part of the square that is nearest to the sightings of each label."""
    sites: dict[tuple[float, float], Region] = {}
    for sighting in seen:
        (a, b), count = sighting.ends, int(sighting.length / _SITE_SPACING) + 1
        for x, y in a + (b - a) * (np.arange(count)[:, None] + 0.5) / count:
            sites[round(x, 7), round(y, 7)] = sighting.region
    cells = shapely.voronoi_polygons(shapely.MultiPoint(list(sites)), extend_to=SQUARE)
    cells = shapely.make_valid(shapely.get_parts(cells)) if len(sites) > 1 else np.array([SQUARE])
    # GEOS keeps the cells in the order of their sites only from 3.12 on.
    cells = cells[shapely.STRtree(cells).nearest(shapely.points(list(sites)))]
    groups: dict[str, list[Named]] = {}
    for cell, region in zip(cells, sites.values(), strict=True):
        groups.setdefault(region.description, []).append((cell, region))
    return ((_union([cell for cell, _ in group]), group[0][1]) for group in groups.values())


def _union(polygons: list[Geometry]) -> MultiPolygon:
    parts = [part for geometry in polygons for part in _polygons(geometry)]
    return MultiPolygon(_polygons(shapely.union_all(parts, grid_size=GRID)))


def _polygons(geometry: Geometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _cells(lines: Sequence[Transect]) -> list[Polygon]:
    """The rectangles between neighbouring lines."""
    ys, xs = (sorted({0.0, 1.0, *(t.place for t in lines if t.axis == axis)}) for axis in (0, 1))
    return [
        shapely.box(x0, y0, x1, y1) for (x0, x1), (y0, y1) in product(pairwise(xs), pairwise(ys))
    ]


def _beside_loose_ends(named: Named, ends: np.ndarray, cells: list[Polygon]) -> Iterator[Named]:
    """A curve that is cut short may go on, unseen, as far as the lines around its end."""
    face, region = named
    near = [end for end in shapely.points(ends) if face.distance(end) < _TOUCHES]
    if not near or not region.certain:
        yield named
        return
    zone = _union([cell for cell in cells if shapely.intersects(cell, near).any()])
    doubtful = _with_doubt(region, Doubt.LOOSE_END)
    yield from ((part, doubtful) for part in _polygons(face.intersection(zone, grid_size=GRID)))
    yield from ((part, region) for part in _polygons(face.difference(zone, grid_size=GRID)))


def areas(
    frame: Frame, faces: list[Polygon], lines: Sequence[Transect], loose_ends: np.ndarray
) -> list[Region]:
    """The regions, with neighbouring faces merged where their attractors are the same.

    `loose_ends` (any, 2) are the places in the unit square at which a boundary may be lost.
    """
    cells, slivers = _cells(lines), list(filter(is_sliver, faces))
    named = [
        part
        for face in faces
        if not is_sliver(face)
        for piece in _named(face, sightings(frame, face, lines), cells)
        for part in _beside_loose_ends(piece, loose_ends, cells)
    ]
    if slivers:  # each joins its nearest neighbour
        wide = shapely.STRtree([face for face, _ in named])
        neighbours = wide.query_nearest(shapely.point_on_surface(slivers), all_matches=False)[1]
        named += [(sliver, named[i][1]) for sliver, i in zip(slivers, neighbours, strict=True)]
    return [_placed(frame, *part) for part in _merged(gathered(_merged(named)))]


def _merged(named: list[Named]) -> list[Named]:
    """The connected parts with one description, each with all the doubts of its members."""
    groups: dict[tuple[str, bool], list[Named]] = {}
    for face, region in named:
        groups.setdefault((region.description, region.certain), []).append((face, region))
    parts = []
    for members in groups.values():
        spots = shapely.STRtree(shapely.point_on_surface([face for face, _ in members]))
        for part in map(orient, _polygons(_union([face for face, _ in members]))):
            if not is_sliver(part) or part.area >= _SPECK:
                inside = [members[i][1] for i in sorted(spots.query(part, "intersects"))] or [
                    members[0][1]
                ]
                parts.append((part, _with_doubt(inside[0], *(n for r in inside for n in r.notes))))
    return parts


def _placed(frame: Frame, part: Polygon, region: Region) -> Region:
    centre, rings = (
        frame.lows + frame.widths * deepest_point(part),
        [part.exterior, *part.interiors],
    )
    outline = tuple(frame.lows + frame.widths * np.array(ring.coords) for ring in rings)
    return replace(
        region, uncertainty=(0.0, 0.0), inside=frame.named(centre.tolist()), outline=outline
    )
