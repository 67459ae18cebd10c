"""Every attractor at one set of parameter values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from continuation.attractors.census import Census
from continuation.compiler.precompile import prepare
from continuation.curves.kernels import FOR_CENSUSES
from continuation.curves.revisit import solutions_at
from continuation.curves.setting import working_frame
from continuation.errors import ComputationError, InputError, positive
from continuation.model.model import Model, system_of
from continuation.records.branch import Branch
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.kinds import CONNECTING, Fate
from continuation.search.size import check_size
from continuation.tolerances import check_options

_NEIGHBOURS = 6  # of the survey's sites: the nearest ones, whose attractors serve as starts


def frame_at_parameters(model: Model, tolerance: float, effort: float) -> Frame:
    """For work on a user's model with nothing varied. Raises as `attractors` does."""
    options = check_options(tolerance, effort)
    check_size(system_of(model).structure, options[1])
    prepare(FOR_CENSUSES)
    return working_frame(model, {}, *options)


def census_in(
    frame: Frame, curves: Sequence[Branch], cells: Cells, place: Mapping[str, float]
) -> Census:
    """The census at a place in a diagram, which also starts from its curves and nearest sites."""
    name, *others = frame.names
    line = frame.within({name: frame.box[name]}, **{other: place[other] for other in others})
    if line.dynamics.forced:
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
    return Census(line, values[0], solutions, hints, on_torus)
