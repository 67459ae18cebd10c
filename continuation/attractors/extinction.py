"""Rest at a point where some states vanish and the equations read 0 / 0.

The origin of a ratio-dependent predator and its prey is one, and so is that of an epidemic whose incidence is
S I / (S + I). The Jacobian there depends on the direction, so no eigenvalues tell whether the point attracts.
Often it does so from one sector only: see Kuang and Beretta, J. Math. Biol. 36 (1998). Orbits must show it.

In both kernels, z is an orbit's state (n), and `root` is what Newton's method has made of that.
"""

import numpy as np

from continuation.attractors.orbit import HIGH, LOW
from continuation.compiler.jit import inlined, leaf
from continuation.records.kinds import Fate
from continuation.tolerances import NEWTON_ERROR, TINY

_GAIN = 1.2  # in a window: a ratio of two states that grows by less has settled


@leaf
def fall_to_extinction(z: np.ndarray, root: np.ndarray, window: np.ndarray) -> float:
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


@leaf
def settle_extinct(z: np.ndarray, root: np.ndarray) -> Fate:
    """Move z onto the root, but leave the vanishing states their ratios, and room to fall again.

    Returns the orbit's fate. One that has come through negative values says nothing of extinction, and
    has merely left the equations' domain.
    """
    largest, fate = _largest(z, root), Fate.REST
    for i in range(len(z)):
        if abs(root[i]) < NEWTON_ERROR:
            fate = Fate.ESCAPED if z[i] < 0 else fate
            z[i] = NEWTON_ERROR**2 * max(z[i] / largest, NEWTON_ERROR)
        else:
            z[i] = root[i]
    return fate


@inlined
def _peak(window: np.ndarray, i: int) -> float:
    return max(window[HIGH, i], -window[LOW, i], TINY)


@inlined
def _largest(z: np.ndarray, root: np.ndarray) -> float:
    largest = 0.0
    for i in range(len(z)):
        largest = max(largest, abs(z[i]) * (abs(root[i]) < NEWTON_ERROR))
    return largest
