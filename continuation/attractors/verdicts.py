"""What an orbit's last window says of its fate.

| Fate | Evidence |
|---|---|
| escaped | it is huge, stays outside the bounds, runs away, or cannot get on, as at a pole |
| rest | it is within the linear range of a stable equilibrium, or dies out (see `extinction`) |
| cycle | loops in a row close and attract (see `following`), or it nears one that shooting finds |
| chaos | the twin moves away fast in two windows of much the same range |
| torus | the twin keeps its distance in two windows of the very same range, and it does not creep |
| neutral | it stands still, or closes, where nothing attracts it |
| heteroclinic | again and again, it comes so near to a saddle that rounding holds it there |
| held | the same, but a population has crashed on its way there (see `revival`) |
| halted | a condition has switched a state off, or it stands still beside a pole, or very far out |
"""

from typing import Any

import numpy as np

from continuation.attractors.extinction import REMNANT, die_out, judge_extinction
from continuation.attractors.orbit import (
    ANCHOR,
    DETOUR,
    ENDURANCE,
    HIGH,
    LOW,
    NEAR,
    NO_MOTION,
    NORMAL,
    OFFSET,
    PRESENT,
    RETURN,
    START,
    STATE,
    VALUES,
    Orbits,
    OrbitSetting,
    bit_of,
    constants_at,
    reach_of,
    relative_swing,
    size_of,
    within_bounds,
)
from continuation.attractors.rest import (
    converge,
    is_singular_point,
    nonlinear_damping,
    rates_of,
    rates_round,
    repels_survivors,
    spectrum_at,
)
from continuation.attractors.revival import revive
from continuation.attractors.shooting import Loop, shoot
from continuation.compiler.jit import helper, inlined, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.dense import finite_jacobian
from continuation.records.kinds import Fate
from continuation.simulation.abreast import STRIDE, LaneField
from continuation.stepper.setting import HUGE
from continuation.tolerances import NEWTON_ERROR, TINY, VAST

# Growths, as logarithms.
ATTRACTS = -0.3  # in one loop: more than the twin's direction alone can fake
_CHAOTIC = 5.0  # in a window; shear alone stretches only in proportion to time
_WEAKLY_CHAOTIC = 2.0  # in a window of many laps
_NEUTRAL = 2e-3  # in a lap: a motion with less, either way, is taken for a torus
_UNDAMPED = 5e-5  # in one loop: as little as the integrator's own error
_QUICK = -3.0  # in a window: an orbit that converges as fast will close before a shot pays
_UNDERFLOW = 700.0  # by which the least number that is not zero would have grown to 1

LEAPS = 40  # of one orbit; the drift within a burst or in intermittent chaos comes back for ever
_LINEAR = 0.3  # of a linear rate: an orbit with less of it may be on its way to something else
CHATTER = 1000  # tolerances: the swing of steps that hop to and fro across a jump of the rates
_MANY_LAPS = 36  # in a window: so many average out the uneven speeds
_FEW_LAPS = 6  # in a window: one with fewer may be a part of one long period
_SAME_RANGE_CHAOS = 0.7  # of the swing: how far the range of chaos may move between windows
_SAME_RANGE_TORUS = 0.02  # and that of a torus
_SHOT = 3 * LANES  # loops that a shot usually takes
_ARRIVED = 8  # closed gaps: an orbit that is so near to a solution has reached it
_PUSH = 1e-3  # off a saddle or a repelling cycle
_PUSHES = 3  # of an orbit that lingers, each to so many times its distance
_FARTHER = 5.0
_STRAIGHT = 0.8  # of a path's length: the distance between its ends
_FOREVER = 1e10  # times the fastest time: a window as long as this has seen all that will happen
_STANDSTILL = 1e-6  # of the orbit's age: a window that is shorter gets nowhere
_USUAL = 4.0  # sizes: farther out, a standstill is that of gates which have all closed
FAR = 100.0  # a scaled state that may be running away
_RUNAWAY_DOUBLINGS = 4  # each in a window of its own; a late jump to a far attractor makes fewer
_LENGTHENING = 1.5  # from one window to the next
_STIFF_SHARE = 0.7  # of the steps: an implicit one costs about three explicit ones


@routine
def judge(
    setting: OrbitSetting, lanes: LaneField, alone: Orbits, vectors: Matrix, window: Matrix
) -> None:
    """Give the one orbit in `alone` its fate, or prepare its next window.

    `vectors` are the orbit's own. `window` holds its range and its last return in the window that has ended.
    """
    orbit, n = alone[0], len(setting.huge)
    constants = constants_at(setting, vectors[VALUES])
    swing = _greatest_swing(window[LOW, :n], window[HIGH, :n])
    orbit.exponent = 0.0  # that of any loop which has closed, but has not repeated
    if orbit.growth > _WEAKLY_CHAOTIC and orbit.anchor_steps >= 0:
        orbit.detours += 1
        for i in range(n):
            vectors[DETOUR, i] = window[ANCHOR, i]
    if _has_escaped(setting, orbit, vectors, window):
        orbit.fate = Fate.ESCAPED
    if not orbit.fate and not setting.smooth and _is_switched_off(setting, constants, window):
        orbit.fate = Fate.HALTED
    if not orbit.fate and is_at_pole(setting, vectors, window):
        orbit.fate = Fate.ESCAPED
    if not orbit.fate and not setting.forced and swing < NEAR:
        _judge_rest(setting, constants, orbit, vectors, window, swing)
    is_stuck = not orbit.fate and _is_stuck(orbit, swing)
    if is_stuck and not die_out(setting, constants, orbit, vectors[STATE]):
        orbit.fate = Fate.NEUTRAL if setting.may_jump else Fate.ESCAPED
    if not orbit.fate:
        revive(setting, orbit, vectors, window)
    # An orbit on a repelling cycle closes again and again. Chaos does so too, but seldom and by chance.
    is_trapped = _MANY_LAPS * orbit.trapped > orbit.returns
    is_moved, leaps = is_trapped, orbit.leaps
    if not orbit.fate and _is_worth_a_shot(orbit, n):
        is_moved |= _judge_loop(setting, lanes, constants, orbit, vectors, window, swing)
    if not orbit.fate and orbit.leaps == leaps:
        _leap(setting, orbit, vectors, window, swing)
    has_leapt = orbit.leaps < leaps
    if not (orbit.fate or is_moved or has_leapt):
        _judge_motion(setting, orbit, vectors, window, swing)
    root = vectors[STATE]
    if orbit.fate == Fate.REST and not within_bounds(setting, root, root, NEWTON_ERROR):
        orbit.fate = Fate.ESCAPED
    if is_trapped and not orbit.fate:
        _dislodge(setting, vectors, window)
    for i in range(n):
        vectors[LOW, i], vectors[HIGH, i] = window[LOW, i], window[HIGH, i]
    share = orbit.held / orbit.window
    orbit.stiff = share > (1 - _STIFF_SHARE if orbit.stiff else _STIFF_SHARE)
    orbit.earlier_time, orbit.earlier_growth = orbit.time, orbit.growth
    orbit.earlier_faded, orbit.age, orbit.trapped = orbit.faded, orbit.age + orbit.time, 0
    # Chaos on trial keeps to short windows, so that its end is seen soon, if it has one.
    is_enduring = orbit.window > ENDURANCE and orbit.steps < orbit.endurance
    if not (has_leapt or (is_enduring and orbit.faded > _CHAOTIC)):
        orbit.window = int(_LENGTHENING * orbit.window) // STRIDE * STRIDE


@leaf
def _dislodge(setting: OrbitSetting, vectors: np.ndarray, window: np.ndarray) -> None:
    """Push an orbit off a repelling cycle, the way its twin has gone, by the gap of a closed loop.

    A larger push could throw it out of the basin of thin chaos, whose loops often close too.
    """
    n, length = len(setting.huge), TINY
    for i in range(n):
        length = max(length, abs(vectors[OFFSET, i]) / size_of(window[LOW, i], window[HIGH, i]))
    for i in range(n):
        if not setting.is_population[i]:
            vectors[STATE, i] += setting.closed / length * vectors[OFFSET, i]


@routine
def is_at_pole(setting: OrbitSetting, vectors: Matrix, window: Matrix) -> bool:
    """Whether the steps of a window have only hopped to and fro across a pole of the rates.

    Nowhere else are the rates larger than those on both sides together.
    """
    n = len(setting.huge)
    swing = _greatest_swing(window[LOW, :n], window[HIGH, :n])
    if not swing < NO_MOTION + CHATTER * setting.tolerance:
        return False
    rates = rates_round(setting, constants_at(setting, vectors[VALUES]), vectors[STATE], swing)
    return rates.here > rates.above + rates.below


@inlined
def _greatest_swing(low: np.ndarray, high: np.ndarray) -> float:
    swing = 0.0
    for i in range(len(low)):
        swing = max(swing, relative_swing(low[i], high[i]))
    return swing


@inlined
def _is_stuck(orbit: Any, swing: float) -> bool:
    """Whether a window has taken next to no time, and that is final.

    Implicit steps may yet get further than explicit ones, and a large swing may be a very brief spike.
    """
    if not orbit.stiff and orbit.held > _STIFF_SHARE * orbit.window:
        return False
    if swing < NO_MOTION:
        return orbit.time <= _STANDSTILL * orbit.age
    return orbit.time <= _STANDSTILL**2 * orbit.age and orbit.steps > orbit.endurance


@leaf
def _has_escaped(
    setting: OrbitSetting, orbit: Any, vectors: np.ndarray, window: np.ndarray
) -> bool:
    """Whether an orbit is huge, stays outside the bounds, or runs away.

    One that drifts off, or spirals out ever faster, would take for ever to get huge. It runs away if it
    is far out, and keeps doubling the distance of its whole range. A spike alone does not move that,
    unless it lasts for several windows, and then the orbit is on its way back at the end of one. Each
    doubling shows that its drift does not come back, and so restores its leaps.
    """
    distance = now = 0.0
    for i in range(len(setting.huge)):
        if not abs(vectors[STATE, i]) < setting.huge[i]:
            return True
        remoteness = setting.huge[i] / HUGE
        now = max(now, abs(vectors[STATE, i]) / remoteness)
        distance = max(distance, window[LOW, i] / remoteness, -window[HIGH, i] / remoteness)
    if distance > max(_USUAL, 2 * orbit.distance):
        orbit.distance, orbit.doublings = distance, orbit.doublings + (distance > FAR)
        orbit.leaps = LEAPS if orbit.leaps else 0
    runs_away = now > distance >= orbit.distance and orbit.doublings >= _RUNAWAY_DOUBLINGS
    is_outside = not within_bounds(setting, window[LOW], window[HIGH], setting.closed)
    return (runs_away or is_outside) and orbit.steps > ENDURANCE


@helper
def _is_switched_off(setting: OrbitSetting, constants: Vector, window: np.ndarray) -> bool:
    """Whether some state has stood still, and its rate is zero there whatever the states do."""
    field, n = setting.field, len(setting.huge)
    rates = rates_of(setting, constants, window[LOW])
    jacobian = finite_jacobian(field.full, field.pattern, constants, window[LOW, :n])
    for i in range(n):
        is_off = window[LOW, i] == window[HIGH, i] and rates[i] == 0
        for j in range(n):
            is_off &= jacobian[i, j] == 0
        if is_off:
            return True
    return False


@helper
def _judge_rest(
    setting: OrbitSetting, constants: Vector, orbit: Any, vectors: np.ndarray, window: np.ndarray,
    swing: float,
) -> None:  # fmt: skip
    """For an orbit of small swing: is it captured by an equilibrium, stuck on a saddle, or adrift?

    One that would linger by a weakly unstable equilibrium is moved further along its way out.
    """
    n = len(setting.huge)
    z, root = vectors[STATE, :n], np.empty(n)
    for i in range(n):
        root[i] = REMNANT if orbit.extinct & bit_of(i) else z[i]
    has_root = converge(setting, constants, root)
    if not has_root and swing < CHATTER * setting.tolerance and orbit.laps > _MANY_LAPS:
        orbit.limit = min(orbit.limit, orbit.endurance)  # it slides along a jump for ever
    if not (has_root or swing < NO_MOTION):
        return
    if has_root and (orbit.extinct or is_singular_point(setting, constants, root)):
        if not repels_survivors(setting, constants, root):
            judge_extinction(orbit, z, root, window)
        if not orbit.fate and orbit.step >= VAST:
            orbit.fate = Fate.HALTED
        return
    spectrum = spectrum_at(setting, constants, root if has_root else z)
    nonlinear, reach = np.inf, _FARTHER if spectrum.rate > 0 else 1.0  # a push must stay linear too
    if has_root:
        nonlinear = nonlinear_damping(setting, constants, z, root, spectrum.radian, reach)
    is_beside = nonlinear < NO_MOTION
    for i in range(n):  # where a population is absent, the equations may be linear however far out
        is_beside &= abs(z[i] - root[i]) < 1.0 + abs(root[i])
    if spectrum.rate < 0 and nonlinear < _LINEAR**2 * spectrum.damping:
        orbit.fate, orbit.exponent = Fate.REST, spectrum.rate
        for i in range(n):
            z[i] = root[i]
    elif 0 < spectrum.rate * orbit.time < 1 and is_beside and orbit.pushes < _PUSHES:
        orbit.pushes, orbit.gap = orbit.pushes + 1, np.inf
        for i in range(n):
            z[i] = _beyond(z[i], root[i], _FARTHER, setting.is_population[i])
    elif swing < NO_MOTION and has_root and spectrum.rate * orbit.time > _UNDERFLOW:
        # Rounding has closed the way out. The start lies on the right side of any invariant plane.
        # Long implicit steps also close it, by damping what grows, so from now on they resolve that.
        orbit.releases += 1
        orbit.longest = min(orbit.longest, -_LINEAR * spectrum.damping / spectrum.rate)
        for i in range(n):
            z[i] += _PUSH * (vectors[START, i] - z[i])
        orbit.step, orbit.age, orbit.time, orbit.held = _PUSH / spectrum.radius, 0.0, TINY, 0.0
    elif swing < NO_MOTION:
        # Once it has lasted where nothing repels it, a smaller swing needs only a shorter window.
        is_idle = spectrum.rate == 0 and orbit.steps > orbit.endurance
        needed = _FOREVER * (swing / NO_MOTION if is_idle else 1.0)
        if orbit.time * max(spectrum.radius, 1 / _FOREVER) > needed:
            orbit.fate = Fate.NEUTRAL
            for i in range(n):
                orbit.fate = Fate.HALTED if abs(z[i]) > _USUAL else orbit.fate


@inlined
def _is_worth_a_shot(orbit: Any, n: int) -> bool:
    """Shooting may take as many steps as the orbit has, and is for orbits that close slowly."""
    cost = _SHOT * ((n + LANES - 1) // LANES) * orbit.loop_steps
    is_slow = orbit.faded < _CHAOTIC / 2 and (
        orbit.growth > _QUICK or orbit.steps > orbit.endurance
    )
    is_recent = orbit.steps - orbit.returned <= 2 * orbit.loop_steps
    return orbit.gap < np.inf and is_recent and is_slow and orbit.shots + cost <= orbit.steps


@helper
def _judge_loop(
    setting: OrbitSetting, lanes: LaneField, constants: Vector, orbit: Any, vectors: np.ndarray,
    window: np.ndarray, swing: float,
) -> bool:  # fmt: skip
    """Shoot from the window's best loop. Returns whether the orbit is still under a solution's sway.

    What shooting finds is the orbit's fate if the orbit nears it at about the linear rate. An orbit
    that leaves it at that rate leaps to twice its distance, or from very near it to a small one.
    """
    n = len(setting.huge)
    start, z, root, sizes = window[RETURN, :n], np.empty(n), np.empty(n), np.empty(n)
    reaches = np.empty(n)
    for i in range(n):
        z[i], sizes[i] = start[i], size_of(window[LOW, i], window[HIGH, i])
        reaches[i] = reach_of(window[LOW, i], window[HIGH, i], swing)
    laps = orbit.loop_laps if setting.forced else 1
    loop = Loop(orbit.period, laps, orbit.loop_steps, orbit.longest)
    shot = shoot(setting, lanes, vectors[VALUES], loop, sizes, reaches, z)
    orbit.shots += shot.work
    fate, rate = Fate.CYCLE, shot.growth / shot.period
    for i in range(n):
        root[i] = z[i]
    if not setting.forced and converge(setting, constants, root):
        left, spectrum = _distance(z, root, sizes), spectrum_at(setting, constants, root)
        nonlinear = nonlinear_damping(setting, constants, z, root, spectrum.radian, 1.0)
        is_linear = nonlinear < _LINEAR**2 * spectrum.damping
        has_shrunk = shot.error == np.inf and left < NEAR * _distance(start, root, sizes)
        if (
            is_linear
            or has_shrunk
            or left < 2 * _ARRIVED * max(shot.error, setting.closed) < np.inf
        ):
            fate, z, rate = Fate.REST, root, spectrum.rate
    if fate == Fate.CYCLE and shot.error == np.inf:
        return False
    distance = _distance(start, z, sizes)
    is_there = distance < _ARRIVED * setting.closed and rate * shot.period < -_NEUTRAL
    if abs(rate) * shot.period < _UNDAMPED:
        return False
    steadiest = max(orbit.faded / orbit.time, orbit.earlier_faded / orbit.earlier_time)
    is_steady = shot.nonlinearity < _LINEAR**2 or steadiest < _LINEAR * rate
    if rate < 0 and (is_there or (orbit.recent_rate < _LINEAR * rate and is_steady)):
        orbit.fate, orbit.exponent, orbit.clock = fate, rate, 0.0
        orbit.period, orbit.error = shot.period, shot.error
        for i in range(n):
            vectors[STATE, i] = z[i]
        return True
    if rate > 0 and orbit.recent_rate > (1 - _LINEAR) * rate and distance < NEAR and orbit.leaps:
        orbit.leaps, orbit.clock, factor = orbit.leaps - 1, 0.0, max(2.0, _PUSH / distance)
        for i in range(n):
            vectors[STATE, i] = _beyond(start[i], z[i], factor, setting.is_population[i])
        return True
    return rate < 0 and rate * orbit.time > _QUICK


@leaf
def _leap(
    setting: OrbitSetting, orbit: Any, vectors: np.ndarray, window: np.ndarray, swing: float
) -> None:
    """Move an orbit ahead along its drift, if its returns have crept along a straight line.

    They do so near a bifurcation, and under a very slow state. This is projective integration, after
    Gear and Kevrekidis, SIAM J. Sci. Comput. 24 (2003). A leap is short against the loop, and against
    the distance over which the drift changes. None leaves the bounds, since that would pass for an escape.
    """
    n, drift, extent = len(setting.huge), _creep(setting, orbit, window, swing), 0.0
    for i in range(n):
        low, high = window[LOW, i], window[HIGH, i]
        extent = max(extent, (high - low) / size_of(low, high))
    factor = min(NEAR * extent / (drift + TINY), 0.5 / (abs(orbit.faded) + TINY))
    if not (drift > 0 and factor > 1 and orbit.leaps > 0):
        return
    ahead = window[NORMAL]  # which has served its turn
    for i in range(n):
        last, first = window[RETURN, i], window[ANCHOR, i]
        ahead[i] = _beyond(last, first, 1 + factor, setting.is_population[i])
    if within_bounds(setting, ahead, ahead, setting.tolerance):
        orbit.leaps, orbit.clock = orbit.leaps - 1, 0.0
        for i in range(n):
            vectors[STATE, i] = ahead[i]


@leaf
def _creep(setting: OrbitSetting, orbit: Any, window: np.ndarray, swing: float) -> float:
    """How far an orbit's returns have crept along a straight line all through its window, or else 0."""
    drift = 0.0
    for i in range(len(setting.huge)):
        reach = reach_of(window[LOW, i], window[HIGH, i], swing)
        drift = max(drift, abs(window[RETURN, i] - window[ANCHOR, i]) / reach)
    is_straight = orbit.returns >= _FEW_LAPS and _STRAIGHT * orbit.path < drift
    is_recent = orbit.steps - orbit.returned <= 2 * orbit.loop_steps
    return drift if is_straight and is_recent else 0.0


@inlined
def _beyond(z: float, centre: float, factor: float, is_population: int) -> float:
    """A state at so many times its distance from the centre, unless it would have to cross zero."""
    moved = centre + factor * (z - centre)
    return z if is_population and moved * z <= 0 else moved


@inlined
def _distance(a: np.ndarray, b: np.ndarray, sizes: np.ndarray) -> float:
    distance = 0.0
    for i in range(len(sizes)):
        distance = max(distance, abs(a[i] - b[i]) / sizes[i])
    return distance


@leaf
def _judge_motion(
    setting: OrbitSetting, orbit: Any, vectors: np.ndarray, window: np.ndarray, swing: float
) -> None:
    """Name chaos, a torus or a neutral loop, if this window and the one before agree on it."""
    if orbit.laps < _FEW_LAPS:
        return
    n, moved, troughs, has_populations = len(setting.huge), 0.0, 0.0, False
    for i in range(n):
        low, high = window[LOW, i], window[HIGH, i]
        change = abs(low - vectors[LOW, i]) + abs(high - vectors[HIGH, i])
        moved = max(moved, (change - NO_MOTION * max(1.0, high, -low)) / (high - low + TINY))
        if setting.is_population[i] and low > 0 and high > NO_MOTION:
            # Only the troughs change on the way to a heteroclinic cycle, or away from one.
            troughs, has_populations = max(troughs, abs(np.log(vectors[LOW, i] / low))), True
        if setting.is_population[i] and 0 < (1 + NO_MOTION) * vectors[HIGH, i] < high < PRESENT:
            return  # it is invading, and the twin grows with it
    has_room = n + setting.forced > 2  # in a plane, an orbit cannot wander
    is_long = orbit.laps >= _MANY_LAPS
    is_closed = orbit.loop_laps == 1 and orbit.gap < setting.closed
    # Beside a doubling, the returns alternate between two places that hardly move.
    alternates = orbit.loop_laps == 2 and orbit.gap * orbit.returns < _NEUTRAL * orbit.path
    is_still = swing < NO_MOTION  # but for rounding
    is_steady = moved < _SAME_RANGE_TORUS and troughs < NEAR
    growth = min(orbit.growth, orbit.faded, orbit.earlier_growth, orbit.earlier_faded)
    drift = max(abs(orbit.faded), abs(orbit.earlier_faded))
    if orbit.expected == Fate.CHAOS and min(orbit.growth, orbit.faded) > _WEAKLY_CHAOTIC:
        orbit.fate = Fate.CHAOS
    elif orbit.expected == Fate.TORUS and is_long and abs(orbit.faded) < _NEUTRAL * orbit.laps:
        orbit.fate = Fate.TORUS
    elif orbit.steps < orbit.endurance or moved > _SAME_RANGE_CHAOS:
        return
    elif has_room and growth > (_WEAKLY_CHAOTIC if is_long else _CHAOTIC):
        orbit.fate = Fate.CHAOS
    elif is_long and drift < _NEUTRAL * orbit.laps and is_steady:
        orbit.fate = Fate.TORUS if has_room and not (is_closed or is_still) else Fate.NEUTRAL
    if orbit.fate == Fate.TORUS and (alternates or _creep(setting, orbit, window, swing) > 0):
        orbit.fate = Fate.UNSETTLED  # it may be a cycle on its slow way elsewhere
    is_thin = orbit.returns >= _FEW_LAPS and orbit.path < setting.closed * orbit.returns
    # Returns in a trough coincide, however much their populations differ. Only the gap shows that.
    is_thin &= orbit.gap < setting.closed or troughs >= NEAR or not has_populations
    if orbit.fate == Fate.CHAOS and is_thin:  # the twin has only magnified the noise
        orbit.fate, orbit.error = Fate.CYCLE if troughs < NEAR else Fate.UNSETTLED, orbit.gap
    if orbit.fate == Fate.CHAOS:
        orbit.exponent = (orbit.growth + orbit.earlier_growth) / (orbit.time + orbit.earlier_time)
    if orbit.fate:
        orbit.clock = 0.0
        for i in range(n):
            vectors[STATE, i] = window[RETURN, i]
