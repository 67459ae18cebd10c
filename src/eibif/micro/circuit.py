"""All of a model that surrounds its neurons: their inputs, and the equations of its other states.

A neuron's potential is kept as x = (V - vertex) / unit, and its time is counted in a time constant T, so that

    dx/d(t/T) = x^2 + b x + drive + eta,

where b and the drive are the same for all neurons of a population. One compiled function gives those two
for each population, and then the rates of the other states. It reads a *row*: the model's states, with each
r and v from the order parameter; each population's rate from its spikes; the time; the stimulated
parameters; and the delayed values.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from continuation.compiler.native import compile_function
from continuation.errors import InputError
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import (
    ONE,
    TIME,
    Node,
    apply,
    delayed_terms,
    dependents,
    names_in,
    ordered,
    substitute,
    symbol,
    symbols,
    values_of,
)
from continuation.expressions.removable import with_limits
from continuation.model.system import System
from eibif.micro.kernels import Wiring
from eibif.micro.populations import Coefficients, Recognised, name_of

# Potentials that spread over more of their units than this, as microvolts would, get a larger unit.
_WIDEST = 10.0


class Units(NamedTuple):
    """How one population's neurons are scaled."""

    time: float
    vertex: float  # of the parabola in V, while nothing flows in
    potential: float
    rate: float  # the r of a distribution whose half-width is one unit
    width: float  # of eta


def _units(own: Coefficients) -> Units:
    potential = max(1.0, math.sqrt(own.a * own.c / own.alpha) / _WIDEST)
    time = 1 / (own.alpha * potential)
    vertex = -own.steady_beta / (2 * own.alpha)
    return Units(time, vertex, potential, potential / own.c, own.a * own.c * time / potential)


class Circuit:
    """A model's equations around its neurons, with stimuli on the `driven` parameters.

    Raises:
        InputError: if a stimulus would change the neurons themselves.
    """

    def __init__(self, system: System, found: Recognised, driven: Sequence[str]) -> None:
        states, pairs = tuple(system.start), found.pairs
        for name in (x for own in pairs.values() for x in driven if x in own.parameters):
            raise InputError(
                f"{name} sets the neurons' width or time constant, and takes no stimulus"
            )
        self.system, self.names = system, [name_of(rate, states) for rate, _ in pairs]
        self.units = [_units(own) for own in pairs.values()]
        self.places = np.array([[*map(states.index, pair)] for pair in pairs], np.int64)
        self.others = np.setdiff1d(np.arange(len(states)), self.places)
        formulas = []
        for own, units in zip(pairs.values(), self.units, strict=True):
            current = own.gamma + own.beta * units.vertex + own.alpha * units.vertex**2
            slope = own.beta - own.steady_beta
            formulas += [slope * units.time, current * (units.time / units.potential)]
        formulas += [system.structure.rates[i] for i in self.others]
        spikes = dict(
            zip((symbol(r) for r, _ in pairs), symbols("spikes", len(pairs)), strict=True)
        )
        formulas = _driven_by_spikes(formulas, spikes)
        self._inputs = [*map(symbol, states), *spikes.values(), TIME, *map(symbol, driven)]
        self._reads_order = not set(names_in(formulas)).isdisjoint(
            x for pair in pairs for x in pair
        )
        self._delayed = delayed_terms(formulas)
        if set(driven) & set(names_in(term.args[1] for term in self._delayed)):
            raise InputError("a delay takes no stimulus")
        self.delays = np.array(values_of([x.args[1] for x in self._delayed], system.parameters))
        earlier = symbols("earlier", len(self._delayed))
        formulas = substitute(formulas, dict(zip(self._delayed, earlier, strict=True)))
        constants = [*map(symbol, system.parameters)]
        self._function = compile_function(with_limits(formulas), self._inputs + earlier, constants)

    @property
    def time_constant(self) -> float:
        """The shortest of the populations'."""
        return min(units.time for units in self.units)

    def fastest_decay(self, x: np.ndarray) -> float:
        """The greatest rate at which one of the other states relaxes by itself, in the state x."""
        system = self.system
        values = (
            system.parameters | dict(zip(system.start, x.tolist(), strict=True)) | {TIME.value: 0.0}
        )
        names, rates = tuple(system.start), system.structure.rates
        slopes = [directional([rates[i]], {symbol(names[i]): ONE})[0] for i in self.others]
        return float(np.nan_to_num(np.abs(values_of(slopes, values))).max(initial=0.0))

    def row(self, x: np.ndarray) -> np.ndarray:
        """The row of a mean-field state x, at time 0 and with room for the rest."""
        row = np.zeros(len(self._inputs) + len(self._delayed))
        row[: len(x) + len(self.places)] = np.append(x, x[self.places[:, 0]])
        return row

    def wiring(self, step: float) -> Wiring:
        """What the kernel needs to know, for steps of this length."""
        sources = np.array([self._inputs.index(x.args[0]) for x in self._delayed], np.int64)
        # Spikes are counted over the step before their row; all else is half a step behind its use.
        behind = np.where(sources >= len(self.system.start), 1.0, 0.5)
        return Wiring(
            self._function.address,
            np.array([*self.system.parameters.values()], float),
            self.places,
            self.others,
            np.array(self.units),
            sources,
            np.maximum(0.0, self.delays / step - behind),
            self._reads_order,
        )


def _driven_by_spikes(formulas: list[Node], spikes: Mapping[Node, Node]) -> list[Node]:
    """The formulas with each rate that enters linearly replaced by its spikes."""
    with_rates, linear = dependents(formulas, spikes), dict(spikes)
    for node in (x for x in ordered(formulas) if x.args and x in with_rates):
        first, last = (argument in with_rates for argument in (node.args[0], node.args[-1]))
        is_scaling = (node.op == "mul" and first != last) or (
            node.op in ("div", "delay") and not last
        )
        if is_scaling or node.op in ("add", "sub", "neg"):
            linear[node] = apply(node.op, *(linear.get(x, x) for x in node.args))
    return [linear.get(formula, formula) for formula in formulas]
