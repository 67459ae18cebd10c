"""Steps of a population of neurons. Time is in units of tau, and excitabilities are sorted."""

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Matrix, Vector

FAR = 1e100  # stands for an infinite potential
_RATIONAL = 0.1  # up to this |I dt^2|, the rational form of tan is exact to 1e-11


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
def _rational(v: np.ndarray, eta: np.ndarray, fired: np.ndarray, drive: float, dt: float) -> int:
    """V -> (V + I h)/(1 - V h), with h = tan(sqrt(I) dt)/sqrt(I) as a ratio: one division in all."""
    count = 0
    for j in range(len(v)):
        current = eta[j] + drive
        x = current * (dt * dt)
        top, bottom = (945.0 + x * (x - 105.0)) * dt, 945.0 + x * (15.0 * x - 420.0)
        below = bottom - v[j] * top
        spike = below <= 0.0
        v[j] = (v[j] * bottom + current * top) / (below if below != 0.0 else -1.0 / FAR)
        fired[j] = spike
        count += spike
    return count


@helper
def flow_step(v: np.ndarray, eta: np.ndarray, fired: np.ndarray, drive: float, dt: float) -> int:
    """The exact flow of V' = V^2 + eta + drive. Returns the spikes, and notes each neuron's."""
    first, last, count = 0, len(v), 0
    limit = _RATIONAL / (dt * dt)
    while first < last and eta[first] + drive < -limit:
        v[first], fired[first] = _exact(v[first], eta[first] + drive, dt)
        count, first = count + fired[first], first + 1
    while first < last and eta[last - 1] + drive > limit:
        last -= 1
        v[last], fired[last] = _exact(v[last], eta[last] + drive, dt)
        count += fired[last]
    return count + _rational(v[first:last], eta[first:last], fired[first:last], drive, dt)


@helper
def euler_step(
    theta: np.ndarray, eta: np.ndarray, fired: np.ndarray, drive: float, dt: float
) -> int:
    """Euler's step for theta' = 1 - cos(theta) + (1 + cos(theta)) (eta + drive)."""
    count = 0
    for j in range(len(theta)):
        cosine = np.cos(theta[j])
        theta[j] += dt * (1.0 - cosine + (1.0 + cosine) * (eta[j] + drive))
        fired[j] = 0
        if abs(theta[j]) > np.pi:
            turns = np.floor(theta[j] / (2.0 * np.pi) + 0.5)
            theta[j] -= 2.0 * np.pi * turns
            fired[j] = max(0, int(turns))
            count += fired[j]
    return count


@kernel
def observe(state: Matrix, euler: bool, out: Vector) -> None:
    """Write (r_E, v_E, r_I, v_I), from pi r + i v = (1 - Z*)/(1 + Z*) with Z = mean exp(i theta)."""
    for p in range(2):
        real = imaginary = 0.0  # of (1 + Z)/2, which keeps its digits when Z is close to -1
        for j in range(state.shape[1]):
            v = np.tan(0.5 * state[p, j]) if euler else state[p, j]
            weight = 1.0 / (1.0 + v * v)
            real += weight
            imaginary += weight * v
        w = state.shape[1] / complex(real, -imaginary) - 1.0
        out[2 * p], out[2 * p + 1] = w.real / np.pi, w.imag


@kernel
def run(
    state: np.ndarray,
    eta: np.ndarray,
    coupling: np.ndarray,
    currents: np.ndarray,
    dt: float,
    euler: bool,
    rates: np.ndarray,
    stride: int,
    out: np.ndarray,
    chosen: np.ndarray,
    raster: np.ndarray,
) -> int:
    """Advance both populations, state and eta (2, N), by one step for each row of currents (steps, 2).

    The spikes of one step, as `rates` (2,), drive the next through coupling (2, 2). After every
    `stride` steps a row of out (any, 6) gets the four mean-field values and the two spike rates.
    Spikes of the neurons `chosen` (2, k) go into raster (any, 3) as step, population and column in
    `chosen`. Returns their number, which may exceed the room there was for them.
    """
    size, spikes = state.shape[1], 0
    fired = np.empty(size, np.int64)
    for step in range(len(currents)):
        row, r_e, r_i = step // stride, rates[0], rates[1]
        for p in range(2):
            drive = currents[step, p] + coupling[p, 0] * r_e + coupling[p, 1] * r_i
            if euler:
                count = euler_step(state[p], eta[p], fired, drive, dt)
            else:
                count = flow_step(state[p], eta[p], fired, drive, dt)
            rates[p] = count / (size * dt)
            out[row, 4 + p] += rates[p] / stride
            for k in range(chosen.shape[1] if count else 0):
                for _ in range(fired[chosen[p, k]]):
                    if spikes < len(raster):
                        raster[spikes, 0], raster[spikes, 1], raster[spikes, 2] = step, p, k
                    spikes += 1
        if (step + 1) % stride == 0:
            observe(state, euler, out[row])
    return spikes
