"""The regions of a plane: the faces between the curves, named by the survey's sites in them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry, Polygon
from shapely.geometry.polygon import orient

from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.region import Region
from continuation.regions.books import Books
from continuation.regions.faces import GRID, deepest_point, faces_at, faces_of, is_sliver
from continuation.regions.rule import Doubt, Label, named, undecided
from continuation.survey.grids import PlaneGrid

Named = tuple[Geometry, Region]

_TILES = 16  # along each side: what else attracts can change along a thin face, but seldom faster
_TILE_CORNERS = np.argwhere(np.ones((_TILES, _TILES))) / _TILES
_TILE_BOXES = shapely.box(*_TILE_CORNERS.T, *(_TILE_CORNERS + 1 / _TILES).T)
_DEEP = 0.7  # of a face's area over its perimeter, which for a band is half the width
_MANY = 30  # sites: a face with so many is spanned by the grid
_SPECK = 1e-7  # of the box: an area that is an artefact of the overlays


class Partition:
    """The faces into which some curves cut the unit square, and the one that holds each site."""

    def __init__(
        self, curves: Sequence[Branch], grid: PlaneGrid, is_symmetric: bool = False
    ) -> None:
        self.is_symmetric = is_symmetric  # whether the equations are
        self.grid, self.faces, self.books = grid, faces_of(curves), Books(curves)
        self.probes = self.books.probes(1 / grid.SIDE)
        self.probed_faces = faces_at(self.faces, self.probes.ends.reshape(-1, 2))  # at their ends
        self._homes = np.empty(0, int)

    @property
    def homes(self) -> np.ndarray:
        """For each site, the number of its face, or -1 if it lies on a curve."""
        if len(new := self.grid.shares[len(self._homes) :]):
            homes = np.where(self.books.touches(new), -1, faces_at(self.faces, new))
            self._homes = np.append(self._homes, homes)
        return self._homes

    def populate(self) -> None:
        """Add sites to the grid, so that however thin a face is, no part of it is far from one of its own."""
        homes, places, owners = self.homes, list[np.ndarray](), list[int]()
        for number, face in enumerate(self.faces):
            if not is_sliver(face):
                wanted = _lonely_places(face, self.grid.shares[homes == number])
                places, owners = places + wanted, owners + [number] * len(wanted)
        self.grid.add(np.reshape(places, (-1, 2)))
        self._homes = np.append(homes, owners).astype(int)


def _lonely_places(face: Polygon, sites: np.ndarray) -> list[np.ndarray]:
    """Places deep in a face: one if it has no deep site, and one in each tile that is out of all reach.

    Sites that hug a curve show only what is born on that curve, which may not last across the face.
    """
    places, least = [], _DEEP * face.area / face.length
    if len(sites) < _MANY and not (face.boundary.distance(shapely.points(sites)) > least).any():
        places.append(deepest_point(face))
    for k in np.flatnonzero(shapely.intersects(face, _TILE_BOXES)):
        offsets = np.vstack([sites, *places]) - (_TILE_CORNERS[k] + 0.5 / _TILES)
        if abs(offsets).max(axis=1).min() > 1 / _TILES:
            parts = _polygons(face.intersection(_TILE_BOXES[k]))
            places += [deepest_point(part) for part in parts if not is_sliver(part)][:1]
    return places


class Verdicts:
    """What the sites' labels (sites, 3) and rhythms say of the cells, in a partition.

    A *piece* is the part of a cell in one face that has sites. `loose_ends` (any, 2) are the places in
    the unit square at which a curve that may bound a region is lost.
    """

    def __init__(
        self, partition: Partition, labels: np.ndarray, rhythms: np.ndarray, loose_ends: np.ndarray
    ) -> None:
        self.partition, self.grid, self.labels = partition, partition.grid, labels
        self.marks = np.column_stack([labels, rhythms])  # in which the sites of a cell must agree
        self.loose_cells = self.grid.cells_at(loose_ends)
        cells, sites = self.grid.members
        homes = partition.homes[sites]
        keys = (cells * len(partition.faces) + homes)[homes >= 0]
        order = np.argsort(keys, kind="stable")
        self._sites = sites[homes >= 0][order]
        self._keys, self._firsts = np.unique(keys[order], return_index=True)
        self._cells, self._faces = np.divmod(self._keys, len(partition.faces))

    def _varies(self, values: np.ndarray) -> np.ndarray:
        """For each piece, whether its sites differ in these rows of values."""
        own = values[self._sites]
        least, most = (f.reduceat(own, self._firsts) for f in (np.minimum, np.maximum))
        return (least != most).any(axis=1)

    def differing(self, values: np.ndarray) -> np.ndarray:
        """The cells in which sites of one face differ in these rows of values."""
        return np.unique(self._cells[self._varies(values)])

    @cached_property
    def _bounds(self) -> np.ndarray:
        return self.grid.bounds

    @cached_property
    def crossed(self) -> np.ndarray:
        """The cells that have sites in several faces."""
        return np.flatnonzero(np.bincount(self._cells) > 1)

    @cached_property
    def unbalanced(self) -> np.ndarray:
        """The rows (any, 3) of a cell and a face beside a curve, and the site that names them, where the
        attractors on the curve's two sides do not differ as it says.
        """
        probes, faces = self.partition.probes, self.partition.probed_faces
        cells = self.grid.cells_at(probes.ends.reshape(-1, 2))
        sites = self._witnesses(cells, faces)[0].reshape(-1, 2)
        is_unbalanced = self.partition.books.unbalanced(
            probes, self.labels[sites], self.partition.is_symmetric
        )
        is_unbalanced &= (sites >= 0).all(axis=1)
        return np.column_stack([cells, faces, sites.ravel()])[is_unbalanced.repeat(2)]

    def _witnesses(self, cells: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of a cell and a face: the site that names it, and whether another disagrees.

        Those are the piece's own sites. Without any, they are the nearest site in the face, and the
        nearest on the cell's other side. The site is -1 if the whole face has none.
        """
        keys, homes = cells * len(self.partition.faces) + faces, self.partition.homes
        pieces = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        has_sites = (self._keys[pieces] == keys) & (faces >= 0)
        sites = np.where(has_sites, self._sites[self._firsts[pieces]], -1)
        is_disputed = has_sites & self._is_disputed[pieces]
        centres = (self._bounds[cells, :2] + self._bounds[cells, 2:]) / 2
        for face in np.intersect1d(faces[~has_sites], self._faces).tolist():
            lacking, own = (faces == face) & ~has_sites, np.flatnonzero(homes == face)
            nearest, opposite = own[_on_both_sides(centres[lacking], self.grid.shares[own])]
            sites[lacking] = nearest
            is_disputed[lacking] = (self.marks[nearest] != self.marks[opposite]).any(axis=1)
        return sites, is_disputed

    @cached_property
    def _is_disputed(self) -> np.ndarray:
        """For each piece, whether its sites disagree."""
        return self._varies(self.marks)

    def regions(self, frame: Frame, gaps: Sequence[str]) -> list[Region]:
        """All of them, with neighbours merged where their attractors are the same.

        `gaps` are reasons why anything at all may be missing.
        """
        faces, boxes = self.partition.faces, shapely.STRtree(shapely.box(*self._bounds.T))
        labels, codes = np.unique(self.labels, axis=0, return_inverse=True)
        meanings = [named(Label(*label), gaps) for label in labels.tolist()]
        meanings += [
            undecided(*gaps, why) for why in (Doubt.DISAGREE, Doubt.UNBALANCED, Doubt.LOOSE_END)
        ]
        parts: list[Named] = []
        for number, face in enumerate(faces):
            if (self._faces == number).any():
                cells = boxes.query(face, "intersects")
                sites, is_disputed = self._witnesses(cells, np.full(len(cells), number))
                own = np.where(is_disputed, len(labels), codes[sites])
                own[np.isin(cells, self.unbalanced[self.unbalanced[:, 1] == number, 0])] = (
                    len(labels) + 1
                )
                own[np.isin(cells, self.loose_cells)] = len(labels) + 2
                parts += [
                    (x, meanings[code]) for x, code in _split(face, boxes.geometries[cells], own)
                ]
            elif not is_sliver(face):
                parts.append((face, undecided(*gaps, Doubt.UNCHECKED)))
        if slivers := [x for k, x in enumerate(faces) if is_sliver(x) and k not in self._faces]:
            wide = shapely.STRtree([part for part, _ in parts])  # each joins its nearest neighbour
            nearest = wide.query_nearest(shapely.point_on_surface(slivers), all_matches=False)[1]
            parts += [(sliver, parts[i][1]) for sliver, i in zip(slivers, nearest, strict=True)]
        return [_placed(frame, *part) for part in _merged(parts)]


def _on_both_sides(places: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The numbers (2, places) of the site that is nearest to each place, and of the nearest on its other
    side. If that has none among the few nearest, the first stands for both.
    """
    from scipy.spatial import KDTree

    near = KDTree(sites).query(places, 1 + np.arange(min(_MANY, len(sites))))[1]
    offsets = sites[near] - places[:, None]
    is_opposite = (offsets * offsets[:, :1]).sum(axis=2) < 0
    return np.array([near[:, 0], near[np.arange(len(places)), is_opposite.argmax(axis=1)]])


def _split(face: Polygon, boxes: np.ndarray, codes: np.ndarray) -> Iterator[tuple[Geometry, int]]:
    """The parts of a face that the boxes of each code cover."""
    kinds = np.unique(codes).tolist()
    for code in kinds:
        cover = shapely.union_all(boxes[codes == code]) if len(kinds) > 1 else None
        part = face if cover is None else face.intersection(cover, grid_size=GRID)
        yield from ((polygon, code) for polygon in _polygons(part))


def _polygons(geometry: Geometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _merged(parts: list[Named]) -> Iterator[Named]:
    """The connected parts with one description, each with all the doubts of its members."""
    groups: dict[tuple[str, bool], list[Named]] = {}
    for part, region in parts:
        groups.setdefault((region.description, region.certain), []).append((part, region))
    for members in groups.values():
        shapes, regions = zip(*members, strict=True)
        spots = shapely.STRtree(shapely.point_on_surface(shapes))
        for part in map(orient, _polygons(shapely.union_all(shapes, grid_size=GRID))):
            if not is_sliver(part) or part.area >= _SPECK:
                inside = [regions[i] for i in sorted(spots.query(part, "intersects"))]
                notes = dict.fromkeys(x for region in inside or regions[:1] for x in region.notes)
                yield part, replace(regions[0], notes=tuple(notes))


def _placed(frame: Frame, part: Polygon, region: Region) -> Region:
    part = part.simplify(GRID)  # the cells' corners along a straight side
    outline = tuple(
        frame.at_shares(np.array(ring.coords)) for ring in (part.exterior, *part.interiors)
    )
    centre = frame.at_shares(deepest_point(part))
    return replace(region, inside=frame.named(centre.tolist()), outline=outline)
