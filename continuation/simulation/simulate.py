"""Integrate a model in time."""

import ctypes
import math
import os
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from continuation.errors import InputError, positive
from continuation.interrupts import interruptible
from continuation.model.graph import symbol
from continuation.model.inputs import state_from
from continuation.model.model import Model, system_of
from continuation.model.native import compile_function
from continuation.model.placed import as_start
from continuation.model.removable import with_limits
from continuation.model.sampling import undefined_term
from continuation.model.scope import TIME
from continuation.model.system import UNBOUNDED, System
from continuation.model.timing import edges_in_time
from continuation.numerics.dense import evaluate
from continuation.progress import report
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.simulation.flow import BlowUp, Flow
from continuation.simulation.stimuli import (
    Drive,
    Stimulus,
    as_stimulus,
    edges_of,
    signals_of,
    waves_of,
)

_SAMPLES, _SAMPLES_PER_WAVE = 10_000, 24
_MOST_EDGES = 20_000  # of steps in t, on which the integrator lands so that it jumps no pulse
_BESIDE_EDGE = 4e-15  # of the duration: rounding
_STALL = 1e10  # steps that a run may be heading for before it counts as stuck
_TOLERANCES = (1e-14, 1e-2)  # rounding allows no less, and the error estimate no more
_POINTER = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, _POINTER, _POINTER, _POINTER)
if TYPE_CHECKING:
    _Array = ctypes._Pointer[ctypes.c_double]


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
        states = np.vstack([x, _driven(system, flow, drives, times[1:])[:, :-1] * scale])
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


def _driven(
    system: System, flow: Flow, drives: Mapping[str, Stimulus], times: np.ndarray
) -> np.ndarray:
    """The rows at `times`, integrated from one edge of the stimuli to the next."""
    places = {name: system.structure.parameters.index(name) for name in drives}
    signals = [(places[x], p) for x, s in drives.items() for p in signals_of(s)]
    steady = {name: value for name, value in system.parameters.items() if name not in drives}
    switching = edges_in_time(system.structure.rates, steady, times[-1], _MOST_EDGES)
    # A stage on the very edge of a step in the equations may see its other side.
    margin = _BESIDE_EDGE * times[-1] if switching else 0.0
    switching += [t for s in drives.values() for t in edges_of(s) if 0 < t < times[-1]]
    edges = sorted({0.0, times[-1], *switching})
    failures: list[BaseException] = []
    n, rows = len(system.start), []

    def add_signals(_: int, z: "_Array", base: "_Array", constants: "_Array") -> None:
        # The piece's own side of each edge counts, also for a stage that lies on the edge.
        t = min(max(z[n], math.nextafter(begin, end)), math.nextafter(end, begin))
        for place, signal in signals:
            try:
                constants[place] += math.nan if failures else signal(t)
            except BaseException as error:  # cannot cross compiled code; NaN stops the run
                failures.append(error)

    callback = _CALLBACK(add_signals)
    address = ctypes.cast(callback, ctypes.c_void_p).value if signals else 0
    flow.batch = flow.batch // 20 + 1 if signals else flow.batch
    for begin, end in pairwise(edges):
        waves = [
            (places[x], *wave) for x, s in drives.items() for wave in waves_of(s, (begin + end) / 2)
        ]
        waves += [(place, 0.0, 0.0, 0.0) for place, _ in signals]  # so that each is reset first
        flow.field = flow.field._replace(
            waves=np.array(waves, float).reshape(-1, 4), callback=address or 0
        )
        wanted = times[
            np.searchsorted(times, begin, "right") : np.searchsorted(times, end, "right")
        ]
        try:
            rows.append(_piece(flow, wanted, (begin + margin, end - margin), times[-1]))
        except BlowUp:
            if not failures:
                raise
        if failures:
            raise failures[0]
    return np.vstack(rows)


def _piece(
    flow: Flow, wanted: np.ndarray, ends: tuple[float, float], duration: float
) -> np.ndarray:
    """The rows at the `wanted` times, or as near to them as the ends allow."""
    flow.z[-1], first = ends[0], flow.z.copy()
    times, places = np.unique(np.append(wanted, ends[1]).clip(*ends), return_inverse=True)
    rows = [first[None]] * int(times[0] <= ends[0])
    if times[-1] > ends[0]:
        rows.append(_through(flow, times[times > ends[0]], duration))
    return np.vstack(rows)[places[:-1]]


def _through(flow: Flow, times: np.ndarray, duration: float) -> np.ndarray:
    pieces, done = [], 0
    while done < len(times):
        before = flow.z[-1]
        pieces.append(flow.through(times[done:], batches=20))
        done += len(pieces[-1])
        report(f"integrating: t = {flow.z[-1]:.6g} of {duration:g}")
        if done < len(times) and (flow.z[-1] - before) * _STALL < 20 * flow.batch * duration:
            raise Stalled(float(flow.z[-1]))
    return np.vstack(pieces)


class Stalled(BlowUp):
    def __str__(self) -> str:
        return (
            f"the steps become too small to finish at t = {self.time:.9g}; "
            "the solution blows up, or slides along a jump in the equations"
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
