"""Steps of populations of neurons, in the scaled form x' = x^2 + b x + drive + eta of `circuit`.

The excitabilities eta of a population are sorted. With u = x + b/2, the equation is u' = u^2 + I, whose
flow under a constant I is known exactly.
"""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, helper, multiply_add
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Indices, Matrix, Table, Vector

FAR = 1e100  # stands for an infinite potential
_RATIONAL = 0.1  # up to this |I dt^2|, the rational form of tan is exact to 1e-11
_BLOCK = 64  # partial sums, which the processor adds side by side
_TIME, _VERTEX, _POTENTIAL, _RATE = range(4)  # the columns of `Wiring.units`


class Wiring(NamedTuple):
    """How the P populations are joined to the rest of a model."""

    function: int  # the address of the circuit's function of a row
    constants: Vector
    places: Table  # (P, 2) of each rate and potential among the states
    others: Indices  # the places of the other states
    units: Matrix  # (P, 5), as `circuit.Units`
    sources: Indices  # for each delayed value, its place in an earlier row
    lags: Vector  # and how many steps earlier that is
    reads_order: bool  # whether the function needs the order parameter


class Neurons(NamedTuple):
    """All that changes during a run."""

    potentials: Matrix  # (P, N): x, or for Euler's method theta = 2 arctan x
    row: Vector
    past: Matrix  # (any, delayed values): a ring of their sources, with one row for each step


@helper
def _exact(v: float, current: float, dt: float) -> tuple[float, int]:
    """One neuron's potential after dt, and its number of spikes, for any current."""
    root = np.sqrt(abs(current))
    if current > 0.0:
        angle = np.arctan(v / root) + root * dt
        spikes = np.floor(angle / np.pi + 0.5)
        half = 0.5 * np.pi
        return root * np.tan(min(max(angle - spikes * np.pi, -half), half)), int(spikes)
    h = np.tanh(root * dt) / root if root else dt
    below = 1.0 - v * h
    return (v + current * h) / below if below else -FAR, int(below <= 0.0)


@helper
def _rational(
    x: np.ndarray, eta: np.ndarray, fired: np.ndarray, shift: float, drive: float, dt: float
) -> int:
    """u -> (u + I h)/(1 - u h), with h = tan(sqrt(I) dt)/sqrt(I) as a ratio: one division in all.

    That is Padé's h = dt (945 - 105 s + s^2)/(945 - 420 s + 15 s^2), with s = I dt^2.
    """
    count, square = 0, dt * dt
    top_0, top_1, top_2 = 945.0 * dt, -105.0 * dt * square, dt * square * square
    bottom_0, bottom_1, bottom_2 = 945.0, -420.0 * square, 15.0 * square * square
    for j in range(len(x)):
        u, current = x[j] + shift, eta[j] + drive
        top = multiply_add(multiply_add(top_2, current, top_1), current, top_0)
        bottom = multiply_add(multiply_add(bottom_2, current, bottom_1), current, bottom_0)
        above, below = multiply_add(u, bottom, current * top), multiply_add(-u, top, bottom)
        # Only a denominator of zero, with the neuron at its very spike, is changed by 1/FAR.
        below -= 1.0 / FAR
        spike = below < 0.0
        x[j] = above / below - shift
        fired[j] = spike
        count += spike
    return count


@helper
def _flow_step(
    x: np.ndarray, eta: np.ndarray, fired: np.ndarray, b: float, drive: float, dt: float
) -> int:
    """The exact flow over one step. Returns the number of spikes, and notes each neuron's."""
    shift, limit = b / 2, _RATIONAL / (dt * dt)
    drive -= shift * shift
    first, last = 0, len(x)
    while first < last and eta[first] + drive < -limit:
        first += 1
    while first < last and eta[last - 1] + drive > limit:
        last -= 1
    count = _rational(x[first:last], eta[first:last], fired[first:last], shift, drive, dt)
    for k in range(first + len(x) - last):
        j = k if k < first else k - first + last
        u, fired[j] = _exact(x[j] + shift, eta[j] + drive, dt)
        x[j], count = u - shift, count + fired[j]
    return count


@helper
def _euler_step(
    theta: np.ndarray, eta: np.ndarray, fired: np.ndarray, b: float, drive: float, dt: float
) -> int:
    """Euler's step for theta' = 1 - cos(theta) + b sin(theta) + (1 + cos(theta)) (eta + drive)."""
    count = 0
    for j in range(len(theta)):
        cosine, leak = np.cos(theta[j]), b * np.sin(theta[j]) if b else 0.0
        theta[j] += dt * (1.0 - cosine + leak + (1.0 + cosine) * (eta[j] + drive))
        fired[j] = 0
        if abs(theta[j]) > np.pi:
            turns = np.floor(theta[j] / (2.0 * np.pi) + 0.5)
            theta[j] -= 2.0 * np.pi * turns
            fired[j] = max(0, int(turns))
            count += fired[j]
    return count


@helper
def _add_order(x: np.ndarray, real: np.ndarray, imaginary: np.ndarray) -> None:
    for j in range(len(x)):
        weight = 1.0 / (1.0 + x[j] * x[j])
        real[j] += weight
        imaginary[j] += weight * x[j]


@kernel
def observe(wiring: Wiring, neurons: Neurons, euler: bool) -> None:
    """Write each r and v to the row, from the order parameter Z = mean exp(i theta).

    The half-width and the centre of the potentials are the parts of (1 - Z*)/(1 + Z*). The sums are
    those of (1 + Z)/2, which keeps its digits when Z is close to -1.
    """
    size, sums = neurons.potentials.shape[1], np.empty((3, _BLOCK))
    real, imaginary, tangents = sums[0], sums[1], sums[2]
    for p in range(len(wiring.places)):
        for j in range(_BLOCK):
            real[j] = imaginary[j] = 0.0
        for first in range(0, size, _BLOCK):
            x = neurons.potentials[p, first : first + _BLOCK]
            for j in range(len(x) if euler else 0):
                tangents[j] = np.tan(0.5 * x[j])
            _add_order(tangents[: len(x)] if euler else x, real, imaginary)
        w, units = size / complex(real.sum(), -imaginary.sum()) - 1.0, wiring.units[p]
        neurons.row[wiring.places[p, 0]] = units[_RATE] * w.real
        neurons.row[wiring.places[p, 1]] = units[_VERTEX] + units[_POTENTIAL] * w.imag


@helper
def _recall(wiring: Wiring, neurons: Neurons, step: int) -> None:
    """Keep the sources of the delayed values, and write those values to the end of the row."""
    past, row, count = neurons.past, neurons.row, len(wiring.sources)
    for k in range(count):
        past[step % len(past), k] = row[wiring.sources[k]]
        whole = int(wiring.lags[k])
        later, earlier = (
            past[(step - whole) % len(past), k],
            past[(step - whole - 1) % len(past), k],
        )
        row[len(row) - count + k] = later + (wiring.lags[k] - whole) * (earlier - later)


@helper
def _advance_circuit(
    wiring: Wiring, row: np.ndarray, dt: float, middle: np.ndarray, outputs: np.ndarray
) -> None:
    """Take the other states over a step by the midpoint rule, and leave the `outputs` at its middle."""
    first = 2 * len(wiring.places)
    call(wiring.function, 1, row, wiring.constants, outputs)
    if len(wiring.others):
        for i in range(len(row)):
            middle[i] = row[i]
        for k, i in enumerate(wiring.others):
            middle[i] += 0.5 * dt * outputs[first + k]
        call(wiring.function, 1, middle, wiring.constants, outputs)
        for k, i in enumerate(wiring.others):
            row[i] += dt * outputs[first + k]


@kernel
def run(
    wiring: Wiring, neurons: Neurons, eta: Matrix, euler: bool, first: int, dt: float,
    signals: Matrix, out: Matrix, chosen: Table, raster: Table,
) -> int:  # fmt: skip
    """Advance all neurons from step number `first`, by one step for each row of `signals`.

    Such a row holds the time and the stimulated parameters at the step's middle. The spikes of one step
    drive the next. The steps are dealt evenly to the rows of `out` (any, states + P), each of which gets
    the states at its end, and the mean of each rate from spikes.

    Spikes of the neurons `chosen` (P, k) go into `raster` (any, 3) as the step, the population and the column
    in `chosen`. Returns their number, which may exceed the room that there was for them.
    """
    (count, size), row = neurons.potentials.shape, neurons.row
    n, stride, spikes = out.shape[1] - count, len(signals) // len(out), 0
    fired, middle = np.empty(size, np.int32), np.empty(len(row))
    outputs = np.empty(2 * count + len(wiring.others))
    for step in range(len(signals)):
        for k in range(signals.shape[1]):
            row[n + count + k] = signals[step, k]
        _recall(wiring, neurons, first + step)
        _advance_circuit(wiring, row, dt, middle, outputs)
        for p in range(count):
            x, h = neurons.potentials[p], dt / wiring.units[p, _TIME]
            if euler:
                total = _euler_step(x, eta[p], fired, outputs[2 * p], outputs[2 * p + 1], h)
            else:
                total = _flow_step(x, eta[p], fired, outputs[2 * p], outputs[2 * p + 1], h)
            row[n + p] = np.pi * wiring.units[p, _RATE] * total / (size * h)
            out[step // stride, n + p] += row[n + p] / stride
            for k in range(chosen.shape[1] if total else 0):
                for _ in range(fired[chosen[p, k]]):
                    if spikes < len(raster):
                        raster[spikes, 0], raster[spikes, 1], raster[spikes, 2] = first + step, p, k
                    spikes += 1
        is_sampled = (step + 1) % stride == 0
        if is_sampled or wiring.reads_order:
            observe(wiring, neurons, euler)
        for i in range(n if is_sampled else 0):
            out[step // stride, i] = row[i]
    return spikes
