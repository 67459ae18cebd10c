"""What the engine knows of a model. `system_of` gives it for any Model."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

from continuation.errors import InputError, check_name, finite
from continuation.expressions.complexes import real_part, split
from continuation.expressions.families import Families, families_of
from continuation.expressions.graph import TIME, Node, delayed_terms, names_in, value_of
from continuation.expressions.parser import plain
from continuation.expressions.scope import Scope
from continuation.model.histories import History
from continuation.model.laws import Row, laws_of
from continuation.model.reading import Reading
from continuation.model.structure import Structure
from continuation.tolerances import HALF_DIGITS

Range = tuple[float, float]
Span = Range | tuple[float, float, str]  # the third entry is LOG
Box = Mapping[str, Span]

LOG = "log"
UNBOUNDED = (-math.inf, math.inf)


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
    derived: dict[str, Node] = field(default_factory=dict)  # shared terms, which plots can show
    reading: Reading | None = None  # of a working model
    # For the states whose start follows the parameters, its formula. If the start has been moved since,
    # it changes by as much as the formula does.
    initial: dict[str, Node] = field(default_factory=dict)

    @property
    def laws(self) -> dict[str, Row]:
        return laws_of(self.structure, self.parameters)

    @property
    def histories(self) -> tuple[History, ...]:
        """Those that carry a working model's delays."""
        return self.reading.histories if self.reading else ()

    @property
    def families(self) -> Families:
        """The arrays and the complex numbers among the states and the parameters."""
        return families_of(self.structure.states + self.structure.parameters)

    def scope(self, further: Iterable[str] = ()) -> Scope:
        """The names that a formula about the model may use, with some `further` parameters."""
        parameters = [*self.parameters, *further]
        scope = Scope([*self.start, *parameters], parameters=parameters)
        scope.known |= self.derived | self.outputs
        return scope

    @property
    def formula_bounds(self) -> list[tuple[Node, Range]]:
        """The bounds on formulas of the states. One with a free index i stands for one on each node."""
        texts = [
            text for text in self.bounds if text not in self.start and text not in self.parameters
        ]
        return [(node, self.bounds[text]) for text in texts for node in self._bounded(text)]

    def _bounded(self, text: str) -> list[Node]:
        scope, place = self.scope(), f"in the bound on {text}"
        indices = ["i"] * bool(re.search(r"\[[^]]*\bi\b", text))
        nodes = [scope.parse(text, place, local) for _, local in scope.entries("", indices, place)]
        scope.check_names()
        with scope.placed(place):
            nodes = [real_part(parts) for parts in split(nodes)]
            names = set(names_in(nodes))
            if names.isdisjoint(self.start) or TIME.value in names or delayed_terms(nodes):
                raise InputError("the formula must depend on the present states, and not on t")
        return nodes

    def check_delays(self, values: Mapping[str, float]) -> None:
        """Refuse values of some parameters at which a delay is negative."""
        for term in self.structure.delayed:
            delay = value_of(term.args[1], self.parameters | dict(values))
            if not delay >= 0:
                raise InputError(
                    f"the delay of {term.args[0].value} is {delay:g}; negative delays are not supported"
                )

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
        if len(members := self.families.members(name)) > 1:
            raise InputError(
                f"{name} is more than one real number; choose one, such as {members[0]}"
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
        named = {plain(str(key)).replace(", ", ","): ends for key, ends in box.items()}
        spans = {name: self._check_range(name, ends) for name, ends in named.items()}
        for corner in product(*(span[:2] for span in spans.values())):
            self.check_delays(dict(zip(spans, corner, strict=True)))
        return spans

    def _check_range(self, name: str, ends: object) -> Span:
        """The checked range of a varied parameter: (low, high), or (low, high, "log")."""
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
        if high - low < HALF_DIGITS * abs(high):
            raise InputError(f"the range of {name} is too narrow for double precision")
        if logarithmic and low <= 0:
            raise InputError(f"a logarithmic range must be positive, but {name} starts at {low:g}")
        return (low, high, LOG) if logarithmic else (low, high)
