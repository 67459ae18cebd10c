"""How a working model stands for the model that the user wrote.

The engine continues the working model. Results are shown in the user's states and parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.expressions.graph import TIME, Node, symbol
from continuation.model.angles import Circle
from continuation.model.histories import History


class Source(Protocol):
    """The user's Model, which `source_of` gives by its own type."""

    @property
    def states(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False)
class Reading:
    source: Source
    names: tuple[str, ...]  # of the working model's states, then of its parameters
    states: dict[str, Node]  # the user's, from those and t. One that is left out has no entry
    working: tuple[Node, ...]  # the working states, from the user's
    limits: tuple[Node, ...]  # positive within the bounds on formulas and on eliminated states
    wishes: tuple[Node, ...]  # and where such states have the sign that the equations keep
    circles: dict[str, Circle]
    attraction: float  # the rate at which circles and remainders attract; not one of the user's
    embedded: int  # circles in planes
    logarithmic: dict[str, tuple[float, float]]  # ranges of parameters that stand for logarithms
    notes: tuple[str, ...]  # one line for each thing that was done
    histories: tuple[History, ...] = ()  # of the delayed terms; their states come last
    remainders: tuple[str, ...] = ()  # the states that hold what some shares leave of their whole

    @property
    def surplus(self) -> int:
        """The directions that the user's model does not have, and that shrink at the rate `attraction`."""
        return self.embedded + len(self.remainders)

    @cached_property
    def _shown(self) -> Function:
        formulas = [*self.states.values(), *self.limits, *self.wishes]
        n = len(self.working)
        inputs = [*map(symbol, self.names[:n]), TIME]
        return compile_function(formulas, inputs, [*map(symbol, self.names[n:])])

    def _values(self, x: np.ndarray, t: np.ndarray | float, parameters: np.ndarray) -> np.ndarray:
        inputs = np.empty((len(x), len(self.working) + 1))
        inputs[:, :-1], inputs[:, -1] = x, t
        return self._shown(inputs, parameters)

    def course(self, x: np.ndarray, t: np.ndarray, parameters: Mapping[str, float]) -> np.ndarray:
        """The user's states (any, all) along an orbit, without jumps in the angles."""
        values = self._values(x, t, np.array(list(parameters.values())))
        columns = dict(zip(self.states, values.T, strict=False))
        for name, circle in self.circles.items():
            columns[name] = np.unwrap(columns[name], period=circle.period)
            rotates = np.ptp(columns[name]) > circle.period / 2 and len(x) > 1
            columns[name] += circle.shift(columns[name][0] if rotates else columns[name].mean())
        missing = np.full(len(x), math.nan)
        return np.column_stack([columns.get(name, missing) for name in self.source.states])

    def rooms(self, x: np.ndarray, parameters: np.ndarray, wishes: bool = False) -> np.ndarray:
        """The `limits`, and perhaps the `wishes`, at working states (any, n)."""
        last = len(self.states) + len(self.limits) + wishes * len(self.wishes)
        return self._values(x, 0.0, parameters)[:, len(self.states) : last]

    def working_states(self, x: np.ndarray) -> np.ndarray:
        """The inverse of `course`."""
        function = compile_function(self.working, [*map(symbol, self.source.states)], [])
        return function(x)

    def outer(self, name: str, value: float) -> float:
        """The user's value of a working parameter."""
        if name not in self.logarithmic:
            return value
        low, high = self.logarithmic[name]
        edges = {self.inner(name, low): low, self.inner(name, high): high}
        return edges.get(value, centre_of((low, high)) * math.exp(value))

    def inner(self, name: str, value: float) -> float:
        """The working value of a user's parameter."""
        if name not in self.logarithmic:
            return value
        return math.log(value / centre_of(self.logarithmic[name])) if value > 0 else -math.inf

    def own_rates(self, rates: np.ndarray) -> np.ndarray:
        """Which of these eigenvalues, or logarithms of multipliers per time, are the user's model's."""
        gaps = np.nan_to_num(abs(rates + self.attraction), nan=math.inf)
        return np.sort(np.argsort(gaps, kind="stable")[self.surplus :])


def centre_of(ends: tuple[float, float]) -> float:
    return math.sqrt(ends[0]) * math.sqrt(ends[1])
