"""Formulas with values at earlier times."""

from collections.abc import Collection, Sequence

from continuation.errors import InputError
from continuation.expressions.graph import (
    TIME,
    Node,
    apply,
    delayed_terms,
    names_in,
    rebuilt,
    substitute,
    symbol,
    symbols,
)


def on_states(roots: Sequence[Node], states: Collection[str]) -> list[Node]:
    """The same formulas, in which nothing but single states is delayed.

    Raises:
        InputError: if a delay depends on a state or on the time.
    """

    def pushed_down(node: Node) -> Node:
        if node.op != "delay":
            return node
        value, delay = node.args
        for name in names_in([delay]):
            if name in states or name == TIME.value:
                kind = "state-dependent" if name in states else "time-dependent"
                raise InputError(
                    f"{kind} delays are not supported; a delay is a formula of parameters"
                )
        earlier = {
            symbol(x): apply("delay", symbol(x), delay) for x in names_in([value]) if x in states
        }
        earlier |= {x: apply("delay", x.args[0], x.args[1] + delay) for x in delayed_terms([value])}
        return substitute([value], earlier | {TIME: TIME - delay})[0]

    return rebuilt(roots, pushed_down) if delayed_terms(roots) else list(roots)


def instantaneous(roots: Sequence[Node]) -> list[Node]:
    """The formulas as they are at rest, where every state had its present value all along."""
    terms = delayed_terms(roots)
    return substitute(roots, {term: term.args[0] for term in terms}) if terms else list(roots)


def set_apart(roots: Sequence[Node]) -> tuple[list[Node], dict[Node, Node]]:
    """The formulas with a new symbol for each delayed term, and the term for which each symbol stands."""
    terms = delayed_terms(roots)
    standing = dict(zip(symbols("earlier", len(terms)), terms, strict=True))
    return substitute(roots, {term: name for name, term in standing.items()}), standing
