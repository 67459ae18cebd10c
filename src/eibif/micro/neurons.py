"""Simulate the quadratic integrate-and-fire neurons of which a model is the mean field."""

import math
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from continuation.calls.simulate import check_memory, check_stimuli, initial_state, shortest_period
from continuation.entry import public_call
from continuation.errors import (
    ComputationError,
    InputError,
    ModelWarning,
    check_name,
    positive,
    whole,
)
from continuation.model.model import Model, system_of
from continuation.progress import report
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.simulation.stimuli import Drive, Stimulus, briefest
from continuation.tolerances import SLACK
from eibif.micro.circuit import Circuit
from eibif.micro.kernels import Neurons, observe, run
from eibif.micro.populations import recognise
from eibif.network import ei_network

STEP = 5e-4  # the paper's, in time constants
_STEP_OF_DECAY = 0.02  # of the time in which another state relaxes: its error is then 1e-4
_SAMPLE = 0.25  # units of time between recorded values, unless the neurons or a stimulus are faster
_LARGEST_STEP = 0.05  # time constants
_STEPS_PER_WAVE = 20  # of a stimulus, and samples in a time constant
_BATCH = 2e7  # neuron-steps between two returns to Python, where Ctrl-C is heard
stop = threading.local()  # `stop.event`, if a thread sets one, ends that thread's run


class Recording(Trajectory):
    """A run of the finite network.

    Each population's r and v come from its Kuramoto order parameter. For a population named "E",
    "spikes_E" is the rate from spike counts over the sampling step before each time, in the unit of r.
    `raster["E"]` holds two arrays: the time of each spike that was recorded, and the neuron's number.
    """

    def __init__(
        self,
        model: Model,
        t: np.ndarray,
        columns: Mapping[str, np.ndarray],
        raster: dict[str, tuple[np.ndarray, np.ndarray]],
    ) -> None:
        super().__init__(model, t, columns)
        self.raster = raster


@public_call
def simulate_neurons(
    model: Model,
    duration: float,
    *,
    neurons: int = 2000,
    start: Mapping[str, float] | Point | None = None,
    stimuli: Mapping[str, Drive] | None = None,
    method: str = "exact",
    step: float | None = None,
    sample: float | None = None,
    excitabilities: str = "quantiles",
    raster: int | Sequence[int] = 0,
    seed: int = 0,
) -> Recording:
    """Simulate `neurons` neurons in each of the model's `populations`, together with its other states.

    The spikes drive every term in which a rate stands linearly, and the order parameter all others.

    Args:
        start: a mean-field state or a Point. The potentials start on its Lorentzian.
        stimuli: as for `simulate`. In the paper's network, "E" and "I" stand for currents into those.
        method: "exact" for each neuron's exact flow over a step, or "euler" for the paper's step.
        step: by default 5e-4 time constants, or less if another state is far faster.
        sample: the time between recorded values, by default 0.25 or a twentieth of a time constant.
        excitabilities: "quantiles" for the paper's rule, or "random".
        raster: how many neurons' spikes to record, chosen at random, or the numbers of the neurons.
            They are numbered from 0 by rising excitability.
        seed: for the random excitabilities and the choice of neurons.

    Returns:
        The Recording.

    Raises:
        InputError: if the model has no population, an argument is not usable,
            or the recording would not fit in memory.
        ComputationError: if the neurons' state blows up.
    """
    model, size = (
        ei_network() if model is None else model,
        whole(neurons, "the number of neurons", 1),
    )
    check_name(method, ("exact", "euler"), "method")
    check_name(excitabilities, ("quantiles", "random"), "rule for excitabilities")
    system, drives, x = system_of(model), check_stimuli(model, stimuli), initial_state(model, start)
    (found := recognise(system)).check()
    for miss in found.near_misses:
        warnings.warn(f"{miss}; they stay equations", ModelWarning, stacklevel=4)
    circuit = Circuit(system, found, list(drives))
    schedule = _schedule(positive(duration, "the duration"), step, sample, circuit, x, drives)
    check_memory(32.0 * size * len(circuit.units), "neurons")
    random = np.random.default_rng(whole(seed, "the seed", 0))
    eta = np.array([u.width * _standard(size, excitabilities, random) for u in circuit.units])
    chosen = _chosen(raster, eta.shape, random)
    rate = _spike_rate(circuit, np.take_along_axis(eta, chosen, 1))
    width = len(x) + len(circuit.units)
    check_memory(16.0 * width * schedule.samples + 48 * rate * duration, "sample` or `raster")
    state = _initial(circuit, x, size, schedule.step, start)
    if method == "euler":
        state.potentials[:] = 2 * np.arctan(state.potentials)
    out, spikes = _integrated(circuit, state, eta, method == "euler", schedule, drives, chosen)
    steps, population, column = spikes.T
    rasters = {
        name: ((steps[population == i] + 0.5) * schedule.step, chosen[i, column[population == i]])
        for i, name in enumerate(circuit.names)
    }
    names = [*model.states, *(f"spikes_{name}" for name in circuit.names)]
    times = np.linspace(0, duration, schedule.samples + 1)
    return Recording(model, times, dict(zip(names, out.T, strict=True)), rasters)


class _Schedule(NamedTuple):
    """How a run is divided."""

    step: float  # shortened a little, to fit the duration
    stride: int  # steps in a sample
    samples: int


def _schedule(
    duration: float, step: float | None, sample: float | None, circuit: Circuit, x: np.ndarray,
    drives: Mapping[str, Stimulus],
) -> _Schedule:  # fmt: skip
    """Choose the step and the sampling step, or check those that are given."""
    tau, decay = circuit.time_constant, circuit.fastest_decay(x)
    if step is None:
        step = STEP * tau if decay * STEP * tau < _STEP_OF_DECAY else _STEP_OF_DECAY / decay
    step, briefest_part = (
        positive(step, "the step"),
        min(map(briefest, drives.values()), default=math.inf),
    )
    for largest, cause in (
        (min(shortest_period(drives) / _STEPS_PER_WAVE, briefest_part / 4), "the stimulus"),
        (_LARGEST_STEP * tau, "tau, the neurons' time constant"),
        (1 / decay if decay else math.inf, "the fastest of the other states"),
    ):
        if step > largest:
            raise InputError(
                f"the step of {step:g} is too large for {cause}; use at most {largest:.3g}"
            )
    if sample is None:
        sample = max(step, min(_SAMPLE, min(tau, shortest_period(drives)) / _STEPS_PER_WAVE))
    elif positive(sample, "the sampling step") < step:
        raise InputError(f"the sampling step of {sample:g} is shorter than the step of {step:g}")
    check_memory(64.0 * duration / sample, "sample")
    stride = max(1, round(min(sample, duration) / step))
    samples = math.ceil(duration / (stride * step) - SLACK)
    return _Schedule(duration / (samples * stride), stride, samples)


def _initial(circuit: Circuit, x: np.ndarray, size: int, step: float, start: object) -> Neurons:
    """Neurons on the Lorentzians of the state x. Their past is that state, or the cycle of a Point."""
    potentials = [
        (x[v] - units.vertex) / units.potential + x[r] / units.rate * _dealt_quantiles(size)
        for (r, v), units in zip(circuit.places, circuit.units, strict=True)
    ]
    row, wiring = circuit.row(x), circuit.wiring(step)
    length = int(wiring.lags.max(initial=0.0)) + 2
    check_memory(8.0 * length * len(row), "step")
    past = np.tile(row[wiring.sources], (length, 1))
    if isinstance(start, Point) and start.orbit and len(wiring.sources):
        earlier = np.array([*start.orbit((np.arange(length) - length) * step).values()])
        past[:] = np.vstack([earlier, earlier[circuit.places[:, 0]]])[wiring.sources].T
    return Neurons(np.array(potentials), row, past)


def _integrated(
    circuit: Circuit, state: Neurons, eta: np.ndarray, euler: bool, schedule: _Schedule,
    drives: Mapping[str, Stimulus], chosen: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """The recorded rows and the raster, as the kernel has them, from batches of steps."""
    (step, stride, samples), wiring = schedule, circuit.wiring(schedule.step)
    values, rate = (
        circuit.system.parameters,
        _spike_rate(circuit, np.take_along_axis(eta, chosen, 1)),
    )
    n, spikes = len(circuit.system.start), []
    observe(wiring, state, euler)
    out = np.zeros((samples + 1, n + len(eta)))
    out[0] = state.row[: out.shape[1]]
    for first, count, part in _batches(samples, stride, eta.size):
        if getattr(stop, "event", None) and stop.event.is_set():
            raise KeyboardInterrupt
        report(
            f"simulating {eta.size} neurons: t = {first * step:.0f} of {samples * stride * step:g}"
        )
        middles = (first + 0.5 + np.arange(count)) * step
        signals = np.column_stack([middles, *(values[x] + s(middles) for x, s in drives.items())])
        room = 64 + int(4 * rate * count * step)
        while True:  # again, in the rare case that the spikes outgrow their room
            trial = Neurons(*(array.copy() for array in state))
            block, events = np.zeros((count // part, out.shape[1])), np.empty((room, 3), np.int64)
            room = run(wiring, trial, eta, euler, first, step, signals, block, chosen, events)
            if room <= len(events):
                break
        state, target = trial, out[1 + first // stride :][: len(block)]
        target[:, :n], target[:, n:] = block[:, :n], target[:, n:] + block[:, n:] * part / stride
        spikes.append(events[:room])
        if not np.isfinite(block).all():
            raise ComputationError(f"the neurons' state blows up before t = {middles[-1]:.6g}")
    return out, np.vstack(spikes)


def _spike_rate(circuit: Circuit, eta: np.ndarray) -> float:
    """Roughly how often neurons with these excitabilities fire, all together."""
    return float(np.sqrt(abs(eta) + 1).sum() / (math.pi * circuit.time_constant))


def _batches(rows: int, stride: int, size: int) -> Iterator[tuple[int, int, int]]:
    """(first step, steps, steps in a row of output): whole samples, or parts of a very long one."""
    most = max(1, int(_BATCH / (size + 200)))
    if stride <= most:
        chunk = most // stride
        return (
            (row * stride, min(chunk, rows - row) * stride, stride) for row in range(0, rows, chunk)
        )
    pieces = [(first, min(most, stride - first)) for first in range(0, stride, most)]
    return ((row * stride + first, count, count) for row in range(rows) for first, count in pieces)


def _standard(size: int, rule: str, random: np.random.Generator) -> np.ndarray:
    """Rising numbers with the standard Lorentzian distribution."""
    levels = (
        np.sort(random.random(size)) if rule == "random" else np.arange(1, size + 1) / (size + 1)
    )
    return np.tan(np.pi * (levels - 0.5))


def _dealt_quantiles(size: int) -> np.ndarray:
    """Those of the standard Lorentzian, dealt out by the golden ratio so that they ignore excitability."""
    ranks = np.argsort(np.argsort(np.arange(size) * (math.sqrt(5) - 1) / 2 % 1))
    return np.tan(np.pi * ((ranks + 0.5) / size - 0.5))


def _chosen(
    raster: int | Sequence[int], shape: tuple[int, ...], random: np.random.Generator
) -> np.ndarray:
    """For each population, the numbers of the neurons whose spikes are recorded."""
    populations, size = shape
    if np.ndim(raster) == 0:
        count = min(whole(raster, "raster", 0), size)
        drawn = [random.choice(size, count, replace=False) for _ in range(populations)]
        return np.sort(np.array(drawn, np.int64))
    numbers = sorted({whole(j, "each neuron in `raster`", 0) for j in np.ravel(raster)})
    if numbers and numbers[-1] >= size:
        raise InputError(
            f"there is no neuron {numbers[-1]}; they are numbered from 0 to {size - 1}"
        )
    return np.array([numbers] * populations, np.int64)
