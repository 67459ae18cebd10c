"""The setting of a computation: model, box, scales, tolerance and the work that is left."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.model.model import Model, Range
from continuation.results.kinds import Kind
from continuation.results.point import Point

SLACK = 1e-9  # how far outside a box or a bound, relative to its size, still counts as inside


@dataclass
class Budget:
    """Work counted in Newton solves, weighted by their size, so that results are repeatable."""

    left: float
    parent: Budget | None = None
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.left, self.spent = self.left - work, self.spent + work
        if self.parent:
            self.parent.spend(work)

    @property
    def exhausted(self) -> bool:
        return self.left <= 0 or (self.parent is not None and self.parent.exhausted)


class Frame:
    """Solutions hold scaled states z = x / scale, and end in the varied parameters, unscaled."""

    def __init__(
        self,
        model: Model,
        box: Mapping[str, Range],
        scale: np.ndarray,
        tolerance: float,
        effort: float = 1.0,
        budget: Budget | None = None,
    ) -> None:
        self.model, self.structure, self.box = model, model._structure, dict(box)
        self.names = tuple(box)
        self.lows = [low for low, _ in box.values()]
        self.highs = [high for _, high in box.values()]
        self.widths = np.subtract(self.highs, self.lows)
        self.scale, self.tolerance, self.effort = scale, tolerance, effort
        self.budget = budget or Budget(math.inf)
        self.n, self.k = len(scale), len(box)
        self.constants = np.concatenate([list(model._parameters.values()), scale, 1 / scale])
        self.places = [self.structure.parameters.index(name) for name in box]
        # (state, +1 for a lower and -1 for an upper bound, the scaled bound)
        self.bounds = [
            (i, side, end / float(scale[i]))
            for i, name in enumerate(model.states)
            for side, end in zip((1, -1), model._bounds.get(name, ()), strict=False)
            if math.isfinite(end)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Frame, (self.model, self.box, self.scale, self.tolerance, self.effort)

    def within(self, box: Mapping[str, Range], work: float = math.inf, /, **fixed: float) -> Frame:
        """The same setting in another box, with at most `work` of this one's budget."""
        model = self.model.with_parameters(**fixed) if fixed else self.model
        budget = Budget(work * self.effort, self.budget)
        return Frame(model, box, self.scale, self.tolerance, self.effort, budget)

    def constants_at(self, values: np.ndarray | list[float]) -> np.ndarray:
        """The compiled functions' constants, with the varied parameters at `values`."""
        constants = self.constants.copy()
        for place, value in zip(self.places, values, strict=True):
            constants[place] = value
        return constants

    def values(self, point: Point) -> list[float]:
        return [point._free.get(name, point._base._parameters[name]) for name in self.names]

    def holds(self, values: list[float]) -> bool:
        ranges = zip(values, self.lows, self.highs, strict=True)
        return all(a - SLACK * (b - a) <= value <= b + SLACK * (b - a) for value, a, b in ranges)

    def margins(self, low: Any, high: Any) -> list[float]:
        """How far states that span low .. high are inside each bound. Negative means outside."""
        return [
            side * ((low if side > 0 else high)[i] - end) + SLACK for i, side, end in self.bounds
        ]

    def signature(self, point: Point) -> np.ndarray:
        """Coordinates that tell solutions apart, whatever their mesh and phase."""
        orbit = point.orbit
        states = np.array([point._x, point._x]) if orbit is None else orbit._extremes
        period = math.log(orbit.period) if orbit and point.kind != Kind.HOM else 0.0
        sizes = np.arcsinh(states / self.scale).ravel()
        return np.concatenate([self.values(point) / self.widths, sizes, [period]])

    def resolution(self, point: Point) -> float:
        """The difference in signature below which two solutions count as one."""
        return max(1e-6 if point.orbit is None else 1e-4, 100 * self.tolerance)

    def same(self, a: Point, b: Point, resolution: float | None = None) -> bool:
        gap = abs(self.signature(a) - self.signature(b)).max()
        return bool(gap < (resolution or self.resolution(a)))
