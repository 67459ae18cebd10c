"""XPPAUT's lookup tables, from a formula or from a file beside the model."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from continuation.errors import InputError
from continuation.expressions.functions import FUNCTIONS, pick
from continuation.expressions.graph import TIME, Node, apply, number, substitute
from continuation.formats.files import read_text

MAX_ENTRIES = 100_000
_MAX_SEARCHED = 5000  # entries of a file, among which the equations choose at every step
_least, _greatest = FUNCTIONS["min"][1], FUNCTIONS["max"][1]


@dataclass(frozen=True)
class Table:
    """Evenly spaced values, joined by straight lines that go on beyond both ends."""

    count: int
    low: float
    high: float
    formula: Node | None = None  # of TIME, which stands for the argument
    values: Sequence[float] = ()
    stepped: bool = False  # each value holds up to the next

    def __post_init__(self) -> None:
        if not 2 <= self.count <= MAX_ENTRIES or not self.low < self.high:
            raise InputError(f"a table needs 2 to {MAX_ENTRIES:,} entries, and a rising range")

    def __call__(self, x: Node) -> Node:
        place = (x - self.low) * ((self.count - 1) / (self.high - self.low))
        index = _greatest(number(0), _least(apply("floor", place), number(self.count - 2)))
        left, right = self._entry(index), self._entry(index + 1)
        line = left + (right - left) * (place - index)
        inside = apply("le", 0, place) * apply("lt", place, self.count - 1)
        return apply("select", inside, left, line) if self.stepped else line

    def _entry(self, index: Node) -> Node:
        if self.formula is not None:
            x = index * ((self.high - self.low) / (self.count - 1)) + self.low
            return substitute([self.formula], {TIME: x})[0]
        if index.op == "number":
            return number(self.values[int(index.value)])
        if self.count > _MAX_SEARCHED:
            raise InputError(f"a table of a variable may have up to {_MAX_SEARCHED:,} entries")
        return pick(index + 0.5, [number(value) for value in self.values])


def table_in_file(name: str, model: Path) -> Table:
    """The file holds the count, the two ends of the range, and the values."""
    folder = model.resolve().parent
    path = (folder / name).resolve()
    if not path.is_relative_to(folder):
        raise InputError(f"the table {name} must lie in the model's folder")
    if not path.is_file():
        raise InputError(f"the table {name} is not a file beside the model")
    lines = [line.split() for line in read_text(path).split("\n") if line.strip()]
    head = re.fullmatch(r"([is]?)(\d{1,9})", lines[0][0].lower()) if lines else None
    if head and head[1] == "s":
        raise InputError(f"{name}: tables with splines are not supported")
    try:
        low, high, *values = (float(line[0]) for line in lines[1:])
    except ValueError:
        head = None
    if not head or len(values) < int(head[2]) or not all(map(math.isfinite, [low, high, *values])):
        raise InputError(f"{name} is no table: a count, two ends and the values, one in each line")
    return Table(int(head[2]), low, high, values=values, stepped=bool(head[1]))
