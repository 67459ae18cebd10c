"""The user's model at the place of a solution."""

import numpy as np

from continuation.model.model import Model, source_of, started_at, system_of
from continuation.model.system import UNBOUNDED, System


def model_at(working: Model, varied: dict[str, float], x: np.ndarray, started: bool) -> Model:
    """With these parameters, and with the state x as its start if `started`.

    The start is also what carries the totals of conservation laws.
    """
    model = source_of(working)
    system = system_of(model)
    model = model.with_parameters(**{k: v for k, v in varied.items() if k in system.parameters})
    if started or len(system_of(working).parameters) > len(system.parameters):
        model = started_at(model, as_start(system, x))
    return model


def as_start(system: System, x: np.ndarray) -> dict[str, float]:
    """A shown state, less what was left out, and less the rounding that may cross a bound."""
    pairs = zip(system.start, x.tolist(), strict=True)
    return {k: float(np.clip(v, *system.bounds.get(k, UNBOUNDED))) for k, v in pairs if v == v}
