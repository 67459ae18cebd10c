"""The model: equations, parameter values, a starting guess and bounds."""

from __future__ import annotations

import copy
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, TypedDict, TypeVar

from continuation.errors import InputError, check_name, finite
from continuation.model.graph import Node, Program, from_program, names_in, number, to_program
from continuation.model.parser import NAME, plain
from continuation.model.scope import TIME, Scope
from continuation.model.snapshot import Snapshot
from continuation.model.structure import forcing_period, shared_structure
from continuation.model.system import Box, Range, System

if TYPE_CHECKING:
    import sympy

V = TypeVar("V")
Named = Mapping[Any, V]  # by names, which are strings or sympy symbols

MAX_STATES = 1000
FAMILIES: dict[str, type[Model]] = {}  # the subclasses that saved files may name

# How to get a model with another value of each member.
_REMEDIES = {
    "parameters": "with_parameters(name=value) returns a changed copy",
    "start": "with_start(name=value) returns a changed copy",
    "bounds": "make a new Model with the bounds that you want",
    "equations": "make a new Model with the equations that you want",
}


class ModelData(TypedDict):
    """Everything that defines a model, as JSON data. `start` orders the states."""

    start: dict[str, float]
    parameters: dict[str, float]
    outputs: list[str]
    bounds: dict[str, tuple[float | None, float | None]]
    program: Program


class Model:
    """A system of ordinary differential equations x' = f(x, parameters). Immutable.

    >>> model = Model({"x": "a - x^2"}, {"a": 1}, start={"x": 1})
    >>> model.with_parameters(a=4)
    <Model of x with a=4>

    Args:
        equations: each state's right-hand side, as a string or a sympy expression.
        parameters: the value of every parameter.
        start: a rough guess of a state of interest. Missing states are 0.
        bounds: `(low, high)` for states and parameters, with None for no limit. Solutions outside
            are ignored. A state may lie on its bound; a parameter must lie strictly inside.
        definitions: shared terms, `{"m": "1/(1 + exp(-v))"}`, and functions, `{"f(u)": "u^3"}`.
        outputs: formulas that a simulation reports beside the states.
        period: the period of a model that depends on `t`, as a formula of the parameters. Not
            needed if `t` occurs only in sines and cosines.

    Raises:
        InputError: if a formula cannot be read, a name is unknown or a value is not allowed.
    """

    _system: System

    def __init_subclass__(cls, stored_as: str = "") -> None:
        if stored_as:
            FAMILIES[stored_as] = cls

    def __init__(
        self,
        equations: Named[object],
        parameters: Named[float] | None = None,
        start: Named[float] | None = None,
        *,
        bounds: Named[tuple[float | None, float | None]] | None = None,
        definitions: Mapping[str, object] | None = None,
        outputs: Mapping[str, object] | None = None,
        period: object = None,
    ) -> None:
        formulas, values = _by_name(equations, "equations"), _by_name(parameters, "parameters")
        extras = _by_name(outputs, "outputs")
        if not 0 < len(formulas) <= MAX_STATES:
            raise InputError(f"a model needs 1 to {MAX_STATES} equations, not {len(formulas)}")
        for name, count in Counter([*formulas, *values, *extras]).items():
            if count > 1:
                raise InputError(f"{name!r} names more than one state, parameter or output")
        scope = Scope([*formulas, *values])
        for head, text in (definitions or {}).items():
            define(scope, str(head), text, f"in the definition of {head}")
        scope.check_definitions()
        rates = tuple(_graph(f, scope, f"in the equation for {x}") for x, f in formulas.items())
        forcing = _period(period, rates, scope, list(values))
        system = System(
            shared_structure(tuple(formulas), tuple(values), rates, forcing),
            values,
            dict.fromkeys(formulas, 0.0),
            {k: _bound(k, v) for k, v in _by_name(bounds, "bounds").items()},
            {k: _graph(f, scope, f"in the output {k}") for k, f in extras.items()},
        )
        declared = formulas | values
        for name in system.bounds:
            check_name(name, declared, "state or parameter")
        admitted = {name: system.admit(name, value) for name, value in values.items()}
        self._system = replace(system, parameters=admitted, start=state_from(system, start))

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the equations."""
        return self._system.structure.states

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of the parameters' values. `with_parameters` changes them."""
        return Snapshot(self._system.parameters, _refusal("parameters"))

    @property
    def start(self) -> dict[str, float]:
        """A copy of the starting guess. `with_start` changes it."""
        return Snapshot(self._system.start, _refusal("start"))

    @property
    def bounds(self) -> dict[str, Range]:
        """A copy of the bounds, with infinite ends where there is no limit."""
        return Snapshot(self._system.bounds, _refusal("bounds"))

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """The right-hand sides as sympy expressions."""
        from continuation.model.symbolic import to_sympy

        rates = zip(self.states, to_sympy(self._system.structure.rates), strict=True)
        return Snapshot(rates, _refusal("equations"))

    def jacobian(self) -> sympy.Matrix:
        """The derivatives of the right-hand sides by the states, as a sympy matrix."""
        import sympy

        columns = [sympy.Symbol(name) for name in self.states]
        return sympy.Matrix(list(self.equations.values())).jacobian(columns)

    def with_parameters(self, /, **values: float) -> Self:
        """A copy with other parameter values. Raises InputError for a bad name or value."""
        parameters = dict(self._system.parameters)
        for name, value in _by_name(values, "parameters").items():
            check_name(name, parameters, "parameter")
            parameters[name] = self._system.admit(name, value)
        return self._with(replace(self._system, parameters=parameters))

    def with_start(self, /, **values: float) -> Self:
        """A copy with another starting guess. Raises InputError for a bad name or value."""
        return self._with(replace(self._system, start=state_from(self._system, values)))

    def _with(self, system: System) -> Self:
        model = copy.copy(self)
        vars(model)["_system"] = system
        return model

    def _known_equilibria(self, parameters: Mapping[str, float]) -> Sequence[Sequence[float]]:
        """Equilibria that a subclass can name outright. They seed the search."""
        return ()

    def _driven_parameter(self, target: str) -> str:
        """The parameter to which a stimulus on `target` is added."""
        check_name(target, self._system.parameters, "parameter")
        return target

    @classmethod
    def _restore(cls, data: ModelData) -> Self:
        """The inverse of `model_data`. Pickled models name this method."""
        roots = from_program(data["program"])
        n, k = len(data["start"]), len(data["outputs"])
        if not set(names_in(roots)) <= {*data["start"], *data["parameters"], TIME.value}:
            raise InputError("the equations use a name that the model does not declare")
        model = cls.__new__(cls)
        Model.__init__(
            model,
            dict(zip(data["start"], roots[:n], strict=True)),
            data["parameters"],
            data["start"],
            bounds=data["bounds"],
            outputs=dict(zip(data["outputs"], roots[n : n + k], strict=True)),
            period=roots[-1] if len(roots) > n + k else None,
        )
        return model

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse what looks like a change of the model, since it would change nothing."""
        if name in _REMEDIES:
            raise AttributeError(_refusal(name))
        if "_system" in vars(self):
            for member in ("parameters", "start"):
                for known, present in getattr(self._system, member).items():
                    unchanged = isinstance(value, Real) and value == present
                    if known.lower() == name.lower() and not unchanged:
                        raise AttributeError(_refusal(member).replace("name=", f"{known}="))
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        model = type(self).__new__(type(self))
        vars(model).update(vars(self))
        return model

    def __reduce__(self) -> tuple[object, tuple[ModelData]]:
        return self._restore, (model_data(self),)

    def __eq__(self, other: object) -> bool:
        # Dicts compare without their order, which says to which state each equation belongs.
        return (
            isinstance(other, Model)
            and self.states == other.states
            and model_data(self) == model_data(other)
        )

    def __hash__(self) -> int:
        return hash((self.states, frozenset(self._system.parameters.items())))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self._system.parameters.items())
        return f"<Model of {', '.join(self.states)} with {values or 'no parameters'}>"


def system_of(model: object) -> System:
    """The engine's view of a model. Raises InputError for anything else."""
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}")
    return model._system


def check_box(model: object, box: Box, sizes: tuple[int, ...] = (1, 2)) -> dict[str, Range]:
    """The box, once it and the model are known to be fit for continuation."""
    return system_of(model).check_box(box, sizes)


def model_data(model: Model) -> ModelData:
    system = system_of(model)
    period = system.structure.period
    roots = [*system.structure.rates, *system.outputs.values(), *([period] if period else [])]
    return {
        "start": dict(system.start),
        "parameters": dict(system.parameters),
        "outputs": list(system.outputs),
        "bounds": {
            name: (low if math.isfinite(low) else None, high if math.isfinite(high) else None)
            for name, (low, high) in system.bounds.items()
        },
        "program": to_program(roots),
    }


def state_from(system: System, values: Named[float] | None) -> dict[str, float]:
    """The system's start, with these values in the place of its own."""
    named = _by_name(values, "start")
    for name in named:
        check_name(name, system.start, "state")
    return system.start | {name: finite(x, f"the start of {name}") for name, x in named.items()}


def _refusal(member: str) -> str:
    return f"a model cannot be changed; {_REMEDIES[member]}"


def _period(
    given: object, rates: Sequence[Node], scope: Scope, parameters: Sequence[str]
) -> Node | None:
    if given is None:
        return forcing_period(rates, parameters)
    period = _graph(given, scope, "in the period")
    if not set(names_in([period])) <= set(parameters):
        raise InputError("the period may depend on parameters only")
    if TIME.value not in names_in(rates):
        raise InputError("a period is given, but the equations do not depend on t")
    return period


def define(scope: Scope, head: str, text: object, place: str) -> None:
    """Add `head = text` to the scope, where `head` is a name or `name(arguments)`."""
    match = re.fullmatch(
        rf"\s*({NAME})\s*(?:\((\s*{NAME}\s*(?:,\s*{NAME}\s*)*)\))?\s*", plain(head)
    )
    if not match:
        raise InputError(f"{place}: expected a name, or a function such as f(u, v)")
    if not isinstance(text, str):
        text = repr(finite(text, f"{place}: a definition that is not a string"))
    scope.define(match[1], re.findall(NAME, match[2] or ""), text, place)


def _by_name(mapping: Named[V] | None, what: str) -> dict[str, V]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{what} must be a dict of names, not {type(mapping).__name__}")
    named = {plain(str(key)): value for key, value in mapping.items()}
    for name in named:
        if not re.fullmatch(NAME, name):
            raise InputError(f"{name!r} in {what} is not a name: use letters, digits and '_'")
    if len(named) < len(mapping):
        raise InputError(f"two entries of {what} have the same name")
    return named


def _graph(formula: object, scope: Scope, place: str) -> Node:
    if isinstance(formula, Node):
        return formula
    if isinstance(formula, str):
        return scope.parse(formula, place)
    if isinstance(formula, Real):
        return number(finite(formula, place))
    from continuation.model.symbolic import from_sympy

    try:
        return from_sympy(formula, scope.resolve)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _bound(name: str, ends: object) -> Range:
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"the bounds of {name} must be a pair (low, high), not {ends!r}")
    low, high = (
        side if end is None or end == side else finite(end, f"a bound of {name}")
        for end, side in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"the bounds of {name} are empty: {low:g} is not below {high:g}")
    return low, high
