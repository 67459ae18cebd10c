"""The names that formulas may use: symbols, shared terms and the user's own functions."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product

from continuation.errors import InputError, check_name, nearest_name
from continuation.expressions.families import Families, entry, parts_of, shape_text
from continuation.expressions.functions import FUNCTIONS, Callee
from continuation.expressions.graph import (
    IMAGINARY,
    TIME,
    Node,
    number,
    ordered,
    substitute,
    symbol,
    symbols,
)
from continuation.expressions.notation import Context, Notation
from continuation.expressions.parser import Parser

MAX_OPERATIONS = 500_000
_MAX_LISTED = 100  # missing names


class PlacedError(InputError):
    """An error whose message already says in which formula it lies."""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Errors inside the block get the place in front, unless they have one."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{place}: {error}") from None


class Scope:
    """Resolves names on demand, so that definitions may come in any order."""

    def __init__(
        self,
        names: Iterable[str],
        parser: Callable[..., Parser] | None = None,
        functions: Mapping[str, Callee] = FUNCTIONS,
        parameters: Iterable[str] = (),
    ) -> None:
        """`names` are the states and the `parameters`. Without a `parser`, formulas are eibif's own."""
        names, constants = list(names), set(parameters)
        self.known = {"pi": number(math.pi), "π": number(math.pi), "t": TIME}
        self.known |= {name: symbol(name) for name in names}
        families = Families(names)
        for name in families.complex:
            real, imaginary = map(symbol, parts_of(name))
            self.known[name] = real + IMAGINARY * imaginary
        nodes = Families(name for name in names if name not in constants).shapes.values()
        self._shapes, self.size = families.shapes, max((shape[0] for shape in nodes), default=0)
        context = Context(self._shapes, self.size, constants)
        self.parser = parser or partial(Notation, context=context)
        self.functions = dict(functions)
        self._definitions: dict[str, tuple[Sequence[str], str, str]] = {}
        self._indices: dict[str, dict[str, Node]] = {}  # at which each entry's definition is read
        self._bodies: dict[str, Node] = {}
        self._open: list[str] = []
        self._operations = 0
        self._missing: dict[str, str] = {}  # and where each was first used
        self._place = ""

    def define(self, name: str, arguments: Sequence[str], text: str, place: str) -> None:
        """Add a shared term, or a function if it has `arguments`."""
        if name in self._definitions or self.known.get(name) is symbol(name):
            raise PlacedError(f"{place}: {name!r} is defined twice")
        if len(set(arguments)) < len(arguments):
            raise PlacedError(f"{place}: {name}() names an argument twice")
        self._definitions[name] = (arguments, text, place)
        if arguments:
            self.functions[name] = (len(arguments), partial(self._call, name))
        else:
            self.known.pop(name, None)

    def define_array(self, name: str, indices: Sequence[str], text: str, place: str) -> None:
        """Add a shared term for each node, or for each pair of nodes."""
        if (
            name in self._shapes
            or name in self._definitions
            or self.known.get(name) is symbol(name)
        ):
            raise PlacedError(f"{place}: {name!r} is defined twice")
        self._shapes[name] = (self.size,) * len(indices)
        for own, local in self.entries(name, indices, place):
            self.define(own, (), text, place)
            self._indices[own] = local

    def entries(
        self, name: str, indices: Sequence[str], place: str
    ) -> Iterator[tuple[str, dict[str, Node]]]:
        """Each entry of a head such as r[i], with the values of its indices. Without any, the name itself."""
        if indices and not self.size:
            raise PlacedError(f"{place}: {name} has an index, but no state has one")
        for index in product(range(self.size), repeat=len(indices)):
            yield entry(name, index), dict(zip(indices, map(number, index), strict=True))

    def check_definitions(self) -> None:
        """Read every definition, so that an error in an unused one is reported too."""
        for name in self._definitions:
            self.body(name)

    def parse(self, text: str, place: str, local: Mapping[str, Node] | None = None) -> Node:
        """The graph of `text`. Errors start with `place`. Unknown names wait for `check_names`."""
        with self.placed(place):
            values = ChainMap[str, object](dict(local or {}), self.known, self._definitions)  # type: ignore[arg-type]
            return self.parser(
                text, partial(self.resolve, local=local), self.functions, values
            ).parse()

    @contextmanager
    def placed(self, place: str) -> Iterator[None]:
        """Errors inside the block start with the place."""
        outer, self._place = self._place, place
        try:
            with placed(place):
                yield
        except RecursionError:
            raise PlacedError(f"{place}: the definitions nest too deeply") from None
        finally:
            self._place = outer

    @property
    def misses_names(self) -> bool:
        """Whether `check_names` is going to refuse."""
        return bool(self._missing)

    def check_names(self) -> None:
        """Refuse, all at once, the names that formulas have used and nothing declares."""
        if not self._missing:
            return
        (first, place), *others = self._missing.items()
        known = [*self.known, *self._definitions]
        try:
            check_name(first, known, "state or parameter")
        except InputError as error:
            hints = [(name, nearest_name(name, known)) for name, _ in others[:_MAX_LISTED]]
            listed = [name + (f" (did you mean {near!r}?)" if near else "") for name, near in hints]
            more = f"; also missing: {', '.join(listed)}" if others else ""
            if "i" in self._missing:
                more += "; the imaginary unit is written 1j, and an index needs a key such as x[i]"
            raise PlacedError(f"{place}: {error}{more}") from None

    @property
    def shared_terms(self) -> dict[str, Node]:
        """The definitions that take no arguments."""
        return {
            x: self.body(x) for x, (arguments, *_) in self._definitions.items() if not arguments
        }

    def resolve(self, name: str, local: Mapping[str, Node] | None = None) -> Node:
        if local and name in local:
            return local[name]
        if name not in self.known:
            if name in self._shapes:
                raise InputError(f"{name} is {shape_text(self._shapes[name])}, and needs an index")
            if name in self.functions and self._definitions.get(name, (True,))[0]:
                raise InputError(f"{name!r} is a function, and not a state or a parameter")
            if name not in self._definitions:
                self._missing.setdefault(name, self._place)
                return symbol(name)
            return self.body(name)
        return self.known[name]

    def is_open(self, name: str) -> bool:
        """Whether this definition is being read."""
        return name in self._open

    def body(self, name: str) -> Node:
        if name not in self._bodies:
            if name in self._open:
                loop = " -> ".join([*self._open[self._open.index(name) :], name])
                raise InputError(f"the definition is circular: {loop}")
            arguments, text, place = self._definitions[name]
            self._open.append(name)
            local = dict(zip(arguments, symbols(f"{name}.", len(arguments)), strict=True))
            self._bodies[name] = self.parse(text, place, local | self._indices.get(name, {}))
            self._open.pop()
        return self._bodies[name]

    def _call(self, name: str, *arguments: Node) -> Node:
        body = self.body(name)
        self._operations += len(ordered([body]))
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"the functions expand beyond {MAX_OPERATIONS:,} operations")
        slots = symbols(f"{name}.", len(arguments))
        return substitute([body], dict(zip(slots, arguments, strict=True)))[0]
