"""Which breaches of the SBML specification leave a model's meaning open, and which are harmless.

The numbers are those of the specification's validation rules, in its appendix A. libSBML's own check
stops at the first class of rules that has an error, even a harmless one, so it is not used.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from continuation.errors import InputError

_HARMLESS = (
    range(10307, 10310),  # metaid and sboTerm
    range(10401, 10405),  # annotations
    range(10501, 10600),  # units, which eibif does not convert
    range(10701, 10806),  # SBO terms and notes
    range(20401, 20422),  # definitions of units
    range(99401, 99408),  # the history in annotations
    (10302, 10311, 10313),  # the names of units
    (20202, 21102, 21122),  # the order of elements
    (20203, 21103, 21123),  # empty lists
)
# Rules and reactions say what changes and in which direction, whatever these attributes say.
_IDLE_ATTRIBUTE = re.compile(r"attribute '(constant|reversible|fast)' is missing")

Breach = tuple[Any, str]  # an element, and what is wrong with it


def is_harmless(error: Any) -> bool:
    """Whether an error that libSBML has met in reading cannot change any equation."""
    is_listed = any(error.getErrorId() in numbers for numbers in _HARMLESS)
    return is_listed or bool(_IDLE_ATTRIBUTE.search(error.getMessage()))


def check_meaning(model: Any) -> None:
    """Raises InputError if the model says two things about one quantity."""
    for element, breach in (*_repetitions(model), *_contradictions(model)):
        raise InputError(f"line {element.getLine()} is not valid SBML: {breach}")


def _references(model: Any) -> list[Any]:
    """All reactants and products."""
    reactions = model.getListOfReactions()
    return [x for r in reactions for x in (*r.getListOfReactants(), *r.getListOfProducts())]


def _repeated(named: Iterable[tuple[str, Any]], breach: str) -> Iterator[Breach]:
    seen = set()
    for name, element in named:
        if name and name in seen:
            yield element, f"{name!r} {breach}"
        seen.add(name)


def _repetitions(model: Any) -> Iterator[Breach]:
    """Rules 10301, 10303, 10304, 20802 and 20803."""
    declared = [
        *model.getListOfFunctionDefinitions(),
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfReactions(),
        *(_references(model) if model.getLevel() > 2 else ()),
    ]
    yield from _repeated(((x.getId(), x) for x in declared), "is the id of two things")
    for law in filter(None, (reaction.getKineticLaw() for reaction in model.getListOfReactions())):
        local = map(law.getParameter, range(law.getNumParameters()))
        yield from _repeated(((x.getId(), x) for x in local), "is the id of two local parameters")
    rules = [(rule.getVariable(), rule) for rule in model.getListOfRules()]
    yield from _repeated(rules, "has two rules")
    starts = [(x.getSymbol(), x) for x in model.getListOfInitialAssignments()]
    starts += [(name, rule) for name, rule in rules if rule.isAssignment()]
    yield from _repeated(starts, "is assigned twice at the start")


def _contradictions(model: Any) -> Iterator[Breach]:
    """Rules 20609 to 20611, 20903 and 20904."""
    rules = {rule.getVariable(): rule for rule in model.getListOfRules()}
    reacting = {reference.getSpecies() for reference in _references(model)}
    for species in model.getListOfSpecies():
        name = species.getId()
        if species.isSetInitialAmount() and species.isSetInitialConcentration():
            yield species, f"{name!r} has both an initial amount and an initial concentration"
        if name in reacting and not species.getBoundaryCondition():
            if name in rules:
                yield rules[name], f"{name!r} is changed by both a rule and a reaction"
            if species.getConstant():
                yield species, f"{name!r} is constant, but a reaction changes it"
    for name, rule in rules.items():
        element = model.getSpecies(name) or model.getParameter(name) or model.getCompartment(name)
        if element and element.isSetConstant() and element.getConstant():
            yield rule, f"{name!r} is constant, but a rule changes it"
