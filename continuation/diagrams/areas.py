"""The regions of a two-parameter diagram: faces, named by the lines that cross them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from continuation.diagrams.faces import deepest_point, is_sliver
from continuation.results.region import Region
from continuation.stepper.frame import Frame

_DISAGREE = "the attractors differ within this region, so a curve that divides it is missing"
_UNSEEN = "the budget ended before the attractors in this region were counted"


@dataclass(frozen=True)
class Cut:
    """A one-parameter diagram along axis number `axis`, at a share `place` of the other axis."""

    axis: int
    place: float
    regions: list[Region]


def evidence(frame: Frame, face: Any, cuts: Sequence[Cut]) -> list[Region]:
    """The intervals of the cuts that lie in a face by more than its boundary's error."""
    found = []
    for cut in cuts:
        ends = np.array([[0.0, cut.place], [1.0, cut.place]])[:, :: -1 if cut.axis else 1]
        for piece in shapely.get_parts(face.intersection(shapely.LineString(ends))):
            low, high = piece.bounds[cut.axis :: 2]
            for region in cut.regions if high - low > 1e-5 else ():
                a, b = (region.outline[0][:, 0] - frame.lows[cut.axis]) / frame.widths[cut.axis]
                a, b = max(a, low), min(b, high)
                if b - a > 0.6 * (high - low):
                    found.append(region)
                elif b - a > 2e-4:
                    middle = np.array([(a + b) / 2, cut.place])[:: -1 if cut.axis else 1]
                    inner = np.clip(middle, 2e-4, 1 - 2e-4)
                    if face.boundary.distance(shapely.Point(inner)) > 1e-4:
                        found.append(region)
    return found


def _verdict(seen: list[Region]) -> Region:
    if not seen:
        return Region(None, None, False, (_UNSEEN,), {}, ())
    # A line that was searched in full outweighs one that was cut short.
    sure = [r for r in seen if r.certain or r.other]
    counts, notes = [], [note for r in sure or seen for note in r.notes]
    for name in ("stable_equilibria", "stable_cycles"):
        values = {getattr(r, name) for r in sure or seen}
        counts.append(values.pop() if len(values) == 1 else None)
        if len(values) > 1:
            notes.append(_DISAGREE)
    other = any(r.other for r in seen)
    return Region(counts[0], counts[1], other, tuple(dict.fromkeys(notes)), {}, ())


def areas(frame: Frame, faces: list[Any], cuts: Sequence[Cut]) -> list[Region]:
    """The regions, with neighbouring faces merged where their attractors are the same."""
    wide = [face for face in faces if not is_sliver(face)]
    verdicts = [_verdict(evidence(frame, face, cuts)) for face in wide]
    groups: dict[tuple[str, bool], list[tuple[Any, Region]]] = {}
    for face in faces:
        if is_sliver(face):
            shared = [(face.boundary.intersection(w.boundary).length, -face.distance(w)) for w in wide]
            verdict = verdicts[shared.index(max(shared))]
        else:
            verdict = verdicts[wide.index(face)]
        groups.setdefault((verdict.label, verdict.certain), []).append((face, verdict))
    regions = []
    for members in groups.values():
        for part in shapely.get_parts(shapely.union_all([face for face, _ in members])):
            inside = [v for face, v in members if part.intersects(face.representative_point())]
            if is_sliver(part) and part.area < 1e-9:
                continue
            rings = [part.exterior, *part.interiors]
            centre = frame.lows + frame.widths * deepest_point(part)
            region = replace(
                members[0][1],
                notes=tuple(dict.fromkeys(note for v in inside for note in v.notes)),
                inside=dict(zip(frame.names, centre.tolist(), strict=True)),
                outline=tuple(frame.lows + frame.widths * np.array(r.coords) for r in rings),
            )
            regions.append(region)
    return regions
