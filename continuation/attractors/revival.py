"""What becomes of an orbit on which a population falls below the range of doubles.

It gets a trace of that population back, so that this can return if it would. If that happens again and
again, the orbit follows either a heteroclinic cycle, or a cycle whose troughs are too deep to be held.

The stays at saddles tell them apart. Each lasts until some rare population has recovered. On a
heteroclinic cycle that one has become rare during another stay, so that each stay lengthens the next. On
a deep cycle some population has crashed on the way, as prey does under a wave of predators.
"""

import math
from typing import Any

import numpy as np

from continuation.attractors.orbit import (
    ENDURANCE,
    FIRST_STEP,
    HIGH,
    LOW,
    NO_MOTION,
    PRESENT,
    START,
    STATE,
    OrbitSetting,
    bit_of,
)
from continuation.compiler.jit import inlined, leaf
from continuation.compiler.lanes import LANES
from continuation.records.kinds import Fate
from continuation.simulation.abreast import STRIDE
from continuation.tolerances import NEWTON_ERROR, TINY, VAST

_TRACE = 1e-90  # of a population; its cube has all but underflown
_RELEASES = 3  # the first few may be those of a start far out
_RARE = 1e-6  # a population that moves nothing else; from there, an orbit shows its whole cycle


@leaf
def revive(setting: OrbitSetting, orbit: Any, vectors: np.ndarray, window: np.ndarray) -> None:
    """After a window, give back a trace of each population that has underflown.

    An orbit that has been released often enough is HETEROCLINIC, or HELD if its cycle may be a deep one.
    It ends in a shallow trough, from which others can start.
    """
    has_fallen = False
    for i in range(len(setting.huge)):
        orbit.present |= bit_of(i) * (max(window[HIGH, i], -window[LOW, i]) > PRESENT)
        can_return = setting.is_population[i] and not orbit.extinct & bit_of(i)
        if can_return and abs(vectors[STATE, i]) < _TRACE**3:
            vectors[STATE, i] = math.copysign(_TRACE, vectors[START, i])
            has_fallen |= orbit.present & bit_of(i) != 0
            orbit.present &= ~bit_of(i)
            if orbit.step >= VAST:  # it has stood on a saddle for ever, and begins anew
                orbit.step, orbit.age, orbit.time = FIRST_STEP, 0.0, TINY
    if has_fallen:  # it would wait on the next saddle for the rest of another long window
        orbit.releases, orbit.window = orbit.releases + 1, min(orbit.window, ENDURANCE)
    if orbit.releases > _RELEASES:
        has_crashed = orbit.recovering & ~orbit.declining or (has_fallen and not orbit.declining)
        orbit.fate = Fate.HELD if has_crashed else Fate.HETEROCLINIC
        for i in range(len(setting.huge)):
            if setting.is_population[i] and abs(vectors[STATE, i]) < _RARE:
                vectors[STATE, i] = math.copysign(_RARE, vectors[START, i])


@inlined
def watch_stay(setting: OrbitSetting, trail: np.ndarray, lane: int, orbit: Any) -> None:
    """Note the rare populations that have risen or fallen in a lane's last stride, while all else stood.

    All else has stood if it has moved by less than the tolerance, for each e-fold of a rise. A fall
    asks for far less motion, since a crash can take millions of e-folds.
    """
    motion, n = 0.0, len(setting.huge)
    for i in range(n):
        before, after = trail[0, i * LANES + lane], trail[STRIDE, i * LANES + lane]
        motion = max(motion, abs(after - before) / (1.0 + abs(after)))
    for i in range(n if motion < NO_MOTION else 0):
        before, after = abs(trail[0, i * LANES + lane]), abs(trail[STRIDE, i * LANES + lane])
        if setting.is_population[i] and _TRACE**3 < min(before, after) < _RARE:
            growth = np.log(after / before)
            orbit.recovering |= bit_of(i) * (growth > NO_MOTION + motion / setting.tolerance)
            orbit.declining |= bit_of(i) * (-growth > NO_MOTION + motion / NEWTON_ERROR)
