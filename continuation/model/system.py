"""What the engine knows of a model. `system_of` gives it for any Model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from continuation.errors import InputError, check_name, finite
from continuation.model.graph import Node
from continuation.model.parser import plain
from continuation.model.structure import Structure

Range = tuple[float, float]
Box = Mapping[str, Range]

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

    def admit(self, name: str, value: object) -> float:
        """`value` as a value of the parameter `name`, if its bounds allow that."""
        number = finite(value, f"parameter {name}")
        low, high = self.bounds.get(name, UNBOUNDED)
        if not low < number < high:
            side = f"greater than {low:g}" if number <= low else f"less than {high:g}"
            raise InputError(f"parameter {name} must be {side}, not {number:g}")
        return number

    def check_box(self, box: object, sizes: tuple[int, ...] = (1, 2)) -> dict[str, Range]:
        """`box` as the ranges of one of `sizes` parameters, in which curves can be continued."""
        if not isinstance(box, Mapping):
            raise InputError("the box must be a dict such as {'a': (0, 1)}")
        if len(box) not in sizes:
            wanted = " or ".join(map(str, sizes))
            raise InputError(f"the box must have {wanted} parameter(s) here, not {len(box)}")
        checked = {}
        for key, ends in box.items():
            name = plain(str(key))
            check_name(name, self.parameters, "parameter")
            if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
                raise InputError(f"the range of {name} must be a pair (low, high), not {ends!r}")
            low, high = (
                self.admit(name, finite(end, f"each end of the range of {name}")) for end in ends
            )
            if low >= high:
                fault = "empty" if low == high else "reversed"
                raise InputError(f"the range of {name} is {fault}: {low:g} is not below {high:g}")
            if high - low < _NARROWEST * abs(high):
                raise InputError(f"the range of {name} is too narrow for double precision")
            checked[name] = (low, high)
        self.check_period()
        return checked

    def check_period(self) -> None:
        if self.structure.uses_time and self.structure.period is None:
            raise InputError(
                "the equations depend on t, and no period can be read from them; "
                "give the model a `period`, or only simulate it"
            )
