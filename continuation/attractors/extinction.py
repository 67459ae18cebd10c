"""Rest at a point where some states vanish, and the equations have no Jacobian.

The origin of a ratio-dependent predator and its prey is one, and so is that of an epidemic whose incidence is
S I / (S + I). The Jacobian there depends on the direction, so no eigenvalues tell whether the point attracts.
Often it does so from one sector only: see Kuang and Beretta, J. Math. Biol. 36 (1998). Orbits must show it.

Under a rate such as -sqrt(x) y, a population even reaches zero in a finite time, and stays there. Its orbit
then goes on without it.

In the kernels, z is an orbit's state (n), and `root` is what Newton's method has made of that.
"""

from typing import Any

import numpy as np

from continuation.attractors.orbit import FIRST_STEP, HIGH, LOW, NO_MOTION, OrbitSetting, bit_of
from continuation.attractors.rest import rates_of
from continuation.compiler.jit import helper, inlined, leaf
from continuation.records.kinds import Fate
from continuation.tolerances import HALF_DIGITS, NEWTON_ERROR, TINY

# Stands for a population that has reached zero. Its roots outweigh it, and all other states that vanish.
REMNANT = 1e-200

_GAIN = 1.2  # in a window: a ratio of two states that grows by less has settled


@helper
def die_out(setting: OrbitSetting, constants: np.ndarray, orbit: Any, z: np.ndarray) -> bool:
    """Take out of an orbit that is stuck each tiny population whose loss per head grows as it gets rarer.

    Returns whether there is one.
    """
    before = orbit.extinct
    for i in range(len(setting.huge)):
        if setting.signed[i] == np.inf and 0 < z[i] < NEWTON_ERROR:
            rarer = _growth_per_head(setting, constants, z, i, REMNANT)
            if rarer < -2 * abs(_growth_per_head(setting, constants, z, i, np.sqrt(REMNANT))):
                z[i], orbit.extinct = 0.0, orbit.extinct | bit_of(i)
                orbit.step, orbit.age, orbit.time = FIRST_STEP, 0.0, TINY
    return orbit.extinct != before


@helper
def _growth_per_head(
    setting: OrbitSetting, constants: np.ndarray, z: np.ndarray, i: int, size: float
) -> float:
    """The relative rate of population i if it has this size, and the other states are those of z."""
    state = np.empty(len(z))
    for j in range(len(z)):
        state[j] = size if j == i else z[j]
    return rates_of(setting, constants, state)[i] / size


@leaf
def judge_extinction(orbit: Any, z: np.ndarray, root: np.ndarray, window: np.ndarray) -> None:
    """Name an orbit that has arrived at such a point, with some states gone or still falling.

    One whose steps have collapsed is crashing, and has had no time to show where the other states go.
    One that has come through negative values says nothing of extinction, and has merely left the
    equations' domain. The vanishing states keep their ratios, and get room to fall again.
    """
    fall, largest = -1.0 if orbit.extinct else _fall(z, root, window), _largest(z, root)
    has_arrived = fall < 0 and orbit.step > HALF_DIGITS * orbit.time
    for i in range(len(z)):
        has_arrived &= abs(z[i] - root[i]) < NO_MOTION * (1.0 + abs(root[i]))
    if not has_arrived:
        return
    orbit.fate, orbit.exponent = Fate.REST, fall / orbit.time
    for i in range(len(z)):
        if orbit.extinct & bit_of(i):
            z[i] = REMNANT
        elif abs(root[i]) < NEWTON_ERROR:
            orbit.fate = Fate.ESCAPED if z[i] < 0 else orbit.fate
            z[i] = NEWTON_ERROR**2 * max(z[i] / largest, NEWTON_ERROR)
        else:
            z[i] = root[i]


@leaf
def _fall(z: np.ndarray, root: np.ndarray, window: np.ndarray) -> float:
    """The logarithm by which the slowest vanishing state has fallen in a window, or 0 if it may return.

    All must have fallen, and some by many decades. None may gain on a larger one, since it could turn the
    tide once it has caught up.
    """
    least, most = 1.0, 0.0
    for i in range(len(z)):
        if abs(root[i]) < NEWTON_ERROR:
            kept = abs(z[i]) / _peak(window, i)
            least, most = min(least, kept), max(most, kept)
            for j in range(len(z)):
                is_larger = abs(root[j]) < NEWTON_ERROR and _peak(window, j) > _peak(window, i)
                if is_larger and kept > _GAIN * abs(z[j]) / _peak(window, j):
                    return 0.0
    have_fallen = least < NEWTON_ERROR and 0 < most < 1 / _GAIN
    return np.log(most) if have_fallen and _largest(z, root) < NEWTON_ERROR else 0.0


@inlined
def _peak(window: np.ndarray, i: int) -> float:
    return max(window[HIGH, i], -window[LOW, i], TINY)


@inlined
def _largest(z: np.ndarray, root: np.ndarray) -> float:
    largest = TINY
    for i in range(len(z)):
        largest = max(largest, abs(z[i]) * (abs(root[i]) < NEWTON_ERROR))
    return largest
