"""The measures of an attractor, from its exact solution or from an orbit on it."""

import numpy as np

from continuation.attractors.course import Stretch
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind
from continuation.results.motion import (
    Motion,
    exponents_of,
    orbit_diagram_values,
    peaks_of,
    sampled,
    turning_values,
    turns_of,
)
from continuation.results.record import Record

_DRAWN = 8000  # rows of an orbit that are kept for its picture
_STROBES = 120  # states of a forced orbit that are kept for the orbit diagram


def of_solution(frame: Frame, record: Record) -> Motion:
    profile, peaks, course = record.profile, (0,) * frame.n, None
    turns = tuple(record.x[:, None])
    if profile is not None:
        peaks, course = peaks_of(profile), sampled(profile)
        if frame.forced:
            cover = round(profile.period / frame.forcing_period(frame.values(record)))
            turns = tuple(profile.at(np.arange(cover) / cover).T)
        else:
            turns = tuple(turns_of(profile, i) for i in range(frame.n))
            course = _from_lowest(course)
    return Motion(
        AttractorKind.CYCLE if profile else AttractorKind.REST,
        record.model,
        record.varied,
        record.x,
        record.extremes,
        exponents_of(record),
        record.period,
        peaks,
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


def of_orbit(
    frame: Frame, value: float, kind: AttractorKind, stretch: Stretch, lyapunov: tuple[float, ...]
) -> Motion:
    """By the stretch's second half, which is surely past the transient."""
    rows, strobes = (x[len(x) // 2 :] for x in (stretch.rows, stretch.samples))
    states = frame.unscaled(rows[:, :-1])
    reached = [np.append(turning_values(column)[0], column) for column in states.T]
    if frame.forced:
        turns = tuple(frame.unscaled(strobes[-_STROBES:, :-1]).T)
    else:
        turns = tuple(orbit_diagram_values(column) for column in states.T)
    course = np.column_stack([states, rows[:, -1]])[-_DRAWN:].copy()
    course[:, -1] -= course[0, -1]
    return Motion(
        kind,
        frame.model,
        frame.named([value]),
        states[-1].copy(),
        np.transpose([(column.min(), column.max()) for column in reached]),
        lyapunov,
        turns=turns,
        course=course,
    )
