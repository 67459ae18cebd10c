"""Models in TOML files."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from continuation.errors import InputError, check_name, finite
from continuation.expressions.complexes import split
from continuation.expressions.families import numbers_in
from continuation.expressions.graph import values_of
from continuation.expressions.parser import NAME, plain
from continuation.expressions.scope import Scope, placed
from continuation.formats.arrays import read_array
from continuation.model.inputs import by_name
from continuation.model.model import Model, annotated, nonnegative
from continuation.model.spelling import MAX_STATES, Written, spelled_out

_TABLES = ("equations", "parameters", "start", "definitions", "bounds", "outputs")
_CHANGES = ("at_time", "freeze", "nonnegative")  # to the finished model
_KEYS = ("period", "angles", "size", "complex", *_CHANGES)  # above the tables
_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018", '"""\'')
_PROSE = ("title", "description")  # also above the tables, and only for the file's readers
# TOML wants quotes round a key that is Greek, a derivative or a function's head. People leave them out.
_HEAD = rf"{NAME}(?:[ \t]*[(\[][\w, \t]*[)\]])?(?:'+|[ \t]*/[ \t]*dt)?"
_BARE_KEY = re.compile(rf"^([ \t]*)({_HEAD})(?=[ \t]*=)", re.MULTILINE)


def read_toml(text: str, source: str) -> Model:
    """The model in a TOML text. An InputError names the `source` and the line of any fault."""
    text = _BARE_KEY.sub(lambda m: f'{m[1]}"{m[2]}"', plain(text).translate(_QUOTES))
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_error(error, text, source)) from None
    lines = _lines(text)

    def place(table: str, key: str = "") -> str:
        line = lines.get((table, key)) or lines.get((table, "")) or lines.get(("", table))
        return f"{source}, line {line}" if line else source

    for table, content in data.items():
        with placed(place(table)):
            check_name(table, [*_TABLES, *_KEYS, *_PROSE], "table")
            if table in _TABLES and not isinstance(content, dict):
                raise InputError(f"{table} must be a table: write [{table}] on a line of its own")
    if not 0 < len(data.get("equations", ())) <= MAX_STATES:
        raise InputError(f"{source}: the table [equations] must have 1 to {MAX_STATES} entries")
    tables = {table: data.get(table, {}) for table in _TABLES}
    for table, key in _misplaced(tables):
        raise InputError(
            f"{place(table, key)}: {key} belongs above the first table, not in [{table}]"
        )
    with placed(place("equations")):
        tables["equations"] = by_name(tables["equations"], "equations")
    for name in tables["equations"].keys() & tables["parameters"].keys():
        raise InputError(f"{place('parameters', name)}: {name!r} is both a state and a parameter")
    for table in ("equations", "outputs"):
        tables[table] = {k: _text(v, place(table, k)) for k, v in tables[table].items()}
    folder = Path(source).parent
    for table in ("parameters", "start"):
        tables[table] = {k: _value(v, k, place(table, k), folder) for k, v in tables[table].items()}
    with placed(source):
        parts = (
            tables[table]
            for table in ("equations", "parameters", "definitions", "outputs", "start")
        )
        equations, parameters, definitions, outputs, start = parts
        written = Written(
            equations,
            by_name(parameters, "parameters"),
            definitions,
            by_name(outputs, "outputs"),
            start,
            data.get("size"),
            _listed(data.get("complex", [])),
        )
        rates, values, reported, scope = spelled_out(written, place)
    period = (
        scope.parse(_text(data["period"], place("period")), place("period"))
        if "period" in data
        else None
    )
    scope.check_names()
    with placed(source):
        model = Model(rates, values, outputs=reported, period=period, angles=data.get("angles"))
    for name, value in tables["start"].items():
        with placed(place("start", name)):
            model = model.with_start(**{name: value})
    for name, ends in tables["bounds"].items():
        with placed(place("bounds", name)):
            model = model.with_bounds(**{name: ends})
    for key in (key for key in _CHANGES if key in data):
        with placed(place(key)):
            model = _changed(model, key, data[key])
    return annotated(model, derived=scope.shared_terms)


def _misplaced(tables: dict[str, dict[str, object]]) -> Iterator[tuple[str, str]]:
    """The settings that stand in a table, where they would pass for quantities that nothing uses."""
    values = (value for content in tables.values() for value in content.values())
    used = {name for value in values if isinstance(value, str) for name in re.findall(NAME, value)}
    is_indexed = any("[" in key for key in tables["equations"])
    for table, content in tables.items():
        may_be_period = "t" in used and table == "parameters"  # otherwise it is an ordinary name
        keys = [key for key in _KEYS if may_be_period or key != "period"]
        keys = [key for key in keys if is_indexed or key not in ("size", "complex")]
        yield from ((table, key) for key in keys if key in content and key not in used)


def _changed(model: Model, key: str, value: object) -> Model:
    if key == "at_time":
        return model.at_time(finite(value, key))
    if key == "freeze":
        return model.freeze(*_listed(value))
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false")
    return nonnegative(model) if value else model


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: object, place: str) -> str:
    """A formula, which may be a number without quotes."""
    with placed(place):
        return value if isinstance(value, str) else repr(finite(value, "a formula without quotes"))


def _value(value: object, name: str, place: str, folder: Path) -> object:
    """A number, a formula of numbers such as "8/3" or "1 + 2j", an array, or a CSV file in the folder."""
    with placed(place):
        if isinstance(value, list):
            return numbers_in(value, name)
        if not isinstance(value, str):
            return finite(value, name)
        if value.lower().endswith(".csv"):
            return read_array(folder, value)
        node = (scope := Scope([])).parse(value, place)
        scope.check_names()
        real, imaginary = (finite(x, name) for x in values_of(split([node])[0], {}))
        return complex(real, imaginary) if imaginary else real


def _lines(text: str) -> dict[tuple[str, str], int]:
    """The line of each (table, key). A table's heading has the key ""."""
    lines, table = dict[tuple[str, str], int](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\s*(\w+)\s*\]", line):
            table = heading[1]
            lines[table, ""] = number
        elif key := re.match(r"""\s*(["'])(.*?)\1\s*=""", line):
            lines.setdefault((table, key[2]), number)
            lines.setdefault((table, re.sub(r"'$|^d(.*?)\s*/\s*dt$", r"\1", key[2])), number)
    return lines


def _syntax_error(error: Exception, text: str, source: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
    if not found:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        return f"{source}: not valid TOML: {cause}"
    line, hint = text.split("\n")[int(found[2]) - 1], ""
    if re.search(r"=\s*-?\d+,\d", line):
        hint = "; write numbers with a decimal point"
    elif re.search(r"=\s*[^\s\"'\[]", line):
        hint = "; put formulas in quotes, and write .5 as 0.5"
    return f"{source}, line {found[2]}: not valid TOML: {found[1]}{hint}"
