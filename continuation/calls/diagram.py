"""The whole diagram in one call."""

from continuation.budget import Budget
from continuation.compiler.precompile import prepare
from continuation.curves.delay_errors import higher_degrees, mattering
from continuation.curves.kernels import FOR_DIAGRAMS
from continuation.curves.setting import working_frame
from continuation.entry import public_call
from continuation.errors import whole
from continuation.model.model import Model, check_box, notes_of, system_of
from continuation.model.system import Box
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.records.shown import shown_regions
from continuation.results.diagram import Diagram
from continuation.search.delays import held_against_delays
from continuation.search.line import searched_line
from continuation.search.remarks import (
    escapes,
    idle_parameters,
    linearity,
    negative_branches,
    unknown_multipliers,
    unsearched,
)
from continuation.search.result import Result
from continuation.search.size import check_size
from continuation.search.warnings import summarised
from continuation.tolerances import DEFAULT_TOLERANCE, check_options

LINE_WORK = 10_000  # on curves; the survey has a budget of its own
PLANE_WORK = 22_000


@public_call
def diagram(
    model: Model,
    box: Box,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    doublings: int = 3,
    effort: float = 1.0,
) -> Diagram:
    """The bifurcation diagram in a box of one or two parameters, the horizontal one first.

    >>> model = Model({"x": "y", "y": "(a - 1 - x^2)*y - x"}, {"a": 0})
    >>> d = diagram(model, {"a": (0, 2)})
    >>> d.points, d.regions
    ([<H+ at a = 1>], [<Region II: rest>, <Region I: cycle>])

    Args:
        model: the equations, with the values of the parameters that are not varied.
        box: each varied parameter's range, such as `{"a": (0, 1)}` or `{"k": (1e-4, 100, "log")}`.
        tolerance: the accuracy of special points, relative to max(1, |value|).
        doublings: how many period doublings in a row are followed.
        effort: a factor on every budget of the search.

    Returns:
        The Diagram. Whatever failed or could not be decided stands in its `warnings`, and whatever
        was done to the model, such as eliminating a conservation law, in its `notes`.

    Raises:
        InputError: if the model, the box or an option is not usable, or the model is too large.
    """
    doublings = whole(doublings, "doublings", 0)
    box = check_box(model, box)
    check_size(system_of(model).structure, check_options(tolerance, effort)[1])
    prepare(FOR_DIAGRAMS)
    frame = working_frame(model, box, tolerance, effort)
    result = _searched(frame, doublings)
    if degrees := higher_degrees(frame, mattering(result.found.curves)):
        frame = working_frame(model, box, tolerance, effort, degrees)
        result = _searched(frame, doublings)
    if frame.system.histories:
        result = held_against_delays(result)
    reading = frame.system.reading
    ranges = {
        name: (reading.inner(name, span[0]), reading.inner(name, span[1])) if reading else span[:2]
        for name, span in box.items()
    }
    search, regions, cells, motions, empty, was_still_finding = result
    whole_frame = search.frame.within(ranges)
    regions = sorted(
        regions + unsearched(frame, ranges), key=lambda r: r.outline[0][0, 0] * (frame.k == 1)
    )
    warnings, lesser = summarised(
        whole_frame, search.caveats, search.gaps, regions, was_still_finding
    )
    warnings = idle_parameters(frame) + warnings
    rotates = bool(frame.system.reading and frame.system.reading.embedded and len(cells.measures))
    has_rest = (cells.measures["fate"] == Fate.REST).any()
    if empty and not (frame.dynamics.forced or rotates or has_rest):
        warnings.append(
            "no equilibrium was found in the box; if there is one, give a start near it"
        )
    notes = (
        notes_of(frame.model) + negative_branches(frame, search.curves) + escapes(frame, regions)
    )
    notes += linearity(frame) + unknown_multipliers(search.points) + lesser
    regions = shown_regions(frame, regions)
    return Diagram(
        whole_frame,
        doublings,
        search.curves,
        search.points,
        regions,
        warnings,
        motions,
        notes,
        cells,
    )


def _searched(frame: Frame, doublings: int) -> Result:
    frame.budget = Budget(frame.effort * (LINE_WORK if frame.k == 1 else PLANE_WORK))
    if frame.k == 1:
        return searched_line(frame, doublings)
    from continuation.search.plane import Plane  # which loads shapely

    return Plane(frame, doublings).explore()
