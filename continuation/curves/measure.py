"""One number for each solution: its period, an extreme, a mean, or any formula of those."""

import math
from functools import partial

import numpy as np

from continuation.compiler.native import compile_function
from continuation.errors import InputError
from continuation.expressions.complexes import real_part, split
from continuation.expressions.graph import ONE, TIME, Node, names_in, symbol
from continuation.expressions.removable import with_limits
from continuation.model.system import System
from continuation.model.timing import LATE
from continuation.numerics.piecewise import node_times
from continuation.records.profile import Profile
from continuation.records.record import Record

_PERIOD = symbol("#period")
_OVER_TIME = ("min", "max", "mean")


class Measure:
    """A formula in which min(), max() and mean() of one argument range over a solution's period.

    It is NaN on an equilibrium if it uses the period, and on a cycle if a state stands outside those three.

    Raises:
        InputError: if the text is no such formula of the shown `system`.
    """

    def __init__(self, system: System, text: str) -> None:
        """Parse the measure. Raises InputError unless the text is a formula that gives one number for a
        solution.
        """
        if not isinstance(text, str):
            raise InputError(f'expected a measure such as "period" or "max(x)", not {text!r}')
        self.text, self._is_forced = text, system.structure.dynamics.forced
        self._terms: list[tuple[str, Node]] = []  # each of the three, with its argument
        scope, place = system.scope(), f"in {text}"
        scope.known = {"period": _PERIOD, "frequency": ONE / _PERIOD} | scope.known
        scope.functions |= {f"{name}/1": (1, partial(self._term, name)) for name in _OVER_TIME}
        scope.functions.setdefault("mean", scope.functions["mean/1"])
        formula = scope.parse(text, place)
        scope.check_names()
        results = [symbol(f"#term{k}") for k in range(len(self._terms))]
        with scope.placed(place):
            parts = split([formula, *(argument for _, argument in self._terms)])
            formula, *arguments = with_limits([*map(real_part, parts)])
            if set(names_in(arguments)) & set(names_in(results)):
                raise InputError("min(), max() and mean() over time cannot be nested")
        names, states = set(names_in([formula])), [*map(symbol, system.start)]
        self.suits_rest = _PERIOD.value not in {*names, *names_in(arguments)}
        self.suits_cycles = names.isdisjoint([*system.start, TIME.value])
        if not (self.suits_rest or self.suits_cycles):
            raise InputError(f"{place}: on a cycle, a state needs min(), max() or mean()")
        self._parameters = list(system.parameters)
        constants = [*map(symbol, self._parameters), _PERIOD]
        self._inner = compile_function(arguments, [*states, TIME], constants)
        self._outer = compile_function([formula], [*states, TIME, *results], constants)

    def _term(self, name: str, argument: Node) -> Node:
        self._terms.append((name, argument))
        return symbol(f"#term{len(self._terms) - 1}")

    @property
    def needs_course(self) -> bool:
        """Whether it depends on more of a solution than its period and its parameters."""
        return bool(self._terms) or not self.suits_cycles

    def of(self, record: Record) -> float:
        """Its value on a working model's solution, as exactly as that is known."""
        shown, profile = record.shown, record.shown.profile
        if not (self.suits_cycles if profile else self.suits_rest):
            return math.nan
        if profile is None:
            return self.along(np.append(shown.x, 0.0)[None], shown.parameters, math.inf)
        times = node_times(profile.mesh) * profile.period
        rows = np.column_stack([profile.grid.reshape(len(times), -1), times])
        constants = [*map(shown.parameters.__getitem__, self._parameters), profile.period]
        grid = self._arguments(rows, constants).reshape(*profile.grid.shape[:2], len(self._terms))
        own = Profile(profile.period, profile.mesh, np.ascontiguousarray(grid))
        return self._value(rows[0], np.vstack([own.extremes, own.mean]), constants)

    def along(self, rows: np.ndarray, parameters: dict[str, float], period: float) -> float:
        """Its value, roughly, from the rows (states, t) over one period, or from one row at rest."""
        constants = [*map(parameters.__getitem__, self._parameters), period]
        values = self._arguments(rows, constants)
        mean = (
            np.trapezoid(values, rows[:, -1], axis=0) / np.ptp(rows[:, -1])
            if len(rows) > 1
            else values[0]
        )
        return self._value(
            rows[0], np.array([values.min(axis=0), values.max(axis=0), mean]), constants
        )

    def _arguments(self, rows: np.ndarray, constants: list[float]) -> np.ndarray:
        rows = np.array(rows)
        rows[:, -1] = rows[:, -1] if self._is_forced else LATE
        return self._inner(rows, constants)

    def _value(self, row: np.ndarray, statistics: np.ndarray, constants: list[float]) -> float:
        results = [statistics[_OVER_TIME.index(name), k] for k, (name, _) in enumerate(self._terms)]
        return float(self._outer(np.r_[row[:-1], LATE, results][None], constants)[0, 0])
