"""Adaptive time steps for one orbit in each lane, each with its own parameters and step size.

Every orbit has a twin that takes the very same steps from next to it. Its offset is the derivative of
the computed flow, and so gives Lyapunov exponents and Floquet multipliers. `twins` has their equations,
and says what a *row* holds. Each entry of a row is LANES numbers side by side, and no lane's result
depends on another lane.
"""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, inlined, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear, load, store, where_below
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.dense import aligned
from continuation.simulation import rosenbrock
from continuation.simulation.dormand_prince import (
    STABILITY_EDGE,
    STAGES,
    STRETCH,
    combine,
    step_factor,
)
from continuation.tolerances import HALF_DIGITS

STRIDE = 16  # attempts at a step in one call: a twin cannot stray far in so few
TWIN_OFFSET = HALF_DIGITS  # at which a finite difference is at its best

# The rows of `Bundle.control`: the next step; the time at which the clock goes back to 0; the
# longest step; and the attempts in the last stride that were too long for an explicit method.
STEP, WRAP, LONGEST, STIFF = range(4)

_TRAVEL = 4.0  # steps: a state that passes through zero is as large as it gets in so many
_HOPELESS = 1e30  # the square of a relative error, in place of a larger one or of NaN

# The rows of `Bundle.work` behind those of the inner stages: the rates at a step's end, that end, and
# the step's error.
_END_RATES, _END, _ERROR = range(rosenbrock.STAGES, rosenbrock.STAGES + 3)


class LaneField(NamedTuple):
    """The addresses of the functions in a `TwinCode`, and all that goes with them."""

    coefficients: int
    coefficient_count: int
    rates: int
    full: int  # of the Jacobian, or 0 if steps are explicit
    pattern: Table  # (entries, 2) of that Jacobian, by the states and the time
    fill: Table  # (n + 1, n + 1): 1 where its LU factors have an entry
    constants: Vector
    floors: Vector  # of each state: an error below this does not count
    tolerance: float
    varied: int  # the number of the parameters that differ between the lanes


class Bundle(NamedTuple):
    """LANES orbits on their way."""

    trail: Matrix  # (STRIDE + 1, row): where they are before a stride, and after each attempt
    slopes: Matrix  # the rates at those rows
    control: Matrix  # (4, LANES)
    places: Matrix  # (z, t, the varied parameters), of the orbits and then of their twins
    coefficients: Matrix  # (any, LANES)
    work: Matrix
    jacobians: Matrix  # (2, outputs of `full`), at the `places`
    factors: Matrix  # (1, (n + 1)^2 LANES)


@routine
def new_bundle(field: LaneField) -> Bundle:
    """Room for the orbits of this field, filled with zeros."""
    size = len(field.floors) + 1
    row = 2 * size * LANES
    bundle = Bundle(
        aligned(STRIDE + 1, row),
        aligned(STRIDE + 1, row),
        aligned(STIFF + 1, LANES),
        aligned(2, (size + field.varied) * LANES),
        aligned(field.coefficient_count, LANES),
        aligned(_ERROR + 1, row),
        aligned(2, (size + len(field.pattern)) * LANES),
        aligned(1, len(field.fill) ** 2 * LANES),
    )
    clear(bundle.trail)
    clear(bundle.control)
    clear(bundle.places)
    clear(bundle.work)
    return bundle


@leaf
def occupy(bundle: Bundle, lane: int, z: np.ndarray, time: float, values: np.ndarray) -> None:
    """Put an orbit into a lane, with these values of the varied parameters. Its twin has no offset yet."""
    start, n = bundle.trail[0], len(z)
    for i in range(n):
        start[i * LANES + lane], start[(n + 1 + i) * LANES + lane] = z[i], 0.0
    start[n * LANES + lane] = time
    for k in range(n + 1, bundle.places.shape[1] // LANES):
        bundle.places[0, k * LANES + lane] = bundle.places[1, k * LANES + lane] = values[k - n - 1]


@routine
def stride(field: LaneField, bundle: Bundle, twin_tolerance: float) -> None:
    """Make STRIDE attempts at a step from the first row of the trail, and fill its other rows.

    A failed attempt repeats the row before it. `twin_tolerance` bounds the relative error of the twin's
    offset, for an orbit that is too still to set the step. The control is that of Hairer, Nørsett and
    Wanner, Solving Ordinary Differential Equations I, section II.4.
    """
    _stride(field, bundle, twin_tolerance)


@leaf
def _stride(field: LaneField, bundle: Bundle, twin_tolerance: float) -> None:
    """The body of `stride`, which as a leaf counts no references."""
    trail, slopes, control, work = bundle.trail, bundle.slopes, bundle.control, bundle.work
    row, clock = trail.shape[1], len(field.floors) * LANES
    call(field.coefficients, 1, bundle.places, field.constants, bundle.coefficients)
    call(field.rates, 1, trail, bundle.coefficients, slopes)
    wanted, longest = load(control, STEP * LANES), load(control, LONGEST * LANES)
    held, twin_error = 0.0 * longest, twin_tolerance * TWIN_OFFSET
    for attempt in range(STRIDE):
        here, there = attempt * row, (attempt + 1) * row
        left = load(control, WRAP * LANES) - load(trail, here + clock)
        h = where_below(left, STRETCH * wanted, left, wanted)
        if field.full:
            squared_rate = _implicit_step(field, bundle, attempt, h)
        else:
            squared_rate = _explicit_step(field, bundle, attempt, h, twin_error)
        norm = _error_norm(field, bundle, attempt, twin_tolerance)
        for i in range(0, row, LANES):
            end, rates = load(work, _END * row + i), load(work, _END_RATES * row + i)
            store(trail, there + i, where_below(norm, 1.0, end, load(trail, here + i)))
            store(slopes, there + i, where_below(norm, 1.0, rates, load(slopes, here + i)))
        landed = where_below(norm, 1.0, where_below(h, left, 0.0, 1.0), 0.0)
        store(trail, there + clock, where_below(landed, 0.5, load(trail, there + clock), 0.0))
        held = held + where_below(STABILITY_EDGE**2, h * h * squared_rate, 1.0, 0.0)
        wanted = where_below(landed, 0.5, h * step_factor(norm), wanted)
        wanted = where_below(wanted, longest, wanted, longest)
    store(control, STEP * LANES, wanted)
    store(control, STIFF * LANES, held)


@inlined
def _error_norm(field: LaneField, bundle: Bundle, attempt: int, twin_tolerance: float) -> float:
    """The mean square of each lane's error, against what is allowed for the orbit and for its twin."""
    trail, work, n = bundle.trail, bundle.work, len(field.floors)
    row, here = work.shape[1], attempt * trail.shape[1]
    own = twin = offset = travel = 0.0 * load(bundle.control, LONGEST * LANES)
    for i in range(n):
        old, new = load(trail, here + i * LANES), load(work, _END * row + i * LANES)
        ahead = old + _TRAVEL * (new - old)
        larger = where_below(old * old, ahead * ahead, ahead, old)
        size = where_below(larger, 0.0, 0.0 - larger, larger)
        relative = load(work, _ERROR * row + i * LANES) / (field.floors[i] + field.tolerance * size)
        weight = 1.0 / (1.0 + size)
        apart, moved = (
            load(work, _ERROR * row + row // 2 + i * LANES) * weight,
            (new - old) * weight,
        )
        own, twin, travel = own + relative * relative, twin + apart * apart, travel + moved * moved
        aside = load(work, _END * row + row // 2 + i * LANES) * weight
        offset = offset + aside * aside
    # The twin's error is relative once it has grown. One without a value must not hold up its orbit.
    twin = twin / (where_below(offset, TWIN_OFFSET**2, TWIN_OFFSET**2, offset) * twin_tolerance**2)
    norm = (own + where_below(twin, np.inf, twin, 0.0)) * (1 / n)
    # A long step can jump a pole unawares. A very short one sees it, if it is one.
    jump = load(bundle.slopes, here + row - LANES) - load(work, (_END_RATES + 1) * row - LANES)
    if_short = where_below(travel, field.tolerance**2, norm, _HOPELESS)
    norm = where_below(0.0, jump * jump, if_short, norm)
    return where_below(norm, _HOPELESS, norm, _HOPELESS)


@inlined
def _explicit_step(
    field: LaneField, bundle: Bundle, attempt: int, h: float, twin_error: float
) -> float:
    """One step of Dormand and Prince's method. Returns the square of the fastest rate.

    That shows in the last two stages, which are at the same time. Each state is weighed as its error
    is, since a tiny one may be what holds the step back. Where the orbit stands still, its twin does.
    """
    start, work, row = bundle.trail[attempt], bundle.work, bundle.work.shape[1]
    for i in range(0, row, LANES):
        store(work, i, load(bundle.slopes, attempt * row + i))
    # With the stages' numbers as constants, the compiler writes out each one's sum.
    _stage(field, bundle, start, h, 1)
    _stage(field, bundle, start, h, 2)
    _stage(field, bundle, start, h, 3)
    _stage(field, bundle, start, h, 4)
    _stage(field, bundle, start, h, 5)
    _stage(field, bundle, start, h, 6)
    rise = run = twin_rise = twin_run = 0.0 * h
    for i in range(0, len(field.floors) * LANES, LANES):
        end = load(work, _END * row + i)
        size = where_below(end, 0.0, 0.0 - end, end)
        weight = 1.0 / (field.floors[i // LANES] + field.tolerance * size)
        steeper, further = _last_changes(work, i, weight)
        rise, run = rise + steeper * steeper, run + further * further
        steeper, further = _last_changes(work, row // 2 + i, 1.0 / (twin_error * (1.0 + size)))
        twin_rise, twin_run = twin_rise + steeper * steeper, twin_run + further * further
    combine(start, 0.0, h, work, STAGES, work[_ERROR])
    return where_below(twin_rise, np.inf, (rise + twin_rise) / (run + twin_run), rise / run)


@inlined
def _stage(field: LaneField, bundle: Bundle, start: np.ndarray, h: float, stage: int) -> None:
    """Write the rates of one stage of an explicit step. The last one's state is the step's end."""
    state = bundle.work[_END if stage == STAGES - 1 else _ERROR]
    combine(start, 1.0, h, bundle.work, stage, state)
    call(field.rates, 1, state, bundle.coefficients, bundle.work[stage])


@inlined
def _last_changes(work: np.ndarray, place: int, weight: float) -> tuple[float, float]:
    """The weighted changes of one entry's rate, and of that entry, between an explicit step's last stages."""
    row = work.shape[1]
    steeper = load(work, _END_RATES * row + place) - load(work, (_END_RATES - 1) * row + place)
    further = load(work, _END * row + place) - load(work, _ERROR * row + place)
    return weight * steeper, weight * further


@leaf
def _implicit_step(field: LaneField, bundle: Bundle, attempt: int, h: float) -> float:
    """One step of Rosenbrock's method, with the time as a state. Returns a rough squared rate.

    The twin's stages solve the orbit's linear systems. On their right-hand side also stands the change
    of the Jacobian from the orbit to the twin, times the orbit's stage.
    """
    start, work, factors = bundle.trail[attempt], bundle.work, bundle.factors[0]
    row, inverse = work.shape[1], 1.0 / h
    half, clock = row // 2, row // 2 - LANES
    for i in range(0, half, LANES):
        store(bundle.places, i, load(start, i))
        offset = load(start, half + i) if i < clock else 0.0 * h
        store(bundle.places[1], i, load(start, i) + offset)
    call(field.full, 2, bundle.places, field.constants, bundle.jacobians)
    own, changes = bundle.jacobians[0][half:], bundle.jacobians[1][half:]
    for e in range(0, len(own), LANES):  # an entry without a value is that of a closed gate
        entry, change = load(own, e), load(changes, e) - load(own, e)
        store(own, e, where_below(entry * entry, np.inf, entry, 0.0))
        store(changes, e, where_below(change * change, np.inf, change, 0.0))
    shift = inverse * (1 / rosenbrock.GAMMA)
    squared_rate = rosenbrock.factorise(own, field.pattern, field.fill, shift, factors)
    for stage in range(rosenbrock.STAGES):
        rates, k = work[_END_RATES] if stage else bundle.slopes[attempt], work[stage]
        for i in range(0, row, LANES):
            earlier = 0.0 * h
            for j in range(stage):
                earlier = earlier + rosenbrock.RATES[stage, j] * load(work, j * row + i)
            store(k, i, load(rates, i) + inverse * earlier)
        store(k, half + clock, 0.0)
        rosenbrock.solve(factors, field.fill, k)
        for e in range(len(field.pattern)):
            i, j = half + field.pattern[e, 0] * LANES, field.pattern[e, 1] * LANES
            store(k, i, load(k, i) + load(changes, e * LANES) * load(k, j))
        rosenbrock.solve(factors, field.fill, k[half:])
        for i in range(0, row, LANES):
            state = load(start, i)
            for j in range(stage + 1):
                state = state + rosenbrock.STATES[stage + 1, j] * load(work, j * row + i)
            store(work, _END * row + i, state)
        call(field.rates, 1, work[_END], bundle.coefficients, work[_END_RATES])
    for i in range(0, row, LANES):
        store(work, _ERROR * row + i, load(work, (rosenbrock.STAGES - 1) * row + i))
    return squared_rate


@leaf
def restart(bundle: Bundle) -> None:
    """Make the end of the last stride the beginning of the next."""
    for i in range(0, bundle.work.shape[1], LANES):
        store(bundle.trail, i, load(bundle.trail, STRIDE * bundle.trail.shape[1] + i))


def filled(pattern: np.ndarray, size: int) -> np.ndarray:
    """The `fill` of a LaneField whose Jacobian has this pattern."""
    fill = np.eye(size, dtype=bool)
    fill[pattern[:, 0], pattern[:, 1]] = True
    for k in range(size):
        fill[k:, k:] |= fill[k:, k, None] & fill[k, k:]
    return fill.astype(np.int64)
