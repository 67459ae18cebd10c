"""Text to expression graphs. The text is only ever read here: it is never run as Python."""

import math
import re
import unicodedata
from collections.abc import Callable, Container, Mapping
from typing import ClassVar

from continuation.errors import InputError, nearest_name
from continuation.expressions.functions import FUNCTIONS, OPERATORS, Callee
from continuation.expressions.graph import Node, number

MAX_NESTING = 100
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME_PATTERN = re.compile(NAME)
_NUMBER_PATTERN = re.compile(NUMBER)
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_MODULES = ("np", "numpy", "math", "sp", "sympy")  # whose names may stand before a function's
_NUMPY_NAMES = {
    **{f"arc{x}": f"a{x}" for x in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{"power": "pow", "maximum": "max", "minimum": "min", "fabs": "abs", "absolute": "abs"},
    **{"real": "re", "imag": "im", "conjugate": "conj", "angle": "arg"},
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*")
    | dict.fromkeys("\u2019\u2032", "'")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\ufeff\u00ad", "")
    | {"\u00b5": "\u03bc", "\u2264": "<=", "\u2265": ">="}
)


def plain(text: str) -> str:
    """`text` with what word processors and PDFs put into formulas turned back into plain signs."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    return re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"^({m[0].translate(_SUPERSCRIPTS)})", text)


class Parser:
    """Precedence climbing with Python's rules, and `^` as a second sign for powers."""

    LEVELS: ClassVar[dict[str, int]] = {
        **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 1),
        **{"+": 2, "-": 2, "*": 3, "/": 3, "^": 5},
    }
    SIGN_LEVEL = 4  # a leading minus takes in every operator at least this tight
    POWER_TO_THE_RIGHT = True
    CHAINS_COMPARISONS = False

    def __init__(
        self,
        text: str,
        resolve: Callable[[str], Node],
        functions: Mapping[str, Callee] = FUNCTIONS,
        values: Container[str] = (),
    ) -> None:
        self.tokens = ["^" if t == "**" else t for t in _TOKEN.findall(plain(text))]
        self.resolve, self.functions, self.values = resolve, functions, values
        self.position = self.depth = 0

    def parse(self) -> Node:
        if not self.tokens:
            raise InputError("the formula is empty")
        node = self.expression(0)
        if self.peek():
            raise self.unexpected("an operator")
        return node

    def peek(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def accept(self, token: str) -> bool:
        found = self.peek() == token
        self.position += found
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def unexpected(self, wanted: str) -> InputError:
        read = "".join(self.tokens[max(0, self.position - 6) : self.position])[-40:]
        found = repr(self.peek()[:40]) if self.peek() else "the end of the formula"
        place = f"after {read!r}" if read else "at the start"
        factor = wanted in ("an operator", "')'") and re.fullmatch(rf"{NAME}|\(", self.peek())
        hint = "; a product needs a '*'" if factor else ""
        return InputError(f"expected {wanted} {place}, but found {found}{hint}")

    def expression(self, level: int) -> Node:
        """Read operands and the operators between them that bind at least as tightly as `level` (Pratt's
        method).
        """
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the formula nests deeper than the limit of {MAX_NESTING}")
        left, compared = self.operand(level), False
        while self.LEVELS.get(sign := self.peek(), -1) >= level:
            if self.LEVELS[sign] == self.LEVELS["<"] and not self.CHAINS_COMPARISONS:
                if compared:
                    raise InputError("comparisons do not chain; write (a < b)*(b < c)")
                compared = True
            self.position += 1
            to_the_right = sign == "^" and self.POWER_TO_THE_RIGHT
            right = self.expression(self.LEVELS[sign] + (not to_the_right))
            left = self.combine(sign, left, right)
        self.depth -= 1
        return left

    def combine(self, sign: str, left: Node, right: Node) -> Node:
        node = OPERATORS[sign](left, right)
        if left.op == right.op == "number" and node.op != "number":
            raise InputError(f"{left.value:g}{sign}{right.value:g} is not a finite real number")
        return node

    def operand(self, level: int) -> Node:
        """Read a signed operand, a bracket, a number or a name."""
        token = self.peek()
        if token in ("-", "+"):
            self.position += 1
            node = self.expression(max(level, self.SIGN_LEVEL))
            return -node if token == "-" else node
        if token == "(":
            return self.bracketed()
        if _NUMBER_PATTERN.fullmatch(token):
            self.position += 1
            if not math.isfinite(float(token)):
                raise InputError(f"the number {token[:40]} is too large")
            return self.literal(float(token))
        if not NAME_PATTERN.fullmatch(token):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token in _MODULES and self.accept("."):
            return self.operand(level)
        return self.named(token)

    def literal(self, value: float) -> Node:
        """The number that has just been read."""
        return number(value)

    def named(self, name: str) -> Node:
        """The name that has just been read, with any arguments that follow it."""
        return self.call(name) if self.accept("(") else self.resolve(name)

    def bracketed(self) -> Node:
        self.expect("(")
        node = self.expression(0)
        self.expect(")")
        return node

    def no_function(self, name: str, is_value: bool = False) -> InputError:
        if is_value or name in self.values:
            return InputError(f"{name!r} is no function; for a product, write {name}*(...)")
        if near := nearest_name(name, self.functions):
            return InputError(f"no function {name!r}; did you mean {near!r}?")
        return InputError(
            f"no function {name!r}; define it, as {name}(u), or write {name}*(...) for a product"
        )

    def call(self, name: str) -> Node:
        """Read the arguments of a function, after its opening bracket, and apply it."""
        name = name if name in self.functions else _NUMPY_NAMES.get(name, name)
        if name not in self.functions:
            raise self.no_function(name)
        arguments = [self.expression(0)]
        while self.accept(","):
            arguments.append(self.expression(0))
        self.expect(")")
        # A function may mean something else with another number of arguments, under a key such as max/1.
        count, build = self.functions.get(f"{name}/{len(arguments)}") or self.functions[name]
        if len(arguments) != count:
            raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}")
        node = build(*arguments)
        if node.args and all(a.op == "number" for a in node.args):
            values = ", ".join(f"{a.value:g}" for a in node.args)
            raise InputError(f"{node.op}({values}) is not a finite real number")
        return node
