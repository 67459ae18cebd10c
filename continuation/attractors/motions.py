"""The measures of an attractor, from its exact solution or from an orbit on it."""

from dataclasses import replace

import numpy as np

from continuation.attractors.course import Course, course_of
from continuation.attractors.exponents import growth_along
from continuation.model.model import source_of
from continuation.model.reading import Reading
from continuation.records.frame import Frame, Numbers
from continuation.records.kinds import AttractorKind, Fate
from continuation.records.motion import (
    Motion,
    count_peaks,
    exponents_of,
    orbit_diagram_values,
    peaks_of,
    sampled,
    turning_values,
    turns_of,
)
from continuation.records.record import Record

_SAME_RATE = 0.05  # the relative error of an exponent from a short orbit
_DRAWN = 8000  # rows of an orbit that are kept for its picture
_REPLAYED = 6000  # steps, which give about as many turning values as an orbit diagram keeps
_STROBES = 120  # states of a forced orbit that are kept for the orbit diagram


def of_solution(frame: Frame, record: Record) -> Motion:
    """The motion on an exact equilibrium or cycle, with its extremes and its values for the orbit
    diagram.
    """
    shown = record.shown
    profile, course = shown.profile, None
    turns = tuple(shown.x[:, None])
    if profile is not None:
        course = sampled(profile)
        if frame.dynamics.forced:
            cover = round(profile.period / frame.forcing_period(frame.values(record)))
            turns = tuple(_in_windows(frame, profile.at(np.arange(cover) / cover)).T)
        else:
            turns = tuple(turns_of(profile, i) for i in range(len(shown.x)))
            course = course if profile.turns.any() else _from_lowest(course)
    return Motion(
        AttractorKind.CYCLE if profile else AttractorKind.REST,
        record.model,
        record.varied,
        record.x,
        shown.extremes,
        exponents_of(shown),
        record.period,
        peaks_of(shown),
        turns,
        course,
        None if record.integrated else record,
    )


def _from_lowest(course: np.ndarray) -> np.ndarray:
    """One period from the first state's minimum, so that no burst is cut in two."""
    lowest = int(course[:-1, 0].argmin())
    rows = np.vstack([course[lowest:-1], course[: lowest + 1]])
    rows[len(course) - 1 - lowest :, -1] += course[-1, -1]
    rows[:, -1] -= course[lowest, -1]
    return rows


def of_finding(
    frame: Frame, values: Numbers, finding: np.void, z: np.ndarray, steps: int
) -> Motion:
    """By one period from the scaled state z if it is a cycle, and otherwise by so many steps.

    A torus or chaos gets its leading exponent from the finding, if that rests on more steps.
    """
    fate, period = Fate(finding["fate"]), float(finding["period"])
    course = course_of(frame, values, z, steps, period or None)
    exponents = [float(finding["exponent"])]
    if fate == Fate.CYCLE:
        exponents = [0.0] * (not frame.dynamics.forced and frame.n > 1) + exponents
    elif fate != Fate.REST and len(course.rows) > steps / 2:
        growth = growth_along(frame, values, course.rows)
        measured = growth.smoothed if fate == Fate.TORUS else growth.exponents
        is_known = fate in (Fate.TORUS, Fate.CHAOS) and finding["steps"] > steps
        exponents = [*exponents, *measured[1:]] if is_known else list(measured)
    lyapunov = () if fate == Fate.HETEROCLINIC else tuple(exponents)
    motion = replace(_of_course(frame, values, fate.kind, course, lyapunov), x=frame.unscaled(z))
    if fate != Fate.CYCLE:
        return motion
    states = users_states(frame, values, course.rows)
    peaks = tuple(count_peaks(column, frame.scale.min()) for column in states.T)
    return replace(motion, period=period, peaks=peaks)


def users_course(
    frame: Frame, values: Numbers, x: np.ndarray, period: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows (user's states, t) on the attractor through x, and those at whole periods of any forcing."""
    rows, strobes = course_of(frame, values, frame.scaled(x), _REPLAYED, period)
    return np.column_stack([users_states(frame, values, rows), rows[:, -1]]), strobes


def _of_course(
    frame: Frame, values: Numbers, kind: AttractorKind, orbit: Course, lyapunov: tuple[float, ...]
) -> Motion:
    """The motion that an integrated orbit shows, in the user's states."""
    rows, strobes = orbit.rows, orbit.samples
    states, reading = users_states(frame, values, rows), frame.system.reading
    reached = [np.append(turning_values(column)[0], column) for column in states.T]
    extremes = np.transpose([(column.min(), column.max()) for column in reached])
    if frame.dynamics.forced:
        turns = list(users_states(frame, values, strobes[-_STROBES:]).T)
    else:
        turns = [orbit_diagram_values(column) for column in states.T]
    if reading:
        lyapunov = _own_exponents(reading, lyapunov, len(lyapunov) == frame.n)
        for name, circle in reading.circles.items():
            i = reading.source.states.index(name)
            turns[i] = turns[i] + circle.shift(turns[i])
            if np.ptp(extremes[:, i]) > circle.period:
                extremes[:, i] = circle.low, circle.low + circle.period
    course = np.column_stack([states, rows[:, -1]])[-_DRAWN:].copy()
    course[:, -1] -= course[0, -1]
    last, place = frame.unscaled(rows[-1, :-1]), frame.named([*map(float, values)])
    return Motion(
        kind, frame.model, place, last, extremes, lyapunov, turns=tuple(turns), course=course
    )


def users_states(frame: Frame, values: Numbers, rows: np.ndarray) -> np.ndarray:
    """Along the scaled rows (z, t)."""
    states, reading = frame.unscaled(rows[:, :-1]), frame.system.reading
    parameters = frame.system.parameters | frame.named([*map(float, values)])
    return reading.course(states, rows[:, -1], parameters) if reading else states


def _in_windows(frame: Frame, states: np.ndarray) -> np.ndarray:
    reading = frame.system.reading
    for name, circle in reading.circles.items() if reading else ():
        column = states[:, source_of(frame.model).states.index(name)]
        column += circle.shift(column)
    return states


def _own_exponents(
    reading: Reading, exponents: tuple[float, ...], complete: bool
) -> tuple[float, ...]:
    """Less those with which circles attract, if they are among the leading ones."""
    rates = np.array(exponents)
    alien = np.ones(len(rates), bool)
    alien[reading.own_rates(rates)] = False
    alien &= complete | (abs(rates + reading.attraction) < _SAME_RATE * reading.attraction)
    return tuple(rates[~alien].tolist())
