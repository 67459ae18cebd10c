"""The public function `attractors`."""

from dataclasses import replace

import numpy as np

from continuation.attractors.census import Census
from continuation.interrupts import interruptible
from continuation.model.model import Model
from continuation.model.reductions.working import working_model
from continuation.records.motion import Motion
from continuation.results.attractor import Attractor
from continuation.search.at_value import frame_at_parameters
from continuation.tolerances import DEFAULT_TOLERANCE


@interruptible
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
        shares may add up to less than 1.

    Raises:
        InputError: if the model is too large, or depends on t without a period.
    """
    frame = frame_at_parameters(model, tolerance, effort)
    (value,), model = frame.lows, working_model(model, {})[0]
    found = Census(frame, value, [], np.empty((0, frame.n))).attractors()
    return [Attractor(_of_model(motion, model), share) for motion, share in found]


def _of_model(motion: Motion, model: Model) -> Motion:
    """The attractor as one of the model itself, in which nothing is varied."""
    record = motion.record and replace(motion.record, model=model, varied={}, slope=())
    return replace(motion, model=model, varied={}, record=record)
