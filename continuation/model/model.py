"""The model: equations, parameter values, a starting guess and bounds."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from continuation.errors import InputError, check_name, finite
from continuation.expressions.delays import on_states
from continuation.expressions.families import abridged, flattened, numbers_in
from continuation.expressions.graph import (
    IMAGINARY,
    TIME,
    Node,
    dependents,
    names_in,
    number,
    substitute,
    symbol,
    to_program,
    values_of,
)
from continuation.model import inputs
from continuation.model.angles import period_of
from continuation.model.data import (
    ModelData,
    arguments_from,
    derived_from,
    initial_from,
    reading_data,
    reading_from,
    system_data,
)
from continuation.model.inputs import Ends, Named, by_name, state_from
from continuation.model.laws import Law, at_start, start_with_totals
from continuation.model.snapshot import Snapshot
from continuation.model.spelling import Written, spelled_out
from continuation.model.structure import forcing_period, shared_structure
from continuation.model.system import UNBOUNDED, Box, Range, Span, System
from continuation.model.timing import uses_time

if TYPE_CHECKING:
    import sympy

M = TypeVar("M", bound="Model")

FAMILIES: dict[str, type[Model]] = {}  # the subclasses that saved files may name

# How to get a model with another value of each member.
_REMEDIES = {
    "parameters": "with_parameters(name=value) returns a changed copy",
    "start": "with_start(name=value) returns a changed copy",
    "bounds": "with_bounds(name=(low, high)) returns a changed copy",
    "equations": "make a new Model with the equations that you want",
}


class Model:
    """A system of differential equations x' = f(x, parameters), perhaps with delays. Immutable.

    >>> model = Model({"x": "a - x^2"}, {"a": 1}, start={"x": 1})
    >>> model.with_parameters(a=4)
    <Model of x with a=4>

    Args:
        equations: each state's right-hand side, as a string or a sympy expression, under a key such
            as "x", "x'" or "dx/dt"; or a list of sympy equations in x(t).
        parameters: the value of every parameter, which may be an array or a complex number.
        start: a rough guess of a state of interest, by name or as a list. Missing states are 0.
        bounds: `(low, high)` for states, parameters and formulas of the states, with None for no limit.
            Solutions outside are ignored.
            A state may lie on its bound; a parameter must lie strictly inside.
        definitions: shared terms, `{"m": "1/(1 + exp(-v))"}`, and functions, `{"f(u)": "u^3"}`.
        outputs: formulas that a simulation reports beside the states.
        period: the period of a model that depends on `t`, as a formula of the parameters. Not
            needed if `t` occurs only in sines and cosines.
        angles: the states that live on a circle, or a dict of their periods, in the place of those
            that are recognised.
        size: the number of nodes, for equations with keys such as "r[i]". By default, that of the arrays.
        complex: the states that are complex. Each becomes two, such as "re(z)" and "im(z)".

    Raises:
        InputError: if a formula cannot be read, a name is unknown or a value is not allowed.
    """

    _system: System

    def __init_subclass__(cls, stored_as: str = "") -> None:
        if stored_as:
            FAMILIES[stored_as] = cls

    def __init__(
        self,
        equations: Named[object] | Sequence[object],
        parameters: Named[Any] | None = None,
        start: Named[Any] | Iterable[float] | None = None,
        *,
        bounds: Named[Ends] | None = None,
        definitions: Mapping[str, object] | None = None,
        outputs: Mapping[str, object] | None = None,
        period: object = None,
        angles: Iterable[str] | Mapping[str, float] | None = None,
        size: int | None = None,
        complex: Iterable[str] = (),
    ) -> None:
        formulas, given = inputs.equations_by_name(equations), by_name(parameters, "parameters")
        extras = by_name(outputs, "outputs")
        written = Written(formulas, given, definitions or {}, extras, start, size, complex)
        rates, values, reported, scope = spelled_out(written)
        nodes = tuple(rates.values())
        forcing = inputs.period_from(period, nodes, scope, list(values))
        structure = shared_structure(tuple(rates), tuple(values), nodes, forcing)
        system = System(structure, values, dict.fromkeys(rates, 0.0), {}, reported)
        system = _bounded(system, bounds)
        system.check_delays({})
        self._system = replace(
            system,
            start=state_from(system, start),
            angles=inputs.angles_from(system, angles),
            derived=scope.shared_terms,
        )

    @staticmethod
    def from_function(
        function: Callable[..., object],
        start: Named[Any] | Iterable[float],
        parameters: Named[Any] | None = None,
        *,
        bounds: Named[Ends] | None = None,
        period: object = None,
        angles: Iterable[str] | Mapping[str, float] | None = None,
        complex: Iterable[str] = (),
    ) -> Model:
        """The model of a function `f(t, y, ...)` as scipy's solve_ivp takes it. It is traced once.

        >>> Model.from_function(lambda t, y, k: [-k * y[0]], {"x": 1}, {"k": 2}).equations
        {'x': -k*x}

        Args:
            start: the states' names and values, in the order of y. A list gives them the names y0, y1, ...
                An array stands for as many states, and a complex value makes a complex state.
            parameters: the further arguments, numbers or arrays. By default,
                those that have numbers as defaults.
            bounds, period, angles, complex: as for a Model.

        Raises:
            InputError: if the function branches on a state, a parameter or t, or cannot be traced.
        """
        from continuation.model.python_function import defaults_of, rates_of

        if isinstance(start, Iterable) and not isinstance(start, Mapping | str):
            start = {f"y{i}": value for i, value in enumerate(start)}
        given = defaults_of(function) if parameters is None else by_name(parameters, "parameters")
        state = by_name(start, "start")  # type: ignore[arg-type]
        for name in [complex] if isinstance(complex, str) else complex:
            check_name(name, state, "state")
            state[name] = numbers_in(state[name], name) + 0j
        equations = rates_of(function, state, given)
        return Model(
            equations, given, flattened(state), bounds=bounds, period=period, angles=angles
        )

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the equations."""
        return self._system.structure.states

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of the parameters' values. `with_parameters` changes them."""
        values, unlisted = self._system.parameters, self._system.unlisted
        return Snapshot(
            ((k, x) for k, x in values.items() if k not in unlisted), _refusal("parameters")
        )

    @property
    def start(self) -> dict[str, float]:
        """A copy of the starting guess. `with_start` changes it."""
        return Snapshot(self._system.start, _refusal("start"))

    @property
    def bounds(self) -> dict[str, Range]:
        """A copy of the bounds, with infinite ends where there is no limit."""
        return Snapshot(self._system.bounds, _refusal("bounds"))

    @property
    def angles(self) -> dict[str, float]:
        """The period of each state in which the equations repeat at these parameter values."""
        system, rates = self._system, self._system.structure.rates
        if system.angles is not None:
            return dict(system.angles)
        periods = {x: period_of(rates, x, system.parameters, self.states) for x in self.states}
        return {name: period for name, period in periods.items() if period}

    @property
    def delays(self) -> dict[str, float]:
        """The value of each delay in the equations, under its formula.

        >>> Model({"x": "-x(t - 2*tau)"}, {"tau": 1}).delays
        {'2*tau': 2.0}
        """
        from continuation.expressions.symbolic import to_sympy

        formulas = [term.args[1] for term in self._system.structure.delayed]
        values = values_of(formulas, self._system.parameters)
        return dict(zip(map(str, to_sympy(formulas)), values, strict=True))

    @property
    def conserved(self) -> dict[str, Law]:
        """The linear conservation laws at these parameter values, under the names of their totals.

        A total can be set and varied as a parameter can. Setting it moves the start.

        >>> Model({"a": "b - a", "b": "a - b"}, start={"a": 3}).conserved
        {'a_total': <Law a + b = 3>}
        """
        return {name: at_start(law, self._system.start) for name, law in self._system.laws.items()}

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """The right-hand sides as sympy expressions. Time is t, or t_ if the model has a t of its own."""
        from continuation.expressions.symbolic import to_sympy

        system = self._system
        constants = {symbol(name): number(system.parameters[name]) for name in system.unlisted}
        time = "t"
        while time in system.start or time in system.parameters:
            time += "_"
        rates = to_sympy(substitute(system.structure.rates, constants), time)
        return Snapshot(zip(self.states, rates, strict=True), _refusal("equations"))

    def jacobian(self) -> sympy.Matrix:
        """The derivatives of the right-hand sides by the present states, as a sympy matrix."""
        import sympy

        columns = [sympy.Symbol(name) for name in self.states]
        return sympy.Matrix(list(self.equations.values())).jacobian(columns)

    def with_parameters(self, /, **values: Any) -> Self:
        """A copy with other parameter values. Raises InputError for a bad name or value.

        A start that an SBML file computes from these parameters follows them, until `with_start` sets it.
        """
        system = self._system
        named = system.families.spread(by_name(values, "parameters"))
        own = {x: system.admit(x, value) for x, value in named.items() if x in system.parameters}
        unlisted = tuple(name for name in system.unlisted if name not in own)
        changed = system.parameters | own
        system = replace(
            system, parameters=changed, start=system.start_at(changed), unlisted=unlisted
        )
        system.check_delays({})
        totals = {name: value for name, value in named.items() if name not in own}
        for name, value in totals.items():
            system.check_parameter(name)
            totals[name] = finite(value, f"parameter {name}")
        if totals:
            system = replace(system, start=start_with_totals(system.laws, system.start, totals))
        return self._with(system)

    def with_start(self, /, **values: Any) -> Self:
        """A copy with another starting guess. Raises InputError for a bad name or value."""
        system = self._system
        given = system.families.spread(by_name(values, "start"))
        initial = {name: formula for name, formula in system.initial.items() if name not in given}
        return self._with(replace(system, start=state_from(system, values), initial=initial))

    def with_bounds(self, /, **bounds: Ends) -> Self:
        """A copy with these `(low, high)` bounds besides its own. Raises InputError for bad ones."""
        return self._with(_bounded(self._system, bounds))

    def at_time(self, time: float) -> Model:
        """The model with t held at a value, and so autonomous. Raises InputError unless that is finite."""
        system, held = self._system, {TIME: number(finite(time, "the time"))}
        rates = dict(zip(self.states, substitute(system.structure.rates, held), strict=True))
        outputs = zip(system.outputs, substitute(list(system.outputs.values()), held), strict=True)
        return model_of(_restructured(replace(system, outputs=dict(outputs)), rates, None))

    def freeze(self, *states: str) -> Model:
        """The model with these states as parameters, at the values of the start.

        >>> Model({"x": "z - x", "z": "0.01*(1 - z)"}, start={"z": 0.5}).freeze("z")
        <Model of x with z=0.5>

        Raises:
            InputError: for a name that is no state, or if no state would be left.
        """
        system = self._system
        frozen = [
            x for key in states for x in system.families.members(inputs.name_of(key, "the states"))
        ]
        for name in frozen:
            system.check_state(name)
        rates = zip(self.states, system.structure.rates, strict=True)
        left = {name: rate for name, rate in rates if name not in frozen}
        if not left:
            raise InputError("at least one state must stay free")
        system = replace(
            system,
            parameters=system.parameters | {name: system.start[name] for name in frozen},
            start={name: system.start[name] for name in left},
            initial={name: formula for name, formula in system.initial.items() if name in left},
            bounds={name: ends for name, ends in system.bounds.items() if name not in frozen},
            angles=system.angles and {x: turn for x, turn in system.angles.items() if x in left},
        )
        return model_of(_restructured(system, left, system.structure.period))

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
        model = cls.__new__(cls)
        Model.__init__(model, **arguments_from(data))
        model = annotated(
            model, data.get("remarks", ()), derived_from(data), data.get("unlisted", ())
        )
        model = with_initial(model, initial_from(data))
        if "reading" in data:
            source = restored(data["reading"]["source"])
            reading = reading_from(data["reading"], source, model._system)
            return model._with(replace(model._system, reading=reading))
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
            and system_data(self._system) == system_data(other._system)
        )

    def __hash__(self) -> int:
        return hash((self.states, frozenset(self._system.parameters.items())))

    def __repr__(self) -> str:
        own = self.parameters
        values = ", ".join(f"{x}={own[x]:g}" if x in own else x for x in abridged(own))
        return f"<Model of {', '.join(abridged(self.states))} with {values or 'no parameters'}>"


def system_of(model: object) -> System:
    """The engine's view of a model. Raises InputError for anything else."""
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}")
    return model._system


def model_of(system: System) -> Model:
    return Model.__new__(Model)._with(system)


def source_of(model: Model) -> Model:
    """The model as the user wrote it, for a working model or for itself."""
    return cast(Model, model._system.reading.source) if model._system.reading else model


def notes_of(model: Model) -> list[str]:
    """One line for each thing that was done on the way from a file to this working model."""
    reading = model._system.reading
    return [*source_of(model)._system.remarks, *(reading.notes if reading else ())]


def annotated(
    model: M, remarks: Iterable[str] = (), derived: Mapping[str, Node] | None = None,
    unlisted: Iterable[str] = (),
) -> M:  # fmt: skip
    """The model with what a reader of files knows about it."""
    system = model._system
    unlisted = tuple(x for x in unlisted if x in system.parameters)
    known = {*system.start, *system.parameters, TIME.value, IMAGINARY.value}
    unknown = dependents(
        [*(derived or {}).values()], map(symbol, set(names_in((derived or {}).values())) - known)
    )
    kept = {name: formula for name, formula in (derived or {}).items() if formula not in unknown}
    return model._with(
        replace(system, remarks=tuple(map(str, remarks)), derived=kept, unlisted=unlisted)
    )


def with_initial(model: M, formulas: Mapping[str, Node]) -> M:
    """The model with starts that follow these formulas of its parameters."""
    return model._with(replace(model._system, initial=dict(formulas)))


def started_at(model: M, state: Mapping[str, float]) -> M:
    """The model from a later state of its own, whose totals follow the parameters as before."""
    return with_initial(model.with_start(**state), model._system.initial)


def with_angles(model: M, angles: object) -> M:
    return model._with(replace(model._system, angles=inputs.angles_from(model._system, angles)))


def nonnegative(model: M) -> M:
    """The model with no state below zero, within whatever bounds it has."""
    ends = {name: model._system.bounds.get(name, UNBOUNDED) for name in model.states}
    return model.with_bounds(**{name: (max(low, 0.0), high) for name, (low, high) in ends.items()})


def check_box(model: object, box: Box, sizes: tuple[int, ...] = (1, 2)) -> dict[str, Span]:
    """The box, once it is known to fit the model."""
    return system_of(model).check_box(box, sizes)


def model_data(model: Model) -> ModelData:
    system = system_of(model)
    data = system_data(system)
    data["family"] = next((name for name, cls in FAMILIES.items() if type(model) is cls), None)
    if system.derived:
        data["derived"] = list(system.derived), to_program(list(system.derived.values()))
    if system.reading:
        data["reading"] = reading_data(system.reading, model_data(source_of(model)))
    return data


def restored(data: ModelData) -> Model:
    """The inverse of `model_data`."""
    return FAMILIES.get(data.get("family") or "", Model)._restore(data)


def _refusal(member: str) -> str:
    return f"a model cannot be changed; {_REMEDIES[member]}"


def _bounded(system: System, given: Named[Ends] | None) -> System:
    bounds = system.bounds | inputs.bounds_from(system, given)
    system = replace(system, bounds=bounds)
    _ = system.formula_bounds  # which refuses those that cannot be read
    return replace(system, parameters={k: system.admit(k, x) for k, x in system.parameters.items()})


def _restructured(system: System, rates: Mapping[str, Node], period: Node | None) -> System:
    names, formulas = tuple(system.parameters), tuple(on_states([*rates.values()], rates))
    period = (period if uses_time(formulas) else None) or forcing_period(formulas, names)
    return replace(system, structure=shared_structure(tuple(rates), names, formulas, period))
