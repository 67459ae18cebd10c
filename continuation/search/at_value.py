"""Every attractor at one set of parameter values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.attractors.census import Census
from continuation.curves.kernels import FOR_CENSUSES
from continuation.curves.revisit import solutions_at
from continuation.curves.scales import first_scaling, natural_scaling
from continuation.curves.setting import narrow_frame
from continuation.errors import ComputationError, InputError, positive
from continuation.interrupts import interruptible
from continuation.model.model import Model, system_of
from continuation.model.working import working_model
from continuation.numerics.precompile import prepare
from continuation.results.attractor import Attractor
from continuation.results.branch import Branch
from continuation.results.cells import Cells
from continuation.results.frame import Frame, check_options
from continuation.results.kinds import CONNECTING, Fate
from continuation.results.motion import Motion
from continuation.search.size import check_size

_NEIGHBOURS = 6  # of the survey's sites: the nearest ones, whose attractors serve as starts


@interruptible
def attractors(model: Model, *, tolerance: float = 1e-8, effort: float = 1.0) -> list[Attractor]:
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


def frame_at_parameters(model: Model, tolerance: float, effort: float) -> Frame:
    """For work on a user's model with nothing varied. Raises as `attractors` does."""
    system, options = system_of(model), check_options(tolerance, effort)
    check_size(system.structure, options[1])
    prepare(FOR_CENSUSES)
    model = working_model(model, {})[0]
    frame = narrow_frame(model, first_scaling(system_of(model)), *options)
    if frame.forced:
        positive(frame.forcing_period(frame.lows), "the forcing period")
    return frame.rescaled(natural_scaling(frame))


def attractors_in(
    frame: Frame, curves: Sequence[Branch], cells: Cells, place: Mapping[str, float]
) -> list[Attractor]:
    """The same at a place in a diagram, from its curves and the survey's nearest sites besides."""
    name, *others = frame.names
    line = frame.within({name: frame.box[name]}, **{other: place[other] for other in others})
    if line.forced:
        positive(frame.forcing_period([place[x] for x in frame.names]), "the forcing period")
    values, solutions = [place[name] for name in frame.names], []
    for curve in curves if frame.k == 1 else ():
        with suppress(ComputationError, InputError):  # then integration must find it alone
            solutions += [
                r for r in solutions_at(curve, 0, values[0]) if r.stable and r.kind == curve.kind
            ]

    def nearest(places: np.ndarray, count: int) -> np.ndarray:
        return np.argsort(abs((places - values) / frame.widths).max(axis=1), kind="stable")[:count]

    is_near = np.isin(cells.measures["site"], nearest(cells.values, _NEIGHBOURS))
    states = [cells.states[is_near]]
    states += [
        c.records[nearest(c.values, 1)[0]].x[None] for c in curves if c.kind not in CONNECTING
    ]
    hints = frame.scaled(np.vstack(states))
    on_torus = np.zeros(len(hints), bool)
    on_torus[: is_near.sum()] = cells.measures["fate"][is_near] == Fate.TORUS
    census = Census(line, values[0], solutions, hints, on_torus)
    return [Attractor(motion, share) for motion, share in census.attractors()]


def _of_model(motion: Motion, model: Model) -> Motion:
    """The attractor as one of the model itself, in which nothing is varied."""
    record = motion.record and replace(motion.record, model=model, varied={}, slope=())
    return replace(motion, model=model, varied={}, record=record)
