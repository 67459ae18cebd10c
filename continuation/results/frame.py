"""The setting of a computation: model, box, scales, tolerance and the work that is left."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from continuation.budget import Budget
from continuation.errors import InputError, positive
from continuation.model.graph import value_of
from continuation.model.model import Model, system_of
from continuation.model.system import Box
from continuation.results.kinds import Kind
from continuation.results.record import Record

Numbers = Sequence[float] | np.ndarray

SLACK = 1e-9  # how far outside a box or a bound, relative to its size, still counts as inside
_TOLERANCES = (1e-12, 1e-3)  # rounding allows no less; beyond the second, tests lose their roots
# Equilibria, and cycles with their coarser meshes, whose signatures differ by less are one.
_SAME_EQUILIBRIUM, _SAME_CYCLE = 1e-6, 1e-4


def check_options(tolerance: object, effort: object) -> tuple[float, float]:
    number = positive(tolerance, "the tolerance")
    if not _TOLERANCES[0] <= number <= _TOLERANCES[1]:
        raise InputError(f"the tolerance must lie between 1e-12 and 1e-3, not {number:g}")
    return number, positive(effort, "the effort")


class Frame:
    """Solutions hold scaled states z = x / scale, and end in the varied parameters, unscaled."""

    def __init__(
        self,
        model: Model,
        box: Box,
        scale: np.ndarray,
        tolerance: float,
        effort: float = 1.0,
        budget: Budget | None = None,
    ) -> None:
        self.model, self.system, self.box = model, system_of(model), dict(box)
        self.structure = self.system.structure
        self.forced = self.structure.period is not None
        self.names = tuple(box)
        self.lows = [low for low, _ in box.values()]
        self.highs = [high for _, high in box.values()]
        self.widths = np.subtract(self.highs, self.lows)
        self.scale, self.tolerance, self.effort = scale, tolerance, effort
        self.budget = budget or Budget(math.inf)
        self.n, self.k = len(scale), len(box)
        self.constants = np.concatenate([list(self.system.parameters.values()), scale, 1 / scale])
        self.places = [self.structure.parameters.index(name) for name in box]
        # (state, +1 for a lower and -1 for an upper bound, the scaled bound)
        self.bounds = [
            (i, side, end / float(scale[i]))
            for i, name in enumerate(model.states)
            for side, end in zip((1, -1), self.system.bounds.get(name, ()), strict=False)
            if math.isfinite(end)
        ]

    def __reduce__(self) -> tuple[object, ...]:
        return Frame, (self.model, self.box, self.scale, self.tolerance, self.effort)

    def within(self, box: Box, work: float = math.inf, /, **fixed: float) -> Frame:
        """The same setting in another box, with at most `work` of this one's budget."""
        model = self.model.with_parameters(**fixed) if fixed else self.model
        budget = Budget(work * self.effort, self.budget)
        return Frame(model, box, self.scale, self.tolerance, self.effort, budget)

    def scaled(self, x: np.ndarray) -> np.ndarray:
        """States (..., n) in the engine's units."""
        return x / self.scale

    def unscaled(self, z: np.ndarray) -> np.ndarray:
        """States (..., n) in the user's units."""
        return z * self.scale

    @property
    def start(self) -> np.ndarray:
        """The model's start, scaled."""
        return self.scaled(np.array(list(self.system.start.values())))

    def constants_at(self, values: Numbers) -> np.ndarray:
        """The compiled functions' constants, with the varied parameters at `values`."""
        constants = self.constants.copy()
        for place, value in zip(self.places, values, strict=True):
            constants[place] = value
        return constants

    def named(self, values: Numbers) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))

    def forcing_period(self, values: Numbers) -> float:
        assert self.structure.period is not None
        return value_of(self.structure.period, self.system.parameters | self.named(values))

    def values(self, record: Record) -> list[float]:
        """The record's values of the parameters that this frame varies."""
        varied = record.varied
        return [varied[x] if x in varied else record.system.parameters[x] for x in self.names]

    def holds(self, values: Numbers) -> bool:
        ranges = zip(values, self.lows, self.highs, strict=True)
        return all(a - SLACK * (b - a) <= value <= b + SLACK * (b - a) for value, a, b in ranges)

    def margins(self, low: Numbers, high: Numbers) -> list[float]:
        """How far states that span low .. high are inside each bound. Negative means outside."""
        return [
            side * ((low if side > 0 else high)[i] - end) + SLACK for i, side, end in self.bounds
        ]

    def signature(self, record: Record) -> np.ndarray:
        """Coordinates that tell solutions apart, whatever their mesh and phase."""
        profile = record.profile
        period = math.log(profile.period) if profile and record.kind != Kind.HOM else 0.0
        sizes = np.arcsinh(self.scaled(record.extremes)).ravel()
        return np.concatenate([self.values(record) / self.widths, sizes, [period]])

    def resolution(self, record: Record) -> float:
        """The difference in signature below which two solutions count as one."""
        return max(_SAME_CYCLE if record.profile else _SAME_EQUILIBRIUM, 100 * self.tolerance)

    def same(self, a: Record, b: Record, resolution: float | None = None) -> bool:
        gap = abs(self.signature(a) - self.signature(b)).max()
        return bool(gap < (resolution or self.resolution(a)))
