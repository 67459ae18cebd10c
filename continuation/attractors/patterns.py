"""How the identical nodes of a network stand to each other on an attractor."""

import re
from typing import NamedTuple

import numpy as np

from continuation.attractors.motions import users_course, users_states
from continuation.model.model import Model, source_of, system_of
from continuation.model.permutations import generators_of, orbit_of
from continuation.records.cells import Cells
from continuation.records.frame import Frame
from continuation.records.kinds import Fate

_SAMPLES = 2048  # of a period: a shift is then found to a small part of a spike
_ALIKE = 0.04  # of the amplitude: two nodes that differ by less move as one
_EQUAL = 1e-6  # of their size: the same at rest, where the states are exact
_LISTED = 6  # clusters; more are only counted


class Nodes(NamedTuple):
    """One state of each of a model's identical nodes."""

    states: list[int]
    turn: float | None  # their period, if they are angles


def nodes_of(model: Model) -> Nodes | None:
    """None if no two states can be exchanged at the model's parameters."""
    system = system_of(model)
    generators = generators_of(system, system.parameters)
    moved = [
        i for order in generators for i in np.flatnonzero(order != np.arange(len(order))).tolist()
    ]
    if not moved:
        return None
    # In a chain, only mirror images can be exchanged, but all entries of an array are nodes.
    first = model.states[min(moved)]
    family = system.families.members(re.sub(r"\[.*\]", "", first))
    states = (
        [*map(model.states.index, family)] if len(family) > 1 else orbit_of(min(moved), generators)
    )
    return Nodes(sorted(states), model.angles.get(first))


def pattern_of(
    nodes: Nodes | None, course: np.ndarray, period: float | None, size: float
) -> str | None:
    """The pattern of the rows (states, t) of an attractor: one row at rest, and one period of a cycle.

    `size` is that of the least state in the model, which tells rounding from a difference at zero.
    """
    if nodes is None:
        return None
    times, signals = course[:, -1], course[:, nodes.states].T
    if nodes.turn:
        signals = np.exp(2j * np.pi * signals / nodes.turn)
    if period:
        even = np.linspace(times[0], times[-1], _SAMPLES, endpoint=False)
        signals = np.array([np.interp(even, times, signal) for signal in signals])
    amplitude = abs(signals - signals.mean(axis=1, keepdims=True)).max()
    reach = _ALIKE * amplitude + _EQUAL * max(size, np.nanmax(abs(course[:, :-1])))
    leaders = [int((abs(signals - signal).max(axis=1) <= reach).argmax()) for signal in signals]
    clusters, sizes = np.unique(leaders, return_counts=True)
    if len(clusters) == 1:
        return "in phase" if len(course) > 1 else "uniform"
    if period and all(_is_shifted(signals[k], signals[0], reach) for k in clusters[1:]):
        if len(clusters) > 2:
            return "wave"
        gaps = abs(np.roll(signals[0], _SAMPLES // 2) - signals[clusters[1]])
        if sizes[0] == sizes[1] and gaps.mean() <= reach / 2:
            return "antiphase"
    if len(clusters) > _LISTED:
        return f"{len(clusters)} clusters"
    return f"clusters {'+'.join(map(str, sorted(sizes, reverse=True)))}"


def _is_shifted(signal: np.ndarray, other: np.ndarray, reach: float) -> bool:
    """Whether one periodic signal is the other at a later time."""
    shift = np.fft.ifft(np.fft.fft(signal) * np.fft.fft(other).conj()).real.argmax()
    return bool(abs(signal - np.roll(other, shift)).mean() <= reach / 2)


def patterns_at(frame: Frame, cells: Cells, site: int) -> list[str]:
    """The distinct patterns of the attractors at one of the survey's sites."""
    values, found = cells.values[site], list[str | None]()
    place = {
        k: x
        for k, x in frame.place(values.tolist()).items()
        if k in system_of(source_of(frame.model)).parameters
    }
    nodes = nodes_of(source_of(frame.model).with_parameters(**place))
    for number in np.flatnonzero(cells.measures["site"] == site):
        fate, period = cells.measures[["fate", "period"]][number].tolist()
        if fate == Fate.REST:
            rows = np.append(frame.scaled(cells.states[number]), 0.0)[None]
            rows = np.append(users_states(frame, values, rows), 0.0)[None]
        else:
            rows = users_course(frame, values, cells.states[number], period or None)[0]
        found.append(pattern_of(nodes, rows, period, frame.scale.min()))
    distinct = sorted(set(filter(None, found)))
    return distinct if len(distinct) <= _LISTED // 2 else [f"{len(distinct)} patterns"]
