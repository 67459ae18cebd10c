"""The whole diagram in one call."""

from continuation.diagrams.diagram import Diagram
from continuation.diagrams.intervals import intervals
from continuation.diagrams.line import Line
from continuation.diagrams.setting import Box, check_box, frame_for
from continuation.errors import whole
from continuation.model.model import Model
from continuation.results.kinds import Kind
from continuation.results.point import describe, listing
from continuation.stepper.frame import Budget

LINE_WORK, PLANE_WORK = 12_000, 60_000


def diagram(
    model: Model, box: Box, *, tolerance: float = 1e-8, doublings: int = 3, effort: float = 1.0
) -> Diagram:
    """The bifurcation diagram in a box of one or two parameters, the horizontal one first.

    Args:
        box: each varied parameter's range, such as `{"a": (0, 1)}`.
        tolerance: the accuracy of special points, relative to max(1, |value|).
        doublings: how many period doublings in a row are followed.
        effort: a factor on every budget of the search.
    """
    doublings = whole(doublings, "doublings", 0)
    frame = frame_for(model, check_box(model, box), tolerance, effort)
    frame.budget = Budget(frame.effort * (LINE_WORK if frame.k == 1 else PLANE_WORK))
    if frame.k == 1:
        line = Line(frame, doublings)
        line.find_equilibria()
        line.find_cycles()
        line.look_outside()
        line.probe(12)
        line.delimit(7)
        line.has_room()
        regions = intervals(line, line.probes)
        curves, points, warnings = line.curves, line.points, line.warnings
        empty = not any(curve.kind == Kind.EQUILIBRIUM for curve in curves)
    else:
        from continuation.diagrams.plane import Plane  # which loads shapely

        plane = Plane(frame, doublings)
        regions = plane.explore()
        curves, points, warnings, empty = plane.curves, plane.points, plane.warnings, plane.empty
    if empty and frame.structure.period is None:
        warnings.append(
            "no equilibrium was found in the box; if there is one, give a start near it"
        )
    if frame.structure.kinks:
        warnings.append(
            f"the equations are not smooth ({'; '.join(frame.structure.kinks)}): "
            "bifurcations at their corners and jumps are not located"
        )
    for note in dict.fromkeys(note for region in regions for note in region.notes):
        places = [describe(region.inside, 4) for region in regions if note in region.notes]
        if note not in warnings:
            warnings.append(f"{note}: in the regions around {listing(places)}")
    return Diagram(frame, doublings, curves, points, regions, warnings)
