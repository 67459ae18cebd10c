"""Check a request, before any long work, and set up its frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from continuation.attractors.roots import into_bounds
from continuation.curves.degrees import piloted_degrees
from continuation.curves.scales import first_scaling, natural_scaling
from continuation.errors import InputError, positive
from continuation.generic import GENERIC_SHARES
from continuation.model.laws import Law
from continuation.model.model import Model, model_of, system_of
from continuation.model.reductions.working import working_model
from continuation.model.structure import shared_structure
from continuation.model.system import Range, Span, System
from continuation.numerics.dense import evaluate
from continuation.records.frame import Frame
from continuation.records.histories import with_history_scales
from continuation.records.record import Record
from continuation.records.scaling import Scaling
from continuation.tolerances import (
    DEFAULT_TOLERANCE,
    HALF_DIGITS,
    SOLVE_ROUNDING,
    TINY,
    check_options,
)

_REMEMBERED = 16  # requests: enough for a script that follows one model's curves in a few boxes
_HELD = "#held"
_STRIP = 0.01  # of a range: the periods beyond it are a hundred times the shortest, and more
_TAKES_PART = 1e-8  # a state with a smaller share in it does so only by rounding


class _Request(NamedTuple):
    """Models are immutable, so one `system` and one class stand for one model."""

    system: System
    family: type[Model]
    box: tuple[tuple[str, Span], ...]
    effort: float
    tolerance: float  # which decides the degrees of any delays


_examined: dict[_Request, Frame] = {}  # the latest, oldest first


def first_frame(model: Model, box: Mapping[str, Span], tolerance: float, effort: float) -> Frame:
    """The frame of a user's model in a checked box. A model is read and examined once for each box."""
    tolerance, effort = check_options(tolerance, effort)
    request = _Request(system_of(model), type(model), tuple(box.items()), effort, tolerance)
    known = _examined.get(request)
    if known is None:
        known = _examined[request] = working_frame(model, box, tolerance, effort)
        for old in list(_examined)[:-_REMEMBERED]:
            _examined.pop(old, None)
    return Frame(known.model, known.box, known.scaling, tolerance, effort)


def working_frame(
    model: Model, box: Mapping[str, Span], tolerance: float, effort: float,
    degrees: Sequence[int] | None = None,
) -> Frame:  # fmt: skip
    """The frame of a user's model in a checked box, which is empty for work at its own parameters.

    The states' sizes are those of the equations without their delays. Unless the `degrees` of the
    histories are given, a pilot with a high degree shows which are needed.
    """

    def with_degrees(degrees: Sequence[int] | int, own: Scaling | None = None) -> Frame:
        working, ranges = working_model(model, box, degrees)
        system = system_of(working)
        scaling = own and with_history_scales(own, system.histories)
        if box:
            return frame_for(working, ranges, tolerance, effort, scaling)
        frame = narrow_frame(working, scaling or first_scaling(system), tolerance, effort)
        if frame.dynamics.forced:
            positive(frame.forcing_period(frame.lows), "the forcing period")
        return frame if scaling else frame.rescaled(natural_scaling(frame))

    frame = with_degrees(0)
    if not system_of(model).structure.delayed:
        return frame
    degrees = degrees or piloted_degrees(partial(with_degrees, own=frame.scaling), len(box))
    return with_degrees(degrees, frame.scaling)


def frame_for(
    model: Model,
    box: dict[str, Range],
    tolerance: float,
    effort: float,
    scaling: Scaling | None = None,
) -> Frame:
    """The frame of a working model. Without a `scaling`, the model is examined to find one."""
    tolerance, effort = check_options(tolerance, effort)
    frame = Frame(model, box, scaling or first_scaling(system_of(model)), tolerance, effort)
    if frame.dynamics.forced:
        frame = Frame(model, _with_periods(frame), frame.scaling, tolerance, effort)
        for values in (frame.lows, frame.highs):
            positive(frame.forcing_period(values), "the forcing period at the ends of the box")
    if scaling is None:
        frame = frame.rescaled(natural_scaling(frame))
        _check_equations(frame)
    return frame


def narrow_frame(model: Model, scaling: Scaling, tolerance: float, effort: float) -> Frame:
    """For work at the model's own parameters. The engine needs a box, and in this one nothing changes."""
    model = model if system_of(model).parameters else _with_a_parameter(model)
    name, value = next(iter(system_of(model).parameters.items()))
    box = {name: (value, value + HALF_DIGITS * (abs(value) or 1.0))}
    return Frame(model, box, scaling, tolerance, effort)


def frame_at(record: Record, tolerance: float = DEFAULT_TOLERANCE) -> tuple[Frame, Record]:
    """Such a frame at a solution, and the solution in it."""
    model = model_of(replace(record.system, parameters=record.parameters))
    frame = narrow_frame(model, replace(record.scaling, foci=()), tolerance, 1.0)
    return frame, replace(record, model=frame.model, varied=frame.named(frame.lows), slope=())


def _with_a_parameter(model: Model) -> Model:
    system, name = system_of(model), _HELD
    states, rates, period = system.structure.states, system.structure.rates, system.structure.period
    structure = shared_structure(states, (name,), rates, period)
    return model_of(replace(system, structure=structure, parameters={name: 0.0}))


def without_held(model: Model) -> Model:
    """A narrow frame's model, without the parameter that was added to one that had none."""
    system = system_of(model)
    if _HELD not in system.parameters:
        return model
    structure = shared_structure(
        system.structure.states, (), system.structure.rates, system.structure.period
    )
    return model_of(replace(system, structure=structure, parameters={}))


def _with_periods(frame: Frame) -> dict[str, Range]:
    """The box, less a strip beside an edge on which a frequency or a period is zero."""
    box = dict(frame.box)
    for i, (name, (low, high)) in enumerate(frame.box.items()):
        values = frame.generic_values
        values[i] = 0.0
        if low * high == 0 and not frame.forcing_period(values) > 0:
            box[name] = (low or _STRIP * high, high or _STRIP * low)
    return box


def _check_equations(frame: Frame) -> None:
    """Refuse equations that have no value anywhere, or that conserve a sum by more than their terms show."""
    n, random = frame.n, np.random.default_rng(0)
    z = frame.start + random.uniform(-1, 1, (4 * n + 40, n))
    z[::2] = abs(z[::2])
    inputs = np.column_stack([into_bounds(frame, z), random.random(len(z))])
    field = frame.structure.vector_field(True)
    for values in frame.at_shares(np.array(GENERIC_SHARES)[:, : frame.k]):
        constants = frame.constants_at(values)
        rates = evaluate(field.address, inputs, constants, n + len(field.pattern))[:, :n]
        if np.isfinite(rates).any(axis=0).all():
            break  # the equations may have values in only a part of the box
    for name, column in zip(frame.model.states, rates.T, strict=True):
        if not np.isfinite(column).any():
            raise InputError(
                f"the equation for {name} has no finite value near the start; "
                "look for a division by zero, or a root or logarithm of a negative number"
            )
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) < 2 * n:
        return
    sizes = np.sort(abs(rates), axis=0)[len(rates) // 2] + TINY
    rates = rates / sizes
    _, values, vectors = np.linalg.svd(
        rates / (abs(rates).max(axis=1, keepdims=True) + TINY), full_matrices=False
    )
    if values[-1] <= SOLVE_ROUNDING * values[0]:
        shares = np.where(abs(vectors[-1]) > _TAKES_PART, vectors[-1] / sizes / frame.scale, 0.0)
        shares /= shares[np.flatnonzero(shares)[0]]
        terms = zip(frame.model.states, shares.tolist(), strict=True)
        law = Law({name: float(f"{c:.6g}") for name, c in terms if c}, 0.0)
        raise InputError(
            f"{law} seems to be conserved, but not term by term, so eibif cannot eliminate this "
            "conservation law; eliminate one state and make the constant a parameter"
        )
