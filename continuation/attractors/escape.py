"""Whether an orbit has left for good: out of the bounds, or towards infinity."""

import numpy as np

from continuation.problems.field import magnitude
from continuation.results.frame import Frame
from continuation.stepper.setting import HUGE

_OUTSIDE = 1e-6  # how far beyond a bound the integrator's error can take a scaled state
_FAR, _FARTHER = (
    30.0,
    1e4,
)  # a scaled state that may be running away; a factor to try it further out
_STEADY = 0.7  # of its speed: what it must keep, later on and further out
_PARTS, _SAMPLES, _LONG = 8, 2000, 10_000  # of a stretch; its rows that are tried; and a long one's
_SATURATED = 0.05  # of a rate's range: the most that it may still change further out


def has_escaped(frame: Frame, value: float, rows: np.ndarray) -> bool:
    """By a stretch of scaled rows (z, t)."""
    states = rows[:, :-1]
    early, late = states[: len(states) // 2 + 1], states[len(states) // 2 :]
    for i, side, end in frame.bounds:
        if side * ((late[:, i].min() if side > 0 else late[:, i].max()) - end) < -_OUTSIDE:
            return True
    if min(frame.rooms(late, [value]), default=0.0) < -_OUTSIDE:
        return True
    last = magnitude(frame, states[-1])
    if last > HUGE and last > min(2 * magnitude(frame, early), HUGE**2):
        return True
    return last > _FAR and len(rows) > _SAMPLES and _runs_away(frame, value, rows)


def _runs_away(frame: Frame, value: float, rows: np.ndarray) -> bool:
    """Whether states grow at a steady speed, as a substrate does once its enzyme is saturated.

    They would take for ever to get huge. It tells that the equations are the same much further out,
    or that the growth has lasted long and gone very far.
    """
    marks = rows[np.linspace(0, len(rows) - 1, _PARTS + 1).astype(int)]
    speeds = np.diff(abs(marks[:, :-1]), axis=0) / (np.diff(marks[:, -1:], axis=0) + 1e-300)
    steady = (speeds > 0).all(axis=0) & (speeds[-2:].sum(axis=0) > _STEADY * speeds[:2].sum(axis=0))
    growing = steady & (abs(rows[-1, :-1]) > _FAR)
    if not growing.any():
        return False
    if len(rows) > _LONG and abs(rows[-1, :-1][growing]).max() > _FARTHER:
        return True
    here, field = rows[-_SAMPLES:], frame.structure.vector_field(False)
    further = here * np.append(np.where(growing, _FARTHER, 1.0), 1.0)
    near, far = (field(x, frame.constants_at([value])) for x in (here, further))
    durations = np.gradient(here[:, -1])
    change = abs(durations @ (far - near)) / (durations.sum() + 1e-300)
    sizes = np.ptp(near, axis=0) + abs(rows[-1, :-1]).clip(1.0) * speeds[-1, growing].min() / _FAR
    allowed = np.where(growing, (1 - _STEADY) * speeds[-1], _SATURATED * sizes)
    return bool((change <= allowed).all())
