"""Recognise the populations of quadratic integrate-and-fire neurons among a model's equations.

Let neurons obey V' = alpha V^2 + beta V + gamma + h xi, with standard Lorentzian xi. If their potentials
have a Lorentzian distribution with the half-width x and the centre y, they keep one, and

    x' = h + (2 alpha y + beta) x
    y' = alpha y^2 + beta y + gamma - alpha x^2

(Montbrió, Pazó and Roxin, Phys. Rev. X 5, 021028). The flux through infinity is alpha x / pi. A model's
pair (r, v) is that with y = v and x = c r, so kappa = alpha c^2 is the factor of r^2, and a = h / c.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from continuation.errors import InputError
from continuation.expressions.graph import Node, names_in, symbol, value_of
from continuation.expressions.polynomial import (
    Expansion,
    Monomial,
    Polynomial,
    as_node,
    collected,
    product,
    times,
)
from continuation.model.model import Model, system_of
from continuation.model.system import System
from continuation.tolerances import SLACK

_FORM = "r' = a + (2 alpha v + beta) r and v' = alpha v^2 + beta v + gamma - kappa r^2"


@dataclass(frozen=True)
class Coefficients:
    """Those of one population's equations. Only beta and gamma may depend on more than parameters."""

    a: float
    alpha: float
    kappa: float
    beta: Node
    gamma: Node
    steady_beta: float  # its terms that depend on nothing but parameters
    parameters: frozenset[str]  # those in a, alpha and kappa

    @property
    def c(self) -> float:
        """The half-width of the potentials' distribution, for each unit of r."""
        return math.sqrt(self.kappa / self.alpha)


@dataclass(frozen=True, repr=False)
class Population:
    """Neurons that obey `time_constant` V' = V^2 - `conductance` V + eta + `input`.

    Attributes:
        name: its key in a raster. For a rate "r_E" it is "E", and otherwise the rate's name.
        rate, potential: the two states of its mean field.
        width, centre: of the Lorentzian distribution of eta. The width is that at half the maximum, halved.
        input, conductance: formulas as text.
        rate_unit: the spikes of one neuron in one unit of time, when the state `rate` is 1.
    """

    name: str
    rate: str
    potential: str
    time_constant: float
    width: float
    centre: float
    input: str
    conductance: str
    rate_unit: float

    def __str__(self) -> str:
        conductance = f", conductance {self.conductance}" * (self.conductance != "0")
        return (
            f"{self.rate}, {self.potential}: time constant {self.time_constant:.6g}, "
            f"width {self.width:.6g}, centre {self.centre:.6g}, input {self.input}{conductance}; "
            f"the firing rate is {self.rate_unit:.6g}*{self.rate}"
        )

    def __repr__(self) -> str:
        return f"<Population {self}>"


class Populations(list[Population]):
    """A list that also says, in `near_misses` and when it is printed, which pairs are almost one."""

    near_misses: list[str]

    def __str__(self) -> str:
        return "\n".join([*(map(str, self) if self else ["no population"]), *self.near_misses])

    __repr__ = __str__


@dataclass
class Recognised:
    """The populations of one model by their rate and potential, and a sentence for each near miss."""

    pairs: dict[tuple[str, str], Coefficients] = field(default_factory=dict)
    near_misses: list[str] = field(default_factory=list)

    def check(self) -> None:
        """Raises InputError if there is no population."""
        if not self.pairs:
            why = "; ".join(self.near_misses) or f"no pair of its states obeys {_FORM}"
            raise InputError(f"the model has no population of QIF neurons: {why}")


def populations(model: Model) -> Populations:
    """The populations of QIF neurons of which some of the model's equations are the mean field.

    >>> equations = {"r": "0.1/pi + 2*r*v", "v": "v^2 + 1 - (pi*r)^2 - J*s", "s": "r - s"}
    >>> print(populations(Model(equations, {"J": 5})))
    r, v: time constant 1, width 0.1, centre 1, input -J*s; the firing rate is 1*r

    Returns:
        A list of them. Its `near_misses` say of each pair that is almost one which term is in the way.

    Raises:
        InputError: for anything but a Model.
    """
    system = system_of(model)
    found, terms, described = recognise(system), _Terms(system), Populations()
    described.near_misses = found.near_misses
    for (rate, potential), own in found.pairs.items():
        alpha = terms.factor(
            terms.of(system.structure.rates[model.states.index(rate)]), rate, potential
        )
        per_alpha = (as_node(alpha) / 2) ** -1
        centre, inputs = terms.split(terms.of(own.gamma * per_alpha))
        described.append(
            Population(
                name_of(rate, model.states),
                rate,
                potential,
                time_constant=1 / own.alpha,
                width=own.a * own.c / own.alpha,
                centre=terms.value(centre),
                input=_text(inputs),
                conductance=_text(terms.of(-own.beta * per_alpha)),
                rate_unit=own.alpha * own.c / math.pi,
            )
        )
    return described


def name_of(rate: str, states: tuple[str, ...]) -> str:
    """The name of the population with this rate."""
    suffix = rate.removeprefix("r_")
    return suffix if suffix and suffix not in states else rate


def recognise(system: System) -> Recognised:
    """Try each pair (r, v) in which r' has a term r v, and v' a term v^2 or r^2."""
    terms, found = _Terms(system), Recognised()
    rates = dict(zip(system.start, map(terms.of, system.structure.rates), strict=True))
    for r, v in _candidates(terms, rates):
        if {r, v}.isdisjoint(name for pair in found.pairs for name in pair):
            try:
                found.pairs[r, v] = _coefficients(terms, r, v, rates[r], rates[v])
            except _NearMiss as miss:
                found.near_misses.append(f"{r} and {v} are no population, since {miss}")
    return found


class _NearMiss(Exception):
    """Says which term is in the way."""


class _Terms:
    """Multiplies a model's formulas out, and tells the terms that are constant in time."""

    def __init__(self, system: System) -> None:
        self._parameters, self.of = system.parameters, Expansion().of

    def is_constant(self, monomial: Monomial) -> bool:
        return set(names_in(factor for factor, _ in monomial)) <= self._parameters.keys()

    def split(self, polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Its constant terms, and the others."""
        constant = {m: c for m, c in polynomial.items() if self.is_constant(m)}
        return constant, {m: c for m, c in polynomial.items() if m not in constant}

    def factor(self, polynomial: Polynomial, *states: str) -> Polynomial:
        """The constant with which the product of these states stands in it."""
        divisor = _monomial(*states)
        return self.split({product(m, divisor, -1): c for m, c in polynomial.items()})[0]

    def value(self, constant: Polynomial) -> float:
        return value_of(as_node(constant), self._parameters)


def _monomial(*states: str) -> Monomial:
    return frozenset((symbol(name), states.count(name)) for name in states)


def _less(polynomial: Polynomial, factor: Polynomial, *states: str) -> Polynomial:
    """The polynomial minus the factor times these states."""
    return collected(
        [*polynomial.items(), *times(factor, {_monomial(*states): Fraction(-1)}).items()]
    )


def _candidates(terms: _Terms, rates: dict[str, Polynomial]) -> Iterator[tuple[str, str]]:
    for r, rate in rates.items():
        for v in (name for name in names_in([as_node(rate)]) if name in rates and name != r):
            has_square = terms.factor(rates[v], v, v) or terms.factor(rates[v], r, r)
            if has_square and terms.factor(rate, r, v):
                yield r, v


def _coefficients(
    terms: _Terms, r: str, v: str, of_r: Polynomial, of_v: Polynomial
) -> Coefficients:
    """Match the two right-hand sides to the population's equations, or raise _NearMiss."""
    twice_alpha, alpha = terms.factor(of_r, r, v), terms.factor(of_v, v, v)
    minus_kappa = terms.factor(of_v, r, r)
    a, rest = terms.split(_less(of_r, twice_alpha, r, v))
    if stray := {m: c for m, c in rest.items() if dict(m).get(symbol(r), 0) < 1}:
        raise _NearMiss(f"{_text(stray)} in {r}' is neither a constant nor a multiple of {r}")
    values = [terms.value(x) for x in (a, alpha, minus_kappa)]
    if not abs(terms.value(twice_alpha) - 2 * values[1]) <= SLACK * abs(values[1]):
        raise _NearMiss(
            f"the factor of {r}*{v} in {r}', {_text(twice_alpha)}, is not twice that of {v}^2 in {v}', "
            f"{_text(alpha)}"
        )
    for value, what, side in (
        (values[0], f"the constant term of {r}', {_text(a)},", "above"),
        (values[1], f"the factor of {v}^2 in {v}', {_text(alpha)},", "above"),
        (-values[2], f"the factor of {r}^2 in {v}', {_text(minus_kappa)},", "below"),
    ):
        if not value > 0:
            raise _NearMiss(f"{what} is not {side} zero")
    beta = {product(m, _monomial(r), -1): c for m, c in rest.items()}
    gamma = _less(_less(_less(of_v, alpha, v, v), beta, v), minus_kappa, r, r)
    return Coefficients(
        values[0],
        values[1],
        -values[2],
        as_node(beta),
        as_node(gamma),
        terms.value(terms.split(beta)[0]),
        frozenset(names_in(map(as_node, (a, twice_alpha, alpha, minus_kappa)))),
    )


def _text(polynomial: Polynomial) -> str:
    import sympy

    from continuation.expressions.symbolic import to_sympy

    return str(sympy.sstr(to_sympy([as_node(polynomial)])[0], full_prec=False)).replace("**", "^")
