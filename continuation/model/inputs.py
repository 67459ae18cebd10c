"""The arguments of a Model, in the forms in which people give them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeVar

from continuation.errors import InputError, check_name, finite, positive
from continuation.expressions.families import MEMBER, families_of
from continuation.expressions.graph import TIME, Node, names_in, number
from continuation.expressions.parser import NAME, plain
from continuation.expressions.scope import Scope
from continuation.model.angles import TURN, period_of, repeats
from continuation.model.structure import forcing_period
from continuation.model.system import Range, System

V = TypeVar("V")
Named = Mapping[Any, V]  # by names, which are strings or sympy symbols
Ends = tuple[float | None, float | None]

_HEAD = rf"{NAME}(?:\[\w+(?:,\w+)*\])?"  # with any indices, which are numbers or names
# x', dx/dt, d/dt x and x(t), also as sympy prints them.
_STATE = re.compile(
    rf"({_HEAD})(?:\(t\))?'|d({_HEAD})(?:\(t\))?/dt|d/dt\(?({_HEAD})\)?|({NAME})\({NAME}\)"
    rf"|Derivative\(({NAME})\({NAME}\),{NAME}\)"
)
_MEMBER = re.compile(MEMBER)


def by_name(mapping: Named[V] | None, what: str) -> dict[str, V]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{what} must be a dict of names, not {type(mapping).__name__}")
    named = {name_of(key, what): value for key, value in mapping.items()}
    if len(named) < len(mapping):
        raise InputError(f"two entries of {what} have the same name")
    return named


def name_of(key: object, what: str) -> str:
    name = plain(str(key))
    packed = "".join(name.split())
    if _MEMBER.fullmatch(packed) and (packed == name or not packed.isidentifier()):
        return packed
    if what in ("equations", "outputs") and "[" in packed and re.fullmatch(_HEAD, packed):
        return packed
    if what != "parameters" and (state := _STATE.fullmatch(packed)):
        return next(filter(None, state.groups()))
    if what == "equations" and re.search(r"''|^d\^?\(?2.*/|^Derivative\(", packed):
        raise InputError(f"{name!r} is not a first derivative; give each derivative its own state")
    raise InputError(f"{name!r} in {what} is not a name: use letters, digits and '_'")


def head_of(key: str) -> tuple[str, list[str]]:
    """The name and the indices of a key such as r[i]. One entry, such as r[0], has none."""
    name, _, listed = key.removesuffix("]").partition("[")
    if not listed or _MEMBER.fullmatch(key):
        return key, []
    indices = listed.split(",")
    if not all(map(str.isidentifier, indices)) or len(set(indices)) < len(indices):
        raise InputError(f"the indices of {key} must be distinct names, or all be numbers")
    return name, indices


def equations_by_name(equations: object) -> dict[str, object]:
    """From a dict, or from sympy equations in functions of time."""
    if type(equations).__module__.startswith("sympy") or isinstance(equations, list | tuple):
        from continuation.expressions.symbolic import solved_for_derivatives

        equations = solved_for_derivatives(equations)
    return by_name(equations, "equations")  # type: ignore[arg-type]


def state_from(system: System, values: Named[float] | Iterable[float] | None) -> dict[str, float]:
    """The system's start, with these values in the place of its own."""
    if isinstance(values, Collection) and not isinstance(values, Mapping | str | set):
        if len(values) != len(system.start):
            states = ", ".join(system.start)
            raise InputError(f"the start has {len(values)} values, but the states are {states}")
        values = dict(zip(system.start, values, strict=True))
    named = families_of(tuple(system.start)).spread(by_name(values, "start"))  # type: ignore[arg-type]
    for name in named:
        system.check_state(name)
    return system.start | {name: finite(x, f"the start of {name}") for name, x in named.items()}


def define(scope: Scope, head: str, text: object, place: str) -> None:
    """Add `head = text` to the scope, where `head` is a name, `name(arguments)` or `name[indices]`."""
    listed = rf"\s*{NAME}\s*(?:,\s*{NAME}\s*)*"
    match = re.fullmatch(rf"\s*({NAME})\s*(?:\(({listed})\)|\[({listed})\])?\s*", plain(head))
    if not match:
        raise InputError(f"{place}: expected a name, or a function such as f(u, v)")
    if not isinstance(text, str):
        text = repr(finite(text, f"{place}: a definition that is not a string"))
    add = scope.define_array if match[3] else scope.define
    add(match[1], re.findall(NAME, match[2] or match[3] or ""), text, place)


def graph(
    formula: object, scope: Scope, place: str, local: Mapping[str, Node] | None = None
) -> Node:
    """The graph of a formula in any form, with the `local` values of its indices."""
    if isinstance(formula, Node):
        return formula
    if isinstance(formula, str):
        return scope.parse(formula, place, local)
    if isinstance(formula, Real):
        return number(finite(formula, place))
    from continuation.expressions.symbolic import from_sympy

    with scope.placed(place):
        return from_sympy(formula, scope.resolve)


def period_from(
    given: object, rates: Sequence[Node], scope: Scope, parameters: Sequence[str]
) -> Node | None:
    if given is None:
        return forcing_period(rates, parameters)
    period = graph(given, scope, "in the period")
    scope.check_names()
    if not set(names_in([period])) <= set(parameters):
        raise InputError("the period may depend on parameters only")
    if TIME.value not in names_in(rates):
        raise InputError("a period is given, but the equations do not depend on t")
    return period


def bounds_from(system: System, given: Named[Ends] | None) -> dict[str, Range]:
    """The bounds by real names, and by the text of any formula."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"bounds must be a dict of names, not {type(given).__name__}")
    known, bounds = system.start | system.parameters, dict[str, Range]()
    for key, ends in (given or {}).items():
        text = plain(str(key)).strip()
        name = "".join(text.split()).removesuffix("(t)").removesuffix("[i]")
        members = system.families.members(name)
        if any(f"im({x[3:]}" in members for x in members if x.startswith("re(")):
            raise InputError(f"{name} is complex; bound a real formula, such as abs({text})")
        if members[0] not in known:
            members = [text]
            if re.fullmatch(NAME, text) and text not in system.outputs:
                check_name(text, known, "state or parameter")
        bounds |= dict.fromkeys(members, bound_from(name, ends))
    return bounds


def bound_from(name: str, ends: object) -> Range:
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"the bounds of {name} must be a pair (low, high), not {ends!r}")
    low, high = (
        side if end is None or end == side else finite(end, f"a bound of {name}")
        for end, side in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"the bounds of {name} are empty: {low:g} is not below {high:g}")
    return low, high


def angles_from(system: System, given: object) -> dict[str, float] | None:
    """The period of each state that is declared to be an angle."""
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(
            f"angles must be a list of states, or a dict of their periods, not {given!r}"
        )
    rates, states = system.structure.rates, system.structure.states
    periods: dict[str, Any] = by_name(
        given if isinstance(given, Mapping) else dict.fromkeys(given), "angles"
    )
    periods = {x: turn for name, turn in periods.items() for x in system.families.members(name)}
    for name, period in periods.items():
        check_name(name, states, "state")
        if period is None:
            whole_turn = repeats(rates, name, TURN, system.parameters, states)
            least = period_of(rates, name, system.parameters, states)
            period = TURN if whole_turn and (least or 0) <= TURN else least or TURN
        periods[name] = period = positive(period, f"the period of {name}")
        if not repeats(rates, name, period, system.parameters, states):
            raise InputError(f"{name} is no angle: the equations do not repeat after {period:g}")
    return periods
