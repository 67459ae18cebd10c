"""The engine's record of an attractor at one parameter value, in the user's units.

Its `x` belongs to its model, which may be a working one. All measures are of the user's own states.
"""

import math
from dataclasses import dataclass

import numpy as np

from continuation.model.model import Model
from continuation.numerics.piecewise import node_times
from continuation.records.kinds import AttractorKind
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.tolerances import TINY

LEADING = 4  # Lyapunov exponents that are computed
PROMINENT = 0.05  # of a state's range: a smaller rise and fall is a ripple, and no peak
_STILL = 1e-9  # of its values or of its scale: a range that is rounding, or what is left of a decay
_KEPT = 120  # local maxima and minima of each state, for the orbit diagram


@dataclass(frozen=True, eq=False)
class Motion:
    kind: AttractorKind
    model: Model  # holds the parameters that are not varied
    varied: dict[str, float]
    x: np.ndarray  # a state on it; at a whole period of any forcing
    extremes: np.ndarray  # the minima and the maxima, (2, states)
    lyapunov: tuple[float, ...]
    period: float | None = None
    peaks: tuple[int, ...] | None = None  # of each state, in one period
    turns: tuple[np.ndarray, ...] = ()  # of each state: values for the orbit diagram
    course: np.ndarray | None = None  # rows (x, t) to draw; not saved
    record: Record | None = None  # if it is solved exactly


def turning_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local extremes of a sampled course in order, and which of them are maxima.

    The samples are taken as evenly spaced, and each extreme from the parabola through three.
    """
    before, here, after = values[:-2], values[1:-1], values[2:]
    maxima, minima = (here > before) & (here >= after), (here < before) & (here <= after)
    a, b, c = (x[maxima | minima] for x in (before, here, after))
    return b - (c - a) ** 2 / (8 * ((a - b) + (c - b))), maxima[maxima | minima]


def orbit_diagram_values(values: np.ndarray) -> np.ndarray:
    """The last local maxima and minima of a course."""
    return turning_values(values)[0][-_KEPT:].copy()


def count_peaks(values: np.ndarray, scale: float) -> int:
    """The prominent maxima in one period of a sampled course."""
    swing = np.ptp(values)
    if not swing > _STILL * max(abs(values).max(), scale):
        return 0
    lowest = int(values.argmin())
    turns = turning_values(np.r_[values[lowest:], values[: lowest + 1]])[0].tolist()
    count, rising, extreme = 0, True, float(values[lowest])
    for value in [*turns, extreme]:
        if (value > extreme) == rising:
            extreme = value
        elif abs(value - extreme) > PROMINENT * swing:
            count, rising, extreme = count + rising, not rising, value
    return count


def sampled(profile: Profile) -> np.ndarray:
    """Rows (x, t) over one period, four to each node."""
    nodes = np.append(node_times(profile.mesh), 1.0)
    phases = np.interp(np.arange(4 * len(nodes) - 3) / 4, np.arange(len(nodes)), nodes)
    return np.column_stack([profile.at(phases), phases * profile.period])


def turns_of(profile: Profile, state: int) -> np.ndarray:
    """A state's local maxima and minima in one period."""
    if profile.turns[state]:
        return profile.extremes[:, state]
    values = sampled(profile)[:, state]
    return turning_values(np.r_[values[:-1], values[:2]])[0]


def peaks_of(record: Record) -> tuple[int, ...]:
    """Of each state in one period. Each turn of an angle that rotates counts as one."""
    profile, scale, n = record.profile, record.scaling.scale, len(record.x)
    if profile is None:
        return (0,) * n
    scales = scale if len(scale) == n else np.full(n, scale.min())  # for the user's own states
    columns = zip(profile.turns.tolist(), profile.grid.reshape(-1, n).T, scales, strict=True)
    return tuple(turns or count_peaks(column, size) for turns, column, size in columns)


def exponents_of(record: Record) -> tuple[float, ...]:
    """Those of an equilibrium or a cycle, from its spectrum."""
    if record.profile is None:
        rates = record.spectrum.real.tolist()
    else:
        rates = [math.log(abs(m) + TINY) / record.profile.period for m in record.spectrum.tolist()]
        if record.dynamics.has_free_phase:
            rates[-1] = 0.0  # the trivial multiplier
    return tuple(sorted(rates, reverse=True)[:LEADING])
