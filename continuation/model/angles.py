"""States in which the equations are periodic, and the same equations on a circle in a plane.

An angle becomes two coordinates, which the circle attracts at a known rate. Then its copies are one
point and a rotation is a closed orbit, and nothing else in the engine needs to know of angles.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from continuation.expressions.delays import set_apart
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    delayed_terms,
    dependents,
    names_in,
    ordered,
    rebuilt,
    substitute,
    symbol,
    symbols,
    values_of,
)
from continuation.tolerances import HALF_DIGITS, SLACK

TURN = 2 * math.pi
WAVES = ("sin", "cos", "tan")
_MAX_HARMONIC = 16  # the largest denominator of a ratio of periods
_CUT = 0.37  # of a turn: where the angle jumps, away from the places at which equilibria lie


class Circle(NamedTuple):
    """An angle's period, and the window `low` to `low + period` in which results show it."""

    low: float
    period: float

    def shift(self, angles: np.ndarray) -> np.ndarray:
        """The whole turns that take these angles into the window."""
        edge = SLACK if self.low == 0 else -SLACK
        return -self.period * np.floor((angles - self.low) / self.period + edge)


def _speeds(rates: Sequence[Node], state: str) -> dict[Node, Node] | None:
    """The rate at which the state moves each wave's argument, if it enters through waves alone."""
    x = symbol(state)
    moved = dependents(rates, [x])
    waves = [node for node in ordered(rates) if node.op in WAVES and node in moved]
    masks = dict(zip(waves, symbols("wave", len(waves)), strict=True))
    if not waves or state in names_in(substitute(rates, masks)):
        return None
    arguments = substitute([wave.args[0] for wave in waves], masks)
    if any(node.op in ("floor", "lt", "le", "eq") for node in dependents(arguments, [x])):
        return None
    return dict(zip(waves, directional(arguments, {x: ONE}), strict=True))


def _with_copies(rates: Sequence[Node], state: str) -> tuple[Sequence[Node], list[str]]:
    """The rates with symbols for their delayed terms, and the names under which the state now stands.

    An angle may be off by whole turns at each of its times, so the rates must repeat in each.
    """
    if not delayed_terms(rates):
        return rates, [state]
    rates, standing = set_apart(rates)
    earlier = [name.value for name, term in standing.items() if term.args[0] is symbol(state)]
    return rates, [state] * (state in names_in(rates)) + earlier


def common_multiple(speeds: Sequence[float]) -> int | None:
    """The turns of the slowest of these waves after which all repeat, if they are commensurate."""
    ratios = [x / min(speeds) for x in speeds]
    fractions = [Fraction(ratio).limit_denominator(_MAX_HARMONIC) for ratio in ratios]
    if any(abs(x - y) > SLACK for x, y in zip(ratios, fractions, strict=True)):
        return None
    return math.lcm(*(fraction.denominator for fraction in fractions))


def period_of(
    rates: Sequence[Node], state: str, values: Mapping[str, float], states: Sequence[str]
) -> float | None:
    """The least period in the state, if its waves are commensurate and fixed by these values."""
    rates, copies = _with_copies(rates, state)
    if copies != [state]:
        own = [period_of(rates, name, values, states) for name in copies]
        periods = [period for period in own if period]
        if not own or len(periods) < len(own):
            return None
        multiple = common_multiple([1 / period for period in periods])
        return multiple and multiple * max(periods)
    speeds = _speeds(rates, state)
    found = [abs(x) for x in values_of(list((speeds or {}).values()), values) if x]
    if not found or not all(map(math.isfinite, found)):
        return None
    if (multiple := common_multiple(found)) is None:
        return None
    period = TURN * multiple / min(found)
    if repeats(rates, state, _CUT * period, values, states):  # the waves cancel at these values
        return period
    while repeats(rates, state, period / 2, values, states) and period > TURN / max(found) / 4:
        period /= 2  # as under a tangent or a square
    return period


def repeats(
    rates: Sequence[Node],
    state: str,
    shift: float,
    values: Mapping[str, float],
    states: Sequence[str],
) -> bool:
    """Whether the rates stay the same when the state moves by `shift`, at some generic places."""
    rates, copies = _with_copies(rates, state)
    if copies != [state]:
        return all(repeats(rates, name, shift, values, states) for name in copies)
    moved = substitute(rates, {symbol(state): symbol(state) + shift})
    free = [x for x in dict.fromkeys([*states, *names_in(rates), TIME.value]) if x not in values]
    compared = 0
    for trial in range(1, 6):
        place = {x: 0.3 + abs(math.cos(trial * (1.7 + k))) for k, x in enumerate(free)}
        place[state] = shift * trial * 0.173
        before, after = (np.array(values_of(x, {**values, **place})) for x in (rates, moved))
        # This allows for a pi that has been written with few digits.
        if (abs(after - before) > HALF_DIGITS * (abs(before) + abs(after)) + 1e-14).any():
            return False
        compared += bool(np.isfinite(before).all())
    return compared > 0


def on_circle(
    rates: Sequence[Node], state: str, period: float, values: Mapping[str, float], pair: list[Node]
) -> list[Node]:
    """The rates with the angle in terms of its two coordinates `pair`."""
    if delayed_terms(rates):
        rates, standing = set_apart(rates)
        rates = on_circle(rates, state, period, values, pair)
        for name, term in standing.items():
            if term.args[0] is symbol(state):
                earlier = symbols(name.value, 2)
                rates = on_circle(rates, name.value, period, values, earlier)
                standing = standing | {
                    x: apply("delay", now, term.args[1])
                    for x, now in zip(earlier, pair, strict=True)
                }
        return substitute(rates, standing)
    x, distance = symbol(state), apply("sqrt", pair[0] * pair[0] + pair[1] * pair[1])
    harmonics = [(ONE, ZERO), (pair[0] / distance, pair[1] / distance)]

    def expanded(node: Node) -> Node:
        """By the addition theorems, since the angle itself jumps somewhere."""
        if node.op not in WAVES or x not in ordered([node]):
            return node
        speed = values_of(directional(node.args, {x: ONE}), values)[0] * period / TURN
        if not abs(speed) <= _MAX_HARMONIC or abs(speed - round(speed)) > SLACK:
            return node
        while len(harmonics) <= abs(round(speed)):
            harmonics.append(_sum(harmonics[-1], harmonics[1]))
        (cos, sin), (rest,) = harmonics[abs(round(speed))], substitute(node.args, {x: ZERO})
        cos, sin = _sum((cos, sin if speed > 0 else -sin), (apply("cos", rest), apply("sin", rest)))
        return {"cos": cos, "sin": sin, "tan": sin / cos}[node.op]

    rates = rebuilt(rates, expanded) if _speeds(rates, state) else list(rates)
    turned = _sum((pair[0], pair[1]), (apply("cos", _CUT * TURN), -apply("sin", _CUT * TURN)))
    return substitute(rates, {x: angle_of(list(turned), period) + _CUT * period})


def _sum(a: tuple[Node, Node], b: tuple[Node, Node]) -> tuple[Node, Node]:
    """The cosine and the sine of the sum of two angles."""
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


def angle_of(pair: list[Node], period: float) -> Node:
    return apply("atan2", pair[1], pair[0]) * (period / TURN)


def coordinates(angle: Node, period: float) -> list[Node]:
    """The circle's length is the period, so that distances, and normal forms, stay as they are."""
    return [apply(op, angle * (TURN / period)) * (period / TURN) for op in ("cos", "sin")]


def turning(pair: list[Node], rate: Node, period: float, attraction: float) -> list[Node]:
    """The rates of the coordinates of an angle that moves at `rate`."""
    (c, s), radius = pair, period / TURN
    inward = (ONE * radius / apply("sqrt", c * c + s * s) - 1) * attraction
    return [c * inward - s * rate / radius, s * inward + c * rate / radius]
