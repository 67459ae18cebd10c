"""The periodic boundary value problem of one kind of curve, set up for the kernels."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from continuation.compiler.lanes import LANES
from continuation.compiler.native import Function, compile_function
from continuation.compiler.structs import pack
from continuation.expressions.graph import TIME, Node, apply, substitute, symbol
from continuation.problems.cycles.corrector import metric
from continuation.problems.cycles.setting import PeriodicSetting, Term
from continuation.problems.cycles.solution import Layout
from continuation.problems.field import common_setting
from continuation.records.frame import Frame
from continuation.stepper.setting import table

PHASE, LOG_PERIOD, COVER = (symbol(name) for name in ("#s", "#logT", "#cover"))


class Equations(NamedTuple):
    components: list[Node]  # that are added to the states
    scalars: list[Node]  # likewise
    rates: list[Node]  # of all components


class System(NamedTuple):
    """What a kind of curve consists of."""

    name: Hashable  # tells its equations from others of the same model
    equations: Callable[[list[Node]], Equations]
    gauges: Callable[[], list[Term]]
    critical: int
    is_branch: bool


class Metric(NamedTuple):
    weights: np.ndarray  # of the inner product
    phase: np.ndarray  # the row of the phase condition


class Collocation:
    """`cover` counts the forcing periods in a forced orbit."""

    def __init__(self, frame: Frame, system: System, layout: Layout, cover: int) -> None:
        self.frame, self.system, self.layout, self.cover = frame, system, layout, cover

    @cached_property
    def function(self) -> Function:
        frame, structure = self.frame, self.frame.structure

        def build() -> Function:
            period = COVER * structure.period if structure.period else apply("exp", LOG_PERIOD)
            rates = substitute(structure.scaled_rates, {TIME: PHASE * period})
            components, scalars, values = self.system.equations([period * f for f in rates])
            scalars = scalars + [LOG_PERIOD] * self.layout.autonomous + [*map(symbol, frame.names)]
            y = structure.z + components
            constants = [*scalars, *structure.constants, COVER]
            return compile_function(values, [*y, PHASE], constants, y + scalars, LANES)

        return structure.compiled((self.system.name, frame.names), build)

    @cached_property
    def setting(self) -> PeriodicSetting:
        return self.frame.kept((self.system.name, self.cover), self._new_setting)

    def _new_setting(self) -> PeriodicSetting:
        """What the kernels need to know of this periodic problem: its equations, its layout and its
        accuracy.
        """
        frame, layout, system = self.frame, self.layout, self.system
        # At the mesh points, and so in the parameters, the order is 12 where it is 7 in between.
        target = 0.3 * frame.tolerance**0.6
        return PeriodicSetting(
            **common_setting(frame),
            constants=np.append(frame.constants, self.cover),
            address=self.function.address,
            pattern=self.function.pattern,
            gauges=table(system.gauges(), len(Term._fields), np.int64),
            is_branch=system.is_branch,
            d=layout.d,
            q=layout.q,
            added=layout.added,
            autonomous=layout.autonomous,
            signs=layout.signs,
            cover=self.cover,
            critical=system.critical,
            grouped=frame.structure.grouping[0],
            group_starts=frame.structure.grouping[1],
            vanishing=np.array(
                [i for i in frame.plain.vanishing if i not in frame.structure.logarithmic], np.int64
            ),
            target=target,
            fine_target=min(target, 3 * frame.tolerance),
        )

    @cached_property
    def packed(self) -> PeriodicSetting:
        return self.frame.kept((self.system.name, self.cover, pack), lambda: pack(self.setting))

    def aim_at(self, target: float) -> None:
        """Hold the mesh's error along the curve to this from now on."""
        self.setting = replace(self.setting, target=target)
        self.packed = pack(self.setting)

    def period(self, u: np.ndarray) -> float:
        if self.layout.autonomous:
            return math.exp(u[self.layout.log_period])
        return self.cover * self.frame.forcing_period(u[-self.frame.k :].tolist())

    def metric(self, u: np.ndarray) -> Metric:
        return Metric(*metric(self.packed, np.ascontiguousarray(u, float))[:2])
