"""The surfaces on which the equations have a corner or a jump, and how near a solution is to them."""

import math
from typing import NamedTuple

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.expressions.graph import TIME, Node, apply, symbol
from continuation.numerics.piecewise import node_times
from continuation.problems.field import jacobian_at, linearise
from continuation.problems.spectra import spectrum_with_noise, verdict
from continuation.records.frame import Frame, Numbers
from continuation.records.kinds import Stability
from continuation.records.record import Record

# Distances in the frame's units.
ASIDE = 1e-7  # so far from a surface, the derivatives are those of one side
NEAR = 3e-4  # a step that is too short to be resolved ends within this
_ON = 1e-11  # rounding


class Surface(NamedTuple):
    """The nearest one, seen from unknowns (z, varied parameters)."""

    number: int
    distance: float  # with the sign of its level
    normal: np.ndarray  # the change of the unknowns that adds 1 to the distance
    gradient: np.ndarray  # of the distance


def level(switch: Node) -> Node:
    """A smooth function that is zero where this node switches."""
    if switch.op == "floor":
        return apply("sin", switch.args[0] * math.pi)
    return switch.args[0] if switch.op == "abs" else switch.args[1] - switch.args[0]


def _levels(frame: Frame) -> Function:
    def build() -> Function:
        unknowns, levels = [*structure.z, *map(symbol, frame.names)], map(level, frame.switches)
        return compile_function(list(levels), [*unknowns, TIME], structure.constants, unknowns)

    structure = frame.structure
    return structure.compiled(("levels", frame.names), build)


def surfaces_near(frame: Frame, z: np.ndarray, values: Numbers, reach: float) -> list[Surface]:
    """Those within `reach`, nearest first."""
    if not frame.switches:
        return []
    function, inputs = _levels(frame), np.concatenate([z, values, [0.0]])
    heights = function(inputs[None], frame.constants)[0, : function.size]
    units = np.append(np.maximum(1.0, abs(z)), frame.units(values))
    slopes = linearise(function, inputs, frame.constants, len(units)) * units
    with np.errstate(all="ignore"):
        sizes = np.linalg.norm(slopes, axis=1)
        distances = heights / sizes
    near = np.flatnonzero((abs(distances) < reach) & (sizes < np.inf)).tolist()
    return [
        Surface(j, distances[j], slopes[j] / sizes[j] * units, slopes[j] / sizes[j] / units)
        for j in sorted(near, key=lambda j: abs(distances[j]))
    ]


def touches(frame: Frame, record: Record) -> bool:
    """Whether an equilibrium lies next to a surface, or a cycle crosses one."""
    values, profile = frame.values(record), record.profile
    if profile is None or not frame.switches:
        return bool(surfaces_near(frame, frame.scaled(record.x), values, NEAR))
    function, states = _levels(frame), frame.scaled(profile.grid.reshape(-1, frame.n))
    times = node_times(profile.mesh) * profile.period
    inputs = np.column_stack([states, np.tile(values, (len(times), 1)), times])
    heights = function(inputs, frame.constants)[:, : function.size]
    margin = NEAR * np.ptp(heights, axis=0)
    return bool(((heights.min(axis=0) < margin) & (heights.max(axis=0) > -margin)).any())


def from_both_sides(frame: Frame, z: np.ndarray, values: Numbers, own: Stability) -> Stability:
    """The stability of an equilibrium. On a surface it is known only if both sides agree."""
    for surface in surfaces_near(frame, z, values, _ON):
        for side in (ASIDE, -ASIDE):
            jacobian = jacobian_at(frame, z + side * surface.normal[: frame.n], values)
            spectrum, noise = spectrum_with_noise(jacobian)
            if verdict([spectrum.real.max()], noise) != own:
                return Stability.UNKNOWN
    return own
