"""The equations of an orbit and its twin, compiled for one such pair in each lane.

The twin lies at a tiny offset d from the orbit z, and d obeys the variational equation d' = f'(z) d. That
shares all exponentials and quotients with f itself, and so costs far less than a second orbit would.
Only at a corner or a jump is the difference of the two sides taken as it is, since no derivative shows
what crossing it a little later does.

A *row* is (z, t, d, s). The last entry is idle, but its rate is a number that changes at a pole of f.
"""

from collections.abc import Sequence
from functools import cached_property

from continuation.compiler.lanes import LANES
from continuation.compiler.native import Function, compile_function
from continuation.expressions.derivatives import chain_rule, directional
from continuation.expressions.exponentials import without_calls
from continuation.expressions.graph import (
    ONE,
    SWITCHING,
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    ordered,
    rebuilt,
    symbol,
    symbols,
    total,
)
from continuation.expressions.hoisting import Hoisted, hoisted
from continuation.expressions.removable import written_out
from continuation.model.structure import Structure

_POSITIVE = ("exp", "cosh", "exprel")


class TwinCode:
    """The compiled functions for equations in which the parameters `varied` differ from lane to lane.

    Each is made when it is first asked for, and then kept by the structure.
    """

    def __init__(self, structure: Structure, varied: tuple[str, ...]) -> None:
        self._structure, self._varied = structure, varied
        self._z, self._offsets = structure.z, symbols("offset", len(structure.z))
        self._row = [*self._z, TIME, *self._offsets, symbol("#idle")]
        self._place = [*self._z, TIME, *map(symbol, varied)]

    def coefficients(self) -> Function:
        """All that stays the same along an orbit, from the inputs (z, t, the varied parameters)."""

        def build() -> Function:
            formulas, constants = self._formulas.coefficients, self._structure.constants
            return compile_function(formulas, self._place, constants, (), LANES)

        return self._structure.compiled(("coefficients", self._varied), build)

    def jacobian(self) -> Function:
        """The rates of (z, t) with their Jacobian, from the same inputs as `coefficients`."""

        def build() -> Function:
            rates, constants = [*self._structure.scaled_rates, ONE], self._structure.constants
            return compile_function(rates, self._place, constants, [*self._z, TIME], LANES)

        return self._structure.compiled(("jacobian in lanes", self._varied), build)

    def rates(self) -> Function:
        """The rates of a row. The constants are the `coefficients`."""

        def build() -> Function:
            _, names, formulas = self._formulas
            return compile_function(formulas, self._row, names, (), LANES, per_lane=True)

        return self._structure.compiled(("twins", self._varied), build)

    @cached_property
    def _formulas(self) -> Hoisted:
        """The rates of a row, apart from their coefficients."""
        own = written_out(self._structure.scaled_rates)
        twins = directional(own, dict(zip(self._z, self._offsets, strict=True)), _offset_rule)
        side = written_out([_side_of_poles(self._structure.scaled_rates, self._z)])
        formulas = rebuilt([*own, ONE, *twins, *side], _by_reciprocal)
        return hoisted(without_calls(formulas, self._row), self._row)


def _offset_rule(node: Node, offsets: Sequence[Node]) -> Node:
    """How much a node differs for the twin, given how much its arguments do."""
    moved = [argument + offset for argument, offset in zip(node.args, offsets, strict=True)]
    if node.op in SWITCHING:
        return apply(node.op, *moved) - node
    if node.op == "select":
        jump = apply("select", moved[0], *node.args[1:])
        return apply("select", moved[0], *offsets[1:]) + (ZERO if jump is node else jump - node)
    if node.op == "div" and any(x.op == "exp" for x in ordered(node.args[1:])):
        # In a closed gate the denominator overflows, and the rule would give zero times infinity.
        return apply("select", ONE / node.args[1], chain_rule(node, offsets), ZERO)
    return chain_rule(node, offsets)


def _by_reciprocal(node: Node) -> Node:
    """Quotients with one denominator then share one division, which is the slowest operation."""
    return node.args[0] * (ONE / node.args[1]) if node.op == "div" else node


def _side_of_poles(rates: Sequence[Node], z: Sequence[Node]) -> Node:
    """A number that changes whenever the states take a denominator through zero.

    Each denominator has a weight of its own, since several may vanish at the same place.
    """
    moving, positive = dependents(rates, z), set[Node]()
    for node in ordered(rates):
        is_built = node.op in ("add", "mul", "div") and positive.issuperset(node.args)
        if is_built or node.op in _POSITIVE or (node.op == "number" and node.value > 0):
            positive.add(node)
    divisors = (node.args[1] for node in ordered(rates) if node.op == "div")
    signed = dict.fromkeys(x for x in divisors if x in moving and x not in positive)
    return total(apply("select", apply("lt", x, 0), k, 0) for k, x in enumerate(signed, start=1))
