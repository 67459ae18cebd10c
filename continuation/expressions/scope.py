"""The names that formulas may use: symbols, shared terms and the user's own functions."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from continuation.errors import InputError, check_name, nearest_name
from continuation.expressions.functions import FUNCTIONS, Callee
from continuation.expressions.graph import Node, number, ordered, substitute, symbol, symbols
from continuation.expressions.parser import Parser

TIME = symbol("#t")
MAX_OPERATIONS = 500_000
_MAX_LISTED = 100  # missing names


class PlacedError(InputError):
    """An error whose message already says in which formula it lies."""


class Scope:
    """Resolves names on demand, so that definitions may come in any order."""

    def __init__(
        self,
        names: Iterable[str],
        parser: Callable[..., Parser] = Parser,
        functions: Mapping[str, Callee] = FUNCTIONS,
    ) -> None:
        self.known = {"pi": number(math.pi), "π": number(math.pi), "t": TIME}
        self.known |= {name: symbol(name) for name in names}
        self.parser, self.functions = parser, dict(functions)
        self._definitions: dict[str, tuple[Sequence[str], str, str]] = {}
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
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise PlacedError(f"{place}: {error}") from None
        except RecursionError:
            raise PlacedError(f"{place}: the definitions nest too deeply") from None
        finally:
            self._place = outer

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
            raise PlacedError(f"{place}: {error}{more}") from None

    @property
    def shared_terms(self) -> tuple[str, ...]:
        return tuple(name for name, (arguments, *_) in self._definitions.items() if not arguments)

    def resolve(self, name: str, local: Mapping[str, Node] | None = None) -> Node:
        if local and name in local:
            return local[name]
        if name not in self.known:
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
            self._bodies[name] = self.parse(text, place, local)
            self._open.pop()
        return self._bodies[name]

    def _call(self, name: str, *arguments: Node) -> Node:
        body = self.body(name)
        self._operations += len(ordered([body]))
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"the functions expand beyond {MAX_OPERATIONS:,} operations")
        slots = symbols(f"{name}.", len(arguments))
        return substitute([body], dict(zip(slots, arguments, strict=True)))[0]
