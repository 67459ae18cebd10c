"""Refuse at once a model whose whole diagram would take many minutes."""

from continuation.errors import InputError
from continuation.expressions.graph import SMOOTH, ordered
from continuation.model.structure import Structure

# Just below either limit, the simplest diagram takes about ten seconds.
MAX_EQUATIONS = 200
MAX_OPERATIONS = 15_000
_CALL = 4  # operations: a function and its derivatives cost this much more than a sum does


def check_size(structure: Structure, effort: float) -> None:
    nodes = [node for node in ordered(structure.rates) if node.args]
    operations = sum(_CALL if node.op in (*SMOOTH, "pow") else 1 for node in nodes)
    for size, limit, what in (
        (len(structure.states), MAX_EQUATIONS, "equations"),
        (operations, MAX_OPERATIONS, f"operations (a function counts as {_CALL})"),
    ):
        if size > limit * max(1.0, effort):
            raise InputError(
                f"the model has {size:,} {what}, and a whole diagram is practical up to {limit:,}; "
                "follow single curves with continue_equilibria, or, to wait for it all the same, "
                f"raise `effort` to {-(-size // limit)}"
            )
