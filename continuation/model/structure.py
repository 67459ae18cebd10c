"""What models with the same equations share, whatever their parameter values."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.expressions.delays import instantaneous
from continuation.expressions.derivatives import directional, jacobian
from continuation.expressions.graph import (
    ONE,
    SMOOTH,
    SWITCHING,
    TIME,
    ZERO,
    Node,
    apply,
    delayed_terms,
    dependents,
    names_in,
    number,
    ordered,
    substitute,
    symbol,
    symbols,
    values_of,
)
from continuation.expressions.removable import with_limits
from continuation.model.dynamics import Dynamics

_COMMENSURATE = 1e-12  # frequencies whose ratio is this near to a fraction differ by rounding


@dataclass(eq=False)
class Structure:
    """The right-hand sides, and the code compiled from them so far.

    The engine works on scaled states z = (x - origin) / scale. Compiled functions take as constants all the
    parameters, then the scales, their reciprocals and the origin.
    """

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    rates: tuple[Node, ...]
    period: Node | None  # of the forcing
    logarithmic: tuple[int, ...] = ()  # the states whose scaled state is log(x / scale)
    _functions: dict[Hashable, Function] = field(default_factory=dict)
    _twins: dict[tuple[int, ...], "Structure"] = field(default_factory=dict)
    _switches: dict[tuple[str, ...], list[Node]] = field(default_factory=dict)

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(forced=self.period is not None)

    @cached_property
    def delayed(self) -> list[Node]:
        """The delayed states in the rates. A working model has none."""
        return delayed_terms(self.rates)

    @cached_property
    def z(self) -> list[Node]:
        return symbols("z", len(self.states))

    @cached_property
    def constants(self) -> list[Node]:
        n = len(self.states)
        return [
            *map(symbol, self.parameters),
            *symbols("scale", n),
            *symbols("inverse", n),
            *symbols("origin", n),
        ]

    @cached_property
    def scaled_rates(self) -> list[Node]:
        """The rates of the scaled states. Delayed states count as they do at rest."""
        n = len(self.states)
        scales, inverses, origin = (symbols(name, n) for name in ("scale", "inverse", "origin"))
        parts = zip(self.states, origin, scales, self.z, strict=True)
        states = {symbol(x): centre + scale * z for x, centre, scale, z in parts}
        for i in self.logarithmic:
            states[symbol(self.states[i])] = scales[i] * apply("exp", self.z[i])
            inverses[i] *= apply("exp", -self.z[i])
        rates = substitute(with_limits(instantaneous(self.rates)), states)
        return [f * r for f, r in zip(rates, inverses, strict=True)]

    def in_logarithms(self, states: tuple[int, ...]) -> "Structure":
        """The same equations, scaled by the logarithms of these states."""
        twin = Structure(self.states, self.parameters, self.rates, self.period, states)
        return self._twins.setdefault(states, twin)

    def switches(self, varied: tuple[str, ...]) -> list[Node]:
        """The nodes of the scaled rates that make corners and jumps as states or these parameters move."""
        if varied not in self._switches:
            moving = dependents(self.scaled_rates, [*self.z, TIME, *map(symbol, varied)])
            nodes = ordered(self.scaled_rates)
            self._switches[varied] = [x for x in nodes if x.op in SWITCHING and x in moving]
        return self._switches[varied]

    @cached_property
    def may_jump(self) -> bool:
        """Whether the rates may jump along an orbit. `abs`, `min` and `max` only bend them."""
        steps = {node for node in self.switches(()) if node.op != "abs"}
        users = (node for node in ordered(self.scaled_rates) if not _is_extreme(node))
        return not steps.isdisjoint(chain(self.scaled_rates, *(node.args for node in users)))

    @cached_property
    def operations(self) -> tuple[int, int]:
        """How many the scaled rates take, and how many of those call a function."""
        nodes = [node for node in ordered(self.scaled_rates) if node.args]
        return len(nodes), sum(node.op in (*SMOOTH, "pow", "exprel") for node in nodes)

    @cached_property
    def rates_at_zero(self) -> list[Node]:
        """The rate of each state where that state is zero, as a formula of the others."""
        rates = zip(self.states, self.rates, strict=True)
        return [substitute([rate], {symbol(x): ZERO})[0] for x, rate in rates]

    @cached_property
    def extinguishable(self) -> list[int]:
        """The states that stay at zero once they are there, as populations do."""
        rates = enumerate(self.rates_at_zero)
        return [i for i, rate in rates if rate is ZERO and i not in self.logarithmic]

    @cached_property
    def is_linear(self) -> bool:
        """Whether the Jacobian is the same in all states."""
        states = [*map(symbol, self.states)]
        slopes = [*jacobian(self.rates, states).values()]
        jumps = [node for node in ordered(self.rates) if node.op in SWITCHING]
        return not set(names_in(slopes + jumps)) & set(self.states)

    @cached_property
    def repeating(self) -> list[str]:
        """The states that enter only through sines and cosines, so that all solutions repeat.

        One that saturates on its way there, as the slip in a tyre's sin(atan(x)) does, makes no turns.
        """
        nodes = ordered(self.rates)
        waves = [node for node in nodes if node.op in ("sin", "cos", "tan")]
        saturating = [node for node in nodes if node.op in ("atan", "tanh", "erf")]
        only_there = set(names_in(waves)) - _names_outside([*self.rates, *saturating], waves)
        return [x for x in self.states if x in only_there]

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """The states that act on each other, in groups. Each comes after those that drive it."""
        n, pattern = len(self.states), self.vector_field(True).pattern
        follows = np.eye(n)
        follows[pattern[:, 0], pattern[:, 1]] = 1.0
        for _ in range(n.bit_length()):
            follows = np.sign(follows @ follows)
        leaders = (follows * follows.T).argmax(axis=1)
        order = sorted(set(leaders.tolist()), key=lambda i: (follows[i].sum(), i))
        return [np.flatnonzero(leaders == i) for i in order]

    @cached_property
    def linear_followers(self) -> list[tuple[int, Node]]:
        """The states s that are in no feedback loop and obey s' = a + b s, each with its b."""
        followers = []
        for i in (int(group[0]) for group in self.groups if len(group) == 1):
            (slope,) = directional([self.rates[i]], {symbol(self.states[i]): ONE})
            if self.states[i] not in names_in([slope]):
                followers.append((i, slope))
        return followers

    @cached_property
    def grouping(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for kernels: the groups one after the other, and where each begins or ends."""
        starts = np.cumsum([0, *map(len, self.groups)], dtype=np.int64)
        return np.concatenate(self.groups, dtype=np.int64), starts

    def compiled(self, key: Hashable, build: Callable[[], Function]) -> Function:
        if key not in self._functions:
            # Never replace an entry: another thread may be running the code that it owns.
            self._functions.setdefault(key, build())
        return self._functions[key]

    def vector_field(self, with_jacobian: bool) -> Function:
        """z' as a function of the inputs (z, t)."""
        unknowns = self.z if with_jacobian else ()
        return self.compiled(
            ("field", with_jacobian),
            lambda: compile_function(self.scaled_rates, [*self.z, TIME], self.constants, unknowns),
        )

    def period_function(self, varied: tuple[str, ...]) -> Function:
        """The forcing's period, as a function of these parameters."""

        def build() -> Function:
            assert self.period is not None
            return compile_function([self.period], [*map(symbol, varied)], self.constants)

        return self.compiled(("period", varied), build)

    def multilinear(self, order: int) -> Function:
        """The derivative D^order f(z)[v1, v2, ...], as a function of the inputs (z, v1, ...)."""

        def build() -> Function:
            values, inputs = self.scaled_rates, list(self.z)
            for k in range(order):
                vector = symbols(f"v{k}.", len(self.z))
                values = directional(values, dict(zip(self.z, vector, strict=True)))
                inputs += vector
            return compile_function(values, inputs, self.constants)

        return self.compiled(("multilinear", order), build)


@lru_cache(maxsize=32)
def shared_structure(
    states: tuple[str, ...],
    parameters: tuple[str, ...],
    rates: tuple[Node, ...],
    period: Node | None,
) -> Structure:
    """One structure for equal equations, so that they are compiled once."""
    return Structure(states, parameters, rates, period)


def _names_outside(rates: Sequence[Node], waves: Sequence[Node]) -> set[str]:
    """The names that occur in the rates other than inside these terms."""
    masks = dict(zip(waves, symbols("wave", len(waves)), strict=True))
    return set(names_in(substitute(rates, masks)))


def forcing_period(rates: Sequence[Node], parameters: Sequence[str]) -> Node | None:
    """The period in t, if t enters only through sines and cosines of commensurate frequencies."""
    timed = dependents(rates, [TIME])
    waves = [node for node in ordered(rates) if node.op in ("sin", "cos") and node in timed]
    speeds = directional([wave.args[0] for wave in waves], {TIME: ONE})
    if not waves or TIME.value in _names_outside(rates, waves) or ZERO in speeds:
        return None
    if not set(names_in(speeds)) <= set(parameters):
        return None
    # Each ratio must be one fraction for all parameter values: try two unrelated sets.
    trials = [{p: math.sqrt(k + shift) for k, p in enumerate(parameters)} for shift in (2, 7.3)]
    quotients, multiple = [speed / speeds[0] for speed in speeds[1:]], 1
    for ratios in zip(*(values_of(quotients, trial) for trial in trials), strict=True):
        if not all(map(math.isfinite, ratios)):
            return None
        fraction = Fraction(ratios[0]).limit_denominator(16)
        if any(abs(ratio - fraction) > _COMMENSURATE for ratio in ratios):
            return None
        multiple = math.lcm(multiple, fraction.denominator)
    return number(2 * math.pi * multiple) / (speeds[0] * speeds[0]) ** 0.5


def _is_extreme(node: Node) -> bool:
    """Whether a node chooses the greater or the smaller of two terms that are no conditions themselves."""
    if node.op != "select" or node.args[0].op not in ("lt", "le"):
        return False
    condition, *terms = node.args
    return {*terms} == {*condition.args} and all(x.op not in ("lt", "le", "floor") for x in terms)
