"""The fate of all orbits of linear forced equations, which one period decides.

Over a period, such equations map z to M z + c. If all eigenvalues of M lie inside the unit circle, every
orbit tends to the cycle through the fixed point of that map. If one lies outside, almost all escape.
"""

import numpy as np

from continuation.attractors.course import course_of, flow_from, steps_per_period
from continuation.attractors.orbit import FINDING, HIGH, LOW, STATE
from continuation.records.frame import Frame
from continuation.records.kinds import Fate
from continuation.simulation.flow import BlowUp

_TOLERANCE = 1e-11  # of a step
_ON_CIRCLE = _TOLERANCE**0.5  # a double multiplier has half the digits of the map


def linear_fates(frame: Frame, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The finding and its vectors at each row of these values of the varied parameters."""
    places, inverse = np.unique(values, axis=0, return_inverse=True)
    findings, vectors = np.zeros(len(places), FINDING), np.zeros((len(places), HIGH + 1, frame.n))
    for place, finding, own in zip(places, findings, vectors, strict=True):
        period = frame.forcing_period(place)
        try:
            shift, *columns = (_mapped(frame, place, z) for z in np.eye(frame.n + 1, frame.n, -1))
        except BlowUp:
            finding["fate"] = Fate.ESCAPED
            continue
        monodromy = (np.array(columns) - shift).T
        growth = np.log(abs(np.linalg.eigvals(monodromy)).max() + 1e-300)
        finding["exponent"] = growth / period
        if growth > -_ON_CIRCLE:
            finding["fate"] = Fate.ESCAPED if growth > _ON_CIRCLE else Fate.NEUTRAL
            own[STATE] = frame.start
            continue
        own[STATE] = np.linalg.solve(np.eye(frame.n) - monodromy, shift)
        states = course_of(frame, place, own[STATE], period=period).rows[:, :-1]
        own[LOW], own[HIGH] = states.min(axis=0), states.max(axis=0)
        finding["fate"], finding["period"] = Fate.CYCLE, period
        finding["laps"], finding["steps"] = 1, len(states)
    return findings[inverse.ravel()], vectors[inverse.ravel()]


def _mapped(frame: Frame, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Where z is one period later."""
    count = steps_per_period(frame)
    times = frame.forcing_period(values) * np.arange(1, count + 1) / count
    return flow_from(frame, values, z, _TOLERANCE).through(times)[-1, :-1]
