"""Models in SBML, levels 2 and 3.

Every name means what it means in SBML's formulas: a species is its concentration, unless it has only
substance units. A name with a rate is a state, one with a formula is an output, and any other is a
parameter.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from continuation.errors import InputError
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    names_in,
    number,
    substitute,
    symbol,
    total,
    value_of,
)
from continuation.expressions.scope import PlacedError
from continuation.formats.sbml_consistency import check_meaning
from continuation.formats.sbml_document import open_document
from continuation.formats.sbml_math import Translator
from continuation.model.model import Model, annotated, with_initial
from continuation.model.spelling import MAX_STATES


def read_sbml(text: str, source: str) -> Model:
    try:
        document = open_document(text)  # owns the model
        check_meaning(document.getModel())
        return _Reader(document.getModel()).model()
    except RecursionError:
        raise InputError(f"{source}: the definitions nest too deeply, or are circular") from None
    except InputError as error:
        raise InputError(
            f"{source}{',' if str(error).startswith('line') else ':'} {error}"
        ) from None


class _Reader:
    def __init__(self, sbml: Any) -> None:
        """Index the elements of a libsbml model by their ids, with the reactions and rules that change
        them.
        """
        self.sbml = sbml
        self.math = Translator(sbml, self.meaning, self.rate_of)
        self.species = {x.getId(): x for x in sbml.getListOfSpecies()}
        self.reactions = {x.getId(): x for x in sbml.getListOfReactions()}
        self.changes: dict[str, list[tuple[str, Any, int]]] = {}  # reaction, reference and sign
        quantities = [*sbml.getListOfCompartments(), *sbml.getListOfParameters()]
        for name, reaction in self.reactions.items():
            sides = (reaction.getListOfReactants(), -1), (reaction.getListOfProducts(), 1)
            for reference, sign in ((x, sign) for side, sign in sides for x in side):
                self.changes.setdefault(reference.getSpecies(), []).append((name, reference, sign))
                quantities += [reference] * (sbml.getLevel() > 2 and reference.isSetId())
        self.elements = self.species | {x.getId(): x for x in quantities}
        rules = [rule for rule in sbml.getListOfRules() if rule.isSetMath()]
        self.assigned = {rule.getVariable(): rule for rule in rules if rule.isAssignment()}
        self.ruled = {rule.getVariable(): rule for rule in rules if rule.isRate()}
        self.initial = {
            x.getSymbol(): x for x in sbml.getListOfInitialAssignments() if x.isSetMath()
        }
        for name in {
            *self.changes,
            *self.assigned,
            *self.ruled,
            *self.initial,
        } - self.elements.keys():
            raise InputError(f"{name!r} is changed or assigned, but not declared")
        self.states = [name for name in self.elements if self._is_state(name)]
        self.parameters: dict[str, float] = {}
        self.assumptions: list[str] = []
        self._known: dict[tuple[str, str], Node] = {}
        self._open: list[tuple[str, str]] = []

    def _is_state(self, name: str) -> bool:
        if name in self.ruled or name in self.assigned or name not in self.species:
            return name in self.ruled
        species = self.species[name]
        return name in self.changes and not (
            species.getBoundaryCondition() or species.getConstant()
        )

    def model(self) -> Model:
        """The Model with the file's rates, start, parameters and outputs."""
        if len(self.states) > MAX_STATES:
            raise InputError(f"the model has more than the limit of {MAX_STATES} equations")
        rates = {name: self.rate(name) for name in self.states}
        start = {name: self.at_start(symbol(name), name) for name in self.states}
        lawful = [name for name, x in self.reactions.items() if x.isSetKineticLaw()]
        sized = [name for name in self.elements if not self._lacks_size(name)]
        named = {name: self.meaning(name) for name in [*sized, *lawful]}
        outputs = {name: node for name, node in named.items() if node is not symbol(name)}
        if not rates:  # it has only formulas, and a simulation can still report those
            clock = self._free_name("time")
            rates, start = {clock: ONE}, {clock: 0.0}
        initial = {name: self.first_value(name) for name in self.states}
        # A rate rule may describe anything, and its file states no bound.
        positive = [name for name in self.states if name not in self.ruled and start[name] >= 0]
        bounds = dict.fromkeys(positive, (0.0, None))
        model = Model(rates, self.parameters, start, bounds=bounds, outputs=outputs)
        model = with_initial(model, {name: x for name, x in initial.items() if names_in([x])})
        remarks = ["species in reactions are taken to be non-negative"] * bool(positive)
        return annotated(model, remarks + self.assumptions)

    def _lacks_size(self, name: str) -> bool:
        """Whether this is a compartment of level 3 that has no size, which it needs only if used."""
        element = self.elements[name]
        is_given = name in self.initial or name in self.assigned or name in self.ruled
        if self.sbml.getLevel() < 3 or element.getElementName() != "compartment" or is_given:
            return False
        return not element.isSetSize()

    def _once(self, what: str, name: str, build: Callable[[str], Node]) -> Node:
        if (what, name) not in self._known:
            if (what, name) in self._open:
                raise InputError(f"the {what} of {name!r} depends on itself")
            self._open.append((what, name))
            self._known[what, name] = build(name)
            self._open.pop()
        return self._known[what, name]

    def meaning(self, name: str) -> Node:
        """What the name stands for, in terms of states, parameters and time."""
        return self._once("value", name, self._meaning)

    def _meaning(self, name: str) -> Node:
        """The formula that an id stands for at any time. A constant becomes a parameter on the way."""
        if name in self.reactions and name not in self.elements:
            return self._kinetic_law(self.reactions[name])
        if name not in self.elements:
            raise InputError(f"{name!r} is used but not declared")
        if name in self.assigned:
            return self._formula(self.assigned[name])
        if name in self.states:
            return symbol(name)
        value = self.first_value(name)
        if name not in self.initial or not names_in([value]):
            self.parameters[name] = self.at_start(value, name)
            value = symbol(name)
        size = self._size(name)
        if {TIME.value, *self.states} & set(names_in([size])):  # its amount is what stays
            self.parameters.pop(name, None)
            return self._at_zero(self.first_value(name) * size) / size
        return value

    def first_value(self, name: str) -> Node:
        """The value at t = 0, in terms of parameters."""
        return self._once("initial value", name, self._first_value)

    def _first_value(self, name: str) -> Node:
        """The formula of an element's value at time 0, from its initial assignment or else its
        attributes.
        """
        element = self.elements[name]
        if name in self.initial:
            return self._at_zero(self._formula(self.initial[name]))
        if name not in self.species:
            kind = element.getElementName()
            getter = {"compartment": "getSize", "parameter": "getValue"}.get(
                kind, "getStoichiometry"
            )
            is_set = getattr(element, getter.replace("get", "isSet"))()
            lack = f"the {kind} {name!r} has no {getter.removeprefix('get').lower()}"
            if not is_set and (kind == "parameter" or self.sbml.getLevel() > 2):
                raise InputError(f"line {element.getLine()}: {lack}")
            if not is_set:
                self.assumptions.append(f"{lack}, and is given 1")
            return number(getattr(element, getter)() if is_set else 1.0)
        if element.isSetInitialAmount():
            return number(element.getInitialAmount()) / self._at_zero(self._size(name))
        if not element.isSetInitialConcentration():
            raise InputError(f"line {element.getLine()}: the species {name!r} has no initial value")
        is_amount = element.getHasOnlySubstanceUnits()
        volume = self._at_zero(self.meaning(element.getCompartment())) if is_amount else ONE
        return volume * element.getInitialConcentration()

    def _at_zero(self, node: Node) -> Node:
        first = {symbol(x): self.first_value(x) for x in names_in([node]) if x in self.states}
        return substitute([node], first | {TIME: ZERO})[0]

    def at_start(self, node: Node, name: str) -> float:
        node = self._at_zero(node)
        value = value_of(node, self.parameters)
        if not math.isfinite(value):
            raise InputError(
                f"infinite or undefined values, as that of {name!r}, are not supported"
            )
        return value

    def _size(self, name: str) -> Node:
        """What turns a name's value into an amount."""
        species = self.species.get(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return ONE
        compartment = self.elements.get(species.getCompartment())
        if compartment is None:
            raise InputError(f"the compartment of {name!r} is not declared")
        point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        return ONE if point else self.meaning(compartment.getId())

    def rate(self, name: str) -> Node:
        return self._once("rate", name, self._rate)

    def _rate(self, name: str) -> Node:
        if name in self.ruled:
            return self._formula(self.ruled[name])
        terms = (
            self._stoichiometry(reference) * self.meaning(reaction) * sign
            for reaction, reference, sign in self.changes[name]
        )
        factor = self.species[name].getConversionFactor() or self.sbml.getConversionFactor()
        amount, size = total(terms) * (self.meaning(factor) if factor else ONE), self._size(name)
        return (amount - symbol(name) * self.rate_of(size)) / size

    def rate_of(self, node: Node) -> Node:
        moving = {symbol(name): self.rate(name) for name in names_in([node]) if name in self.states}
        return directional([node], moving | {TIME: ONE})[0]

    def _stoichiometry(self, reference: Any) -> Node:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath())
        if reference.getId() in self.elements:
            return self.meaning(reference.getId())
        if not math.isfinite(value := reference.getStoichiometry()):
            raise InputError(
                f"line {reference.getLine()}: the stoichiometry of {reference.getSpecies()!r} is not "
                "set, and level 3 has no default"
            )
        return number(value)

    def _kinetic_law(self, reaction: Any) -> Node:
        """A local parameter k of the reaction R is the parameter R_k."""
        law, local = reaction.getKineticLaw(), {}
        if law is None or not law.isSetMath():
            raise InputError(
                f"line {reaction.getLine()}: reactions without a kinetic law, such as "
                f"{reaction.getId()!r}, are not supported"
            )
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            name = self._free_name(f"{reaction.getId()}_{parameter.getId()}")
            if not parameter.isSetValue():
                raise InputError(f"line {parameter.getLine()}: the parameter {name!r} has no value")
            self.parameters[name] = self.at_start(number(parameter.getValue()), name)
            local[parameter.getId()] = symbol(name)
        with _at_line(law):
            return self.math.graph(law.getMath(), local)

    def _formula(self, element: Any) -> Node:
        with _at_line(element):
            return self.math.graph(element.getMath(), {})

    def _free_name(self, name: str) -> str:
        while name in self.elements or name in self.reactions or name in self.parameters:
            name += "_"
        return name


@contextmanager
def _at_line(element: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        placed = isinstance(error, PlacedError) or str(error).startswith("line ")
        raise PlacedError(str(error) if placed else f"line {element.getLine()}: {error}") from None
