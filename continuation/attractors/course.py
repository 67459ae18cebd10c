"""One orbit on an attractor, step by step, for those who measure or draw it."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from continuation.model.timing import edges_in_time
from continuation.records.frame import Frame, Numbers
from continuation.simulation.flow import BlowUp, Flow

FOREVER = 1e25  # a time that only an orbit at rest gets to
ASIDE = 0.03  # of a state's size or its swing: the least distance of a start beside a solution

_TOLERANCE = 1e-7  # of a step
_FEWEST_STEPS = 8  # times in each period of a forcing, on which an orbit must land
_MOST_STEPS = 4096  # of those, however short a pulse is
_MOST_EDGES = 50  # of pulses, in a period
_BATCH = 20_000  # steps
_MOST_BATCHES = 200  # of one period


class Course(NamedTuple):
    """An orbit in scaled states."""

    rows: np.ndarray  # (z, t) at its start and after each step
    strobes: np.ndarray | None  # of a forced orbit: which rows lie at whole periods

    @property
    def samples(self) -> np.ndarray:
        """The rows that can be compared with each other."""
        return self.rows if self.strobes is None else self.rows[self.strobes]


def beside_start(frame: Frame) -> np.ndarray:
    """A scaled state a little off the model's start, which may be an equilibrium.

    It lies towards the origin, since the other way may lead out of the bounds.
    """
    return frame.start * (1 - ASIDE) + ASIDE * (frame.start == 0)


def flow_from(frame: Frame, values: Numbers, z: np.ndarray, tolerance: float = _TOLERANCE) -> Flow:
    """The flow from z. Populations keep their relative accuracy, since it decides when they return."""
    return Flow(frame.structure, frame.constants_at(values), z, tolerance, frame.populations)


def steps_per_period(frame: Frame) -> int:
    """How many even steps a period of the forcing needs so that none jumps a pulse."""

    def count() -> int:
        shortest = 1 / _FEWEST_STEPS
        for values in (frame.lows, frame.highs) if frame.switches else ():
            period = frame.forcing_period(values)
            parameters = frame.system.parameters | frame.named(values)
            edges = edges_in_time(frame.structure.rates, parameters, period, _MOST_EDGES)
            shortest = min(shortest, np.diff([0.0, *edges, period]).min() / period)
        return math.ceil(1 / max(shortest, 1 / _MOST_STEPS))

    return frame.kept(steps_per_period, count)


def course_of(
    frame: Frame, values: Numbers, z: np.ndarray, steps: int = 0, period: float | None = None
) -> Course:
    """The orbit from z for one `period`, or else for about so many steps, or as far as it exists."""
    flow, parts = flow_from(frame, values, z), [np.append(z, 0.0)[None]]
    times = np.array([period or FOREVER])
    if frame.dynamics.forced:
        lap, count = frame.forcing_period(values), steps_per_period(frame)
        laps = round(period / lap) if period else max(2, steps // count)
        times = lap * (1 + np.arange(laps * count)) / count
    with suppress(BlowUp):
        while flow.z[-1] < times[-1] and len(parts) <= (_MOST_BATCHES if period else 1):
            batch = _BATCH if period else steps
            parts.append(flow.steps(batch, times[times > flow.z[-1]][: batch - 1]))
    rows = np.vstack(parts)
    if not frame.dynamics.forced:
        return Course(rows, None)
    ends = np.append(0.0, times[count - 1 :: count])
    return Course(rows, np.searchsorted(rows[:, -1], ends[ends <= rows[-1, -1]]))
