"""The setting of a computation: model, box, scales, tolerance and the work that is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from continuation.budget import Budget
from continuation.expressions.enclosure import relaxes
from continuation.expressions.graph import Node, names_in, value_of
from continuation.generic import GENERIC_SHARES
from continuation.model.model import Model, source_of, system_of
from continuation.model.permutations import generators_of
from continuation.model.siphons import greatest_siphon, staying_positive
from continuation.model.system import Box
from continuation.numerics.dense import evaluate
from continuation.numerics.extremes import write_sizes
from continuation.records.identity import ClosedOrbit, is_same
from continuation.records.kinds import CONNECTING
from continuation.records.motion import Motion
from continuation.records.profile import Profile
from continuation.records.record import Record
from continuation.records.scaling import Scaling, V
from continuation.tolerances import HALF_DIGITS, SLACK, TINY

T = TypeVar("T")
Numbers = Sequence[float] | np.ndarray

# Equilibria, and cycles on fine meshes, are one if their signatures differ by less than this.
SAME_EXACTLY = 1e-6
_SAME_CYCLE = 1e-4  # and cycles along a curve, with their coarser meshes
_SAME_INTEGRATED = 1e-3  # and cycles that only integration has followed
_USUAL = 4.0  # sizes, within which a follower must relax whatever the other states are
_USUAL_PEAK = 16.0  # sizes: an orbit that stays within them needs no further room
_BOUNDLESS = 1e40  # sizes: beyond any use, and with a square that is still a double
_ORBIT_SLACK = 5  # an orbit may be off by so many times as much as its extremes are


class Frame:
    """The setting of one computation: a working model, a box, the states' scales and a budget.

    Nearly every function of the engine takes a frame. It converts between the model's states x and the
    scaled states z = (x - origin) / scale, in which all sizes are near 1, and it says whether two
    solutions are the same. `n` counts the states, and `k` the varied parameters. A vector of unknowns
    holds scaled states, and ends in the varied parameters, unscaled.
    """

    def __init__(
        self,
        model: Model,
        box: Box,
        scaling: Scaling,
        tolerance: float,
        effort: float = 1.0,
        budget: Budget | None = None,
    ) -> None:
        """Derive from the model, the box and the scaling all that the engine reads again and again."""
        self.model, self.system, self.box = (
            model,
            system_of(model),
            {k: (x[0], x[1]) for k, x in box.items()},
        )
        self.spans = dict(box)
        self.logarithmic = np.array([len(span) > 2 for span in box.values()])  # only if it is shown
        self.structure = self.system.structure
        self.dynamics = self.structure.dynamics
        # Whether some state that a law eliminates has a bound.
        self.has_limits = bool(self.system.reading and self.system.reading.limits)
        self.names = tuple(box)
        self.lows = [low for low, _ in self.box.values()]
        self.highs = [high for _, high in self.box.values()]
        self.widths = np.subtract(self.highs, self.lows)
        self.scaling, self.tolerance, self.effort = scaling, tolerance, effort
        self.scale, self.origin = (
            np.ascontiguousarray(x, float) for x in (scaling.scale, scaling.origin)
        )
        self.foci = [(self.names.index(f.parameter), f) for f in scaling.foci if f.parameter in box]
        self.is_shown = True  # whether users get its curves, or those only serve a search
        self.budget = budget or Budget(math.inf)
        self._signatures: WeakKeyDictionary[Record, np.ndarray] = WeakKeyDictionary()
        self._kept: dict[Hashable, Any] = {}
        self.n, self.k = len(self.scale), len(box)
        self.constants = np.concatenate(
            [list(self.system.parameters.values()), self.scale, 1 / self.scale, self.origin]
        )
        self.places = [self.structure.parameters.index(name) for name in box]
        # (state, +1 for a lower and -1 for an upper bound, the scaled bound)
        self.bounds = [
            (i, side, float((end - self.origin[i]) / self.scale[i]))
            for i, name in enumerate(model.states)
            for side, end in zip((1, -1), self.system.bounds.get(name, ()), strict=False)
            if math.isfinite(end)
        ]
        self.bound_table = np.array(self.bounds, float).reshape(-1, 3)

    def __reduce__(self) -> tuple[object, ...]:
        return Frame, (self.model, self.spans, self.scaling, self.tolerance, self.effort)

    def within(self, box: Box, work: float = math.inf, /, **fixed: float) -> Frame:
        """The same setting in another box, with at most `work` of this one's budget."""
        model = self.model.with_parameters(**fixed) if fixed else self.model
        budget = Budget(work * self.effort, self.budget)
        return Frame(model, box, self.scaling, self.tolerance, self.effort, budget)

    def behind(self, box: Box, work: float, /, **fixed: float) -> Frame:
        """The same for curves that are not shown. They need not draw smoothly, nor end exactly."""
        frame = self.within(box, work, **fixed)
        frame.is_shown = False
        return frame

    def rescaled(self, scaling: Scaling) -> Frame:
        return Frame(self.model, self.box, scaling, self.tolerance, self.effort, self.budget)

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something that depends on this frame alone, made only once."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def units(self, values: Numbers) -> np.ndarray:
        """The change of each varied parameter that counts as 1 here: its range, or less at a focus."""
        if not self.foci:
            return self.widths
        densities = 1 / self.widths
        for i, focus in self.foci:
            densities[i] += focus.density(values[i])
        return 1 / densities

    def unit(self, value: V) -> V:
        """That of the one parameter of a line, at a value or at an array of values."""
        density = 1 / self.widths.item(0) + 0 * value
        for _, focus in self.foci:
            density = density + focus.density(value)
        return 1 / density

    def position(self, values: Numbers) -> np.ndarray:
        """The varied parameters, counted in those units."""
        position = values / self.widths
        for i, focus in self.foci:
            position[i] += focus.distance(values[i])
        return position

    def positions(self, records: Sequence[Record]) -> np.ndarray:
        """Those of the records, (any, k)."""
        values = [self.values(record) for record in records]
        return np.array([*map(self.position, values)]) if self.foci else values / self.widths

    def shares(self, values: ArrayLike) -> np.ndarray:
        """Places (..., k) in the box, as an axis shows them: from 0 to 1."""
        low, high, place = (
            self._on_axes(np.array(x, float)) for x in (self.lows, self.highs, values)
        )
        return (place - low) / (high - low)

    def at_shares(self, shares: np.ndarray) -> np.ndarray:
        """The inverse of `shares`."""
        low, high = (self._on_axes(np.array(x, float)) for x in (self.lows, self.highs))
        place = low + (high - low) * shares
        return np.exp(place, out=place, where=self.logarithmic)

    def spreads(self, values: np.ndarray) -> np.ndarray:
        """The derivatives of `at_shares`, at these places."""
        low, high = (self._on_axes(np.array(x, float)) for x in (self.lows, self.highs))
        return (high - low) * np.where(self.logarithmic, values, 1.0)

    def _on_axes(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values, where=self.logarithmic)

    @cached_property
    def remote(self) -> np.ndarray:
        """The scaled states (any, n) that the scaling knows bounded orbits to reach."""
        return self.scaled(np.reshape(self.scaling.remote, (-1, self.n)))

    @cached_property
    def remoteness(self) -> np.ndarray:
        """For each scaled state, what its size is held against in deciding whether it has escaped.

        A state that relaxes to what others dictate is bounded if they are, however large it gets. Nor
        has any escaped that is only as large as some bounded orbit gets.
        """
        reached = abs(self.remote).max(axis=0, initial=0.0)
        remoteness = np.maximum(1 + abs(self.origin) / self.scale, reached / _USUAL_PEAK)
        for i, slope in self.structure.linear_followers:
            usual = self.origin[:, None] + _USUAL * np.outer(self.scale, [-1, 1])
            ranges = {name: (x, x) for name, x in self.system.parameters.items()} | self.box
            ranges |= zip(self.system.start, usual.tolist(), strict=True)
            if relaxes(self.structure.rates[i], slope, ranges):
                remoteness[i] = _BOUNDLESS
        return remoteness

    @cached_property
    def vanishing(self) -> list[int]:
        """The states that can come back from however little, alone or as the members of a siphon."""
        structure, source = self.structure, system_of(source_of(self.model))
        alone, siphon = structure.extinguishable, partial(greatest_siphon, structure)
        names = siphon(frozenset(structure.states), self._is_negligible)
        if len(names) == len(alone) or source.structure.delayed:
            return alone
        least, most = (self.system.parameters | self.named(x) for x in (self.lows, self.highs))
        outer = self.system.reading.outer if self.system.reading else lambda _, value: value
        ranges = {name: (outer(name, least[name]), outer(name, most[name])) for name in least}
        members = siphon(names & staying_positive(source, ranges), self._is_negligible)
        return [i for i, name in enumerate(structure.states) if i in alone or name in members]

    def _is_negligible(self, state: str, source: Node) -> bool:
        """Whether a constant source is lost beside the state's rate where all states have their sizes."""
        i, values = self.structure.states.index(state), self.generic_values
        inputs, field = np.append(np.ones(self.n), 0.0)[None], self.structure.vector_field(False)
        rate = evaluate(field.address, inputs, self.constants_at(values), self.n)[0, i]
        parameters = self.system.parameters | self.named(values)
        size = value_of(source, {x: parameters[x] for x in names_in([source])}) / self.scale[i]
        return bool(abs(size) < HALF_DIGITS * abs(rate))

    @cached_property
    def populations(self) -> list[int]:
        """The vanishing states whose scaled zero is their zero, so that they keep all their digits."""
        return [i for i in self.plain.vanishing if not self.origin[i]]

    @cached_property
    def symmetries(self) -> list[np.ndarray]:
        """Generators of the permutations that leave the equations alone all over the box."""
        return generators_of(self.system, self.system.parameters | self.named(self.generic_values))

    @cached_property
    def switches(self) -> list[Node]:
        """The terms that make corners and jumps in this box."""
        return self.structure.switches(self.names)

    def scaled(self, x: np.ndarray) -> np.ndarray:
        """States (..., n) in the engine's units."""
        return (x - self.origin) / self.scale

    def unscaled(self, z: np.ndarray) -> np.ndarray:
        """States (..., n) in the user's units."""
        return z * self.scale + self.origin

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """The derivative of each state by its scaled state, at scaled states (..., n)."""
        return self.scale

    @cached_property
    def is_own(self) -> np.ndarray:
        """For each state, whether it belongs to the present, and is no part of a history."""
        histories = self.system.histories
        return np.arange(self.n) < (histories[0].first if histories else self.n)

    @cached_property
    def is_measured(self) -> np.ndarray:
        """For each state, whether it counts in the length of an eigenvector.

        Histories and remainders do not, so that normal forms are those of the user's states.
        """
        remainders = self.system.reading.remainders if self.system.reading else ()
        return self.is_own & [name not in remainders for name in self.model.states]

    @property
    def generic_values(self) -> np.ndarray:
        """Those of the varied parameters at a place in the box where nothing special happens."""
        return self.lows + self.widths * np.array(GENERIC_SHARES[0][: self.k])

    def profile(self, period: float, mesh: np.ndarray, linear: np.ndarray) -> Profile:
        """The orbit whose scaled states z give the grid `linear` = z * scale + origin."""
        return Profile(period, mesh, linear)

    @property
    def plain(self) -> Frame:
        """This frame, or the one for which it stands if it has logarithms for some states."""
        return self

    @cached_property
    def start(self) -> np.ndarray:
        """The model's start, scaled."""
        start = self.scaled(np.array(list(self.system.start.values())))
        start.flags.writeable = False
        return start

    def constants_at(self, values: Numbers, direction: int = 1) -> np.ndarray:
        """The compiled functions' constants, with the varied parameters at `values`.

        With the `direction` -1, time runs backwards: the reciprocal scales are factors on the rates.
        """
        constants = self.constants.copy()
        if direction < 0:
            constants[-2 * self.n : -self.n] *= -1
        for place, value in zip(self.places, values, strict=True):
            constants[place] = value
        return constants

    def named(self, values: Numbers) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))

    def place(self, values: Numbers) -> dict[str, float]:
        """The same as the user knows them."""
        reading, named = self.system.reading, self.named(values)
        return {name: reading.outer(name, x) for name, x in named.items()} if reading else named

    def forcing_period(self, values: Numbers) -> float:
        """NaN if it has no value here."""
        address = self.structure.period_function(self.names).address
        period = evaluate(address, np.array([values], float), self.constants, 1).item()
        return period if math.isfinite(period) else math.nan

    def values(self, record: Record | Motion) -> list[float]:
        """The record's values of the parameters that this frame varies."""
        known = record.varied
        if tuple(known) == self.names:
            return list(known.values())
        known = system_of(record.model).parameters | known
        return [known[name] for name in self.names]

    def holds(self, values: Numbers) -> bool:
        ranges = zip(values, self.lows, self.highs, strict=True)
        return all(a - SLACK * (b - a) <= value <= b + SLACK * (b - a) for value, a, b in ranges)

    def margins(self, low: Numbers, high: Numbers) -> list[float]:
        """How far states that span low .. high are inside each bound. Negative means outside."""
        return [
            side * ((low if side > 0 else high)[i] - end) + SLACK for i, side, end in self.bounds
        ]

    def rooms(self, z: np.ndarray, values: Numbers) -> list[float]:
        """The same for the states that laws eliminate, along scaled states (..., n)."""
        if not self.has_limits:
            return []
        rooms = self.eliminated(z.reshape(-1, self.n), values, wishes=False)
        return (rooms.min(axis=0) / self._limit_sizes + SLACK).tolist()

    def eliminated(self, z: np.ndarray, values: Numbers, wishes: bool) -> np.ndarray:
        """The reading's limits, and perhaps its wishes, at scaled states (any, n)."""
        assert self.system.reading is not None
        parameters = self.constants_at(values)[: len(self.system.parameters)]
        return self.system.reading.rooms(self.unscaled(z), parameters, wishes)

    @cached_property
    def _limit_sizes(self) -> np.ndarray:
        rooms = self.eliminated(np.eye(self.n + 1, self.n), self.highs, wishes=False)
        return abs(rooms[:-1] - rooms[-1]).max(axis=0) + abs(rooms[-1]) + TINY

    def signature(self, record: Record) -> np.ndarray:
        """Coordinates along a curve, whatever the mesh and the phase. Mirror images share them."""
        known = self._signatures.get(record)
        if known is None:
            known = self._signatures[record] = np.empty(self.k + 2 * self.n + 1)
            known[: self.k], known[-1] = self.position(self.values(record)), _log_period(record)
            extremes = np.asarray(record.extremes, float)[None]
            write_sizes(extremes, self.origin, self.scale, self.k, known[None])
        return known

    def signatures(self, records: Sequence[Record]) -> np.ndarray:
        """The same for many, as rows."""
        rows = np.empty((len(records), self.k + 2 * self.n + 1))
        rows[:, : self.k], rows[:, -1] = self.positions(records), [*map(_log_period, records)]
        extremes = np.array(
            [r.profile.extremes if r.profile else (r.x, r.x) for r in records], float
        )
        write_sizes(extremes, self.origin, self.scale, self.k, rows)
        return rows

    def resolution(self, record: Record) -> float:
        """The difference in signature below which two solutions count as one."""
        if record.integrated:
            return _SAME_INTEGRATED
        return max(_SAME_CYCLE if record.profile else SAME_EXACTLY, 100 * self.tolerance)

    def same(self, a: Record, b: Record, resolution: float | None = None) -> bool:
        """Whether two records lie at one place on a curve: with equal signatures, and on one cycle."""
        resolution = resolution or max(self.resolution(a), self.resolution(b))
        if not all(abs(x) < resolution for x in (self.signature(a) - self.signature(b)).tolist()):
            return False
        if a.profile is None or b.profile is None:
            return True
        return is_same(*(self.closed_orbit(x, _ORBIT_SLACK * resolution) for x in (b, a)))

    def closed_orbit(self, record: Record, error: float) -> ClosedOrbit:
        """A cycle as the test of identity takes it. Its time is its phase."""
        profile, forcing = record.profile, math.inf
        assert profile is not None
        if self.dynamics.forced and record.kind not in CONNECTING:
            forcing = 1 / max(1, round(profile.period / self.forcing_period(self.values(record))))
        return ClosedOrbit(profile.rows(), 1 / self.weights(record), forcing, error, 0.0)

    def weights(self, record: Record) -> np.ndarray:
        """The reciprocal of each state's size on this solution, in the user's units."""
        low, high = record.profile.extremes if record.profile else (record.x, record.x)
        return 1 / np.maximum(self.scale, np.maximum(self.origin - low, high - self.origin))


def _log_period(record: Record) -> float:
    if record.profile is None or record.kind in CONNECTING:
        return 0.0
    return math.log(record.profile.period)
