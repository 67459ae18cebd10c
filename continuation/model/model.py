"""The model: equations, parameter values, a starting guess and bounds."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar, Self

from continuation.errors import InputError, check_name, finite
from continuation.model.graph import Node, from_program, names_in, number, to_program
from continuation.model.parser import NAME, plain
from continuation.model.scope import TIME, Scope
from continuation.model.structure import Structure, forcing_period, shared_structure

MAX_STATES = 1000
Range = tuple[float, float]


class Model:
    """A system of ordinary differential equations x' = f(x, parameters). Immutable.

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
    """

    _structure: Structure
    _classes: ClassVar[dict[str, type[Model]]] = {}  # subclasses that files may name

    def __init_subclass__(cls, stored_as: str = "") -> None:
        if stored_as:
            Model._classes[stored_as] = cls

    def __init__(
        self,
        equations: Mapping[Any, Any],
        parameters: Mapping[Any, float] | None = None,
        start: Mapping[Any, float] | None = None,
        *,
        bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
        definitions: Mapping[str, Any] | None = None,
        outputs: Mapping[str, Any] | None = None,
        period: Any = None,
    ) -> None:
        formulas, values = _by_name(equations, "equations"), _by_name(parameters, "parameters")
        extras = _by_name(outputs, "outputs")
        if not 0 < len(formulas) <= MAX_STATES:
            raise InputError(f"a model needs 1 to {MAX_STATES} equations, not {len(formulas)}")
        names = [*formulas, *values, *extras]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{twice!r} names more than one state, parameter or output")
        scope = Scope([*formulas, *values])
        for head, text in (definitions or {}).items():
            define(scope, str(head), text, f"in the definition of {head}")
        scope.check_definitions()
        rates = tuple(_graph(f, scope, f"in the equation for {x}") for x, f in formulas.items())
        if period is None:
            period = forcing_period(rates, list(values))
        else:
            period = _graph(period, scope, "in the period")
            if not set(names_in([period])) <= set(values):
                raise InputError("the period may depend on parameters only")
            if TIME.value not in names_in(rates):
                raise InputError("a period is given, but the equations do not depend on t")
        self._structure = shared_structure(tuple(formulas), tuple(values), rates, period)
        self._outputs = {k: _graph(f, scope, f"in the output {k}") for k, f in extras.items()}
        self._bounds = {k: _bound(k, v) for k, v in _by_name(bounds, "bounds").items()}
        for name in self._bounds:
            check_name(name, [*formulas, *values], "state or parameter")
        self._parameters = {name: self._admit(name, value) for name, value in values.items()}
        self._start = dict.fromkeys(formulas, 0.0) | self._state(start)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the equations."""
        return self._structure.states

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters)

    @property
    def start(self) -> dict[str, float]:
        return dict(self._start)

    @property
    def bounds(self) -> dict[str, Range]:
        return dict(self._bounds)

    @property
    def equations(self) -> dict[str, Any]:
        """The right-hand sides as sympy expressions."""
        from continuation.model.symbolic import to_sympy

        return dict(zip(self.states, to_sympy(self._structure.rates), strict=True))

    def jacobian(self) -> Any:
        """The derivatives of the right-hand sides by the states, as a sympy matrix."""
        import sympy

        columns = [sympy.Symbol(name) for name in self.states]
        return sympy.Matrix(list(self.equations.values())).jacobian(columns)

    def with_parameters(self, /, **values: float) -> Self:
        """A copy with other parameter values."""
        model = copy.copy(self)
        model._parameters = self.parameters
        for name, value in _by_name(values, "parameters").items():
            check_name(name, self._parameters, "parameter")
            model._parameters[name] = self._admit(name, value)
        return model

    def with_start(self, /, **values: float) -> Self:
        """A copy with another starting guess."""
        model = copy.copy(self)
        model._start = self._start | self._state(values)
        return model

    def _known_equilibria(self, parameters: Mapping[str, float]) -> Sequence[Sequence[float]]:
        """Equilibria that a subclass can name outright. They seed the search."""
        return ()

    def _driven_parameter(self, target: str) -> str:
        """The parameter to which a stimulus on `target` is added."""
        check_name(target, self._parameters, "parameter")
        return target

    def _admit(self, name: str, value: Any) -> float:
        value = finite(value, f"parameter {name}")
        low, high = self._bounds.get(name, (-math.inf, math.inf))
        if not low < value < high:
            side = f"greater than {low:g}" if value <= low else f"less than {high:g}"
            raise InputError(f"parameter {name} must be {side}, not {value:g}")
        return value

    def _state(self, values: Mapping[Any, float] | None) -> dict[str, float]:
        named = _by_name(values, "start")
        for name in named:
            check_name(name, self.states, "state")
        return {name: finite(value, f"the start of {name}") for name, value in named.items()}

    def _describe(self) -> dict[str, Any]:
        """Everything that defines the model, as JSON data. `_restore` is its inverse."""
        period = self._structure.period
        roots = [*self._structure.rates, *self._outputs.values(), *([period] if period else [])]
        return {
            "start": self.start,
            "parameters": self.parameters,
            "outputs": list(self._outputs),
            "bounds": {
                name: [end if math.isfinite(end) else None for end in ends]
                for name, ends in self._bounds.items()
            },
            "program": to_program(roots),
        }

    @classmethod
    def _restore(cls, data: Mapping[str, Any]) -> Self:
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

    def __copy__(self) -> Self:
        model = type(self).__new__(type(self))
        model.__dict__.update(self.__dict__)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, (self._describe(),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._describe() == other._describe()

    def __hash__(self) -> int:
        return hash((frozenset(self.states), frozenset(self._parameters.items())))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self._parameters.items())
        return f"<Model of {', '.join(self.states)} with {values or 'no parameters'}>"


def define(scope: Scope, head: str, text: Any, place: str) -> None:
    """Add `head = text` to the scope, where `head` is a name or `name(arguments)`."""
    match = re.fullmatch(
        rf"\s*({NAME})\s*(?:\((\s*{NAME}\s*(?:,\s*{NAME}\s*)*)\))?\s*", plain(head)
    )
    if not match:
        raise InputError(f"{place}: expected a name, or a function such as f(u, v)")
    if not isinstance(text, str):
        text = repr(finite(text, f"{place}: a definition that is not a string"))
    scope.define(match[1], re.findall(NAME, match[2] or ""), text, place)


def _by_name(mapping: Mapping[Any, Any] | None, what: str) -> dict[str, Any]:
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


def _graph(formula: Any, scope: Scope, place: str) -> Node:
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


def _bound(name: str, ends: Any) -> Range:
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"the bounds of {name} must be a pair (low, high), not {ends!r}")
    low, high = (
        side if end is None or end == side else finite(end, f"a bound of {name}")
        for end, side in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"the bounds of {name} are empty: {low:g} is not below {high:g}")
    return low, high
