"""Newton's method for a cycle, by single shooting, inside kernels.

An orbit that is weakly damped would take thousands of laps to close. From one loop that nearly closes,
this gives the cycle and its multipliers in a few. With the flow F(z, T), it solves

    F(z, T) - z = 0,

where each correction of z lies across the flow, or T is fixed by a forcing. The monodromy matrix comes
from twins that leave z along each axis, one in each lane.
"""

from typing import NamedTuple

import numpy as np

from continuation.attractors.orbit import OrbitSetting
from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear
from continuation.compiler.shapes import Vector
from continuation.numerics.dense import eliminate, padded
from continuation.numerics.eigen import spectrum_of
from continuation.simulation.abreast import (
    LONGEST,
    STEP,
    STRIDE,
    TWIN_OFFSET,
    WRAP,
    Bundle,
    LaneField,
    new_bundle,
    occupy,
    restart,
    stride,
)
from continuation.tolerances import TINY

_ITERATIONS = 10  # next to a Hopf point each gains only a third, until the cycle is near
_FARTHEST = 0.5  # of the loop's size or period: a longer correction has no meaning
_CONTRACTION = 0.9  # from one correction to the next
_NOISE = 10  # tolerances: what the choice of steps alone leaves of a loop's gap
_MULTIPLIER_TOLERANCE = 1e-4  # of a step; the estimate overstates the error about tenfold
_DETOUR = 3  # times the loop's steps: an iterate that takes more has left it


class Loop(NamedTuple):
    """A stretch of an orbit that nearly closes."""

    period: float
    laps: int  # periods of the forcing, or 1
    steps: int  # that it took
    longest: float  # step that is allowed


class Shot(NamedTuple):
    """The result of shooting."""

    error: float  # the last correction, in the sizes; infinite unless it has converged
    period: float
    growth: float  # the logarithm of the largest multiplier, other than the trivial one
    nonlinearity: float  # the second correction over the first
    work: int  # steps in all lanes


@routine
def shoot(
    setting: OrbitSetting, lanes: LaneField, values: Vector, loop: Loop, sizes: Vector,
    reaches: Vector, z: Vector,
) -> Shot:  # fmt: skip
    """Move z, the start of the loop, onto the cycle next to it.

    Errors are measured in the states' `sizes`. Whether the corrections are short enough, and shrink, is
    measured in their `reaches`, which for slow states are far larger.
    """
    n, bundle, period = len(z), new_bundle(lanes), loop.period
    right = padded(n + 1)
    system, monodromy = np.empty((n + 1, right + LANES)), np.empty((n, n))
    length, change, gap, work = _FARTHEST / _CONTRACTION, np.inf, np.inf, 0
    nonlinearity = 0.0
    for iteration in range(_ITERATIONS):
        clear(system)
        for first in range(0, n, LANES):
            _set_out(bundle, values, z, sizes, first, period / loop.laps, loop)
            work += LANES * _go_round(lanes, bundle, z, sizes, first, loop, system)
        gap = _complete(system, monodromy, period, setting.forced)
        eliminate(system, n + 1)
        previous = length
        length = change = abs(system[n, right])
        for i in range(n):
            change += abs(system[i, right])
            length += abs(system[i, right]) * sizes[i] / reaches[i]
        nonlinearity = length / previous if iteration == 1 else nonlinearity
        if not length < _CONTRACTION * previous:
            break
        for i in range(n):
            correction = system[i, right] * sizes[i]
            crosses_zero = setting.is_population[i] and correction / z[i] <= -1.0
            z[i] = z[i] * TWIN_OFFSET if crosses_zero else z[i] + correction
        period *= 1 + system[n, right]
        if change < setting.closed:
            break
    # Where the damping is weak, the integrator's noise ends the convergence early.
    in_noise = gap < _NOISE * setting.tolerance
    if not (change < setting.closed or in_noise):
        return Shot(np.inf, period, 0.0, nonlinearity, work)
    largest = TINY
    for multiplier in spectrum_of(monodromy, n):
        largest = max(largest, np.hypot(multiplier.real, multiplier.imag))
    return Shot(min(change, _FARTHEST), period, np.log(largest), nonlinearity, work)


@leaf
def _set_out(
    bundle: Bundle, values: np.ndarray, z: np.ndarray, sizes: np.ndarray, first: int, lap: float,
    loop: Loop,
) -> None:  # fmt: skip
    """Start every lane at z, with its twin moved along one of the axes from number `first` on."""
    n = len(z)
    for lane in range(LANES):
        occupy(bundle, lane, z, 0.0, values)
        if first + lane < n:
            offset = TWIN_OFFSET * sizes[first + lane]
            bundle.trail[0, (n + 1 + first + lane) * LANES + lane] = offset
        bundle.control[STEP, lane] = min(loop.period / loop.steps / STRIDE, loop.longest)
        bundle.control[WRAP, lane], bundle.control[LONGEST, lane] = lap, loop.longest


@helper
def _go_round(
    lanes: LaneField, bundle: Bundle, z: np.ndarray, sizes: np.ndarray, first: int, loop: Loop,
    system: np.ndarray,
) -> int:  # fmt: skip
    """Take the lanes once round the loop, and return the steps. Their ends go into the `system`.

    Each twin gives a column of the monodromy matrix. The first lane also gives the flow, in column n,
    and the gap, on the right-hand side. That is NaN if a lane does not arrive.
    """
    trail, n, steps = bundle.trail, len(z), 0
    half, right, count = trail.shape[1] // 2, padded(n + 1), min(LANES, n - first)
    laps, arrived = np.empty(count, np.int64), 0
    clear(laps)
    while arrived < count:
        if steps > _DETOUR * (loop.steps + STRIDE):
            system[0, right] = np.nan
            break
        stride(lanes, bundle, _MULTIPLIER_TOLERANCE)
        steps += STRIDE
        for lane in range(count):
            for row in range(1, STRIDE + 1):
                wraps = trail[row, n * LANES + lane] < trail[row - 1, n * LANES + lane]
                laps[lane] += wraps
                if not (wraps and laps[lane] == loop.laps):
                    continue
                arrived += 1
                for i in range(n):
                    end, offset = trail[row, i * LANES + lane], trail[row, half + i * LANES + lane]
                    system[i, first + lane] = offset / (TWIN_OFFSET * sizes[i])
                    if first + lane == 0:
                        system[i, n] = bundle.slopes[row, i * LANES] / sizes[i]
                        system[i, right] = (z[i] - end) / sizes[i]
        restart(bundle)
    return steps


@leaf
def _complete(system: np.ndarray, monodromy: np.ndarray, period: float, forced: bool) -> float:
    """Turn what `_go_round` has written into Newton's system, and return the loop's gap.

    Also write the monodromy matrix, projected across the flow so that its trivial multiplier is 0.
    """
    n, gap, square = len(monodromy), 0.0, TINY
    for i in range(n):
        system[i, n] = system[n, i] = 0.0 if forced else period * system[i, n]
        gap, square = gap + abs(system[i, padded(n + 1)]), square + system[i, n] ** 2
    system[n, n] = 1.0 if forced else 0.0
    for j in range(n):
        along = 0.0
        for i in range(n):
            along += system[i, n] * system[i, j] / square
        for i in range(n):
            monodromy[i, j] = system[i, j] - along * system[i, n]
        system[j, j] -= 1.0
    return gap
