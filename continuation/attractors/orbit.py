"""What the kernels know of an orbit and of its equations."""

from typing import Annotated, NamedTuple

import numba
import numpy as np

from continuation.compiler.jit import inlined
from continuation.compiler.kernel import routine
from continuation.compiler.shapes import Indices, Matrix, Vector
from continuation.simulation.integrate import Field


class OrbitSetting(NamedTuple):
    """The equations in scaled states, for one orbit at a time."""

    field: Field
    places: Indices  # of the varied parameters among the field's constants
    is_population: Indices  # 1 for each state that matters however small it gets
    signed: Vector  # the size below which each state keeps its sign, or 0
    bounds: Matrix  # (any, 3), as a Frame has them
    huge: Vector  # the size beyond which each state has escaped
    tolerance: float  # of a step
    closed: float  # the gap, in `size_of`, below which a loop has closed
    forced: bool
    smooth: bool  # whether the equations have no corner and no jump
    may_jump: bool  # whether they may have a jump, along which an orbit can slide


# An orbit is followed in ever longer *windows*. Each begins in an *anchor*, through which a plane lies
# across the flow; for a forced orbit, the section is the end of each period. *Growth* is the
# logarithm by which the twin has moved away, across the flow.
ORBIT = np.dtype(
    [
        ("site", "i8"),  # its number, which the kernels leave alone, as they do the next three
        ("label", "i8"),  # by which whoever has started it knows it again
        ("is_final", "i8"),  # whether it is followed with the highest accuracy
        ("is_retried", "i8"),  # whether it is the second try of an orbit that has not settled
        ("fate", "i8"),
        ("limit", "i8"),  # steps, after which it begins no further window
        ("pause", "i8"),  # steps, after which it leaves its lane for the time being
        ("endurance", "i8"),  # steps, before which no chaos or torus is believed
        ("expected", "i8"),  # a torus or chaos that is known at its site, and so needs less proof
        ("forcing", "f8"),  # the period of the forcing, or infinity
        ("longest", "f8"),  # step, so that no pulse of the forcing is jumped
        ("stiff", "i8"),  # whether it takes implicit steps
        ("step", "f8"),
        ("clock", "f8"),  # the time within the forcing's period
        ("steps", "i8"),  # so far
        ("shots", "i8"),  # steps that shooting has taken besides, in all lanes
        ("age", "f8"),  # the time before this window
        ("window", "i8"),  # its length in steps
        ("due", "i8"),  # the step at which it ends, or 0 between two windows
        ("time", "f8"),  # in this window, as are the next five
        ("growth", "f8"),
        ("faded", "f8"),  # growth, with a weight that fades at the window's ends
        ("laps", "i8"),  # crossings of the section since the anchor
        ("held", "f8"),  # steps that were too long for an explicit method
        ("closures", "i8"),  # loops that have closed and attract
        ("closing_growth", "f8"),  # at the end of the first of those
        ("anchor_steps", "i8"),  # the step at the anchor, or -1 before there is one
        ("anchor_time", "f8"),
        ("anchor_growth", "f8"),
        ("gap", "f8"),  # of the loop from the anchor that closes best; the next three are its too
        ("period", "f8"),
        ("loop_steps", "i8"),
        ("loop_laps", "i8"),
        ("jitter", "f8"),  # the last marked relative change of the period between two closed loops
        ("recent_rate", "f8"),  # growth per time, from the anchor to the last return near it
        ("returned", "i8"),  # the step of that return, whose are also the next three
        ("return_time", "f8"),
        ("return_growth", "f8"),
        ("return_laps", "i8"),
        ("returns", "i8"),  # near the anchor
        ("path", "f8"),  # the gaps from each of those to the next, added up
        ("leaps", "i8"),  # that it may still take along a slow drift
        ("shrunk", "f8"),  # the growth since the twin was farthest away
        ("earlier_time", "f8"),  # of the window before, as are the next two
        ("earlier_growth", "f8"),
        ("earlier_faded", "f8"),
        ("doublings", "i8"),  # of the distance of a window's range from the origin, far out
        ("distance", "f8"),  # that distance at the last of them
        ("trapped", "i8"),  # the returns in this window that have closed a loop which repels
        ("detours", "i8"),  # windows in which the twin has moved far away
        ("pushes", "i8"),  # away from an equilibrium that repels it only weakly
        ("releases", "i8"),  # from a saddle on which it was stuck
        ("present", "i8"),  # a mask of the states that have taken part since they last underflowed
        ("recovering", "i8"),  # a mask of the rare populations that have risen while it stood still
        ("declining", "i8"),  # and of those that have fallen
        ("extinct", "i8"),  # a mask of the populations that have reached zero in a finite time
        ("exponent", "f8"),  # the leading one, across the flow
        ("error", "f8"),  # of a cycle's state, in `size_of`
    ]
)
Orbits = Annotated[np.ndarray, numba.from_dtype(ORBIT)[::1]]

# Each orbit also has these vectors: its state, its range in the last window, its twin's offset, its
# start, the anchor of its last detour, and one that begins with the values of the varied parameters.
# Those from WINDOW on describe the present window: the last return near the anchor (or else that), the
# range, the anchor, the normal of the section, and the size above which the twin's offset in each state
# is measured relatively.
STATE, LOW, HIGH, OFFSET, START, DETOUR, VALUES, WINDOW = range(8)
RETURN = STATE  # counted from WINDOW, as are LOW and HIGH there, and the next
ANCHOR, NORMAL, LEAST_SIZE, MARKS = range(HIGH + 1, HIGH + 5)  # the last is their number

# What is kept of an orbit's fate, or of a root of the equations. Its vectors are a state on it, at a
# whole period of any forcing, and its range.
FINDING = np.dtype(
    [
        ("site", "i8"),  # the number of the parameter values at which it was found
        ("fate", "i8"),
        ("period", "f8"),  # 0 unless it is a cycle
        ("exponent", "f8"),  # the leading one, across the flow
        ("peaks", "i8"),  # of one state, in a period
        ("error", "f8"),  # of a cycle's state, in `size_of`
        ("steps", "i8"),  # in a period; for any other motion, those that it has lasted
        ("laps", "i8"),  # crossings of a section in a period
        ("is_final", "i8"),  # whether it has been followed as finely as it can be
        ("is_on_trial", "i8"),  # whether a finer or a longer orbit is testing it
        ("age", "f8"),  # the time for which its orbit has been followed
    ]
)
Findings = Annotated[np.ndarray, numba.from_dtype(FINDING)[::1]]

FIRST_STEP = 1e-5  # a few rejected or growing steps correct it
ENDURANCE = 3000  # steps that chaos must last, unless it is on trial: some hundred turns
NEAR = 0.2  # of the swing: a loop with a larger gap says nothing of a cycle
NO_MOTION = 1e-4  # a relative swing: the steps' errors alone make smaller ones
PRESENT = 1e-2  # a population that reaches this scaled size takes part in a motion
_LEAST_SWING = 0.05  # of a state's size: against less, the integrator's error would be a gap


@inlined
def size_of(low: float, high: float) -> float:
    """What a difference in a scaled state is measured against, on an orbit with this range."""
    return high - low + _LEAST_SWING * max(1.0, high, -low)


@inlined
def relative_swing(low: float, high: float) -> float:
    """A scaled state's swing on an orbit with this range, as a share of its own magnitude."""
    return (high - low) / max(1.0, high, -low)


@inlined
def reach_of(low: float, high: float, swing: float) -> float:
    """How far a scaled state with this range must move for a loop to change its shape.

    `swing` is the greatest relative swing among all states. A slow state hardly swings at all, but the
    loop is as a rule no more sensitive to it than to the fast ones.
    """
    return max(size_of(low, high), swing * max(1.0, high, -low))


@inlined
def bit_of(state: int) -> int:
    """The bit of a state in an orbit's masks, which hold sets of states. State i has the bit i modulo 63."""
    return 1 << state % 63


@routine
def constants_at(setting: OrbitSetting, values: Vector) -> Vector:
    """The field's constants, with the varied parameters at the first of these values."""
    constants = np.empty(len(setting.field.constants))
    for i in range(len(constants)):
        constants[i] = setting.field.constants[i]
    for i in range(len(setting.places)):
        constants[setting.places[i]] = values[i]
    return constants


@inlined
def within_bounds(setting: OrbitSetting, low: np.ndarray, high: np.ndarray, error: float) -> bool:
    """Whether a range of scaled states lies within the model's bounds, give or take this error."""
    for k in range(len(setting.bounds)):
        i, side, end = int(setting.bounds[k, 0]), setting.bounds[k, 1], setting.bounds[k, 2]
        if side * ((low[i] if side > 0 else high[i]) - end) < -error:
            return False
    return True
