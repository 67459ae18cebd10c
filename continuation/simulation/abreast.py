"""Adaptive time steps for one orbit in each lane, each with its own parameters and step size.

Every orbit has a twin that takes the very same steps from next to it. Their difference is the
derivative of the computed flow, and so gives Lyapunov exponents and Floquet multipliers.

A *row* holds all lanes' states, then their times and their varied parameters, and then the same for
the twins. Each of these is LANES numbers side by side. No lane's result depends on another lane.
"""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, inlined, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear, load, signed_root, store, where_below
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.dense import aligned
from continuation.simulation import dormand_prince, rosenbrock
from continuation.simulation.dormand_prince import (
    GREATEST_FACTOR,
    LEAST_FACTOR,
    SAFETY,
    STABILITY_EDGE,
    STRETCH,
)

STRIDE = 16  # attempts at a step in one call: a twin cannot stray far in so few
TWIN_OFFSET = 1e-7  # near the root of rounding, where a finite difference is at its best

# The rows of `Bundle.control`: the next step; the time at which the clock goes back to 0; the
# longest step; and the attempts in the last stride that were too long for an explicit method.
STEP, WRAP, LONGEST, STIFF = range(4)

_TRAVEL = 4.0  # steps: a state that passes through zero is as large as it gets in so many
_HOPELESS = 1e30  # the square of a relative error, in place of a larger one or of NaN

# The rows of `Bundle.work` behind those of the inner stages: the rates at a step's end; that end, and
# the stage before it, which is at the same time; and the step's error.
_END_RATES, _END, _BEFORE_END, _ERROR = range(rosenbrock.STAGES, rosenbrock.STAGES + 4)


class LaneField(NamedTuple):
    """A vector field of half a row, whose rate is 1 for the time.

    The parameters have no rates. In the first one's place stands a sign that changes at a pole.
    """

    coefficients: int  # address of the function of all that stays the same along an orbit
    coefficient_count: int
    rates: int  # address; it takes the coefficients as its constants
    full: int  # address of the rates with their Jacobian, or 0 if steps are explicit
    pattern: Table  # (entries, 2) of that Jacobian, by the states and the time
    fill: Table  # (n + 1, n + 1): 1 where its LU factors have an entry
    constants: Vector
    floors: Vector  # of each state: an error below this does not count
    tolerance: float
    width: int  # states, time and varied parameters


class Bundle(NamedTuple):
    """LANES orbits on their way."""

    trail: Matrix  # (STRIDE + 1, row): where they are before a stride, and after each attempt
    slopes: Matrix  # the rates at those rows
    control: Matrix  # (4, LANES)
    coefficients: Matrix  # (any, LANES)
    work: Matrix
    jacobians: Matrix  # (2, outputs of `full`)
    factors: Matrix  # (2, (n + 1)^2 LANES)


@routine
def new_bundle(field: LaneField) -> Bundle:
    """Room for the orbits of this field, filled with zeros."""
    row, size = 2 * field.width * LANES, len(field.fill)
    bundle = Bundle(
        aligned(STRIDE + 1, row),
        aligned(STRIDE + 1, row),
        aligned(STIFF + 1, LANES),
        aligned(field.coefficient_count, LANES),
        aligned(_ERROR + 1, row),
        aligned(2, (field.width + len(field.pattern)) * LANES),
        aligned(2, size * size * LANES),
    )
    clear(bundle.trail)
    clear(bundle.control)
    clear(bundle.work)
    return bundle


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
    """Attempt `STRIDE` steps of Dormand and Prince's method in every lane, each with its own step
    control.
    """
    trail, slopes, control, work = bundle.trail, bundle.slopes, bundle.control, bundle.work
    row = trail.shape[1]
    half, clock = row // 2, len(field.floors) * LANES
    for i in range(0, row, LANES):
        store(work, _END * row + i, load(trail, i))  # for the parameters, which no step changes
        store(work, _BEFORE_END * row + i, load(trail, i))
    call(field.coefficients, 1, trail, field.constants, bundle.coefficients)
    call(field.rates, 2, trail, bundle.coefficients, slopes)
    store(control, STIFF * LANES, 0.0)
    for attempt in range(STRIDE):
        here, there = attempt * row, (attempt + 1) * row
        wanted, left = load(control, 0), load(control, WRAP * LANES) - load(trail, here + clock)
        h = where_below(left, STRETCH * wanted, left, wanted)
        if field.full:
            squared_rate = _implicit_step(field, bundle, attempt, h)
        else:
            squared_rate = _explicit_step(field, bundle, attempt, h)
        norm = _error_norm(field, bundle, attempt, twin_tolerance * TWIN_OFFSET)
        for i in range(0, row, LANES):
            end, rates = load(work, _END * row + i), load(work, _END_RATES * row + i)
            store(trail, there + i, where_below(norm, 1.0, end, load(trail, here + i)))
            store(slopes, there + i, where_below(norm, 1.0, rates, load(slopes, here + i)))
        landed = where_below(norm, 1.0, where_below(h, left, 0.0, 1.0), 0.0)
        for i in (there + clock, there + half + clock):
            store(trail, i, where_below(landed, 0.5, load(trail, i), 0.0))
        is_stiff = where_below(STABILITY_EDGE**2, h * h * squared_rate, 1.0, 0.0)
        store(control, STIFF * LANES, load(control, STIFF * LANES) + is_stiff)
        for _ in range(3):  # the eighth root of the square is near enough to both methods' orders
            norm = signed_root(norm, norm)
        factor = where_below(SAFETY / GREATEST_FACTOR, norm, SAFETY / norm, GREATEST_FACTOR)
        h = h * where_below(factor, LEAST_FACTOR, LEAST_FACTOR, factor)
        h, longest = where_below(landed, 0.5, h, wanted), load(control, LONGEST * LANES)
        store(control, STEP * LANES, where_below(h, longest, h, longest))


@inlined
def _error_norm(field: LaneField, bundle: Bundle, attempt: int, twin_error: float) -> float:
    """The mean square of each lane's error, against what is allowed for the orbit and for its twin."""
    trail, work, n = bundle.trail, bundle.work, len(field.floors)
    row = trail.shape[1]
    own = twin = travel = 0.0 * load(bundle.control, STIFF * LANES)
    for i in range(n):
        old, new = load(trail, attempt * row + i * LANES), load(work, _END * row + i * LANES)
        ahead = old + _TRAVEL * (new - old)
        larger = where_below(old * old, ahead * ahead, ahead, old)
        size = where_below(larger, 0.0, 0.0 - larger, larger)
        error = load(work, _ERROR * row + i * LANES)
        relative = error / (field.floors[i] + field.tolerance * size)
        weight = 1.0 / (1.0 + size)
        apart = (load(work, _ERROR * row + row // 2 + i * LANES) - error) * weight
        travel = travel + (new - old) * (new - old) * (weight * weight)
        own, twin = own + relative * relative, twin + apart * apart
    # A twin that has left the equations' domain must not hold up its orbit.
    norm = (own + where_below(twin, 1.0, twin, 0.0) * (1 / twin_error**2)) * (1 / n)
    # A long step can jump a pole unawares. A very short one sees it, if it is one.
    side = (n + 1) * LANES
    sides = load(bundle.slopes, attempt * row + side) * load(work, _END_RATES * row + side)
    norm = where_below(sides, 0.0, where_below(travel, field.tolerance**2, norm, _HOPELESS), norm)
    return where_below(norm, _HOPELESS, norm, _HOPELESS)


@inlined
def _explicit_step(field: LaneField, bundle: Bundle, attempt: int, h: float) -> float:
    """One step of Dormand and Prince's method. Returns the square of the fastest rate.

    The stages stand one by one, so that the compiler can write out each one's sum.
    """
    work, row = bundle.work, bundle.trail.shape[1]
    _stage(field, bundle, attempt, h, 1, _END)
    _stage(field, bundle, attempt, h, 2, _END)
    _stage(field, bundle, attempt, h, 3, _END)
    _stage(field, bundle, attempt, h, 4, _END)
    _stage(field, bundle, attempt, h, 5, _BEFORE_END)
    _stage(field, bundle, attempt, h, 6, _END)
    rise = run = 0.0 * h
    for i in range(0, len(field.floors) * LANES, LANES):
        for place in (i, row // 2 + i):
            error = h * _weighted(bundle, attempt, dormand_prince.STAGES, place)
            store(work, _ERROR * row + place, error)
        steeper = load(work, _END_RATES * row + i) - load(work, (_END_RATES - 1) * row + i)
        further = load(work, _END * row + i) - load(work, _BEFORE_END * row + i)
        rise, run = rise + steeper * steeper, run + further * further
    return rise / run


@inlined
def _stage(field: LaneField, bundle: Bundle, attempt: int, h: float, stage: int, out: int) -> None:
    """Write the state of this stage to the row `out` of the work, and the rates there to its own."""
    trail, work, clock = bundle.trail, bundle.work, len(field.floors) * LANES
    row = trail.shape[1]
    for i in range(0, clock, LANES):
        twin = row // 2 + i
        change, twins_change = (
            _weighted(bundle, attempt, stage, i),
            _weighted(bundle, attempt, stage, twin),
        )
        store(work, out * row + i, load(trail, attempt * row + i) + h * change)
        store(work, out * row + twin, load(trail, attempt * row + twin) + h * twins_change)
    time = load(trail, attempt * row + clock) + dormand_prince.TIMES[stage] * h
    store(work, out * row + clock, time)
    store(work, out * row + row // 2 + clock, time)
    call(field.rates, 2, work[out], bundle.coefficients, work[stage])


@inlined
def _weighted(bundle: Bundle, attempt: int, stage: int, place: int) -> float:
    """The rates at the stages before this one, summed by its row of the tableau."""
    row = bundle.trail.shape[1]
    total = dormand_prince.TABLEAU[stage, 0] * load(bundle.slopes, attempt * row + place)
    for k in range(1, stage):
        total = total + dormand_prince.TABLEAU[stage, k] * load(bundle.work, k * row + place)
    return total


@leaf
def _implicit_step(field: LaneField, bundle: Bundle, attempt: int, h: float) -> float:
    """One step of Rosenbrock's method, with the time as a state. Returns a rough squared rate."""
    trail, work, size = bundle.trail, bundle.work, len(field.fill)
    row, inverse = trail.shape[1], 1.0 / h
    half, here = row // 2, attempt * row
    call(field.full, 2, trail[attempt], field.constants, bundle.jacobians)
    for side in range(2):
        entries, factors = bundle.jacobians[side][field.width * LANES :], bundle.factors[side]
        shift = inverse * (1 / rosenbrock.GAMMA)
        squared_rate = rosenbrock.factorise(entries, field.pattern, field.fill, shift, factors)
    for stage in range(rosenbrock.STAGES + 1):
        for side in range(2):
            for i in range(side * half, side * half + size * LANES, LANES):
                state = load(trail, here + i)
                for k in range(stage):
                    state = state + rosenbrock.STATES[stage, k] * load(work, k * row + i)
                store(work, _END * row + i, state)
        if stage:
            call(field.rates, 2, work[_END], bundle.coefficients, work[_END_RATES])
        rates = work[_END_RATES] if stage else bundle.slopes[attempt]
        for side in range(2 if stage < rosenbrock.STAGES else 0):
            for i in range(side * half, side * half + size * LANES, LANES):
                earlier = 0.0 * h
                for k in range(stage):
                    earlier = earlier + rosenbrock.RATES[stage, k] * load(work, k * row + i)
                store(work, stage * row + i, load(rates, i) + inverse * earlier)
            rosenbrock.solve(bundle.factors[side], field.fill, work[stage][side * half :])
    for i in range(0, row, LANES):
        store(work, _ERROR * row + i, load(work, (rosenbrock.STAGES - 1) * row + i))
    return squared_rate


@leaf
def restart(bundle: Bundle) -> None:
    """Make the end of the last stride the beginning of the next."""
    row = bundle.trail.shape[1]
    for i in range(0, row, LANES):
        store(bundle.trail, i, load(bundle.trail, STRIDE * row + i))


def filled(pattern: np.ndarray, size: int) -> np.ndarray:
    """The `fill` of a LaneField whose Jacobian has this pattern."""
    fill = np.eye(size, dtype=bool)
    fill[pattern[:, 0], pattern[:, 1]] = True
    for k in range(size):
        fill[k:, k:] |= fill[k:, k, None] & fill[k, k:]
    return fill.astype(np.int64)
