"""Models in XPPAUT's .ode files."""

import math
import re
import warnings
from collections.abc import Collection
from functools import partial
from itertools import takewhile
from pathlib import Path

from continuation.errors import InputError, ModelWarning
from continuation.expressions.functions import pick
from continuation.expressions.graph import (
    TIME,
    ZERO,
    Node,
    dependents,
    names_in,
    substitute,
    symbol,
    value_of,
)
from continuation.expressions.parser import NAME
from continuation.expressions.scope import Scope
from continuation.formats.xpp_formula import RANDOM, XPP_FUNCTIONS, XppParser
from continuation.formats.xpp_lines import statements, without_slashes
from continuation.formats.xpp_reader import NOISE, Reader
from continuation.formats.xpp_tables import Table, table_in_file
from continuation.model.model import Model, annotated
from continuation.model.timing import without_zeros


def read_ode(text: str, source: str, preset: str | None, leave_out: Collection[str]) -> Model:
    """The model in an XPPAUT text. An InputError names the `source` and the line of any fault."""
    reader = Reader(source, leave_out)
    lines, renamed = without_slashes(list(statements(text, source)))
    for old, new in renamed.items():
        reader.doubt(f"the parameter {old} is called {new} here, since a name cannot hold a slash")
    for index, (number, line) in enumerate(lines):
        reader.place = f"{source}, line {number}"
        if index == 0 and re.fullmatch(r"[1-9]\d*(\s.*)?", line):
            raise reader.unsupported("files in XPPAUT's obsolete format")
        reader.read(line)
    reader.place = source
    if not reader.equations:
        raise reader.error("the file has no differential equation")
    if preset is not None:
        reader.choose(preset)
    model = _model(reader, _scope(reader))
    if model.delays:
        reader.place = source
        reader.doubt(
            "the past is the start, held constant, where XPPAUT's is zero or the formula after x(0)=; "
            "give `simulate` a `history` to repeat its runs"
        )
    for message in dict.fromkeys(reader.doubts):
        warnings.warn(message, ModelWarning, stacklevel=3)
    return model


def _scope(reader: Reader) -> Scope:
    """The names that an XPPAUT file's formulas may use: its states, parameters, quantities, functions and
    tables.
    """
    scope = Scope([], partial(XppParser, count=partial(_limit, reader)), XPP_FUNCTIONS)
    named = [*reader.equations, *reader.parameters, *reader.noise]
    scope.known |= {key: symbol(reader.spelling[key]) for key in named}
    scope.known["t"] = TIME + reader.origin
    scope.functions["shift"] = (2, partial(_shifted, reader, scope))
    for key, (formula, place) in (reader.derived | reader.fixed).items():
        scope.define(key, (), formula, place)
    for key, (arguments, formula, place) in reader.functions.items():
        scope.define(key, arguments, formula, place)
    for key, (text, place) in reader.tables.items():
        with scope.placed(place):
            scope.functions[key] = (1, _table(reader, scope, text, place))
    _check_order(reader, scope)
    scope.check_definitions()
    return scope


def _limit(reader: Reader, formula: Node) -> int:
    """The limit of a sum, which keeps the value that the file's parameters give it."""
    value = value_of(formula, {reader.spelling[key]: x for key, x in reader.parameters.items()})
    if not math.isfinite(value):
        raise InputError("sums whose limits change with a state or an argument are not supported")
    reader.limits |= set(names_in([formula]))
    return int(value)


def _table(reader: Reader, scope: Scope, text: str, place: str) -> Table:
    if not text.startswith("%"):
        return table_in_file(text, Path(reader.source))
    words = text[1:].split(maxsplit=3)
    if len(words) < 4:
        raise InputError("expected `table name % count low high formula`")
    reader.place = place
    count, low, high = (reader.number("a table's size", word) for word in words[:3])
    formula = scope.parse(reader.formula(words[3]), place, {"t": TIME})
    if RANDOM.value in names_in([formula]):
        raise reader.unsupported("tables of random numbers")
    return Table(int(count), low, high, formula)


def _shifted(reader: Reader, scope: Scope, name: Node, offset: Node) -> Node:
    """The state, fixed quantity or parameter that is declared so many places after the named one."""
    for group in ([*reader.equations, *reader.fixed], list(reader.parameters)):
        if name.value in group:
            first = group.index(name.value)
            if offset.op != "number":
                kept = takewhile(lambda key: not scope.is_open(key), group)
                own = [key for key in kept if key not in reader.fixed or name.value in reader.fixed]
                return pick(offset + first, [scope.resolve(key) for key in own or [name.value]])
            if not 0 <= first + int(offset.value) < len(group):
                raise InputError(f"shift({name.value},{offset.value:g}) lies outside the model")
            return scope.resolve(group[first + int(offset.value)])
    raise InputError("shift needs the name of a state, a fixed quantity or a parameter")


def _model(reader: Reader, scope: Scope) -> Model:
    """Parse the formulas that the reader has collected, and make the Model of them."""
    spelling = reader.spelling
    equations = {spelling[key]: scope.parse(*entry) for key, entry in reader.equations.items()}
    parameters = {spelling[key]: value for key, value in reader.parameters.items()}
    start, outputs = {}, {}
    for key, (value, place) in reader.start.items():
        reader.place = place
        if key in reader.equations:
            start[spelling[key]] = value
        else:
            reader.doubt(f"{key!r} has an initial value but no equation")
    last_given: dict[str, str] = {}
    for name, formula, place in reader.outputs:
        name = re.sub(r"\W|^(?=\d)|^$", "_", name)
        wanted, name = name, last_given.get(name, name)
        while name in equations or name in parameters or name in outputs:
            name += "_"
        last_given[wanted] = name
        outputs[name] = scope.parse(formula, place)
    scope.check_names()
    remarks = _noise_remarks(reader, equations, parameters)
    remarks += [f"{reader.events} global event(s) are left out"] * bool(reader.events)
    remarks += [
        f"sums keep the limits that {name} gives in the file" for name in sorted(reader.limits)
    ]
    calm = dict.fromkeys([RANDOM, *(symbol(spelling[key]) for key in reader.noise)], ZERO)
    derived = {spelling[key]: scope.body(key) for key in reader.derived | reader.fixed}
    equations, outputs, derived = (
        dict(zip(group, substitute(list(group.values()), calm), strict=True))
        for group in (equations, outputs, derived)
    )
    model = Model(equations, parameters, start, outputs=outputs)
    return annotated(model, remarks, derived, reader.constants)


def _noise_remarks(
    reader: Reader, equations: dict[str, Node], parameters: dict[str, float]
) -> list[str]:
    """Noise may be left out if its amplitude is 0, or on request."""
    noises = {RANDOM.value, *(reader.spelling[key] for key in reader.noise)}
    rates = list(equations.values())
    if not noises & set(names_in(rates)):
        return []
    if NOISE in reader.leave_out:
        return ["the noise is left out"]
    for key, rate in zip(reader.equations, without_zeros(rates, parameters), strict=True):
        for name in sorted(noises & set(names_in([rate]))):
            reader.place = reader.noise.get(name.lower(), reader.equations[key].place)
            feature = "random numbers (ran, normal)" if name == RANDOM.value else "noise (wiener)"
            raise reader.left_out_on_request(feature, NOISE)
    return [
        "the noise has amplitude 0 in the file and is left out, whatever amplitude is set later"
    ]


def _check_order(reader: Reader, scope: Scope) -> None:
    """XPPAUT works through fixed quantities in the file's order, and derived ones only once."""
    later = set(reader.fixed)
    for key, (formula, place) in reader.fixed.items():
        reader.place = place
        for name in sorted(later & set(re.findall(NAME, formula))):
            if name == key:
                raise reader.unsupported(f"quantities that use their own last value ({key})")
            reader.doubt(
                f"{name} is defined later, so XPPAUT reads a stale value; the present one is used"
            )
        later.remove(key)
    variables = [TIME, *(symbol(reader.spelling[key]) for key in reader.equations)]
    varying = dependents([scope.body(key) for key in reader.derived], variables)
    for key, (formula, place) in reader.derived.items():
        reader.place = place
        uses_fixed = any(name in reader.fixed for name in re.findall(NAME, formula))
        if uses_fixed or scope.body(key) in varying:
            raise reader.unsupported(f"derived parameters (!{key}) that use more than parameters")
