"""Simulate two populations of N quadratic integrate-and-fire neurons."""

import math
import threading
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from continuation.calls.simulate import check_memory, check_stimuli, initial_state, shortest_period
from continuation.errors import ComputationError, InputError, check_name, positive, whole
from continuation.interrupts import interruptible
from continuation.progress import report
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.simulation.stimuli import Drive, Stimulus, briefest
from eibif.micro.kernels import observe, run
from eibif.network import POPULATIONS, Network, check_network

STEP = 5e-4  # the paper's, in units of tau
_LARGEST_STEP = 0.05
_STEPS_PER_WAVE = 20
_BATCH = 2e7  # neuron-steps between two returns to Python, where Ctrl-C is heard
stop = threading.local()  # `stop.event`, if a thread sets one, ends that thread's run


class Recording(Trajectory):
    """A run of the finite network.

    r_E, v_E, r_I and v_I come from the Kuramoto order parameter. "spikes_E" and "spikes_I" are the
    rates from spike counts, over the sampling step before each time. `raster["E"]` is a pair of
    arrays: the time of each spike of the recorded neurons, and the neuron's number.
    """

    def __init__(
        self,
        model: Network,
        t: np.ndarray,
        columns: Mapping[str, np.ndarray],
        raster: dict[str, tuple[np.ndarray, np.ndarray]],
    ) -> None:
        super().__init__(model, t, columns)
        self.raster = raster


@interruptible
def simulate_neurons(
    model: Network,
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
    """Simulate `neurons` neurons in each population for `duration` ms.

    Args:
        start: a mean-field state or a Point. The potentials start on its Lorentzian.
        stimuli: currents into the populations, such as `{"I": Sinusoid(30, 130, 500)}`.
        method: "exact" for each neuron's exact flow over a step, or "euler" for the paper's step.
        step: in ms, by default 5e-4 tau.
        sample: the time between recorded values, by default about 0.25 ms.
        excitabilities: "quantiles" for the paper's rule, or "random".
        raster: how many neurons' spikes to record, chosen at random, or the numbers of the neurons.
            They are numbered from 0 by rising excitability.
        seed: for the random excitabilities and the choice of neurons.

    Returns:
        The Recording.

    Raises:
        InputError: if an argument is not usable, or the recording would not fit in memory.
        ComputationError: if the neurons' state blows up.
    """
    model, size = check_network(model), whole(neurons, "the number of neurons", 1)
    check_name(method, ("exact", "euler"), "method")
    check_name(excitabilities, ("quantiles", "random"), "rule for excitabilities")
    drives, p = check_stimuli(model, stimuli), model.parameters
    if not drives.keys() <= {"eta_E", "eta_I"}:
        raise InputError("neurons take stimuli on the populations 'E' and 'I' only")
    step, stride, rows = _schedule(
        positive(duration, "the duration"), step, sample, p["tau"], drives
    )
    check_memory(64.0 * size, "neurons")
    random = np.random.default_rng(whole(seed, "the seed", 0))
    eta = np.array([_excitabilities(p, x, size, excitabilities, random) for x in POPULATIONS])
    chosen = _chosen(raster, size, random)
    rate = np.sqrt(abs(np.take_along_axis(eta, chosen, 1)) + 1).sum() / (math.pi * p["tau"])
    check_memory(64.0 * rows + 48 * rate * duration, "sample` or `raster")
    x = initial_state(model, start).reshape(2, 2)
    state = np.array([_lorentzian(r, v, size) for r, v in x])
    euler = method == "euler"
    state = 2 * np.arctan(state) if euler else state
    coupling = np.array([[0.0, -p["J_IE"]], [p["J_EI"], -p["J_II"]]])
    out, rates, spikes = np.zeros((rows + 1, 6)), x[:, 0].copy(), []
    observe(state, euler, out[0])
    out[0, 4:] = rates
    for first, count, part in _batches(rows, stride, size):
        if getattr(stop, "event", None) and stop.event.is_set():
            raise KeyboardInterrupt
        report(f"simulating {size} + {size} neurons: t = {first * step:.0f} of {duration:g} ms")
        middles = (first + 0.5 + np.arange(count)) * step
        currents = np.column_stack(
            [drives.get(f"eta_{x}", np.zeros_like)(middles) for x in POPULATIONS]
        )
        room = 64 + int(4 * rate * count * step)
        while True:  # again, in the rare case that the spikes outgrow their room
            trial, trial_rates = state.copy(), rates.copy()
            block, events = np.zeros((count // part, 6)), np.empty((room, 3), np.int64)
            arguments = coupling, currents, step / p["tau"], euler, trial_rates, part
            room = run(trial, eta, *arguments, block, chosen, events)
            if room <= len(events):
                break
        state, rates, target = trial, trial_rates, out[1 + first // stride :][: len(block)]
        target[:, :4], target[:, 4:] = block[:, :4], target[:, 4:] + block[:, 4:] * part / stride
        spikes.append(events[:room] + [first, 0, 0])
        if not np.isfinite(block).all():
            raise ComputationError(f"the neurons' state blows up before t = {middles[-1]:.6g} ms")
    steps, population, column = np.vstack(spikes).T
    rasters = {
        name: ((steps[population == i] + 0.5) * step, chosen[i, column[population == i]])
        for i, name in enumerate(POPULATIONS)
    }
    columns = dict(zip([*model.states, "spikes_E", "spikes_I"], out.T, strict=True))
    return Recording(model, np.linspace(0, duration, rows + 1), columns, rasters)


def _schedule(
    duration: float,
    step: float | None,
    sample: float | None,
    tau: float,
    drives: Mapping[str, Stimulus],
) -> tuple[float, int, int]:
    """The step, shortened a little to fit the duration; the steps in a sample; and the samples."""
    step = STEP * tau if step is None else positive(step, "the step")
    briefest_part = min(map(briefest, drives.values()), default=math.inf)
    largest = min(shortest_period(drives) / _STEPS_PER_WAVE, briefest_part / 4)
    if step > largest:
        raise InputError(
            f"the step of {step:g} ms is too large for the stimulus; use at most {largest:.3g}"
        )
    if step > _LARGEST_STEP * tau:
        raise InputError(
            f"the step of {step:g} ms is too large for tau; use at most {_LARGEST_STEP * tau:g}"
        )
    if sample is None:
        sample = max(step, min(0.25, shortest_period(drives) / _STEPS_PER_WAVE))
    elif positive(sample, "the sampling step") < step:
        raise InputError(
            f"the sampling step of {sample:g} ms is shorter than the step of {step:g} ms"
        )
    check_memory(64.0 * duration / sample, "sample")
    stride = max(1, round(min(sample, duration) / step))
    rows = math.ceil(duration / (stride * step) - 1e-9)
    return duration / (rows * stride), stride, rows


def _batches(rows: int, stride: int, size: int) -> Iterator[tuple[int, int, int]]:
    """(first step, steps, steps in a row of output): whole samples, or parts of a very long one."""
    most = max(1, int(_BATCH / (2 * size + 200)))
    if stride <= most:
        chunk = most // stride
        return (
            (row * stride, min(chunk, rows - row) * stride, stride) for row in range(0, rows, chunk)
        )
    pieces = [(first, min(most, stride - first)) for first in range(0, stride, most)]
    return ((row * stride + first, count, count) for row in range(rows) for first, count in pieces)


def _excitabilities(
    parameters: Mapping[str, float],
    population: str,
    size: int,
    rule: str,
    random: np.random.Generator,
) -> np.ndarray:
    levels = (
        np.sort(random.random(size)) if rule == "random" else np.arange(1, size + 1) / (size + 1)
    )
    return parameters[f"eta_{population}"] + parameters[f"Delta_{population}"] * np.tan(
        np.pi * (levels - 0.5)
    )


def _lorentzian(rate: float, potential: float, size: int) -> np.ndarray:
    """Its quantiles, dealt out by the golden ratio so that they do not depend on excitability."""
    ranks = np.argsort(np.argsort(np.arange(size) * (math.sqrt(5) - 1) / 2 % 1))
    return potential + math.pi * rate * np.tan(np.pi * ((ranks + 0.5) / size - 0.5))


def _chosen(raster: int | Sequence[int], size: int, random: np.random.Generator) -> np.ndarray:
    if np.ndim(raster) == 0:
        count = min(whole(raster, "raster", 0), size)
        return np.array(
            [np.sort(random.choice(size, count, replace=False)) for _ in POPULATIONS], np.int64
        )
    numbers = sorted({whole(j, "each neuron in `raster`", 0) for j in np.ravel(raster)})
    if numbers and numbers[-1] >= size:
        raise InputError(
            f"there is no neuron {numbers[-1]}; they are numbered from 0 to {size - 1}"
        )
    return np.array([numbers, numbers], np.int64)
