"""The fate of all orbits of linear forced equations, which one period decides.

Over a period, such equations map z to M z + c. If all eigenvalues of M lie inside the unit circle, every
orbit tends to the cycle through the fixed point of that map. If one lies outside, almost all escape.
"""

import numpy as np

from continuation.attractors.course import course_of, flow_from, steps_per_period
from continuation.attractors.orbit import HIGH, STATE, VALUES
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.simulation.flow import BlowUp
from continuation.tolerances import TINY

_TOLERANCE = 1e-11  # of a step
_ON_CIRCLE = _TOLERANCE**0.5  # a double multiplier has half the digits of the map


def settle_linear(frame: Frame, orbits: np.ndarray, vectors: np.ndarray) -> None:
    """Give these orbits their fates in place, without following them."""
    places, inverse = np.unique(vectors[:, VALUES, : frame.k], axis=0, return_inverse=True)
    for number, place in enumerate(places):
        chosen, period = np.flatnonzero(inverse.ravel() == number), frame.forcing_period(place)
        try:
            shift, *columns = (_mapped(frame, place, z) for z in np.eye(frame.n + 1, frame.n, -1))
        except BlowUp:
            orbits["fate"][chosen] = Fate.ESCAPED
            continue
        monodromy = (np.array(columns) - shift).T
        growth = np.log(abs(np.linalg.eigvals(monodromy)).max() + TINY)
        orbits["exponent"][chosen] = growth / period
        if growth > -_ON_CIRCLE:
            orbits["fate"][chosen] = Fate.ESCAPED if growth > _ON_CIRCLE else Fate.NEUTRAL
            vectors[chosen, STATE, : frame.n] = frame.start
            continue
        z = np.linalg.solve(np.eye(frame.n) - monodromy, shift)
        states = course_of(frame, place, z, period=period).rows[:, :-1]
        vectors[chosen, : HIGH + 1, : frame.n] = z, states.min(axis=0), states.max(axis=0)
        orbits["fate"][chosen], orbits["period"][chosen] = Fate.CYCLE, period
        orbits["loop_laps"][chosen], orbits["loop_steps"][chosen] = 1, len(states)


def _mapped(frame: Frame, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Where z is one period later."""
    count = steps_per_period(frame)
    times = frame.forcing_period(values) * np.arange(1, count + 1) / count
    return flow_from(frame, values, z, _TOLERANCE).through(times)[-1, :-1]
