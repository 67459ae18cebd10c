"""Take out of formulas all that stays the same along an orbit, so that it is computed only once."""

from collections.abc import Sequence
from typing import NamedTuple

from continuation.expressions.graph import Node, dependents, ordered, substitute, symbols


class Hoisted(NamedTuple):
    """Formulas in two stages. The second has the first one's results in the place of its `names`."""

    coefficients: list[Node]  # formulas of the parameters alone
    names: list[Node]
    formulas: list[Node]  # of the moving symbols and those names


def hoisted(roots: Sequence[Node], moving: Sequence[Node]) -> Hoisted:
    """Split off the largest parts of the formulas in which none of the `moving` symbols occurs."""
    varying = dependents(roots, moving)
    used = [*(a for node in ordered(roots) if node in varying for a in node.args), *roots]
    coefficients = [x for x in dict.fromkeys(used) if x not in varying and x.op != "number"]
    names = symbols("coefficient", len(coefficients))
    formulas = substitute(roots, dict(zip(coefficients, names, strict=True)))
    return Hoisted(coefficients, names, formulas)
