"""A model on its way from what the user wrote to what the engine continues."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from continuation.expressions.graph import Node, substitute, symbol
from continuation.generic import GENERIC_SHARES
from continuation.model.angles import Circle
from continuation.model.histories import History
from continuation.model.sampling import fastest_rate
from continuation.model.structure import Structure, shared_structure
from continuation.model.system import Range, System

_ATTRACTION = 1.37  # times the fastest rate, and no round number, so that it is no eigenvalue


def generic_places(box: Mapping[str, Range]) -> list[dict[str, float]]:
    return [
        {x: a + share * (b - a) for (x, (a, b)), share in zip(box.items(), shares, strict=False)}
        for shares in GENERIC_SHARES
    ]


def plain_name(name: str) -> str:
    """A state's name without brackets, for use inside another name."""
    return re.sub(r"\W+", "_", name).rstrip("_")


@dataclass
class Draft:
    """Each step of the reading changes it in place, and adds a line to `notes` if it does."""

    system: System  # the user's
    box: dict[str, Range]
    rates: dict[str, Node]
    parameters: dict[str, float]
    start: dict[str, float]
    bounds: dict[str, Range]
    period: Node | None
    shown: dict[str, Node]  # the user's states, from the present ones
    working: dict[str, Node]  # the present states, from the user's
    eliminated: list[str] = field(default_factory=list)
    phases: list[str] = field(default_factory=list)  # angles that stand for frequencies in t
    circles: dict[str, Circle] = field(default_factory=dict)
    attraction: float = 0.0
    embedded: int = 0
    remainders: list[str] = field(default_factory=list)
    histories: list[History] = field(default_factory=list)
    is_changed: bool = False  # by a step that leaves no note
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, system: System, box: Mapping[str, Range]) -> "Draft":
        structure, same = system.structure, {name: symbol(name) for name in system.start}
        rates = dict(zip(structure.states, structure.rates, strict=True))
        bounds = {
            x: ends for x, ends in system.bounds.items() if x in same or x in system.parameters
        }
        values = dict(system.parameters), dict(system.start), bounds
        return cls(system, dict(box), rates, *values, structure.period, same, dict(same))

    @property
    def structure(self) -> Structure:
        """That of the present rates, without the period of any forcing."""
        rates = tuple(self.rates.values())
        return shared_structure(tuple(self.rates), tuple(self.parameters), rates, None)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not varied."""
        return {name: x for name, x in self.parameters.items() if name not in self.box}

    @property
    def samples(self) -> list[dict[str, float]]:
        """All parameters, at some generic places in the box."""
        return [self.parameters | place for place in generic_places(self.box)]

    def choose_attraction(self, periods: Mapping[str, float]) -> None:
        """Fix the rate at which added states return to the user's, unless it has been fixed.

        It is a little above the fastest rate of the equations, as the angles with these `periods` go round.
        """
        if not self.attraction:
            rate = max(fastest_rate(self.rates, self.start, x, periods) for x in self.samples)
            self.attraction = _ATTRACTION * 2.0 ** math.ceil(math.log2(rate or 1.0))

    def set_rates(self, rates: Iterable[Node]) -> None:
        self.rates = dict(zip(self.rates, rates, strict=True))

    def remove(self, state: str) -> None:
        for group in (self.rates, self.start, self.working, self.bounds):
            group.pop(state, None)

    def replace(self, formulas: Mapping[str, Node]) -> None:
        """Put formulas in the place of these names, wherever they occur."""
        changes = {symbol(name): formula for name, formula in formulas.items()}
        self.set_rates(substitute(list(self.rates.values()), changes))
        shown = substitute(list(self.shown.values()), changes)
        self.shown = dict(zip(self.shown, shown, strict=True))
        self.histories = [
            replace(
                x,
                delay=substitute([x.delay], changes)[0],
                length=substitute([x.length], changes)[0],
            )
            for x in self.histories
        ]
        self.period = self.period and substitute([self.period], changes)[0]

    def free_name(self, name: str) -> str:
        while name in (*self.system.start, *self.rates, *self.parameters):
            name += "_"
        return name
