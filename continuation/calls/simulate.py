"""Integrate a model in time."""

import math
import os
from collections.abc import Mapping

import numpy as np

from continuation.compiler.native import compile_function
from continuation.errors import InputError, positive
from continuation.expressions.graph import symbol
from continuation.expressions.removable import with_limits
from continuation.expressions.scope import TIME
from continuation.interrupts import interruptible
from continuation.model.inputs import state_from
from continuation.model.model import Model, system_of
from continuation.model.placed import as_start
from continuation.model.sampling import undefined_term
from continuation.model.system import UNBOUNDED, System
from continuation.numerics.dense import evaluate
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.simulation.driven import (
    driven,
)
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.stimuli import (
    Drive,
    Stimulus,
    as_stimulus,
    edges_of,
    waves_of,
)

_SAMPLES = 10_000  # recorded states, enough for any picture
_SAMPLES_PER_WAVE = 24  # of the fastest stimulus, so that its peaks are right to 1%
_TOLERANCES = (1e-14, 1e-2)  # rounding allows no less, and the error estimate no more


@interruptible
def simulate(
    model: Model,
    duration: float,
    *,
    start: Mapping[str, float] | Point | None = None,
    stimuli: Mapping[str, Drive] | None = None,
    sample: float | None = None,
    tolerance: float = 1e-10,
) -> Trajectory:
    """Integrate from t = 0 to `duration`.

    >>> run = simulate(Model({"x": "-k*x"}, {"k": 1}, {"x": 1}), 2)
    >>> round(run.final["x"], 8), run.t.shape == run["x"].shape
    (0.13533528, True)

    Args:
        start: states by name, or a Point. By default the model's start.
        stimuli: signals to add to parameters, such as `{"I": Pulse(1, 50, 10)}`. A plain function
            of time will do.
        sample: the time between recorded states. By default at least 10,000 are recorded.
        tolerance: the relative error allowed in each step.

    Returns:
        The Trajectory, with every state and output.

    Raises:
        InputError: if an argument is not usable, or the recording would not fit in memory.
        BlowUp: if the solution does not exist up to `duration`.
    """
    system = system_of(model)
    duration, drives = positive(duration, "the duration"), check_stimuli(model, stimuli)
    if not _TOLERANCES[0] <= positive(tolerance, "the tolerance") <= _TOLERANCES[1]:
        raise InputError(f"the tolerance must lie between 1e-14 and 0.01, not {tolerance:g}")
    shortest = shortest_period(drives)
    if sample is None:
        sample = min(duration / _SAMPLES, shortest / _SAMPLES_PER_WAVE)
    elif positive(sample, "the sampling step") > shortest / 2:
        raise InputError(
            f"the sampling step {sample:g} is too large for a stimulus of period {shortest:g}"
        )
    check_memory(duration / sample * 24 * (len(model.states) + len(system.outputs) + 1), "sample")
    times = np.append(np.arange(math.ceil(duration / sample - 1e-9) or 1) * sample, duration)
    x = initial_state(model, start)
    scale = np.where(x != 0, np.minimum(abs(x), 1.0), 1.0) * 0.1
    constants = np.concatenate([list(system.parameters.values()), scale, 1 / scale, 0 * scale])
    flow = Flow(system.structure, constants, x / scale, tolerance)
    try:
        states = np.vstack([x, driven(system, flow, drives, times[1:])[:, :-1] * scale])
    except BlowUp as error:
        term = undefined_term(system, x) if error.time == 0 else None
        raise Undefined(term) if term else error from None
    columns = dict(zip(model.states, states.T, strict=True))
    return Trajectory(model, times, columns | _outputs(system, drives, times, states))


def initial_state(model: Model, start: Mapping[str, float] | Point | None) -> np.ndarray:
    system = system_of(model)
    if isinstance(start, Point):
        start = {name: x for name, x in start.state.items() if math.isfinite(x)}
        start = as_start(system, np.array(list(state_from(system, start).values())))
    state = state_from(system, start)
    for name, value in state.items():
        low, high = system.bounds.get(name, UNBOUNDED)
        if not low <= value <= high:
            raise InputError(
                f"the start {name} = {value:g} is outside its bounds, {low:g} to {high:g}"
            )
    return np.array(list(state.values()))


def check_stimuli(model: Model, stimuli: Mapping[str, Drive] | None) -> dict[str, Stimulus]:
    """The stimuli by the parameter that they are added to."""
    if not isinstance(stimuli, Mapping | None):
        raise InputError("stimuli must be a dict that says what is stimulated, such as {'I': ...}")
    drives: dict[str, Stimulus] = {}
    for target, given in (stimuli or {}).items():
        name, stimulus = model._driven_parameter(target), as_stimulus(given)
        drives[name] = drives[name] + stimulus if name in drives else stimulus
    return drives


def shortest_period(drives: Mapping[str, Stimulus]) -> float:
    speeds = [w for s in drives.values() for t in edges_of(s) for _, w, _ in waves_of(s, t) if w]
    return 2 * math.pi / max(speeds) if speeds else math.inf


def check_memory(size: float, remedy: str) -> None:
    """Refuse a recording of `size` bytes that would take more than half of the machine's memory."""
    try:
        room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    except (AttributeError, ValueError, OSError):
        room = 4e9
    if size > room:
        raise InputError(
            f"the recording needs {size / 1e9:.3g} GB and would not fit in memory; "
            f"shorten the duration or change `{remedy}`"
        )


class Undefined(BlowUp):
    def __init__(self, term: str) -> None:
        super().__init__(0.0)
        self.args, self.term = (term,), term

    def __str__(self) -> str:
        return f"at the start, t = 0, the solution blows up: {self.term}; start a little beside it"


def _outputs(
    system: System, drives: Mapping[str, Stimulus], times: np.ndarray, states: np.ndarray
) -> dict[str, np.ndarray]:
    if not system.outputs:
        return {}
    inputs = [*map(symbol, system.start), TIME, *map(symbol, drives)]
    function = compile_function(
        with_limits(list(system.outputs.values())), inputs, system.structure.constants
    )
    driven = [system.parameters[name] + stimulus(times) for name, stimulus in drives.items()]
    constants = np.array([*system.parameters.values(), 0.0])
    values = evaluate(
        function.address, np.column_stack([states, times, *driven]), constants, function.size
    )
    return dict(zip(system.outputs, values.T, strict=True))
