"""Whether computed Floquet multipliers bear out a bifurcation of cycles."""

import cmath

import numpy as np

from continuation.records.kinds import Kind

_NEAR = 0.1  # a multiplier that is farther from its critical place has no digit right
_REAL_PLACES = {Kind.LPC: 1.0, Kind.BPC: 1.0, Kind.PD: -1.0}


def is_critical(kind: Kind, multipliers: np.ndarray) -> bool:
    """Whether one of these non-trivial multipliers is where a point of this kind has one.

    Only folds, branch points, doublings and tori ask for anything.
    """
    values = multipliers.tolist()
    if kind == Kind.NS:
        return any(abs(m - cmath.rect(1.0, cmath.phase(m))) < _NEAR for m in values)
    return kind not in _REAL_PLACES or any(abs(m - _REAL_PLACES[kind]) < _NEAR for m in values)
