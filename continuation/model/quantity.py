"""A formula of a model's states, parameters and outputs, and of a solution's period."""

from collections.abc import Iterable, Mapping

import numpy as np

from continuation.compiler.native import compile_function
from continuation.errors import InputError
from continuation.expressions.complexes import real_part, split
from continuation.expressions.graph import ONE, TIME, names_in, symbol
from continuation.model.system import System
from continuation.model.timing import LATE

_PERIOD = symbol("#period")


class Quantity:
    """`period` and `frequency` are the solution's, unless the model has something of that name.
    `totals` are those of conservation laws that are not yet among the parameters.

    Raises:
        InputError: if the text is no such formula.
    """

    def __init__(self, system: System, text: str, totals: Iterable[str] = ()) -> None:
        """Parse the text. Raises InputError unless it is a real formula of the system's names and the
        `totals`.
        """
        if not isinstance(text, str):
            raise InputError(f"expected a state, an output or a formula as text, not {text!r}")
        self._parameters = [*dict.fromkeys([*system.parameters, *totals])]
        scope = system.scope(totals)
        scope.known = {"period": _PERIOD, "frequency": ONE / _PERIOD} | scope.known
        formula = scope.parse(text, f"in {text}")
        scope.check_names()
        with scope.placed(f"in {text}"):
            formula = real_part(split([formula])[0])
        names = set(names_in([formula]))
        self.uses_period = _PERIOD.value in names
        self.varies_in_time = not names.isdisjoint([*system.start, TIME.value])
        self._forced = bool(system.structure.period)
        constants = [*map(symbol, self._parameters), _PERIOD]
        self._function = compile_function([formula], [*map(symbol, system.start), TIME], constants)

    def along(self, rows: np.ndarray, parameters: Mapping[str, float], period: float) -> np.ndarray:
        """At the rows (states, t). Without a forcing, every stimulus in t has passed."""
        inputs = np.array(rows, float)
        if not self._forced:
            inputs[:, -1] = LATE
        return self._function(inputs, [*(parameters[x] for x in self._parameters), period])[:, 0]
