"""Gather the crumbs of a plane, as a cascade leaves them, into regions that can be read."""

from collections.abc import Iterable
from dataclasses import replace

import shapely
from shapely import Polygon

from continuation.regions.evidence import Doubt
from continuation.results.kinds import AttractorKind
from continuation.results.region import Region

Named = tuple[Polygon, Region]

_READABLE = 15  # regions: a plane with no more is left as it is
# Shares of the box below which a doubtful region, and a certain one, is a crumb.
_DOUBTFUL_CRUMB, _CERTAIN_CRUMB = 2e-2, 2e-3
_TOUCH = 1e-7


def gathered(parts: list[Named]) -> list[Named]:
    """The same parts. Crumbs that lie in a heap are undecided, and a lone one joins a doubt beside it."""
    if len(parts) <= _READABLE:
        return parts
    tree = shapely.STRtree([part for part, _ in parts])
    neighbours = [set(tree.query(part, "dwithin", _TOUCH).tolist()) for part, _ in parts]
    crumbs = {
        i
        for i, (part, region) in enumerate(parts)
        if part.area < (_CERTAIN_CRUMB if region.certain else _DOUBTFUL_CRUMB)
    }
    regions = [region for _, region in parts]
    for heap in _heaps(crumbs, neighbours):
        if all(regions[i].certain for i in heap):
            continue
        hosts = {j for i in heap for j in neighbours[i] - crumbs if not parts[j][1].certain}
        host = max(hosts, key=lambda j: parts[j][0].area, default=None)
        notes = tuple(dict.fromkeys(note for i in sorted(heap) for note in regions[i].notes))
        if host is not None and sum(parts[i][0].area for i in heap) < _DOUBTFUL_CRUMB:
            common = replace(parts[host][1], notes=(*notes, str(Doubt.INTRICATE)))
        elif len(heap) > 1:
            kinds = {kind for i in heap for kind in regions[i].others} - {AttractorKind.UNSETTLED}
            others = tuple(str(kind) for kind in AttractorKind if kind in kinds)
            common = Region(
                None, None, bool(others), (str(Doubt.INTRICATE), *notes), {}, (), others=others
            )
        else:
            continue
        regions = [common if i in heap else region for i, region in enumerate(regions)]
    return [(part, region) for (part, _), region in zip(parts, regions, strict=True)]


def _heaps(crumbs: set[int], neighbours: list[set[int]]) -> Iterable[set[int]]:
    """The connected sets of crumbs."""
    left = set(crumbs)
    while left:
        heap, edge = set[int](), {min(left)}
        while edge:
            heap |= edge
            edge = {j for i in edge for j in neighbours[i]} & left - heap
        left -= heap
        yield heap
