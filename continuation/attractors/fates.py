"""The fates of many orbits, each at its own parameter values, on all cores."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from continuation.attractors.course import flow_from, populations, steps_per_period
from continuation.attractors.following import follow
from continuation.attractors.linear import linear_fates
from continuation.attractors.orbit import (
    FINDING,
    HIGH,
    LOW,
    OFFSET,
    ORBIT,
    START,
    STATE,
    VALUES,
    OrbitSetting,
)
from continuation.attractors.rest import seek_rests
from continuation.budget import Budget
from continuation.compiler.lanes import LANES
from continuation.cores import available_cores, on_all_cores
from continuation.numerics.dense import evaluate
from continuation.records.frame import Frame
from continuation.records.kinds import ATTRACTORS, Fate
from continuation.simulation.abreast import TWIN_OFFSET, LaneField, filled
from continuation.simulation.twins import TwinCode
from continuation.stepper.setting import HUGE

ENDURANCE = 3000  # steps that chaos must last: some hundred turns

_LEAPS = 40  # of one orbit; the drift within a burst or in intermittent chaos comes back for ever
_FIRST_WINDOW = 96  # steps
_FIRST_STEP = 1e-5
_LONGEST_STEP = 1e100  # at rest, implicit steps would grow until they overflow
_FIRST_ROUND = 4096  # steps, after which the orbits that are left are regrouped
_LONGER_ROUND = 2  # times as many in each later round
_TASK = 100 * LANES  # orbits: enough that the lanes are seldom idle
_ROOTS = 200  # searches for an equilibrium that are worth a thread
_LEAST_POPULATION = 1e-9  # a start at exactly zero could never leave it
_SMALL_SWING = 0.1  # of a state's size
_CHATTER = 1000  # tolerances: the swing of steps that hop to and fro across a jump of the rates
_IMPLICIT_COST = 3  # explicit steps
_ROOT_COST = 60  # steps that a search for an equilibrium is worth
_LINEAR_WORK = 0.3  # of the map of one period
_WORK_PER_OPERATION = 1.2e-6  # of a step in one lane, fitted to the time


@dataclass(frozen=True)
class Accuracy:
    """The tolerance of a step, and the gap at which a loop has closed, which that must not drown."""

    tolerance: float
    closed: float


ROUGH = Accuracy(1e-6, 2e-4)
FINE = Accuracy(1e-9, 2e-6)


class Follower:
    """Runs the kernels on a frame's equations, and charges their work to the `budget`.

    A *site* is a row with the values of the varied parameters, the period of any forcing, and the
    longest step. Its methods take one site for each state, and return a finding and its vectors for each.
    """

    def __init__(self, frame: Frame, budget: Budget, accuracy: Accuracy = ROUGH) -> None:
        """Prepare the kernels' setting for orbits of this accuracy, whose work is charged to the
        `budget`.
        """
        self.frame, self.budget, self.accuracy = frame, budget, accuracy
        self._populations, self._code = populations(frame), TwinCode(frame.structure, frame.names)
        self.lengths: list[int] = []  # steps, in which orbits have reached a moving attractor
        flow = flow_from(frame, frame.lows, frame.start, accuracy.tolerance)
        if frame.switches:  # from a zero, no step across a jump is accurate enough otherwise
            floors = flow.field.floors
            floors[floors == floors.max()] = accuracy.closed * accuracy.tolerance
        self.setting = OrbitSetting(
            flow.field,
            np.array(frame.places, np.int64),
            np.isin(np.arange(frame.n), self._populations).astype(np.int64),
            frame.bound_table,
            HUGE * frame.remoteness,
            accuracy.tolerance,
            accuracy.closed,
            frame.dynamics.forced,
            not frame.switches,
        )
        operations, calls = frame.structure.operations
        self.step_work = _WORK_PER_OPERATION * (30 + 10 * frame.n + operations + 20 * calls)

    def sites(self, values: np.ndarray) -> np.ndarray:
        """The sites at these values (any, k) of the varied parameters."""
        frame, timing = self.frame, np.full((len(values), 2), math.inf)
        if frame.dynamics.forced:
            address = frame.structure.period_function(frame.names).address
            periods = evaluate(address, np.ascontiguousarray(values), frame.constants, 1)
            timing = periods * [1.0, 1 / steps_per_period(frame)]
        return np.hstack([values, timing])

    def rests(self, sites: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What Newton's method reaches from each state. Where it fails, the fate is UNSETTLED."""
        findings, roots = np.zeros(len(states), FINDING), states.copy()
        parts = [slice(first, first + _ROOTS) for first in range(0, len(roots), _ROOTS)]
        on_all_cores(lambda x: seek_rests(self.setting, sites[x], roots[x], findings[x]), parts)
        self.budget.spend(len(states) * _ROOT_COST * self.step_work)
        self._check_limits(sites, findings, roots, Fate.UNSETTLED)
        return findings, roots[:, None].repeat(HIGH + 1, axis=1)

    def orbits(
        self, sites: np.ndarray, states: np.ndarray, most_steps: int,
        endurance: np.ndarray | int = ENDURANCE, phases: np.ndarray | float = 0.0,
        expected: np.ndarray | int = 0, on_torus: np.ndarray | bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """The fate of the orbit from each state, at these `phases` of any forcing.

        A fate that is `expected` for it is believed sooner. One that starts `on_torus` takes no leaps,
        which could throw it off. The result depends on nothing but the orbit, unless the budget ends.
        """
        if (
            self.frame.dynamics.forced
            and self.frame.structure.is_linear
            and not len(self.frame.bounds)
        ):
            self.budget.spend(len(states) * _LINEAR_WORK)
            return linear_fates(self.frame, sites[:, : self.frame.k])
        n, (orbits, vectors) = self.frame.n, self._prepared(sites, states)
        orbits["endurance"], orbits["expected"] = endurance, expected
        orbits["leaps"] = np.where(on_torus, 0, _LEAPS)
        orbits["clock"] = phases * orbits["forcing"] if self.frame.dynamics.forced else 0.0
        limit = _FIRST_ROUND
        while not self.budget.exhausted:
            orbits["limit"] = limit = min(limit, most_steps)
            is_due = (orbits["fate"] == Fate.UNSETTLED) & (orbits["steps"] < limit)
            if is_due.any():
                self._round(orbits, vectors, is_due)
            elif limit < most_steps and not orbits["fate"].all():
                limit *= _LONGER_ROUND
            else:
                break
        settled = orbits["steps"][np.isin(orbits["fate"], ATTRACTORS[1:])]
        self.lengths += settled.tolist()
        findings, is_cycle = np.zeros(len(orbits), FINDING), orbits["fate"] == Fate.CYCLE
        for name in ("fate", "exponent", "error", "age"):
            findings[name] = orbits[name]
        findings["period"], findings["laps"] = is_cycle * orbits["period"], orbits["loop_laps"]
        findings["is_final"] = self.accuracy == FINE
        findings["steps"] = np.where(is_cycle, orbits["loop_steps"], orbits["steps"])
        vectors = np.ascontiguousarray(vectors[:, : HIGH + 1, :n])
        at_rest = orbits["fate"] == Fate.REST
        vectors[at_rest] = vectors[at_rest, STATE, None]
        self._check_limits(sites, findings, vectors[:, STATE], Fate.ESCAPED)
        # The integrator's noise can fake a cycle just past its fold, and drown a small swing's drift.
        with np.errstate(all="ignore"):  # an orbit that has escaped may have overflown
            swings = np.ptp(vectors[:, LOW:], axis=1) / np.maximum(1.0, abs(vectors[:, STATE]))
        is_vague = np.isin(findings["fate"], (Fate.UNSETTLED, Fate.NEUTRAL))
        is_vague &= (findings["steps"] > 0) & (swings.max(axis=1) < _SMALL_SWING)
        is_vague |= is_cycle & (findings["error"] > self.accuracy.closed)
        is_vague |= is_cycle & (swings.max(axis=1) < _CHATTER * self.accuracy.tolerance)
        # In a stiff orbit, that noise can scatter a cycle's returns like those of a torus.
        is_torus = findings["fate"] == Fate.TORUS
        is_vague |= is_torus & (orbits["stiff"] != 0)
        if is_vague.any() and self.accuracy != FINE:
            starts = sites[is_vague], vectors[is_vague, STATE]
            again = self.finer.orbits(*starts, most_steps, on_torus=is_torus[is_vague])
            findings[is_vague], vectors[is_vague] = again
        return findings, vectors

    def _prepared(self, sites: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frame, n, k = self.frame, self.frame.n, self.frame.k
        orbits = np.zeros(len(states), ORBIT)
        orbits["forcing"] = sites[:, k]
        orbits["longest"] = np.minimum(sites[:, k + 1], _LONGEST_STEP)
        orbits["step"], orbits["window"] = np.minimum(_FIRST_STEP, sites[:, k + 1]), _FIRST_WINDOW
        vectors = np.zeros((len(states), VALUES + 1, max(n, k)))
        vectors[:, START, :n], vectors[:, VALUES, :k] = states, sites[:, :k]
        for i in self._populations:
            column = vectors[:, START, i]
            column[column == 0] = math.copysign(_LEAST_POPULATION, frame.start[i])
        vectors[:, STATE] = vectors[:, START]
        vectors[:, OFFSET, :n] = TWIN_OFFSET * np.sqrt(1 + np.arange(n)) / n
        return orbits, vectors

    def _round(self, orbits: np.ndarray, vectors: np.ndarray, is_due: np.ndarray) -> None:
        """Take the orbits that are due as far as their limit, or to a change of their method."""
        tasks, before = [], orbits["steps"] + orbits["shots"]
        costs = np.where(orbits["stiff"], _IMPLICIT_COST, 1)
        for stiff in (False, True):
            chosen = np.flatnonzero(is_due & (orbits["stiff"] == stiff))
            if len(chosen):
                lanes = self._stiff_lanes if stiff else self.lanes
                wanted = available_cores() * (1 + len(chosen) // _TASK)
                count = min(wanted, math.ceil(len(chosen) / LANES))
                tasks += [
                    partial(follow, self.setting, lanes, chosen[first::count].copy())
                    for first in range(count)
                ]
        on_all_cores(lambda task: task(orbits, vectors), tasks)
        steps = costs * (orbits["steps"] + orbits["shots"] - before)
        self.budget.spend(self.step_work * float(max(steps.sum(), LANES // 2 * steps.max())))

    @cached_property
    def finer(self) -> "Follower":
        """The follower with the highest accuracy, on the same budget."""
        return Follower(self.frame, self.budget, FINE)

    @cached_property
    def lanes(self) -> LaneField:
        """The equations for explicit steps, with one orbit in each lane."""
        code, field, nothing = self._code, self.setting.field, np.empty((0, 2), np.int64)
        coefficients = code.coefficients()
        return LaneField(
            coefficients.address, coefficients.size, code.rates().address, 0, nothing, nothing,
            field.constants, field.floors, self.accuracy.tolerance, self.frame.k,
        )  # fmt: skip

    @cached_property
    def _stiff_lanes(self) -> LaneField:
        full = self._code.jacobian()
        fill = filled(full.pattern, self.frame.n + 1)
        return self.lanes._replace(full=full.address, pattern=full.pattern, fill=fill)

    def _check_limits(
        self, sites: np.ndarray, findings: np.ndarray, states: np.ndarray, otherwise: Fate
    ) -> None:
        """The kernels do not know the bounds of the states that conservation laws eliminate."""
        frame = self.frame
        for i in np.flatnonzero(findings["fate"]) if frame.has_limits else ():
            if min(frame.rooms(states[i], sites[i, : frame.k])) < -self.accuracy.tolerance:
                findings["fate"][i] = otherwise
