"""What a finished diagram says about its model and its box, besides its findings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.expressions.graph import ZERO, names_in, substitute, symbol
from continuation.model.model import source_of, system_of
from continuation.model.sampling import held_above_zero
from continuation.model.system import UNBOUNDED, Range
from continuation.model.timing import uses_time
from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.record import Record, describe, listing
from continuation.records.region import Region

_NEGATIVE = 1e-6  # of a state's largest size: a value below zero that is no rounding
_TOO_SLOW = (
    "the forcing's period is zero or infinite on the box's edge, so a strip beside it is left out"
)


def idle_parameters(frame: Frame) -> list[str]:
    """A warning for each varied parameter on which nothing depends."""
    used, written = (
        names_in(frame.structure.rates),
        system_of(source_of(frame.model)).structure.rates,
    )
    warnings = []
    for name in (name for name in frame.names if name not in used):
        if name in names_in(written) and uses_time(written) and not frame.dynamics.forced:
            why = " once the stimuli in t have passed; hold t within them with at_time (--at-time)"
        else:
            why = ": the equations that are continued do not depend on it"
        warnings.append(f"{name} has no effect{why}")
    return warnings


def negative_branches(frame: Frame, curves: Sequence[Branch]) -> list[str]:
    """A note, if the model keeps some states positive and the diagram does not."""
    system = system_of(source_of(frame.model))
    free = [system.bounds.get(name, UNBOUNDED)[0] < 0 for name in system.start]
    if (
        not curves
        or frame.system.histories  # the past can drive any state through zero
        or (frame.system.reading and frame.system.reading.circles)
        or not any(free)
        or min(system.start.values()) < 0
        or not any(system.start.values())
    ):
        return []
    records = [record.shown for curve in curves for record in curve.records]
    lowest = np.array([record.extremes[0] for record in records])
    is_negative = (lowest < -_NEGATIVE * abs(lowest).max(axis=0)) & free
    if not len(negative := np.flatnonzero(is_negative.any(axis=1))):
        return []
    is_held = np.ones(len(free), bool)
    for record in (records[0], records[-1], records[negative[0]], records[negative[-1]]):
        values = {name: record.parameters[name] for name in system.parameters}
        is_held &= held_above_zero(replace(system, parameters=values))
    # A solution whose negative states are all held cannot be reached from positive ones by them.
    if not (is_held >= is_negative[negative]).all(axis=1).any():
        return []
    if is_negative[[record.stable for record in records]][:, ~is_held].any():
        return []  # what attracts has left the positive states, as in Rössler's model
    names = np.array([*system.start])[is_held & is_negative.any(axis=0)]
    return [
        f"some branches are negative in {listing(names.tolist()).replace(';', ',')}, which cannot "
        "fall through zero from a positive state; with_bounds (--nonnegative) leaves them out"
    ]


def linearity(frame: Frame) -> list[str]:
    """A note that says how to read the diagram of linear equations as a stability chart."""
    if not frame.structure.is_linear:
        return []
    at_zero = {symbol(name): ZERO for name in frame.structure.states}
    is_free = all(rate is ZERO for rate in substitute(frame.structure.rates, at_zero))
    goal = "zero" if is_free else "it"
    return [
        f"the equations are linear: where there is an attractor, every solution decays to {goal}, "
        "where there is no attractor, solutions grow without bound, and neutral ones do neither"
    ]


def unknown_multipliers(points: Sequence[Record]) -> list[str]:
    """A note that names the points whose multipliers have no digits."""
    places = [f"{p.label} at {describe(p.place)}" for p in points if not p.is_borne_out]
    why = "the multipliers cannot be computed where cycles are canards, and are given as NaN"
    return [f"{why} ({listing(places, 3)})"] * bool(places)


def escapes(frame: Frame, regions: Sequence[Region]) -> list[str]:
    """A note, if the bounds may be why a region has no attractor."""
    system = system_of(source_of(frame.model))
    bounded = any(np.isfinite(system.bounds.get(name, UNBOUNDED)).any() for name in system.start)
    if not bounded or all(region.description != "no attractor" for region in regions):
        return []
    return ['"no attractor" means that every orbit leaves the bounds or grows for ever']


def unsearched(frame: Frame, box: dict[str, Range]) -> list[Region]:
    """The strips of the box that the frame leaves out."""
    strips, rest = [], dict(frame.box)
    for name in (name for name in box if box[name] != frame.box[name]):
        (low, high), (first, last) = box[name], frame.box[name]
        strip = rest | {name: (low, first) if low < first else (last, high)}
        rest[name] = box[name]
        corners = np.array(list(strip.values())).T
        if frame.k == 2:
            corners = np.column_stack([corners[[0, 1, 1, 0, 0], 0], corners[[0, 0, 1, 1, 0], 1]])
        inside = {x: (a + b) / 2 for x, (a, b) in strip.items()}
        strips.append(Region(None, None, False, (_TOO_SLOW,), inside, (corners,)))
    return strips
