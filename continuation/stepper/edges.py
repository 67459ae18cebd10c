"""Where a curve meets the edges of the box. A parameter's index in the unknowns is negative."""

from continuation.compiler.jit import dual, helper
from continuation.compiler.shapes import Vector
from continuation.stepper.setting import Setting
from continuation.stepper.solution import Solution
from continuation.tolerances import HALF_DIGITS, TINY


@helper
def crossing(setting: Setting, old: Vector, new: Vector) -> tuple[float, int, float]:
    """The first edge between old and new: the share of the way, the index or else 0, and the edge."""
    first, index, value = 0.0, 0, 0.0
    for i in range(-setting.k, 0):
        low, high, margin = setting.lows[i], setting.highs[i], setting.slack * setting.width(i)
        if not low - margin <= new[i] <= high + margin:
            edge = low if new[i] < low else high
            share = max(0.0, (edge - old[i]) / (new[i] - old[i] + TINY))
            if not index or share < first:
                first, index, value = share, i, edge
    return first, index, value


@dual
def touched(setting: Setting, solution: Solution) -> int:
    """The index of a parameter that lies exactly on an edge, or else 0."""
    for i in range(-setting.k, 0):
        if solution.u[i] == setting.lows[i] or solution.u[i] == setting.highs[i]:
            return i
    return 0


@dual
def leaving(setting: Setting, solution: Solution, slack: float) -> bool:
    """Whether the curve is outside, or within `slack` of an edge that it is heading for."""
    for i in range(-setting.k, 0):
        value, speed = solution.u[i], solution.tangent[i] / setting.width(i)
        room = setting.highs[i] - value if speed > 0 else value - setting.lows[i]
        gap = room / setting.width(i)
        # A curve whose parameter hardly changes runs along the edge, and not through it.
        if gap < -2 * setting.slack or (gap <= slack and abs(speed) > HALF_DIGITS):
            return True
    return False
