"""Check a request, before any long work, and set up its frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.diagrams.roots import into_bounds, start_of
from continuation.diagrams.scales import natural_scale
from continuation.errors import InputError, check_name, finite, positive
from continuation.model.model import Model, Range
from continuation.model.parser import plain
from continuation.numerics.dense import evaluate
from continuation.problems.periodic import forcing_period
from continuation.stepper.frame import Frame

Box = Mapping[str, tuple[float, float]]


def check_box(model: Any, box: Any, sizes: tuple[int, ...] = (1, 2)) -> dict[str, Range]:
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}")
    if not isinstance(box, Mapping):
        raise InputError("the box must be a dict such as {'a': (0, 1)}")
    if len(box) not in sizes:
        wanted = " or ".join(map(str, sizes))
        raise InputError(f"the box must have {wanted} parameter(s) here, not {len(box)}")
    checked = {}
    for key, ends in box.items():
        name = plain(str(key))
        check_name(name, model._parameters, "parameter")
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"the range of {name} must be a pair (low, high), not {ends!r}")
        low, high = (
            model._admit(name, finite(end, f"each end of the range of {name}")) for end in ends
        )
        if low >= high:
            fault = "empty" if low == high else "reversed"
            raise InputError(f"the range of {name} is {fault}: {low:g} is not below {high:g}")
        if high - low < 1e-7 * abs(high):
            raise InputError(f"the range of {name} is too narrow for double precision")
        checked[name] = (low, high)
    if model._structure.uses_time and model._structure.period is None:
        raise InputError(
            "the equations depend on t, and no period can be read from them; "
            "give the model a `period`, or only simulate it"
        )
    return checked


def check_options(tolerance: Any, effort: Any) -> tuple[float, float]:
    if not 1e-12 <= positive(tolerance, "the tolerance") <= 1e-3:
        raise InputError(f"the tolerance must lie between 1e-12 and 1e-3, not {tolerance:g}")
    return float(tolerance), positive(effort, "the effort")


def frame_for(
    model: Model,
    box: dict[str, Range],
    tolerance: float,
    effort: float,
    scale: np.ndarray | None = None,
) -> Frame:
    """The frame of a checked box. Without a `scale`, the model is examined to find one."""
    tolerance, effort = check_options(tolerance, effort)
    guess = np.array([abs(x) or 1.0 for x in model._start.values()])
    frame = Frame(model, box, guess if scale is None else scale, tolerance, effort)
    if model._structure.period is not None:
        for values in (frame.lows, frame.highs):
            positive(forcing_period(frame, values), "the forcing period at the ends of the box")
    if scale is None:
        frame = Frame(model, box, natural_scale(frame), tolerance, effort)
        _check_equations(frame)
    return frame


def _check_equations(frame: Frame) -> None:
    """Refuse equations that have no value anywhere, or that conserve a sum of states."""
    n, random = frame.n, np.random.default_rng(0)
    z = start_of(frame) + random.uniform(-1, 1, (4 * n + 40, n))
    z[::2] = abs(z[::2])
    inputs = np.column_stack([into_bounds(frame, z), random.random(len(z))])
    field, constants = (
        frame.structure.vector_field(True),
        frame.constants_at(frame.lows + 0.437 * frame.widths),
    )
    rates = evaluate(field.address, inputs, constants, n + len(field.pattern))[:, :n]
    for name, column in zip(frame.model.states, rates.T, strict=True):
        if not np.isfinite(column).any():
            raise InputError(
                f"the equation for {name} has no finite value near the start; "
                "look for a division by zero, or a root or logarithm of a negative number"
            )
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) < 2 * n:
        return
    sizes = np.sort(abs(rates), axis=0)[len(rates) // 2] + 1e-300
    rates = rates / sizes
    _, values, vectors = np.linalg.svd(
        rates / (abs(rates).max(axis=1, keepdims=True) + 1e-300), full_matrices=False
    )
    if values[-1] <= 1e-13 * values[0]:
        shares = np.where(abs(vectors[-1]) > 1e-8, vectors[-1] / sizes / frame.scale, 0.0)
        shares /= shares[np.flatnonzero(shares)[0]]
        terms = [f"{c:+.6g}*{x}" for c, x in zip(shares, frame.model.states, strict=True) if c]
        law = " ".join(terms).replace("+1*", "+").replace("-1*", "-").lstrip("+")
        raise InputError(
            f"the model has a conservation law: {law} is constant, so its equilibria are not "
            "isolated; eliminate one state and make the constant a parameter"
        )
