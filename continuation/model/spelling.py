"""From equations with indices, arrays and complex numbers to one real formula for each real state."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from continuation.errors import InputError, check_name, whole
from continuation.expressions.complexes import real_part, split
from continuation.expressions.delays import on_states
from continuation.expressions.families import (
    entry,
    flattened,
    is_family,
    numbers_in,
    parts_of,
    shape_text,
)
from continuation.expressions.graph import Node
from continuation.expressions.scope import Scope
from continuation.model import inputs

MAX_STATES = 1000

Place = Callable[[str, str], str]  # from a table's name and a key, the words that begin an error
_PLACES = {
    "equations": "in the equation for",
    "definitions": "in the definition of",
    "outputs": "in the output",
}


def _in_arguments(table: str, key: str) -> str:
    return f"{_PLACES[table]} {key}"


class Written(NamedTuple):
    """A model's parts as the user gave them, by their names."""

    equations: Mapping[str, object]
    parameters: Mapping[str, Any]
    definitions: Mapping[str, object]
    outputs: Mapping[str, object]
    start: object  # only its shapes are read
    size: object
    complex: Iterable[str]


class Spelled(NamedTuple):
    """The same by real names."""

    rates: dict[str, Node]
    parameters: dict[str, Any]
    outputs: dict[str, Node]
    scope: Scope


def spelled_out(written: Written, place: Place = _in_arguments) -> Spelled:
    """Read all formulas. Raises InputError if one cannot be read, or a shape does not fit."""
    heads = [inputs.head_of(key) for key in written.equations]
    size, values = (
        _size(written, any(indices for _, indices in heads)),
        flattened(written.parameters),
    )
    complex_states = (
        [written.complex] if isinstance(written.complex, str) else list(written.complex)
    )
    for name in complex_states:
        check_name(name, [base.partition("[")[0] for base, _ in heads], "state")
    count = sum(size ** len(indices) for _, indices in heads)
    if not 0 < count <= MAX_STATES:
        raise InputError(f"a model needs 1 to {MAX_STATES} equations, not {count}")
    entries = [
        entry(base, index)
        for base, indices in heads
        for index in np.ndindex((size,) * len(indices))
    ]
    complex_entries = {x for x in entries if x.partition("[")[0] in complex_states}
    states = [part for x in entries for part in (parts_of(x) if x in complex_entries else [x])]
    arrays = [base for base, indices in heads if indices] + complex_states
    named = [
        *entries,
        *dict.fromkeys(arrays).keys() - set(entries),
        *written.parameters,
        *written.outputs,
    ]
    for name, times in Counter(named).items():
        if times > 1:
            raise InputError(f"{name!r} names more than one state, parameter or output")
    scope = Scope([*states, *values], parameters=values)
    for head, text in written.definitions.items():
        inputs.define(scope, str(head), text, place("definitions", str(head)))
    scope.check_definitions()

    def read(table: str, formulas: Mapping[str, object]) -> Iterator[tuple[str, Node]]:
        for key, formula in formulas.items():
            where = place(table, key)
            for name, local in scope.entries(*inputs.head_of(key), where):
                node = inputs.graph(formula, scope, where, local)
                unreal = table == "equations" and name in complex_entries
                if not scope.misses_names:
                    with scope.placed(where):
                        (parts,) = split([node])
                        nodes = on_states(parts if unreal else [real_part(parts)], states)
                    yield from zip(parts_of(name) if unreal else [name], nodes, strict=True)

    rates, outputs = (
        dict(read("equations", written.equations)),
        dict(read("outputs", written.outputs)),
    )
    scope.check_names()
    return Spelled(rates, values, outputs, scope)


def _size(written: Written, is_indexed: bool) -> int:
    """The number of nodes: as given, or as the arrays have it. Every array must fit it."""
    if not is_indexed:
        if written.size is not None:
            raise InputError("`size` is given, but no equation has an index, as r[i] would")
        return 0
    given = [*written.parameters.items()]
    given += written.start.items() if isinstance(written.start, Mapping) else ()
    shapes = {name: numbers_in(x, name).shape for name, x in given if is_family(x)}
    lengths = [length for shape in shapes.values() for length in shape]
    if written.size is None and not lengths:
        raise InputError("indexed equations need the number of nodes, as `size`")
    size = lengths[0] if written.size is None else whole(written.size, "the size", 1)
    for name, shape in shapes.items():
        if set(shape) - {size}:
            raise InputError(f"{name} is {shape_text(shape)}, but the network has {size} nodes")
    return size
