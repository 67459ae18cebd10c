"""What a model's equations do at some generic states."""

import math
from collections.abc import Mapping

import numpy as np

from continuation.compiler.native import compile_function
from continuation.expressions.delays import instantaneous
from continuation.expressions.graph import TIME, Node, ordered, symbol, values_of
from continuation.expressions.removable import with_limits
from continuation.model.system import System

_TRIALS = 40  # random states, at which the equations are tried
_DECADES = 2.0  # by which those spread around the start's sizes


def keeps_positive(system: System) -> bool:
    """Whether the start has no negative state, and no state falls where it is zero and none is negative."""
    return bool(held_above_zero(system).all())


def held_above_zero(system: System) -> np.ndarray:
    """For each state, whether it does not fall where it is zero and none is negative.

    That holds for none if the start has a negative state.
    """
    start, n = np.array(list(system.start.values())), len(system.start)
    if (start < 0).any():
        return np.zeros(n, bool)
    spread = 10 ** np.random.default_rng(0).uniform(-_DECADES, _DECADES, (_TRIALS, 1, n + 1))
    sizes = np.append(np.where(start > 0, start, start.max() or 1.0), 1.0)
    inputs = (sizes * spread * (1 - np.eye(n, n + 1))).reshape(-1, n + 1)
    constants = np.concatenate([list(system.parameters.values()), np.ones(2 * n), np.zeros(n)])
    rates = system.structure.vector_field(False)(inputs, constants)
    return np.logical_not((rates.reshape(-1, n, n).diagonal(axis1=1, axis2=2) < 0).any(axis=0))


def fastest_rate(
    rates: Mapping[str, Node],
    start: Mapping[str, float],
    values: Mapping[str, float],
    periods: Mapping[str, float],
) -> float:
    """The largest eigenvalue, or turning rate, as the angles go round with the rest at the start."""
    states, n = [*map(symbol, rates)], len(rates)
    function = compile_function(
        instantaneous(list(rates.values())), [*states, TIME], [*map(symbol, values)], states
    )
    turns = np.random.default_rng(0).random((_TRIALS, n + 1))
    inputs = [*start.values(), 0.0] + turns * [*(periods.get(x, 0.0) for x in rates), 0.0]
    rows = function(inputs, list(values.values()))
    rows[~np.isfinite(rows)] = 0.0
    jacobians = np.zeros((_TRIALS, n, n))
    jacobians[:, function.pattern[:, 0], function.pattern[:, 1]] = rows[:, n:]
    speeds = rows[:, :n] * [1 / periods[x] if x in periods else 0.0 for x in rates]
    return float(max(abs(np.linalg.eigvals(jacobians)).max(), abs(speeds).max()))


def undefined_term(system: System, x: np.ndarray) -> str | None:
    """In words, the innermost term that leaves an equation without a value at this state and t = 0."""
    from continuation.expressions.symbolic import to_sympy

    rates = with_limits(system.structure.rates)
    place = system.parameters | dict(zip(system.start, x.tolist(), strict=True)) | {TIME.value: 0.0}
    nodes = ordered(rates)
    lacking = {
        n for n, v in zip(nodes, values_of(nodes, place), strict=True) if not math.isfinite(v)
    }
    for name, node in zip(system.start, rates, strict=True):
        if node in lacking:
            while inner := [a for a in node.args if a in lacking]:
                node = inner[0]
            return f"{str(to_sympy([node])[0])[:200]} in the equation for {name} has no value"
    return None
