"""What becomes of an orbit on which a population falls below the range of doubles.

It gets a trace of that population back, so that this can return if it would. If that happens again and
again, the orbit follows either a heteroclinic cycle, or a cycle whose troughs are too deep to be held.
They differ in where the population falls. On a heteroclinic cycle it does so while the orbit stands at a
saddle. On a deep cycle it *plunges* while the other states move, as prey does under a wave of predators.
"""

import math
from typing import Any

import numpy as np

from continuation.attractors.orbit import (
    FIRST_STEP,
    HIGH,
    LOW,
    NO_MOTION,
    PRESENT,
    START,
    STATE,
    OrbitSetting,
)
from continuation.compiler.jit import leaf
from continuation.compiler.lanes import LANES
from continuation.records.kinds import Fate
from continuation.simulation.abreast import STRIDE
from continuation.tolerances import TINY, VAST

_TRACE = 1e-90  # of a population; its cube has all but underflown
_RELEASES = 3  # the first few may be those of a start far out
_BITS = 63  # of a mask of states, beyond which several share one
_SHALLOW = 1e-6  # a trough from which an orbit shows its whole cycle before it underflows


@leaf
def revive(setting: OrbitSetting, orbit: Any, vectors: np.ndarray, window: np.ndarray) -> None:
    """After a window, give back a trace of each population that has underflown.

    An orbit that has been released often enough is HETEROCLINIC, unless a population has plunged on it by
    as much as that trace. Then it is HELD. Either ends in a shallow trough, from which others can start.
    """
    has_fallen = False
    for i in range(len(setting.huge)):
        bit = 1 << i % _BITS
        orbit.present |= bit * (max(window[HIGH, i], -window[LOW, i]) > PRESENT)
        if setting.is_population[i] and abs(vectors[STATE, i]) < _TRACE**3:
            vectors[STATE, i] = math.copysign(_TRACE, vectors[START, i])
            has_fallen |= orbit.present & bit != 0
            orbit.present &= ~bit
            if orbit.step >= VAST:  # it has stood on a saddle for ever, and begins anew
                orbit.step, orbit.age, orbit.time = FIRST_STEP, 0.0, TINY
    orbit.releases += has_fallen
    if orbit.releases > _RELEASES:
        orbit.fate = Fate.HELD if orbit.plunge < _TRACE else Fate.HETEROCLINIC
        for i in range(len(setting.huge)):
            if setting.is_population[i] and abs(vectors[STATE, i]) < _SHALLOW:
                vectors[STATE, i] = math.copysign(_SHALLOW, vectors[START, i])


@leaf
def watch_plunge(setting: OrbitSetting, trail: np.ndarray, lane: int, orbit: Any) -> None:
    """Add the last stride of a lane to its orbit's plunge, or end that if the orbit has stood still.

    Only deep troughs count, since an orbit need not stand still between shallow ones. A plunge that has
    reached the trace is kept for good.
    """
    motion, factor = 0.0, 1.0
    for i in range(len(setting.huge)):
        before, after = trail[0, i * LANES + lane], trail[STRIDE, i * LANES + lane]
        motion = max(motion, abs(after - before) / (1.0 + abs(after)))
        if setting.is_population[i] and _TRACE**3 < abs(after) < _SHALLOW**2:
            factor = min(factor, abs(after / before))
    if orbit.plunge >= _TRACE:
        orbit.plunge = orbit.plunge * factor if motion > NO_MOTION else 1.0
