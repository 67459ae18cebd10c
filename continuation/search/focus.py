"""Fit the units to the places at which cycles are born, whatever the size of the box."""

import math
from dataclasses import replace

import numpy as np

from continuation.curves.scales import Site, scaling_at
from continuation.problems.field import jacobian_at
from continuation.records.branch import Branch
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.records.scaling import Focus, Scaling
from continuation.tolerances import HALF_DIGITS, TINY

_MAX_FOCI = 4
_REACHES = 10.0  # a focus's unit, in changes of the parameter that move the pair by its frequency
_NARROW = 0.25  # of the present unit: a focus that is no narrower is not worth a second search
_MISFIT = 16.0  # nor are states' sizes that are off by less than this factor
_ZERO_STATE = 1e-12  # of its size: a state that is no larger is zero
# A state that changes no other rate by more than this share of the frequency takes no part in the cycle.
_IDLE = 1e-6


def refitted(frame: Frame, curves: list[Branch]) -> Scaling | None:
    """Better units for a line with these branches of equilibria, if the frame's are far off."""
    hopf_points = [(c, i) for c in curves for i, r in enumerate(c.records) if r.kind == Kind.H]
    if not hopf_points or frame.system.histories:  # whose fast rates would pass for the model's
        return None
    scaling = _states(frame, [curve.records[i] for curve, i in hopf_points])
    for focus in sorted((_focus(*place) for place in hopf_points), key=lambda f: f.unit):
        narrower = focus.unit < _NARROW * frame.rescaled(scaling).unit(focus.centre)
        if narrower and len(scaling.foci) < _MAX_FOCI:
            scaling = replace(scaling, foci=(*scaling.foci, focus))
    return None if scaling is frame.scaling else scaling


def _states(frame: Frame, points: list[Record]) -> Scaling:
    """The frame's scaling, unless at some Hopf point it makes a state far too large."""
    points = sorted(points, key=lambda p: not p.stable)[:_MAX_FOCI]
    local = [_scaling_near(frame, point) for point in points]
    misfits = [(1 / frame.weights(p) / s.scale).max() for p, s in zip(points, local, strict=True)]
    return local[int(np.argmax(misfits))] if max(misfits) > _MISFIT else frame.scaling


def _scaling_near(frame: Frame, hopf: Record) -> Scaling:
    """The sizes at a Hopf point. A state that acts on nothing there, as a closed gate, keeps its own."""
    x, values = hopf.x, frame.values(hopf)
    local = scaling_at(frame, [Site(x, values)], abs(x) * (abs(x) > _ZERO_STATE * frame.scale))
    sizes = local.scale / frame.scale
    couplings = abs(jacobian_at(frame, frame.scaled(x), values)) * sizes / sizes[:, None]
    np.fill_diagonal(couplings, 0.0)
    is_idle = couplings.max(axis=0) < _IDLE * hopf.coefficients["omega"]
    scale, origin = np.where(is_idle, [frame.scale, frame.origin], [local.scale, local.origin])
    return Scaling(scale, origin, remote=frame.scaling.remote)


def _focus(curve: Branch, i: int) -> Focus:
    """By the rate at which the critical pair moves between Hopf point i and its neighbours."""
    hopf, (name,), centre = curve.records[i], curve.frame.names, float(curve.values[i, 0])
    pair, reaches = 1j * hopf.coefficients["omega"], []
    for j in (j for j in (i - 1, i + 1) if 0 <= j < len(curve)):
        moved = abs(curve.records[j].spectrum - pair).min() / abs(pair)
        reaches.append(abs(curve.values[j, 0] - centre) / (moved + TINY))
    finest = HALF_DIGITS * max(abs(centre), curve.frame.widths[0])
    return Focus(name, centre, float(max(_REACHES * max(reaches, default=math.inf), finest)))
