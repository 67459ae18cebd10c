"""From the text of an .ode file to its statements: comments, joined lines and arrays."""

import re
from collections.abc import Iterator

from continuation.errors import InputError
from continuation.expressions.parser import NAME, plain
from continuation.expressions.scope import Scope

MAX_STATEMENTS = 20_000
MAX_CHARACTERS = 4_000_000  # once the arrays are written out
_RANGE = re.compile(r"\[\s*(-?\d{1,30})\s*\.{2,3}\s*(-?\d{1,30})\s*\]")
_PARAMETERS = re.compile(r"[pn]\w*\s+[^\s=/'(]", re.IGNORECASE)
_SLASHED = re.compile(rf"(?<=[\s,])({NAME}(?:/\w+)+)\s*=")

Statement = tuple[int, str]  # the line's number, and its text


def statements(text: str, source: str) -> Iterator[Statement]:
    count = size = 0
    for number, line in _expanded(_joined(plain(text)), source):
        count, size = count + 1, size + len(line)
        if count > MAX_STATEMENTS or size > MAX_CHARACTERS:
            raise InputError(
                f"{source}, line {number}: the model is larger than the limit of "
                f"{MAX_STATEMENTS:,} statements or {MAX_CHARACTERS:,} characters"
            )
        yield number, line


def without_slashes(lines: list[Statement]) -> tuple[list[Statement], dict[str, str]]:
    """The statements with a_b for each parameter that is named a/b, and those new names by the old.

    XPPAUT takes the longest known name at each place of a formula, so there a/b is no quotient.
    """
    declarations = (line for _, line in lines if _PARAMETERS.match(line))
    names = {name: name.replace("/", "_") for x in declarations for name in _SLASHED.findall(x)}
    for name in sorted(names, key=len, reverse=True):
        taken = {word.lower() for _, line in lines for word in re.findall(NAME, line)}
        while names[name].lower() in taken:
            names[name] += "_"
        spaced = r"\s*/\s*".join(name.split("/"))
        pattern = re.compile(rf"(?<![\w.]){spaced}(?!\w)", re.IGNORECASE)
        lines = [(number, pattern.sub(names[name], line)) for number, line in lines]
    return lines, names


def _joined(text: str) -> Iterator[Statement]:
    """A backslash joins the next line, even in a comment. `done` ends the file."""
    pending: list[str] = []
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        head, joins, _ = raw.partition("\\")
        pending.append(head)
        if joins:
            continue
        first, line, pending = number - len(pending) + 1, "".join(pending).strip(), []
        if re.match(r"d\w*(?:$|\s+[^\s=/'(])", line, re.IGNORECASE):
            return
        if line and (line[0] not in '#"' or line.lower().startswith("#include")):
            yield first, line


def _expanded(lines: Iterator[Statement], source: str) -> Iterator[Statement]:
    """The statements, with each array and each `%` block written out for all its indices."""
    for number, line in lines:
        span = _RANGE.search(line)
        if span is None or (line[0] == "%" and line[1 : span.start()].strip()):
            if line[0] != "%":
                yield number, re.sub(r"(?<=\w)\[\s*(\d{1,30})\s*\]", _plain_index, line)
            continue
        low, high = int(span[1]), int(span[2])
        if not 0 <= high - low < MAX_STATEMENTS:
            fault = "empty" if high < low else f"longer than the limit of {MAX_STATEMENTS:,}"
            raise InputError(f"{source}, line {number}: the array range {span[0]} is {fault}")
        block = [(number, line.replace(span[0], "[j]"))]
        if line[0] == "%":
            block = []
            for statement in lines:
                if statement[1][0] == "%":
                    break
                block.append(statement)
        for j in range(low, high + 1):
            for place, text in block:
                yield place, _indexed(text, j, f"{source}, line {place}")


def _plain_index(match: re.Match[str]) -> str:
    """a[1] is a1, but int[1] opens an integral."""
    integral = match.string[: match.start()].lower().endswith("int")
    return match[0] if integral and "{" in match.string else str(int(match[1]))


def _indexed(text: str, j: int, place: str) -> str:
    """The text with every [formula of j] replaced by its whole number."""

    def value(match: re.Match[str]) -> str:
        if match[1] == "j":
            index = j
        else:
            scope = Scope([])
            scope.define("j", (), f"({j})", place)
            node = scope.parse(match[1].lower(), place)
            scope.check_names()
            if node.op != "number":
                raise InputError(f"{place}: the index {match[0]} is not a number")
            index = int(node.value)
        return str(index) if index >= 0 else f"({index})"

    return (
        text if re.search(r"int\[", text, re.IGNORECASE) else re.sub(r"\[([^][]*)\]", value, text)
    )
