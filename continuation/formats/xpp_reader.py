"""What the statements of an .ode file declare."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from continuation.errors import InputError, check_name
from continuation.expressions.parser import NAME, NUMBER
from continuation.formats.xpp_formula import UNSUPPORTED_CALLS, surprises
from continuation.model.spelling import MAX_STATES

NOISE, EVENTS = "noise", "events"

# Commands go by their first letters.
_REFUSED = {
    "ma": "Markov chains (markov)",
    "so": "algebraic equations (solve)",
    "sp": "network sums (special)",
    "v": "integral equations (volterra)",
    "ex": "compiled libraries (export)",
    **dict.fromkeys(("mksol", "addtosol", "phsol"), "the pHtools extension"),
    "#include": "included files (#include)",
}
_HARMLESS = ("b", "on", "op")  # boundary conditions, output and option lists


class Placed(NamedTuple):
    text: str
    place: str


class Reader:
    """Everything is kept by its name in lower case. The first declaration gives the spelling."""

    def __init__(self, source: str, leave_out: Collection[str]) -> None:
        """Begin with empty tables. Their keys are in lower case, and `spelling` has each name as
        declared.
        """
        self.source = self.place = source
        self.leave_out = leave_out
        self.origin = 0.0  # XPPAUT's time at our t = 0
        self.events = 0  # that are left out
        self.doubts: list[str] = []
        self.spelling: dict[str, str] = {}
        self.parameters: dict[str, float] = {}
        self.constants: list[str] = []  # the parameters that are declared as `number`
        self.limits: set[str] = set()  # those that the limits of sums use
        self.start: dict[str, tuple[float, str]] = {}  # value and place
        self.equations: dict[str, Placed] = {}
        self.fixed: dict[str, Placed] = {}
        self.derived: dict[str, Placed] = {}
        self.tables: dict[str, Placed] = {}
        self.presets: dict[str, Placed] = {}
        self.noise: dict[str, str] = {}  # the place of each
        self.outputs: list[tuple[str, str, str]] = []
        self.functions: dict[str, tuple[list[str], str, str]] = {}

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def unsupported(self, feature: str) -> InputError:
        return self.error(f"{feature} are not supported")

    def left_out_on_request(self, feature: str, word: str) -> InputError:
        return self.error(
            f"models with {feature} are not supported; to go on without, "
            f"use leave_out=[{word!r}] (--leave-out {word})"
        )

    def doubt(self, cause: str) -> None:
        self.doubts.append(f"{self.place}: {cause}")

    def read(self, line: str) -> None:
        if line[0] == "@":
            if re.search(r"\bmeth\w*\s*=\s*d", line, re.IGNORECASE):
                raise self.unsupported("maps (meth=discrete)")
            if origin := re.search(rf"\bt0\s*=\s*([-+]?{NUMBER})", line, re.IGNORECASE):
                self.origin = self.number("t0", origin[1])
        elif command := re.match(r"([^\s=/'(!]+)\s+(?=[^\s=/'(])", line):
            self._command(command[1].lower(), line[command.end() :])
        elif "=" in line:
            head, _, formula = line.partition("=")
            self._assignment("".join(head.split()), formula)
        else:
            self.doubt(f"{line[:40]!r} is not a statement and is ignored, as in XPPAUT")

    def _command(self, word: str, rest: str) -> None:
        """Read a line that begins with a keyword, of which XPPAUT heeds only the first letters."""
        for prefix, feature in _REFUSED.items():
            if word.startswith(prefix):
                raise self.error(f"models with {feature} are not supported")
        if word.startswith("au"):
            name, _, formula = rest.partition("=")
            self.outputs.append((name.strip(), self.formula(formula), self.place))
        elif word[0] in "pni":
            for name, value in self._items(rest):
                if word[0] == "i" or name.endswith("(0)"):
                    self._initial(name.removesuffix("(0)"), value, counts=word[0] == "i")
                else:
                    self.parameters[self._declare(name)] = value
                    self.constants += [name] * (word[0] == "n")
        elif word[0] == "w":
            self.noise |= {self._declare(name): self.place for name, _ in self._items(rest)}
        elif word[0] == "g":
            if EVENTS not in self.leave_out:
                raise self.left_out_on_request("resets and events (global)", EVENTS)
            self.events += 1
        elif word.startswith("ta"):
            name, *text = rest.split(maxsplit=1)
            self.tables[self._declare(name)] = Placed("".join(text).strip(), self.place)
        elif word.startswith("se"):
            name, _, items = rest.partition("{")
            self.presets[name.strip()] = Placed(items.partition("}")[0], self.place)
        elif not word.startswith(_HARMLESS):
            self.doubt(f"the unknown command {word[:40]!r} is ignored, as in XPPAUT")

    def _initial(self, name: str, value: float, counts: bool) -> None:
        if counts:
            self.start[name.lower()] = value, self.place
        else:
            self.doubt(f"{name}(0) among the parameters sets no initial value, as in XPPAUT")

    def choose(self, preset: str) -> None:
        """Take the parameters and the initial values of a named set."""
        name = next((x for x in self.presets if x.lower() == str(preset).lower()), preset)
        try:
            check_name(name, self.presets, "set")
        except InputError as error:
            raise self.error(str(error)) from None
        items, self.place = self.presets[name]
        for key, value in re.findall(rf"({NAME})(?:\(0\))?\s*=\s*([^\s,;]+)", items.lower()):
            if key in self.parameters:
                self.parameters[key] = self.number(key, value)
            elif key in self.equations:
                self.start[key] = self.number(key, value), self.place
            elif key == "t0":
                self.origin = self.number(key, value)

    def _items(self, text: str) -> list[tuple[str, float]]:
        """The names and values in a list such as `a=1, b=2`, read as XPPAUT reads them."""
        text, _, comment = re.sub(r"\s*=\s*", "=", text).partition("#")
        items = re.findall(r"[^\s,]+", text)
        for item in re.findall(rf"{NAME}=[^\s,]+", comment):
            self.doubt(f"XPPAUT has no comments at the end of a line, so {item} counts")
            items.append(item)
        found = []
        for item in items:
            name, equals, value = item.partition("=")
            if re.fullmatch(r"[0-9][-+0-9eE]*", item):
                raise self.error(
                    f"{item!r} has no name; if it follows a decimal comma, write a point"
                )
            if not re.fullmatch(NAME, name.removesuffix("(0)")):
                raise self.error(f"expected name=value, but found {item[:40]!r}")
            found.append((name, self.number(name, value) if equals else 0.0))
        return found

    def number(self, name: str, text: str) -> float:
        """XPPAUT takes the number with which the text begins, and drops the rest."""
        prefix = re.match(rf"[-+]?{NUMBER}", text)
        value = float(prefix[0]) if prefix else 0.0
        if not math.isfinite(value):
            raise self.error(f"the value of {name} is too large")
        if prefix and re.fullmatch(r",[0-9]+", text[prefix.end() :]):
            raise self.error(f"{text!r} has a decimal comma; write a point")
        if not prefix or prefix[0] != text.rstrip(";,"):
            self.doubt(
                f"{name}={text[:40]} is read as {value:g}, because XPPAUT takes no formula here"
            )
        return value

    def _assignment(self, head: str, formula: str) -> None:
        """Read a line `head=formula`, whose head tells an equation from a start, a function or a
        quantity.
        """
        if match := re.fullmatch(rf"({NAME})'(?:\([\w,]*\))?|[dD]({NAME})/[dD][tT]", head):
            self.equations[self._declare(match[1] or match[2])] = self._placed(formula)
            if len(self.equations) > MAX_STATES:
                raise self.error(f"the model has more than the limit of {MAX_STATES} equations")
        elif match := re.fullmatch(rf"({NAME})\(0\)", head):
            value = self.number(head, "".join(formula.partition("#")[0].split()))
            self.start[match[1].lower()] = value, self.place
        elif re.fullmatch(rf"{NAME}\([tT]\+1\)", head):
            raise self.unsupported("maps")
        elif head == "0":
            raise self.unsupported("algebraic equations")
        elif match := re.fullmatch(rf"({NAME})\(({NAME}(?:,{NAME})*)\)", head):
            arguments = match[2].lower().split(",")
            self.functions[self._declare(match[1])] = arguments, self.formula(formula), self.place
        elif match := re.fullmatch(rf"(!?)({NAME})", head):
            group = self.derived if match[1] else self.fixed
            group[self._declare(match[2])] = self._placed(formula)
        elif re.fullmatch(r"\d\w*", head) and not head.isdigit():
            self.doubt(
                f"no formula can use {head[:40]!r}, which starts with a digit; it is ignored"
            )
        else:
            raise self.error(f"cannot tell what {head[:40]!r} is meant to define")

    def _declare(self, name: str) -> str:
        key = name.lower()
        if key in self.spelling or key in ("t", "pi"):
            first = self.spelling.get(key, key)
            case = f" as {first!r} (letter case does not count)" if first != name else ""
            raise self.error(f"{name!r} is already defined{case}")
        self.spelling[key] = name
        return key

    def _placed(self, text: str) -> Placed:
        return Placed(self.formula(text), self.place)

    def formula(self, text: str) -> str:
        formula = "".join(text.partition("#")[0].lower().split())
        if re.search(r"\bint[{\[]", formula):
            raise self.unsupported("integral equations")
        for name in re.findall(rf"\b({NAME})\(", formula):
            if name in UNSUPPORTED_CALLS and name not in self.functions:
                raise self.unsupported(f"{UNSUPPORTED_CALLS[name]} ({name})")
        for surprise in surprises(formula):
            self.doubt(f"{surprise}; add brackets if that is not meant")
        return formula
