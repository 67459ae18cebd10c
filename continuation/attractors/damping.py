"""The leading exponents of many cycles, by shooting.

An orbit's twin gives one only roughly, since a cycle is named after a loop or two, and in one loop a
pair of complex multipliers turns the twin's offset as much as it shrinks it.
"""

import math

import numpy as np

from continuation.attractors.fates import Follower
from continuation.attractors.orbit import OrbitSetting
from continuation.attractors.shooting import Loop, shoot
from continuation.budget import Budget
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Indices, Matrix, Vector
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.simulation.abreast import TWIN_OFFSET, LaneField

_LEAST_GROWTH = math.log(TWIN_OFFSET) / 2  # a smaller multiplier drowns in the error of the steps


def leading_exponents(frame: Frame, cells: Cells, numbers: np.ndarray) -> np.ndarray:
    """The leading exponent of each of these attractors. Where a shot fails, the twin's stands."""
    follower, measures = Follower(frame, Budget(math.inf)), cells.measures[numbers]
    is_cycle, exponents = measures["fate"] == Fate.CYCLE, measures["exponent"].copy()
    cycles, states = measures[is_cycle], frame.scaled(cells.states[numbers[is_cycle]])
    sites, own = follower.sites(cells.values[cycles["site"]]), exponents[is_cycle]
    periods, steps = cycles["period"].copy(), cycles["steps"].copy()
    _measure(follower.setting, follower.lanes, sites, states, periods, steps, own)
    exponents[is_cycle] = own
    return exponents


@kernel
def _measure(
    setting: OrbitSetting, lanes: LaneField, sites: Matrix, states: Matrix, periods: Vector,
    steps: Indices, exponents: Vector,
) -> None:  # fmt: skip
    """Shoot once round each cycle from its scaled state, and overwrite its exponent."""
    n, k = states.shape[1], len(setting.places)
    sizes = np.empty(n)
    for c in range(len(states)):
        for i in range(n):
            sizes[i] = max(1.0, abs(states[c, i]))
        laps = max(1, int(periods[c] / sites[c, k] + 0.5))  # 1 without a forcing
        loop = Loop(periods[c], laps, max(1, steps[c]), sites[c, k + 1])
        shot = shoot(setting, lanes, sites[c], loop, sizes, sizes, states[c])
        if shot.error < np.inf and _LEAST_GROWTH < shot.growth < 0:
            exponents[c] = shot.growth / shot.period
