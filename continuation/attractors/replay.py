"""An orbit on an attractor that is known only by one of its states."""

import math

import numpy as np

from continuation.attractors.course import Course, Stretch
from continuation.attractors.motions import users_states
from continuation.budget import Budget
from continuation.results.frame import Frame
from continuation.results.motion import Motion
from continuation.simulation.flow import BlowUp

_STEPS = 6000  # give about as many turning values as an orbit diagram keeps
_STRETCHES = 10  # of those at most, for a long period


def replay(frame: Frame, motion: Motion) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows (user's states, t) in a frame with one parameter, and those at whole periods of a forcing."""
    (value,) = frame.values(motion)
    course, stretches = (
        Course(frame, value, frame.scaled(motion.x), Budget(math.inf)),
        list[Stretch](),
    )
    try:
        while len(stretches) < _STRETCHES and (stretch := course.advance(_STEPS)):
            stretches.append(stretch)
            if frame.forced or course.flow.z[-1] > (motion.period or 0.0):
                break
    except BlowUp:
        pass
    if not stretches:
        return np.empty((0, len(motion.extremes[0]) + 1)), np.empty(0, int)
    rows = np.vstack([stretch.rows for stretch in stretches])
    return np.column_stack([users_states(frame, value, rows), rows[:, -1]]), stretches[0].strobes
