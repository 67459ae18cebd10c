"""A periodic problem as its kernels see it, and the terms in which it states its gauges."""

from dataclasses import dataclass
from typing import NamedTuple

from continuation.compiler.jit import dual
from continuation.compiler.shapes import Indices, Vector
from continuation.compiler.structs import struct
from continuation.stepper.setting import Setting

# What multiplies an unknown's correction in a gauge. For a scalar: 1, or its own guess.
ONE, ITSELF = range(2)
# For a component, under the integral over one period: 1; the guess of the source component; the
# source state's rate; and that rate on the half period around the orbit's fastest point.
MEAN, PRODUCT, PHASE, FAST_PHASE = range(2, 6)

# The non-trivial multipliers that stay on the unit circle along a curve. The pair's angle is the
# first added scalar. An orbit of infinite period has no multipliers at all.
NO_CRITICAL, PLUS_ONE, MINUS_ONE, PAIR, NO_MULTIPLIERS = range(5)


class Term(NamedTuple):
    """A gauge demands that the sum of its terms be zero, for Newton's corrections."""

    gauge: int
    factor: int  # one of the above
    target: int  # the number of a scalar or of a component
    source: int = 0
    sign: int = 1


@struct
@dataclass(eq=False)
class PeriodicSetting(Setting):
    """Its `gauges` are Terms. The unknowns are laid out as `Layout` says."""

    d: int  # components
    q: int  # scalars
    added: int  # those that a kind of curve adds
    autonomous: bool
    signs: Vector  # the factor on each component over one period
    cover: int  # the forcing periods in one period of a forced orbit
    critical: int
    grouped: Indices  # the states, in groups that act on each other
    group_starts: Indices  # where each group begins, and the last one ends
    vanishing: Indices  # the states that can come back from however little
    target: float  # for the mesh's error along the curve
    fine_target: float  # and at a point that users get
    kick: float = 0.0  # a generic term of this size is added to the equations

    @dual
    def can_halve(self) -> bool:
        """Whether half the period is a possible period too."""
        return self.autonomous or self.cover % 2 == 0
