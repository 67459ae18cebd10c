"""What a phase portrait shows: equilibria, their manifolds, attractors and, in a plane, repellers."""

from dataclasses import replace

import numpy as np

from continuation.attractors.course import FOREVER
from continuation.attractors.roots import as_record, equilibria_at
from continuation.calls.attractors import attractors
from continuation.curves.scales import first_scaling
from continuation.curves.setting import narrow_frame
from continuation.errors import InputError
from continuation.model.model import Model, model_of, system_of
from continuation.model.placed import as_start
from continuation.model.structure import shared_structure
from continuation.model.timing import LATE, uses_time
from continuation.problems.field import jacobian_at, rates_at
from continuation.records.frame import Frame
from continuation.records.kinds import AttractorKind
from continuation.records.motion import Motion
from continuation.records.portrait import Portrait
from continuation.records.record import Record
from continuation.records.scaling import about_zero
from continuation.results.attractor import motion_of
from continuation.search.at_value import frame_at_parameters
from continuation.simulation.flow import BlowUp, Flow
from continuation.tolerances import DEFAULT_TOLERANCE, SLACK

_BESIDE = (0.97, 1.03)  # a stable cycle's size: the orbits from there came from the next repellers
_SAME_CYCLE = 1e-4  # a relative difference in the extremes
_LEAVES = 1e-4  # the scaled distance from a saddle at which its manifolds are taken up
_TOLERANCE = 1e-10  # of a step along a manifold; short steps draw smoothly
_STEPS = 150  # between two looks at whether it is out of sight
_BATCHES = 20  # of those steps, at most
_OUT_OF_SIGHT = 1e3  # a scaled state


def portrait(model: Model) -> Portrait:
    """Compute all that a phase portrait of the model shows: its equilibria, attractors and manifolds."""
    if system_of(model).structure.delayed:
        raise InputError(
            "a phase portrait is not offered for delays, whose states are whole histories"
        )
    frame = frame_at_parameters(model, DEFAULT_TOLERANCE, 1.0)
    motions = [motion_of(attractor) for attractor in attractors(model)]
    moving = [motion for motion in motions if motion.kind != AttractorKind.REST]
    if frame.dynamics.forced:
        return Portrait(model, [], moving, [], [], [], None)
    roots = [as_record(frame, z, frame.lows).shown for z in equilibria_at(frame, frame.lows)]
    held = model.at_time(LATE) if uses_time(system_of(model).structure.rates) else model
    plain, planar = _plain_frame(held, roots, moving), len(model.states) == 2
    incoming = [line for root in roots for line in _manifolds(plain, root, -1)] if planar else []
    outgoing = [line for root in roots for line in _manifolds(plain, root, 1)]

    def field(states: np.ndarray) -> np.ndarray:
        return rates_at(plain, plain.scaled(states), plain.lows) * plain.scale

    repellers = _repelling_cycles(held, roots, moving) if planar else []
    return Portrait(model, roots, moving, repellers, incoming, outgoing, field if planar else None)


def _plain_frame(model: Model, roots: list[Record], motions: list[Motion]) -> Frame:
    """In the user's own states, with nothing eliminated."""
    seen = [*(root.x for root in roots), *(row for motion in motions for row in motion.extremes)]
    sizes = np.nan_to_num(abs(np.reshape(seen, (-1, len(model.states))))).max(axis=0, initial=0.0)
    scale = np.where(sizes > SLACK * sizes.max(), sizes, first_scaling(system_of(model)).scale)
    return narrow_frame(model, about_zero(scale), DEFAULT_TOLERANCE, 1.0)


def _manifolds(frame: Frame, saddle: Record, direction: int) -> list[np.ndarray]:
    """Both halves of the unstable (1) or the stable (-1) manifold, if that is a curve."""
    z = frame.scaled(np.where(np.isnan(saddle.x), frame.unscaled(frame.start), saddle.x))
    values, vectors = np.linalg.eig(jacobian_at(frame, z, frame.lows))
    growth = direction * values.real / (abs(values).max() or 1.0)
    if (growth > SLACK).sum() != 1 or not (growth < -SLACK).any():
        return []
    away = _LEAVES * vectors[:, growth.argmax()].real
    return [frame.unscaled(_orbit(frame, z + side * away, direction)) for side in (1, -1)]


def _orbit(frame: Frame, z: np.ndarray, direction: int) -> np.ndarray:
    constants = frame.constants_at(frame.lows, direction)
    flow, parts = Flow(frame.structure, constants, z, _TOLERANCE), [z[None]]
    try:
        while len(parts) <= _BATCHES and abs(flow.z[:-1]).max() < _OUT_OF_SIGHT:
            parts.append(flow.steps(_STEPS, np.array([FOREVER]))[:, :-1])
    except BlowUp:
        pass
    return np.vstack(parts)


def _repelling_cycles(model: Model, roots: list[Record], motions: list[Motion]) -> list[Motion]:
    """In a plane they attract when time runs backwards."""
    system = system_of(model)
    structure = system.structure
    rates = tuple(-rate for rate in structure.rates)
    backwards = replace(
        system, structure=shared_structure(structure.states, structure.parameters, rates, None)
    )
    starts = [root.x for root in roots if root.stable][:1]
    for motion in (motion for motion in motions if motion.kind == AttractorKind.CYCLE):
        centre = motion.extremes.mean(axis=0)
        starts += [centre + size * (motion.x - centre) for size in _BESIDE]
    found: list[Motion] = []
    for start in starts or [np.array([*system.start.values()])]:
        try:
            reached = attractors(model_of(backwards).with_start(**as_start(system, start)))
        except InputError:
            continue
        for cycle in (motion_of(x) for x in reached if x.kind == AttractorKind.CYCLE):
            size = _SAME_CYCLE * np.ptp(cycle.extremes, axis=0)
            if not any((abs(cycle.extremes - other.extremes) <= size).all() for other in found):
                found.append(cycle)
    return found
