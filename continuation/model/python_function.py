"""The equations of a Python function f(t, y, ...) that was written for scipy's solve_ivp.

It is called once, with stand-ins for its numbers. A copy of it is called, in whose namespace `math`
and numpy's constructors of arrays take stand-ins too. The function itself is not changed.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from numbers import Real
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from continuation.errors import InputError, finite
from continuation.expressions.complexes import Parts, real_part, split
from continuation.expressions.families import entry, flattened, is_family, numbers_in, parts_of
from continuation.expressions.graph import IMAGINARY, TIME, ZERO, Node, symbol, values_of
from continuation.expressions.traced import BUILDERS, Traced, call, extreme, node_of, wrapped
from continuation.tolerances import SLACK

_FILLS = {"zeros": 0.0, "empty": 0.0, "ones": 1.0}


def defaults_of(function: Callable[..., object]) -> dict[str, float]:
    """The arguments after t and y that have a number as their default."""
    numbers = (p for p in _further(function) if isinstance(p.default, Real))
    return {p.name: float(p.default) for p in numbers if not isinstance(p.default, bool)}


def rates_of(
    function: Callable[..., object], start: Mapping[str, Any], parameters: Mapping[str, Any]
) -> dict[str, Node]:
    """The rate of each real state. Values of the start and the parameters may be arrays, or complex."""
    flat = {name: finite(x, f"the start of {name}") for name, x in flattened(start).items()}
    values = {name: finite(x, f"parameter {name}") for name, x in flattened(parameters).items()}
    y = np.concatenate([np.ravel(np.array(_stand_in(*item), object)) for item in start.items()])
    named = {name: _stand_in(name, value) for name, value in parameters.items()}
    try:
        result = _called(_Copier().of(function), function, Traced(TIME), wrapped(y.copy()), named)
        rates = [node_of(x) for x in np.ravel(np.array(result, object))]
    except InputError:
        raise
    except Exception as error:
        if isinstance(error.__cause__, InputError):  # numpy wraps it
            raise error.__cause__ from None
        raise InputError(
            f"f(t, y, ...) cannot be traced: {type(error).__name__}: {error}"
        ) from error
    if len(rates) != len(y):
        raise InputError(f"the function returns {len(rates)} rates for {len(y)} states")
    states, formulas = split([x.node for x in y]), split(rates)
    given = {
        name: numbers_in(x, name)[()] if is_family(x) else values[name]
        for name, x in parameters.items()
    }
    _compare(function, states, formulas, flat, values, given)
    real = [
        [real_part(rate)] if state.imaginary is ZERO else rate
        for state, rate in zip(states, formulas, strict=True)
    ]
    return dict(zip(flat, chain.from_iterable(real), strict=True))


def _stand_in(name: str, value: object) -> Any:
    """What the function gets in the place of a number or an array."""
    array = numbers_in(value, name) if is_family(value) else np.zeros(())
    traced = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        real, imaginary = map(symbol, parts_of(own := entry(name, index)))
        traced[index] = Traced(
            real + IMAGINARY * imaginary if array.dtype.kind == "c" else symbol(own)
        )
    return wrapped(traced) if array.ndim else traced[()]


def _further(function: Callable[..., object]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())[2:]
    except (TypeError, ValueError):
        raise InputError(f"expected a function f(t, y, ...), not {function!r:.60}") from None


class _Bundle(list):
    """All parameters as one argument, to be unpacked, or taken by number, by key or as attributes."""

    def __init__(self, named: Mapping[str, object]) -> None:
        super().__init__(named.values())
        vars(self).update(named)

    def __getitem__(self, key: Any) -> Any:
        return vars(self)[key] if isinstance(key, str) else super().__getitem__(key)


def _called(
    callee: Callable[..., object],
    function: Callable[..., object],
    t: object,
    y: object,
    named: Mapping[str, object],
) -> object:
    """Parameters go by name if the function has those names, and otherwise in their order."""
    further = _further(function)
    names = [p.name for p in further if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    required = [p.name for p in further if p.default is p.empty and p.name in names]
    missing, by_name = [x for x in required if x not in named], bool(named.keys() & set(names))
    if missing and len(further) == 1 and named:
        if len(named) > 1:
            return callee(t, y, _Bundle(named))
        try:
            return callee(t, y, *named.values())
        except (TypeError, IndexError, AttributeError):
            return callee(t, y, _Bundle(named))
    if missing and (by_name or len(named) < len(missing)):
        raise InputError(
            f"the function needs values for {', '.join(missing)}; give them as parameters"
        )
    if named.keys() <= set(names) or any(p.kind == p.VAR_KEYWORD for p in further):
        return callee(t, y, **named)
    if by_name or not further:
        unknown = ", ".join(name for name in named if name not in names)
        raise InputError(f"the function takes no argument {unknown} after t and y")
    return callee(t, y, *named.values())


def _compare(
    function: Callable[..., object],
    states: Sequence[Parts],
    rates: Sequence[Parts],
    start: Mapping[str, float],
    values: Mapping[str, float],
    parameters: Mapping[str, Any],
) -> None:
    """The trace must give what the function gives, at the start and beside it.

    `values` are the `parameters` by their real names.
    """
    for shift in (0.0, 0.137):
        state = {x: v + shift * (abs(v) or 1) / (1 + k) for k, (x, v) in enumerate(start.items())}
        place = {**values, **state, TIME.value: shift}
        y, ours = (np.array(values_of([*chain(*x)], place)).view(complex) for x in (states, rates))
        y = y.real.copy() if len(states) == len(start) else y
        try:
            with np.errstate(all="ignore"):
                theirs = np.ravel(
                    np.array(_called(function, function, shift, y, parameters), complex)
                )
        except (ArithmeticError, ValueError):
            continue
        if (abs(ours - theirs) > SLACK * (abs(theirs) + abs(theirs).max() + 1e-3)).any():
            raise InputError(
                "the function gives other values than its trace; "
                "it must not draw random numbers, or remember earlier calls"
            )


def _array(values: Any, *more: Any, **options: Any) -> Any:
    array = np.array(values, object)
    traced = any(isinstance(x, Traced) for x in array.flat)
    return wrapped(array) if traced else np.array(values, *more, **options)


def _filled(fill: float, shape: Any, dtype: Any = float, **_: object) -> Any:
    return (
        wrapped(np.full(shape, fill, object))
        if dtype in (float, np.float64, complex, np.complex128)
        else np.full(shape, fill, dtype)
    )


def _of_math(name: str, *values: object) -> object:
    if not any(isinstance(value, Traced) for value in values):
        return getattr(math, name)(*values)  # type: ignore[no-any-return]
    return call(name, *values)


def _of_builtin(name: str, *values: Any, **options: Any) -> object:
    items = values if len(values) > 1 else list(values[0])
    if any(isinstance(item, Traced) for item in items):
        return extreme(name, items)
    return {"min": min, "max": max}[name](items, **options)  # type: ignore[operator]


_STAND_INS: dict[object, object] = {
    **{getattr(math, x): partial(_of_math, x) for x in BUILDERS if hasattr(math, x)},
    **{getattr(np, x): partial(_filled, fill) for x, fill in _FILLS.items()},
    **{
        getattr(np, f"{x}_like"): lambda a, *_, fill=fill, **__: _filled(fill, np.shape(a))
        for x, fill in _FILLS.items()
    },
    **dict.fromkeys((np.array, np.asarray), _array),
}
_BY_IDENTITY = {id(function): stand_in for function, stand_in in _STAND_INS.items()}
_BUILTINS = {name: partial(_of_builtin, name) for name in ("min", "max")}


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        value = getattr(self._module, name)
        return _BY_IDENTITY.get(id(value), value)


class _Copier:
    """Copies a function, and those of the same module that it may call."""

    def __init__(self) -> None:
        self._namespace: dict[str, object] = {}
        self._home: object = None
        self._copies: dict[FunctionType, FunctionType] = {}

    def of(self, value: Any) -> Any:
        """The stand-in for a value that the user's function refers to, which works on formulas in place
        of numbers.
        """
        if value is math or value is np:
            return _Module(value)
        if isinstance(value, partial):
            return partial(self.of(value.func), *value.args, **value.keywords)
        if inspect.ismethod(value):
            return partial(self.of(value.__func__), value.__self__)
        value = (
            getattr(value, "py_func", value)
            if type(value).__module__.startswith("numba")
            else value
        )
        if isinstance(value, FunctionType) and self._home is None:
            self._home = value.__globals__
            self._namespace |= _BUILTINS | {
                k: self.of(x) for k, x in list(value.__globals__.items())
            }
        if isinstance(value, FunctionType) and value.__globals__ is self._home:
            return self._copies.get(value) or self._copy(value)
        return _BY_IDENTITY.get(id(value), value)

    def _copy(self, function: FunctionType) -> FunctionType:
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, self._namespace, None, function.__defaults__, cells)
        copy.__kwdefaults__, self._copies[function] = function.__kwdefaults__, copy
        for new, old in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # one that is still empty stays so
                new.cell_contents = self.of(old.cell_contents)
        return copy
