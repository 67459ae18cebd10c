"""What the engine knows of a model. `system_of` gives it for any Model."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from continuation.errors import InputError, check_name, finite
from continuation.expressions.graph import Node, value_of
from continuation.expressions.parser import plain
from continuation.model.laws import Row, laws_of
from continuation.model.reading import Reading
from continuation.model.structure import Structure

Range = tuple[float, float]
Span = Range | tuple[float, float, str]  # the third entry is LOG
Box = Mapping[str, Span]

LOG = "log"
UNBOUNDED = (-math.inf, math.inf)
_NARROWEST = 1e-7  # of a range, relative to its ends: steps within it must still be representable


@dataclass(frozen=True, eq=False)
class System:
    """The equations with their values. The dicts are shared, and nobody may change them."""

    structure: Structure
    parameters: dict[str, float]  # in the order of `structure.parameters`
    start: dict[str, float]  # in the order of `structure.states`
    bounds: dict[str, Range]
    outputs: dict[str, Node]
    angles: dict[str, float] | None = None  # the periods of those that the user has declared
    remarks: tuple[str, ...] = ()  # what was left out of a file, or assumed
    unlisted: tuple[str, ...] = ()  # a file's constants: parameters only once set or varied
    derived: tuple[str, ...] = ()  # names of shared terms, for error messages only
    reading: Reading | None = None  # of a working model
    # For the states whose start follows the parameters, its formula. If the start has been moved since,
    # it changes by as much as the formula does.
    initial: dict[str, Node] = field(default_factory=dict)

    @property
    def laws(self) -> dict[str, Row]:
        return laws_of(self.structure, self.parameters)

    def start_at(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """The start at other values of all parameters. Raises InputError if it has no value there."""
        start = dict(self.start)
        for name, formula in self.initial.items():
            before, after = value_of(formula, self.parameters), value_of(formula, parameters)
            if after != before:
                start[name] = finite(after + (start[name] - before), f"the start of {name}")
        return start

    def check_parameter(self, name: str) -> None:
        """Refuse what is neither a parameter nor a law's total, and say what it is."""
        if name in self.parameters or name in self.laws:
            return
        if name in self.start:
            raise InputError(
                f"{name} is a state, not a parameter; with_start (--start) sets its start, "
                "and freeze (--freeze) makes it a parameter"
            )
        if name in self.derived or name in self.outputs:
            raise InputError(
                f"{name} is a derived quantity, not a parameter; change what defines it"
            )
        check_name(name, [*self.parameters, *self.laws], "parameter")

    def check_state(self, name: str) -> None:
        if name in self.parameters:
            raise InputError(
                f"{name} is a parameter, not a state; with_parameters (--set) changes it"
            )
        check_name(name, self.start, "state")

    def admit(self, name: str, value: object) -> float:
        """`value` as a value of the parameter `name`, if its bounds allow that."""
        number = finite(value, f"parameter {name}")
        low, high = self.bounds.get(name, UNBOUNDED)
        if not low < number < high:
            side = f"greater than {low:g}" if number <= low else f"less than {high:g}"
            raise InputError(f"parameter {name} must be {side}, not {number:g}")
        return number

    def check_box(self, box: object, sizes: tuple[int, ...] = (1, 2)) -> dict[str, Span]:
        """`box` as the ranges of one of `sizes` parameters, in which curves can be continued."""
        if not isinstance(box, Mapping):
            raise InputError("the box must be a dict such as {'a': (0, 1)}")
        if len(box) not in sizes:
            wanted = " or ".join(map(str, sizes))
            raise InputError(f"the box must have {wanted} parameter(s) here, not {len(box)}")
        named = {plain(str(key)): ends for key, ends in box.items()}
        return {name: self._check_range(name, ends) for name, ends in named.items()}

    def _check_range(self, name: str, ends: object) -> Span:
        self.check_parameter(name)
        items = list(ends) if isinstance(ends, Collection) and not isinstance(ends, str) else []
        logarithmic = len(items) == 3 and isinstance(items[2], str) and items[2] == LOG
        if len(items) != 2 + logarithmic:
            raise InputError(
                f"the range of {name} must be a pair (low, high), or (low, high, 'log'), not {ends!r}"
            )
        low, high = (finite(end, f"each end of the range of {name}") for end in items[:2])
        if name in self.parameters:
            low, high = self.admit(name, low), self.admit(name, high)
        if low >= high:
            fault = "empty" if low == high else "reversed"
            raise InputError(f"the range of {name} is {fault}: {low:g} is not below {high:g}")
        if high - low < _NARROWEST * abs(high):
            raise InputError(f"the range of {name} is too narrow for double precision")
        if logarithmic and low <= 0:
            raise InputError(f"a logarithmic range must be positive, but {name} starts at {low:g}")
        return (low, high, LOG) if logarithmic else (low, high)
