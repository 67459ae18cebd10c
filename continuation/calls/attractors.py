"""The public function `attractors`."""

from dataclasses import replace

import numpy as np

from continuation.attractors.census import Census
from continuation.curves.delay_errors import ADVICE, higher_degrees, inexact
from continuation.curves.setting import without_held, working_frame
from continuation.entry import public_call
from continuation.model.model import Model
from continuation.records.frame import Frame
from continuation.records.motion import Motion
from continuation.records.record import Record
from continuation.results.attractor import Attractor, listed
from continuation.search.at_value import frame_at_parameters
from continuation.tolerances import DEFAULT_TOLERANCE


@public_call
def attractors(
    model: Model, *, tolerance: float = DEFAULT_TOLERANCE, effort: float = 1.0
) -> list[Attractor]:
    """Every attractor that integration finds at the model's parameters, the most often reached first.

    >>> model = Model({"x": "x - x^3"})
    >>> sorted((a.kind, round(a.maximum("x"), 8)) for a in attractors(model))
    [('rest', -1.0), ('rest', 1.0)]

    Args:
        model: the equations, their parameters, and a start around which the others scatter.
        tolerance: the accuracy of equilibria and cycles.
        effort: a factor on the number of starts and on the work that is allowed.

    Returns:
        The attractors. Last come one of the kind "neutral" if some orbits last without being attracted,
        and one that is "unsettled" if some did not decide. Orbits that escape belong to none, so the
        shares may add up to less than 1. If there are too many to find all, a ModelWarning and each one's
        `notes` say so.

    Raises:
        InputError: if the model is too large, or depends on t without a period.
    """
    frame = frame_at_parameters(model, tolerance, effort)
    found, cycles, doubts = _census(frame)
    if degrees := higher_degrees(frame, cycles, is_varied=False):
        frame = working_frame(model, {}, frame.tolerance, frame.effort, degrees)
        found, cycles, doubts = _census(frame)
    doubts += [ADVICE] * bool(inexact(frame, cycles))
    return listed([(of_model(motion, frame), share) for motion, share in found], doubts)


def _census(frame: Frame) -> tuple[list[tuple[Motion, float]], list[Record], list[str]]:
    """The attractors with their shares, the exact solutions among them, and any doubts."""
    census = Census(frame, frame.lows[0], [], np.empty((0, frame.n)))
    found = census.attractors()
    return found, [motion.record for motion, _ in found if motion.record], census.doubts


def of_model(motion: Motion, frame: Frame) -> Motion:
    """An attractor in a narrow frame as one of the working model itself, in which nothing is varied."""
    model = without_held(frame.model)
    record = motion.record and replace(motion.record, model=model, varied={}, slope=())
    return replace(motion, model=model, varied={}, record=record)
