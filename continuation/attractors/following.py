"""The kernel that follows orbits in lanes, and watches each for a loop that closes.

Whenever an orbit's window ends, `verdicts.judge` looks at it. An orbit that has met its fate, or has to
pause, leaves its lane to the next one.
"""

from typing import Any

import numpy as np

from continuation.attractors.orbit import (
    ANCHOR,
    HIGH,
    LEAST_SIZE,
    LOW,
    MARKS,
    NEAR,
    NORMAL,
    OFFSET,
    PRESENT,
    RETURN,
    STATE,
    VALUES,
    WINDOW,
    Orbits,
    OrbitSetting,
    reach_of,
    relative_swing,
    size_of,
    within_bounds,
)
from continuation.attractors.revival import watch_stay
from continuation.attractors.verdicts import ATTRACTS, is_at_pole, judge
from continuation.compiler.jit import inlined, leaf
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import LANES, clear, load, signed_root, store, where_below
from continuation.compiler.shapes import Cube, Indices
from continuation.compiler.underflow import flush_to_zero, restore_underflow
from continuation.records.kinds import Fate
from continuation.simulation.abreast import (
    LONGEST,
    STEP,
    STIFF,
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

# Between two strides, rows of the bundle's work hold the twins' offsets across the flow, how much these
# have grown, that flow, and the state at which an orbit has crossed its section.
_OFFSETS, _GROWN, _SLOPES, _CROSSING = range(4)

_TWIN_STABLE = 0.1  # a tolerance that only keeps explicit steps stable for the twin
_LOST = 1e-7  # a twin that shrinks more in a stride points where the error of the steps has put it
_BETTER = 0.3  # a longer loop replaces a shorter one if its gap is smaller by this factor
_SPIRAL = 0.01  # of the swing: a larger gap may be that of a small spiral round a focus
_NOISE = 10  # closed gaps: the integrator alone makes smaller loops round an equilibrium
# A twin that has shrunk by this logarithm points the slowest way, however it began. Until then, a quick
# approach in one direction may hide a drift in another.
_ALIGNED = -7.0
# Round a neutral cycle the twin turns on a flat ellipse, and so shrinks for a few loops at a time. It must
# shrink by this logarithm, more than such an ellipse explains, after the first loop that closes.
_LASTING = -3.0
_SAME_PERIOD = 5  # closed gaps: the relative change of the period from one loop to the next


@kernel
def follow(
    setting: OrbitSetting, lanes: LaneField, chosen: Indices, orbits: Orbits, vectors: Cube
) -> None:
    """Follow the `chosen` orbits until each has a fate, has to pause, or needs the other method.

    `marks` holds the vectors of the present windows, each as (n, LANES).
    """
    n, bundle = len(lanes.floors), new_bundle(lanes)
    marks, heights = np.empty((MARKS, n * LANES)), np.empty((STRIDE + 1, LANES))
    occupants, waiting = np.empty(LANES, np.int64), 0
    for lane in range(LANES):  # each gets some orbit, so that none holds NaN
        occupants[lane] = -1
        _enter(setting, bundle, marks, lane, orbits[chosen[0]], vectors[chosen[0]])
    mode = flush_to_zero()
    while True:
        busy = False
        for lane in range(LANES):
            if occupants[lane] < 0 and waiting < len(chosen):
                number, waiting = chosen[waiting], waiting + 1
                occupants[lane] = number
                _enter(setting, bundle, marks, lane, orbits[number], vectors[number])
            busy |= occupants[lane] >= 0
        if not busy:
            restore_underflow(mode)
            return
        stride(lanes, bundle, np.inf if lanes.full else _TWIN_STABLE)
        _keep_signs(setting, bundle)
        _measure(bundle, marks, heights)
        _observe(setting, bundle, marks, heights, occupants, orbits)
        restart(bundle)
        for lane in range(LANES):
            number = occupants[lane]
            if number < 0:
                continue
            orbit = orbits[number]
            if orbit.steps < min(orbit.due, orbit.pause) and not orbit.fate:
                continue
            own, window = vectors[number], vectors[number, WINDOW:]
            _leave(bundle, marks, lane, orbit, own)
            if orbit.steps >= orbit.due and not orbit.fate:
                judge(setting, lanes, orbits[number : number + 1], own, window)
                orbit.due = 0
            if orbit.fate == Fate.CYCLE and (
                is_at_pole(setting, own, window)
                or not within_bounds(setting, window[LOW], window[HIGH], setting.closed)
            ):
                orbit.fate = Fate.ESCAPED
            is_over = orbit.fate or (orbit.steps >= orbit.limit and not orbit.due)
            if is_over or orbit.steps >= orbit.pause or orbit.stiff != (lanes.full != 0):
                occupants[lane] = -1
            else:
                _enter(setting, bundle, marks, lane, orbit, own)


@leaf
def _enter(
    setting: OrbitSetting, bundle: Bundle, marks: np.ndarray, lane: int, orbit: Any,
    vectors: np.ndarray,
) -> None:  # fmt: skip
    """Put an orbit into a lane. If it is between two windows, begin the next.

    A population that has taken part in the last window is measured by its logarithm. In absolute terms
    the flow would hide in its troughs, and could not be taken out of the twin.
    """
    n = marks.shape[1] // LANES
    if not orbit.due:
        for i in range(n):
            vectors[WINDOW + LOW, i] = vectors[WINDOW + HIGH, i] = vectors[STATE, i]
            takes_part = setting.is_population[i] and vectors[HIGH, i] > PRESENT
            vectors[WINDOW + LEAST_SIZE, i] = TINY if takes_part and vectors[LOW, i] > 0 else 1.0
        orbit.time = orbit.growth = orbit.faded = orbit.held = orbit.recent_rate = 0.0
        orbit.laps = orbit.closures = orbit.returns = orbit.path = 0
        orbit.due, orbit.anchor_steps, orbit.gap = orbit.steps + orbit.window, -1, np.inf
    occupy(bundle, lane, vectors[STATE, :n], orbit.clock, vectors[VALUES])
    for i in range(n):
        bundle.trail[0, (n + 1 + i) * LANES + lane] = vectors[OFFSET, i]
        for row in range(len(marks)):
            marks[row, i * LANES + lane] = vectors[WINDOW + row, i]
    bundle.control[STEP, lane], bundle.control[WRAP, lane] = orbit.step, orbit.forcing
    bundle.control[LONGEST, lane] = orbit.longest


@leaf
def _leave(bundle: Bundle, marks: np.ndarray, lane: int, orbit: Any, vectors: np.ndarray) -> None:
    """Copy a lane back to its orbit. The state of a cycle is its anchor."""
    end, n = bundle.trail[0], marks.shape[1] // LANES
    for i in range(n):
        place = i * LANES + lane
        vectors[STATE, i] = marks[ANCHOR, place] if orbit.fate else end[place]
        vectors[OFFSET, i] = end[(n + 1) * LANES + place]
        for row in range(len(marks)):
            vectors[WINDOW + row, i] = marks[row, place]
    orbit.step = bundle.control[STEP, lane]
    orbit.clock = end[n * LANES + lane] if orbit.forcing < np.inf and not orbit.fate else 0.0


@leaf
def _keep_signs(setting: OrbitSetting, bundle: Bundle) -> None:
    """Put back each population that a long step has taken through zero, as its equation never would."""
    trail = bundle.trail
    for i in range(len(setting.signed)):
        if setting.signed[i]:
            last = STRIDE * trail.shape[1] + i * LANES
            end = load(trail, last)
            size = where_below(end, 0.0, 0.0 - end, end)
            kept = where_below(load(trail, i * LANES), 0.0, 0.0 - size, size)
            store(trail, last, where_below(size, setting.signed[i], kept, end))


@leaf
def _measure(bundle: Bundle, marks: np.ndarray, heights: np.ndarray) -> None:
    """Widen each lane's range by the last stride, and find the height of each row above its section."""
    trail, length = bundle.trail, marks.shape[1]
    clear(heights)
    for i in range(0, length, LANES):
        anchor, normal = load(marks, ANCHOR * length + i), load(marks, NORMAL * length + i)
        low, high = load(marks, LOW * length + i), load(marks, HIGH * length + i)
        for row in range(STRIDE + 1):
            z = load(trail, row * trail.shape[1] + i)
            low, high = where_below(z, low, z, low), where_below(high, z, z, high)
            store(heights, row * LANES, load(heights, row * LANES) + normal * (z - anchor))
        store(marks, LOW * length + i, low)
        store(marks, HIGH * length + i, high)


@leaf
def _observe(
    setting: OrbitSetting, bundle: Bundle, marks: np.ndarray, heights: np.ndarray,
    occupants: np.ndarray, orbits: np.ndarray,
) -> None:  # fmt: skip
    """Go through each lane's last stride for crossings, and then bring its twin back beside it."""
    trail, n = bundle.trail, marks.shape[1] // LANES
    for lane in range(LANES):
        if occupants[lane] < 0:
            continue
        orbit, clock = orbits[occupants[lane]], n * LANES + lane
        orbit.time -= trail[0, clock]
        for row in range(1, STRIDE + 1):
            if setting.forced:
                crosses = trail[row, clock] < trail[row - 1, clock]
                orbit.time += orbit.forcing if crosses else 0.0
            else:
                crosses = heights[row - 1, lane] < 0.0 <= heights[row, lane]
            if crosses and setting.forced and orbit.anchor_steps < 0:
                growth = orbit.growth + _growth(setting, bundle, marks, row, lane, 1.0)
                _drop_anchor(bundle, marks, row, lane, orbit, growth)
            elif crosses and orbit.anchor_steps >= 0 and not orbit.fate:
                _cross(setting, bundle, marks, heights, row, lane, orbit)
    _across(setting, bundle, marks, STRIDE, 1.0)
    for i in range(0, n * LANES, LANES):
        store(trail[STRIDE], (n + 1) * LANES + i, load(bundle.work[_OFFSETS], i))
    for lane in range(LANES):
        if occupants[lane] < 0:
            continue
        orbit, clock = orbits[occupants[lane]], n * LANES + lane
        growth = np.log(bundle.work[_GROWN, lane])
        orbit.growth, orbit.shrunk = orbit.growth + growth, min(0.0, orbit.shrunk + growth)
        has_just_closed = orbit.closures == 1 and orbit.anchor_steps > orbit.steps
        if (orbit.anchor_steps < 0 or has_just_closed) and not setting.forced:
            _drop_anchor(bundle, marks, STRIDE, lane, orbit, orbit.growth)
        if has_just_closed:
            _stir_twin(bundle, marks, lane)
            orbit.closing_growth = orbit.anchor_growth
        # The weight has the mean 1, and fades so smoothly that the mean growth on a torus converges
        # far faster: see Das, Saiki, Sander and Yorke, Nonlinearity 30 (2017).
        share = min(1.0, (orbit.due - orbit.steps - STRIDE / 2) / orbit.window)
        orbit.faded += 30 * (share * (1 - share)) ** 2 * growth
        watch_stay(setting, trail, lane, orbit)
        orbit.time += trail[STRIDE, clock]
        orbit.held += bundle.control[STIFF, lane]
        orbit.steps += STRIDE


@inlined
def _stir_twin(bundle: Bundle, marks: np.ndarray, lane: int) -> None:
    """Add a generic offset to a twin whose orbit has just closed its first loop.

    On its way there, the twin may have shrunk into an invariant subspace. It would then take many loops
    to show that the cycle repels out of that subspace. The next loop begins here if it can, since the
    twin may shrink again within a part of one.
    """
    end, n = bundle.trail[STRIDE], marks.shape[1] // LANES
    for i in range(n):
        place = i * LANES + lane
        size = marks[LEAST_SIZE, place] + abs(end[place])
        end[(n + 1) * LANES + place] += TWIN_OFFSET * size * np.cos((1.0 + i) ** 2) / np.sqrt(n)


@inlined
def _drop_anchor(
    bundle: Bundle, marks: np.ndarray, row: int, lane: int, orbit: Any, growth: float
) -> None:
    """Make this row of the trail the start of the loops that are looked for."""
    for place in range(lane, marks.shape[1], LANES):
        z = marks[ANCHOR, place] = marks[RETURN, place] = bundle.trail[row, place]
        marks[NORMAL, place] = bundle.slopes[row, place] / (1.0 + abs(z)) ** 2
    orbit.anchor_time = orbit.time + bundle.trail[row, marks.shape[1] + lane]
    orbit.anchor_steps, orbit.anchor_growth = orbit.steps + row, growth


@leaf
def _across(
    setting: OrbitSetting, bundle: Bundle, marks: np.ndarray, row: int, share: float
) -> None:
    """Measure the twins this share of the way through the step up to a row of the trail.

    The bundle's work gets each one's offset across the flow, brought back to its first length, and the
    factor by which it has grown since the stride began. On a narrow loop that factor changes much
    within one step, so two laps can be compared only at the very same phase.
    """
    length, work = len(setting.huge) * LANES, bundle.work
    offsets, grown, slopes = work[_OFFSETS], work[_GROWN], work[_SLOPES]
    along = speed = square = 0.0 * load(bundle.control, LONGEST * LANES)
    for i in range(0, length, LANES):
        z = _on_chord(bundle.trail, row, i, share)
        weight = 1.0 / (load(marks, LEAST_SIZE * length + i) + where_below(z, 0.0, 0.0 - z, z))
        store(grown, i, weight)
        store(offsets, i, _on_chord(bundle.trail, row, length + LANES + i, share))
        store(slopes, i, _on_chord(bundle.slopes, row, i, share))
        slope = weight * load(slopes, i)
        along, speed = along + slope * weight * load(offsets, i), speed + slope * slope
    along = along / (speed + TINY) * (0.0 if setting.forced else 1.0)
    for i in range(0, length, LANES):
        store(offsets, i, load(offsets, i) - along * load(slopes, i))
        across = load(offsets, i) * load(grown, i)
        square = square + across * across
    factor = signed_root(square, square) * (1 / TWIN_OFFSET)
    factor = where_below(factor, np.inf, factor, 0.0)  # its rates have had no value
    for i in range(0, length, LANES):
        fresh = TWIN_OFFSET * np.sqrt(1.0 + i // LANES) / len(setting.huge)
        own = load(offsets, i) / factor
        store(offsets, i, where_below(_LOST, factor, own, fresh / load(grown, i)))
    store(grown, 0, where_below(_LOST, factor, factor, _LOST))


@inlined
def _on_chord(rows: np.ndarray, row: int, place: int, share: float) -> float:
    """The lanes from `place` on, this share of the way from the row before to this one."""
    end = load(rows, row * rows.shape[1] + place)
    return end - (1 - share) * (end - load(rows, (row - 1) * rows.shape[1] + place))


@inlined
def _growth(
    setting: OrbitSetting, bundle: Bundle, marks: np.ndarray, row: int, lane: int, share: float
) -> float:
    """The logarithm by which a twin's offset across the flow has grown since the stride began."""
    _across(setting, bundle, marks, row, share)
    return np.log(bundle.work[_GROWN, lane])


@leaf
def _cross(
    setting: OrbitSetting, bundle: Bundle, marks: np.ndarray, heights: np.ndarray, row: int, lane: int,
    orbit: Any,
) -> None:  # fmt: skip
    """Note the loop that ends in the step up to this row. Several that close and attract are a cycle.

    A loop begins at the anchor. If that was dropped before the orbit had arrived, no loop from it ever
    closes, and so one from the last return counts too.
    """
    trail, clock = bundle.trail, marks.shape[1] + lane
    share = 1.0 if setting.forced else _crossing_share(bundle, marks, heights, row, lane)
    crossing, extent, swing = bundle.work[_CROSSING], 0.0, 0.0
    for place in range(lane, marks.shape[1], LANES):
        crossing[place] = _between(bundle, row, place, clock, share)
        low, high = marks[LOW, place], marks[HIGH, place]
        extent = max(extent, (high - low) / size_of(low, high))
        swing = max(swing, relative_swing(low, high))
    orbit.laps += 1
    gap, distance, is_closed = _gap(setting, marks, crossing, ANCHOR, lane, extent, swing)
    is_motion = setting.forced or extent > _NOISE * setting.closed
    if not (is_motion and distance < NEAR * (1.0 if setting.forced else extent)):
        return
    time = orbit.time + trail[row, clock]
    time -= 0.0 if setting.forced else (1 - share) * (trail[row, clock] - trail[row - 1, clock])
    growth = orbit.growth + _growth(setting, bundle, marks, row, lane, share)
    last_gap, advance, has_arrived = _gap(setting, marks, crossing, RETURN, lane, extent, swing)
    if has_arrived and not is_closed and growth - orbit.return_growth < ATTRACTS:
        orbit.anchor_steps, orbit.anchor_time = orbit.returned, orbit.return_time
        orbit.anchor_growth, orbit.laps = orbit.return_growth, orbit.laps - orbit.return_laps
        gap, is_closed = last_gap, True
    period, steps = time - orbit.anchor_time, orbit.steps + row - orbit.anchor_steps
    gain = growth - orbit.anchor_growth
    orbit.returns, orbit.path, orbit.recent_rate = (
        orbit.returns + 1,
        orbit.path + advance,
        gain / period,
    )
    orbit.returned, orbit.return_time, orbit.return_growth = orbit.steps + row, time, growth
    orbit.return_laps = orbit.laps
    for place in range(lane, marks.shape[1], LANES):
        marks[RETURN, place] = crossing[place]
    closes = is_closed and gain < ATTRACTS
    change = abs(period / orbit.period - 1) if orbit.closures else np.inf
    is_timed = change < _SAME_PERIOD * setting.closed + orbit.jitter
    is_aligned = orbit.shrunk + min(0.0, growth - orbit.growth) < _ALIGNED
    repeats = is_timed and is_aligned and growth - orbit.closing_growth < _LASTING
    if closes or (gap < _BETTER * orbit.gap and orbit.gap > setting.closed):
        orbit.gap, orbit.period, orbit.loop_steps, orbit.loop_laps = gap, period, steps, orbit.laps
    if closes:
        if orbit.closures != 1:  # in the second loop, the twin has just been stirred
            orbit.exponent = gain / period
        if repeats:
            orbit.fate, orbit.error = Fate.CYCLE, gap
        elif orbit.closures and not is_timed:
            orbit.jitter = change
        else:
            orbit.due = max(orbit.due, orbit.steps + 2 * (steps + STRIDE))
        for place in range(lane, marks.shape[1], LANES):
            low = high = marks[ANCHOR, place] = marks[RETURN, place]
            for later in range(row, STRIDE + 1):
                low, high = min(low, trail[later, place]), max(high, trail[later, place])
            if not repeats:  # the next loop is measured against its own range
                marks[LOW, place], marks[HIGH, place] = low, high
        orbit.anchor_steps, orbit.anchor_time, orbit.anchor_growth = orbit.steps + row, time, growth
        orbit.closures, orbit.laps, orbit.return_laps = orbit.closures + 1, 0, 0
    elif is_closed and gain > -ATTRACTS:
        orbit.trapped += 1


@leaf
def _gap(
    setting: OrbitSetting, marks: np.ndarray, crossing: np.ndarray, origin: int, lane: int,
    extent: float, swing: float,
) -> tuple[float, float, bool]:  # fmt: skip
    """How far a crossing lies from the mark `origin`, in `size_of` and in `reach_of`, and whether that
    closes a loop of this extent and relative swing.
    """
    gap = distance = local = 0.0
    for place in range(lane, marks.shape[1], LANES):
        low, high, z, first = (
            marks[LOW, place],
            marks[HIGH, place],
            crossing[place],
            marks[origin, place],
        )
        gap = max(gap, abs(z - first) / size_of(low, high))
        distance = max(distance, abs(z - first) / reach_of(low, high, swing))
        local = max(local, abs(z - first) / max(1.0, abs(z)))  # a spike will magnify this
        # How low a population falls decides when it returns, and one that is all but extinct may be
        # on its way back, however well the loop seems to close.
        if setting.is_population[place // LANES]:
            weight = PRESENT if max(high, -low) > PRESENT else 1.0 if z / first > 1 else 0.0
            gap = max(gap, weight * abs(z - first) / (min(abs(z), abs(first)) + TINY))
    is_closed = max(gap, local) < setting.closed and (setting.forced or gap < _SPIRAL * extent)
    return gap, distance, is_closed


@inlined
def _crossing_share(
    bundle: Bundle, marks: np.ndarray, heights: np.ndarray, row: int, lane: int
) -> float:
    """How far into the step the section lies, by the secant method on the interpolated step."""
    rise = heights[row, lane] - heights[row - 1, lane]
    earlier, earlier_height, share = 1.0, heights[row, lane], -heights[row - 1, lane] / rise
    for _ in range(3):
        height = 0.0
        for place in range(lane, marks.shape[1], LANES):
            z = _between(bundle, row, place, marks.shape[1] + lane, share)
            height += marks[NORMAL, place] * (z - marks[ANCHOR, place])
        if height != earlier_height:
            better = share - height * (share - earlier) / (height - earlier_height)
            earlier, earlier_height, share = share, height, min(1.0, max(0.0, better))
    return share


@inlined
def _between(bundle: Bundle, row: int, place: int, clock: int, share: float) -> float:
    """A state, this share of the way through the step up to a row, by Hermite's cubic."""
    trail, slopes = bundle.trail, bundle.slopes
    h, chord = trail[row, clock] - trail[row - 1, clock], trail[row, place] - trail[row - 1, place]
    early, late = h * slopes[row - 1, place] - chord, chord - h * slopes[row, place]
    return trail[row, place] + (1 - share) * (share * ((1 - share) * early + share * late) - chord)
