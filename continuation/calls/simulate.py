"""Integrate a model in time."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from continuation.compiler.native import compile_function
from continuation.entry import public_call
from continuation.errors import InputError, positive
from continuation.expressions.delays import set_apart
from continuation.expressions.graph import TIME, delayed_terms, names_in, symbol, values_of
from continuation.expressions.removable import with_limits
from continuation.model.inputs import state_from
from continuation.model.model import Model, system_of
from continuation.model.placed import as_start
from continuation.model.sampling import undefined_term
from continuation.model.system import UNBOUNDED, System
from continuation.numerics.dense import evaluate
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.simulation.delayed import DelayedFlow
from continuation.simulation.driven import driven
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.stimuli import (
    Drive,
    Stimulus,
    as_stimulus,
    edges_of,
    waves_of,
)
from continuation.tolerances import SLACK

_SAMPLES = 10_000  # recorded states, enough for any picture
_SAMPLES_PER_WAVE = 24  # of the fastest stimulus, so that its peaks are right to 1%
_TOLERANCES = (1e-14, 1e-2)  # rounding allows no less, and the error estimate no more
# A smaller start, such as the end of a run that has died away, says nothing of its state's size. In such a
# unit, ordinary values would pass for a blow-up.
_LEAST_SCALE = 1e-30

History = Callable[[float], Any]


@public_call
def simulate(
    model: Model,
    duration: float,
    *,
    start: Mapping[str, float] | Point | None = None,
    stimuli: Mapping[str, Drive] | None = None,
    sample: float | None = None,
    tolerance: float = 1e-10,
    history: History | None = None,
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
        history: for a model with delays, a function that gives the states by name at a time up to 0.
            It also gives the start, unless `start` does. By default the start is held constant, and a
            cycle's Point has its own past.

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
    times = np.append(np.arange(math.ceil(duration / sample - SLACK) or 1) * sample, duration)
    if history is not None and start is None:
        start = _state_at(system, history, 0.0)
    x = initial_state(model, start)
    scale = np.where(x != 0, abs(x).clip(_LEAST_SCALE, 1.0), 1.0) * 0.1
    minute = np.flatnonzero((x != 0) & (abs(x) < _LEAST_SCALE)).tolist()
    if system.structure.delayed or delayed_terms(system.outputs.values()):
        past = _past(system, history or (start.orbit if isinstance(start, Point) else None), x)
        flow: Flow = DelayedFlow(
            system, x, scale, tolerance, past, _longest_in_outputs(system, drives), minute
        )
    elif history is not None:
        raise InputError("a history applies only to a model with delays")
    else:
        constants = np.concatenate([list(system.parameters.values()), scale, 1 / scale, 0 * scale])
        flow = Flow(system.structure, constants, x / scale, tolerance, minute)
    try:
        states = np.vstack([x, driven(system, flow, drives, times[1:])[:, :-1] * scale])
    except BlowUp as error:
        term = undefined_term(system, x) if error.time == 0 else None
        raise Undefined(term) if term else error from None
    columns = dict(zip(model.states, states.T, strict=True))
    return Trajectory(model, times, columns | _outputs(system, drives, times, states, flow, scale))


def _state_at(system: System, history: History, time: float) -> dict[str, float]:
    if not callable(history):
        raise InputError("the history must be a function of time, such as lambda t: {'x': 0.9}")
    values: Any = history(time)
    return state_from(system, [float(values)] if isinstance(values, Real) else values)


def _past(
    system: System, history: History | None, x: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """The function that gives the states (any, n) at an array of times before the start x."""
    if history is None:
        return lambda times: np.tile(x, (len(times), 1))
    started = replace(system, start=dict(zip(system.start, x.tolist(), strict=True)))
    return lambda times: np.array(
        [[*_state_at(started, history, t).values()] for t in times.tolist()]
    )


def _longest_in_outputs(system: System, drives: Mapping[str, Stimulus]) -> float | None:
    """The greatest delay in an output, if one has any. Raises InputError if any delay is stimulated."""
    delays = [term.args[1] for term in delayed_terms(system.outputs.values())]
    if drives.keys() & set(names_in(delays + [term.args[1] for term in system.structure.delayed])):
        raise InputError("time-dependent delays are not supported, so a delay takes no stimulus")
    values = values_of(delays, system.parameters)
    if not all(value >= 0 for value in values):
        raise InputError("an output has a negative delay, which is not supported")
    return max(values, default=None)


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
    system: System,
    drives: Mapping[str, Stimulus],
    times: np.ndarray,
    states: np.ndarray,
    flow: Flow,
    scale: np.ndarray,
) -> dict[str, np.ndarray]:
    """The course of each output, from the rows of the states at these times and the stimuli there."""
    if not system.outputs:
        return {}
    formulas, standing = set_apart(list(system.outputs.values()))
    inputs = [*map(symbol, system.start), TIME, *map(symbol, drives), *standing]
    function = compile_function(with_limits(formulas), inputs, system.structure.constants)
    driven = [system.parameters[name] + stimulus(times) for name, stimulus in drives.items()]
    for source, delay in (term.args for term in standing.values()):
        assert isinstance(flow, DelayedFlow)
        earlier = flow.at(times - values_of([delay], system.parameters)[0]) * scale
        driven.append(earlier[:, system.structure.states.index(source.value)])
    constants = np.array([*system.parameters.values(), 0.0])
    values = evaluate(
        function.address, np.column_stack([states, times, *driven]), constants, function.size
    )
    return dict(zip(system.outputs, values.T, strict=True))
