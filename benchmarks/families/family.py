"""What the zoo knows of a family of models."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numba
import sympy
from delay_referee import DelayEquations
from numba.np.unsafe.ndarray import to_fixed_tuple
from referee import Equations

import eibif

Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Family:
    """`function(t, state, *parameters)` gives the rates, and has the usual parameters as defaults.

    A parameter named `omega` is the angular frequency of a forcing.
    """

    function: Callable
    states: Ranges  # from which starts are drawn
    ranges: Ranges  # of the parameters that are drawn at random
    positive: tuple[str, ...]  # states that are bounded below by zero

    @property
    def defaults(self) -> dict[str, float]:
        _, _, *parameters = inspect.signature(self.function).parameters.values()
        return {parameter.name: float(parameter.default) for parameter in parameters}

    def model(self, parameters: dict[str, float], start: dict[str, float]) -> eibif.Model:
        bounds = dict.fromkeys(self.positive, (0, None))
        return eibif.Model.from_function(self.function, start, parameters, bounds=bounds)

    @cached_property
    def equations(self) -> Equations:
        """The same function for the referee."""
        function, names = numba.njit(self.function, error_model="numpy"), list(self.defaults)
        n, count = len(self.states), len(names)

        @numba.njit(error_model="numpy")
        def rates(t, x, p, out):
            for i, rate in enumerate(function(t, to_fixed_tuple(x, n), *to_fixed_tuple(p, count))):
                out[i] = rate

        lows, highs = zip(*self.states.values(), strict=True)
        positive = tuple(map(list(self.states).index, self.positive))
        if "omega" not in names:
            return Equations(rates, lows, highs, positive)
        return Equations(rates, lows, highs, positive, lambda p: math.tau / p[names.index("omega")])


class DelayedFamily(Family):
    """`function(t, state, past, *parameters)` is rational, and the parameter `tau` is the delay."""

    @property
    def defaults(self) -> dict[str, float]:
        _, _, _, *parameters = inspect.signature(self.function).parameters.values()
        return {parameter.name: float(parameter.default) for parameter in parameters}

    def model(self, parameters: dict[str, float], start: dict[str, float]) -> eibif.Model:
        states, past = ([sympy.Symbol(x + end) for x in start] for end in ("", "(t - tau)"))
        rates = self.function(0, states, past, *map(sympy.Symbol, parameters))
        bounds = dict.fromkeys(self.positive, (0, None))
        return eibif.Model(
            dict(zip(start, map(str, rates), strict=True)), parameters, start, bounds=bounds
        )

    @cached_property
    def equations(self) -> DelayEquations:
        function, names = numba.njit(self.function, error_model="numpy"), list(self.defaults)
        count = len(names)

        @numba.njit(error_model="numpy")
        def rates(x, past, p, out):
            for i, rate in enumerate(function(0.0, x, past, *to_fixed_tuple(p, count))):
                out[i] = rate

        return DelayEquations(rates, *zip(*self.states.values(), strict=True), names.index("tau"))


FAMILIES: dict[str, Family] = {}


def family(states: Ranges, positive: bool | str = False, **ranges: tuple[float, float]) -> Callable:
    """Register a function. `positive` is True for all states, or names some, separated by spaces."""

    def register(function: Callable) -> Callable:
        names = states if positive is True else (positive or "").split()
        kind = DelayedFamily if "past" in inspect.signature(function).parameters else Family
        FAMILIES[function.__name__] = kind(function, states, ranges, tuple(names))
        return function

    return register
