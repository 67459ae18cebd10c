"""What eibif's own formulas have beyond arithmetic: indices, sums, imaginary numbers and delays."""

from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from continuation.errors import InputError
from continuation.expressions.derivatives import directional
from continuation.expressions.families import entry, shape_text
from continuation.expressions.functions import Callee
from continuation.expressions.graph import (
    IMAGINARY,
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    names_in,
    number,
    substitute,
    total,
)
from continuation.expressions.parser import NAME_PATTERN, Parser

_INTEGRALS = ("int", "integral", "integrate", "quad", "conv", "convolve")
_MAX_TERMS = 200_000  # in all the sums of one formula


class Context(NamedTuple):
    """What a formula's names are, beyond their values."""

    shapes: Mapping[str, tuple[int, ...]]  # of the arrays
    size: int  # of the network: the range of every sum, and 0 without one
    constants: Container[str]  # the parameters, which have no earlier values


class Notation(Parser):
    """Reads r[i+1], sum(j, W[i,j]*r[j]), 2j and x(t - tau). Indices wrap round a network's size."""

    def __init__(
        self,
        text: str,
        resolve: Callable[[str], Node],
        functions: Mapping[str, Callee],
        values: Container[str],
        context: Context,
    ) -> None:
        super().__init__(text, resolve, functions, values)
        self.context, self._terms = context, 0
        self._summed: dict[str, Node] = {}  # the present value of each sum's index

    def literal(self, value: float) -> Node:
        return number(value) * IMAGINARY if self.accept("j") else number(value)

    def named(self, name: str) -> Node:
        if name in self._summed:
            return self._summed[name]
        if self.accept("["):
            name = entry(name, self._index(name))
        elif self.peek() == "(" and (name in self.functions or name not in self.values):
            return super().named(name)
        if self.tokens[self.position : self.position + 3] == ["'", "(", "t"]:
            raise InputError(f"{name}' is delayed, and neutral delay equations are not supported")
        value = self.resolve(name)
        return self._earlier(name, value) if self.peek() == "(" else value

    def call(self, name: str) -> Node:
        if name in _INTEGRALS and name not in self.functions:
            raise InputError(
                "distributed delays and other integrals are not supported; write an exponential or a "
                "gamma kernel as a chain of further states"
            )
        return self._sum() if name == "sum" and name not in self.functions else super().call(name)

    def _index(self, name: str) -> list[int]:
        """The index after an array's opening bracket."""
        nodes = [self.expression(0)]
        while self.accept(","):
            nodes.append(self.expression(0))
        self.expect("]")
        if name not in self.context.shapes:
            what = "one number" if name in self.values else "not known"
            raise InputError(
                f"{name} has an index, but is {what}; an array needs an array of values"
            )
        shape = self.context.shapes[name]
        if len(nodes) != len(shape):
            raise InputError(f"{name} is {shape_text(shape)}, but has {len(nodes)} index(es)")
        for node in nodes:
            if node.op != "number" or node.value != int(node.value):
                free = "".join(
                    f"; {x} is the index of no equation or sum" for x in names_in([node])[:1]
                )
                raise InputError(f"an index of {name} is no whole number{free}")
        index = [int(node.value) for node in nodes]
        for i, length in zip(index, shape, strict=True):
            if length != self.context.size and not 0 <= i < length:
                raise InputError(f"{name} is {shape_text(shape)}, and has no index {i}")
        return [i % length for i, length in zip(index, shape, strict=True)]

    def _sum(self) -> Node:
        """sum(j, term), in which the term is read once for each node j."""
        index, self.position = self.peek(), self.position + 1
        if not (NAME_PATTERN.fullmatch(index) and self.accept(",") and self.context.size):
            raise InputError("a sum is written sum(j, W[i,j]*r[j]), in a model with indexed states")
        self._terms += self.context.size
        if self._terms > _MAX_TERMS:
            raise InputError(f"the sums have more than the limit of {_MAX_TERMS:,} terms")
        outer, position, terms = self._summed, self.position, []
        for j in range(self.context.size):
            self._summed, self.position = outer | {index: number(j)}, position
            terms.append(self.expression(0))
        self._summed = outer
        self.expect(")")
        return total(terms)

    def _earlier(self, name: str, value: Node) -> Node:
        """The value at the time in the brackets that follow it."""
        time = self.bracketed()
        names = names_in([value])
        if TIME.value not in names_in([time]) or all(x in self.context.constants for x in names):
            raise self.no_function(name, is_value=True)
        return at_time(value, time)


def at_time(value: Node, time: Node) -> Node:
    """The value at a time such as t - tau. Raises InputError unless that runs as fast as t does."""
    if directional([time], {TIME: ONE}) != [ONE]:
        raise InputError(
            "time-dependent delays are not supported; an earlier time is written t - tau"
        )
    return apply("delay", value, -substitute([time], {TIME: ZERO})[0])
