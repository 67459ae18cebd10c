"""Some of a finished diagram's sites, with their attractors in full, for a reader who points at one."""

from collections.abc import Iterator

import numpy as np

from continuation.attractors.census import solution_of
from continuation.attractors.motions import of_finding, of_solution
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.records.motion import Motion
from continuation.records.region import share_of_box
from continuation.records.sample import Sample
from continuation.records.shown import shown_motion
from continuation.results.attractor import motion_of
from continuation.results.diagram import Diagram, cells_of, frame_of, shown_parts

_REGIONS = 30  # the largest, which each get a site
_SPREAD = 40  # further sites, as far apart as can be
_DRAWN = 8000  # steps of a torus or of chaos


def samples(diagram: Diagram) -> list[Sample]:
    """A diagram that was saved without a survey gets a census in each of its largest regions."""
    shown, frame, cells = shown_parts(diagram).frame, frame_of(diagram), cells_of(diagram)
    regions = sorted(diagram.regions, key=lambda region: -share_of_box(region, shown))[:_REGIONS]
    if diagram.resolution is None:
        places = [region.inside for region in regions if region.certain]
        return [Sample(place, [*map(motion_of, diagram.at(place))]) for place in places]
    shares = frame.shares(cells.values)
    middles = shown.shares([[*region.inside.values()] for region in regions])
    sites = [int(abs(shares - middle).sum(axis=1).argmin()) for middle in middles]
    gaps = np.min([np.linalg.norm(shares - shares[site], axis=1) for site in sites], axis=0)
    for _ in range(_SPREAD):
        sites.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(shares - shares[sites[-1]], axis=1))
    return [
        Sample(
            frame.place(cells.values[site].tolist()), [*map(shown_motion, _at(frame, cells, site))]
        )
        for site in dict.fromkeys(sites)
    ]


def _at(frame: Frame, cells: Cells, site: int) -> Iterator[Motion]:
    (name, value), *others = frame.named(cells.values[site].tolist()).items()
    line = frame.within({name: frame.box[name]}, **dict(others))
    numbers = np.flatnonzero(cells.measures["site"] == site)
    for number in numbers[np.argsort(cells.measures["fate"][numbers], kind="stable")]:
        measures, z = cells.measures[number], frame.scaled(cells.states[number])
        record = solution_of(line, value, measures, z) if measures["fate"] <= Fate.CYCLE else None
        if record:
            yield of_solution(line, record.from_peak())
        else:
            yield of_finding(line, [value], measures, z, _DRAWN)
