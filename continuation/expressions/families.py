"""Arrays and complex numbers, as families of real names.

The engine knows only real scalars. A vector `r` is the names r[0], r[1], ..., a matrix `W` the names
W[0,0], W[0,1], ..., and a complex `z` the names re(z) and im(z), or re(z[0]) and so on. All that is
known of a family is read from those names, so nothing else has to be stored.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Complex, Real
from typing import Any, TypeVar

import numpy as np

from continuation.errors import InputError
from continuation.expressions.parser import NAME

V = TypeVar("V")

PARTS = ("re", "im")
ENTRY = rf"{NAME}(?:\[\d+(?:,\d+)*\])?"
MEMBER = rf"{ENTRY}|(?:re|im)\((?!t\)){ENTRY}\)"


def entry(name: str, index: Iterable[int]) -> str:
    """The name of one entry of an array, or the name itself without an index."""
    listed = ",".join(map(str, index))
    return f"{name}[{listed}]" if listed else name


class Families:
    """The arrays and the complex numbers among some names.

    Attributes:
        shapes: of each array.
        complex: the scalars and the entries that have a real and an imaginary part.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names, self.shapes = set(names), dict[str, tuple[int, ...]]()
        self.complex: set[str] = set()
        for name in self.names:
            if name.startswith("re(") and f"im{name[2:]}" in self.names:
                self.complex.add(name := name[3:-1])
            if name.endswith("]"):
                base, _, listed = name[:-1].partition("[")
                ends = [int(i) + 1 for i in listed.split(",")]
                self.shapes[base] = tuple(map(max, ends, self.shapes.get(base, ends)))

    def entries(self, name: str) -> np.ndarray | None:
        """The names of a family's entries, in its shape. None if there is no such family.

        The parts of a complex array, such as re(z), are families too.
        """
        part, _, inner = name[:-1].partition("(")
        base, form = (inner, f"{part}({{}})") if part in PARTS and inner else (name, "{}")
        if base not in self.shapes:
            return np.array(name, object) if name in self.complex else None
        names = [form.format(entry(base, index)) for index in np.ndindex(self.shapes[base])]
        is_whole = all(x in self.names or x in self.complex for x in names)
        return np.array(names, object).reshape(self.shapes[base]) if is_whole else None

    def members(self, name: str) -> list[str]:
        """The real names for which a name stands: itself, unless it is a family."""
        entries = self.entries(name)
        if entries is None:
            return [name]
        return [
            x for own in entries.flat for x in (parts_of(own) if own in self.complex else [own])
        ]

    def spread(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Values by real names. A family takes an array of its shape, or one number for all entries."""
        values: dict[str, Any] = {}
        for name, value in given.items():
            if (entries := self.entries(name)) is None:
                values[name] = value
                continue
            array = numbers_in(value, name)
            if array.ndim and array.shape != entries.shape:
                raise InputError(
                    f"{name} is {shape_text(entries.shape)}, not {shape_text(array.shape)}"
                )
            for own, x in zip(
                entries.flat, np.broadcast_to(array, entries.shape).ravel().tolist(), strict=True
            ):
                values |= (
                    zip(parts_of(own), (x.real, x.imag), strict=True)
                    if own in self.complex
                    else {own: x}
                )
        return values


@lru_cache(maxsize=16)
def families_of(names: tuple[str, ...]) -> Families:
    return Families(names)


def parts_of(name: str) -> list[str]:
    return [f"{part}({name})" for part in PARTS]


def shape_text(shape: tuple[int, ...]) -> str:
    """Such as "a vector of 3" or "an array of 3 x 3"."""
    if len(shape) < 2:
        return f"a vector of {shape[0]}" if shape else "one number"
    return f"an array of {' x '.join(map(str, shape))}"


def is_family(value: object) -> bool:
    """Whether a value is an array, or a complex number."""
    if isinstance(value, list | tuple | range) or getattr(value, "shape", ()) != ():
        return True
    return isinstance(value, Complex) and not isinstance(value, Real)


def numbers_in(value: object, name: str) -> np.ndarray:
    """The value as an array of real or of complex numbers, or an InputError that names it."""
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if array.dtype.kind not in "iufc" + "b" * bool(array.ndim) or not array.size:
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}")
    return array.astype(complex if array.dtype.kind == "c" else float)


def flattened(given: Mapping[str, Any]) -> dict[str, Any]:
    """Values by real names, where each array and each complex number makes a new family."""
    values: dict[str, Any] = {}
    for name, value in given.items():
        if not is_family(value):
            values[name] = value
            continue
        for index, x in np.ndenumerate(array := numbers_in(value, name)):
            own = entry(name, index)
            is_complex = array.dtype.kind == "c"
            values |= zip(parts_of(own), (x.real, x.imag), strict=True) if is_complex else {own: x}
    return values


def gathered(values: Mapping[str, Any], name: str) -> Any:
    """A family's values as one array, whose last axes are the family's. Raises KeyError if it is none."""
    families = families_of(tuple(values))
    if not isinstance(name, str) or (entries := families.entries(name)) is None:
        raise KeyError(name)
    items = [
        values[f"re({x})"] + 1j * values[f"im({x})"] if x in families.complex else values[x]
        for x in entries.flat
    ]
    return np.stack(items, axis=-1).reshape((*np.shape(items[0]), *entries.shape))[()]


class Grouped(dict[str, V]):
    """A dict of real names that also answers to a family's name, with an array or a complex number."""

    __slots__ = ()

    def __missing__(self, name: str) -> Any:
        return gathered(self, name)

    def __reduce__(self) -> tuple[type, tuple[dict[str, V]]]:
        return dict, (dict(self),)


def abridged(names: Iterable[str]) -> list[str]:
    """The names, with each array as one entry such as r[0..3], if it has more than two."""
    names = tuple(names)
    shapes = families_of(names).shapes

    def whole(found: re.Match[str]) -> str:
        shape = shapes.get(found[1], ())
        ranges = ",".join(f"0..{size - 1}" for size in shape)
        return f"{found[1]}[{ranges}]" if np.prod(shape) > 2 else found[0]

    return list(dict.fromkeys(re.sub(rf"({NAME})\[.*\]", whole, name) for name in names))
