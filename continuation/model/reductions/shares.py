"""Carry what some shares leave of their whole as a state of its own, so that it keeps its digits.

In replicator equations, such as x' = x (1 - x) g, the shares x_i and their remainder w = 1 - sum a_i x_i
all stay at zero once they are there. Orbits come very near to those planes, and how near decides when
they leave. A double near 1 holds no remainder below 1e-16, and rounding would turn a heteroclinic cycle
into an ordinary one. As a state, the remainder is a population like any other.

With w' = w g and the sum s = w + sum a_i x_i, the working equations are

    x_i' = f_i + r a_i x_i^2,    w' = w g + r w^2,    r = (1 - s) (k + g) / (w^2 + sum a_i^2 x_i^2).

They give s' = k (1 - s). So the plane s = 1, on which they are the user's, attracts at the rate k. The
squares leave the growth of a rare share as it is, and lead back to that plane steeply from everywhere.
"""

from collections.abc import Iterator
from typing import NamedTuple

from continuation.expressions.derivatives import jacobian
from continuation.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    dependents,
    dot,
    names_in,
    number,
    ordered,
    substitute,
    symbol,
    total,
    value_of,
)
from continuation.expressions.polynomial import Expansion, as_node, quotient
from continuation.model.reductions.draft import Draft, plain_name
from continuation.model.structure import Structure


class Remainder(NamedTuple):
    """What some shares leave of their whole."""

    weights: dict[str, Node]  # the a_i of the shares
    growth: Node  # its rate of change over itself


def remainders_of(structure: Structure, fixed: dict[str, float]) -> list[Remainder]:
    """The remainders that stay at zero once they are there, each of shares that no other one has.

    Their weights may depend on the `fixed` parameters. A remainder is left out if its growth depends on
    its one share alone, since it then never comes back from near zero.
    """
    found, expansion = list[Remainder](), Expansion()
    rates = dict(zip(structure.states, structure.rates, strict=True))
    for weights in _candidates(structure, fixed):
        if any(weights.keys() & other.weights.keys() for other in found):
            continue
        rate = -dot([*weights.values()], [rates[name] for name in weights])
        terms = quotient(expansion.of(rate), expansion.of(_left_by(weights)), symbol(min(weights)))
        growth = as_node(terms or {})
        drivers = set(names_in([growth])) & {*rates, TIME.value}
        if len(drivers) > 1 or drivers - weights.keys():
            found.append(Remainder(weights, growth))
    return found


def _left_by(weights: dict[str, Node]) -> Node:
    """The remainder of shares with these weights, as a formula of them."""
    return ONE - dot([*weights.values()], [*map(symbol, weights)])


def _candidates(structure: Structure, fixed: dict[str, float]) -> Iterator[dict[str, Node]]:
    """The weights of each factor in the equations that falls in proportion to some populations.

    After those comes one minus each population, since the equations may be multiplied out.
    """
    populations = [structure.states[i] for i in structure.extinguishable]
    if not populations:
        return
    zeros = {symbol(name): ZERO for name in structure.states}
    nodes, allowed = ordered(structure.rates), {*populations, *fixed}
    others = [node for node in nodes if node.op == "symbol" and node.value not in allowed]
    usable = dependents(nodes, zeros) - dependents(nodes, others)
    factors = (factor for node in nodes if node.op == "mul" for factor in node.args)
    for factor in dict.fromkeys(x for x in factors if x in usable and x.op in ("add", "sub")):
        (whole,) = substitute([factor], zeros)
        slopes = jacobian([factor], [*map(symbol, populations)])
        weights = {populations[i]: -slope / whole for (_, i), slope in slopes.items()}
        if weights and all(value_of(weight, fixed) > 0 for weight in weights.values()):
            yield weights
    yield from ({name: ONE} for name in populations)


def carry_remainders(draft: Draft) -> None:
    """Add a state for each remainder of the draft's equations."""
    values = {symbol(name): number(value) for name, value in draft.fixed.items()}
    for weights, growth in remainders_of(draft.structure, draft.fixed):
        draft.choose_attraction({})
        name, formula = draft.free_name(f"beyond_{plain_name(min(weights))}"), _left_by(weights)
        parts = {x: weight * symbol(x) for x, weight in (weights | {name: ONE}).items()}
        squares = total(part * part for part in parts.values())
        restoring = (formula - symbol(name)) * (growth + draft.attraction) / squares
        draft.rates[name] = symbol(name) * growth
        for x, part in parts.items():
            draft.rates[x] += symbol(x) * part * restoring
        (draft.working[name],) = substitute([formula], values)
        draft.start[name] = value_of(draft.working[name], draft.start)
        draft.remainders.append(name)
        draft.is_changed = True
