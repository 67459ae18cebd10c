"""Models in XPPAUT's .ode files."""

import math
import re
import warnings

from continuation.errors import InputError, ModelWarning
from continuation.formats.xpp_formula import UNSUPPORTED_CALLS, XPP_FUNCTIONS, XppParser, surprises
from continuation.formats.xpp_lines import statements
from continuation.model.graph import dependents, symbol
from continuation.model.model import MAX_STATES, Model
from continuation.model.parser import NAME, NUMBER
from continuation.model.scope import TIME, Scope

# Commands go by their first letters.
_REFUSED = {
    "w": "noise (wiener)",
    "g": "resets and events (global)",
    "ta": "lookup tables (table)",
    "ma": "Markov chains (markov)",
    "so": "algebraic equations (solve)",
    "sp": "network sums (special)",
    "v": "integral equations (volterra)",
    "ex": "compiled libraries (export)",
    **dict.fromkeys(("mksol", "addtosol", "phsol"), "the pHtools extension"),
    "#include": "included files (#include)",
}
_HARMLESS = ("b", "se", "on", "op")  # boundary conditions, presets, output and option lists


def read_ode(text: str, source: str) -> Model:
    reader = _Reader(source)
    for index, (number, line) in enumerate(statements(text, source)):
        reader.place = f"{source}, line {number}"
        if index == 0 and re.fullmatch(r"[1-9]\d*(\s.*)?", line):
            raise reader.unsupported("files in XPPAUT's obsolete format")
        reader.read(line)
    model = reader.model()
    for message in dict.fromkeys(reader.doubts):
        warnings.warn(message, ModelWarning, stacklevel=3)
    return model


class _Reader:
    """Everything is kept by its name in lower case. The first declaration gives the spelling."""

    def __init__(self, source: str) -> None:
        self.source = self.place = source
        self.origin = 0.0  # XPPAUT's time at our t = 0
        self.doubts: list[str] = []
        self.spelling: dict[str, str] = {}
        self.parameters: dict[str, float] = {}
        self.start: dict[str, tuple[float, str]] = {}
        self.equations: dict[str, tuple[str, str]] = {}  # formula and place
        self.fixed: dict[str, tuple[str, str]] = {}
        self.derived: dict[str, tuple[str, str]] = {}
        self.outputs: list[tuple[str, str, str]] = []
        self.functions: dict[str, tuple[list[str], str, str]] = {}

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def unsupported(self, feature: str) -> InputError:
        return self.error(f"{feature} are not supported")

    def doubt(self, cause: str) -> None:
        self.doubts.append(f"{self.place}: {cause}")

    def read(self, line: str) -> None:
        if line[0] == "@":
            if re.search(r"\bmeth\w*\s*=\s*d", line, re.IGNORECASE):
                raise self.unsupported("maps (meth=discrete)")
            if origin := re.search(rf"\bt0\s*=\s*([-+]?{NUMBER})", line, re.IGNORECASE):
                self.origin = self._number("t0", origin[1])
        elif command := re.match(r"([^\s=/'(!]+)\s+(?=[^\s=/'(])", line):
            self._command(command[1].lower(), line[command.end() :])
        elif "=" in line:
            head, _, formula = line.partition("=")
            self._assignment("".join(head.split()), formula)
        else:
            self.doubt(f"{line[:40]!r} is not a statement and is ignored, as in XPPAUT")

    def _command(self, word: str, rest: str) -> None:
        for prefix, feature in _REFUSED.items():
            if word.startswith(prefix):
                raise self.error(f"models with {feature} are not supported")
        if word.startswith("au"):
            name, _, formula = rest.partition("=")
            self.outputs.append((name.strip(), self._formula(formula), self.place))
        elif word[0] in "pni":
            for name, value in self._items(rest):
                if word[0] == "i":
                    self.start[name.lower()] = value, self.place
                elif word[0] == "p":
                    self.parameters[self._declare(name)] = value
                else:
                    self.derived[self._declare(name)] = f"({value!r})", self.place
        elif not word.startswith(_HARMLESS):
            self.doubt(f"the unknown command {word[:40]!r} is ignored, as in XPPAUT")

    def _items(self, text: str) -> list[tuple[str, float]]:
        text, _, comment = re.sub(r"\s*=\s*", "=", text).partition("#")
        items = re.findall(r"[^\s,]+", text)
        for item in re.findall(rf"{NAME}=[^\s,]+", comment):
            self.doubt(f"XPPAUT has no comments at the end of a line, so {item} counts")
            items.append(item)
        found = []
        for item in items:
            name, equals, value = item.partition("=")
            name = name.removesuffix("(0)")
            if re.fullmatch(r"[0-9][-+0-9eE]*", item):
                raise self.error(
                    f"{item!r} has no name; if it follows a decimal comma, write a point"
                )
            if not re.fullmatch(NAME, name):
                raise self.error(f"expected name=value, but found {item[:40]!r}")
            found.append((name, self._number(name, value) if equals else 0.0))
        return found

    def _number(self, name: str, text: str) -> float:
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
        if match := re.fullmatch(rf"({NAME})'|[dD]({NAME})/[dD][tT]", head):
            self.equations[self._declare(match[1] or match[2])] = self._formula(formula), self.place
            if len(self.equations) > MAX_STATES:
                raise self.error(f"the model has more than the limit of {MAX_STATES} equations")
        elif match := re.fullmatch(rf"({NAME})\(0\)", head):
            value = self._number(head, "".join(formula.partition("#")[0].split()))
            self.start[match[1].lower()] = value, self.place
        elif re.fullmatch(rf"{NAME}\([tT]\+1\)", head):
            raise self.unsupported("maps")
        elif head == "0":
            raise self.unsupported("algebraic equations")
        elif match := re.fullmatch(rf"({NAME})\(({NAME}(?:,{NAME})*)\)", head):
            arguments = match[2].lower().split(",")
            self.functions[self._declare(match[1])] = arguments, self._formula(formula), self.place
        elif match := re.fullmatch(rf"(!?)({NAME})", head):
            group = self.derived if match[1] else self.fixed
            group[self._declare(match[2])] = self._formula(formula), self.place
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

    def _formula(self, text: str) -> str:
        formula = "".join(text.partition("#")[0].lower().split())
        if re.search(r"\bint[{\[]", formula):
            raise self.unsupported("integral equations")
        for name in re.findall(rf"\b({NAME})\(", formula):
            if name in UNSUPPORTED_CALLS and name not in self.functions:
                raise self.unsupported(f"{UNSUPPORTED_CALLS[name]} ({name})")
        for surprise in surprises(formula):
            self.doubt(f"{surprise}; add brackets if that is not meant")
        return formula

    def model(self) -> Model:
        self.place = self.source
        if not self.equations:
            raise self.error("the file has no differential equation")
        scope = Scope([], XppParser, XPP_FUNCTIONS)
        scope.known |= {
            key: symbol(self.spelling[key]) for key in [*self.equations, *self.parameters]
        }
        scope.known["t"] = TIME + self.origin
        for key, (formula, place) in (self.derived | self.fixed).items():
            scope.define(key, (), formula, place)
        for key, (arguments, formula, place) in self.functions.items():
            scope.define(key, arguments, formula, place)
        self._check_order(scope)
        scope.check_definitions()
        equations = {
            self.spelling[key]: scope.parse(*entry) for key, entry in self.equations.items()
        }
        parameters = {self.spelling[key]: value for key, value in self.parameters.items()}
        start, outputs = {}, {}
        for key, (value, place) in self.start.items():
            self.place = place
            if key in self.equations:
                start[self.spelling[key]] = value
            else:
                self.doubt(f"{key!r} has an initial value but no equation")
        last_given: dict[str, str] = {}
        for name, formula, place in self.outputs:
            name = re.sub(r"\W|^(?=\d)|^$", "_", name)
            wanted, name = name, last_given.get(name, name)
            while name in equations or name in parameters or name in outputs:
                name += "_"
            last_given[wanted] = name
            outputs[name] = scope.parse(formula, place)
        scope.check_names()
        return Model(equations, parameters, start, outputs=outputs)

    def _check_order(self, scope: Scope) -> None:
        """XPPAUT works through fixed quantities in the file's order, and derived ones only once."""
        later = set(self.fixed)
        for key, (formula, place) in self.fixed.items():
            self.place = place
            for name in sorted(later & set(re.findall(NAME, formula))):
                if name == key:
                    raise self.unsupported(f"quantities that use their own last value ({key})")
                self.doubt(
                    f"{name} is defined later, so XPPAUT reads a stale value; the present one is used"
                )
            later.remove(key)
        variables = [TIME, *(symbol(self.spelling[key]) for key in self.equations)]
        varying = dependents([scope.body(key) for key in self.derived], variables)
        for key, (formula, place) in self.derived.items():
            self.place = place
            uses_fixed = any(name in self.fixed for name in re.findall(NAME, formula))
            if uses_fixed or scope.body(key) in varying:
                raise self.unsupported(f"derived parameters (!{key}) that use more than parameters")
